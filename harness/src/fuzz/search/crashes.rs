//! What the fuzzer does when a server dies: it finds the conversation responsible, and shrinks that.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Findings, Search};
use crate::engine::crashes::{self, DELAYED, PROMPT};
use crate::engine::{Finished, Runner, Stop, Subject, Target};
use crate::fuzz::finding::{Finding, named};
use crate::fuzz::generate::Conversation;
use crate::fuzz::shrink::{Tried, shrink};
use crate::fuzz::trial::FailedTrial;
use crate::judge::violation::Tracing;

/// Longer than for other findings, since each step forward costs a restart.
const TRACE_TIME: Duration = Duration::from_secs(60);
/// For each job, how many conversations before a death are the first suspects.
const NEAREST: usize = 4;

impl Search<'_> {
    /// `suspects` has the latest first.
    pub(super) async fn investigate(
        &mut self,
        side: usize,
        suspects: Vec<Conversation>,
        found: &mut Findings,
    ) {
        let nearest = &suspects[..suspects.len().min(NEAREST * self.jobs)];
        if !self.sides[side].can_restart() {
            found.list.push(self.untraced(side, nearest, None, Tracing::NeedsStart));
            found.stop = Some(Stop::Down);
            return;
        }
        let output = self.sides[side].final_output().await;
        match self.trace(side, nearest, &suspects).await {
            Ok(Some(finished)) => {
                // Or the rest of the time would go on restarts.
                Arc::make_mut(&mut self.grammar).forbid(&finished.case.rule);
                found.add(FailedTrial { side, finished });
            }
            Ok(None) => found.list.push(self.untraced(side, nearest, output, Tracing::NotRepeated)),
            Err(cause) => {
                found.list.push(self.untraced(side, nearest, output, Tracing::RestartFailed));
                found.stop = Some(cause);
            }
        }
    }

    async fn trace(
        &mut self,
        side: usize,
        nearest: &[Conversation],
        all: &[Conversation],
    ) -> Result<Option<Finished>, Stop> {
        let runner = Runner { jobs: self.jobs, interrupt: self.interrupt.clone(), progress: &|_| {} };
        let end = self.deadline_to_shrink(TRACE_TIME);
        let target = &mut self.sides[side];
        target.restart().await?;
        for (suspects, grace) in [(nearest, PROMPT), (nearest, DELAYED), (all, DELAYED)] {
            let Some((place, _)) = find_culprit(&runner, target, suspects, grace).await? else { continue };
            let judge = async |candidates: &[Conversation]| match Instant::now() < end {
                true => match find_culprit(&runner, target, candidates, grace).await {
                    Ok(Some((place, _))) => Tried::Fails(place, ()),
                    Ok(None) => Tried::AllPass,
                    Err(_) => Tried::Stop,
                },
                false => Tried::Stop,
            };
            // One at a time: a group that kills would cost a restart for each halving.
            let smaller =
                shrink(&self.grammar, &suspects[place], 1, judge).await.map(|(smaller, ())| smaller);
            target.restart().await?;
            for candidate in smaller.iter().chain([&suspects[place]]) {
                if let Some((_, finished)) =
                    find_culprit(&runner, target, std::slice::from_ref(candidate), DELAYED).await?
                {
                    return Ok(Some(finished));
                }
            }
        }
        Ok(None)
    }

    fn untraced(
        &self,
        side: usize,
        suspects: &[Conversation],
        output: Option<String>,
        tracing: Tracing,
    ) -> Finding {
        let mut ids = HashSet::new();
        let cases = suspects.iter().rev().filter_map(|it| Some(named(&it.case(0)?)));
        let cases: Vec<_> = cases.filter(|case| ids.insert(case.id.clone())).collect();
        let finished = crashes::untraced(cases.iter().rev().map(|case| &**case), 0, tracing, output);
        Finding { side, finished, cases, times: 1 }
    }
}

/// The place of one suspect that brings the target down alone. Leaves the target alive.
async fn find_culprit(
    runner: &Runner<'_>,
    target: &mut Target,
    suspects: &[Conversation],
    grace: Duration,
) -> Result<Option<(usize, Finished)>, Stop> {
    let cases = suspects.iter().enumerate().filter_map(|(place, it)| Some((place, Arc::new(it.case(0)?))));
    runner.bisect(target, cases.collect(), grace).await
}
