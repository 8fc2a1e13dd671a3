//! JSONL's encoded value: `[[value]]` or `[[]]`, then a `[key, kind, chunk]` slot for each part still to come.

use serde_json::Value;

use crate::decode::json::{canonical, preview};
use crate::decode::{DecodeError, Decoded};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Promise,
    Iterable,
}

/// Chunks are told apart as keys of a JavaScript `Map` are: `1` is `1.0`, but not `"1"`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ChunkId(String);

impl From<&Value> for ChunkId {
    fn from(value: &Value) -> Self {
        Self(canonical(value).to_string())
    }
}

pub struct Slot {
    /// `None` stands for the whole value.
    pub key: Option<String>,
    pub kind: Kind,
    pub chunk: ChunkId,
}

pub struct Encoded {
    pub value: Option<Value>,
    pub slots: Vec<Slot>,
}

impl Encoded {
    pub fn parse(mut encoded: Value) -> Decoded<Self> {
        let slots = match encoded.as_array().map(Vec::as_slice) {
            Some([Value::Array(_), slots @ ..]) => slots.iter().map(parse_slot).collect(),
            _ => None,
        };
        let slots = slots.ok_or_else(|| DecodeError::BadEncodedValue(preview(&encoded)))?;
        Ok(Self { value: encoded[0].get_mut(0).map(Value::take), slots })
    }
}

fn parse_slot(slot: &Value) -> Option<Slot> {
    let [key, kind, chunk, ..] = slot.as_array()?.as_slice() else { return None };
    let key = match key {
        Value::Null => None,
        Value::String(key) => Some(key.clone()),
        Value::Number(_) => Some(canonical(key).to_string()),
        _ => return None,
    };
    let kind = match canonical(kind).as_u64()? {
        0 => Kind::Promise,
        1 => Kind::Iterable,
        _ => return None,
    };
    Some(Slot { key, kind, chunk: chunk.into() })
}
