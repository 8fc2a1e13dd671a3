//! Bounds what references add to decoded values.
//!
//! devalue and superjson can name one value many times, so a few bytes can stand for a tree of any size.

use serde_json::Value;

use super::{DecodeError, Decoded};
use crate::limits::MAX_REPEATED_WEIGHT;

/// About what a value takes in memory, and what an object or a tagged value takes.
pub(super) const VALUE_WEIGHT: usize = 100;
pub(super) const OBJECT_WEIGHT: usize = 500;

/// The weight that references have added so far.
#[derive(Debug, Default)]
pub struct Repeats(usize);

impl Repeats {
    pub(super) fn add(&mut self, weight: usize) -> Decoded<()> {
        self.0 = self.0.saturating_add(weight);
        if self.0 > MAX_REPEATED_WEIGHT { Err(DecodeError::TooManyRepeats) } else { Ok(()) }
    }

    /// Counts one more copy of this JSON, without what its children hold.
    pub(super) fn add_copy(&mut self, value: &Value) -> Decoded<()> {
        self.add(match value {
            Value::String(text) => text.len(),
            Value::Array(items) => items.len() * VALUE_WEIGHT,
            Value::Object(members) => {
                OBJECT_WEIGHT + members.keys().map(|key| key.len() + 2 * VALUE_WEIGHT).sum::<usize>()
            }
            _ => 0,
        })
    }
}
