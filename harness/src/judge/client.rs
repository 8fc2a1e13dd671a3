//! How a client fails a case. The words are in `report`.

use std::mem::{Discriminant, discriminant};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::suite::format::Transport;

/// Differences between values are a `Mismatch`, as they are for servers.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    /// With the parser's words.
    Unreadable(String),
    OutsideBaseUrl,
    LostBaseQuery,
    /// The request is not one that this link makes.
    WrongLink(Transport),
    WrongMethod {
        call: CallType,
        method: String,
    },
    MixedBatch,
    BodyNotJson {
        media_type: String,
    },
    BatchInputsNotObject,
    BinaryMessage,
    /// This member of a socket message has a type or a value that the server refuses.
    BadMember(&'static str),
    NoParamsFirst,
    IdInUse,
    UnknownCall,
    SentTwice(CallType),
    StoppedUnasked,
    NoBackOff {
        limit: usize,
    },
    ConnectedAfterClose,

    /// `expected` is `None` where nothing was to be reported.
    WrongReport {
        expected: Option<ReportKind>,
        actual: ReportKind,
    },
    /// A value that the server sent for another call.
    OtherCallsValue,
    Timeout {
        awaited: Awaited,
        waited: Duration,
    },
    /// The driver closed its standard output.
    DriverEnded,
}

impl Fault {
    pub fn is_timeout(&self) -> bool {
        matches!(self, Self::Timeout { .. })
    }

    pub fn kind(&self) -> FaultKind {
        match *self {
            Self::Timeout { awaited: Awaited::Report(_), .. } => FaultKind::NoReport,
            Self::Timeout { awaited, .. } => FaultKind::Timeout(discriminant(&awaited)),
            Self::WrongReport { actual, .. } => FaultKind::WrongReport(discriminant(&actual)),
            _ => FaultKind::Other(discriminant(self)),
        }
    }
}

/// A fault without its values. One mistake in a client tends to show as one kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FaultKind {
    NoReport,
    Timeout(Discriminant<Awaited>),
    WrongReport(Discriminant<ReportKind>),
    Other(Discriminant<Fault>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Awaited {
    Call,
    Resubscription,
    Report(ReportKind),
    /// A `subscription.stop`, or the end of the call's connection.
    Release,
    Pong,
    Disconnect,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ReportKind {
    Value,
    End,
    ServerError,
    OwnError,
    AnyError,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CallType {
    Query,
    Mutation,
    Subscription,
}
