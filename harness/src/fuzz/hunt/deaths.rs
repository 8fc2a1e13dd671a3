//! What the fuzzer does when a server dies: it finds the conversation responsible, and shrinks that.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Haul, Hunt};
use crate::engine::{DELAYED, Finished, PROMPT, Runner, Target, Verdict};
use crate::fuzz::finding::{Finding, named};
use crate::fuzz::generate::Conversation;
use crate::fuzz::shrink::{Ruling, shrink};
use crate::fuzz::trial::Failure;
use crate::suite::Case;

/// Longer than for other findings, since each step forward costs a restart.
const TRACE_TIME: Duration = Duration::from_secs(60);
/// For each job, how many conversations before a death are the first suspects.
const NEAREST: usize = 4;

impl Hunt<'_> {
    /// `suspects` has the latest first.
    pub(super) async fn investigate(&mut self, side: usize, suspects: Vec<Conversation>, haul: &mut Haul) {
        let nearest = &suspects[..suspects.len().min(NEAREST * self.jobs)];
        if !self.sides[side].can_restart() {
            let advice = "With --start, the fuzzer restarts it, and finds and shrinks the one responsible.";
            haul.findings.push(self.untraced(side, nearest, String::new(), advice));
            haul.blocked = Some("the server stopped answering, which ended the run".into());
            return;
        }
        let output = self.sides[side].final_output().await.unwrap_or_default();
        match self.trace(side, nearest, &suspects).await {
            Ok(Some(finished)) => {
                // Or the rest of the time would go on restarts.
                Arc::make_mut(&mut self.grammar).forbid(&finished.case.rule);
                haul.add(Failure { side, finished });
            }
            Ok(None) => {
                haul.findings.push(self.untraced(side, nearest, output, "None of them did it again."))
            }
            Err(cause) => {
                haul.findings.push(self.untraced(side, nearest, output, "It could not be restarted."));
                haul.blocked = Some(cause);
            }
        }
    }

    async fn trace(
        &mut self,
        side: usize,
        nearest: &[Conversation],
        all: &[Conversation],
    ) -> Result<Option<Finished>, String> {
        let runner = Runner {
            jobs: self.jobs,
            keeps_goldens: false,
            interrupt: self.interrupt.clone(),
            progress: &|_| {},
        };
        let end = self.deadline_to_shrink(TRACE_TIME);
        let target = &mut self.sides[side];
        target.restart().await?;
        for (suspects, grace) in [(nearest, PROMPT), (nearest, DELAYED), (all, DELAYED)] {
            let Some((place, _)) = find_killer(&runner, target, suspects, grace).await? else { continue };
            let judge = async |candidates: &[Conversation]| match Instant::now() < end {
                true => match find_killer(&runner, target, candidates, grace).await {
                    Ok(Some((place, _))) => Ruling::Fails(place, ()),
                    Ok(None) => Ruling::AllPass,
                    Err(_) => Ruling::Stop,
                },
                false => Ruling::Stop,
            };
            // One at a time: a group that kills would cost a restart for each halving.
            let smaller =
                shrink(&self.grammar, &suspects[place], 1, judge).await.map(|(smaller, ())| smaller);
            target.restart().await?;
            for candidate in smaller.iter().chain([&suspects[place]]) {
                if let Some((_, finished)) =
                    find_killer(&runner, target, std::slice::from_ref(candidate), DELAYED).await?
                {
                    return Ok(Some(finished));
                }
            }
        }
        Ok(None)
    }

    fn untraced(&self, side: usize, suspects: &[Conversation], output: String, advice: &str) -> Finding {
        let mut ids = HashSet::new();
        let cases = suspects.iter().rev().filter_map(|it| Some(named(&it.case(0)?)));
        let cases: Vec<_> = cases.filter(|case| ids.insert(case.id.clone())).collect();
        let message = format!(
            "the server stopped answering; the file holds the last {} conversations. {advice}",
            cases.len()
        );
        let whole =
            Case::new("process/stays-up".into(), self.grammar.rule("process.stays-up").clone(), Arc::new([]));
        let finished = Finished {
            crash: Some(output),
            ..Finished::unrun(whole.into(), Verdict::Fail { step: 0, message })
        };
        Finding { side, finished, cases, times: 1 }
    }
}

/// The place of one suspect that brings the target down alone. Leaves the target alive.
async fn find_killer(
    runner: &Runner<'_>,
    target: &mut Target,
    suspects: &[Conversation],
    grace: Duration,
) -> Result<Option<(usize, Finished)>, String> {
    let cases = suspects.iter().enumerate().filter_map(|(place, it)| Some((place, Arc::new(it.case(0)?))));
    runner.bisect(target, cases.collect(), grace).await
}
