//! devalue's list of values, in a string, to and from tagged values such as `{"$date": "…"}`.
//!
//! The first entry of the list is the root. Where JSON would nest a value, an entry has its index.

mod read;
#[cfg(test)]
mod tests;
mod write;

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
    if text.starts_with("%22") {
        return as_list().replace("%5C", "%5C%5C").replace("%5c", "%5c%5c").replace("%22", "%5C%22");
    }
    match json::parse(text.as_bytes()) {
        Ok(value @ (Value::Array(_) | Value::Object(_))) => {
            Value::from(write::flatten(&value, false).to_string()).to_string()
        }
        Ok(_) => as_list(),
        // JavaScript reads a number that is too large for a float.
        Err(_) if serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok() => match text.trim_start() {
            start if start.starts_with(['[', '{']) => text.to_owned(),
            _ => as_list(),
        },
        Err(_) => text.to_owned(),
    }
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
