//! What `run`, `probe` and `fuzz` share: running cases into a report, and ending with it.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use tokio_util::sync::CancellationToken;

use super::Fatal;
use super::verdict::{Known, VerdictArgs};
use super::{FAILED, INTERRUPTED, Invocation, interrupt, print};
use crate::decode::Transformer;
use crate::engine::{Finished, Runner, Target, golden};
use crate::report::text::printable;
use crate::report::{Outcome, Progress, Recorder, Redactor, Report, Summary, terminal};
use crate::suite::Case;

/// One command's work, from its start to its exit status.
pub struct Job {
    pub report: Report,
    pub redactor: Redactor,
    pub interrupt: CancellationToken,
    /// Why a gateway cut the run short.
    pub blocked: Option<String>,
    pub known: Known,
    /// Every case of the suite, selected or not, for the baseline to be held against.
    pub case_ids: HashSet<String>,
    invocation: Invocation,
    verdict: VerdictArgs,
    started: Instant,
}

/// Cases for one target, and how to run them.
pub struct Batch<'a> {
    pub cases: &'a [Arc<Case>],
    pub jobs: usize,
    pub compares_goldens: bool,
    /// The flags that choose this target again.
    pub flags: Vec<String>,
}

impl Job {
    pub fn new(invocation: Invocation, verdict: &VerdictArgs, redactor: Redactor) -> Self {
        let report = Report::new(invocation.command, verdict.strict);
        Self {
            report,
            redactor,
            interrupt: interrupt::watch(),
            blocked: None,
            known: Known::default(),
            case_ids: HashSet::new(),
            invocation,
            verdict: verdict.clone(),
            started: Instant::now(),
        }
    }

    /// Does work that comes before any result, unless the user interrupts. Its error keeps no secret.
    pub async fn set_up<T, E: std::fmt::Display>(
        &self,
        work: impl Future<Output = Result<T, E>>,
    ) -> Result<T, Fatal> {
        let outcome = self.interrupt.run_until_cancelled(work).await;
        outcome
            .ok_or("interrupted before any case ran")?
            .map_err(|message| self.redactor.apply(&message.to_string()).into())
    }

    pub async fn run(&mut self, target: &mut Target, batch: Batch<'_>) {
        let url = printable(&self.redactor.apply(&target.url()));
        let superjson =
            if target.conditions.transformer == Transformer::Superjson { " (superjson)" } else { "" };
        print(&format!("Running {} cases on {url}{superjson}\n\n", batch.cases.len()));
        let (progress, done, failed) =
            (Progress::new(batch.cases.len(), "cases"), AtomicUsize::new(0), AtomicUsize::new(0));
        let show = |finished: &Finished| {
            failed.fetch_add(finished.has_failed().into(), Relaxed);
            progress.show(done.fetch_add(1, Relaxed) + 1, format!("{} failed", failed.load(Relaxed)));
        };
        let keeps_goldens = batch.compares_goldens;
        let runner =
            Runner { jobs: batch.jobs, keeps_goldens, interrupt: self.interrupt.clone(), progress: &show };
        let finished = runner.run(target, batch.cases).await;
        self.blocked = self.blocked.take().or(target.blocked.take().map(|cause| self.redactor.apply(&cause)));
        let again = self.command_line(self.invocation.command, batch.flags);
        let goldens = if keeps_goldens { golden::recorded() } else { Default::default() };
        let recorder = Recorder { target, redactor: &self.redactor, again: &again, goldens };
        self.report.targets.push(recorder.target_info());
        self.report.cases.extend(finished.iter().map(|finished| recorder.result(finished)));
    }

    /// The words that start this command on the same config, with these flags.
    pub fn command_line(&self, command: &str, flags: Vec<String>) -> Vec<String> {
        self.invocation.again(command, flags)
    }

    pub fn conclude(mut self) -> Result<u8, Fatal> {
        let report = &mut self.report;
        report.interrupted = self.interrupt.is_cancelled();
        report.duration_ms = self.started.elapsed().as_millis() as u64;
        let is_whole = !report.interrupted && self.blocked.is_none();
        let settled = self.known.settle(report, &self.case_ids, is_whole);
        report.summary = Summary::of(&report.cases);
        report.notes.extend(self.blocked.clone().filter(|_| report.has_failed()));
        print(&terminal::render(report));
        let written = self.verdict.report.iter().map(|destination| destination.write(report));
        let unwritten: Vec<String> =
            written.chain([settled.map_err(|it| it.to_string())]).filter_map(Result::err).collect();
        let is_all_skipped =
            !report.cases.is_empty() && report.cases.iter().all(|case| case.outcome == Outcome::Skip);
        match () {
            () if !unwritten.is_empty() => Err(unwritten.join("\n").into()),
            () if report.interrupted => Ok(INTERRUPTED),
            () if self.blocked.is_some() && !report.has_failed() => {
                Err(self.blocked.unwrap_or_default().into())
            }
            () if is_all_skipped => Err("every selected case was skipped, so nothing was judged. \
                 See the reasons above; --require tests a feature that was not detected."
                .into()),
            () => Ok(if report.has_failed() { FAILED } else { 0 }),
        }
    }
}
