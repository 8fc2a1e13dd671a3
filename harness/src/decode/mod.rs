//! Bytes from a server to the values that the official client would see. No I/O.

pub mod devalue;
pub mod envelope;
mod error;
pub mod json;
pub mod jsonl;
mod lines;
pub mod manual;
mod repeats;
pub mod schema;
pub mod sse;
pub mod superjson;
pub mod v10_stream;

use serde::{Deserialize, Serialize};
use serde_json::Value;

pub use error::{DecodeError, Decoded, Part};
pub use repeats::Repeats;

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
    fn feed(&mut self, bytes: &[u8], events: &mut Vec<Event>) -> Decoded<()>;

    /// Says whether the stream may end here.
    fn finish(&mut self, events: &mut Vec<Event>) -> Decoded<()>;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Transformer {
    #[default]
    None,
    Superjson,
    Devalue,
}

impl Transformer {
    pub const ALL: [Self; 3] = [Self::None, Self::Superjson, Self::Devalue];

    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Superjson => "superjson",
            Self::Devalue => "devalue",
        }
    }

    pub fn decode(self, wire: Value) -> Decoded<Value> {
        match self {
            Self::None => Ok(wire),
            Self::Superjson => superjson::decode(wire),
            Self::Devalue => devalue::decode(wire),
        }
    }

    /// For one of the values of a body, stream or socket, which share their `repeats`.
    pub fn decode_within(self, wire: Value, repeats: &mut Repeats) -> Decoded<Value> {
        match self {
            Self::None => Ok(wire),
            Self::Superjson => superjson::decode_within(wire, repeats),
            Self::Devalue => devalue::decode_within(wire, repeats),
        }
    }

    /// What `{{wrap}}TEXT{{/wrap}}` stands for. The text has no tagged values, and need not be JSON.
    pub fn wrap(self, text: &str) -> String {
        match self {
            Self::None => text.to_owned(),
            Self::Superjson => format!("{{\"json\":{text}}}"),
            Self::Devalue => devalue::wrap(text),
        }
    }

    /// The wire form of a value, which may hold tagged values.
    pub fn encode_value(self, value: &Value) -> Value {
        match self {
            Self::None => value.clone(),
            Self::Superjson => superjson::encode(value),
            Self::Devalue => devalue::encode(value),
        }
    }

    /// The wire form of this JSON text, which keeps its spelling unless it holds tagged values or is
    /// flattened for devalue.
    pub fn encode(self, text: &str) -> Decoded<String> {
        let value = json::parse(text.as_bytes())?;
        if self == Self::None {
            return Ok(text.to_owned());
        }
        let wire = self.encode_value(&value);
        let is_only_wrapped = self == Self::Superjson && wire.get("meta").is_none();
        Ok(if is_only_wrapped { self.wrap(text) } else { wire.to_string() })
    }
}
