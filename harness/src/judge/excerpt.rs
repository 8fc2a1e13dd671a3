//! A bounded part of a value, so that a violation never keeps a large reply alive.

use serde_json::Value;

use crate::decode::json::{preview, shorten};

const MAX_DEPTH: usize = 4;
const MAX_MEMBERS: usize = 6;

#[derive(Clone, Debug, PartialEq)]
pub struct Excerpt {
    /// The start of its JSON.
    pub text: String,
    /// Its first members and levels.
    pub value: Box<Value>,
}

impl From<&Value> for Excerpt {
    fn from(value: &Value) -> Self {
        Self { text: preview(value), value: pruned(value, MAX_DEPTH).into() }
    }
}

impl std::fmt::Display for Excerpt {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.text)
    }
}

fn pruned(value: &Value, depth: usize) -> Value {
    let kept = if depth == 0 { 0 } else { MAX_MEMBERS };
    match value {
        Value::String(text) => shorten(text).into(),
        Value::Array(items) => items.iter().take(kept).map(|item| pruned(item, depth - 1)).collect(),
        Value::Object(members) => {
            members.iter().take(kept).map(|(key, it)| (shorten(key), pruned(it, depth - 1))).collect()
        }
        scalar => scalar.clone(),
    }
}
