//! How a case failed, as data. The words are in `report`.

use std::time::Duration;

use super::Excerpt;
use super::app::Defect;
use super::invariants::Breach;
use crate::decode::DecodeError;
use crate::decode::schema::SchemaMismatch;
use crate::suite::mistake::Mistake;
use crate::suite::plan::HeaderPattern;
use crate::trace::TransportError;

#[derive(Clone, Debug, PartialEq)]
pub enum Violation {
    /// `x` in an expected status stands for any digit.
    Status {
        expected: Vec<String>,
        actual: u16,
    },
    /// The status is not the one that the envelopes call for.
    StatusOfBody {
        expected: u16,
        actual: u16,
    },
    ErrorWithoutStatus(Excerpt),
    Header {
        name: String,
        expected: HeaderPattern,
        actual: Option<String>,
    },
    Mismatch(Box<Mismatch>),
    UnexpectedBody(String),
    Undecodable(DecodeError),
    Transport(TransportError),
    Invariant(Breach),
    App(Defect),
    Client(super::client::Fault),

    NoSocket {
        status: u16,
    },
    NoStream {
        status: u16,
    },
    NoEventStream {
        media_type: String,
    },
    BinaryMessage,
    /// An error with `id: null` that the case does not expect.
    MessageRefused(Excerpt),
    UnexpectedId(Excerpt),
    UnexpectedEvent(Excerpt),
    TooManyEvents,
    /// A caller who should have been turned away got this.
    Served(Excerpt),
    EndedEarly {
        end: End,
        missing: Box<Missing>,
    },
    NoCloseFrame,
    CloseCode {
        expected: u16,
        actual: u16,
    },

    Timeout {
        waited: Duration,
        awaited: Awaited,
        may_be_buffered: bool,
    },
    /// A step with `eventually` still failed at its deadline.
    NeverMet {
        waited: Duration,
        last: Box<Self>,
    },
    /// A step with `min_keepalives` was met after this long.
    PingedTooOften {
        after: Duration,
        earliest: Duration,
    },
    /// A mistake in the case itself, with the name of the connection.
    UsedAfterClosing(String),
    /// An event of a repeat, or a step that uses a kept value, is only built while the case runs.
    CannotBeBuilt(Box<Mistake>),

    /// This case alone brings the target down.
    Crash,
    /// The target went down, and no one case could be blamed.
    UntracedCrash {
        suspects: Vec<String>,
        tracing: Tracing,
    },
    /// With the difference, as a unified diff.
    Golden(String),
}

impl Violation {
    pub fn is_timeout(&self) -> bool {
        match self {
            Self::Timeout { .. } | Self::NeverMet { .. } | Self::Transport(TransportError::NoAnswer(_)) => {
                true
            }
            Self::Client(fault) => fault.is_timeout(),
            _ => false,
        }
    }

    pub fn is_crash(&self) -> bool {
        matches!(self, Self::Crash | Self::UntracedCrash { .. })
    }
}

impl From<Box<Mismatch>> for Violation {
    fn from(mismatch: Box<Mismatch>) -> Self {
        Self::Mismatch(mismatch)
    }
}

impl From<DecodeError> for Violation {
    fn from(error: DecodeError) -> Self {
        Self::Undecodable(error)
    }
}

impl From<TransportError> for Violation {
    fn from(error: TransportError) -> Self {
        Self::Transport(error)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tracing {
    NeedsStart,
    NotRepeated,
    RestartFailed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    SocketClosed(u16),
    SocketCut,
    Stream,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Awaited {
    Connection,
    Reply,
    EndOfBody,
    Event(Box<Missing>),
    End,
    /// The answer to a close frame.
    Close,
    Refusal,
}

/// An event that did not come, and what came that might have been meant for it.
#[derive(Clone, Debug, PartialEq)]
pub struct Missing {
    pub expected: Excerpt,
    pub unclaimed: Option<Excerpt>,
    /// A UTCP message that no call was waiting for.
    pub without_id: Option<String>,
}

/// The first difference between a value and a pattern.
#[derive(Clone, Debug, PartialEq)]
pub struct Mismatch {
    /// What the whole value is, such as `body` or `event`.
    pub root: &'static str,
    pub path: Vec<PathStep>,
    pub difference: Difference,
    pub hint: Option<Hint>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum PathStep {
    Key(String),
    Index(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Difference {
    Value { expected: Wanted, actual: Option<Excerpt> },
    Length { expected: usize, actual: usize },
    NoErrorKey(Excerpt),
    Duplicate { key: String, value: Excerpt },
    Schema { value: Excerpt, mismatch: SchemaMismatch },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Wanted {
    Nothing,
    AnyValue,
    List,
    ListWith(Excerpt),
    /// `None` among the choices allows no value.
    OneOf(Vec<Option<Excerpt>>),
    Pattern(Excerpt),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Hint {
    /// Two long strings, which look alike when they are cut short.
    DiffersAfter(usize),
    Reordered,
    /// The right value is there, one level too deep under this key.
    ExtraWrapper(String),
    /// The right value is there, but not under this key.
    MissingWrapper(String),
    /// The object that lacks a key has these.
    OtherKeys(Vec<String>),
}
