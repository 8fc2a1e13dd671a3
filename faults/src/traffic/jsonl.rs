//! The lines of a streamed batch, each with its place in the answer.

use std::collections::HashMap;

use serde_json::Value;

use super::Item;
use crate::hooks::Wire;
use crate::json::{Edit, Text};

/// The keys that lead from an envelope to its output.
const OUTPUT_PATH: [&str; 2] = ["result", "data"];

/// What a chunk number stands for.
#[derive(Clone, Copy, Default)]
struct Chunk {
    call: usize,
    /// How many keys below its envelope the value sits.
    depth: usize,
    iterable: bool,
}

/// A line, which dereferences to its JSON.
#[derive(Clone, Default)]
pub(crate) struct Line {
    pub text: Text,
    pub ending: &'static str,
    pub is_head: bool,
    /// Nothing is pending after it.
    pub is_last: bool,
    chunk: Option<Chunk>,
    status: u64,
}

impl Line {
    pub fn new(value: Value) -> Self {
        Self { text: value.into(), ending: "\n", ..Self::default() }
    }

    pub fn raw(text: &str) -> Self {
        Self { text: Text::raw(text), ..Self::default() }
    }

    /// The position in the batch of the call that it answers.
    pub fn call(&self) -> Option<usize> {
        self.chunk.map(|chunk| chunk.call)
    }

    pub fn is_of_iterable(&self) -> bool {
        self.chunk.is_some_and(|chunk| chunk.iterable)
    }

    pub fn is_yield(&self) -> bool {
        self.is_of_iterable() && self.status == 1
    }

    pub fn is_return(&self) -> bool {
        self.is_of_iterable() && self.status == 0
    }

    /// A rejected promise, or an iterable that raised.
    pub fn is_failure(&self) -> bool {
        self.status == if self.is_of_iterable() { 2 } else { 1 }
    }

    /// Its encoded values: `[[value], ...slots]`.
    pub fn encoded(&mut self) -> Vec<&mut Value> {
        let is_failure = self.is_failure();
        match self.text.unwrapped() {
            Value::Object(head) => head.values_mut().collect(),
            Value::Array(parts) if !is_failure => parts.get_mut(2).into_iter().collect(),
            _ => Vec::new(),
        }
    }

    /// The `[key, kind, chunk]` slots of its encoded values.
    pub fn slots(&mut self) -> Vec<&mut Value> {
        let lists = self.encoded().into_iter().filter_map(Value::as_array_mut);
        lists.flat_map(|parts| parts.iter_mut().skip(1)).collect()
    }

    pub fn outputs(&mut self) -> Vec<&mut Value> {
        let keys = OUTPUT_PATH.get(self.depth()..).unwrap_or_default();
        self.encoded().into_iter().filter_map(|encoded| inline(encoded, keys)).collect()
    }

    pub fn errors(&mut self) -> Vec<&mut Value> {
        if self.is_failure() {
            return self.text.unwrapped().get_mut(2).into_iter().collect();
        }
        let envelopes = if self.depth() == 0 { self.encoded() } else { Vec::new() };
        envelopes.into_iter().filter_map(|encoded| inline(encoded, &["error"])).collect()
    }

    fn depth(&self) -> usize {
        self.chunk.map_or(0, |chunk| chunk.depth)
    }
}

/// The value under these keys, unless a later line brings it.
fn inline<'a>(encoded: &'a mut Value, keys: &[&str]) -> Option<&'a mut Value> {
    let mut slots = encoded.as_array()?.iter().skip(1);
    if slots.any(|slot| slot[0].is_null() || slot[0].as_str() == keys.first().copied()) {
        return None;
    }
    keys.iter().try_fold(encoded.pointer_mut("/0/0")?, |value, key| value.get_mut(key))
}

impl Item for Line {
    fn write(&self, wire: &Wire, out: &mut Vec<u8>) {
        out.extend_from_slice(self.text.render(wire.json).as_bytes());
        out.extend_from_slice(self.ending.as_bytes());
    }

    fn lane(&self) -> Option<String> {
        self.call().map(|call| call.to_string())
    }
}

/// Follows chunk numbers from the head, so that a hook need not know how the server lays them out.
#[derive(Default)]
pub(crate) struct LineReader {
    pending: HashMap<u64, Chunk>,
}

impl LineReader {
    pub fn read_all(&mut self, text: &str) -> Vec<Line> {
        text.lines().map(|line| self.read(line)).collect()
    }

    fn read(&mut self, source: &str) -> Line {
        let mut line = Line { text: Text::parse(source), ending: "\n", ..Line::default() };
        let body = &*line.text.unwrapped();
        if let Value::Object(head) = body {
            for (key, encoded) in head {
                let call = key.parse().unwrap_or_default();
                self.expect(encoded, Chunk { call, ..Chunk::default() });
            }
            line.is_head = true;
        } else if let Some(number) = body[0].as_u64()
            && let Some(chunk) = self.pending.remove(&number)
        {
            self.expect(&body[2], chunk);
            line.status = body[1].as_u64().unwrap_or_default();
            line.chunk = Some(chunk);
            if line.is_yield() {
                self.pending.insert(number, chunk);
            }
        }
        line.is_last = self.pending.is_empty();
        line
    }

    fn expect(&mut self, encoded: &Value, parent: Chunk) {
        for slot in encoded.as_array().into_iter().flatten().skip(1) {
            let depth = parent.depth + usize::from(!slot[0].is_null());
            let chunk = Chunk { depth, iterable: slot[1] == 1, ..parent };
            self.pending.extend(slot[2].as_u64().map(|number| (number, chunk)));
        }
    }
}
