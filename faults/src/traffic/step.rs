//! Runs the items of a stream or a socket through hooks.

use std::collections::HashMap;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde_json::Value;

use super::Request;
use crate::hooks::Wire;

pub(crate) type StepHook<T> = Arc<dyn Fn(&mut Step<T>) + Send + Sync>;

/// An SSE event, a JSONL line or a WebSocket message.
pub(crate) trait Item: Clone + Send {
    fn write(&self, wire: &Wire, out: &mut Vec<u8>);

    /// The call that it belongs to. Items of different calls may overtake each other.
    fn lane(&self) -> Option<String> {
        None
    }
}

/// What hooks remember. Clones share their contents.
#[derive(Clone, Default)]
pub(crate) struct Notes(Arc<Mutex<HashMap<String, Value>>>);

impl Notes {
    pub fn get(&self, key: &str) -> Option<Value> {
        self.lock().get(key).cloned()
    }

    /// Stores a value, and returns the one that it replaces.
    pub fn set(&self, key: &str, value: impl Into<Value>) -> Option<Value> {
        self.lock().insert(key.to_owned(), value.into())
    }

    pub fn take(&self, key: &str) -> Option<Value> {
        self.lock().remove(key)
    }

    /// How often this key has been counted, this time included.
    pub fn count(&self, key: &str) -> u64 {
        let mut notes = self.lock();
        let entry = notes.entry(key.to_owned()).or_default();
        let count = entry.as_u64().unwrap_or_default() + 1;
        *entry = count.into();
        count
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<String, Value>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// How a hook ends a stream or a socket, once the current item is sent.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum End {
    /// In good order.
    Close,
    /// By dropping the connection.
    Cut,
    /// By bringing the whole server down.
    Crash,
    /// By closing the client's side and never telling the server.
    Abandon,
}

/// One item on its way, and what a hook decides about it. It dereferences to the item.
pub(crate) struct Step<T> {
    item: T,
    /// The request that opened the stream or socket, as the client sent it.
    pub request: Arc<Request>,
    /// Lasts as long as the stream; both directions of a socket share it.
    pub notes: Notes,
    /// How many items came before, in this direction.
    pub index: usize,
    /// Items held back so far. A stream sends them when it ends.
    pub held: Vec<T>,
    passes: bool,
    before: Vec<T>,
    after: Vec<T>,
    answers: Vec<T>,
    end: Option<End>,
}

impl<T: Clone> Step<T> {
    pub fn discard(&mut self) {
        self.passes = false;
    }

    pub fn hold(&mut self) {
        self.held.push(self.item.clone());
        self.discard();
    }

    /// Sends the held items after this one.
    pub fn release(&mut self) {
        self.after.append(&mut self.held);
    }

    /// Sends the held items before this one.
    pub fn flush(&mut self) {
        self.before.append(&mut self.held);
    }

    pub fn repeat(&mut self) {
        self.after.push(self.item.clone());
    }

    pub fn replace(&mut self, item: T) {
        self.item = item;
    }

    pub fn prepend(&mut self, item: T) {
        self.before.push(item);
    }

    pub fn append(&mut self, item: T) {
        self.after.push(item);
    }

    /// Sends an item back to the side of the socket that this one came from.
    pub fn send_back(&mut self, item: T) {
        self.answers.push(item);
    }

    /// Answers this item in place of passing it on.
    pub fn answer(&mut self, item: T) {
        self.send_back(item);
        self.discard();
    }

    pub fn then(&mut self, end: End) {
        self.end = Some(end);
    }

    /// Ends the stream in place of passing this item on.
    pub fn instead(&mut self, end: End) {
        self.discard();
        self.then(end);
    }
}

impl<T> Deref for Step<T> {
    type Target = T;
    fn deref(&self) -> &T {
        &self.item
    }
}

impl<T> DerefMut for Step<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.item
    }
}

/// What the hooks made of a burst of items.
pub(crate) struct Outcome<T> {
    pub onward: Vec<T>,
    pub back: Vec<T>,
    pub end: Option<End>,
}

/// The hooks of one direction of one stream, and their state.
pub(crate) struct Pipeline<T> {
    hooks: Vec<StepHook<T>>,
    request: Arc<Request>,
    notes: Notes,
    index: usize,
    held: Vec<Vec<T>>,
}

impl<T: Item> Pipeline<T> {
    pub fn new(hooks: &[StepHook<T>], request: Arc<Request>, notes: Notes) -> Self {
        let held = vec![Vec::new(); hooks.len()];
        Self { hooks: hooks.to_vec(), request, notes, index: 0, held }
    }

    pub fn run(&mut self, burst: impl IntoIterator<Item = T>, reorder: bool) -> Outcome<T> {
        let mut outcome = Outcome { onward: Vec::new(), back: Vec::new(), end: None };
        for item in burst {
            let mut items = vec![item];
            for stage in 0..self.hooks.len() {
                for item in std::mem::take(&mut items) {
                    self.apply(stage, item, &mut items, &mut outcome);
                }
            }
            self.index += 1;
            outcome.onward.append(&mut items);
            if outcome.end.is_some() {
                break;
            }
        }
        if reorder {
            reverse_lanes(&mut outcome.onward);
        }
        outcome
    }

    pub fn take_held(&mut self) -> Vec<T> {
        self.held.iter_mut().flat_map(std::mem::take).collect()
    }

    fn apply(&mut self, stage: usize, item: T, next: &mut Vec<T>, outcome: &mut Outcome<T>) {
        let mut step = Step {
            item,
            request: self.request.clone(),
            notes: self.notes.clone(),
            index: self.index,
            held: std::mem::take(&mut self.held[stage]),
            passes: true,
            before: Vec::new(),
            after: Vec::new(),
            answers: Vec::new(),
            end: None,
        };
        self.hooks[stage](&mut step);
        self.held[stage] = step.held;
        next.append(&mut step.before);
        next.extend(step.passes.then_some(step.item));
        next.append(&mut step.after);
        outcome.back.append(&mut step.answers);
        outcome.end = outcome.end.or(step.end);
    }
}

/// Puts later calls first. Each call keeps its own order, and nothing passes an item with no call.
fn reverse_lanes<T: Item>(items: &mut [T]) {
    for run in items.split_mut(|item| item.lane().is_none()) {
        let mut ranks = HashMap::new();
        for item in run.iter() {
            let rank = ranks.len();
            ranks.entry(item.lane()).or_insert(rank);
        }
        run.sort_by_cached_key(|item| std::cmp::Reverse(ranks[&item.lane()]));
    }
}
