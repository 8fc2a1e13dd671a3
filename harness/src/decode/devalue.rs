//! devalue's list of values, in a string, to and from tagged values such as `{"$date": "…"}`.

use serde_json::{Map, Value};

use super::json::{self, preview};
use super::{DecodeError, Decoded, superjson};

const MAX_DEPTH: usize = 8;

pub fn encode(value: &Value) -> Value {
    fn flatten(value: &Value, values: &mut Vec<Value>) -> Value {
        let at = values.len();
        values.push(Value::Null);
        values[at] = match value {
            Value::Array(items) => items.iter().map(|item| flatten(item, values)).collect(),
            Value::Object(members) => members.iter().map(|(key, it)| (key, flatten(it, values))).collect(),
            scalar => scalar.clone(),
        };
        at.into()
    }
    let mut values = Vec::new();
    flatten(value, &mut values);
    Value::from(values).to_string().into()
}

pub fn decode(wire: Value) -> Decoded<Value> {
    fn build(index: &Value, values: &Value, depth: usize) -> Option<Value> {
        if *index == -1 {
            return Some(superjson::undefined());
        }
        let below = |index| build(index, values, depth.checked_sub(1)?);
        match values.get(usize::try_from(index.as_u64()?).ok()?)? {
            Value::Array(items) => items.iter().map(below).collect(),
            Value::Object(members) => {
                let members = members.iter().map(|(key, index)| Some((key.clone(), below(index)?)));
                members.collect::<Option<Map<_, _>>>().map(Value::Object)
            }
            scalar => Some(scalar.clone()),
        }
    }
    let values = wire.as_str().and_then(|text| json::parse(text.as_bytes()).ok());
    let value = values.and_then(|values| build(&0.into(), &values, MAX_DEPTH));
    value.ok_or_else(|| DecodeError::NotDevalue(preview(&wire)))
}
