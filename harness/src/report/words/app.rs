//! The words for what `fuzz --router` finds in an app, and for how far it got.

use std::fmt::{Display, Formatter, Result};

use crate::app::{Class, Counts, Finding, Replay, Stopped};
use crate::decode::json::shorten;
use crate::judge::Violation;
use crate::judge::app::Defect;

const TITLE_CHARS: usize = 90;

impl Display for Defect {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Self::InternalError { message, frame } => {
                write!(out, "internal error: {}", shorten(&one_line(message)))?;
                frame.iter().try_for_each(|frame| write!(out, "\nat {frame}"))
            }
            Self::OutputRefused => write!(out, "the server's own `.output()` schema refused the output"),
            Self::OutputMismatch { difference } => {
                write!(out, "the output does not fit the procedure's schema: {difference}")
            }
            Self::LeakedStack { pointer, frame } => {
                write!(out, "the reply holds a stack trace, in `{pointer}`: {}", shorten(frame))
            }
        }
    }
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// One sentence, for the list of causes.
pub fn title(finding: &Finding, path: &str) -> String {
    match (finding.class, finding.finished.violation()) {
        (_, Some(Violation::App(Defect::InternalError { message, .. }))) => {
            let message = one_line(message);
            let more = if message.chars().count() > TITLE_CHARS { "…" } else { "" };
            format!("{path} throws: {}{more}", message.chars().take(TITLE_CHARS).collect::<String>())
        }
        (Class::Crash, _) if finding.replay == Replay::Suspects => {
            format!("The server stopped answering, perhaps through {path}.")
        }
        (Class::Crash, _) => format!("{path} ends the server's process."),
        (Class::Hang, _) if finding.blocks_server => format!("{path} blocks the whole server."),
        (Class::Hang, _) => format!("{path} does not answer."),
        (Class::BadOutput, _) => format!("{path} returns what its output schema forbids."),
        (Class::LeakedStack, _) => format!("{path} sends a stack trace to the client."),
        (Class::InternalError | Class::BrokenReply, _) => {
            format!("{path} gives a reply that breaks the protocol.")
        }
    }
}

/// Lines to follow the failure's own message.
pub fn remarks(finding: &Finding) -> impl Iterator<Item = String> {
    let replay = match finding.replay {
        Replay::Untried | Replay::Repeats | Replay::Suspects => None,
        Replay::NeedsData => {
            Some("it needs data that earlier calls left, and did not come again after a restart")
        }
        Replay::SeenOnce => {
            Some("it did not come again, so it may need calls that overlap, or data that has changed")
        }
    };
    let lines = [
        finding.blocks_server.then(|| "the server answered no other request either".into()),
        replay.map(Into::into),
        (finding.times > 1).then(|| format!("{} calls failed like this", finding.times)),
    ];
    lines.into_iter().flatten()
}

/// Why a procedure was not called, or never reached.
pub fn coverage(counts: &Counts, stopped: Option<Stopped>) -> Option<String> {
    let refusal = counts.refusal.as_ref().map(|(key, message)| match message.as_str() {
        message if message == key => key.clone(),
        message => format!("{key}: {}", message.chars().take(TITLE_CHARS).collect::<String>()),
    });
    Some(match (stopped, refusal) {
        (Some(Stopped::Mutation), _) => "left out: not named by --mutations".into(),
        (Some(Stopped::Ignored), _) => "left out by --ignore".into(),
        (Some(Stopped::NoTransport), _) => {
            "left out: the server has no SSE and no socket; pass --ws-url".into()
        }
        (Some(Stopped::NotOnServer), _) => "the server has no such procedure".into(),
        (Some(Stopped::Crashes), _) => "not called after its crash".into(),
        (Some(Stopped::Hangs | Stopped::Blocks), _) => "not called after it hung".into(),
        (Some(Stopped::Slow), _) => {
            "not called after it twice blocked the server, for less than --timeout".into()
        }
        (None, _) if counts.calls == 0 => "the run ended before its turn".into(),
        (None, Some(refusal)) if counts.past_validation == 0 => format!("never got past {refusal}"),
        (None, Some(refusal)) if counts.succeeded == 0 => format!("never succeeded; {refusal}"),
        (None, None) if counts.past_validation == 0 => "no call was answered".into(),
        (None, _) => return None,
    })
}
