//! What crossed the wire, both ways. The judge reads each record as it is made, and a report shows both ends
//! of a long trace.

mod arrival;
mod error;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use bytes::Bytes;

pub use arrival::{Arrival, Head, media_type};
pub use error::{BadUpgrade, TlsAdvice, TransportError};

use crate::suite::format::Closing;
use crate::suite::plan::{Handshake, Outgoing, Request};

/// A long exchange keeps this many entries from its start, and as many from its end.
const KEPT_AT_EACH_END: usize = 20;
/// More than a report shows of one entry.
const KEPT_BYTES: usize = 4096;

#[derive(Clone, Debug)]
pub enum Record {
    Request(Request),
    Handshake(Handshake),
    Sent(Outgoing),
    Closed(Closing),
    /// The harness stopped reading, or went on.
    Stalled(bool),
    Arrived(Arrival),
    /// Where the harness plays the server. The direction is `>` from the client, `<` to it, `-` for the rest.
    Text {
        direction: char,
        text: String,
    },
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub at: Duration,
    pub connection: String,
    pub record: Record,
}

#[derive(Clone, Debug)]
pub struct Trace {
    started: Instant,
    pub first: Vec<Entry>,
    pub left_out: usize,
    pub last: VecDeque<Entry>,
}

impl Default for Trace {
    fn default() -> Self {
        Self { started: Instant::now(), first: Vec::new(), left_out: 0, last: VecDeque::new() }
    }
}

impl Trace {
    pub fn add(&mut self, connection: &str, record: Record) {
        let entry =
            Entry { at: self.started.elapsed(), connection: connection.into(), record: shortened(record) };
        if self.first.len() < KEPT_AT_EACH_END {
            return self.first.push(entry);
        }
        self.last.push_back(entry);
        if self.last.len() > KEPT_AT_EACH_END {
            self.last.pop_front();
            self.left_out += 1;
        }
    }
}

/// The record with no more of its content than a report shows.
fn shortened(record: Record) -> Record {
    let start = |bytes: &[u8]| Bytes::copy_from_slice(&bytes[..bytes.len().min(KEPT_BYTES)]);
    match record {
        Record::Arrived(Arrival::Bytes(bytes)) => Record::Arrived(Arrival::Bytes(start(&bytes))),
        Record::Arrived(Arrival::Binary(bytes)) => Record::Arrived(Arrival::Binary(start(&bytes))),
        Record::Arrived(Arrival::Text(text)) if text.len() > KEPT_BYTES => {
            Record::Arrived(Arrival::Text(text.chars().take(KEPT_BYTES).collect()))
        }
        Record::Text { direction, text } if text.len() > KEPT_BYTES => {
            Record::Text { direction, text: text.chars().take(KEPT_BYTES).collect() }
        }
        other => other,
    }
}
