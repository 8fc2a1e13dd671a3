//! Applies `meta.referentialEqualities`. With `dedupe`, superjson writes a shared value once, and `null`
//! at its other paths.

use std::collections::HashMap;

use serde_json::Value;

use super::{as_tagged, split_path, undefined};
use crate::decode::repeats::VALUE_WEIGHT;
use crate::decode::{DecodeError, Decoded, Repeats, json};
use crate::limits::MAX_REFERENCE_DEPTH;

/// `equalities` maps a path to its aliases, or is `[aliases of the root, that map?]`. A value inside
/// itself stays `null`.
pub(super) fn apply(
    root: Value,
    equalities: &Value,
    escapes_backslash: bool,
    repeats: &mut Repeats,
) -> Decoded<Value> {
    let find =
        |path: &str| split_path(path, escapes_backslash).iter().try_fold(&root, |at, key| child(at, key));
    let missing = undefined();
    let by_path = equalities.get(1).unwrap_or(equalities).as_object().into_iter().flatten();
    let groups = by_path.map(|(path, aliases)| (find(path).unwrap_or(&missing), aliases));
    let mut links = HashMap::new();
    for (original, aliases) in equalities.get(0).map(|aliases| (&root, aliases)).into_iter().chain(groups) {
        for alias in aliases.as_array().into_iter().flatten().filter_map(|path| find(path.as_str()?)) {
            links.insert(std::ptr::from_ref(alias), (alias, original));
        }
    }
    // Without `dedupe` each alias already holds a copy.
    links.retain(|_, (alias, original)| !json::same(alias, original));
    if links.is_empty() {
        return Ok(root);
    }
    Copier { links, open: Vec::new(), repeats }.copy(&root, false)
}

/// Paths follow the plain value, so they pass over a tag.
fn child<'a>(parent: &'a Value, key: &str) -> Option<&'a Value> {
    let content = as_tagged(parent).filter(|_| parent.get(key).is_none());
    match content.map_or(parent, |(_, content)| content) {
        Value::Array(items) => items.get(key.parse::<usize>().ok()?),
        other => other.get(key),
    }
}

struct Copier<'a> {
    /// Each alias and its original, by the alias's address.
    links: HashMap<*const Value, (&'a Value, &'a Value)>,
    /// The values that are being copied, outermost first.
    open: Vec<&'a Value>,
    repeats: &'a mut Repeats,
}

impl<'a> Copier<'a> {
    fn copy(&mut self, value: &'a Value, is_repeat: bool) -> Decoded<Value> {
        // A tag is one more level, and a map's pairs are another.
        if self.open.len() > 3 * MAX_REFERENCE_DEPTH {
            return Err(DecodeError::ValueTooDeep);
        }
        self.open.push(value);
        let copy = match self.links.get(&std::ptr::from_ref(value)) {
            Some(&(_, original)) if self.open.iter().any(|open| std::ptr::eq(*open, original)) => Value::Null,
            Some(&(_, original)) => {
                self.repeats.add(VALUE_WEIGHT)?;
                self.copy(original, true)?
            }
            None => self.copy_content(value, is_repeat)?,
        };
        self.open.pop();
        Ok(copy)
    }

    fn copy_content(&mut self, value: &'a Value, is_repeat: bool) -> Decoded<Value> {
        if is_repeat {
            self.repeats.add_copy(value)?;
        }
        match value {
            Value::Array(items) => {
                let mut copies = Vec::with_capacity(items.len());
                for item in items {
                    copies.push(self.copy(item, is_repeat)?);
                }
                Ok(copies.into())
            }
            Value::Object(members) => {
                let mut copies = serde_json::Map::with_capacity(members.len());
                for (key, member) in members {
                    copies.insert(key.clone(), self.copy(member, is_repeat)?);
                }
                Ok(copies.into())
            }
            scalar => Ok(scalar.clone()),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::super::decode;
    use super::*;

    fn deduped(plain: Value, values: Value, equalities: Value) -> Decoded<Value> {
        decode(
            json!({"json": plain, "meta": {"values": values, "referentialEqualities": equalities, "v": 1}}),
        )
    }

    /// The wire form is what `new SuperJSON({dedupe: true})` writes.
    #[test]
    fn an_alias_gets_the_types_and_the_aliases_inside_its_original() {
        let decoded = deduped(
            json!({"m": [[{"d": "2020"}, null]], "n": null}),
            json!({"m": ["map", {"0.0.d": ["Date"]}]}),
            json!({"m": ["n"], "m.0.0": ["m.0.1"]}),
        );
        let shared = json!({"d": {"$date": "2020"}});
        let map = json!({"$map": [[shared, shared]]});
        assert_eq!(decoded, Ok(json!({"m": map, "n": map})));
    }

    #[test]
    fn a_cycle_is_cut_with_null() {
        let plain = json!({"a": {"up": null}, "self": null, "w": [null]});
        let decoded = deduped(plain, Value::Null, json!([["self", "a.up"], {"a": ["w.0"]}]));
        assert_eq!(decoded, Ok(json!({"a": {"up": null}, "self": null, "w": [{"up": null}]})));
        let each_other = deduped(json!([1, 2]), Value::Null, json!({"0": ["1"], "1": ["0"]}));
        assert_eq!(each_other, Ok(json!([null, null])));
    }

    #[test]
    fn an_original_that_is_not_there_is_undefined() {
        let decoded = deduped(json!({"b": [1]}), Value::Null, json!({"a": ["b"]}));
        assert_eq!(decoded, Ok(json!({"b": undefined()})));
    }

    #[test]
    fn aliases_that_multiply_or_nest_without_end_are_refused() {
        let chain = |levels: usize, width: usize| {
            let aliases = |level| (0..width).map(|at| format!("{level}.{at}")).collect::<Value>();
            let equalities = (0..levels).map(|level| ((level + 1).to_string(), aliases(level))).collect();
            let mut plain = vec![json!(vec![Value::Null; width]); levels];
            plain.push(json!([1]));
            deduped(plain.into(), Value::Null, equalities)
        };
        assert_eq!(chain(60, 2), Err(DecodeError::TooManyRepeats));
        assert_eq!(chain(10_000, 1), Err(DecodeError::ValueTooDeep));
    }

    #[test]
    fn copies_that_came_on_the_wire_are_not_counted_as_repeats() {
        let plain = json!(vec![json!(["x".repeat(1 << 20)]); 40]);
        let aliases: Value = (1..40).map(|at| at.to_string()).collect();
        assert!(deduped(plain.clone(), Value::Null, json!({"0": aliases})) == Ok(plain));
    }
}
