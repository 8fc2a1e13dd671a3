//! Why a case was not judged. The words are in `report`.

use super::conditions::{Extra, Feature, Need};
use super::mistake::Mistake;
use super::provider::Way;

#[derive(Clone, Debug, PartialEq)]
pub enum Skip {
    Lacks(Feature),
    LacksExtra(Extra),
    Unmet(Need),
    CannotBeBuilt(Box<Mistake>),
    OverMaxBatch,
    OverMaxBody,
    /// A stream was open for as long as the server lets one be.
    OverMaxDuration,
    /// The declared duration is longer than this.
    LongMaxDuration(std::time::Duration),
    NoHttp1,
    /// The run sends credentials of its own, which the case can neither replace nor predict.
    OwnAuthorization,
    OwnConnectionParams,
    /// The server cleanly refused something unusually large.
    UndeclaredLimit,
    RateLimited,
    Provider(ProviderSkip),
    Client(super::unfit::Unfit),
    /// The run ended before this case had its turn.
    NotRun(Halt),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Halt {
    Interrupted,
    Blocked,
    TargetDown,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ProviderSkip {
    NoDiscoveryUrl,
    NoDiscoveryMessage,
    /// A gateway answered the request for the manual with this status.
    ManualGuarded(u16),
    NoSubprotocol,
    NoAuth,
    NoKeyBy(Way),
    OtherCredentials,
    BasicAuth,
    NoKeepAlive,
    NoOutputSchema,
    /// Silence is one way to keep a caller out, but it proves nothing.
    SilentWithoutKey,
}
