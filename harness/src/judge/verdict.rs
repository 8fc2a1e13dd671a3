//! What the judge concludes about one case.

use std::collections::BTreeSet;

use super::Violation;
use super::invariants::Breach;
use crate::suite::skip::Skip;

#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    Pass,
    Fail(Box<Failure>),
    Skip(Skip),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    /// The step of the case, counted from 1; 0 for the case as a whole.
    pub step: usize,
    /// The place of the stage in the plan.
    pub stage: usize,
    pub violation: Violation,
    /// The first invariant that the same connection broke. It tells which rule is really broken.
    pub breach: Option<Breach>,
    pub answer: Answer,
}

/// What the connection on which a case failed had delivered, in brief.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Answer {
    pub status: Option<u16>,
    pub close_code: Option<u16>,
    /// Of the errors that no check has claimed.
    pub error_keys: BTreeSet<String>,
    /// The message of the first of them.
    pub error_message: Option<String>,
    /// The body, or the first unclaimed event, is an error.
    pub is_one_error: bool,
    /// The start of a whole body that is no tRPC reply.
    pub foreign_body: Option<String>,
    /// The `x-powered-by` or `server` header.
    pub software: Option<String>,
}

impl Answer {
    pub fn has_error(&self, key: &str) -> bool {
        self.error_keys.contains(key)
    }
}

impl Verdict {
    /// A failure that belongs to no stage of a plan.
    pub fn failed(step: usize, violation: Violation) -> Self {
        Self::Fail(Box::new(Failure {
            step,
            stage: usize::MAX,
            violation,
            breach: None,
            answer: Answer::default(),
        }))
    }

    pub fn failure(&self) -> Option<&Failure> {
        match self {
            Self::Fail(failure) => Some(failure),
            Self::Pass | Self::Skip(_) => None,
        }
    }
}

impl Failure {
    /// The invariant that is broken, whether the case looked for it or not.
    pub fn breach(&self) -> Option<&Breach> {
        match &self.violation {
            Violation::Invariant(breach) => Some(breach),
            _ => self.breach.as_ref(),
        }
    }

    /// Whether a busy server, or a gateway that lost it for a moment, would also fail in this way.
    pub fn may_be_load(&self) -> bool {
        let is_from_gateway =
            matches!(self.answer.status, Some(502..=504)) && self.answer.foreign_body.is_some();
        self.violation.is_timeout() || is_from_gateway
    }
}
