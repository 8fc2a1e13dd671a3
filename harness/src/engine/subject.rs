//! What the runner and the crash tracer need of whatever is under test: a server, or a client's driver.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::future::BoxFuture;

use super::{Finished, Gateway};
use crate::suite::Case;
use crate::suite::skip::Halt;

#[derive(Clone, Debug, PartialEq)]
pub enum Liveness {
    Alive,
    /// It has ended, or refuses connections.
    Down,
    /// It gave no answer in time, and may yet recover.
    Unresponsive,
    /// Something in front of it has begun to turn requests away.
    Blocked(Gateway),
}

impl Liveness {
    pub fn is_dead(&self) -> bool {
        matches!(self, Self::Down | Self::Unresponsive)
    }
}

/// Why a run cannot go on.
#[derive(Debug, thiserror::Error)]
pub enum Stop {
    #[error(transparent)]
    Blocked(#[from] Gateway),
    #[error("the target stopped answering, which ended the run")]
    Down,
    #[error("the target could not be restarted: {0}")]
    RestartFailed(Box<dyn std::error::Error + Send + Sync>),
}

impl Stop {
    pub fn halt(&self) -> Halt {
        if matches!(self, Self::Blocked(_)) { Halt::Blocked } else { Halt::TargetDown }
    }
}

pub trait Subject {
    /// Runs one case. After a failure, it also finds out whether the subject still lives.
    fn run_case(&self, case: Arc<Case>) -> BoxFuture<'static, (Finished, Liveness)>;

    /// The deadline of one reply.
    fn timeout(&self) -> Duration;

    /// Whether it is still alive after this long: it may answer first, and die afterwards.
    async fn outlives(&self, grace: Duration) -> bool;

    fn can_restart(&self) -> bool;

    async fn restart(&mut self) -> Result<(), Stop>;

    /// Stops a subject that has died, and gives the end of its output.
    async fn final_output(&mut self) -> Option<String>;

    /// What it has printed since then.
    fn output_since(&self, _since: Instant) -> Option<String> {
        None
    }
}
