//! Bytes to requests, and replies to bytes. Nothing here does I/O.

pub mod canonical;
pub mod envelope;
pub mod error;
pub mod event_id;
pub mod form;
pub mod input;
pub mod json;
pub mod jsonl;
pub mod params;
pub mod request;
pub mod socket;
pub mod sse;
mod superjson;
pub mod value;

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
