//! The crash tracer of every command: finds the case that brought the subject down, although cases ran
//! side by side.

use std::sync::Arc;
use std::time::{Duration, Instant};

pub use super::runner::{Queue, Settled};
use super::schedule::Width;
use super::{Finished, Runner, Stop, Subject};
use crate::judge::violation::Tracing;
use crate::judge::{Verdict, Violation};
use crate::suite::Case;
use crate::suite::ledger::{Level, Rule};

/// Most deaths follow their cause within this time. Cases that ended in it are the first suspects.
pub const PROMPT: Duration = Duration::from_millis(150);
/// The longest delay between cause and death that is still traced.
pub const DELAYED: Duration = Duration::from_secs(2);
const NAMED_SUSPECTS: usize = 20;
/// The place of a crash that belongs to no case: after all cases.
const UNTRACED: usize = usize::MAX;

/// The cases that ended just before the death or after it, and the earlier ones.
pub(super) fn split_suspects(finished: Settled, death: Instant) -> (Settled, Settled) {
    let last_ended = finished.iter().map(|(_, it)| it.ended).max().unwrap_or(death).min(death);
    finished
        .into_iter()
        .partition(|(_, it)| it.ended + PROMPT >= last_ended && !matches!(it.verdict, Verdict::Skip(_)))
}

impl Runner<'_> {
    /// After a death: restarts the subject, and runs the suspects again, into `retried`. On an error, those
    /// that were not judged are in the queue.
    pub(super) async fn recover(
        &self,
        subject: &mut impl Subject,
        suspects: Settled,
        death: Instant,
        queue: &mut Queue,
        settled: &mut Settled,
        retried: &mut Settled,
    ) -> Result<(), Stop> {
        if !subject.can_restart() {
            settle_without_restart(suspects, queue, settled);
            return Err(Stop::Down);
        }
        let output = subject.final_output().await;
        let mut untried = cases_of(&suspects);
        let mut traced = self.retry_singly(subject, &mut untried, retried).await;
        queue.extend(untried);
        if matches!(traced, Ok(false)) {
            traced = self.trace_delayed(subject, settled, death).await;
        }
        if !matches!(traced, Ok(true)) && !self.interrupt.is_cancelled() {
            let tracing = if traced.is_ok() { Tracing::NotRepeated } else { Tracing::RestartFailed };
            settled.push(untraced_in_run(&suspects, settled, tracing, output));
        }
        traced.map(drop)
    }

    /// Looks among the cases that were settled a little before the death.
    async fn trace_delayed(
        &self,
        subject: &mut impl Subject,
        settled: &mut Settled,
        death: Instant,
    ) -> Result<bool, Stop> {
        let recent =
            (0..).zip(&*settled).filter(|(_, (_, it))| it.ended + DELAYED >= death && !it.is_crash());
        let cases = recent.map(|(at, (_, it))| (at, it.case.clone())).collect();
        let Some((at, culprit)) = self.bisect(subject, cases, DELAYED).await? else { return Ok(false) };
        settled[at].1 = culprit;
        Ok(true)
    }

    /// Settles the suspects, and says whether any of them was shown to bring the subject down.
    async fn retry_singly(
        &self,
        subject: &mut impl Subject,
        suspects: &mut Queue,
        settled: &mut Settled,
    ) -> Result<bool, Stop> {
        let mut is_traced = false;
        self.interrupt.run_until_cancelled(subject.restart()).await.unwrap_or(Ok(()))?;
        while !suspects.is_empty() && !self.interrupt.is_cancelled() {
            let mut round = self.round(subject, suspects, Width::of(1), usize::MAX).await;
            let grace = if is_traced { PROMPT } else { DELAYED };
            if round.death.is_none() && subject.outlives(grace).await {
                settled.append(&mut round.finished);
                break;
            }
            let culprit = self.find_among(subject, cases_of(&round.finished)).await;
            let last = round.finished.pop();
            settled.append(&mut round.finished);
            // The case that found the subject dead has not had its turn, unless it is the culprit.
            let others_place = culprit.as_ref().ok().and_then(Option::as_ref).map(|(place, _)| *place);
            match last {
                Some((place, last)) if others_place.is_some_and(|it| it != place) => {
                    suspects.push_front((place, last.case))
                }
                last => settled.extend(last),
            }
            if let Some((place, culprit)) = culprit? {
                settled.retain(|(other, _)| *other != place);
                (self.progress)(&culprit);
                settled.push((place, culprit));
                is_traced = true;
            }
        }
        Ok(is_traced)
    }

    /// Tries the last two cases first, since a death is nearly always prompt. Leaves the subject alive.
    async fn find_among(
        &self,
        subject: &mut impl Subject,
        ran: Queue,
    ) -> Result<Option<(usize, Finished)>, Stop> {
        subject.restart().await?;
        for entry in ran.iter().rev().take(2) {
            // The second trial is on a fresh process, which no earlier case can have damaged.
            if self.kills(subject, [entry.clone()].into(), PROMPT).await?.is_some()
                && let Some(culprit) = self.kills(subject, [entry.clone()].into(), DELAYED).await?
            {
                return Ok(Some(culprit));
            }
        }
        self.bisect(subject, ran, DELAYED).await
    }

    /// One of these cases that brings the subject down alone, within `grace` of its end. The subject must
    /// be alive, and is left so.
    pub async fn bisect(
        &self,
        subject: &mut impl Subject,
        mut cases: Queue,
        grace: Duration,
    ) -> Result<Option<(usize, Finished)>, Stop> {
        while cases.len() > 1 && !self.interrupt.is_cancelled() {
            let later = cases.split_off(cases.len() / 2);
            if self.kills(subject, later.clone(), grace).await?.is_some() {
                cases = later;
            }
        }
        if cases.len() == 1 { self.kills(subject, cases, grace).await } else { Ok(None) }
    }

    /// If these cases bring the subject down, restarts it and gives the last of them as the culprit.
    async fn kills(
        &self,
        subject: &mut impl Subject,
        mut cases: Queue,
        grace: Duration,
    ) -> Result<Option<(usize, Finished)>, Stop> {
        let quiet = Runner { jobs: self.jobs, interrupt: self.interrupt.clone(), progress: &|_| {} };
        let width = Width::of(self.jobs.min(cases.len()));
        let mut round = quiet.round(subject, &mut cases, width, usize::MAX).await;
        if round.death.is_none() && subject.outlives(grace).await {
            return Ok(None);
        }
        let output = subject.final_output().await;
        subject.restart().await?;
        Ok(round.finished.pop().map(|(place, finished)| (place, crashed(finished, output))))
    }
}

fn cases_of(finished: &Settled) -> Queue {
    finished.iter().map(|(place, it)| (*place, it.case.clone())).collect()
}

fn crashed(finished: Finished, output: Option<String>) -> Finished {
    Finished { verdict: Verdict::failed(0, Violation::Crash), output, golden: None, ..finished }
}

/// The failures among the suspects only follow from the death.
fn settle_without_restart(mut suspects: Settled, queue: &mut Queue, settled: &mut Settled) {
    if settled.is_empty() && suspects.len() == 1 {
        return settled.extend(suspects.pop().map(|(place, only)| (place, crashed(only, None))));
    }
    settled.push(untraced_in_run(&suspects, settled, Tracing::NeedsStart, None));
    for (place, suspect) in suspects {
        match suspect.has_failed() {
            true => queue.push_back((place, suspect.case)),
            false => settled.push((place, suspect)),
        }
    }
}

fn untraced_in_run(
    suspects: &Settled,
    settled: &Settled,
    tracing: Tracing,
    output: Option<String>,
) -> (usize, Finished) {
    // The culprit ended just before the death, or was still running.
    let first_failure = suspects.iter().position(|(_, it)| it.has_failed()).unwrap_or(suspects.len());
    let mut nearest: Vec<_> = suspects.iter().enumerate().collect();
    nearest.sort_by_key(|(at, _)| at.abs_diff(first_failure));
    let earlier = settled.iter().filter(|(place, _)| *place == UNTRACED).count();
    (UNTRACED, untraced(nearest.iter().map(|(_, (_, it))| &*it.case), earlier, tracing, output))
}

/// A failure of the run as a whole, in the shape of a case so that every report can hold it. The likeliest
/// suspects come first, and `earlier` counts such failures before this one.
pub fn untraced<'a>(
    suspects: impl Iterator<Item = &'a Case>,
    earlier: usize,
    tracing: Tracing,
    output: Option<String>,
) -> Finished {
    let suspects = suspects.take(NAMED_SUSPECTS).map(|case| case.id.clone()).collect();
    let rule = Rule::new("process.stays-up", Level::Must, "The target stays up.");
    let id =
        if earlier == 0 { "process/stays-up".into() } else { format!("process/stays-up/{}", earlier + 1) };
    let case = Arc::new(Case::new(id, Arc::new(rule), Arc::new([])));
    Finished {
        output,
        ..Finished::new(case, Verdict::failed(0, Violation::UntracedCrash { suspects, tracing }))
    }
}
