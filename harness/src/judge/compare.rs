//! Compares a value with a pattern by meaning, and finds the first difference.

use std::collections::HashSet;

use serde_json::{Map, Value};

use super::Excerpt;
use super::violation::{Difference, Hint, Mismatch, PathStep, Wanted};
use crate::decode::json::{canonical, same, shorten};
use crate::decode::superjson::is_undefined;
use crate::suite::codes;
use crate::suite::pattern::Pattern;

/// Looking for another order costs the square of the length.
const MAX_REORDERED: usize = 200;
/// How many members of an object are looked at for a hint.
const MAX_HINTED_KEYS: usize = 6;

type Compared = Result<(), Box<Mismatch>>;

/// `root` is what the whole value is called.
pub fn compare(root: &'static str, pattern: &Pattern, value: &Value) -> Compared {
    Comparison { root, gives_hints: true }.check(pattern, Some(value))
}

pub fn matches(pattern: &Pattern, value: &Value) -> bool {
    Comparison { root: "", gives_hints: false }.check(pattern, Some(value)).is_ok()
}

#[derive(Clone, Copy)]
struct Comparison {
    root: &'static str,
    /// A hint takes further comparisons, which must not look for hints in their turn.
    gives_hints: bool,
}

fn under(step: PathStep, compared: Compared) -> Compared {
    compared.map_err(|mut mismatch| {
        mismatch.path.insert(0, step);
        mismatch
    })
}

impl Comparison {
    fn differs(self, difference: Difference) -> Box<Mismatch> {
        Box::new(Mismatch { root: self.root, path: Vec::new(), difference, hint: None })
    }

    fn check(self, pattern: &Pattern, value: Option<&Value>) -> Compared {
        let is_met = match (pattern, value) {
            (Pattern::Absent, _) => value.is_none_or(is_undefined),
            (Pattern::OneOf(choices), _) => return self.check_choices(pattern, choices, value),
            (Pattern::AllOf(parts), _) => return parts.iter().try_for_each(|part| self.check(part, value)),
            // A stream leaves `undefined` out, where a plain reply spells it.
            (Pattern::Object { .. }, None) => is_undefined(&pattern.to_json()),
            (_, None) => false,
            (Pattern::Any, Some(_)) => true,
            (Pattern::OfType(kind), Some(value)) => type_of(value) == *kind,
            (Pattern::Exactly(expected), Some(value)) => same(expected, value),
            (Pattern::Array(patterns), Some(Value::Array(items))) => {
                return self.check_array(patterns, items);
            }
            (Pattern::Object { members, is_open }, Some(whole @ Value::Object(object))) => {
                return self
                    .check_object(members, *is_open, object)
                    .map_err(|it| self.with_shape_hint(it, pattern, whole));
            }
            (Pattern::ConsistentError, Some(error)) => {
                return match error["data"]["code"].as_str().and_then(|key| codes::find(key).ok()) {
                    Some(code) => self.check(&Pattern::error(code), value),
                    None => Err(self.differs(Difference::NoErrorKey(error.into()))),
                };
            }
            (Pattern::Each(pattern), Some(Value::Array(items))) => {
                return (0..)
                    .zip(items)
                    .try_for_each(|(at, item)| under(PathStep::Index(at), self.check(pattern, Some(item))));
            }
            (Pattern::Containing(pattern), Some(Value::Array(items))) => {
                items.iter().any(|item| matches(pattern, item))
            }
            (Pattern::Distinct(key), Some(Value::Array(items))) => return self.check_distinct(key, items),
            (Pattern::Schema(schema), Some(value)) => {
                return schema
                    .check(value)
                    .map_err(|mismatch| self.differs(Difference::Schema { value: value.into(), mismatch }));
            }
            (_, Some(_)) => false,
        };
        if is_met { Ok(()) } else { Err(self.wrong_value(pattern, value)) }
    }

    /// Where one choice alone fits as far as the value's inside, its difference says the most.
    fn check_choices(self, whole: &Pattern, choices: &[Pattern], value: Option<&Value>) -> Compared {
        let mut inner = Vec::new();
        for choice in choices {
            match self.check(choice, value) {
                Ok(()) => return Ok(()),
                Err(mismatch) if !mismatch.path.is_empty() => inner.push(mismatch),
                Err(_) => {}
            }
        }
        Err(inner.pop().filter(|_| inner.is_empty()).unwrap_or_else(|| self.wrong_value(whole, value)))
    }

    fn check_distinct(self, key: &str, items: &[Value]) -> Compared {
        let mut seen = HashSet::new();
        match items.iter().filter_map(|item| item.get(key)).find(|value| !seen.insert(canonical(value))) {
            Some(twice) => Err(self.differs(Difference::Duplicate { key: key.into(), value: twice.into() })),
            None => Ok(()),
        }
    }

    fn wrong_value(self, pattern: &Pattern, value: Option<&Value>) -> Box<Mismatch> {
        let excerpt = |pattern: &Pattern| Excerpt::from(&pattern.to_json());
        let expected = match pattern {
            Pattern::Absent => Wanted::Nothing,
            Pattern::Any => Wanted::AnyValue,
            Pattern::Each(_) | Pattern::Distinct(_) => Wanted::List,
            Pattern::Containing(item) => Wanted::ListWith(excerpt(item)),
            Pattern::OneOf(choices) => Wanted::OneOf(
                choices.iter().map(|it| (!matches!(it, Pattern::Absent)).then(|| excerpt(it))).collect(),
            ),
            _ => Wanted::Pattern(excerpt(pattern)),
        };
        let actual = value.map(Excerpt::from);
        let looks_right =
            matches!((&expected, &actual), (Wanted::Pattern(left), Some(right)) if left.text == right.text);
        let mut mismatch = self.differs(Difference::Value { expected, actual });
        if let (Pattern::Exactly(Value::String(left)), Some(Value::String(right)), true) =
            (pattern, value, looks_right)
        {
            let shared = left.chars().zip(right.chars()).take_while(|(left, right)| left == right).count();
            mismatch.hint = Some(Hint::DiffersAfter(shared));
        }
        mismatch
    }

    fn check_array(self, patterns: &[Pattern], items: &[Value]) -> Compared {
        if patterns.len() != items.len() {
            return Err(self.differs(Difference::Length { expected: patterns.len(), actual: items.len() }));
        }
        let mut pairs = (0..).zip(patterns.iter().zip(items));
        let compared = pairs.try_for_each(|(at, (pattern, item))| {
            under(PathStep::Index(at), self.check(pattern, Some(item)))
        });
        compared.map_err(|mut mismatch| {
            if self.gives_hints && items.len() <= MAX_REORDERED && is_reordered(patterns, items) {
                mismatch.hint = Some(Hint::Reordered);
            }
            mismatch
        })
    }

    fn check_object(
        self,
        members: &[(String, Pattern)],
        is_open: bool,
        object: &Map<String, Value>,
    ) -> Compared {
        let check = |key: &String, pattern, value| match self.check(pattern, value) {
            Ok(()) => Ok(()),
            differing => under(PathStep::Key(shorten(key)), differing),
        };
        let mut found = 0;
        for (key, pattern) in members {
            let value = object.get(key);
            found += usize::from(value.is_some());
            check(key, pattern, value)?;
        }
        if is_open || found == object.len() {
            return Ok(());
        }
        let mut others = object.iter().filter(|(key, _)| members.iter().all(|(name, _)| name != *key));
        others.try_for_each(|(key, value)| check(key, &Pattern::Absent, Some(value)))
    }

    /// For a key that this very object lacks: says where the value is, or else what the object has.
    fn with_shape_hint(
        self,
        mut mismatch: Box<Mismatch>,
        pattern: &Pattern,
        object: &Value,
    ) -> Box<Mismatch> {
        let (
            true,
            [PathStep::Key(missing)],
            Difference::Value { actual: None, .. },
            Pattern::Object { members, .. },
        ) = (self.gives_hints, &mismatch.path[..], &mismatch.difference, pattern)
        else {
            return mismatch;
        };
        let present = || object.as_object().into_iter().flatten().take(MAX_HINTED_KEYS);
        let is_unwrapped = |(key, inner): &(String, Pattern)| {
            key == missing
                && matches!(inner, Pattern::Object { members, .. } if !members.is_empty())
                && matches(inner, object)
        };
        let is_unknown = |key: &&String| members.iter().all(|(known, _)| known != *key);
        let others: Vec<String> =
            present().map(|(key, _)| key).filter(is_unknown).map(|key| shorten(key)).collect();
        mismatch.hint = match present().find(|(_, inner)| matches(pattern, inner)) {
            Some((key, _)) => Some(Hint::ExtraWrapper(shorten(key))),
            None if members.iter().any(is_unwrapped) => Some(Hint::MissingWrapper(missing.clone())),
            None => (!others.is_empty()).then_some(Hint::OtherKeys(others)),
        };
        mismatch
    }
}

fn is_reordered(patterns: &[Pattern], items: &[Value]) -> bool {
    let mut unmatched: Vec<&Value> = items.iter().collect();
    patterns.iter().all(|pattern| {
        unmatched.iter().position(|item| matches(pattern, item)).map(|at| unmatched.swap_remove(at)).is_some()
    })
}

pub fn type_of(value: &Value) -> &'static str {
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
        compare("body", &Pattern::new(&pattern).unwrap(), &value).err().map(|it| it.to_string())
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
    fn a_wrapper_too_many_or_too_few_is_named() {
        let error = json!({"code": -32009, "message": "", "data": {"code": "CONFLICT", "httpStatus": 409}});
        let twice = difference(json!({"error": "<error CONFLICT>"}), json!({"error": {"error": error}}));
        assert!(twice.unwrap().ends_with("the right value is there, but wrapped in `error` once too often"));
        let bare = difference(json!({"result": {"data": 1}}), json!({"data": 1}));
        assert!(bare.unwrap().ends_with("the right value is there, but not wrapped in `result`"));
    }

    #[test]
    fn a_reordered_list_is_named() {
        assert!(difference(json!([1, 2]), json!([2, 1])).unwrap().ends_with("in the wrong order"));
        assert_eq!(difference(json!([1, 2]), json!([2, 2])).unwrap(), "body[0]: expected 1, got 2");
    }
}
