//! What is at stake in a failure.

use crate::judge::{Failure, Violation};
use crate::suite::Case;
use crate::suite::ledger::{Level, Stake};
use crate::suite::plan::Plan;

/// `plan` is `None` where the harness plays the server.
pub fn of(case: &Case, plan: Option<&Plan>, failure: &Failure, level: Level) -> Stake {
    match (&failure.violation, case.rule.stake) {
        (violation, _) if violation.is_crash() => Stake::Unsafe,
        (Violation::Golden(_) | Violation::Header { .. }, _) => Stake::Deviates,
        (_, Some(stake)) => stake,
        _ if level == Level::Must && plan.is_none() => Stake::BreaksClient,
        _ => Stake::Deviates,
    }
}
