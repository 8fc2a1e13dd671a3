//! Joins the chunks of a streamed batch into one event for each result, settled promise and yielded value.

use std::collections::{HashMap, VecDeque};

use serde_json::{Value, json};

use super::encoded::{ChunkId, Encoded, Kind};
use crate::decode::json::{canonical, preview};
use crate::decode::{DecodeError, Decoded, Event, superjson};

/// The client awaits the envelope, its `result` and that one's `data` before it hands over a result.
const AWAITED: [&str; 2] = ["result", "data"];
/// Each level of nested promises lengthens a path, so a server could otherwise grow them without end.
const MAX_PATH_KEYS: usize = 128;

/// Where in the batch a value belongs: the call, and the keys from its envelope down.
#[derive(Clone)]
struct Place {
    call: Value,
    path: Vec<String>,
}

impl Place {
    fn event(&self, key: &str, value: Value) -> Event {
        let mut event = json!({"call": self.call});
        if let Some(path) = self.path.get(AWAITED.len()..).filter(|path| !path.is_empty()) {
            event["path"] = path.join(".").into();
        }
        event[key] = value;
        Event::Message(event)
    }
}

enum Goal {
    Envelope,
    Promise,
    /// A yielded value, after which this iterable goes on.
    Item(ChunkId),
}

/// A value that becomes an event once the promises on its way are settled.
struct Partial {
    goal: Goal,
    place: Place,
    value: Value,
    /// How many of the [`AWAITED`] keys lead to the hole that the next chunk fills.
    depth: usize,
    /// These are read only after the event, so that they follow it.
    nested: Vec<(ChunkId, Reader)>,
}

impl Partial {
    fn new(goal: Goal, place: Place) -> Self {
        Self { goal, place, value: Value::Null, depth: 0, nested: Vec::new() }
    }

    /// Fills the hole, and gives the chunk that must come next, if any.
    fn fill(&mut self, encoded: Encoded) -> Decoded<Option<ChunkId>> {
        let hole: Vec<String> = AWAITED[..self.depth].iter().map(|&key| key.into()).collect();
        put(&mut self.value, &hole, encoded.value)?;
        let mut awaited = None;
        for slot in encoded.slots {
            let is_whole = slot.key.is_none();
            let at: Vec<String> = hole.iter().cloned().chain(slot.key).collect();
            let is_on_the_way =
                matches!(self.goal, Goal::Envelope) && AWAITED.get(..at.len()).is_some_and(|keys| at == keys);
            if slot.kind == Kind::Promise && (is_whole || is_on_the_way) {
                self.depth = at.len();
                awaited = Some(slot.chunk);
            } else {
                let path = [self.place.path.as_slice(), &at].concat();
                if path.len() > MAX_PATH_KEYS {
                    return Err(DecodeError::NestedTooDeep(MAX_PATH_KEYS));
                }
                let place = Place { call: self.place.call.clone(), path };
                let (marker, reader) = match slot.kind {
                    Kind::Promise => ("promise", Reader::Promise(Partial::new(Goal::Promise, place))),
                    Kind::Iterable => ("iterable", Reader::Iterable(place)),
                };
                put(&mut self.value, &at, Some(json!({"$async": marker})))?;
                self.nested.push((slot.chunk, reader));
            }
            if is_whole {
                break;
            }
        }
        Ok(awaited)
    }
}

/// Sets the value at this path, or removes it for `undefined`.
fn put(root: &mut Value, path: &[String], value: Option<Value>) -> Decoded<()> {
    match (path, root, value) {
        ([], root, value) => *root = value.unwrap_or_else(superjson::undefined),
        ([key], Value::Object(members), None) => drop(members.shift_remove(key)),
        ([key, rest @ ..], parent, value) => {
            let child = match parent {
                Value::Object(members) => Some(members.entry(key).or_insert(Value::Null)),
                Value::Array(items) => key.parse().ok().and_then(|at: usize| items.get_mut(at)),
                _ => None,
            };
            let child = child.ok_or_else(|| DecodeError::BadSlot(key.clone()))?;
            put(child, rest, value)?;
        }
    }
    Ok(())
}

enum Reader {
    Promise(Partial),
    Iterable(Place),
}

#[derive(Default)]
pub struct Assembly {
    /// Statuses and values that came before their reader.
    unread: HashMap<ChunkId, VecDeque<(Value, Value)>>,
    waiting: HashMap<ChunkId, Reader>,
    ready: VecDeque<(ChunkId, Reader)>,
}

impl Assembly {
    pub fn is_settled(&self) -> bool {
        self.waiting.is_empty()
    }

    pub fn read_head(&mut self, head: Value, events: &mut Vec<Event>) -> Decoded<()> {
        let calls: Vec<(String, Value)> = match head {
            Value::Object(members) => members.into_iter().collect(),
            Value::Array(items) => (0u64..).map(|index| index.to_string()).zip(items).collect(),
            other => return Err(DecodeError::BadHead(preview(&other))),
        };
        for (key, encoded) in calls {
            let index = key.parse::<u64>().ok().filter(|index| index.to_string() == key);
            let place = Place { call: index.map_or(key.into(), Value::from), path: Vec::new() };
            self.advance(Partial::new(Goal::Envelope, place), encoded, events)?;
        }
        self.run(events)
    }

    pub fn read_chunk(&mut self, mut line: Value, events: &mut Vec<Event>) -> Decoded<()> {
        let Some([chunk, status, value, ..]) = line.as_array_mut().map(Vec::as_mut_slice) else {
            return Err(DecodeError::BadChunk(preview(&line)));
        };
        let chunk = ChunkId::from(&*chunk);
        self.ready.extend(self.waiting.remove_entry(&chunk));
        self.unread.entry(chunk).or_default().push_back((canonical(status), value.take()));
        self.run(events)
    }

    fn run(&mut self, events: &mut Vec<Event>) -> Decoded<()> {
        while let Some((chunk, reader)) = self.ready.pop_front() {
            let Some((status, value)) = self.unread.get_mut(&chunk).and_then(VecDeque::pop_front) else {
                if self.waiting.insert(chunk, reader).is_some() {
                    return Err(DecodeError::SharedChunk);
                }
                continue;
            };
            match (reader, status.as_u64()) {
                (Reader::Promise(partial), Some(0)) => self.advance(partial, value, events)?,
                (Reader::Promise(Partial { goal, place, .. }), Some(1)) => {
                    let key = if matches!(goal, Goal::Envelope) { "error" } else { "throw" };
                    events.push(place.event(key, value));
                }
                (Reader::Iterable(place), Some(0)) => {
                    Encoded::parse(value)?;
                    events.push(place.event("done", true.into()));
                }
                (Reader::Iterable(place), Some(1)) => {
                    self.advance(Partial::new(Goal::Item(chunk), place), value, events)?;
                }
                (Reader::Iterable(place), Some(2)) => events.push(place.event("throw", value)),
                _ => return Err(DecodeError::UnknownChunkStatus(preview(&status))),
            }
        }
        Ok(())
    }

    fn advance(&mut self, mut partial: Partial, encoded: Value, events: &mut Vec<Event>) -> Decoded<()> {
        if let Some(chunk) = partial.fill(Encoded::parse(encoded)?)? {
            self.ready.push_back((chunk, Reader::Promise(partial)));
            return Ok(());
        }
        let Partial { goal, place, mut value, nested, .. } = partial;
        self.ready.extend(nested);
        match goal {
            Goal::Envelope if value.is_object() => {
                value["call"] = place.call;
                events.push(Event::Message(value));
            }
            Goal::Envelope => return Err(DecodeError::NoEnvelope(preview(&value))),
            Goal::Promise => events.push(place.event("resolved", value)),
            Goal::Item(iterable) => {
                events.push(place.event("yield", value));
                self.ready.push_back((iterable, Reader::Iterable(place)));
            }
        }
        Ok(())
    }
}
