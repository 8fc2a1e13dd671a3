//! What can be wrong with a step of a case.

use super::codes::UnknownCode;
use super::pattern::PatternError;
use super::template::TemplateError;
use crate::decode::DecodeError;
use crate::limits::MAX_REPEATS;

pub(super) type Built<T> = Result<T, Mistake>;

/// Why a case cannot be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}{problem}", .key.map_or(String::new(), |key| format!("`{key}`: ")))]
pub struct Mistake {
    /// Counted from 0. `None` for a mistake of the whole case.
    pub step: Option<usize>,
    pub key: Option<&'static str>,
    pub problem: Problem,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Problem {
    #[error("the case checks nothing; add `data`, `error`, `status`, `body` or `events`")]
    ChecksNothing,

    #[error("this key does not go with `{0}`")]
    Conflicts(&'static str),
    #[error("this key needs {0}")]
    Needs(&'static str),
    #[error("this key is tRPC's, and the file's `protocol` is UTCP")]
    NotUtcp,
    #[error("this key only counts on the step that opens the socket, and `{0}` is already open")]
    AlreadyOpen(String),
    #[error("no earlier step leaves `{0}` open")]
    NotOpen(String),
    #[error("this step goes on with the `raw` request `{0}`, so the key belongs on the step that began it")]
    AlreadyBegun(String),

    #[error("there is already a variable `{0}`")]
    VariableExists(String),

    #[error("expected {0}")]
    Expected(&'static str),
    #[error("`{0}` is not a count")]
    NotCount(String),
    #[error("expected `404`, `\"4xx\"` or `\"400|413\"`, not `{0}`")]
    NotStatus(String),
    #[error("{name:?}: {value:?} is no valid header; use `raw`")]
    NotHeader { name: String, value: String },
    #[error("{0}; use `send_text`")]
    NotMessage(DecodeError),
    #[error("a step makes from 1 to {MAX_REPEATS} calls")]
    CallCount,
    #[error("a repeat may have at most {MAX_REPEATS} events")]
    EventCount,

    #[error(transparent)]
    Template(#[from] TemplateError),
    #[error(transparent)]
    Pattern(#[from] PatternError),
    #[error(transparent)]
    Json(#[from] DecodeError),
    #[error(transparent)]
    Code(#[from] UnknownCode),
    #[error(transparent)]
    Hex(#[from] hex::FromHexError),
}

impl Problem {
    pub(super) fn at(self, key: &'static str) -> Mistake {
        Mistake { step: None, key: Some(key), problem: self }
    }
}

/// Attaches the key of a step to an error, so that the message can name its line.
pub(super) trait AtKey<T> {
    fn at(self, key: &'static str) -> Built<T>;
}

impl<T, E: Into<Problem>> AtKey<T> for Result<T, E> {
    fn at(self, key: &'static str) -> Built<T> {
        self.map_err(|error| error.into().at(key))
    }
}
