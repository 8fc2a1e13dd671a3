//! Numbers that are valid JSON, and too large for a float. JavaScript reads them as infinite.

use serde::de::IgnoredAny;

/// The same text, with a tagged value in place of each such number.
pub fn tag_infinities(bytes: &[u8]) -> Vec<u8> {
    let (mut tagged, mut rest) = (Vec::with_capacity(bytes.len()), bytes);
    while let Some(first) = rest.first() {
        let is_in_number = |byte: &&u8| byte.is_ascii_digit() || b"+-.eE".contains(byte);
        let length = match first {
            b'"' => string_length(rest),
            _ => rest.iter().take_while(is_in_number).count().max(1),
        };
        let token;
        (token, rest) = rest.split_at(length);
        let number = str::from_utf8(token).ok().and_then(|text| text.parse::<f64>().ok());
        let is_json = |_: &f64| serde_json::from_slice::<IgnoredAny>(token).is_ok();
        tagged.extend_from_slice(match number.filter(|number| number.is_infinite()).filter(is_json) {
            Some(f64::INFINITY) => br#"{"$number":"Infinity"}"#,
            Some(_) => br#"{"$number":"-Infinity"}"#,
            None => token,
        });
    }
    tagged
}

/// With its quotes, or to the end of the text.
fn string_length(bytes: &[u8]) -> usize {
    let mut at = 1;
    while let Some(byte) = bytes.get(at) {
        match byte {
            b'"' => return at + 1,
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
    bytes.len()
}
