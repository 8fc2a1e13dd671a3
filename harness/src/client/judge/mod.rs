//! Judges what a client sends and what it reports. No I/O, and no clock.

mod calls;
mod reports;
mod requests;
#[cfg(test)]
mod tests;

use serde_json::Value;

pub use calls::SentCalls;
pub use reports::{Expected, Reports};
pub use requests::{Form, Message, Request, SentCall, Setup};

use super::values::{normalised, pattern};
use crate::decode::superjson::undefined;
use crate::judge::client::Fault;
use crate::judge::violation::{Difference, Mismatch, Wanted};
use crate::judge::{Violation, compare};

pub type Judged<T = ()> = Result<T, Violation>;

impl From<Fault> for Violation {
    fn from(fault: Fault) -> Self {
        Self::Client(fault)
    }
}

/// Compares two values by meaning. Either may be absent.
fn same(root: &'static str, expected: Option<&Value>, actual: Option<&Value>) -> Judged {
    let compared = compare(root, &pattern(expected), &actual.map_or_else(undefined, normalised));
    match (expected, actual) {
        (Some(expected), None) if compared.is_err() => {
            let difference = Difference::Value { expected: Wanted::Pattern(expected.into()), actual: None };
            Err(Box::new(Mismatch { root, path: Vec::new(), difference, hint: None }).into())
        }
        _ => Ok(compared?),
    }
}

fn demand(holds: bool, fault: Fault) -> Judged {
    if holds { Ok(()) } else { Err(fault.into()) }
}
