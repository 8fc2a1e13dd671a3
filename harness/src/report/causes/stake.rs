//! What is at stake in a failure. `ci/interop stakes` holds these labels against the official client.

mod effect;
#[cfg(test)]
mod tests;

use crate::judge::app::Defect;
use crate::judge::invariants::Breach;
use crate::judge::violation::Awaited;
use crate::judge::{Failure, Violation};
use crate::suite::Case;
use crate::suite::ledger::{Level, Stake};
use crate::suite::plan::Plan;
use effect::Effect;

/// `plan` is `None` where the harness plays the server.
pub fn of(case: &Case, plan: Option<&Plan>, failure: &Failure, level: Level) -> Stake {
    let stated = case.rule.stake;
    match (&failure.violation, plan) {
        (violation, _) if violation.is_crash() => Stake::Unsafe,
        (Violation::Served(_) | Violation::App(Defect::LeakedStack { .. }), _) => Stake::Unsafe,
        (Violation::Golden(_), _) => Stake::Deviates,
        (Violation::Client(_), _) if level == Level::Must => stated.unwrap_or(Stake::BreaksClient),
        (Violation::App(_), _) | (_, None) => stated.unwrap_or(Stake::Deviates),
        (_, Some(plan)) => of_exchange(stated, plan, failure, level),
    }
}

/// One fault fails cases of many rules, so the rule alone does not tell: a wrong error number in a case about
/// forged mutations harms no one.
fn of_exchange(stated: Option<Stake>, plan: &Plan, failure: &Failure, level: Level) -> Stake {
    let effect = Effect::of(plan, failure);
    let is_felt = match (stated, effect) {
        (Some(Stake::BreaksClient), _) => return Stake::BreaksClient,
        (Some(Stake::Unsafe), _) if shows_harm(failure, effect) => return Stake::Unsafe,
        (_, Effect::None) => false,
        // The cases of such a rule may spell their input as the client never does.
        (Some(Stake::Deviates), _) => effect == Effect::NoAnswer && failure.answer.foreign_body.is_some(),
        (_, Effect::NoAnswer) => true,
        // A SHOULD leaves room for another answer, and releases of tRPC differ in many of them.
        (_, Effect::OtherResult | Effect::OtherError) => level == Level::Must,
    };
    if is_felt && plan.is_client_traffic(failure.stage) { Stake::BreaksClient } else { Stake::Deviates }
}

/// Whether something ran, was sent or stayed open that should not have. A refusal in the wrong form is none.
fn shows_harm(failure: &Failure, effect: Effect) -> bool {
    match &failure.violation {
        Violation::Timeout { awaited: Awaited::End, .. } => true,
        Violation::UnexpectedEvent(message) | Violation::UnexpectedId(message) => {
            matches!(failure.breach, None | Some(Breach::UnaskedId(_)))
                && effect::holds_output(&message.value)
        }
        _ => effect == Effect::OtherResult,
    }
}
