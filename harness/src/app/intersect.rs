//! Turns `allOf`, `anyOf`, `oneOf` and lists of types into plain alternatives.

use serde_json::{Map, Value, json};

use super::description::referenced_name;

const MAX_ALTERNATIVES: usize = 64;
const MAX_PARTS: usize = 256;

/// Schemas of which a value must fit one. `None` if this schema is a single one already.
pub fn alternatives(schema: &Value, definitions: &Map<String, Value>) -> Option<Vec<Value>> {
    let keywords = schema.as_object()?;
    match (choices(keywords), schema["allOf"].as_array().map(Vec::as_slice)) {
        (None, None) => return None,
        // References stay as they are, so that a recursive schema is built once.
        (Some(all), None)
            if !keywords.contains_key("properties")
                && !schema["type"].is_array()
                && (all.iter().any(|it| it.get("$ref").is_some()) || keywords.len() == 1) =>
        {
            return Some(all);
        }
        (None, Some([only])) if keywords.len() == 1 => return Some(vec![only.clone()]),
        _ => {}
    }
    let mut parts_left = MAX_PARTS;
    Some(expand(schema, definitions, &mut parts_left).into_iter().map(Value::Object).collect())
}

fn choices(keywords: &Map<String, Value>) -> Option<Vec<Value>> {
    let list = |keyword: &str| keywords.get(keyword)?.as_array();
    let types = || Some(list("type")?.iter().map(|kind| json!({"type": kind})).collect());
    list("anyOf").or(list("oneOf")).cloned().or_else(types)
}

fn expand(
    schema: &Value,
    definitions: &Map<String, Value>,
    parts_left: &mut usize,
) -> Vec<Map<String, Value>> {
    let Some(keywords) = schema.as_object().filter(|_| *parts_left > 0) else { return vec![Map::new()] };
    *parts_left -= 1;
    let mut own = keywords.clone();
    own.retain(|keyword, value| {
        !(["allOf", "anyOf", "oneOf", "$ref"].contains(&keyword.as_str())
            || keyword == "type" && value.is_array())
    });
    let target = referenced_name(schema).and_then(|name| definitions.get(name));
    let parts = schema["allOf"].as_array().into_iter().flatten().chain(target);
    let mut factors: Vec<Vec<_>> = parts.map(|part| expand(part, definitions, parts_left)).collect();
    factors.extend(
        choices(keywords).map(|all| all.iter().flat_map(|it| expand(it, definitions, parts_left)).collect()),
    );
    factors.iter().fold(vec![own], |merged, factor| {
        let pairs = merged.iter().flat_map(|left| factor.iter().filter_map(|right| merge(left, right)));
        pairs.take(MAX_ALTERNATIVES).collect()
    })
}

/// `None` if no value can fit both.
fn merge(left: &Map<String, Value>, right: &Map<String, Value>) -> Option<Map<String, Value>> {
    let is_undefined = |it: &Map<String, Value>| it.get("x-type").is_some_and(|kind| kind == "undefined");
    if is_undefined(left) && right.contains_key("type") || is_undefined(right) && left.contains_key("type") {
        return None;
    }
    let mut merged = left.clone();
    for (keyword, new) in right {
        let Some(old) = merged.get_mut(keyword).filter(|old| *old != new) else {
            merged.insert(keyword.clone(), new.clone());
            continue;
        };
        let list = |value: &Value| value.as_array().cloned().unwrap_or_else(|| vec![value.clone()]);
        match keyword.as_str() {
            "type" if [&*old, new].iter().all(|it| *it == "integer" || *it == "number") => {
                *old = "integer".into()
            }
            "type" | "const" => return None,
            "required" | "pattern" => *old = [list(old), list(new)].concat().into(),
            "enum" => *old = list(old).into_iter().filter(|it| list(new).contains(it)).collect(),
            "properties" if old.is_object() => {
                for (name, schema) in new.as_object().into_iter().flatten() {
                    old[name] = match old.get(name) {
                        Some(other) if other != schema => json!({"allOf": [other, schema]}),
                        _ => schema.clone(),
                    };
                }
            }
            "items" => *old = json!({"allOf": [old, new]}),
            "minimum" | "exclusiveMinimum" | "minLength" | "minItems" if new.as_f64() > old.as_f64() => {
                *old = new.clone();
            }
            "maximum" | "exclusiveMaximum" | "maxLength" | "maxItems" if new.as_f64() < old.as_f64() => {
                *old = new.clone();
            }
            _ => {}
        }
    }
    Some(merged)
}
