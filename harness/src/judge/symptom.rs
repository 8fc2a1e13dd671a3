//! A violation without its values: what went wrong, and where in the protocol.

use std::mem::{Discriminant, discriminant};

use super::Violation;
use super::violation::{Awaited, Mismatch, PathStep};
use crate::decode::DecodeError;
use crate::trace::TransportError;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Symptom {
    Status,
    Header(String),
    /// With the keys of the protocol that lead to the difference. Indices and an app's own keys are left out.
    Value(Vec<String>),
    Undecodable(Discriminant<DecodeError>),
    Transport(Discriminant<TransportError>),
    Timeout(Discriminant<Awaited>),
    Other(Discriminant<Violation>),
}

impl Symptom {
    pub fn of(violation: &Violation) -> Self {
        match violation {
            Violation::Status { .. } | Violation::StatusOfBody { .. } | Violation::NoStream { .. } => {
                Self::Status
            }
            Violation::Header { name, .. } => Self::Header(name.clone()),
            Violation::Mismatch(mismatch) => Self::Value(protocol_keys(mismatch)),
            Violation::Undecodable(error) => Self::Undecodable(discriminant(error.innermost())),
            Violation::Transport(error) => Self::Transport(discriminant(error)),
            Violation::Timeout { awaited, .. } => Self::Timeout(discriminant(awaited)),
            other => Self::Other(discriminant(other)),
        }
    }
}

/// Each transport has its own names for an output and an error, which are given here as one.
pub fn protocol_keys(mismatch: &Mismatch) -> Vec<String> {
    let keys: Vec<&str> = mismatch
        .path
        .iter()
        .filter_map(|step| if let PathStep::Key(key) = step { Some(&**key) } else { None })
        .collect();
    let keys = match keys[..] {
        ["result", "data", ..] | ["data" | "yield" | "resolved" | "value", ..] => vec!["output"],
        ["error" | "throw", ref rest @ ..] => [&["error"], &rest[..rest.len().min(2)]].concat(),
        ref others => others[..others.len().min(2)].to_vec(),
    };
    keys.into_iter().map(String::from).collect()
}
