//! Runs cases on a target: the preflight, detection, scheduling, and the tracing of crashes.

mod ask;
mod attempt;
pub mod crashes;
pub mod detect;
mod finished;
pub mod golden;
mod health;
pub mod launch;
pub mod preflight;
pub mod process;
mod runner;
pub mod schedule;
mod subject;
mod target;

pub use ask::UNKNOWN_PATH;
pub use attempt::{Attempt, Observation, attempt};
pub use finished::Finished;
pub use health::{Gateway, HealthCheck};
pub use launch::Launcher;
pub use runner::Runner;
pub use subject::{Liveness, Stop, Subject};
pub use target::{Target, fresh_key};
