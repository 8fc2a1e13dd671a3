//! superjson's `{json, meta}` to and from tagged values such as `{"$date": "…"}`.

use serde_json::{Map, Value, json};

use super::json::preview;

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

fn as_tagged(value: &Value) -> Option<(&'static str, &Value)> {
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

pub fn decode(mut wire: Value) -> Result<Value, String> {
    if wire.as_object().is_some_and(Map::is_empty) {
        return Ok(undefined());
    }
    let mut value = match wire.get_mut("json") {
        Some(plain) => plain.take(),
        None => return Err(format!("not wrapped as superjson's {{\"json\": …}}: {}", preview(&wire))),
    };
    let escapes_backslash = wire["meta"]["v"].as_f64().is_some_and(|version| version >= 1.0);
    annotate(&mut value, &wire["meta"]["values"], escapes_backslash)?;
    Ok(value)
}

fn annotate(value: &mut Value, tree: &Value, escapes_backslash: bool) -> Result<(), String> {
    let children = if tree.is_array() { &tree[1] } else { tree };
    for (path, subtree) in children.as_object().into_iter().flatten() {
        let mut child = &mut *value;
        for key in split_path(path, escapes_backslash) {
            // Paths follow the plain value; refusing to enter a tag also bounds the nesting.
            let next = match child {
                Value::Array(items) => key.parse().ok().and_then(|at: usize| items.get_mut(at)),
                tagged if as_tagged(tagged).is_some() => None,
                Value::Object(members) => Some(members.entry(key).or_insert(Value::Null)),
                _ => None,
            };
            child = next.ok_or_else(|| format!("superjson's meta names no value: {path:?}"))?;
        }
        annotate(child, subtree, escapes_backslash)?;
    }
    if tree.is_array() {
        *value = match TYPES.iter().find(|(_, name)| tree[0] == *name) {
            Some((_, "undefined")) => undefined(),
            // A class, symbol, typed array or custom type, which only the app's own code can rebuild.
            None if tree[0][0].is_string() => value.take(),
            Some((tag, _)) if as_tagged(value).is_none() => json!({*tag: value.take()}),
            _ => return Err(format!("superjson's meta has a bad type: {}", preview(tree))),
        };
    }
    Ok(())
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
    fn an_unwrapped_value_is_refused() {
        assert!(decode(json!(1)).unwrap_err().contains("not wrapped"));
    }
}
