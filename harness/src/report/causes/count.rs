//! The router's counts only bear witness to what an earlier step did, so a wrong one stands for that.

use super::evidence::Failed;
use crate::judge::Violation;
use crate::judge::violation::{Difference, Wanted};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum WrongCount {
    MutationRan,
    MutationLost,
    SubscriptionRuns,
    /// It was given time to be cleaned up.
    SubscriptionStays,
    SubscriptionLost,
}

impl WrongCount {
    pub fn of(failed: &Failed) -> Option<Self> {
        let (violation, has_waited) = match &failed.failure.violation {
            Violation::NeverMet { last, .. } => (&**last, true),
            other => (other, false),
        };
        let Violation::Mismatch(mismatch) = violation else { return None };
        let Difference::Value { expected: Wanted::Pattern(expected), actual: Some(actual) } =
            &mismatch.difference
        else {
            return None;
        };
        match (failed.procedure.as_deref()?, actual.value.as_f64()? > expected.value.as_f64()?) {
            ("counter.get", true) => Some(Self::MutationRan),
            ("counter.get", false) => Some(Self::MutationLost),
            ("sub.active", true) if has_waited => Some(Self::SubscriptionStays),
            ("sub.active", true) => Some(Self::SubscriptionRuns),
            ("sub.active", false) => Some(Self::SubscriptionLost),
            _ => None,
        }
    }
}
