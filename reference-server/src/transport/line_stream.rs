//! The response to a batch that asked for JSONL.

use std::collections::VecDeque;
use std::task::{Context, Poll};

use super::body::Source;
use super::waits::Waits;
use crate::router::{self, Events, Output, Step};
use crate::wire::Transformer;
use crate::wire::error::Error;
use crate::wire::jsonl::{self, Chunk, Slot};
use crate::wire::value::Value;

pub struct LineStream {
    encoder: jsonl::Encoder,
    waits: Waits<(Awaited, String)>,
    /// Served in turn, so that a long iterable does not hold up the others.
    iterables: VecDeque<(Chunk, String, Events)>,
}

enum Awaited {
    /// The procedure itself has not returned.
    Call(Chunk),
    /// A promise inside its result.
    Member(Chunk),
}

impl LineStream {
    pub fn start(out: &mut String, transformer: Transformer, calls: usize) -> Self {
        Self {
            encoder: jsonl::Encoder::start(out, transformer, calls),
            waits: Waits::default(),
            iterables: VecDeque::new(),
        }
    }

    /// Writes what is known of one call, and keeps the rest for later.
    pub fn add(&mut self, out: &mut String, call: Chunk, path: &str, got: Result<Output, Error>) {
        let encoder = &mut self.encoder;
        match got {
            Err(error) => encoder.push_failure(out, call, &error, path),
            Ok(Output::Promise(promise)) => {
                self.waits.push((Awaited::Call(call), path.into()), promise);
            }
            Ok(Output::Value(value)) => {
                let data = encoder.push_success(out, call);
                encoder.push_settled(out, data, &value);
            }
            Ok(Output::Deferred(promise)) => {
                let (data, holder) = (encoder.push_success(out, call), router::deferred_json("0"));
                let later = encoder.push_holder(out, data, &holder, r#""later""#, Slot::Promise);
                self.waits.push((Awaited::Member(later), path.into()), promise);
            }
            Ok(Output::Events(events)) => {
                let data = encoder.push_success(out, call);
                let iterable = encoder.push_holder(out, data, "0", "null", Slot::Iterable);
                self.iterables.push_back((iterable, path.into(), events));
            }
        }
    }
}

impl Source for LineStream {
    fn poll_more(&mut self, cx: &mut Context<'_>, out: &mut String) -> Poll<bool> {
        let encoder = &self.encoder;
        if let Some(((awaited, path), result)) = self.waits.next_settled(cx) {
            match (awaited, result) {
                (Awaited::Call(call), got) => self.add(out, call, &path, got.map(Output::Value)),
                (Awaited::Member(chunk), Ok(value)) => encoder.push_settled(out, chunk, &value),
                (Awaited::Member(chunk), Err(error)) => {
                    encoder.push_raised(out, (Slot::Promise, chunk), &error, &path);
                }
            }
        } else if let Some((chunk, path, mut events)) = self.iterables.pop_front() {
            match events.step() {
                Step::Event(_, value) => {
                    encoder.push_yield(out, chunk, &value);
                    self.iterables.push_back((chunk, path, events));
                }
                // Only subscriptions pause or stay idle.
                Step::End | Step::Idle | Step::Pause => encoder.push_settled(out, chunk, &Value::Undefined),
                Step::Failed(error) => {
                    encoder.push_raised(out, (Slot::Iterable, chunk), &error, &path);
                }
            }
        } else if self.waits.count() > 0 {
            return Poll::Pending;
        }
        Poll::Ready(self.waits.count() + self.iterables.len() > 0)
    }

    fn ping(&self) -> &'static str {
        jsonl::PING
    }
}
