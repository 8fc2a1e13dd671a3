//! A batch as JSON lines: a head that promises each call, then lines that settle numbered chunks.

use std::fmt::Write;

use super::Transformer;
use super::error::Error;
use super::json;
use super::value::{Surround, Value};

pub const PING: &str = " ";

/// The number of a promise or iterable that later lines refer to. Call `n` is chunk `n`.
pub type Chunk = usize;

/// The kind of thing that a chunk stands for.
#[derive(Clone, Copy)]
pub enum Slot {
    Promise = 0,
    Iterable = 1,
}

pub struct Encoder {
    transformer: Transformer,
    next_chunk: Chunk,
}

impl Encoder {
    /// Writes the head.
    pub fn start(out: &mut String, transformer: Transformer, calls: usize) -> Self {
        transformer.push_plain(out, |out| {
            out.push('{');
            for call in 0..calls {
                json::push_separator(out);
                let _ = write!(out, r#""{call}":[[0],[null,0,{call}]]"#);
            }
            out.push('}');
        });
        out.push('\n');
        Self { transformer, next_chunk: calls }
    }

    /// Settles a call with an error envelope.
    pub fn push_failure(&self, out: &mut String, call: Chunk, error: &Error, path: &str) {
        self.push_line(out, call, |out| {
            out.push_str(r#"0,[[{"error":"#);
            error.push_shape(out, Some(&json::quote(path)));
            out.push_str("}]]");
        });
    }

    /// Settles a call with a result envelope. Returns the promise of its data.
    pub fn push_success(&mut self, out: &mut String, call: Chunk) -> Chunk {
        let result = self.push_holder(out, call, r#"{"result":0}"#, r#""result""#, Slot::Promise);
        self.push_holder(out, result, r#"{"data":0}"#, r#""data""#, Slot::Promise)
    }

    /// Settles a promise with `holder`, whose member at `key` is the returned chunk. Both are
    /// JSON, and a key of `null` means the whole value.
    pub fn push_holder(
        &mut self,
        out: &mut String,
        promise: Chunk,
        holder: &str,
        key: &str,
        slot: Slot,
    ) -> Chunk {
        let inner = self.next_chunk;
        self.next_chunk += 1;
        self.push_line(out, promise, |out| {
            let _ = write!(out, "0,[[{holder}],[{key},{},{inner}]]", slot as u8);
        });
        inner
    }

    /// Fulfils a promise, or ends an iterable.
    pub fn push_settled(&self, out: &mut String, chunk: Chunk, value: &Value<'_>) {
        self.push_value(out, chunk, ",0,[[", value);
    }

    pub fn push_yield(&self, out: &mut String, iterable: Chunk, value: &Value<'_>) {
        self.push_value(out, iterable, ",1,[[", value);
    }

    /// Rejects a promise, or fails an iterable.
    pub fn push_raised(&self, out: &mut String, at: (Slot, Chunk), error: &Error, path: &str) {
        self.push_line(out, at.1, |out| {
            out.push_str(match at.0 {
                Slot::Promise => "1,",
                Slot::Iterable => "2,",
            });
            error.push_shape(out, Some(&json::quote(path)));
        });
    }

    fn push_value(&self, out: &mut String, chunk: Chunk, status: &str, value: &Value<'_>) {
        let mut number = itoa::Buffer::new();
        let line = Surround { before: &["[", number.format(chunk), status], path: "2.0.0", after: "]]]" };
        let value = match value {
            // `undefined` is an empty list in this format, whatever the transformer.
            Value::Undefined => &Value::literal(""),
            value => value,
        };
        self.transformer.push_surrounded(out, value, &line);
        out.push('\n');
    }

    fn push_line(&self, out: &mut String, chunk: Chunk, rest: impl FnOnce(&mut String)) {
        self.transformer.push_plain(out, |out| {
            out.push('[');
            json::push_integer(out, chunk);
            out.push(',');
            rest(out);
            out.push(']');
        });
        out.push('\n');
    }
}
