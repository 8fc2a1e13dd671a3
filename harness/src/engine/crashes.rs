//! Finds the case that brought the target down, although cases ran side by side.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::schedule::{Finished, Queue, Runner};
use super::{Target, Verdict};
use crate::suite::Case;
use crate::suite::ledger::{Level, Rule};

/// Most deaths follow their cause within this time. Cases that ended in it are the first suspects.
pub const PROMPT: Duration = Duration::from_millis(150);
/// The longest delay between cause and death that is still traced.
pub const DELAYED: Duration = Duration::from_secs(2);
/// How long a target is watched after the last case. A lone case, as `again` runs it, gets [`DELAYED`].
const AFTER_THE_RUN: Duration = Duration::from_millis(500);
const NAMED_SUSPECTS: usize = 20;

type Settled = Vec<(usize, Finished)>;

impl Runner<'_> {
    /// On an error, the cases that were not judged are in the queue.
    pub(super) async fn run_through_crashes(
        &self,
        target: &mut Target,
        queue: &mut Queue,
        settled: &mut Settled,
    ) -> Result<(), String> {
        while !queue.is_empty() && !self.interrupt.is_cancelled() {
            let grace = if queue.len() == 1 { DELAYED } else { AFTER_THE_RUN };
            let wave = self.wave(target, queue, self.jobs).await;
            if wave.blocked.is_some() && wave.death.is_none() {
                target.blocked = wave.blocked;
                settled.extend(wave.finished);
                return Err("something in front of the target began to turn requests away".into());
            }
            let is_over =
                self.interrupt.is_cancelled() || wave.death.is_none() && target.outlives(grace).await;
            if is_over {
                settled.extend(wave.finished);
                break;
            }
            let death = wave.death.unwrap_or_else(Instant::now);
            let last_ended = wave.finished.iter().map(|(_, it)| it.ended).max().unwrap_or(death).min(death);
            let (suspects, earlier): (Settled, Settled) = wave.finished.into_iter().partition(|(_, it)| {
                it.ended + PROMPT >= last_ended && !matches!(it.verdict, Verdict::Skip(_))
            });
            settled.extend(earlier);
            if !target.can_restart() {
                settle_without_restart(suspects, queue, settled);
                return Err("the target stopped answering".into());
            }
            let output = target.final_output().await;
            let mut retrial: Queue = suspects.iter().map(|(place, it)| (*place, it.case.clone())).collect();
            let traced = self.trace(target, &mut retrial, settled, death).await;
            queue.extend(retrial);
            if traced != Ok(true) && !self.interrupt.is_cancelled() {
                settled.push(unexplained(&suspects, settled, output));
            }
            traced?;
        }
        Ok(())
    }

    /// Settles the suspects, and says whether any case was shown to bring the target down.
    async fn trace(
        &self,
        target: &mut Target,
        suspects: &mut Queue,
        settled: &mut Settled,
        death: Instant,
    ) -> Result<bool, String> {
        let mut recent: Vec<usize> =
            (0..settled.len()).filter(|&at| settled[at].1.ended + DELAYED >= death).collect();
        if self.retry_singly(target, suspects, settled).await? {
            return Ok(true);
        }
        recent.retain(|&at| settled[at].1.crash.is_none() && settled[at].0 != usize::MAX);
        let cases: Queue = recent.iter().map(|&at| (at, settled[at].1.case.clone())).collect();
        let Some((at, culprit)) = self.bisect(target, cases, DELAYED).await? else { return Ok(false) };
        settled[at].1 = culprit;
        Ok(true)
    }

    async fn retry_singly(
        &self,
        target: &mut Target,
        suspects: &mut Queue,
        settled: &mut Settled,
    ) -> Result<bool, String> {
        let mut is_traced = false;
        self.revive(target).await?;
        while !suspects.is_empty() && !self.interrupt.is_cancelled() {
            let mut wave = self.wave(target, suspects, 1).await;
            let grace = if is_traced { PROMPT } else { DELAYED };
            if wave.death.is_none() && target.outlives(grace).await {
                settled.append(&mut wave.finished);
                break;
            }
            let ran: Queue = wave.finished.iter().map(|(place, it)| (*place, it.case.clone())).collect();
            let culprit = self.find_among(target, ran).await;
            let last = wave.finished.pop();
            settled.append(&mut wave.finished);
            // The case that found the target dead has not had its turn, unless it is the culprit.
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

    /// Tries the last two cases first, since a death is nearly always prompt. Leaves the target alive.
    async fn find_among(&self, target: &mut Target, ran: Queue) -> Result<Option<(usize, Finished)>, String> {
        target.restart().await?;
        for entry in ran.iter().rev().take(2) {
            // The second trial is on a fresh process, which no earlier case can have doomed.
            if self.kills(target, [entry.clone()].into(), PROMPT).await?.is_some()
                && let Some(culprit) = self.kills(target, [entry.clone()].into(), DELAYED).await?
            {
                return Ok(Some(culprit));
            }
        }
        self.bisect(target, ran, DELAYED).await
    }

    /// One of these cases that brings the target down alone, within `grace` of its end.
    pub async fn bisect(
        &self,
        target: &mut Target,
        mut cases: Queue,
        grace: Duration,
    ) -> Result<Option<(usize, Finished)>, String> {
        while cases.len() > 1 && !self.interrupt.is_cancelled() {
            let later = cases.split_off(cases.len() / 2);
            if self.kills(target, later.clone(), grace).await?.is_some() {
                cases = later;
            }
        }
        if cases.len() == 1 { self.kills(target, cases, grace).await } else { Ok(None) }
    }

    /// If these cases bring the target down, restarts it and gives the last of them as the culprit.
    async fn kills(
        &self,
        target: &mut Target,
        mut cases: Queue,
        grace: Duration,
    ) -> Result<Option<(usize, Finished)>, String> {
        let quiet = Runner { progress: &|_| {}, interrupt: self.interrupt.clone(), ..*self };
        let jobs = self.jobs.min(cases.len());
        let mut wave = quiet.wave(target, &mut cases, jobs).await;
        if wave.death.is_none() && target.outlives(grace).await {
            return Ok(None);
        }
        let output = target.final_output().await.unwrap_or_default();
        target.restart().await?;
        Ok(wave.finished.pop().map(|(place, finished)| (place, crashed(finished, output))))
    }

    async fn revive(&self, target: &mut Target) -> Result<(), String> {
        self.interrupt.run_until_cancelled(target.restart()).await.unwrap_or(Ok(()))
    }
}

fn crashed(finished: Finished, output: String) -> Finished {
    let verdict =
        Verdict::Fail { step: 0, message: "the target died, or stopped answering, after this case".into() };
    Finished { verdict, crash: Some(output), golden: None, ..finished }
}

/// The failures among the suspects are only echoes of the death.
fn settle_without_restart(mut suspects: Settled, queue: &mut Queue, settled: &mut Settled) {
    if settled.is_empty() && suspects.len() == 1 {
        return settled.extend(suspects.pop().map(|(place, only)| (place, crashed(only, String::new()))));
    }
    settled.push(unexplained(&suspects, settled, None));
    for (place, suspect) in suspects {
        match suspect.has_failed() {
            true => queue.push_back((place, suspect.case)),
            false => settled.push((place, suspect)),
        }
    }
}

/// A failure of the run as a whole, in the shape of a case so that every report can hold it.
fn unexplained(suspects: &Settled, settled: &Settled, output: Option<String>) -> (usize, Finished) {
    // The culprit ended just before the death, or was still running.
    let first_failure = suspects.iter().position(|(_, it)| it.has_failed()).unwrap_or(suspects.len());
    let mut nearest: Vec<_> = suspects.iter().enumerate().collect();
    nearest.sort_by_key(|(at, _)| at.abs_diff(first_failure));
    let names: Vec<&str> =
        nearest.iter().take(NAMED_SUSPECTS).map(|(_, (_, it))| it.case.id.as_str()).collect();
    let advice = match output {
        Some(_) => "No case did it again when run alone.",
        None => "With --start, the harness restarts the target and finds the one responsible.",
    };
    let message = format!("the target stopped answering. {advice} The suspects: {}", names.join(", "));
    let rule = Rule::new("process.stays-up", Level::Must, "The server stays up.");
    let earlier = settled.iter().filter(|(place, _)| *place == usize::MAX).count();
    let id =
        if earlier == 0 { "process/stays-up".into() } else { format!("process/stays-up/{}", earlier + 1) };
    let case = Arc::new(Case::new(id, Arc::new(rule), Arc::new([])));
    let finished = Finished::unrun(case, Verdict::Fail { step: 0, message });
    (usize::MAX, Finished { crash: Some(output.unwrap_or_default()), ..finished })
}
