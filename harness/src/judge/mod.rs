//! Holds what a case expects against what arrived. No I/O, and no clock.

mod compare;
mod held;
mod inbox;
mod reply;

pub use inbox::{Inbox, NEITHER_SERVED_NOR_REFUSED};

/// Where one check stands, given what has arrived so far.
#[derive(Debug, PartialEq)]
pub enum Judgement {
    /// With the value that met it, if it is about one.
    Met(Option<serde_json::Value>),
    /// An optional event did not come.
    Forgone,
    Waiting,
    Failed(String),
}

impl From<Result<(), String>> for Judgement {
    fn from(result: Result<(), String>) -> Self {
        result.map_or_else(Self::Failed, |()| Self::Met(None))
    }
}
