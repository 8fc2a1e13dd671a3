//! superjson's `{json, meta}` to and from tagged values such as `{"$date": "…"}`.

mod equalities;

use std::collections::HashSet;
use std::hash::BuildHasher;

use serde_json::{Map, Value, json};

use super::json::preview;
use super::{DecodeError, Decoded, Repeats};

/// Each tag of the case format, and superjson's name for that type.
const TYPES: [(&str, &str); 9] = [
    ("$undefined", "undefined"),
    ("$date", "Date"),
    ("$bigint", "bigint"),
    ("$number", "number"),
    ("$regexp", "regexp"),
    ("$url", "URL"),
    ("$error", "Error"),
    ("$map", "map"),
    ("$set", "set"),
];

pub fn undefined() -> Value {
    json!({"$undefined": true})
}

pub fn is_undefined(value: &Value) -> bool {
    as_tagged(value).is_some_and(|(name, _)| name == "undefined")
}

/// superjson's name for the type of a tagged value, and its content.
pub(super) fn as_tagged(value: &Value) -> Option<(&'static str, &Value)> {
    let members = value.as_object().filter(|members| members.len() == 1)?;
    let (key, content) = members.iter().next()?;
    TYPES.iter().find(|(tag, _)| tag == key).map(|(_, name)| (*name, content))
}

pub fn encode(value: &Value) -> Value {
    match split(value) {
        (plain, None) => json!({"json": plain}),
        (plain, Some(values)) => json!({"json": plain, "meta": {"values": values, "v": 1}}),
    }
}

/// The plain value and its annotations: `[type]`, `[type, children]` or just children, by path.
fn split(value: &Value) -> (Value, Option<Value>) {
    if let Some((name, content)) = as_tagged(value) {
        return match split(content) {
            _ if name == "undefined" => (Value::Null, Some(json!([name]))),
            (plain, Some(children @ Value::Object(_))) => (plain, Some(json!([name, children]))),
            (plain, _) => (plain, Some(json!([name]))),
        };
    }
    let mut children = Map::new();
    let mut split_child = |key: &str, child: &Value| {
        let (plain, annotations) = split(child);
        let key = || key.replace('\\', "\\\\").replace('.', "\\.");
        match annotations {
            Some(Value::Object(nested)) => {
                children.extend(nested.into_iter().map(|(path, tree)| (format!("{}.{path}", key()), tree)))
            }
            Some(tree) => children.extend([(key(), tree)]),
            None => {}
        }
        plain
    };
    let plain = match value {
        Value::Array(items) => {
            items.iter().enumerate().map(|(at, item)| split_child(&at.to_string(), item)).collect()
        }
        Value::Object(members) => {
            members.iter().map(|(key, member)| (key.clone(), split_child(key, member))).collect()
        }
        scalar => scalar.clone(),
    };
    (plain, (!children.is_empty()).then_some(Value::Object(children)))
}

pub fn decode(wire: Value) -> Decoded<Value> {
    decode_within(wire, &mut Repeats::default())
}

pub(super) fn decode_within(mut wire: Value, repeats: &mut Repeats) -> Decoded<Value> {
    if wire.as_object().is_some_and(Map::is_empty) {
        return Ok(undefined());
    }
    let mut value = match wire.get_mut("json") {
        Some(plain) => plain.take(),
        None => return Err(DecodeError::NotSuperjson(preview(&wire))),
    };
    let escapes_backslash = wire["meta"]["v"].as_f64().is_some_and(|version| version >= 1.0);
    Annotator { escapes_backslash, tagged: HashSet::new() }.annotate(
        &mut value,
        0,
        &wire["meta"]["values"],
    )?;
    equalities::apply(value, &wire["meta"]["referentialEqualities"], escapes_backslash, repeats)
}

struct Annotator {
    escapes_backslash: bool,
    /// By the hash of their paths, since an app's own object may look like a tag.
    tagged: HashSet<u64>,
}

impl Annotator {
    fn annotate(&mut self, value: &mut Value, place: u64, tree: &Value) -> Decoded<()> {
        let children = if tree.is_array() { &tree[1] } else { tree };
        for (path, subtree) in children.as_object().into_iter().flatten() {
            let mut keys = split_path(path, self.escapes_backslash).into_iter();
            let found =
                keys.try_fold((&mut *value, place), |(parent, place), key| self.enter(parent, place, key));
            let (child, place) = found.ok_or_else(|| DecodeError::UnknownMetaPath(path.clone()))?;
            self.annotate(child, place, subtree)?;
        }
        if tree.is_array() {
            let is_new = self.tagged.insert(place);
            *value = match TYPES.iter().find(|(_, name)| tree[0] == *name) {
                Some((_, "undefined")) => undefined(),
                // A class, symbol, typed array or custom type, which only the app's own code can rebuild.
                None if tree[0][0].is_string() => value.take(),
                Some((tag, _)) if is_new => json!({*tag: value.take()}),
                _ => return Err(DecodeError::BadMetaType(preview(tree))),
            };
        }
        Ok(())
    }

    /// Paths follow the plain value. Refusing to enter a tag also bounds the nesting.
    fn enter<'a>(&self, parent: &'a mut Value, place: u64, key: String) -> Option<(&'a mut Value, u64)> {
        let below = |key: &str| self.tagged.hasher().hash_one((place, key));
        match parent {
            _ if self.tagged.contains(&place) => None,
            Value::Array(items) => {
                let at: usize = key.parse().ok()?;
                Some((items.get_mut(at)?, below(&at.to_string())))
            }
            Value::Object(members) => Some((members.entry(&key).or_insert(Value::Null), below(&key))),
            _ => None,
        }
    }
}

fn split_path(path: &str, escapes_backslash: bool) -> Vec<String> {
    let (mut keys, mut key) = (Vec::new(), String::new());
    let mut chars = path.chars().peekable();
    while let Some(char) = chars.next() {
        match char {
            '.' => keys.push(std::mem::take(&mut key)),
            '\\' => {
                let escaped = chars.next_if(|&next| next == '.' || escapes_backslash && next == '\\');
                key.push(escaped.unwrap_or('\\'));
            }
            other => key.push(other),
        }
    }
    keys.push(key);
    keys
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nested_types_have_the_wire_form_of_the_npm_package() {
        let tagged = json!({"a.b": {"$map": [[{"$bigint": "1"}, {"$undefined": true}]]}});
        let wire = json!({
            "json": {"a.b": [["1", null]]},
            "meta": {"values": {"a\\.b": ["map", {"0.0": ["bigint"], "0.1": ["undefined"]}]}, "v": 1},
        });
        assert_eq!(encode(&tagged), wire);
        assert_eq!(decode(wire).unwrap(), tagged);
    }

    #[test]
    fn a_type_that_an_app_registered_stays_plain() {
        let wire = json!({"json": {"price": "1.5"}, "meta": {"values": {"price": [["custom", "Decimal"]]}}});
        assert_eq!(decode(wire).unwrap(), json!({"price": "1.5"}));
    }

    #[test]
    fn an_object_that_looks_like_a_tag_may_hold_a_type() {
        let wire = json!({"json": {"$set": {"at": "2020"}}, "meta": {"values": {"$set.at": ["Date"]}}});
        assert_eq!(decode(wire).unwrap(), json!({"$set": {"at": {"$date": "2020"}}}));
        let twice = json!({"json": ["1"], "meta": {"values": {"0": ["bigint"], "00": ["bigint"]}}});
        assert!(matches!(decode(twice), Err(DecodeError::BadMetaType(_))));
    }

    #[test]
    fn an_unwrapped_value_is_refused() {
        assert!(matches!(decode(json!(1)), Err(DecodeError::NotSuperjson(_))));
    }
}
