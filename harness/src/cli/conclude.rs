//! What every command that judges shares: running cases into a report, and ending with it.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use tokio_util::sync::CancellationToken;

use super::verdict::{Known, VerdictArgs};
use super::{FAILED, Fatal, INTERRUPTED, Invocation, NOT_JUDGED, interrupt, print, print_error};
use crate::decode::Transformer;
use crate::engine::{Finished, Runner, Stop, Subject, Target, golden};
use crate::judge::{Verdict, Violation};
use crate::report::causes::{self, Evidence};
use crate::report::text::printable;
use crate::report::{
    CaseResult, Conclusion, Outcome, Progress, Recorder, Redactor, Report, target_info, terminal,
};
use crate::suite::Case;

const NAMED_RETRIES: usize = 3;

#[derive(Debug, thiserror::Error)]
pub enum NothingJudged {
    #[error("the run did not finish")]
    Unfinished,
    #[error("interrupted before any case ran")]
    Interrupted,
    #[error(
        "every selected case was skipped, so nothing was judged. See the reasons above; --require tests a feature that was not detected."
    )]
    AllSkipped,
}

/// One command's work, from its start to its exit status.
pub struct Job {
    pub report: Report,
    pub redactor: Redactor,
    pub interrupt: CancellationToken,
    /// Why the run was cut short.
    pub stop: Option<Stop>,
    pub known: Known,
    /// Every case of the suite, selected or not, for the baseline to be held against.
    pub case_ids: HashSet<String>,
    evidence: Vec<Evidence>,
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
    /// Does a command's work, and ends with a report whatever becomes of it.
    pub async fn carry_out(
        invocation: Invocation,
        verdict: &VerdictArgs,
        work: impl AsyncFnOnce(&mut Self) -> Result<(), Fatal>,
    ) -> Result<u8, Fatal> {
        let mut job = Self {
            report: Report::new(invocation.command, verdict.strict),
            redactor: Redactor::default(),
            interrupt: interrupt::watch(),
            stop: None,
            known: Known::default(),
            case_ids: HashSet::new(),
            evidence: Vec::new(),
            invocation,
            verdict: verdict.clone(),
            started: Instant::now(),
        };
        // This refuses a report that cannot be written, and leaves no green one behind a killed run.
        verdict.replace_reports(job.invocation.command, &NothingJudged::Unfinished)?;
        let outcome = work(&mut job).await;
        Ok(job.conclude(outcome))
    }

    /// Does work that comes before any result, unless the user interrupts.
    pub async fn set_up<T, E: Into<Fatal>>(
        &self,
        work: impl Future<Output = Result<T, E>>,
    ) -> Result<T, Fatal> {
        self.interrupt.run_until_cancelled(work).await.ok_or(NothingJudged::Interrupted)?.map_err(Into::into)
    }

    /// Runs cases on a server, and records them.
    pub async fn run(&mut self, target: &mut Target, batch: Batch<'_>) {
        let url = printable(&self.redactor.apply(&target.url()));
        let transformer = match target.conditions.transformer {
            Transformer::None => String::new(),
            other => format!(" ({})", other.name()),
        };
        print(&format!("Running {} cases on {url}{transformer}\n\n", batch.cases.len()));
        target.keeps_goldens = batch.compares_goldens;
        let mut finished = self.run_cases(target, batch.cases, batch.jobs).await;
        if batch.compares_goldens {
            compare_goldens(&mut finished);
        }
        self.report.targets.push(target_info(target, &self.redactor));
        self.record(&finished, Some(target), batch.flags);
    }

    /// Runs cases on any subject, showing progress.
    pub async fn run_cases(
        &mut self,
        subject: &mut impl Subject,
        cases: &[Arc<Case>],
        jobs: usize,
    ) -> Vec<Finished> {
        let (progress, done, failed) =
            (Progress::new(cases.len(), "cases"), AtomicUsize::new(0), AtomicUsize::new(0));
        let show = |finished: &Finished| {
            failed.fetch_add(finished.has_failed().into(), Relaxed);
            progress.show(done.fetch_add(1, Relaxed) + 1, format!("{} failed", failed.load(Relaxed)));
        };
        let (finished, stop) =
            Runner { jobs, interrupt: self.interrupt.clone(), progress: &show }.run(subject, cases).await;
        self.stop = self.stop.take().or(stop);
        let recovered: Vec<_> = finished
            .iter()
            .filter(|it| it.is_second_try && it.verdict == Verdict::Pass)
            .map(|it| &*it.case.id)
            .collect();
        self.report.notes.extend((!recovered.is_empty()).then(|| {
            format!(
                "{} timed out at first, and passed when tried again alone: {}{}. The target or this machine \
                 stalls under load; fewer --jobs or a longer --timeout avoids that",
                recovered.len(),
                recovered[..recovered.len().min(NAMED_RETRIES)].join(", "),
                if recovered.len() > NAMED_RETRIES { ", …" } else { "" },
            )
        }));
        finished
    }

    /// Adds these to the report. `flags` choose the same subject again.
    pub fn record(&mut self, finished: &[Finished], target: Option<&Target>, flags: Vec<String>) {
        let again = self.invocation.again(self.invocation.command, flags);
        let recorder = Recorder { target, redactor: &self.redactor, again: &again };
        let has_failures = finished.iter().any(Finished::has_failed);
        for finished in finished {
            let result = recorder.result(finished);
            if has_failures {
                self.evidence.extend(Evidence::of(finished, result.level, target.map(|it| &it.conditions)));
            }
            self.report.cases.push(result);
        }
    }

    /// Adds a fuzzer's finding as a cause of its own, and gives its result for more to be said of it.
    /// `flags` make `run` replay it. An empty title is made from the violation.
    pub fn record_finding(
        &mut self,
        finished: &Finished,
        target: &Target,
        flags: Vec<String>,
        title: String,
    ) -> &mut CaseResult {
        let again = self.invocation.again("run", flags);
        let result =
            Recorder { target: Some(target), redactor: &self.redactor, again: &again }.result(finished);
        self.evidence.extend(
            Evidence::of(finished, result.level, Some(&target.conditions)).map(|it| it.into_finding(title)),
        );
        let place = self.report.cases.len();
        self.report.cases.push(result);
        &mut self.report.cases[place]
    }

    fn conclude(mut self, outcome: Result<(), Fatal>) -> u8 {
        let report = &mut self.report;
        let has_run = outcome.is_ok() || !report.targets.is_empty();
        let is_all_skipped =
            !report.cases.is_empty() && report.cases.iter().all(|case| case.outcome == Outcome::Skip);
        let error = outcome.err().or(self.stop.map(Into::into));
        report.interrupted = self.interrupt.is_cancelled();
        report.duration_ms = self.started.elapsed().as_millis() as u64;
        let is_whole = !report.interrupted && error.is_none() && !is_all_skipped;
        let settled = if has_run { self.known.settle(report, &self.case_ids, is_whole) } else { Ok(()) };
        let error =
            error.or((is_all_skipped && !report.interrupted).then(|| NothingJudged::AllSkipped.into()));
        report.conclude(error.map(|error| self.redactor.apply(&error.to_string())));
        report.causes = causes::find(report, &self.evidence, &self.redactor);
        if has_run {
            print(&terminal::render(report, self.verdict.list_failures));
        }
        report.not_judged.iter().for_each(|reason| print_error(reason));
        let written = self.verdict.report.iter().map(|destination| destination.write(report));
        let unwritten: Vec<_> = written.chain([settled]).filter_map(Result::err).collect();
        unwritten.iter().for_each(|error| print_error(&error.to_string()));
        match report.verdict {
            _ if !unwritten.is_empty() => NOT_JUDGED,
            Conclusion::Ok | Conclusion::Warning => 0,
            Conclusion::Failed => FAILED,
            Conclusion::NotJudged => NOT_JUDGED,
            Conclusion::Interrupted => INTERRUPTED,
        }
    }
}

fn compare_goldens(finished: &mut [Finished]) {
    let recorded = golden::recorded();
    for finished in finished {
        let pair = recorded.get(&finished.case.id).zip(finished.golden.as_ref());
        if let Some(diff) = pair.and_then(|(recorded, seen)| golden::difference(recorded, seen)) {
            finished.verdict = Verdict::failed(0, Violation::Golden(diff));
        }
    }
}
