//! What one judged case tells about the causes of a run.

use std::sync::Arc;

use super::traits::{self, Aspect, Traits};
use crate::engine::Finished;
use crate::judge::invariants::Breach;
use crate::judge::{Failure, Verdict, Violation};
use crate::suite::Case;
use crate::suite::conditions::Conditions;
use crate::suite::ledger::{Level, Stake};

pub struct Evidence {
    pub(super) case: Arc<Case>,
    /// Of a failed case, as far as it got.
    pub(super) traits: Traits,
    pub(super) failed: Option<Failed>,
}

pub struct Failed {
    pub failure: Failure,
    pub level: Level,
    pub stake: Stake,
    /// How much there is to read before the failure: its stages, then its traits.
    pub size: (usize, usize),
    /// The procedure that the failing stage called first.
    pub procedure: Option<String>,
    /// The end of the target's output, after a crash.
    pub output: Option<String>,
    /// A fuzzer has already told it apart from its other findings, under this title.
    pub finding: Option<String>,
}

impl Evidence {
    /// `None` for a skipped case. `conditions` are those of the server that the case was planned for.
    pub fn of(finished: &Finished, level: Level, conditions: Option<&Conditions>) -> Option<Self> {
        if matches!(finished.verdict, Verdict::Skip(_)) {
            return None;
        }
        let (case, failure) = (&finished.case, finished.verdict.failure());
        let plan = conditions
            .filter(|_| !case.steps.is_empty())
            .and_then(|conditions| case.compile(conditions, "key").ok());
        let stages = plan.as_ref().map_or(0, |plan| {
            failure.map_or(usize::MAX, |it| it.stage.saturating_add(1)).min(plan.stages.len())
        });
        let traits = traits::of(case, plan.as_ref().map_or(&[], |plan| &plan.stages[..stages]));
        let failed = failure.map(|failure| as_refusal(failure, &traits)).map(|failure| Failed {
            level,
            stake: super::stake::of(case, plan.as_ref(), &failure, level),
            procedure: plan
                .as_ref()
                .and_then(|it| Some(it.stages.get(failure.stage)?.calls.first()?.path.clone())),
            failure,
            size: (stages, traits.len()),
            output: finished.output.clone().filter(|_| finished.is_crash()),
            finding: None,
        });
        Some(Self { case: case.clone(), traits, failed })
    }

    /// Makes it a cause of its own. An empty title is made from the violation.
    pub fn into_finding(mut self, title: String) -> Self {
        if let Some(failed) = &mut self.failed {
            failed.finding = Some(title);
        }
        self
    }
}

/// A server that cannot read a good message has no id for its error. The id that it makes up is the lesser fault.
fn as_refusal(failure: &Failure, traits: &Traits) -> Failure {
    let mut failure = failure.clone();
    if let Some(Breach::UnaskedId(message)) = &failure.breach
        && message.value.get("error").is_some()
        && !traits.contains(&(Aspect::Expectation, ".error".into()))
    {
        (failure.violation, failure.breach) = (Violation::MessageRefused(message.clone()), None);
    }
    failure
}
