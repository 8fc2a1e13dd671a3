//! The lines of one JSONL stream, before the transformer.

use std::collections::HashMap;

use serde_json::{Map, Value, json};

use crate::client::script::Answer;
use crate::client::values::slots;

const PROMISE: u8 = 0;
const ITERABLE: u8 = 1;
const RESOLVED_OR_DONE: u8 = 0;
const REJECTED: u8 = 1;
const YIELDED: u8 = 1;
const THROWN: u8 = 2;

#[derive(Clone, Copy)]
struct Chunk {
    number: usize,
    is_iterable: bool,
}

/// The first chunks are the calls', by position.
#[derive(Default)]
pub struct Chunks {
    calls: usize,
    count: usize,
    unanswered: usize,
    /// The promises and iterables that are not settled, by their names in the case.
    open: HashMap<String, Chunk>,
}

impl Chunks {
    pub fn new(calls: usize) -> Self {
        Self { calls, count: calls, unanswered: calls, open: HashMap::new() }
    }

    pub fn holds(&self, name: &str) -> bool {
        self.open.contains_key(name)
    }

    pub fn is_settled(&self) -> bool {
        self.unanswered == 0 && self.open.is_empty()
    }

    /// With the head, if it is the first answer.
    pub fn answer(&mut self, position: usize, answer: &Answer, in_one_chunk: bool) -> Vec<Value> {
        let head: Map<_, _> =
            (0..self.calls).map(|at| (at.to_string(), json!([[0], [null, PROMISE, at]]))).collect();
        let mut lines = Vec::from_iter((self.unanswered == self.calls).then_some(head.into()));
        self.unanswered = self.unanswered.saturating_sub(1);
        let resolved = |chunk: usize, value: Value| json!([chunk, RESOLVED_OR_DONE, value]);
        match answer {
            Err(shape) => lines.push(resolved(position, json!([[{"error": shape}]]))),
            Ok(data) if in_one_chunk => lines.push(resolved(position, json!([[{"result": {"data": data}}]]))),
            Ok(data) => {
                let result = self.next_number();
                lines.push(resolved(position, json!([[{"result": 0}], ["result", PROMISE, result]])));
                if data.as_ref().is_some_and(|data| slots(data).iter().any(|slot| slot.key.is_none())) {
                    lines.push(resolved(result, self.encoded(Some(&json!({"data": data})))));
                } else {
                    let chunk = self.next_number();
                    lines.push(resolved(result, json!([[{"data": 0}], ["data", PROMISE, chunk]])));
                    lines.push(resolved(chunk, self.encoded(data.as_ref())));
                }
            }
        }
        lines
    }

    pub fn value(&mut self, name: &str, value: Option<&Value>) -> Option<Value> {
        let Chunk { number, is_iterable } = *self.open.get(name)?;
        if !is_iterable {
            self.open.remove(name);
        }
        Some(json!([number, if is_iterable { YIELDED } else { RESOLVED_OR_DONE }, self.encoded(value)]))
    }

    pub fn end(&mut self, name: &str, error: Option<&Value>) -> Option<Value> {
        let Chunk { number, is_iterable } = self.open.remove(name)?;
        Some(match error {
            Some(shape) => json!([number, if is_iterable { THROWN } else { REJECTED }, shape]),
            None => json!([number, RESOLVED_OR_DONE, [[]]]),
        })
    }

    fn next_number(&mut self) -> usize {
        self.count += 1;
        self.count - 1
    }

    fn encoded(&mut self, value: Option<&Value>) -> Value {
        let Some(value) = value else { return json!([[]]) };
        let (mut plain, mut later) = (value.clone(), Vec::new());
        for slot in slots(value) {
            let number = self.next_number();
            self.open.insert(slot.name.into(), Chunk { number, is_iterable: slot.is_iterable });
            later.push(json!([slot.key, if slot.is_iterable { ITERABLE } else { PROMISE }, number]));
            match slot.key {
                Some(key) => plain[key] = 0.into(),
                None => plain = 0.into(),
            }
        }
        [json!([plain])].into_iter().chain(later).collect()
    }
}
