//! The inputs and outputs of procedures.

use std::borrow::Cow;

use super::devalue::Entries;
use super::json::{self, Json};
use super::superjson::Meta;

#[derive(Clone, Debug, Default)]
pub enum Value<'a> {
    #[default]
    Undefined,
    Number(f64),
    /// Canonical JSON.
    Plain(Cow<'a, str>),
    /// Canonical JSON with the superjson annotations that make more of it.
    Annotated(Cow<'a, str>, Box<Meta>),
    /// A list, an object or a rich value, as devalue sent it.
    Flattened(Entries),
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
            Self::Flattened(entries) => Value::Flattened(entries),
        }
    }

    /// About how many bytes it takes when written.
    pub fn length_hint(&self) -> usize {
        match self {
            Self::Plain(text) | Self::Annotated(text, _) => text.len(),
            _ => 0,
        }
    }

    /// The named member, or `None` if this is not an object.
    pub fn field(&self, name: &str) -> Option<Field<'_>> {
        let (text, meta) = match self {
            Self::Plain(text) => (text, None),
            Self::Annotated(text, meta) if meta.root_type().is_none() => (text, Some(meta)),
            Self::Flattened(entries) => return entries.field(name),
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
            Self::Flattened(entries) => Self::Flattened(entries.with_member(KEY, id)),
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::Transformer;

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
