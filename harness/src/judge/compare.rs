//! Compares a value with a pattern by meaning, and names the first difference.

use std::collections::HashSet;

use serde_json::{Map, Value};

use crate::decode::json::{canonical, preview, same, shorten};
use crate::decode::superjson::is_undefined;
use crate::suite::codes;
use crate::suite::pattern::Pattern;

/// Looking for another order costs the square of the length.
const MAX_REORDERED: usize = 100;

/// `name` is what the message calls the whole value.
pub fn compare(name: &str, pattern: &Pattern, value: &Value) -> Result<(), String> {
    check(pattern, Some(value)).map_err(|Difference { path, text }| format!("{name}{path}: {text}"))
}

pub fn matches(pattern: &Pattern, value: &Value) -> bool {
    check(pattern, Some(value)).is_ok()
}

struct Difference {
    path: String,
    text: String,
}

impl Difference {
    fn new(text: String) -> Self {
        Self { path: String::new(), text }
    }

    fn under(self, step: String) -> Self {
        Self { path: step + &self.path, text: self.text }
    }

    fn under_key(self, key: &str) -> Self {
        let is_word =
            !key.is_empty() && key.chars().all(|char| char.is_alphanumeric() || "$_".contains(char));
        self.under(if is_word { format!(".{key}") } else { format!("[{}]", preview(&key.into())) })
    }
}

fn check(pattern: &Pattern, value: Option<&Value>) -> Result<(), Difference> {
    let is_met = match (pattern, value) {
        (Pattern::Absent, _) => value.is_none_or(is_undefined),
        (Pattern::OneOf(choices), _) => return check_choices(pattern, choices, value),
        (Pattern::AllOf(parts), _) => return parts.iter().try_for_each(|part| check(part, value)),
        // A stream leaves `undefined` out, where a plain reply spells it.
        (Pattern::Object { .. }, None) => is_undefined(&pattern.to_json()),
        (_, None) => false,
        (Pattern::Any, Some(_)) => true,
        (Pattern::OfType(kind), Some(value)) => type_of(value) == *kind,
        (Pattern::Exactly(expected), Some(value)) => same(expected, value),
        (Pattern::Array(patterns), Some(Value::Array(items))) => return check_array(patterns, items),
        (Pattern::Object { members, is_open }, Some(Value::Object(object))) => {
            return check_object(members, *is_open, object);
        }
        (Pattern::ConsistentError, Some(error)) => {
            let key = error["data"]["code"].as_str().and_then(|key| codes::find(key).ok());
            return key.map_or_else(
                || {
                    Err(Difference::new(format!(
                        "expected a tRPC error key in data.code, got {}",
                        preview(error)
                    )))
                },
                |code| check(&Pattern::error(code), value),
            );
        }
        (Pattern::Each(pattern), Some(Value::Array(items))) => {
            return items.iter().enumerate().try_for_each(|(index, item)| {
                check(pattern, Some(item)).map_err(|difference| difference.under(format!("[{index}]")))
            });
        }
        (Pattern::Containing(pattern), Some(Value::Array(items))) => {
            items.iter().any(|item| matches(pattern, item))
        }
        (Pattern::Distinct(key), Some(Value::Array(items))) => return check_distinct(key, items),
        (Pattern::Schema(schema), Some(value)) => {
            let misfit = |cause| format!("{} does not fit the schema: {cause}", preview(value));
            return schema.check(value).map_err(|cause| Difference::new(misfit(cause)));
        }
        (_, Some(_)) => false,
    };
    if is_met { Ok(()) } else { Err(Difference::new(expected_against_actual(pattern, value))) }
}

/// Where one choice alone fits as far as the value's inside, its difference says the most.
fn check_choices(whole: &Pattern, choices: &[Pattern], value: Option<&Value>) -> Result<(), Difference> {
    let mut inner = Vec::new();
    for choice in choices {
        match check(choice, value) {
            Ok(()) => return Ok(()),
            Err(difference) if !difference.path.is_empty() => inner.push(difference),
            Err(_) => {}
        }
    }
    let only = inner.pop().filter(|_| inner.is_empty());
    Err(only.unwrap_or_else(|| Difference::new(expected_against_actual(whole, value))))
}

fn check_distinct(key: &str, items: &[Value]) -> Result<(), Difference> {
    let mut seen = HashSet::new();
    match items.iter().filter_map(|item| item.get(key)).find(|value| !seen.insert(canonical(value))) {
        Some(twice) => Err(Difference::new(format!("two items have the `{key}` {}", preview(twice)))),
        None => Ok(()),
    }
}

fn expected_against_actual(pattern: &Pattern, value: Option<&Value>) -> String {
    let expected = match pattern {
        Pattern::Absent => "none".into(),
        Pattern::Any => "a value".into(),
        Pattern::Each(_) | Pattern::Distinct(_) => "a list".into(),
        Pattern::Containing(item) => format!("a list with {}", preview(&item.to_json())),
        Pattern::OneOf(choices) => {
            let shown = |choice: &Pattern| choice.to_json().to_string().replace("\"<absent>\"", "none");
            shorten(&choices.iter().map(shown).collect::<Vec<_>>().join(" or "))
        }
        _ => preview(&pattern.to_json()),
    };
    let actual = value.map_or("none".into(), preview);
    let place = match (pattern, value) {
        (Pattern::Exactly(Value::String(left)), Some(Value::String(right))) if expected == actual => {
            let shared = left.chars().zip(right.chars()).take_while(|(left, right)| left == right).count();
            format!("; they differ after {shared} characters")
        }
        _ => String::new(),
    };
    format!("expected {expected}, got {actual}{place}")
}

fn check_array(patterns: &[Pattern], items: &[Value]) -> Result<(), Difference> {
    if patterns.len() != items.len() {
        return Err(Difference::new(format!(
            "expected a list of {}, got one of {}",
            patterns.len(),
            items.len()
        )));
    }
    patterns.iter().zip(items).enumerate().try_for_each(|(index, (pattern, item))| {
        check(pattern, Some(item)).map_err(|mut difference| {
            if items.len() <= MAX_REORDERED && is_reordered(patterns, items) {
                difference.text += "; the items are right, but in the wrong order";
            }
            difference.under(format!("[{index}]"))
        })
    })
}

fn is_reordered(patterns: &[Pattern], items: &[Value]) -> bool {
    let mut unmatched: Vec<&Value> = items.iter().collect();
    patterns.iter().all(|pattern| {
        unmatched.iter().position(|item| matches(pattern, item)).map(|at| unmatched.swap_remove(at)).is_some()
    })
}

fn check_object(
    members: &[(String, Pattern)],
    is_open: bool,
    object: &Map<String, Value>,
) -> Result<(), Difference> {
    let mut found = 0;
    for (key, pattern) in members {
        let value = object.get(key);
        found += usize::from(value.is_some());
        check(pattern, value).map_err(|difference| difference.under_key(key))?;
    }
    if is_open || found == object.len() {
        return Ok(());
    }
    object.iter().filter(|(key, _)| members.iter().all(|(name, _)| name != *key)).try_for_each(
        |(key, value)| check(&Pattern::Absent, Some(value)).map_err(|difference| difference.under_key(key)),
    )
}

fn type_of(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    fn difference(pattern: Value, value: Value) -> Option<String> {
        compare("body", &Pattern::new(&pattern).unwrap(), &value).err()
    }

    #[test]
    fn an_envelope_may_have_more_keys_but_its_data_may_not() {
        let pattern = json!({"result": {"data": {"a": 1}}});
        assert_eq!(
            difference(pattern.clone(), json!({"id": null, "result": {"type": "data", "data": {"a": 1.0}}})),
            None
        );
        assert_eq!(
            difference(pattern, json!({"result": {"data": {"a": 1, "b c": 2}}})).unwrap(),
            r#"body.result.data["b c"]: expected none, got 2"#
        );
    }

    #[test]
    fn null_is_not_absent() {
        let message = difference(json!({"result": {"data": "<absent>"}}), json!({"result": {"data": null}}));
        assert_eq!(message.unwrap(), "body.result.data: expected none, got null");
    }

    #[test]
    fn an_error_of_any_key_must_agree_with_itself() {
        let error = json!({"code": -32601, "message": "", "data": {"code": "NOT_FOUND", "httpStatus": 404}});
        let message = difference(json!({"error": "<error>"}), json!({"error": error}));
        assert_eq!(message.unwrap(), "body.error.code: expected -32004, got -32601");
    }

    #[test]
    fn a_reordered_list_is_named() {
        assert!(difference(json!([1, 2]), json!([2, 1])).unwrap().ends_with("in the wrong order"));
        assert_eq!(difference(json!([1, 2]), json!([2, 2])).unwrap(), "body[0]: expected 1, got 2");
    }
}
