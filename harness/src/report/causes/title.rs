//! One line that names a cause.

use super::clues::{self, Turn, event_name};
use super::count::WrongCount;
use super::gist;
use super::group::Member;
use super::traits::{Aspect, Traits};
use crate::decode::DecodeError;
use crate::judge::violation::{Awaited, Difference, Hint, Mismatch, Wanted};
use crate::judge::{Answer, Failure, Violation, protocol_keys};
use crate::report::Redactor;
use crate::report::words::place;
use crate::trace::TransportError;

const MAX_CHARS: usize = 110;
const MAX_QUOTED_CHARS: usize = 50;

/// `common` are the traits of all its cases.
pub fn of((example, failed): Member, common: &Traits, redactor: &Redactor) -> String {
    // Secrets go first, since one that has been cut short is no longer found.
    let cut = |text: &str, chars| cut(&redactor.apply(text), chars);
    let (failure, id) = (&failed.failure, redactor.apply(&example.case.id));
    if let Some(title) = failed.finding.as_ref().filter(|it| !it.is_empty()) {
        return redactor.apply(title);
    }
    if failure.violation.is_crash() {
        let headline = failed.output.as_deref().and_then(gist::headline);
        let subject = if example.case.id.starts_with("client/") { "driver" } else { "target" };
        return match headline {
            Some(line) => cut(&format!("The {subject} goes down with {line}"), MAX_CHARS),
            None => format!("The {subject} goes down ({id})."),
        };
    }
    let hint = if let Violation::Mismatch(mismatch) = &failure.violation { &mismatch.hint } else { &None };
    // Where the same words would fit many faults, the example's id tells them apart.
    let (text, is_general) = match (hint, failure.breach()) {
        (Some(Hint::ExtraWrapper(key)), _) => {
            (format!("a value is wrapped in `{key}` once too often."), false)
        }
        (Some(Hint::MissingWrapper(key)), _) => (format!("a value is not wrapped in `{key}`."), false),
        (_, Some(breach)) => return cut(&breach.to_string(), MAX_CHARS),
        _ => match WrongCount::of(failed) {
            Some(count) => (meaning(count).into(), true),
            None => symptom(failure, redactor),
        },
    };
    let text = cut(&format!("{}{text}", scope(common)), if is_general { MAX_CHARS - 20 } else { MAX_CHARS });
    let mut chars = text.chars();
    let text: String = chars.next().into_iter().flat_map(char::to_uppercase).chain(chars).collect();
    if is_general { format!("{text} ({id})") } else { text }
}

fn meaning(count: WrongCount) -> &'static str {
    match count {
        WrongCount::MutationRan => "a mutation runs that should not",
        WrongCount::MutationLost => "a mutation is lost",
        WrongCount::SubscriptionRuns => "a subscription runs that should not",
        WrongCount::SubscriptionStays => "a subscription is not cleaned up",
        WrongCount::SubscriptionLost => "a subscription that should be running is not",
    }
}

/// Also says whether the words would fit many faults.
fn symptom(failure: &Failure, redactor: &Redactor) -> (String, bool) {
    match (clues::turn(failure), &failure.violation) {
        (Some(Turn::Refused), _) => (refusal(&failure.answer, redactor), true),
        (Some(Turn::Accepted), violation) if clues::ends_without_error(violation) => {
            ("a subscription that fails ends as if it had succeeded.".into(), false)
        }
        (Some(Turn::Accepted), Violation::Status { expected, .. }) => {
            (format!("a request that should get {} is accepted", expected.join(" or ")), true)
        }
        (Some(Turn::Accepted), _) => ("a call that should fail succeeds".into(), true),
        (None, Violation::Mismatch(mismatch)) => (difference(mismatch, redactor), true),
        (None, Violation::NeverMet { last, .. }) => (last.to_string(), true),
        (None, Violation::Timeout { awaited: Awaited::Event(missing), .. }) => {
            (format!("{} does not come", expected_event(&missing.expected.value)), true)
        }
        (None, Violation::EndedEarly { end, missing }) => {
            (format!("{end} before {}", expected_event(&missing.expected.value)), true)
        }
        (None, Violation::Golden(_)) => ("the exchange differs from the golden one".into(), true),
        (None, Violation::Undecodable(error)) => match error.innermost() {
            DecodeError::NotJson { sample, .. } if sample.is_empty() => ("a reply is empty".into(), true),
            DecodeError::NotJson { sample, .. } => (format!("a reply is not JSON: {sample}"), true),
            _ => (error.to_string(), false),
        },
        (None, Violation::Transport(TransportError::Broken(_))) => ("the connection breaks".into(), true),
        (None, header @ Violation::Header { .. }) => (header.to_string(), false),
        (None, other) => (other.to_string(), true),
    }
}

fn scope(common: &Traits) -> &'static str {
    let scopes = [
        ("socket", "on a socket, "),
        ("sse", "over SSE, "),
        ("jsonl", "in a streamed batch, "),
        ("batch", "in a batch, "),
    ];
    let mut held =
        scopes.into_iter().filter(|(name, _)| common.contains(&(Aspect::Transport, (*name).into())));
    held.next().filter(|_| held.next().is_none()).map_or("", |(_, words)| words)
}

fn refusal(answer: &Answer, redactor: &Redactor) -> String {
    let keys = answer.error_keys.iter().map(String::as_str).collect::<Vec<_>>().join(" and ");
    match (&answer.error_message, answer.status) {
        (Some(message), _) => {
            format!("a call is answered with {keys} \"{}\"", cut(&redactor.apply(message), MAX_QUOTED_CHARS))
        }
        (None, Some(status)) if answer.foreign_body.is_some() => {
            format!("a request gets a {status} that is no tRPC error")
        }
        _ => "a call is refused".into(),
    }
}

fn difference(mismatch: &Mismatch, redactor: &Redactor) -> String {
    let (expected, actual) = match (&mismatch.hint, &mismatch.difference) {
        (Some(Hint::Reordered), _) => return "the items of a list are in the wrong order".into(),
        (_, Difference::Value { expected, actual }) => (expected, actual),
        _ => return mismatch.to_string(),
    };
    let subject = match (mismatch.root, &protocol_keys(mismatch).join(".")[..]) {
        ("body" | "event", "output") => "an output".into(),
        ("body" | "event", keys) if !keys.is_empty() => format!("`{keys}`"),
        _ => format!("the {}", place(mismatch)),
    };
    let quote = |text: &str| cut(&redactor.apply(text), MAX_QUOTED_CHARS / 2);
    match (actual.as_ref().map(|it| quote(&it.text)), quote(&expected.to_string())) {
        (None, _) => format!("{subject} is missing"),
        (Some(actual), _) if *expected == Wanted::Nothing => {
            format!("{subject} is {actual}, but should be absent")
        }
        (Some(actual), expected) if actual == expected => format!("{subject} is changed"),
        (Some(actual), expected) => format!("{subject} is {actual}, not {expected}"),
    }
}

fn expected_event(pattern: &serde_json::Value) -> String {
    match event_name(pattern) {
        "error" => "an error".into(),
        "data" => "a value".into(),
        "stopped" => "the end of a subscription".into(),
        "object" => "an answer".into(),
        name => format!("`{name}`"),
    }
}

fn cut(text: &str, chars: usize) -> String {
    let line = text.lines().next().unwrap_or_default();
    line.char_indices().nth(chars).map_or_else(|| line.into(), |(end, _)| format!("{}…", &line[..end]))
}
