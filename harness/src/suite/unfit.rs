//! Why a case does not fit a client. The words are in `report`.

use serde::{Deserialize, Serialize};

use super::format::Transport;
use crate::decode::Transformer;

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

/// Why a case is not run on this driver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unfit {
    Link(Transport),
    Transformer(Transformer),
    Ability(Ability),
    BasicCaseFailed,
    TooManyCrashes,
    /// A text of the case is past the limit once its variables are filled in.
    TooLarge,
    NoPort(std::io::ErrorKind),
}
