//! Bytes to requests, and replies to bytes. Nothing here does I/O.

pub mod canonical;
mod devalue;
pub mod envelope;
pub mod error;
pub mod event_id;
pub mod form;
pub mod input;
pub mod json;
pub mod jsonl;
pub mod params;
pub mod query;
pub mod request;
pub mod socket;
pub mod sse;
mod superjson;
mod transformer;
pub mod value;
mod word;

pub use self::transformer::Transformer;

/// The typed arrays that both superjson and devalue know.
const TYPED_ARRAYS: [&str; 11] = [
    "Int8Array",
    "Uint8Array",
    "Uint8ClampedArray",
    "Int16Array",
    "Uint16Array",
    "Int32Array",
    "Uint32Array",
    "Float32Array",
    "Float64Array",
    "BigInt64Array",
    "BigUint64Array",
];

/// The three types of procedure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Query,
    Mutation,
    Subscription,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Query => "query",
            Self::Mutation => "mutation",
            Self::Subscription => "subscription",
        }
    }
}
