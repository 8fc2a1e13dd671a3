//! JSON as JavaScript reads it, and short renderings of it for messages.

mod overflow;
mod verbatim;

use serde_json::Value;

use super::{DecodeError, Decoded};
use crate::limits::MAX_VALUE_WEIGHT;

/// About what one value takes in memory. An object takes several times as much.
const BYTES_PER_VALUE: usize = 100;
const PREVIEW_CHARS: usize = 160;

/// Like `JSON.parse`, which also takes lone surrogate escapes: they become U+FFFD. A number past
/// the range of a float becomes `{"$number": "Infinity"}`, or its negative.
pub fn parse(bytes: &[u8]) -> Decoded<Value> {
    if bytes.len() * 4 * BYTES_PER_VALUE > MAX_VALUE_WEIGHT && weight(bytes) > MAX_VALUE_WEIGHT {
        return Err(DecodeError::TooManyValues);
    }
    verbatim::read(bytes).or_else(|_| parse_repaired(bytes))
}

fn parse_repaired(bytes: &[u8]) -> Decoded<Value> {
    let repaired = overflow::tag_infinities(&replace_lone_surrogates(bytes));
    if weight(&repaired) > MAX_VALUE_WEIGHT {
        return Err(DecodeError::TooManyValues);
    }
    verbatim::read(&repaired)
        .map_err(|error| DecodeError::NotJson { cause: error.to_string(), sample: sample(bytes) })
}

/// About how many bytes the values in this text take once parsed. It may be any piece of the text.
pub fn weight(bytes: &[u8]) -> usize {
    let values = bytes.iter().map(|byte| match byte {
        b'{' => 4,
        b'[' | b',' | b':' => 1,
        _ => 0,
    });
    values.sum::<usize>() * BYTES_PER_VALUE
}

pub fn without_byte_order_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes)
}

fn replace_lone_surrogates(bytes: &[u8]) -> Vec<u8> {
    let unit_at = |at: usize| {
        let digits = bytes.get(at..at + 6)?.strip_prefix(b"\\u")?;
        u16::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()
    };
    let mut replaced = bytes.to_vec();
    let mut at = 0;
    while at < bytes.len() {
        at += match unit_at(at) {
            Some(0xd800..=0xdbff) if matches!(unit_at(at + 6), Some(0xdc00..=0xdfff)) => 12,
            Some(0xd800..=0xdfff) => {
                replaced[at + 2..at + 6].copy_from_slice(b"fffd");
                6
            }
            _ if bytes[at] == b'\\' => 2,
            _ => 1,
        };
    }
    replaced
}

/// Equality in meaning: numbers are 64-bit floats, and key order does not count.
pub fn same(left: &Value, right: &Value) -> bool {
    match (left, right) {
        (Value::Number(left), Value::Number(right)) => left.as_f64() == right.as_f64(),
        (Value::Array(left), Value::Array(right)) => {
            left.len() == right.len() && left.iter().zip(right).all(|(a, b)| same(a, b))
        }
        (Value::Object(left), Value::Object(right)) => {
            left.len() == right.len()
                && left.iter().all(|(key, a)| right.get(key).is_some_and(|b| same(a, b)))
        }
        _ => left == right,
    }
}

/// One spelling for all values that are the [`same`]: sorted keys, and `1` for `1.0`.
pub fn canonical(value: &Value) -> Value {
    const LARGEST_EXACT_INTEGER: f64 = 9_007_199_254_740_992.0;
    match value {
        Value::Number(number) => match number.as_f64() {
            Some(float) if float.fract() == 0.0 && float.abs() <= LARGEST_EXACT_INTEGER => {
                Value::from(float as i64)
            }
            float => Value::from(float),
        },
        Value::Array(items) => items.iter().map(canonical).collect(),
        Value::Object(members) => {
            let mut sorted: serde_json::Map<_, _> =
                members.iter().map(|(key, value)| (key.clone(), canonical(value))).collect();
            sorted.sort_keys();
            Value::Object(sorted)
        }
        other => other.clone(),
    }
}

pub fn preview(value: &Value) -> String {
    shorten(&value.to_string())
}

/// The start of these bytes as text.
pub fn sample(bytes: &[u8]) -> String {
    shorten(&String::from_utf8_lossy(&bytes[..bytes.len().min(PREVIEW_CHARS * 4 + 4)]))
}

pub fn shorten(text: &str) -> String {
    match text.char_indices().nth(PREVIEW_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn only_lone_surrogates_are_replaced() {
        let parsed = parse(br#"["\ud800", "\ud83d\ude00", "\\ud800", "\udc00\ud800x"]"#);
        assert_eq!(parsed.unwrap(), json!(["\u{fffd}", "😀", "\\ud800", "\u{fffd}\u{fffd}x"]));
    }

    #[test]
    fn text_whose_values_would_fill_the_memory_is_refused_unparsed() {
        let tiny = format!("[{}0]", "[[0]],".repeat(1_300_000));
        assert_eq!(parse(tiny.as_bytes()), Err(DecodeError::TooManyValues));
        assert!(parse(format!("\"{}\"", "a".repeat(1 << 20)).as_bytes()).is_ok());
    }

    #[test]
    fn a_number_past_a_float_is_infinite() {
        let parsed = parse(br#"[1e999,{"1e999":-1E+999},"\"1e999",1e-999,1.5]"#);
        let [above, below] = ["Infinity", "-Infinity"].map(|name| json!({"$number": name}));
        assert_eq!(parsed, Ok(json!([above, {"1e999": below}, "\"1e999", 0.0, 1.5])));
        for malformed in ["01e999", "1.e999", "+1e999", "1e999e9", "{1e999:1}", "inf", "[1e999"] {
            assert!(matches!(parse(malformed.as_bytes()), Err(DecodeError::NotJson { .. })), "{malformed}");
        }
    }

    #[test]
    fn no_key_is_special() {
        for inner in [json!("[1]"), json!(1)] {
            let object = json!([{"$serde_json::private::RawValue": inner}]);
            assert_eq!(parse(object.to_string().as_bytes()), Ok(object));
        }
    }

    #[test]
    fn spelling_does_not_count_but_type_does() {
        assert!(same(&json!({"a": 1, "b": [2.0]}), &json!({"b": [2], "a": 1.0})));
        assert!(!same(&json!(1), &json!("1")));
        assert_eq!(canonical(&json!({"b": 1.0, "a": 0.5})).to_string(), r#"{"a":0.5,"b":1}"#);
    }
}
