//! devalue's list of values, in a string, to and from tagged values such as `{"$date": "…"}`.
//!
//! The first entry of the list is the root. Where JSON would nest a value, an entry has its index.

mod read;
#[cfg(test)]
mod tests;
mod write;

use percent_encoding::percent_decode_str;
use serde::de::IgnoredAny;
use serde_json::Value;

pub use self::read::unflatten;

use super::json::{self, preview};
use super::{DecodeError, Decoded, Repeats};

/// A negative index is a value in itself.
const UNDEFINED: i64 = -1;
const HOLE: i64 = -2;
const NUMBERS: [(i64, &str); 4] = [(-3, "NaN"), (-4, "Infinity"), (-5, "-Infinity"), (-6, "-0")];
/// Starts `[-7, LENGTH, POSITION, INDEX…]`, an array that is mostly holes.
const SPARSE: i64 = -7;

pub fn encode(value: &Value) -> Value {
    write::flatten(value, true).to_string().into()
}

/// What stands in a request for `{{wrap}}TEXT{{/wrap}}`, which holds no tagged values.
///
/// A scalar keeps its spelling, and so does a string whose quotes are percent-encoded. Other text that is
/// not JSON stays as it is, so that the request stays malformed.
pub fn wrap(text: &str) -> String {
    let as_list = || Value::from(format!("[{text}]")).to_string();
    // Unlike a full parse, this takes a number that is too large for a float, as JavaScript does.
    let is_json = |text: &str| serde_json::from_str::<IgnoredAny>(text).is_ok();
    if text.starts_with("%22") && is_json(&percent_decode_str(text).decode_utf8_lossy()) {
        return as_list().replace("%5C", "%5C%5C").replace("%5c", "%5c%5c").replace("%22", "%5C%22");
    }
    if !text.trim_start().starts_with(['[', '{']) && is_json(text) {
        return as_list();
    }
    let flattened = json::parse(text.as_bytes()).map(|value| write::flatten(&value, false).to_string());
    flattened.map_or_else(|_| text.to_owned(), |list| Value::from(list).to_string())
}

pub fn decode(wire: Value) -> Decoded<Value> {
    decode_within(wire, &mut Repeats::default())
}

pub(super) fn decode_within(wire: Value, repeats: &mut Repeats) -> Decoded<Value> {
    let list = match &wire {
        Value::String(text) => json::parse(text.as_bytes()).map_err(|cause| match cause {
            DecodeError::NotJson { .. } => DecodeError::NotDevalue(preview(&wire)),
            other => other,
        })?,
        // The client's `JSON.parse` takes `-1` as it takes `"-1"`.
        Value::Number(_) => wire,
        _ => return Err(DecodeError::NotDevalue(preview(&wire))),
    };
    unflatten(&list, repeats)
}
