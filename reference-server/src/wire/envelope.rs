//! The envelopes of a plain HTTP response.

use super::Transformer;
use super::error::Error;
use super::json;
use super::value::Value;

pub fn push_result(out: &mut String, transformer: Transformer, value: &Value<'_>) {
    if transformer.writes(value) {
        out.push_str(r#"{"result":{"data":"#);
        transformer.push_value(out, value);
        out.push_str("}}");
    } else {
        out.push_str(r#"{"result":{}}"#);
    }
}

/// An error about the whole request has no `path`.
pub fn push_error(out: &mut String, transformer: Transformer, error: &Error, path: Option<&str>) {
    out.push_str(r#"{"error":"#);
    transformer.push_error(out, error, path.map(json::quote).as_deref());
    out.push('}');
}
