//! The fuzzer's loop: generate until something new fails, then confirm and shrink it, and go on.

mod deaths;

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use super::finding::{Finding, signature};
use super::generate::{Conversation, Grammar};
use super::shrink::{Ruling, shrink};
use super::tape::Dice;
use super::trial::{Bench, Failure};

use crate::engine::{PROMPT, Pulse, Target, times_seen};

/// For shrinking one finding, and for all that is left to do once the time is up.
const SHRINK_TIME: Duration = Duration::from_secs(20);
/// A hang costs a whole deadline each time, so shrinking uses a short one. The result is confirmed in full.
const SHRINK_TIMEOUT: Duration = Duration::from_millis(500);
const CONFIRMATIONS: usize = 3;
/// Nothing announces that the system has freed its ports.
const PORT_PAUSE: Duration = Duration::from_secs(1);
/// How many conversations may be suspected of a death.
const REMEMBERED: usize = 2048;

pub struct Hunt<'a> {
    /// The target, then the server that it is compared with.
    pub sides: &'a mut [Target],
    pub grammar: Arc<Grammar>,
    pub seed: u64,
    pub deadline: Option<Instant>,
    pub count: Option<u64>,
    pub jobs: usize,
    pub max_findings: usize,
    pub interrupt: CancellationToken,
    pub progress: &'a (dyn Fn(&Haul) + Sync),
}

#[derive(Default)]
pub struct Haul {
    pub conversations: u64,
    pub exchanges: u64,
    pub findings: Vec<Finding>,
    /// Failures that did not come again.
    pub unconfirmed: u64,
    /// Why a gateway, or a target that could not be restarted, ended the hunt.
    pub blocked: Option<String>,
    /// The place of the finding that each signature belongs to.
    known: HashMap<String, usize>,
    recent: VecDeque<u64>,
    started: u64,
}

impl Haul {
    /// Counts it, if it is like one that has been found.
    fn recognise(&mut self, failure: &Failure) -> Option<usize> {
        let place = *self.known.get(&signature(failure))?;
        self.findings[place].times += 1;
        Some(place)
    }

    /// Takes a shrunk failure, whose rule now names its cause, and gives the place of its finding.
    fn add(&mut self, failure: Failure) -> usize {
        let is_alike = |found: &Finding| {
            let (old, new) = (&found.finished, &failure.finished);
            (found.side, &old.case.rule.id, old.crash.is_some())
                == (failure.side, &new.case.rule.id, new.crash.is_some())
        };
        match self.findings.iter().position(is_alike) {
            Some(place) => {
                self.findings[place].times += 1;
                place
            }
            None => {
                self.findings.push(Finding::new(failure));
                self.findings.len() - 1
            }
        }
    }
}

impl Hunt<'_> {
    pub async fn run(mut self) -> Haul {
        let mut haul = Haul::default();
        self.interrupt.clone().run_until_cancelled(self.rounds(&mut haul)).await;
        haul
    }

    async fn rounds(&mut self, haul: &mut Haul) {
        // Keys follow from the seed, and yet a server that has met this seed before must see new ones.
        let visits =
            join_all(self.sides.iter().map(|side| times_seen(side, format!("fuzz-{}", self.seed)))).await;
        let keys =
            format!("s{}-{}", self.seed, visits.iter().map(u64::to_string).collect::<Vec<_>>().join("-"));
        while !self.is_over(haul) {
            let failures = self.generate(haul, &keys).await;
            if !self.check_pulses(haul).await {
                continue;
            }
            for (conversation, failure) in failures {
                let is_late = self.deadline.is_some_and(|end| Instant::now() > end + SHRINK_TIME);
                if haul.findings.len() >= self.max_findings || is_late && !haul.findings.is_empty() {
                    break;
                } else if failure.message().contains("no local port") {
                    tokio::time::sleep(PORT_PAUSE).await;
                    break;
                } else if haul.recognise(&failure).is_none()
                    && !self.pursue(haul, conversation, &failure).await
                {
                    break;
                }
                (self.progress)(haul);
            }
        }
    }

    fn is_over(&self, haul: &Haul) -> bool {
        haul.blocked.is_some()
            || haul.findings.len() >= self.max_findings
            || self.count.is_some_and(|count| haul.started >= count)
            || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    fn bench(&self) -> Arc<Bench> {
        Bench::new(self.sides, self.grammar.rule("fuzz.servers-agree").clone())
    }

    /// Runs conversations side by side until the hunt is over, or until one fails in a new way.
    /// Failures are in the seed's order, so that the first finding does not depend on which ended first.
    async fn generate(&self, haul: &mut Haul, keys: &str) -> Vec<(Conversation, Failure)> {
        let (bench, limit, seed) = (self.bench(), self.sides[0].timeout, self.seed);
        let (mut running, mut failures, mut is_suspicious) = (JoinSet::new(), BTreeMap::new(), false);
        loop {
            while running.len() < self.jobs && failures.is_empty() && !is_suspicious && !self.is_over(haul) {
                let (bench, grammar, index) = (bench.clone(), self.grammar.clone(), haul.started);
                let key = format!("{keys}-{index}");
                haul.started += 1;
                haul.recent.truncate(REMEMBERED);
                haul.recent.push_front(index);
                running.spawn(async move {
                    let conversation = grammar.conversation(Dice::seeded(seed, index));
                    let trial = bench.trial(&conversation, &key, limit).await;
                    (trial.exchanges, trial.failure.map(|failure| (index, conversation, failure)))
                });
            }
            let (exchanges, failed) = match running.join_next().await {
                Some(Ok(ended)) => ended,
                Some(Err(error)) => std::panic::resume_unwind(error.into_panic()),
                None => return failures.into_values().collect(),
            };
            haul.conversations += u64::from(exchanges > 0);
            haul.exchanges += exchanges;
            if let Some((index, conversation, failure)) = failed {
                // A death may look like a failure that is known.
                is_suspicious |= failure.message().contains("nothing is listening");
                if haul.recognise(&failure).is_none() {
                    failures.insert(index, (conversation, failure));
                }
            }
            (self.progress)(haul);
        }
    }

    /// Deals with a server that is dead or blocked, and says whether all were well.
    async fn check_pulses(&mut self, haul: &mut Haul) -> bool {
        let suspects = |hunt: &Self, haul: &Haul| {
            haul.recent
                .iter()
                .map(|&index| hunt.grammar.conversation(Dice::seeded(hunt.seed, index)))
                .collect()
        };
        for side in 0..self.sides.len() {
            let target = &self.sides[side];
            match target.health.pulse(&target.client, target.timeout).await {
                Pulse::Alive if !self.is_over(haul) || target.outlives(PROMPT).await => continue,
                Pulse::Blocked(cause) => haul.blocked = Some(cause),
                _ => self.investigate(side, suspects(self, haul), haul).await,
            }
            haul.recent.clear();
            (self.progress)(haul);
            return false;
        }
        true
    }

    async fn confirm(&self, conversation: &Conversation) -> Option<Failure> {
        let (bench, limit) = (self.bench(), self.sides[0].timeout);
        for _ in 0..CONFIRMATIONS {
            if let Some(failure) = bench.trial(conversation, &fresh_key(), limit).await.failure {
                return Some(failure);
            }
        }
        None
    }

    fn deadline_to_shrink(&self, allowance: Duration) -> Instant {
        self.deadline.map_or(Instant::now(), |end| end.min(Instant::now())) + allowance
    }

    /// Confirms, shrinks and records a failure. `false`: a server died meanwhile.
    async fn pursue(&mut self, haul: &mut Haul, conversation: Conversation, first: &Failure) -> bool {
        let (bench, side, end) = (self.bench(), first.side, self.deadline_to_shrink(SHRINK_TIME));
        let target = &self.sides[side];
        let (limit, hangs) = (target.timeout.min(SHRINK_TIMEOUT), first.finished.duration >= target.timeout);
        let mut last_tried = vec![conversation.clone()];
        let judge = async |candidates: &[Conversation]| {
            if Instant::now() > end {
                return Ruling::Stop;
            }
            last_tried = candidates.to_vec();
            let trials =
                join_all(candidates.iter().map(async |it| bench.trial(it, &fresh_key(), limit).await)).await;
            let is_alike = |it: &Failure| it.side == side && (hangs || it.finished.duration < limit);
            let failed = trials.iter().position(|trial| trial.failure.as_ref().is_some_and(is_alike));
            match failed {
                Some(_) if !target.is_alive().await => Ruling::Stop,
                Some(place) => Ruling::Fails(place, ()),
                None => Ruling::AllPass,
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
            self.investigate(side, last_tried, haul).await;
            (self.progress)(haul);
            return false;
        }
        match confirmed {
            Some(failure) => {
                let place = haul.add(failure);
                haul.known.insert(signature(first), place);
            }
            None => haul.unconfirmed += 1,
        }
        true
    }
}

fn fresh_key() -> String {
    format!("k{:016x}", fastrand::u64(..))
}
