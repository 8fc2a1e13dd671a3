//! One line that names a cause.

use super::clues::{self, Turn, event_name};
use super::gist;
use super::group::Member;
use super::traits::{Aspect, Traits};
use crate::judge::violation::{Awaited, Difference, Hint, Mismatch};
use crate::judge::{Answer, Violation, protocol_keys};
use crate::report::Redactor;
use crate::report::words::place;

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
    if let Some(breach) = failure.breach() {
        return cut(&breach.to_string(), MAX_CHARS);
    }
    // Where the same words would fit many faults, the example's id tells them apart.
    let (text, is_general) = match (clues::turn(failure), &failure.violation) {
        (Some(Turn::Refused), _) => (refusal(&failure.answer, redactor), true),
        (Some(Turn::Accepted), _) => ("what should be refused is accepted".into(), true),
        (None, Violation::Mismatch(mismatch)) => difference(mismatch, redactor),
        (None, Violation::NeverMet { last, .. }) => (last.to_string(), true),
        (None, Violation::Timeout { awaited: Awaited::Event(missing), .. }) => {
            (format!("{} does not come", expected_event(&missing.expected.value)), true)
        }
        (None, Violation::EndedEarly { end, missing }) => {
            (format!("{end} before {}", expected_event(&missing.expected.value)), true)
        }
        (None, Violation::Golden(_)) => ("the exchange differs from the golden one".into(), true),
        (None, other @ (Violation::Header { .. } | Violation::Undecodable(_))) => (other.to_string(), false),
        (None, other) => (other.to_string(), true),
    };
    let text = cut(&format!("{}{text}", scope(common)), if is_general { MAX_CHARS - 20 } else { MAX_CHARS });
    let mut chars = text.chars();
    let text: String = chars.next().into_iter().flat_map(char::to_uppercase).chain(chars).collect();
    if is_general { format!("{text} ({id})") } else { text }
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
            format!("the answer is {keys} \"{}\"", cut(&redactor.apply(message), MAX_QUOTED_CHARS))
        }
        (None, Some(status)) if answer.foreign_body.is_some() => {
            format!("the answer is a {status} that is no tRPC error")
        }
        _ => "a call is refused".into(),
    }
}

fn difference(mismatch: &Mismatch, redactor: &Redactor) -> (String, bool) {
    let keys = protocol_keys(mismatch).join(".");
    match (&mismatch.hint, &mismatch.difference) {
        (Some(Hint::ExtraWrapper(key)), _) => {
            (format!("a value is wrapped in `{key}` once too often."), false)
        }
        (Some(Hint::MissingWrapper(key)), _) => (format!("a value is not wrapped in `{key}`."), false),
        (Some(Hint::Reordered), _) => ("the items of a list are in the wrong order".into(), true),
        (_, Difference::Value { expected, actual }) => {
            let is_output = keys == "output";
            let subject = match mismatch.root {
                "body" | "event" if is_output => "an output".into(),
                "body" | "event" if !keys.is_empty() => format!("`{keys}`"),
                _ => format!("the {}", place(mismatch)),
            };
            let [expected, actual] = [Some(expected.to_string()), actual.as_ref().map(|it| it.text.clone())]
                .map(|it| it.map(|it| cut(&redactor.apply(&it), MAX_QUOTED_CHARS / 2)));
            let verb = if is_output { "has" } else { "is" };
            match (actual, expected.unwrap_or_default()) {
                (None, _) if is_output => ("an output, or a part of it, is missing".into(), true),
                (None, _) => (format!("{subject} is missing"), true),
                (Some(actual), expected) if actual == expected => (format!("{subject} is changed"), true),
                (Some(actual), expected) => {
                    (format!("{subject} {verb} {actual} in place of {expected}"), true)
                }
            }
        }
        _ => (mismatch.to_string(), true),
    }
}

fn expected_event(pattern: &serde_json::Value) -> String {
    match event_name(pattern) {
        "error" | "serialized-error" => "an error".into(),
        "data" | "message" => "a value".into(),
        "object" => "an answer".into(),
        name => format!("`{name}`"),
    }
}

fn cut(text: &str, chars: usize) -> String {
    let line = text.lines().next().unwrap_or_default();
    line.char_indices().nth(chars).map_or_else(|| line.into(), |(end, _)| format!("{}…", &line[..end]))
}
