//! Holds a trace against what a case expects, and against what holds for any tRPC traffic.
//! No I/O, and no clock.

pub mod app;
pub mod client;
mod compare;
pub mod deployment;
mod excerpt;
mod held;
mod inbox;
pub mod invariants;
mod reply;
mod symptom;
#[cfg(test)]
pub mod tests;
mod verdict;
pub mod violation;

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::Value;

use crate::limits::{ORDINARY_BATCH, ORDINARY_BODY_BYTES, ORDINARY_MESSAGE_BYTES, ORDINARY_TARGET_BYTES};
use crate::suite::conditions::Conditions;
use crate::suite::pattern::Pattern;
use crate::suite::plan::{Check, Expected, Framing, Plan};
use crate::suite::skip::{ProviderSkip, Skip};
use crate::trace::Record;
pub use compare::{compare, matches, type_of};
pub use excerpt::Excerpt;
use inbox::Inbox;
pub use symptom::{Symptom, protocol_keys};
pub use verdict::{Answer, Failure, Verdict};
use violation::Awaited;
pub use violation::Violation;

/// Where one check stands, given the trace so far.
#[derive(Debug, PartialEq)]
pub enum Judgement {
    /// With the value that met it, if it is about one.
    Met(Option<Value>),
    OptionalEventAbsent,
    Waiting,
    Failed(Violation),
}

impl From<Result<(), Violation>> for Judgement {
    fn from(result: Result<(), Violation>) -> Self {
        result.map_or_else(Self::Failed, |()| Self::Met(None))
    }
}

/// The judge of one case. It knows only the records of the trace that it has been given.
pub struct Judge<'a> {
    plan: &'a Plan,
    conditions: &'a Conditions,
    inboxes: BTreeMap<String, Inbox>,
}

impl<'a> Judge<'a> {
    pub fn new(plan: &'a Plan, conditions: &'a Conditions) -> Self {
        Self { plan, conditions, inboxes: BTreeMap::new() }
    }

    /// Takes the next record of the trace.
    pub fn take(&mut self, connection: &str, record: &Record) {
        let lanes = || self.plan.lanes(connection);
        let opened = match record {
            Record::Request(request) => Inbox::new(request.framing, Some(request), self.conditions, lanes()),
            Record::Handshake(_) => Inbox::new(Framing::Socket, None, self.conditions, lanes()),
            Record::Closed(_) => return drop(self.inboxes.remove(connection)),
            other => return self.inboxes.get_mut(connection).into_iter().for_each(|inbox| inbox.take(other)),
        };
        self.inboxes.insert(connection.into(), opened);
    }

    pub fn ignore(&mut self, connection: &str, pattern: &Pattern) -> Result<(), Violation> {
        self.inbox(connection).map(|inbox| inbox.ignore(pattern.clone()))
    }

    /// A repeat is judged event by event, with [`Self::claim`].
    pub fn check(&mut self, connection: &str, check: &Check) -> Judgement {
        let demands = &self.plan.demands;
        let may_be_429 = demands.asks_for_429 || demands.takes_any_answer;
        self.inbox(connection).map_or_else(Judgement::Failed, |inbox| match check {
            // A rate limit fits `4xx`, and would pass for the refusal that the case is about.
            Check::Status(statuses) if inbox.status() == Some(429) && !may_be_429 => {
                Judgement::Failed(Violation::Status { expected: statuses.0.clone(), actual: 429 })
            }
            _ => inbox.judge(check),
        })
    }

    /// Takes the next event of the expected lane, if it is the expected one.
    pub fn claim(&mut self, connection: &str, expected: &Expected, is_optional: bool) -> Judgement {
        self.inbox(connection).map_or_else(Judgement::Failed, |inbox| inbox.claim(expected, is_optional))
    }

    /// The violation of a check that is still waiting after this long.
    pub fn overdue(
        &mut self,
        connection: &str,
        check: &Check,
        event: Option<&Expected>,
        waited: Duration,
    ) -> Violation {
        self.inbox(connection).map_or_else(|closed| closed, |inbox| inbox.overdue(check, event, waited))
    }

    /// For a stage that may end early: whether this violation is such an end.
    pub fn accept_early_end(&mut self, connection: &str, violation: &Violation) -> bool {
        self.inboxes.get_mut(connection).is_some_and(|inbox| inbox.accept_early_end(violation))
    }

    /// Judges what is left when the case is done with a connection.
    pub fn finish(&mut self, connection: &str) -> Result<(), Violation> {
        self.inboxes.get_mut(connection).map_or(Ok(()), Inbox::finish)
    }

    /// Whether more of a plain body is still to come.
    pub fn is_mid_body(&self, connection: &str) -> bool {
        self.inboxes.get(connection).is_some_and(Inbox::is_mid_body)
    }

    /// The verdict on a case that met this violation in the stage at this place.
    pub fn verdict(&self, stage: usize, violation: Violation) -> Verdict {
        let (step, connection) = (self.plan.stages[stage].step, &self.plan.stages[stage].connection);
        let (answer, breach) = self.inboxes.get(connection).map(Inbox::examine).unwrap_or_default();
        let is_throttled = answer.status == Some(429)
            && answer.error_keys.iter().all(|key| key == "TOO_MANY_REQUESTS")
            && !self.plan.demands.asks_for_429;
        match violation {
            Violation::CannotBeBuilt(mistake) => Verdict::Skip(Skip::CannotBeBuilt(mistake)),
            _ if self.is_undeclared_limit(&answer) => Verdict::Skip(Skip::UndeclaredLimit),
            _ if is_throttled => Verdict::Skip(Skip::RateLimited),
            Violation::Timeout { awaited: Awaited::Refusal, .. } => {
                Verdict::Skip(Skip::Provider(ProviderSkip::SilentWithoutKey))
            }
            violation => Verdict::Fail(Box::new(Failure { step, stage, violation, breach, answer })),
        }
    }

    /// Whether the server turned down something unusually large, in one of the ways that servers do.
    fn is_undeclared_limit(&self, answer: &Answer) -> bool {
        const MESSAGE_TOO_BIG: u16 = 1009;
        let (demands, declared) = (&self.plan.demands, &self.conditions.declared);
        let is_large_batch = demands.largest_batch > ORDINARY_BATCH && declared.max_batch.is_none();
        let is_large = demands.largest_body > ORDINARY_BODY_BYTES && declared.max_body.is_none()
            || demands.largest_message > ORDINARY_MESSAGE_BYTES.min(declared.max_body.unwrap_or(usize::MAX))
            || demands.longest_target > ORDINARY_TARGET_BYTES;
        let is_refused_for_size = matches!(answer.status, Some(413 | 414 | 431))
            || answer.close_code == Some(MESSAGE_TOO_BIG)
            || answer.has_error("PAYLOAD_TOO_LARGE");
        let is_bad_request = matches!(answer.status, Some(400 | 101))
            && answer.is_one_error
            && answer.has_error("BAD_REQUEST");
        let is_limit_of_a_host = matches!(answer.status, Some(413 | 414 | 431))
            && answer.error_keys.is_empty()
            || answer.close_code == Some(MESSAGE_TOO_BIG);
        demands.takes_any_answer && is_limit_of_a_host
            || (is_large || is_large_batch) && is_refused_for_size
            || is_large_batch && is_bad_request
    }

    fn inbox(&mut self, connection: &str) -> Result<&mut Inbox, Violation> {
        self.inboxes.get_mut(connection).ok_or_else(|| Violation::UsedAfterClosing(connection.into()))
    }
}
