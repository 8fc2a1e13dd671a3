//! Follows the indexes of devalue's list, as releases 4 to 6 write it.

use serde_json::{Value, json};

use super::{HOLE, NUMBERS, SPARSE, UNDEFINED};
use crate::decode::json::preview;
use crate::decode::repeats::{OBJECT_WEIGHT, VALUE_WEIGHT};
use crate::decode::superjson::undefined;
use crate::decode::{DecodeError, Decoded, Repeats};
use crate::limits::MAX_REFERENCE_DEPTH;

/// Reads the list that a devalue string holds. A value inside itself becomes `null`, as with superjson.
pub fn unflatten(list: &Value, repeats: &mut Repeats) -> Decoded<Value> {
    let entries = list.as_array().map_or(&[][..], Vec::as_slice);
    let mut reader = Reader { entries, states: vec![State::Unread; entries.len()], depth: 0, repeats };
    match list {
        Value::Array(entries) if !entries.is_empty() => reader.value(&0.into()),
        constant if constant.as_i64().is_some_and(|index| index < 0) => reader.value(constant),
        other => Err(DecodeError::NotDevalue(preview(other))),
    }
}

#[derive(Clone, Copy)]
enum State {
    Unread,
    BeingRead,
    Read,
}

struct Reader<'a> {
    entries: &'a [Value],
    states: Vec<State>,
    depth: usize,
    repeats: &'a mut Repeats,
}

impl Reader<'_> {
    fn value(&mut self, index: &Value) -> Decoded<Value> {
        let whole = index.as_f64().filter(|index| index.fract() == 0.0).map(|index| index as i64);
        let Some(at) = whole.and_then(|at| usize::try_from(at).ok()).filter(|at| *at < self.entries.len())
        else {
            self.repeats.add(OBJECT_WEIGHT)?;
            return match NUMBERS.iter().find(|(constant, _)| Some(*constant) == whole) {
                Some((_, name)) => Ok(json!({"$number": name})),
                None if matches!(whole, Some(UNDEFINED | HOLE)) => Ok(undefined()),
                None => Err(DecodeError::UnknownDevalueIndex(preview(index))),
            };
        };
        let entry = &self.entries[at];
        match self.states[at] {
            State::Unread => {}
            State::BeingRead => return Ok(Value::Null),
            State::Read => self.count_copy(entry)?,
        }
        if self.depth > MAX_REFERENCE_DEPTH {
            return Err(DecodeError::ValueTooDeep);
        }
        self.states[at] = State::BeingRead;
        self.depth += 1;
        let value = self.entry(entry);
        self.depth -= 1;
        self.states[at] = State::Read;
        value
    }

    fn count_copy(&mut self, entry: &Value) -> Decoded<()> {
        self.repeats.add_copy(entry)?;
        // A type's name and text, and the keys of an object with no prototype, are in the entry itself.
        let mut texts = entry.as_array().into_iter().flatten().filter_map(Value::as_str);
        texts.try_for_each(|text| self.repeats.add(OBJECT_WEIGHT + text.len()))
    }

    fn entry(&mut self, entry: &Value) -> Decoded<Value> {
        let is_malformed = || DecodeError::BadDevalueEntry(preview(entry));
        match entry {
            // JSON's own `1e999`, which no other entry can be mistaken for: a member is an index.
            Value::Object(_) if entry["$number"].as_str().is_some_and(|name| name.ends_with("Infinity")) => {
                Ok(entry.clone())
            }
            Value::Object(members) => members.iter().map(|(key, at)| Ok((key, self.value(at)?))).collect(),
            Value::Array(items) => match &items[..] {
                [Value::String(name), rest @ ..] => self.typed(name, rest)?.ok_or_else(is_malformed),
                [first, rest @ ..] if *first == SPARSE => self.sparse(rest)?.ok_or_else(is_malformed),
                indexes => self.list(indexes),
            },
            scalar => Ok(scalar.clone()),
        }
    }

    fn list(&mut self, indexes: &[Value]) -> Decoded<Value> {
        let mut items = Vec::with_capacity(indexes.len());
        for index in indexes {
            items.push(self.value(index)?);
        }
        Ok(items.into())
    }

    /// `None` if what follows the name does not fit it.
    fn typed(&mut self, name: &str, rest: &[Value]) -> Decoded<Option<Value>> {
        let has_pairs = rest.len().is_multiple_of(2);
        // `json!` would copy the content, and so take quadratic time on nested sets.
        let tagged = |tag: &str, content: Value| Value::from_iter([(tag, content)]);
        Ok(Some(match (name, rest) {
            ("Set", _) => tagged("$set", self.list(rest)?),
            ("Map", _) if has_pairs => {
                tagged("$map", rest.chunks(2).map(|pair| self.list(pair)).collect::<Decoded<_>>()?)
            }
            ("null", _) if has_pairs && rest.iter().step_by(2).all(Value::is_string) => {
                let member = |pair: &[Value]| {
                    Ok((pair[0].as_str().unwrap_or_default().to_owned(), self.value(&pair[1])?))
                };
                rest.chunks(2).map(member).collect::<Decoded<_>>()?
            }
            ("Date", [text @ Value::String(_), ..]) => tagged("$date", text.clone()),
            ("URL", [text @ Value::String(_), ..]) => tagged("$url", text.clone()),
            ("BigInt", [text @ Value::String(_), ..]) => tagged("$bigint", text.clone()),
            ("BigInt", [Value::Number(number), ..]) => tagged("$bigint", number.to_string().into()),
            ("RegExp", [Value::String(source), flags @ ..]) => {
                let flags = flags.first().and_then(Value::as_str).unwrap_or_default();
                tagged("$regexp", format!("/{source}/{flags}").into())
            }
            ("Map" | "null", _) => return Ok(None),
            ("Error", [index @ Value::Number(_)]) => tagged("$error", self.value(index)?),
            // A boxed value, a view of bytes, or an app's own type. Its content stands for it.
            (_, [index @ Value::Number(_), ..]) => self.value(index)?,
            // Bytes in base64, search params or a Temporal value. Its text stands for it.
            (_, [text @ Value::String(_), ..]) => text.clone(),
            _ => return Ok(None),
        }))
    }

    fn sparse(&mut self, rest: &[Value]) -> Decoded<Option<Value>> {
        let count = |number: &Value| usize::try_from(number.as_u64()?).ok();
        let (Some(length), 1) = (rest.first().and_then(count), rest.len() % 2) else { return Ok(None) };
        self.repeats.add(length.saturating_mul(VALUE_WEIGHT + OBJECT_WEIGHT))?;
        let mut items = vec![undefined(); length];
        for pair in rest[1..].chunks(2) {
            let Some(item) = count(&pair[0]).and_then(|at| items.get_mut(at)) else { return Ok(None) };
            *item = self.value(&pair[1])?;
        }
        Ok(Some(items.into()))
    }
}
