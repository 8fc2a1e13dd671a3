//! The run against an app: explore it until its server dies or the time is up, and check the findings last.

mod deaths;
mod round;
mod verify;

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio_util::sync::CancellationToken;

use super::caller::Caller;
use super::explore::Explorer;
use super::finding::name_all;
use super::{App, Class, Counts, Finding, Replay, Rules, Stopped};
use crate::engine::crashes::PROMPT;
use crate::engine::{Liveness, Stop, Subject, Target};

/// Stands for the time in a run that has only a count.
const NOMINAL_TIME: Duration = Duration::from_secs(60);
/// The history is dropped at this size, which bounds the memory of a long run.
const MAX_HISTORY: usize = 200_000;

pub struct Limits {
    pub time: Option<Duration>,
    pub count: Option<u64>,
    pub max_findings: usize,
    pub jobs: usize,
}

pub struct Search<'a> {
    pub app: Arc<App>,
    pub target: &'a mut Target,
    pub rules: Rules,
    /// The classes that are not reported.
    pub ignored: Vec<Class>,
    pub seed: u64,
    pub limits: Limits,
    /// How long the target took to start.
    pub start_time: Duration,
    pub interrupt: CancellationToken,
    pub progress: &'a (dyn Fn(Status) + Sync),
}

pub struct Status<'a> {
    pub calls: u64,
    pub findings: usize,
    pub new: Option<&'a Finding>,
}

#[derive(Debug)]
pub enum Ending {
    /// By its time or count, or by the user.
    AsAsked,
    MaxFindings,
    /// Every procedure has crashed, hangs or is missing.
    NothingLeft,
    Stopped(Stop),
}

pub struct Outcome {
    pub findings: Vec<Finding>,
    /// For each procedure.
    pub reached: Vec<(Counts, Option<Stopped>)>,
    pub sequences: u64,
    /// Timeouts and broken replies that did not come again.
    pub unconfirmed: u64,
    pub ending: Ending,
}

struct Run<'a> {
    search: Search<'a>,
    explorer: Explorer,
    caller: Arc<Caller>,
    findings: Vec<Finding>,
    calls: u64,
    /// The procedure of each failure that did not come again.
    unconfirmed: Vec<usize>,
    /// The procedure of each call that blocked the server, but for less than the timeout.
    brief_blocks: Vec<usize>,
    /// How long the server may answer nobody before that is looked into.
    patience: Duration,
    started: Instant,
    /// Spent on a server that had died.
    lost: Duration,
    random: fastrand::Rng,
}

impl Search<'_> {
    pub async fn run(self) -> Outcome {
        let timeout = self.target.timeout;
        // Restarting a server that is only busy must cost less than waiting for it.
        let patience = match self.target.can_restart() {
            true => (self.start_time * 2).clamp(timeout * 2 / 5, timeout * 4 / 5),
            false => timeout * 4 / 5,
        };
        let mut run = Run {
            explorer: Explorer::new(self.app.clone(), self.seed),
            caller: self.caller(),
            findings: Vec::new(),
            calls: 0,
            unconfirmed: Vec::new(),
            brief_blocks: Vec::new(),
            patience,
            started: Instant::now(),
            lost: Duration::ZERO,
            random: fastrand::Rng::with_seed(!self.seed),
            search: self,
        };
        let ending = run.search.interrupt.clone().run_until_cancelled(run.rounds()).await;
        let Run { search, explorer, mut findings, .. } = run;
        let total = findings.len();
        findings.retain(Finding::is_confirmed);
        name_all(&mut findings, &search.app, &search.rules);
        Outcome {
            unconfirmed: (run.unconfirmed.len() + total - findings.len()) as u64,
            findings,
            sequences: explorer.sequences,
            reached: explorer.procedures.into_iter().map(|it| (it.counts, it.stopped)).collect(),
            ending: ending.unwrap_or(Ok(Ending::AsAsked)).unwrap_or_else(Ending::Stopped),
        }
    }

    fn caller(&self) -> Arc<Caller> {
        Caller::new(self.app.clone(), self.target, self.rules.of(Class::InternalError))
    }
}

impl Finding {
    fn is_confirmed(&self) -> bool {
        self.replay != Replay::Untried || !self.class.needs_repeating()
    }
}

impl Run<'_> {
    async fn rounds(&mut self) -> Result<Ending, Stop> {
        let ending = loop {
            let calls_before = self.calls;
            let mut liveness = self.round().await;
            if liveness == Liveness::Alive {
                // The last call may have been answered just before the death that it causes.
                tokio::time::sleep(PROMPT).await;
                liveness = self.caller.liveness(self.caller.timeout).await;
            }
            match liveness {
                Liveness::Blocked(gateway) => return Err(gateway.into()),
                Liveness::Alive => match self.ending() {
                    Some(ending) => break ending,
                    None if self.calls == calls_before => break Ending::NothingLeft,
                    None => {}
                },
                death => {
                    let began = Instant::now();
                    self.investigate(death).await?;
                    self.lost += began.elapsed() + self.patience.min(began - self.started);
                    if self.is_late() {
                        break Ending::AsAsked;
                    }
                }
            }
            self.explorer.forget();
        };
        self.verify().await?;
        Ok(ending)
    }

    fn time(&self) -> Duration {
        self.search.limits.time.unwrap_or(NOMINAL_TIME)
    }

    /// How much of the time or the count is used, from 0 to 1.
    fn progress(&self) -> f64 {
        let (limits, spent) = (&self.search.limits, self.started.elapsed().saturating_sub(self.lost));
        let of_time = limits.time.map_or(0.0, |time| spent.div_duration_f64(time));
        limits.count.map_or(of_time, |count| of_time.max(self.calls as f64 / count as f64))
    }

    /// Why no more calls are to be made up. At least half of the time goes on them, however many deaths
    /// there are to trace.
    fn ending(&self) -> Option<Ending> {
        let (limits, elapsed) = (&self.search.limits, self.started.elapsed());
        let is_due = |time: Duration| {
            let has_had_its_share = elapsed.saturating_sub(self.lost) >= time / 2 || elapsed >= time * 2;
            elapsed + self.time_to_verify().min(time / 4) >= time && has_had_its_share
        };
        if limits.time.is_some_and(is_due) || limits.count.is_some_and(|count| self.calls >= count) {
            return Some(Ending::AsAsked);
        }
        (self.confirmed() >= limits.max_findings).then_some(Ending::MaxFindings)
    }

    /// Whether work that was begun in time has gone on for too long.
    fn is_late(&self) -> bool {
        self.search
            .limits
            .time
            .is_some_and(|time| self.started.elapsed() >= time * 2 + self.caller.timeout * 2)
    }

    fn confirmed(&self) -> usize {
        self.findings.iter().filter(|it| it.is_confirmed()).count()
    }

    fn show(&self, new: Option<usize>) {
        let new = new.map(|at| &self.findings[at]);
        (self.search.progress)(Status { calls: self.calls, findings: self.confirmed(), new });
    }
}
