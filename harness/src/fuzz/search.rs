//! The fuzzer's loop: generate until something new fails, then confirm and shrink it, and go on.

mod crashes;

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, join_all};

use tokio_util::sync::CancellationToken;

use super::finding::{Finding, Likeness};
use super::generate::{Conversation, Grammar};
use super::shrink::{Tried, shrink};
use super::tape::Dice;
use super::trial::{FailedTrial, Servers};

use crate::engine::crashes::PROMPT;
use crate::engine::detect::times_seen;
use crate::engine::schedule::{Width, Workload, side_by_side};
use crate::engine::{Liveness, Stop, Subject, Target, fresh_key};
use crate::judge::Violation;
use crate::trace::TransportError;

/// For shrinking one finding, and for all that is left to do once the time is up.
const SHRINK_TIME: Duration = Duration::from_secs(20);
/// A hang costs a whole deadline each time, so shrinking uses a short one. The result is confirmed in full.
const SHRINK_TIMEOUT: Duration = Duration::from_millis(500);
const CONFIRMATIONS: usize = 3;
/// Nothing announces that the system has freed its ports.
const PORT_PAUSE: Duration = Duration::from_secs(1);
/// How many conversations may be suspected of a death.
const REMEMBERED: usize = 2048;

pub struct Search<'a> {
    /// The target, then the server that it is compared with.
    pub sides: &'a mut [Target],
    pub grammar: Arc<Grammar>,
    pub seed: u64,
    pub deadline: Option<Instant>,
    pub count: Option<u64>,
    pub jobs: usize,
    pub max_findings: usize,
    pub interrupt: CancellationToken,
    pub progress: &'a (dyn Fn(&Findings) + Sync),
}

#[derive(Default)]
pub struct Findings {
    pub conversations: u64,
    pub exchanges: u64,
    pub list: Vec<Finding>,
    /// Failures that did not come again.
    pub unconfirmed: u64,
    /// Why a gateway, or a target that could not be restarted, ended the search.
    pub stop: Option<Stop>,
    /// The place of the finding that each kind of failure belongs to.
    known: HashMap<Likeness, usize>,
    recent: VecDeque<u64>,
    started: u64,
}

impl Findings {
    /// Counts it, if it is like one that has been found.
    fn recognise(&mut self, failure: &FailedTrial) -> Option<usize> {
        let place = *self.known.get(&Likeness::of(failure))?;
        self.list[place].times += 1;
        Some(place)
    }

    /// Takes a shrunk failure, whose rule now names its cause, and gives the place of its finding.
    fn add(&mut self, failure: FailedTrial) -> usize {
        let is_alike = |found: &Finding| {
            let (old, new) = (&found.finished, &failure.finished);
            (found.side, &old.case.rule.id, old.is_crash())
                == (failure.side, &new.case.rule.id, new.is_crash())
        };
        match self.list.iter().position(is_alike) {
            Some(place) => {
                self.list[place].times += 1;
                place
            }
            None => {
                self.list.push(Finding::new(failure));
                self.list.len() - 1
            }
        }
    }
}

impl Search<'_> {
    pub async fn run(mut self) -> Findings {
        let mut found = Findings::default();
        self.interrupt.clone().run_until_cancelled(self.rounds(&mut found)).await;
        found
    }

    async fn rounds(&mut self, found: &mut Findings) {
        // Keys follow from the seed, and yet a server that has met this seed before must see new ones.
        let visits =
            join_all(self.sides.iter().map(|side| times_seen(side, format!("fuzz-{}", self.seed)))).await;
        let keys =
            format!("s{}-{}", self.seed, visits.iter().map(u64::to_string).collect::<Vec<_>>().join("-"));
        while !self.is_over(found) {
            let failures = self.generate(found, &keys).await;
            if !self.check_liveness(found).await {
                continue;
            }
            for (conversation, failure) in failures {
                let is_late = self.deadline.is_some_and(|end| Instant::now() > end + SHRINK_TIME);
                if found.list.len() >= self.max_findings || is_late && !found.list.is_empty() {
                    break;
                } else if matches!(
                    failure.finished.violation(),
                    Some(Violation::Transport(TransportError::OutOfPorts { .. }))
                ) {
                    tokio::time::sleep(PORT_PAUSE).await;
                    break;
                } else if found.recognise(&failure).is_none()
                    && !self.confirm_and_shrink(found, conversation, &failure).await
                {
                    break;
                }
                (self.progress)(found);
            }
        }
    }

    fn is_over(&self, found: &Findings) -> bool {
        found.stop.is_some()
            || found.list.len() >= self.max_findings
            || self.count.is_some_and(|count| found.started >= count)
            || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    fn servers(&self) -> Arc<Servers> {
        Servers::new(self.sides, self.grammar.rule("fuzz.servers-agree").clone())
    }

    /// Runs conversations side by side until the search is over, or until one fails in a new way.
    /// Failures are in the seed's order, so that the first finding does not depend on which ended first.
    async fn generate(&self, found: &mut Findings, keys: &str) -> Vec<(Conversation, FailedTrial)> {
        let mut work = Generation {
            search: self,
            servers: self.servers(),
            found,
            keys,
            failures: BTreeMap::new(),
            is_suspicious: false,
        };
        side_by_side(&mut work, Width::of(self.jobs), &self.interrupt).await;
        work.failures.into_values().collect()
    }

    /// Deals with a server that is dead or blocked, and says whether all were well.
    async fn check_liveness(&mut self, found: &mut Findings) -> bool {
        let suspects = |search: &Self, found: &Findings| {
            found
                .recent
                .iter()
                .map(|&index| search.grammar.conversation(Dice::seeded(search.seed, index)))
                .collect()
        };
        for side in 0..self.sides.len() {
            let target = &self.sides[side];
            match target.liveness().await {
                Liveness::Alive if !self.is_over(found) || target.outlives(PROMPT).await => continue,
                Liveness::Blocked(gateway) => found.stop = Some(gateway.into()),
                _ => self.investigate(side, suspects(self, found), found).await,
            }
            found.recent.clear();
            (self.progress)(found);
            return false;
        }
        true
    }

    async fn confirm(&self, conversation: &Conversation) -> Option<FailedTrial> {
        let (servers, limit) = (self.servers(), self.sides[0].timeout);
        for _ in 0..CONFIRMATIONS {
            if let Some(failure) = servers.trial(conversation, &fresh_key(), limit).await.failure {
                return Some(failure);
            }
        }
        None
    }

    fn deadline_to_shrink(&self, allowance: Duration) -> Instant {
        self.deadline.map_or(Instant::now(), |end| end.min(Instant::now())) + allowance
    }

    /// Confirms, shrinks and records a failure. `false`: a server died meanwhile.
    async fn confirm_and_shrink(
        &mut self,
        found: &mut Findings,
        conversation: Conversation,
        first: &FailedTrial,
    ) -> bool {
        let (servers, side, end) = (self.servers(), first.side, self.deadline_to_shrink(SHRINK_TIME));
        let target = &self.sides[side];
        let (limit, hangs) = (target.timeout.min(SHRINK_TIMEOUT), first.finished.duration >= target.timeout);
        let mut last_tried = vec![conversation.clone()];
        let judge = async |candidates: &[Conversation]| {
            if Instant::now() > end {
                return Tried::Stop;
            }
            last_tried = candidates.to_vec();
            let trials =
                join_all(candidates.iter().map(async |it| servers.trial(it, &fresh_key(), limit).await))
                    .await;
            let is_alike = |it: &FailedTrial| it.side == side && (hangs || it.finished.duration < limit);
            let failed = trials.iter().position(|trial| trial.failure.as_ref().is_some_and(is_alike));
            match failed {
                Some(_) if !target.is_alive().await => Tried::Stop,
                Some(place) => Tried::Fails(place, ()),
                None => Tried::AllPass,
            }
        };
        let mut confirmed = None;
        if let Some((smaller, ())) = shrink(&self.grammar, &conversation, self.jobs, judge).await {
            confirmed = self.confirm(&smaller).await;
        }
        if confirmed.is_none() {
            confirmed = self.confirm(&conversation).await;
        }
        if !self.sides[side].is_alive().await {
            self.investigate(side, last_tried, found).await;
            (self.progress)(found);
            return false;
        }
        match confirmed {
            Some(failure) => {
                let place = found.add(failure);
                found.known.insert(Likeness::of(first), place);
            }
            None => found.unconfirmed += 1,
        }
        true
    }
}

/// Hands out conversations until one fails in a new way.
struct Generation<'a> {
    search: &'a Search<'a>,
    servers: Arc<Servers>,
    found: &'a mut Findings,
    keys: &'a str,
    failures: BTreeMap<u64, (Conversation, FailedTrial)>,
    /// A connection was refused. A death may look like a failure that is known.
    is_suspicious: bool,
}

impl Workload for Generation<'_> {
    /// The number of exchanges, and the failure with the index of its conversation.
    type Output = (u64, Option<(u64, Conversation, FailedTrial)>);

    fn next(&mut self, _running: usize) -> Option<BoxFuture<'static, Self::Output>> {
        let Self { search, found, .. } = self;
        if !self.failures.is_empty() || self.is_suspicious || search.is_over(found) {
            return None;
        }
        let (servers, grammar, index) = (self.servers.clone(), search.grammar.clone(), found.started);
        let (key, seed, limit) = (format!("{}-{index}", self.keys), search.seed, search.sides[0].timeout);
        found.started += 1;
        found.recent.truncate(REMEMBERED);
        found.recent.push_front(index);
        let job = async move {
            let conversation = grammar.conversation(Dice::seeded(seed, index));
            let trial = servers.trial(&conversation, &key, limit).await;
            (trial.exchanges, trial.failure.map(|failure| (index, conversation, failure)))
        };
        Some(job.boxed())
    }

    fn finish(&mut self, (exchanges, failed): Self::Output) {
        self.found.conversations += u64::from(exchanges > 0);
        self.found.exchanges += exchanges;
        if let Some((index, conversation, failure)) = failed {
            self.is_suspicious |= matches!(
                failure.finished.violation(),
                Some(Violation::Transport(TransportError::Refused { .. }))
            );
            if self.found.recognise(&failure).is_none() {
                self.failures.insert(index, (conversation, failure));
            }
        }
        (self.search.progress)(self.found);
    }
}
