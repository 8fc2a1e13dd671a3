//! The words for a violation: where, what was expected, and what came.

use std::fmt::{Display, Formatter, Result};

use humantime::format_duration;
use serde_json::Value;

use crate::decode::json::{preview, shorten};
use crate::judge::Violation;
use crate::judge::invariants::{Breach, StatusOf};
use crate::judge::violation::{Awaited, Difference, End, Hint, Mismatch, Missing, PathStep, Tracing, Wanted};
use crate::limits::MAX_HELD_EVENTS;
use crate::suite::plan::HeaderPattern;

impl Display for Violation {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Self::Status { expected, actual } => {
                write!(out, "status: expected {}, got {actual}", expected.join(" or "))
            }
            Self::StatusOfBody { expected, actual } => {
                write!(out, "status: expected {expected} for this body, got {actual}")
            }
            Self::ErrorWithoutStatus(error) => {
                write!(out, "body: expected a number in error.data.httpStatus, got the error {error}")
            }
            Self::Header { name, expected, actual } => {
                let actual = actual.as_ref().map_or("none".into(), |value| format!("`{value}`"));
                write!(out, "header {name}: expected {}, got {actual}", header_pattern(expected))
            }
            Self::Mismatch(mismatch) => mismatch.fmt(out),
            Self::UnexpectedBody(body) => write!(out, "body: expected none, got {body}"),
            Self::Undecodable(error) => error.fmt(out),
            Self::Transport(error) => error.fmt(out),
            Self::Invariant(breach) => breach.fmt(out),
            Self::App(defect) => defect.fmt(out),
            Self::Client(fault) => fault.fmt(out),
            Self::NoSocket { status } => write!(
                out,
                "the WebSocket handshake was answered with {status}, not 101: there is no socket at this URL, \
                 or something in front of the server drops the Upgrade header"
            ),
            Self::NoStream { status } => write!(out, "status: expected a stream with 200, got {status}"),
            Self::NoEventStream { media_type } => {
                write!(out, "header content-type: expected text/event-stream, got `{media_type}`")
            }
            Self::BinaryMessage => write!(out, "message: expected a text frame, got a binary one"),
            Self::MessageRefused(message) => write!(out, "the server refused a message: {message}"),
            Self::UnexpectedId(message) => write!(out, "a message came whose id was not expected: {message}"),
            Self::UnexpectedEvent(event) => write!(out, "an event came that no step expects: {event}"),
            Self::TooManyEvents => {
                write!(out, "more than {MAX_HELD_EVENTS} events came before the expected one")
            }
            Self::Served(event) => write!(out, "the caller should have been refused, but got {event}"),
            Self::EndedEarly { end, missing } => write!(out, "{end}: {missing}"),
            Self::NoCloseFrame => write!(out, "close: expected a close frame, but the socket was cut"),
            Self::CloseCode { expected, actual } => {
                write!(out, "close: expected the code {expected}, got {actual}")
            }
            Self::Timeout { waited, awaited, may_be_buffered } => {
                let waited = format_duration(*waited);
                match awaited {
                    Awaited::Connection => write!(out, "no connection was made within {waited}"),
                    Awaited::Reply | Awaited::Refusal => write!(out, "no reply came within {waited}"),
                    Awaited::EndOfBody => write!(out, "the body had not ended after {waited}"),
                    Awaited::Event(missing) => write!(out, "nothing came within {waited}: {missing}"),
                    Awaited::End => {
                        write!(out, "the connection was still open after {waited}, but should have ended")
                    }
                    Awaited::Close => write!(out, "the socket had not closed {waited} after the close frame"),
                }?;
                let hint = "; if the server did send it, something in front of it buffers the stream";
                out.write_str(if *may_be_buffered { hint } else { "" })
            }
            Self::NeverMet { waited, last } => write!(out, "{last}, even after {}", format_duration(*waited)),
            Self::PingedTooOften { after, earliest } => write!(
                out,
                "the pings came more often than --keepalive: within {} ms, and not after {} ms or more",
                after.as_millis(),
                earliest.as_millis()
            ),
            Self::UsedAfterClosing(name) => write!(out, "the case uses `{name}` after closing it"),
            Self::CannotBeBuilt(mistake) => write!(out, "the rest of the case cannot be built: {mistake}"),
            Self::Crash => write!(out, "the target died, or stopped answering, after this case"),
            Self::UntracedCrash { suspects, tracing } => {
                let advice = match tracing {
                    Tracing::NeedsStart => {
                        "With --start, the harness restarts the target and finds the one responsible."
                    }
                    Tracing::NotRepeated => "No case did it again when run alone.",
                    Tracing::RestartFailed => "It could not be restarted.",
                };
                write!(out, "the target stopped answering. {advice} The suspects: {}", suspects.join(", "))
            }
            Self::Golden(diff) => write!(out, "the exchange differs from the golden one\n{diff}"),
        }
    }
}

fn header_pattern(pattern: &HeaderPattern) -> String {
    match pattern {
        HeaderPattern::Any => "a value".into(),
        HeaderPattern::Absent => "none".into(),
        HeaderPattern::Exactly(text) => format!("`{text}`"),
        HeaderPattern::MediaType(types) => types.join(" or "),
        HeaderPattern::HasToken(token) => format!("a list with `{}`", token.replace('|', "` or `")),
        HeaderPattern::LacksToken(token) => format!("no `{token}`"),
        HeaderPattern::Private(_) => "one that keeps this private reply out of shared caches".into(),
        HeaderPattern::NoCredentialsFor(_) => {
            "no stranger's origin beside `access-control-allow-credentials: true`".into()
        }
        HeaderPattern::Cookie(cookie) => format!("a line of its own with `{cookie}`"),
    }
}

impl Display for End {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Self::SocketClosed(code) => write!(out, "the socket was closed with {code}"),
            Self::SocketCut => write!(out, "the socket was cut"),
            Self::Stream => write!(out, "the stream ended"),
        }
    }
}

impl Display for Missing {
    fn fmt(&self, out: &mut Formatter) -> Result {
        write!(out, "expected {}", self.expected)?;
        match (&self.without_id, &self.unclaimed) {
            (Some(message), _) => write!(out, "; a message without that id is {message}"),
            (None, Some(event)) => write!(out, "; an unclaimed event is {event}"),
            (None, None) => Ok(()),
        }
    }
}

/// Such as `body[0].result.data`.
pub fn place(mismatch: &Mismatch) -> String {
    let is_word =
        |key: &str| !key.is_empty() && key.chars().all(|char| char.is_alphanumeric() || "$_".contains(char));
    let steps = mismatch.path.iter().map(|step| match step {
        PathStep::Key(key) if is_word(key) => format!(".{key}"),
        PathStep::Key(key) => format!("[{}]", preview(&Value::from(key.as_str()))),
        PathStep::Index(index) => format!("[{index}]"),
    });
    format!("{}{}", mismatch.root, steps.collect::<String>())
}

impl Display for Mismatch {
    fn fmt(&self, out: &mut Formatter) -> Result {
        write!(out, "{}: ", place(self))?;
        match &self.difference {
            Difference::Value { expected, actual: Some(actual) } => {
                write!(out, "expected {expected}, got {actual}")
            }
            Difference::Value { expected, actual: None } => write!(out, "expected {expected}, got none"),
            Difference::Length { expected, actual } => {
                write!(out, "expected a list of {expected}, got one of {actual}")
            }
            Difference::NoErrorKey(error) => {
                write!(out, "expected a tRPC error key in data.code, got {error}")
            }
            Difference::Duplicate { key, value } => write!(out, "two items have the `{key}` {value}"),
            Difference::Schema { value, mismatch } => {
                write!(out, "{value} does not fit the schema: {mismatch}")
            }
        }?;
        match &self.hint {
            None => Ok(()),
            Some(Hint::DiffersAfter(shared)) => write!(out, "; they differ after {shared} characters"),
            Some(Hint::Reordered) => write!(out, "; the items are right, but in the wrong order"),
            Some(Hint::ExtraWrapper(key)) => {
                write!(out, "; the right value is there, but wrapped in `{key}` once too often")
            }
            Some(Hint::MissingWrapper(key)) => {
                write!(out, "; the right value is there, but not wrapped in `{key}`")
            }
            Some(Hint::OtherKeys(keys)) => write!(out, "; the object has `{}`", keys.join("`, `")),
        }
    }
}

impl Display for Wanted {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Self::Nothing => write!(out, "none"),
            Self::AnyValue => write!(out, "a value"),
            Self::List => write!(out, "a list"),
            Self::ListWith(item) => write!(out, "a list with {item}"),
            Self::OneOf(choices) => {
                let choices: Vec<_> =
                    choices.iter().map(|it| it.as_ref().map_or("none", |it| &it.text)).collect();
                out.write_str(&shorten(&choices.join(" or ")))
            }
            Self::Pattern(pattern) => pattern.fmt(out),
        }
    }
}

/// One sentence, which may stand as the title of a cause.
impl Display for Breach {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Self::NoEnvelope(reply) => {
                write!(out, "A reply has no `result` object and no `error`, or both: {reply}")
            }
            Self::MalformedError(error) => {
                write!(out, "An error lacks its numeric `code` or its `message`: {error}")
            }
            Self::WrongNumber { key, expected, actual } => {
                write!(out, "{key} has the number {actual}, not {expected}.")
            }
            Self::WrongHttpStatus { key, expected, actual } => {
                write!(out, "{key} has `httpStatus` {actual}, not {expected}.")
            }
            Self::WrongStatus { expected, actual, of } => {
                let subject = match of {
                    StatusOf::Result => "A result",
                    StatusOf::Error => "An error",
                    StatusOf::UniformBatch => "A batch whose calls all end alike",
                    StatusOf::MixedBatch => "A batch whose calls end differently",
                };
                write!(out, "{subject} comes with status {actual}, not {expected}.")
            }
            Self::BatchLength { calls, answers } => {
                write!(out, "A batch of {calls} gets a list of {answers}.")
            }
            Self::RetypedId { sent, answered } => {
                write!(out, "The socket id {sent} comes back as {answered}.")
            }
            Self::UnaskedId(message) => {
                write!(out, "A socket reply has an id that was never sent: {message}")
            }
            Self::AfterFinalAnswer { message, .. } => {
                write!(out, "A message follows the final answer to its id: {message}")
            }
        }
    }
}
