//! How a client fails a case, and why a case does not fit a client. The words are in `words`.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::decode::Transformer;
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CallType {
    Query,
    Mutation,
    Subscription,
}

/// What a driver may list in `lacks`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ability {
    AnyJson,
    Absent,
    Get,
    Headers,
    ConnectionParams,
    ErrorCode,
    ErrorData,
    Abort,
    AsyncValues,
    Tracking,
    Reconnect,
    WsCalls,
    WsSubscriptions,
    Date,
    Bigint,
    Number,
    Undefined,
    Set,
    Map,
    Regexp,
    Url,
}

/// What a case needs, and the driver's first line does not offer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unfit {
    Link(Transport),
    Transformer(Transformer),
    Ability(Ability),
}
