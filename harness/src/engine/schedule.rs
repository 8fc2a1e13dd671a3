//! Runs cases side by side until they are done, the target dies or the user interrupts.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use super::first_check::RATE_LIMITED;
use super::target::Pulse;
use super::{Attempt, Target, Verdict, attempt, golden};
use crate::drive::Client;
use crate::suite::Case;
use crate::suite::conditions::{Conditions, Feature};
use crate::trace::Trace;

/// What became of one case.
#[derive(Clone, Debug)]
pub struct Finished {
    pub case: Arc<Case>,
    pub verdict: Verdict,
    pub trace: Trace,
    pub features: Vec<Feature>,
    pub duration: Duration,
    pub ended: Instant,
    /// The end of the target's output, if this case brought it down.
    pub crash: Option<String>,
    /// The normalised exchange of a golden case that passed, when goldens are kept.
    pub golden: Option<String>,
}

impl Finished {
    pub fn unrun(case: Arc<Case>, verdict: Verdict) -> Self {
        let (trace, features, duration) = Default::default();
        Self { case, verdict, trace, features, duration, ended: Instant::now(), crash: None, golden: None }
    }

    pub fn has_failed(&self) -> bool {
        matches!(self.verdict, Verdict::Fail { .. })
    }
}

pub struct Runner<'a> {
    pub jobs: usize,
    pub keeps_goldens: bool,
    pub interrupt: CancellationToken,
    /// Hears of each case that is settled. After a crash, it may hear of one again.
    pub progress: &'a (dyn Fn(&Finished) + Sync),
}

/// Cases run on one life of the target.
#[derive(Default)]
pub(super) struct Wave {
    /// In the order in which they ended, each with its place in the run.
    pub finished: Vec<(usize, Finished)>,
    /// When a case first found the target dead.
    pub death: Option<Instant>,
    pub blocked: Option<String>,
}

pub type Queue = VecDeque<(usize, Arc<Case>)>;

impl Runner<'_> {
    /// Gives every case in its order, and after them any death that no case could be blamed for.
    pub async fn run(&self, target: &mut Target, cases: &[Arc<Case>]) -> Vec<Finished> {
        let mut queue: Vec<_> = cases.iter().cloned().enumerate().collect();
        queue.sort_by_key(|(_, case)| case.is_alone);
        let (mut queue, mut settled) = (Queue::from(queue), Vec::new());
        let stopped = self.run_through_crashes(target, &mut queue, &mut settled).await.err();
        let reason = format!("not run: {}", stopped.as_deref().unwrap_or("the run was interrupted"));
        let unrun = |(place, case)| (place, Finished::unrun(case, Verdict::Skip(reason.clone())));
        settled.extend(queue.into_iter().map(unrun));
        settled.sort_by_key(|(place, _)| *place);
        settled.into_iter().map(|(_, finished)| finished).collect()
    }

    /// Takes cases from the queue until it is empty or the target is dead.
    pub(super) async fn wave(&self, target: &Target, queue: &mut Queue, jobs: usize) -> Wave {
        let conditions = Arc::new(target.conditions.clone());
        let (mut wave, mut running) = (Wave::default(), JoinSet::new());
        let mut unfinished = Queue::new();
        loop {
            while wave.death.is_none()
                && wave.blocked.is_none()
                && running.len() < jobs
                && !self.interrupt.is_cancelled()
            {
                let is_alone =
                    |entry: Option<&(usize, Arc<Case>)>| entry.is_some_and(|(_, case)| case.is_alone);
                let must_wait =
                    !running.is_empty() && (is_alone(queue.front()) || is_alone(unfinished.front()));
                let Some((place, case)) = (!must_wait).then(|| queue.pop_front()).flatten() else { break };
                unfinished.push_back((place, case.clone()));
                let (client, conditions) = (target.client.clone(), conditions.clone());
                let (limit, health, keeps_goldens) = (target.timeout, target.health, self.keeps_goldens);
                running.spawn(async move {
                    let finished = run_case(&client, &conditions, case, limit, keeps_goldens).await;
                    let pulse = match &finished.verdict {
                        Verdict::Fail { .. } => health.pulse(&client, limit).await,
                        Verdict::Skip(reason) if reason == RATE_LIMITED => Pulse::Blocked(reason.clone()),
                        _ => Pulse::Alive,
                    };
                    (place, finished, pulse)
                });
            }
            let joined = self.interrupt.run_until_cancelled(running.join_next()).await.flatten();
            let (place, mut finished, pulse) = match joined {
                Some(Ok(ended)) => ended,
                Some(Err(error)) => std::panic::resume_unwind(error.into_panic()),
                None => break,
            };
            unfinished.retain(|(other, _)| *other != place);
            match pulse {
                Pulse::Alive => (self.progress)(&finished),
                Pulse::Dead => {
                    // A target that hangs did so a whole timeout before anyone could tell.
                    let waited =
                        if finished.duration >= target.timeout { target.timeout } else { Duration::ZERO };
                    wave.death = wave.death.into_iter().chain([finished.ended - waited]).min();
                }
                Pulse::Blocked(cause) => {
                    wave.blocked = Some(cause);
                    queue.push_back((place, finished.case));
                    continue;
                }
            }
            // A case that is run alone may be suspected of a crash, and then its exchange is shown.
            if jobs > 1 && !finished.has_failed() {
                finished.trace = Trace::default();
            }
            wave.finished.push((place, finished));
        }
        queue.extend(unfinished);
        wave
    }
}

async fn run_case(
    client: &Arc<Client>,
    conditions: &Conditions,
    case: Arc<Case>,
    limit: Duration,
    keeps_goldens: bool,
) -> Finished {
    let (started, key) = (Instant::now(), format!("k{:016x}", fastrand::u64(..)));
    let plan = match case.plan(conditions, &key) {
        Ok(plan) => plan,
        Err(reason) => return Finished::unrun(case, Verdict::Skip(reason.to_string())),
    };
    let is_golden = keeps_goldens && case.is_golden;
    let Attempt { verdict, trace, observations } = attempt(client, conditions, &plan, limit, is_golden).await;
    let golden = (is_golden && verdict == Verdict::Pass)
        .then(|| golden::render(&case, conditions, &key, &observations));
    let features = plan.demands.features.into_iter().collect();
    Finished { trace, features, duration: started.elapsed(), golden, ..Finished::unrun(case, verdict) }
}
