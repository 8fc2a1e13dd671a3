//! The inputs and outputs of procedures, and how each transformer reads and writes them.

use std::borrow::Cow;

use super::error::Error;
use super::json::{self, Json};
use super::superjson::{self, Meta};
use crate::Transformer;

#[derive(Clone, Debug, Default)]
pub enum Value<'a> {
    #[default]
    Undefined,
    Number(f64),
    /// Canonical JSON.
    Plain(Cow<'a, str>),
    /// Canonical JSON with the superjson annotations that make more of it.
    Annotated(Cow<'a, str>, Box<Meta>),
}

/// One member of an input object.
pub enum Field<'a> {
    Absent,
    Plain(Json<'a>),
    /// A date, a big integer or another value that JSON lacks.
    Rich,
}

impl<'a> Value<'a> {
    pub const fn literal(json: &'a str) -> Self {
        Self::Plain(Cow::Borrowed(json))
    }

    pub fn into_owned(self) -> Value<'static> {
        match self {
            Self::Undefined => Value::Undefined,
            Self::Number(number) => Value::Number(number),
            Self::Plain(text) => Value::Plain(text.into_owned().into()),
            Self::Annotated(text, meta) => Value::Annotated(text.into_owned().into(), meta),
        }
    }

    /// The named member, or `None` if this is not an object.
    pub fn field(&self, name: &str) -> Option<Field<'_>> {
        let (text, meta) = match self {
            Self::Plain(text) => (text, None),
            Self::Annotated(text, meta) if meta.root_type().is_none() => (text, Some(meta)),
            _ => return None,
        };
        let object = Some(Json::from_canonical(text)).filter(|json| json.is_object())?;
        let [Some(member)] = object.fields([name]) else {
            return Some(Field::Absent);
        };
        Some(match meta.and_then(|meta| meta.member_type(name)) {
            None => Field::Plain(member),
            Some(r#""undefined""#) => Field::Absent,
            Some(r#""number""#) => match member.escaped() {
                // Not JSON, but `Json::number` reads them.
                Some(name @ ("-0" | "NaN" | "Infinity" | "-Infinity")) => {
                    Field::Plain(Json::from_canonical(name))
                }
                _ => Field::Rich,
            },
            Some(_) => Field::Rich,
        })
    }

    /// Adds `lastEventId`, a JSON string, to an object or to no input. Other inputs are left alone.
    pub fn resuming_after(self, id: &str) -> Self {
        const KEY: &str = "lastEventId";
        let merged = |object: &str| {
            let mut out = Json::from_canonical(object).reopened_without(|key| key == KEY);
            json::push_key(&mut out, &[KEY]);
            Cow::Owned(out + id + "}")
        };
        match self {
            Self::Undefined => Self::Plain(merged("{}")),
            Self::Plain(text) if text == "null" || text.starts_with('{') => Self::Plain(merged(&text)),
            Self::Annotated(text, meta) => match meta.root_type() {
                None if text.starts_with('{') => Self::Annotated(merged(&text), meta.without(KEY)),
                None | Some(r#""bigint""# | r#""number""#) => Self::Annotated(text, meta),
                // A date, map or set is an object with no keys of its own.
                Some(_) => Self::Plain(merged("{}")),
            },
            other => other,
        }
    }
}

/// A value's place inside a larger one that the transformer wraps whole.
pub struct Surround<'a> {
    pub before: &'a [&'a str],
    /// The dotted path from the outer value to the inner one.
    pub path: &'a str,
    pub after: &'a str,
}

impl Transformer {
    /// Reads an input as it came off the wire. The error is a message.
    pub(crate) fn decode(self, raw: Option<Json<'_>>) -> Result<Value<'_>, String> {
        match self {
            Self::None => Ok(raw.map_or(Value::Undefined, |raw| Value::literal(raw.text()))),
            Self::Superjson => superjson::decode(raw),
        }
    }

    /// Whether `value` is written at all. Plain JSON leaves out a member that is `undefined`.
    pub(crate) fn writes(self, value: &Value<'_>) -> bool {
        self == Self::Superjson || !matches!(value, Value::Undefined)
    }

    pub(crate) fn push_value(self, out: &mut String, value: &Value<'_>) {
        let alone = Surround { before: &[], path: "", after: "" };
        self.push_surrounded(out, value, &alone);
    }

    pub(crate) fn push_surrounded(self, out: &mut String, value: &Value<'_>, at: &Surround<'_>) {
        let superjson = self == Self::Superjson;
        let special = superjson.then(|| superjson::encode(value)).flatten();
        let value = special.as_ref().unwrap_or(value);
        if superjson {
            out.push_str(r#"{"json":"#);
        }
        out.extend(at.before.iter().copied());
        match value {
            Value::Undefined => out.push_str("null"),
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
    pub(crate) fn push_plain(self, out: &mut String, write: impl FnOnce(&mut String)) {
        if self == Self::None {
            return write(out);
        }
        out.push_str(r#"{"json":"#);
        write(out);
        out.push('}');
    }

    /// `path` is a JSON string.
    pub(crate) fn push_error(self, out: &mut String, error: &Error, path: Option<&str>) {
        self.push_plain(out, |out| error.push_shape(out, path));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resumed(transformer: Transformer, input: Option<&str>) -> String {
        let value = transformer.decode(input.map(Json::from_canonical)).unwrap();
        let mut out = String::new();
        transformer.push_value(&mut out, &value.resuming_after(r#""7""#));
        out
    }

    #[test]
    fn the_last_event_id_joins_only_an_object_or_no_input() {
        for (input, expected) in [
            (None, r#"{"lastEventId":"7"}"#),
            (Some("null"), r#"{"lastEventId":"7"}"#),
            (Some(r#"{"lastEventId":"1","a":1}"#), r#"{"a":1,"lastEventId":"7"}"#),
            (Some("[1]"), "[1]"),
            (Some("0"), "0"),
        ] {
            assert_eq!(resumed(Transformer::None, input), expected);
        }
    }

    #[test]
    fn the_last_event_id_replaces_its_own_annotation_only() {
        let input = r#"{"json":{"n":"1","lastEventId":null},"meta":{"values":{"n":["bigint"],"lastEventId":["undefined"]}}}"#;
        let expected = r#"{"json":{"n":"1","lastEventId":"7"},"meta":{"values":{"n":["bigint"]},"v":1}}"#;
        assert_eq!(resumed(Transformer::Superjson, Some(input)), expected);
    }
}
