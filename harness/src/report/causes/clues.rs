//! What two failures can have in common. One fault looks different on each transport, so a violation is
//! first put in terms that they share: a call was refused, an event was missing, a member was wrong.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::discriminant;

use serde_json::Value;

use super::count::WrongCount;
use super::gist;
use super::group::Member;
use super::traits::Aspect;
use crate::decode::DecodeError;
use crate::judge::invariants::Breach;
use crate::judge::violation::{Awaited, Difference, Hint, Mismatch, Missing, Wanted};
use crate::judge::{Answer, Excerpt, Failure, Violation, protocol_keys, type_of};
use crate::suite::codes;

/// Shorter values, such as `0` and `null`, turn up by chance.
const TELLING_LENGTH: usize = 9;

/// How much it says that two failures share a clue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Weight {
    /// Many faults show so.
    Weak,
    /// One fault, unless the cases are far apart.
    Fair,
    /// One fault, wherever the cases are.
    Certain,
}

pub type Clues = BTreeSet<(Weight, u64)>;

/// Whether a call went the other way than it should, on any transport.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Turn {
    /// It got an error in place of a result or of another error.
    Refused,
    Accepted,
}

pub fn turn(Failure { violation, answer, .. }: &Failure) -> Option<Turn> {
    let has_error = !answer.error_keys.is_empty();
    match violation {
        Violation::Status { actual: 400.., .. } | Violation::NoStream { status: 400.. } => {
            (has_error || answer.foreign_body.is_some()).then_some(Turn::Refused)
        }
        Violation::Status { expected, actual: ..300 } => {
            expected.iter().all(|it| it.starts_with(['4', '5'])).then_some(Turn::Accepted)
        }
        Violation::MessageRefused(_) => Some(Turn::Refused),
        Violation::Served(_) => Some(Turn::Accepted),
        // The error is that of another call.
        Violation::Mismatch(mismatch) if mismatch.hint == Some(Hint::Reordered) => None,
        Violation::Mismatch(mismatch) => {
            let Difference::Value { expected, actual: Some(actual) } = &mismatch.difference else {
                return None;
            };
            let is_error_event = |name: &Excerpt| *name.value == "serialized-error";
            match (&protocol_keys(mismatch).join(".")[..], expected) {
                ("error", Wanted::Nothing) => Some(Turn::Refused),
                ("result", Wanted::Nothing) => Some(Turn::Accepted),
                ("event", _) if is_error_event(actual) => Some(Turn::Refused),
                ("event", Wanted::Pattern(name)) if is_error_event(name) => Some(Turn::Accepted),
                ("" | "error", _) if answer.is_one_error && has_error => Some(Turn::Refused),
                _ => None,
            }
        }
        _ => None,
    }
}

pub fn of(member @ (_, failed): Member) -> Clues {
    let mut found = Collector(Clues::new());
    let failure = &failed.failure;
    match (failure.breach(), turn(failure)) {
        _ if failure.violation.is_crash() => found.add_crash(member),
        (Some(breach), _) => found.add_breach(breach),
        (None, Some(Turn::Refused)) => found.add_refusal(&failure.answer),
        (None, Some(Turn::Accepted)) => found.add_acceptance(&failure.violation),
        (None, None) => found.add_violation(&failure.violation, &failure.answer),
    }
    if let Some(WrongCount::MutationRan | WrongCount::SubscriptionRuns) = WrongCount::of(failed) {
        found.add(Weight::Weak, "accepted");
    }
    found.0
}

struct Collector(Clues);

impl Collector {
    fn add(&mut self, weight: Weight, clue: impl Hash) {
        let mut hasher = DefaultHasher::new();
        clue.hash(&mut hasher);
        self.0.insert((weight, hasher.finish()));
    }

    fn add_crash(&mut self, (evidence, failed): Member) {
        let has_socket = evidence.traits.contains(&(Aspect::Transport, "socket".into()));
        match failed.output.as_deref().and_then(gist::of_crash) {
            Some(gist) => self.add(Weight::Certain, ("crash", gist)),
            // All silent crashes look alike, so only the cases themselves can join them.
            None => {
                self.add(Weight::Fair, ("silent crash", has_socket));
                self.add(Weight::Weak, "silent crash");
            }
        }
    }

    fn add_breach(&mut self, breach: &Breach) {
        let kind = discriminant(breach);
        match breach {
            Breach::WrongStatus { expected, actual, of } => {
                self.add(Weight::Certain, (kind, actual, discriminant(of)));
                self.add(Weight::Fair, (kind, "actual", actual));
                self.add(Weight::Fair, (kind, "expected", expected));
                self.add(Weight::Weak, kind);
            }
            Breach::WrongNumber { key, actual, .. } | Breach::WrongHttpStatus { key, actual, .. } => {
                self.add(Weight::Certain, (kind, key));
                self.add(Weight::Certain, (kind, &actual.text));
                self.add(Weight::Fair, kind);
            }
            Breach::RetypedId { answered, .. } => {
                self.add(Weight::Certain, kind);
                self.add_unexpected_id(&answered.value);
            }
            Breach::AfterFinalAnswer { message, .. } => {
                self.add(Weight::Certain, kind);
                self.add_unexpected_id(&message.value["id"]);
                self.add(Weight::Fair, ("stray", event_name(&message.value)));
            }
            _ => self.add(Weight::Certain, kind),
        }
    }

    /// Most cases number their calls, so any other type of id stands out.
    fn add_unexpected_id(&mut self, id: &Value) {
        self.add(if id.is_number() { Weight::Weak } else { Weight::Fair }, ("unexpected id", type_of(id)));
    }

    fn add_refusal(&mut self, answer: &Answer) {
        if answer.error_keys.iter().any(|key| codes::find(key).is_err()) {
            return self.add(Weight::Certain, "unknown error key");
        }
        let text = answer.error_message.as_ref().or(answer.foreign_body.as_ref());
        self.add(Weight::Fair, ("refused", &answer.error_keys, text.map(|it| gist::of(it))));
        self.add(Weight::Weak, "refused");
        // A page of the framework's own comes from one place, whatever was sent to it.
        if let Some(page) = answer.foreign_body.as_ref().filter(|page| !page.is_empty()) {
            self.add(Weight::Certain, ("page", answer.status, gist::of(page)));
        }
    }

    fn add_acceptance(&mut self, violation: &Violation) {
        self.add(Weight::Weak, "accepted");
        if ends_without_error(violation) {
            self.add(Weight::Certain, "no error at the end");
        }
    }

    fn add_violation(&mut self, violation: &Violation, answer: &Answer) {
        let kind = discriminant(violation);
        match violation {
            Violation::NeverMet { last, .. } => self.add_violation(last, answer),
            Violation::Status { actual, .. }
            | Violation::StatusOfBody { actual, .. }
            | Violation::NoStream { status: actual } => {
                self.add(Weight::Fair, ("status", actual));
                self.add(Weight::Weak, "status");
            }
            Violation::Header { name, actual, .. } => {
                self.add(Weight::Certain, (kind, name, actual));
                self.add(Weight::Fair, (kind, name));
            }
            Violation::Mismatch(mismatch) => self.add_mismatch(mismatch, answer),
            Violation::Undecodable(error) => match error.innermost() {
                DecodeError::NotJson { cause, .. } => {
                    self.add(Weight::Fair, (kind, gist::of(cause)));
                    self.add(Weight::Weak, kind);
                }
                other => self.add(Weight::Certain, (kind, discriminant(other))),
            },
            Violation::Transport(error) => {
                self.add(Weight::Fair, (kind, discriminant(error)));
                self.add(Weight::Weak, kind);
            }
            Violation::UnexpectedId(event) | Violation::UnexpectedEvent(event) => {
                event.value.get("id").into_iter().for_each(|id| self.add_unexpected_id(id));
                self.add(Weight::Certain, ("stray", &event.text));
                self.add(Weight::Fair, ("stray", event_name(&event.value)));
                self.add(Weight::Weak, "stray");
            }
            Violation::EndedEarly { end, missing } => {
                self.add(Weight::Fair, (kind, discriminant(end), answer.close_code));
                self.add_missing(missing);
            }
            Violation::Timeout { awaited, may_be_buffered, .. } => {
                match awaited {
                    Awaited::Event(missing) => self.add_missing(missing),
                    other => self.add(Weight::Fair, (kind, discriminant(other))),
                }
                self.add(if *may_be_buffered { Weight::Fair } else { Weight::Weak }, (kind, may_be_buffered));
                self.add(Weight::Weak, kind);
            }
            Violation::Client(fault) => {
                self.add(Weight::Fair, fault.kind());
                self.add(Weight::Weak, kind);
            }
            Violation::Golden(_) | Violation::App(_) => self.add(Weight::Weak, kind),
            _ => self.add(Weight::Certain, kind),
        }
    }

    fn add_missing(&mut self, missing: &Missing) {
        self.add(Weight::Fair, ("missing", event_name(&missing.expected.value)));
        self.add(Weight::Weak, "missing");
    }

    /// A fault in handling text spoils the same kind of character, wherever the text stands.
    fn add_changed_text(&mut self, expected: &str, actual: &str) {
        let actual = actual.chars().map(Some).chain([None]);
        match expected.chars().zip(actual).find(|&(expected, actual)| Some(expected) != actual) {
            Some((char, _)) if !char.is_ascii() => self.add(Weight::Fair, "changed beyond ASCII"),
            Some((char, _)) if !char.is_ascii_lowercase() && !char.is_ascii_digit() => {
                self.add(Weight::Fair, ("changed at", char))
            }
            // Texts that differ so are most likely two of a case's values, mixed up.
            _ => {}
        }
    }

    fn add_mismatch(&mut self, mismatch: &Mismatch, answer: &Answer) {
        let place = match mismatch.root {
            "body" | "event" | "error" => protocol_keys(mismatch).join("."),
            // What a client sent or reported: all keys in it are an app's own.
            root => root.into(),
        };
        let (place, is_data) = (&*place, place == "output" || place == mismatch.root);
        if let Some(hint @ (Hint::ExtraWrapper(key) | Hint::MissingWrapper(key))) = &mismatch.hint {
            return self.add(Weight::Certain, (discriminant(hint), key));
        }
        if mismatch.hint == Some(Hint::Reordered) {
            return self.add(Weight::Certain, ("reordered", mismatch.root));
        }
        let (expected, actual) = match &mismatch.difference {
            Difference::Value { expected: Wanted::Pattern(expected), actual } => (Some(expected), actual),
            Difference::Value { actual, .. } => (None, actual),
            Difference::NoErrorKey(_) if !answer.error_keys.is_empty() => return self.add_refusal(answer),
            Difference::NoErrorKey(_) => return self.add(Weight::Fair, ("error.data.code", "none")),
            other => {
                self.add(Weight::Fair, (place, discriminant(other)));
                return self.add(Weight::Weak, place);
            }
        };
        let texts = [expected, actual.as_ref()].map(|it| it.map_or("", |it| &it.text));
        let types = [expected, actual.as_ref()].map(|it| it.map_or("none", |it| type_of(&it.value)));
        let names = [expected, actual.as_ref()]
            .map(|it| it.filter(|it| it.value.is_string()).map(|it| event_name(&it.value)));
        self.add(Weight::Weak, place);
        if let [Some(expected), Some(actual)] = [expected, actual.as_ref()].map(|it| it?.value.as_str())
            && (is_data || place == "error.message")
        {
            self.add_changed_text(expected, actual);
        }
        match (place, names) {
            _ if is_data => {
                let is_telling = texts.concat().len() >= TELLING_LENGTH && texts[0] != texts[1];
                self.add(if is_telling { Weight::Certain } else { Weight::Fair }, (place, texts));
                if types[0] != types[1] {
                    self.add(Weight::Fair, (place, types[1]));
                }
                mismatch.hint.iter().for_each(|hint| self.add(Weight::Fair, (place, discriminant(hint))));
            }
            ("", _) => self.add(Weight::Fair, (place, actual.as_ref().map(|it| event_name(&it.value)))),
            ("event" | "result.type", [Some(expected), Some(actual)]) => {
                self.add(Weight::Certain, (place, texts));
                self.add(Weight::Fair, ("missing", expected));
                self.add(Weight::Fair, ("stray", actual));
                self.add(Weight::Weak, "stray");
            }
            // A well-formed error, but another one.
            ("error.code" | "error.data.code" | "error.data.httpStatus", _) if types[0] == types[1] => {
                self.add(Weight::Fair, (place, texts));
                self.add_refusal(answer);
            }
            _ => {
                self.add(Weight::Certain, (place, texts));
                self.add(Weight::Fair, (place, types[1]));
                self.add(Weight::Fair, place);
            }
        }
    }
}

/// Whether a subscription ended normally where its error was due.
pub fn ends_without_error(violation: &Violation) -> bool {
    let Violation::Mismatch(mismatch) = violation else { return false };
    let Difference::Value { actual: Some(actual), .. } = &mismatch.difference else { return false };
    event_name(actual.value.get("type").unwrap_or(&actual.value)) == "stopped"
}

/// An event of any transport, or its name, by the name that it has on a socket.
pub fn event_name(event: &Value) -> &str {
    match event.as_str().or(event["event"].as_str()).or(event["result"]["type"].as_str()) {
        Some("return") => "stopped",
        Some("message") => "data",
        Some("serialized-error") => "error",
        Some(name) => name,
        None if event.get("error").is_some() => "error",
        None => type_of(event),
    }
}
