//! How each transformer reads and writes values.

use super::error::Error;
use super::json::{self, Json};
use super::value::{Surround, Value};
use super::{devalue, superjson};

/// The public enum of this name cannot gain a variant without breaking the programs that match on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transformer {
    None,
    Superjson,
    Devalue,
}

impl Transformer {
    /// Reads an input as it came off the wire. The error is a message.
    pub fn decode(self, raw: Option<Json<'_>>) -> Result<Value<'_>, String> {
        match self {
            Self::None => Ok(raw.map_or(Value::Undefined, |raw| Value::literal(raw.text()))),
            Self::Superjson => superjson::decode(raw),
            Self::Devalue => devalue::decode(raw).map_err(|cause| cause.to_string()),
        }
    }

    /// Whether `value` is written at all. Plain JSON leaves out a member that is `undefined`.
    pub fn writes(self, value: &Value<'_>) -> bool {
        self != Self::None || !matches!(value, Value::Undefined)
    }

    pub fn push_value(self, out: &mut String, value: &Value<'_>) {
        let alone = Surround { before: &[], path: "", after: "" };
        self.push_surrounded(out, value, &alone);
    }

    pub fn push_surrounded(self, out: &mut String, value: &Value<'_>, at: &Surround<'_>) {
        if self == Self::Devalue {
            return devalue::push_surrounded(out, value, at);
        }
        let superjson = self == Self::Superjson;
        let special = superjson.then(|| superjson::encode(value)).flatten();
        let value = special.as_ref().unwrap_or(value);
        if superjson {
            out.push_str(r#"{"json":"#);
        }
        out.extend(at.before.iter().copied());
        match value {
            // Only devalue reads a flattened value.
            Value::Undefined | Value::Flattened(_) => out.push_str("null"),
            Value::Number(number) => json::push_number(out, *number),
            Value::Plain(text) | Value::Annotated(text, _) => out.push_str(text),
        }
        out.push_str(at.after);
        if superjson {
            if let Value::Annotated(_, meta) = value {
                meta.push(out, at.path);
            }
            out.push('}');
        }
    }

    /// Wraps whatever plain JSON `write` adds.
    pub fn push_plain(self, out: &mut String, write: impl FnOnce(&mut String)) {
        match self {
            Self::None => write(out),
            Self::Superjson => {
                out.push_str(r#"{"json":"#);
                write(out);
                out.push('}');
            }
            Self::Devalue => {
                let mut text = String::new();
                write(&mut text);
                devalue::push_json(out, &text);
            }
        }
    }

    /// `path` is a JSON string.
    pub fn push_error(self, out: &mut String, error: &Error, path: Option<&str>) {
        self.push_plain(out, |out| error.push_shape(out, path));
    }
}
