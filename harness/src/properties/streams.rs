//! Runs a stream decoder over bytes, whole and in pieces.

use serde_json::Value;

use crate::decode::{Event, StreamDecoder};

#[derive(Debug, PartialEq)]
pub struct Decoded {
    pub events: Vec<Event>,
    pub fed: crate::decode::Decoded<()>,
    /// Whether the stream could end here.
    pub finished: crate::decode::Decoded<()>,
}

impl Decoded {
    pub fn messages(&self) -> Vec<&Value> {
        let messages = self.events.iter().filter_map(|event| match event {
            Event::Message(message) => Some(message),
            Event::Ping | Event::Pong => None,
        });
        messages.collect()
    }
}

pub fn decode<'a>(mut decoder: impl StreamDecoder, pieces: impl IntoIterator<Item = &'a [u8]>) -> Decoded {
    let mut events = Vec::new();
    let fed = pieces.into_iter().try_for_each(|piece| decoder.feed(piece, &mut events));
    let finished = fed.clone().and_then(|()| decoder.finish(&mut events));
    Decoded { events, fed, finished }
}

/// Decodes the bytes whole, and asserts the same of pieces whose sizes come from the bytes themselves.
pub fn decode_however_split<D: StreamDecoder>(new: impl Fn() -> D, bytes: &[u8]) -> Decoded {
    let mut rest = bytes;
    let pieces = bytes.iter().rev().map(|&size| usize::from(size % 5)).chain([usize::MAX]).map(|size| {
        let piece;
        (piece, rest) = rest.split_at(size.min(rest.len()));
        piece
    });
    let whole = decode(new(), [bytes]);
    assert_eq!(decode(new(), pieces), whole, "splitting the bytes changed the result");
    whole
}
