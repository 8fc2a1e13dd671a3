//! Bytes from a server to the values that the official client would see. No I/O.

pub mod envelope;
pub mod json;
pub mod jsonl;
mod lines;
pub mod manual;
pub mod schema;
pub mod sse;
pub mod superjson;
pub mod v10_stream;

use serde::{Deserialize, Serialize};
use serde_json::Value;

/// One thing that a stream or a socket delivers.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    Message(Value),
    Ping,
    Pong,
}

/// Turns the body of a streamed reply into events, however its bytes are split.
pub trait StreamDecoder: Send {
    /// Adds the events that these bytes complete. Those before a fault are kept.
    fn feed(&mut self, bytes: &[u8], events: &mut Vec<Event>) -> Result<(), String>;

    /// Says whether the stream may end here.
    fn finish(&mut self, events: &mut Vec<Event>) -> Result<(), String>;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Transformer {
    #[default]
    None,
    Superjson,
}

impl Transformer {
    pub fn decode(self, wire: Value) -> Result<Value, String> {
        match self {
            Self::None => Ok(wire),
            Self::Superjson => superjson::decode(wire),
        }
    }

    /// The wire form of this JSON text, which keeps its spelling unless it holds tagged values.
    pub fn encode(self, text: &str) -> Result<String, String> {
        let value = json::parse(text.as_bytes())?;
        if self == Self::None {
            return Ok(text.to_owned());
        }
        let wire = superjson::encode(&value);
        Ok(match wire.get("meta") {
            Some(_) => wire.to_string(),
            None => format!("{{\"json\":{text}}}"),
        })
    }
}
