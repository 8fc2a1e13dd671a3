//! Tagged values, as a case writes them and as a client may spell them.

use serde_json::{Value, json};

use crate::decode::json::canonical;
use crate::decode::superjson::is_undefined;
use crate::suite::pattern::Pattern;

/// Every member of every object in this value.
pub fn members(value: &Value) -> Vec<(&str, &Value)> {
    let (mut found, mut open) = (Vec::new(), vec![value]);
    while let Some(value) = open.pop() {
        match value {
            Value::Array(items) => open.extend(items),
            Value::Object(object) => {
                found.extend(object.iter().map(|(key, member)| (key.as_str(), member)));
                open.extend(object.values());
            }
            _ => {}
        }
    }
    found
}

/// A part of an output that comes later: `{"$promise": NAME}` or `{"$iterable": NAME}`.
pub struct Slot<'a> {
    /// `None` for the whole value.
    pub key: Option<&'a str>,
    pub name: &'a str,
    pub is_iterable: bool,
}

/// The protocol has room for them only in place of a value, or of its direct members.
pub fn slots(value: &Value) -> Vec<Slot<'_>> {
    fn slot<'a>(key: Option<&'a str>, value: &'a Value) -> Option<Slot<'a>> {
        let name = value.get("$promise").or(value.get("$iterable"))?.as_str()?;
        Some(Slot { key, name, is_iterable: value.get("$iterable").is_some() })
    }
    let members = value.as_object().into_iter().flatten();
    slot(None, value).into_iter().chain(members.filter_map(|(key, it)| slot(Some(key), it))).collect()
}

/// The pattern that only this value matches, or for `None` only no value.
pub fn pattern(value: Option<&Value>) -> Pattern {
    fn exactly(value: &Value) -> Pattern {
        match value {
            // A member that is `undefined` means the same as none.
            _ if is_undefined(value) => Pattern::Absent,
            _ if slots(value).iter().any(|slot| slot.key.is_none()) => Pattern::Object {
                members: vec![("$async".into(), Pattern::OfType("string"))],
                is_open: false,
            },
            Value::Array(items) => Pattern::Array(items.iter().map(exactly).collect()),
            Value::Object(members) => Pattern::Object {
                members: members.iter().map(|(key, member)| (key.clone(), exactly(member))).collect(),
                is_open: false,
            },
            scalar => Pattern::Exactly(scalar.clone()),
        }
    }
    value.map_or(Pattern::Absent, |value| exactly(&normalised(value)))
}

/// One spelling for what languages spell differently: the order of a set or a map, and a date's UTC.
pub fn normalised(value: &Value) -> Value {
    let member = |key: &str, member: &Value| match (key, normalised(member)) {
        ("$set" | "$map", Value::Array(mut items)) => {
            items.sort_by_cached_key(|item| canonical(item).to_string());
            Value::Array(items)
        }
        ("$date", Value::String(text)) => match humantime::parse_rfc3339(&text.replace("+00:00", "Z")) {
            Ok(time) => json!(humantime::format_rfc3339_millis(time).to_string()),
            Err(_) => json!(text),
        },
        (_, other) => other,
    };
    match value {
        Value::Array(items) => items.iter().map(normalised).collect(),
        Value::Object(members) => members.iter().map(|(key, it)| (key.clone(), member(key, it))).collect(),
        scalar => scalar.clone(),
    }
}

/// The same JSON text, with an escape for each character outside ASCII.
pub fn in_ascii(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for unit in text.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte) if byte.is_ascii() => escaped.push(byte.into()),
            _ => escaped += &format!("\\u{unit:04x}"),
        }
    }
    escaped
}
