//! Calls whose results are not ready, each with a note of where its result goes.

use std::task::{Context, Poll};

use futures_util::future::{Join, Ready, join, ready};
use futures_util::stream::{FuturesUnordered, StreamExt};

use crate::router::Promise;
use crate::wire::error::Error;
use crate::wire::value::Value;

pub struct Waits<Note>(FuturesUnordered<Join<Ready<Note>, Promise>>);

impl<Note> Default for Waits<Note> {
    fn default() -> Self {
        Self(FuturesUnordered::new())
    }
}

impl<Note> Waits<Note> {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn push(&mut self, note: Note, promise: Promise) {
        self.0.push(join(ready(note), promise));
    }

    /// One that has settled. Otherwise the task is woken when there is one.
    pub fn next_settled(&mut self, cx: &mut Context<'_>) -> Option<(Note, Result<Value<'static>, Error>)> {
        if self.0.is_empty() {
            return None;
        }
        match self.0.poll_next_unpin(cx) {
            Poll::Ready(settled) => settled,
            Poll::Pending => None,
        }
    }
}
