//! Replays each finding at the end, on a quiet server and if possible a fresh one, so that its case file
//! does not rest on the data that the run happened to leave.

use std::time::{Duration, Instant};

use futures_util::future::join_all;

use super::Run;
use crate::app::call::Call;
use crate::app::caller::Caller;
use crate::app::reduce::{Failing, Replayer, Test};
use crate::app::{Class, Finding, Kind, Replay};
use crate::engine::{Stop, Subject};

/// A longer sequence is tried only after each single mutation has been.
const SHORT_SEQUENCE: usize = 8;
const LEAST_TIME: Duration = Duration::from_secs(5);

impl Finding {
    /// The sequences of one that would end the server have been taken away.
    fn is_to_be_verified(&self) -> bool {
        !self.sequences.is_empty()
    }

    /// The likeliest first.
    fn alternatives(&self) -> Vec<Vec<Call>> {
        let twice = self.calls.iter().chain(self.calls.last()).cloned().collect();
        let (short, long): (Vec<_>, Vec<_>) =
            self.sequences.iter().cloned().partition(|it| it.len() <= SHORT_SEQUENCE);
        [vec![self.calls.clone(), twice], short, self.after_changes.clone(), long].concat()
    }
}

impl Run<'_> {
    fn has_hangs(&self) -> bool {
        self.findings.iter().any(|it| it.class == Class::Hang && it.is_to_be_verified())
    }

    fn needs_restart(&self) -> bool {
        let mut procedures = self.explorer.procedures.iter().zip(&self.search.app.description.procedures);
        self.search.target.can_restart()
            && self.findings.iter().any(Finding::is_to_be_verified)
            && (self.has_hangs()
                || procedures.any(|(tested, it)| it.kind == Kind::Mutation && tested.counts.calls > 0))
    }

    pub(super) fn time_to_verify(&self) -> Duration {
        self.search.start_time * self.needs_restart().into() + self.caller.timeout * self.has_hangs().into()
    }

    pub(super) async fn verify(&mut self) -> Result<(), Stop> {
        let is_fresh = self.needs_restart();
        if is_fresh {
            self.revive().await?;
        }
        let caller = self.caller.clone();
        // Each takes the whole timeout, so they run side by side, before any other can block the server.
        let hangs = join_all(self.findings.iter().map(|finding| verify_hang(&caller, finding))).await;
        if caller.liveness(self.patience).await.is_dead() {
            return Ok(());
        }
        for (at, failing) in hangs.into_iter().enumerate().rev() {
            let finding = &mut self.findings[at];
            match failing {
                Some(failing) => {
                    ((finding.calls, finding.finished), finding.replay) = (failing, Replay::Repeats)
                }
                None if finding.class == Class::Hang && finding.is_to_be_verified() => self.dismiss(at),
                None => {}
            }
        }
        let end = Instant::now() + (self.time() / 10).max(LEAST_TIME);
        // First each one's own calls, so that the search for one's data does not take the others' time.
        let mut waiting: Vec<usize> = (0..self.findings.len()).collect();
        waiting.retain(|&at| self.findings[at].class != Class::Hang && self.findings[at].is_to_be_verified());
        for tries in [0..1, 1..if is_fresh { usize::MAX } else { 1 }] {
            for at in std::mem::take(&mut waiting) {
                let (finding, began) = (&mut self.findings[at], Instant::now());
                let goal = finding.goal();
                let mut test =
                    Replayer { caller: &caller, goal: &goal, limit: caller.timeout, end, tries: 0 };
                let mut failing = None;
                for calls in finding.alternatives().into_iter().take(tries.end).skip(tries.start) {
                    if failing.is_none() && !test.is_spent() {
                        failing = test.fails(&calls).await.map(|finished| (calls, finished));
                    }
                }
                // This also gives the server's log time to arrive.
                if caller.liveness(caller.timeout).await.is_dead() {
                    return Ok(());
                }
                if let Some(failing) = failing {
                    ((finding.calls, finding.finished), finding.replay) = (failing, Replay::Repeats);
                    finding.finished.output =
                        self.search.target.output_since(began.max(finding.finished.started()));
                } else if test.tries > 0 {
                    if is_fresh && finding.replay == Replay::Repeats {
                        finding.replay = Replay::NeedsData;
                    }
                    waiting.push(at);
                }
            }
        }
        Ok(())
    }
}

/// The shrunk calls may be only slow, or may need data, so the earlier forms are tried too.
async fn verify_hang(caller: &Caller, finding: &Finding) -> Option<Failing> {
    if finding.class != Class::Hang || !finding.is_to_be_verified() {
        return None;
    }
    let mut forms = vec![&finding.calls];
    for calls in finding.sequences.iter().take(4) {
        forms.extend((!forms.contains(&calls)).then_some(calls));
    }
    let trials = join_all(forms.iter().map(|calls| caller.run(calls, None, caller.timeout))).await;
    let hung = forms.into_iter().zip(trials).find(|(_, trial)| trial.class == Some(Class::Hang));
    hung.map(|(calls, trial)| (calls.clone(), trial.finished))
}
