//! The English for a client's faults and skips.

use std::fmt::{Display, Formatter, Result};

use serde::Serialize;

use crate::judge::client::{Awaited, CallType, Fault, ReportKind};
use crate::suite::format::Transport;
use crate::suite::unfit::{Ability, Unfit};

impl Display for Fault {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Self::Unreadable(cause) => write!(out, "the server cannot read what the client sent: {cause}"),
            Self::OutsideBaseUrl => {
                write!(out, "the request's path does not start with that of the client's URL")
            }
            Self::LostBaseQuery => write!(out, "the request lacks the query of the client's URL"),
            Self::WrongLink(Transport::Jsonl) => {
                write!(
                    out,
                    "the request asks for no stream: it needs `batch=1` and `trpc-accept: application/jsonl`"
                )
            }
            Self::WrongLink(Transport::Ws) => write!(out, "the request is no WebSocket handshake"),
            Self::WrongLink(link) => write!(out, "the request is not one of the link `{}`", link.name()),
            Self::WrongMethod { call: CallType::Query, method } if method == "POST" => write!(
                out,
                "a query was sent as POST, which a server refuses by default. If that is meant, list `get` in `lacks`"
            ),
            Self::WrongMethod { call, method } => write!(out, "a {call} was sent as {method}"),
            Self::MixedBatch => write!(out, "one batch holds both queries and mutations"),
            Self::BodyNotJson { media_type } => {
                write!(
                    out,
                    "a POST needs `content-type: application/json`, even with no body; got {media_type:?}"
                )
            }
            Self::BatchInputsNotObject => {
                write!(out, "the inputs of a batch are not an object with the keys 0, 1, 2…")
            }
            Self::BinaryMessage => write!(out, "a socket message is binary, and the server reads only text"),
            Self::BadMember(name) => {
                write!(out, "the `{name}` of a socket message is missing, or one that the server refuses")
            }
            Self::NoParamsFirst => {
                write!(out, "the socket's URL announces connection params, but its first message has none")
            }
            Self::IdInUse => write!(out, "a socket message has the id of a call that has not ended"),
            Self::UnknownCall => write!(out, "the client sent a call that nobody started"),
            Self::SentTwice(CallType::Subscription) => {
                write!(out, "a subscription was started again, although it was running or had ended")
            }
            Self::SentTwice(call) => write!(out, "a {call} was sent twice"),
            Self::StoppedUnasked => {
                write!(out, "the client stopped a subscription that its caller still wants")
            }
            Self::NoBackOff { limit } => {
                write!(
                    out,
                    "the client connected more than {limit} times in a row, with no pause between them"
                )
            }
            Self::ConnectedAfterClose => write!(out, "the client connected again after it was closed"),
            Self::WrongReport { expected: Some(ReportKind::OwnError), actual: ReportKind::ServerError } => {
                write!(out, "the caller's error has a code or data, although the server sent no error")
            }
            Self::WrongReport { expected: Some(expected), actual } => {
                write!(out, "the caller should get {expected}, but got {actual}")
            }
            Self::WrongReport { expected: None, actual } => {
                write!(out, "the caller got {actual}, although nothing was due")
            }
            Self::OtherCallsValue => write!(out, "the caller got the value of another call"),
            Self::Timeout { awaited, waited } => {
                write!(out, "{awaited} within {}", humantime::format_duration(*waited))
            }
            Self::DriverEnded => write!(out, "the driver closed its standard output"),
        }
    }
}

impl Display for Awaited {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Self::Call => write!(out, "the call did not reach the server"),
            Self::Resubscription => write!(out, "the subscription was not started again"),
            Self::Report(kind) => write!(out, "the caller did not get {kind}"),
            Self::Release => write!(out, "the server saw no `subscription.stop` and no closed connection"),
            Self::Pong => write!(out, "no `PONG` came"),
            Self::Disconnect => write!(out, "the client did not close its socket"),
        }
    }
}

impl Display for ReportKind {
    fn fmt(&self, out: &mut Formatter) -> Result {
        out.write_str(match self {
            Self::Value => "a value",
            Self::End => "the end",
            Self::ServerError => "the server's error",
            Self::OwnError => "an error of the client's own",
            Self::AnyError => "an error",
        })
    }
}

impl Display for Unfit {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Self::Link(link) => write!(out, "the driver has no link `{}`", link.name()),
            Self::Transformer(it) => write!(out, "the driver has no transformer `{}`", it.name()),
            Self::Ability(ability) => write!(out, "the driver lacks `{ability}`"),
            Self::BasicCaseFailed => write!(out, "not run: a basic case that it builds on hangs or crashes"),
            Self::TooManyCrashes => {
                write!(out, "not run: the driver crashes often, also in another case of this rule and link")
            }
            Self::TooLarge => write!(out, "a text of the case grows past the limit for templates"),
            Self::NoPort(cause) => write!(out, "cannot listen on 127.0.0.1: {cause}"),
        }
    }
}

impl Display for CallType {
    fn fmt(&self, out: &mut Formatter) -> Result {
        write_name(self, out)
    }
}

impl Display for Ability {
    fn fmt(&self, out: &mut Formatter) -> Result {
        write_name(self, out)
    }
}

/// The name that a variant has in the driver's lines.
fn write_name(variant: &impl Serialize, out: &mut Formatter) -> Result {
    out.write_str(serde_json::json!(variant).as_str().unwrap_or_default())
}
