//! Runs cases on a target: the first check, detection, side-by-side execution, and crashes.

mod attempt;
mod crashes;
mod detect;
mod first_check;
pub mod golden;
mod introduce;
pub mod launch;
pub mod process;
mod schedule;
mod survey;
mod target;

pub use attempt::{Attempt, Observation, Verdict, attempt};
pub use crashes::{DELAYED, PROMPT};
pub use detect::{detect_features, detect_transformer, is_release_10, times_seen};
pub use first_check::{UNKNOWN_PATH, first_check};
pub use introduce::{ToolCall, introduce};
pub use launch::Launch;
pub use schedule::{Finished, Runner};
pub use survey::{Procedure, Wishes, survey};
pub use target::{Health, Pulse, Target};
