//! Runs one conversation on the target, and with `--against` on the other server too.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::generate::Conversation;
use crate::drive::Client;
use crate::engine::{Attempt, Finished, Observation, Target, attempt};
use crate::judge::Verdict;
use crate::suite::Case;
use crate::suite::conditions::Conditions;
use crate::suite::format::{Scalar, Step};
use crate::suite::ledger::{Level, Rule};
use crate::suite::plan::{Action, Plan};

/// All that a trial needs, so that it can run as a task.
pub struct Servers {
    /// The target, then the server that it is compared with.
    sides: Vec<(Arc<Client>, Conditions)>,
    agreement: Arc<Rule>,
}

#[derive(Default)]
pub struct Trial {
    /// The requests and messages that the target was sent.
    pub exchanges: u64,
    pub failure: Option<FailedTrial>,
}

#[derive(Clone, Debug)]
pub struct FailedTrial {
    /// The place of the server among the sides.
    pub side: usize,
    pub finished: Finished,
}

impl Conversation {
    /// Under the rule of the step that failed, unless another step rests on a mere SHOULD.
    pub fn case(&self, failed_step: usize) -> Option<Case> {
        let own = self.rules.get(failed_step.wrapping_sub(1)).or(self.rules.first())?;
        let weakest = [own].into_iter().chain(&self.rules).find(|rule| rule.level == Level::Should);
        let case = Case::new("fuzz".into(), weakest.unwrap_or(own).clone(), self.steps.clone());
        Some(Case { needs: self.needs.clone(), ..case })
    }
}

impl Servers {
    pub fn new(sides: &[Target], agreement: Arc<Rule>) -> Arc<Self> {
        let sides = sides.iter().map(|side| (side.client.clone(), side.conditions.clone())).collect();
        Arc::new(Self { sides, agreement })
    }

    pub async fn trial(&self, conversation: &Conversation, key: &str, limit: Duration) -> Trial {
        let Some(mut case) = conversation.case(0) else { return Trial::default() };
        let (mut trial, mut pinned) = (Trial::default(), Vec::new());
        for (side, (client, conditions)) in self.sides.iter().enumerate().rev() {
            let (Ok(plan), started) = (case.plan(conditions, key), Instant::now()) else { continue };
            let is_observed = side > 0 && !conversation.loose.is_empty();
            let Attempt { verdict, trace, observations } =
                attempt(client, conditions, &plan, limit, is_observed).await;
            let last_step = verdict.failure().map_or(usize::MAX, |failure| failure.step);
            trial.exchanges = exchanges(&plan, last_step);
            if let (Some(_), Some(mut blamed)) = (verdict.failure(), conversation.case(last_step)) {
                blamed.steps = case.steps.clone();
                if pinned.contains(&last_step.wrapping_sub(1)) {
                    blamed.rule = self.agreement.clone();
                }
                let (features, duration) = (plan.demands.features.into_iter().collect(), started.elapsed());
                let finished =
                    Finished { trace, features, duration, ..Finished::new(blamed.into(), verdict) };
                trial.failure = Some(FailedTrial { side, finished });
            } else if is_observed && verdict == Verdict::Pass {
                let mut steps = case.steps.to_vec();
                let seen = plan.stages.iter().zip(&observations);
                for (stage, seen) in seen.filter(|(stage, _)| conversation.loose.contains(&(stage.step - 1)))
                {
                    pin(&mut steps[stage.step - 1], seen);
                    pinned.push(stage.step - 1);
                }
                case.steps = steps.into();
            }
        }
        trial
    }
}

fn exchanges(plan: &Plan, last_step: usize) -> u64 {
    let actions = plan.stages.iter().filter(|stage| stage.step <= last_step).flat_map(|stage| &stage.actions);
    actions.filter(|action| matches!(action, Action::Request(_) | Action::Send(_))).count() as u64
}

/// Makes a loose step expect what the other server answered, less what is never judged.
fn pin(step: &mut Step, seen: &[Observation]) {
    let envelope =
        |envelope: &Value| match (envelope["error"]["data"]["code"].as_str(), envelope["result"].get("data"))
        {
            (Some(key), _) => json!({"error": format!("<error {key}>")}),
            (None, Some(data)) => json!({"result": {"data": {"<literal>": data}}}),
            (None, None) => json!({"result": {"data": "<absent>"}}),
        };
    for observation in seen {
        match observation {
            Observation::Head(head) => step.status = Some(Scalar::Integer(head.status.into())),
            Observation::Value(body) => {
                let pattern =
                    body.as_array().map_or_else(|| envelope(body), |all| all.iter().map(envelope).collect());
                step.body = Some(crate::suite::as_template(&pattern.to_string()));
            }
            Observation::End => {}
        }
    }
}
