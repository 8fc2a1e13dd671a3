//! Generates values, and compares them by meaning.

use serde_json::{Map, Value, json};

use super::input::Choices;
use crate::decode::{Transformer, json, superjson};

const DEEPEST: usize = 4;

/// Any value that this transformer can carry.
pub fn value(choices: &mut Choices, transformer: Transformer) -> Value {
    nested(choices, transformer, DEEPEST)
}

fn nested(choices: &mut Choices, transformer: Transformer, depth: usize) -> Value {
    let kinds = match transformer {
        _ if depth == 0 => 5,
        Transformer::None => 7,
        Transformer::Superjson | Transformer::Devalue => 16,
    };
    let child = |choices: &mut Choices| nested(choices, transformer, depth - 1);
    match choices.below(kinds) {
        0 => Value::Null,
        1 => choices.any::<bool>().into(),
        2 => choices.any::<i8>().into(),
        3 => choices.any::<f64>().into(),
        4 => choices.text().into(),
        5 => choices.several(3, child).into(),
        6 => Map::from_iter(choices.several(3, |choices| (key(choices), child(choices)))).into(),
        7 => superjson::undefined(),
        8 => json!({"$date": "2020-02-29T00:00:00.000Z"}),
        9 => json!({"$bigint": choices.any::<i128>().to_string()}),
        10 => json!({"$number": choices.pick(&["NaN", "-0", "Infinity", "-Infinity"])}),
        11 => json!({"$regexp": "/a.b/g"}),
        12 => json!({"$url": "https://example.com/"}),
        13 => json!({"$error": {"name": "Error", "message": choices.text(), "cause": child(choices)}}),
        14 => json!({"$set": choices.several(3, child)}),
        _ => json!({"$map": choices.several(2, |choices| [child(choices), child(choices)])}),
    }
}

/// Favours the characters of superjson's paths, and avoids tags and the keys that superjson refuses.
fn key(choices: &mut Choices) -> String {
    let key = match choices.any() {
        false => choices.several(3, |choices| choices.pick(&[".", "\\", "0", "a", "json"])).concat(),
        true => choices.text(),
    };
    let is_reserved = key.starts_with('$') || ["__proto__", "constructor", "prototype"].contains(&&*key);
    if is_reserved { format!("_{key}") } else { key }
}

/// What goes on the wire for this value.
pub fn wire(value: &Value, transformer: Transformer) -> Value {
    transformer.encode_value(value)
}

#[track_caller]
pub fn assert_same(actual: &Value, expected: &Value) {
    assert!(json::same(actual, expected), "expected {expected}\n     got {actual}");
}
