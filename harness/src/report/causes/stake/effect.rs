//! What a failure changes for a program that calls the server through the official client.
//!
//! The client reads the body and not the status, takes one envelope for the answer to a whole batch, and
//! passes over socket messages that no call waits for. Where the evidence is unclear, the effect is none.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::decode::{DecodeError, json};
use crate::judge::invariants::Breach;
use crate::judge::violation::{Awaited, Difference, Mismatch, PathStep, Wanted};
use crate::judge::{Answer, Excerpt, Failure, Violation};
use crate::suite::plan::{Action, Check, Framing, Outgoing, Plan};
use crate::trace::TransportError;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    None,
    /// A value is wrong, is missing, or comes in place of an error.
    OtherResult,
    /// An error has another key or message, or comes in place of a value.
    OtherError,
    /// The call hangs, or fails with an error of the client's own.
    NoAnswer,
}

impl Effect {
    pub fn of(plan: &Plan, failure: &Failure) -> Self {
        match failure.breach {
            // The client keeps its calls under the text of their ids.
            Some(Breach::RetypedId { .. }) => Self::None,
            _ => Exchange::read(plan, failure).effect(&failure.violation),
        }
    }
}

/// Whether a socket message or an SSE event carries a procedure's value.
pub fn holds_output(event: &Value) -> bool {
    event["result"]["type"] == "data" || event["event"] == "message"
}

/// The connection on which a case failed, up to the stage of the failure.
struct Exchange<'a> {
    answer: &'a Answer,
    framing: Framing,
    calls: usize,
    /// What the failed stage expects.
    error_keys: BTreeSet<String>,
    expects_error: bool,
    expects_result: bool,
    has_unsubscribed: bool,
}

impl<'a> Exchange<'a> {
    fn read(plan: &Plan, failure: &'a Failure) -> Self {
        let mut exchange = Self {
            answer: &failure.answer,
            framing: Framing::Socket,
            calls: 0,
            error_keys: BTreeSet::new(),
            expects_error: false,
            expects_result: false,
            has_unsubscribed: false,
        };
        let Some(failed) = plan.stages.get(failure.stage) else { return exchange };
        for stage in plan.stages[..=failure.stage].iter().filter(|it| it.connection == failed.connection) {
            exchange.calls += stage.calls.len();
            for action in &stage.actions {
                match action {
                    Action::Request(request) => exchange.framing = request.framing,
                    Action::Send(Outgoing::Text(text)) => exchange.has_unsubscribed |= is_stop(text),
                    _ => {}
                }
            }
        }
        for action in &failed.actions {
            match action {
                Action::Check(Check::Body(Some(pattern))) => exchange.expect(&pattern.to_json()),
                Action::Check(Check::Event(expected)) => exchange.expect(&expected.pattern.to_json()),
                _ => {}
            }
        }
        exchange
    }

    /// Takes a pattern as a case would write it.
    fn expect(&mut self, pattern: &Value) {
        let is_wanted = |key: &str| pattern.get(key).is_some_and(|it| it != "<absent>");
        self.expects_result |= is_wanted("result");
        self.expects_error |= is_wanted("error") || is_wanted("throw");
        self.error_keys.extend(pattern["data"]["code"].as_str().map(String::from));
        let lists = [pattern, &pattern["<all of>"], &pattern["<one of>"]].map(Value::as_array);
        let errors = ["error", "throw"].map(|key| pattern.get(key));
        lists
            .into_iter()
            .flatten()
            .flatten()
            .chain(errors.into_iter().flatten())
            .for_each(|it| self.expect(it));
    }

    fn effect(&self, violation: &Violation) -> Effect {
        match violation {
            Violation::NeverMet { last, .. } => self.effect(last),
            Violation::Status { expected, actual } => self.of_status(expected, *actual),
            Violation::NoStream { status } => self.of_status(&["200".into()], *status),
            Violation::Mismatch(mismatch) => self.of_mismatch(mismatch),
            Violation::EndedEarly { missing, .. }
            | Violation::Timeout { awaited: Awaited::Event(missing), .. } => {
                no_answer_if(self.is_awaited(&missing.expected.value))
            }
            Violation::Timeout { awaited, .. } => {
                no_answer_if(matches!(awaited, Awaited::Connection | Awaited::Reply | Awaited::EndOfBody))
            }
            Violation::Undecodable(error) => no_answer_if(!is_own_limit(error.innermost())),
            Violation::Transport(error) => no_answer_if(!matches!(
                error,
                TransportError::TooMuch { .. } | TransportError::OutOfPorts { .. }
            )),
            Violation::Invariant(Breach::BatchLength { calls, answers }) => no_answer_if(answers < calls),
            Violation::Invariant(Breach::NoEnvelope(_) | Breach::MalformedError(_))
            | Violation::NoSocket { .. }
            | Violation::NoEventStream { .. }
            | Violation::BinaryMessage
            | Violation::MessageRefused(_) => Effect::NoAnswer,
            // The client does not look inside a list of replies.
            Violation::UnexpectedId(message) => no_answer_if(message.value.is_array()),
            _ => Effect::None,
        }
    }

    /// The status is judged first, so the errors in the body tell whether more is wrong.
    fn of_status(&self, expected: &[String], actual: u16) -> Effect {
        let is_success = |status: &String| status.starts_with('2');
        let (may_succeed, may_fail) = (expected.iter().any(is_success), !expected.iter().all(is_success));
        let has_error = self.answer.is_one_error || !self.answer.error_keys.is_empty();
        match self.framing {
            Framing::Socket => no_answer_if(actual != 101),
            Framing::Sse => no_answer_if(actual != 200),
            _ if self.answer.foreign_body.is_some() => Effect::NoAnswer,
            Framing::Jsonl | Framing::V10Stream if actual < 300 => Effect::None,
            Framing::Jsonl | Framing::V10Stream if !self.answer.is_one_error => Effect::NoAnswer,
            _ if !has_error && actual < 300 && (self.expects_error || !may_succeed) => Effect::OtherResult,
            _ if has_error && !self.expects_error && !may_fail && expected != ["207"] => Effect::OtherError,
            _ if self.answer.is_one_error && self.expects_result => Effect::OtherError,
            _ => self.of_error_keys(),
        }
    }

    fn of_error_keys(&self) -> Effect {
        let is_other = !self.error_keys.is_empty() && !self.answer.error_keys.is_subset(&self.error_keys);
        if is_other { Effect::OtherError } else { Effect::None }
    }

    fn of_mismatch(&self, mismatch: &Mismatch) -> Effect {
        let keys = mismatch.path.iter().filter_map(|step| match step {
            PathStep::Key(key) => Some(key.as_str()),
            PathStep::Index(_) => None,
        });
        let (wanted, actual) = match &mismatch.difference {
            Difference::Value { expected, actual } => (Some(expected), actual.as_ref().map(|it| &*it.value)),
            _ => (None, None),
        };
        let is_spare = wanted == Some(&Wanted::Nothing);
        let wants =
            |word: &str| matches!(wanted, Some(Wanted::Pattern(Excerpt { value, .. })) if **value == word);
        let is = |word: &str| actual.is_some_and(|it| it == word);
        let has_error = !self.answer.error_keys.is_empty();
        match keys.collect::<Vec<_>>()[..] {
            [] => self.of_whole_reply(&mismatch.difference),
            ["error" | "throw"] if is_spare => {
                if has_error {
                    Effect::OtherError
                } else {
                    Effect::NoAnswer
                }
            }
            ["error" | "throw"] if actual.is_none() && !has_error => self.of_missing_error(),
            ["error" | "throw", "code"] if actual.is_some_and(Value::is_number) => self.of_error_keys(),
            ["error" | "throw", "data", key, ..] if key != "code" => Effect::None,
            ["error" | "throw", ..] => Effect::OtherError,
            // Beside an error, the client does not read it.
            ["result"] if is_spare && has_error => Effect::None,
            ["result"] if has_error => Effect::OtherError,
            ["result"] if !is_spare => Effect::NoAnswer,
            ["result", "type"] if actual.is_none() || wants("started") && is("data") || is("started") => {
                Effect::None
            }
            ["result", "type"] if wants("stopped") && self.has_unsubscribed => Effect::None,
            ["result", "id"] if is_spare => Effect::None,
            ["event"] if wants("connected") || is("connected") => Effect::None,
            ["event"] if has_error => Effect::OtherError,
            ["jsonrpc", ..] => Effect::None,
            ["id"] if self.framing != Framing::Sse => Effect::None,
            _ => Effect::OtherResult,
        }
    }

    /// An error that lacks its wrapper looks like no answer at all.
    fn of_missing_error(&self) -> Effect {
        if self.answer.foreign_body.is_some() { Effect::NoAnswer } else { Effect::OtherResult }
    }

    fn of_whole_reply(&self, difference: &Difference) -> Effect {
        match difference {
            Difference::Length { expected, actual } => no_answer_if(actual < expected),
            Difference::Value { expected: Wanted::Pattern(expected), actual: Some(actual) } => {
                let is_one_for_all = expected.value.is_array() && self.answer.foreign_body.is_none();
                match (is_one_for_all, self.answer.is_one_error) {
                    (true, true) if self.expects_result => Effect::OtherError,
                    (true, true) => self.of_error_keys(),
                    (true, false) if self.calls > 1 => Effect::OtherResult,
                    (true, false) => Effect::None,
                    (false, _) => no_answer_if(actual.value.is_array() || self.answer.foreign_body.is_some()),
                }
            }
            _ => Effect::None,
        }
    }

    /// Whether the client waits for an event that fits this pattern.
    fn is_awaited(&self, pattern: &Value) -> bool {
        let is_over = self.has_unsubscribed || self.expects_error;
        !(pattern == "PING"
            || pattern["event"] == "ping"
            || pattern["result"]["type"] == "stopped" && is_over)
    }
}

fn no_answer_if(is_lost: bool) -> Effect {
    if is_lost { Effect::NoAnswer } else { Effect::None }
}

/// The client may read what the harness declines to.
fn is_own_limit(error: &DecodeError) -> bool {
    use DecodeError::{NestedTooDeep, TooManyRepeats, TooManyValues, ValueTooDeep};
    matches!(error, TooManyValues | TooManyRepeats | ValueTooDeep | NestedTooDeep(_))
}

fn is_stop(text: &str) -> bool {
    let message = json::parse(text.as_bytes()).unwrap_or_default();
    let requests = message.as_array().map_or(std::slice::from_ref(&message), Vec::as_slice);
    requests.iter().any(|request| request["method"] == "subscription.stop")
}
