//! One case, after expansion over rows and transports.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::compile;
use super::conditions::{Conditions, Need};
use super::format::{Step, Transport};
use super::ledger::{Profile, Protocol, Rule};
use super::mistake::Mistake;
use super::plan::Plan;
use super::skip::Skip;

/// How long the official server waits for a `PONG` by default. `--keepalive` does not declare this.
const PONG_WAIT: Duration = Duration::from_secs(5);
/// No case waits longer than this for a stream to reach `--max-duration`.
const LONGEST_MAX_DURATION: Duration = Duration::from_secs(30);

#[derive(Clone, Debug)]
pub struct Case {
    pub id: String,
    pub protocol: Protocol,
    pub rule: Arc<Rule>,
    pub steps: Arc<[Step]>,
    pub transport: Option<Transport>,
    /// Every transport that the case is written for.
    pub over: Vec<Transport>,
    pub variables: BTreeMap<String, String>,
    pub needs: Vec<Need>,
    pub profile: Option<Profile>,
    pub is_alone: bool,
    pub is_golden: bool,
    /// What to change in a server that fails this case, where that is not the rule's own fix.
    pub fix: Option<String>,
    /// `FILE:LINE`.
    pub origin: String,
}

impl Case {
    /// A case that needs nothing special, as the fuzzer makes them.
    pub fn new(id: String, rule: Arc<Rule>, steps: Arc<[Step]>) -> Self {
        Self {
            id,
            protocol: Protocol::Trpc,
            rule,
            steps,
            transport: None,
            over: Vec::new(),
            variables: BTreeMap::new(),
            needs: Vec::new(),
            profile: None,
            is_alone: false,
            is_golden: false,
            fix: None,
            origin: String::new(),
        }
    }

    pub fn applies_to(&self, profile: Profile) -> bool {
        self.rule.applies_to(profile) && self.profile.is_none_or(|only| only == profile)
    }

    /// `false` if every call of the case takes any `answer`, as those of an app's own procedures do.
    pub fn needs_router(&self) -> bool {
        let is_plain = |step: &Step| step.answer.is_none() && step.sends();
        self.steps.iter().all(|step| step.answer.is_none()) || self.steps.iter().any(is_plain)
    }

    /// The plan under these conditions, or why the case cannot be judged under them.
    pub fn plan(&self, conditions: &Conditions, key: &str) -> Result<Plan, Skip> {
        if let Some(reason) = self.needs.iter().find_map(|&need| conditions.unmet(need)) {
            return Err(reason);
        }
        let mut plan =
            self.compile(conditions, key).map_err(|mistake| Skip::CannotBeBuilt(mistake.into()))?;
        if let Some(reason) = plan.obstacle.take().or_else(|| self.obstacle(&plan, conditions)) {
            return Err(reason);
        }
        if let Some(interval) = conditions.declared.keepalive
            && self.needs.contains(&Need::Keepalive)
        {
            plan.patience = interval * 4 + PONG_WAIT;
        }
        if let Some(duration) = conditions.declared.max_duration
            && self.needs.contains(&Need::MaxDuration)
        {
            if duration > LONGEST_MAX_DURATION {
                return Err(Skip::LongMaxDuration(LONGEST_MAX_DURATION));
            }
            (plan.patience, plan.tests_max_duration) = (plan.patience + duration, true);
        }
        Ok(plan)
    }

    pub fn compile(&self, conditions: &Conditions, key: &str) -> Result<Plan, Mistake> {
        compile::plan(self, conditions, key)
    }

    fn obstacle(&self, plan: &Plan, conditions: &Conditions) -> Option<Skip> {
        let (demands, declared) = (&plan.demands, &conditions.declared);
        let exceeds = |size: usize, limit: Option<usize>, need: Need| {
            limit.is_some_and(|limit| size > limit) && !self.needs.contains(&need)
        };
        let obstacles = [
            (exceeds(demands.largest_batch, declared.max_batch, Need::MaxBatch), Skip::OverMaxBatch),
            (exceeds(demands.largest_body, declared.max_body, Need::MaxBody), Skip::OverMaxBody),
            (demands.has_raw_request && conditions.lacks_http1, Skip::NoHttp1),
            (demands.mentions_authorization && conditions.sends_authorization, Skip::OwnAuthorization),
            (
                demands.mentions_connection_params && conditions.sends_connection_params,
                Skip::OwnConnectionParams,
            ),
        ];
        let missing = demands.features.iter().find_map(|&feature| conditions.lacks(feature));
        missing.or_else(|| obstacles.into_iter().find_map(|(holds, skip)| holds.then_some(skip)))
    }
}
