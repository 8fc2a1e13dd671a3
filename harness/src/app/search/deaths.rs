//! Finds the call that ended the server or blocked it, with few restarts.
//!
//! The tracer of cases cannot serve here: it takes cases to be independent, and these calls need the data
//! of earlier ones.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Run;
use crate::app::call::Call;
use crate::app::caller::Sent;
use crate::app::reduce::{Failing, SHORT_TIMEOUT, Test, reduce};
use crate::app::{Class, Finding, Replay, Stopped};
use crate::engine::crashes::{DELAYED, PROMPT};
use crate::engine::{Finished, Liveness, Stop, Subject};
use crate::judge::violation::{Awaited, Tracing};
use crate::judge::{Verdict, Violation};

/// Of the calls that were answered just before a death.
const LATEST_SUSPECTS: usize = 24;
/// Of the calls that were not, those whose whole history is tried too.
const SUSPECTS_WITH_HISTORY: usize = 8;
const NAMED_SUSPECTS: usize = 8;
/// After each suspect, so that a death which follows the answer is not laid to the next one.
const SETTLE: Duration = Duration::from_millis(20);
/// Nothing announces that a server is back.
const RETURN_POLL: Duration = Duration::from_millis(100);
const LONGEST_RECOVERY: Duration = Duration::from_secs(30);
const MAX_UNTRACED: u64 = 3;
const MAX_BRIEF_BLOCKS: usize = 2;

enum Fate {
    Lives,
    /// It answered nobody for a while, but for less than the timeout.
    Stalls,
    Ends(Class, Box<Finished>),
}

impl Run<'_> {
    /// Leaves the server alive.
    pub(super) async fn investigate(&mut self, death: Liveness) -> Result<(), Stop> {
        let is_crash = death == Liveness::Down;
        let sent: Vec<Arc<Sent>> = self.caller.sent().iter().cloned().collect();
        let last_answer =
            sent.iter().filter_map(|it| it.answered.get().copied()).max().unwrap_or(self.started);
        let is_live = |it: &&Arc<Sent>| self.stopped(&it.calls).is_none_or(|why| why != Stopped::Hangs);
        let is_open = |it: &&Arc<Sent>| it.answered.get().is_none();
        let open: Vec<_> = sent.iter().filter(is_open).filter(is_live).collect();
        let answered = |within| {
            sent.iter()
                .rev()
                .filter(move |it| it.answered.get().is_some_and(|at| *at + within >= last_answer))
        };
        let linked =
            |it: &Arc<Sent>| it.place.map_or(it.calls.clone(), |at| self.explorer.history.linked(at));
        let mut nearest: Vec<_> =
            open.iter().copied().chain(answered(PROMPT).take(LATEST_SUSPECTS)).map(linked).collect();
        let named: Vec<_> = nearest.iter().take(NAMED_SUSPECTS).cloned().collect();
        let places = open.iter().filter_map(|it| it.place).take(SUSPECTS_WITH_HISTORY);
        let mut longer: Vec<_> = places.flat_map(|at| self.explorer.history.sequences(at)).collect();
        longer.retain(|calls| !nearest.contains(calls));
        longer.sort_by_key(Vec::len);
        nearest.append(&mut longer);
        let earlier: Vec<_> = open.iter().copied().chain(answered(DELAYED)).map(linked).collect();

        let output = if is_crash { self.search.target.final_output().await } else { None };
        let has_recovered = !is_crash && self.recovers(self.patience).await;
        let mut traced = if has_recovered { Ok(false) } else { self.revive().await.map(|()| false) };
        if traced.is_ok() {
            traced = self.trace(&nearest, earlier, is_crash).await;
        }
        match traced {
            Ok(true) => Ok(()),
            Ok(false) if !is_crash => {
                self.patience = self.caller.timeout * 4 / 5;
                self.unconfirmed.extend(named.first().and_then(|it| it.last()).map(|call| call.procedure));
                Ok(())
            }
            Ok(false) => match self.note_untraced(named, Tracing::NotRepeated, output) < MAX_UNTRACED {
                true => Ok(()),
                false => Err(Stop::Down),
            },
            Err(stop) => {
                let can_restart = self.search.target.can_restart();
                let tracing = if can_restart { Tracing::RestartFailed } else { Tracing::NeedsStart };
                if !matches!(stop, Stop::Blocked(_)) {
                    self.note_untraced(named, tracing, output);
                }
                Err(stop)
            }
        }
    }

    fn stopped(&self, calls: &[Call]) -> Option<Stopped> {
        self.explorer.procedures[calls.last()?.procedure].stopped
    }

    /// Whether a server that has been silent for this long answers again, sooner than a restart would make it.
    /// A development server may be compiling.
    async fn recovers(&mut self, silence: Duration) -> bool {
        let wait = (self.search.start_time * 2).min(LONGEST_RECOVERY).saturating_sub(silence);
        let has_recovered = !wait.is_zero() && self.caller.liveness(wait).await == Liveness::Alive;
        if has_recovered {
            self.caller = self.search.caller();
        }
        has_recovered
    }

    /// Restarts the server. One that is not ours to restart may recover, or have a supervisor.
    pub(super) async fn revive(&mut self) -> Result<(), Stop> {
        if self.search.target.can_restart() {
            self.search.target.restart().await?;
        } else {
            let end = Instant::now() + self.caller.timeout * 2;
            while self.caller.liveness(end.saturating_duration_since(Instant::now())).await.is_dead() {
                if Instant::now() >= end {
                    return Err(Stop::Down);
                }
                tokio::time::sleep(RETURN_POLL).await;
            }
        }
        self.caller = self.search.caller();
        Ok(())
    }

    /// What these calls do to the server, within `grace` of their end. Leaves it alive.
    async fn fate(&mut self, group: &[Vec<Call>], grace: Duration) -> Result<Fate, Stop> {
        let mut fate = self.observe(group, grace).await?;
        // A block that passes counts only if it comes again, as compiling does not.
        if matches!(fate, Fate::Ends(Class::Hang, _)) && self.recovers(self.caller.timeout).await {
            fate = self.observe(group, grace).await?;
        }
        if matches!(fate, Fate::Ends(..)) {
            self.revive().await?;
        }
        Ok(fate)
    }

    async fn observe(&mut self, group: &[Vec<Call>], grace: Duration) -> Result<Fate, Stop> {
        let (timeout, mut last) = (self.caller.timeout, None);
        for calls in group {
            let trial = self.caller.run(calls, None, SHORT_TIMEOUT.min(timeout)).await;
            let is_gone =
                trial.is_unanswered && !trial.finished.violation().is_some_and(Violation::is_timeout);
            last = Some(trial.finished);
            if is_gone {
                break;
            }
        }
        let Some(mut finished) = last else { return Ok(Fate::Lives) };
        let (mut liveness, mut longest_wait) = (Liveness::Alive, Duration::ZERO);
        let (end, mut limit) =
            (Instant::now() + grace, timeout.saturating_sub(finished.duration).max(SHORT_TIMEOUT));
        while liveness == Liveness::Alive && Instant::now() < end {
            tokio::time::sleep(SETTLE).await;
            let asked = Instant::now();
            liveness = self.caller.liveness(std::mem::replace(&mut limit, timeout)).await;
            longest_wait = longest_wait.max(asked.elapsed());
        }
        let (class, violation) = match liveness {
            Liveness::Alive => {
                return Ok(if longest_wait > SHORT_TIMEOUT { Fate::Stalls } else { Fate::Lives });
            }
            Liveness::Blocked(gateway) => return Err(gateway.into()),
            Liveness::Down => {
                finished.output = self.search.target.final_output().await;
                (Class::Crash, Violation::Crash)
            }
            Liveness::Unresponsive => (
                Class::Hang,
                Violation::Timeout { waited: timeout, awaited: Awaited::Reply, may_be_buffered: false },
            ),
        };
        let step = finished.verdict.failure().map_or(finished.case.steps.len(), |failure| failure.step);
        finished.verdict = Verdict::failed(step, violation);
        Ok(Fate::Ends(class, finished.into()))
    }

    /// Whether a cause was found.
    async fn trace(
        &mut self,
        nearest: &[Vec<Call>],
        earlier: Vec<Vec<Call>>,
        is_crash: bool,
    ) -> Result<bool, Stop> {
        let mut fresh_from = 0;
        for (at, calls) in nearest.iter().enumerate() {
            match self.fate(std::slice::from_ref(calls), SETTLE).await? {
                Fate::Lives if self.is_late() && at >= NAMED_SUSPECTS => return Ok(false),
                Fate::Lives => {}
                Fate::Stalls if is_crash => {}
                Fate::Stalls => return Ok(self.note_brief_block(calls)),
                // The server answered just before, so only a crash can be the late effect of another call.
                Fate::Ends(class, finished) if class == Class::Hang || at == fresh_from => {
                    return self.note_death(class, (calls.clone(), *finished), PROMPT).await;
                }
                Fate::Ends(..) => {
                    let tried = nearest[fresh_from..=at].iter().rev().cloned().collect();
                    if self.blame_one(calls, SETTLE).await? || self.bisect(tried).await? {
                        return Ok(true);
                    }
                    fresh_from = at + 1;
                    break;
                }
            }
        }
        // A death may still be on its way, from the calls that were just tried.
        let tried: Vec<_> = nearest[fresh_from..].to_vec();
        for group in [tried, earlier].into_iter().filter(|_| is_crash) {
            if matches!(self.fate(&group, DELAYED).await?, Fate::Ends(..)) && self.bisect(group).await? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    async fn blame_one(&mut self, calls: &[Call], grace: Duration) -> Result<bool, Stop> {
        let began = Instant::now();
        match self.fate(&[calls.to_vec()], grace).await? {
            Fate::Ends(class, finished) => {
                let grace = (grace * 2).min(began.elapsed()).max(PROMPT);
                self.note_death(class, (calls.to_vec(), *finished), grace).await
            }
            Fate::Lives | Fate::Stalls => Ok(false),
        }
    }

    /// For a death that comes some time after its cause, which is in this group.
    async fn bisect(&mut self, mut group: Vec<Vec<Call>>) -> Result<bool, Stop> {
        group.sort_by_key(|calls| calls.last().map(|call| call.procedure));
        for grace in [PROMPT * 2, DELAYED] {
            let mut rest = &group[..];
            while rest.len() > 1 && !self.is_late() {
                let (first, second) = rest.split_at(rest.len() / 2);
                rest = if matches!(self.fate(first, grace).await?, Fate::Ends(..)) { first } else { second };
            }
            if let [only] = rest {
                // With too short a grace, the death of an earlier half may still come.
                if grace < DELAYED {
                    self.revive().await?;
                }
                if self.blame_one(only, grace).await? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// The last call of a sequence is at fault only if the calls before it are harmless.
    async fn shortest_deadly_start(
        &mut self,
        mut class: Class,
        (mut calls, mut finished): Failing,
        grace: Duration,
    ) -> Result<(Class, Failing), Stop> {
        while calls.len() > 1 {
            let unanswered = finished.verdict.failure().map_or(usize::MAX, |failure| failure.step);
            let start = calls[..unanswered.clamp(1, calls.len() - 1)].to_vec();
            let grace = (grace + finished.duration * 2).min(DELAYED);
            match self.fate(std::slice::from_ref(&start), grace).await? {
                Fate::Ends(its_class, its_end) => (class, calls, finished) = (its_class, start, *its_end),
                _ if start.len() + 1 == calls.len() => break,
                // The call that got no answer was only slow.
                _ => {
                    finished.verdict = Verdict::failed(
                        calls.len(),
                        finished.violation().cloned().unwrap_or(Violation::Crash),
                    )
                }
            }
        }
        Ok((class, (calls, finished)))
    }

    async fn note_death(&mut self, class: Class, failing: Failing, grace: Duration) -> Result<bool, Stop> {
        let (class, failing) = self.shortest_deadly_start(class, failing, grace).await?;
        let (calls, finished) = failing.clone();
        let finding = Finding {
            blocks_server: class == Class::Hang,
            ..Finding::new(calls, class, finished, Replay::Repeats)
        };
        let tested = &mut self.explorer.procedures[finding.procedure];
        tested.counts.past_validation += 1;
        // Or the rest of the time would go on restarts.
        tested.stopped = Some(if class == Class::Crash { Stopped::Crashes } else { Stopped::Blocks });
        // The shrinking of an earlier failure may have led here, and must not do so again.
        for other in self.findings.iter_mut().filter(|it| it.procedure == finding.procedure) {
            other.sequences.clear();
        }
        self.findings
            .retain(|it| it.procedure != finding.procedure || it.is_confirmed() && it.class != class);
        if self.search.ignored.contains(&class) {
            return Ok(true);
        }
        let at = self.findings.len();
        self.findings.push(finding);
        self.show(Some(at));
        // Each smaller form that still kills costs a restart, and one that blocks costs the timeout too.
        let end = Instant::now()
            + (self.time() / 30).saturating_sub(self.caller.timeout * (class == Class::Hang).into());
        let mut random = self.random.fork();
        let mut test = Killer { run: self, class, grace, end, stop: None };
        let (calls, finished) = reduce(&mut test, failing, Some(&mut random)).await;
        let stop = test.stop;
        (self.findings[at].calls, self.findings[at].finished) = (calls, finished);
        stop.map_or(Ok(true), Err)
    }

    fn note_brief_block(&mut self, calls: &[Call]) -> bool {
        let Some(procedure) = calls.last().map(|call| call.procedure) else { return false };
        self.brief_blocks.push(procedure);
        if self.brief_blocks.iter().filter(|it| **it == procedure).count() >= MAX_BRIEF_BLOCKS {
            self.explorer.procedures[procedure].stopped = Some(Stopped::Slow);
        }
        true
    }

    /// The likeliest suspect is first. Gives the number of such deaths so far.
    fn note_untraced(&mut self, suspects: Vec<Vec<Call>>, tracing: Tracing, output: Option<String>) -> u64 {
        if let Some(known) = self.findings.iter_mut().find(|it| it.replay == Replay::Suspects) {
            known.times += 1;
            return known.times;
        }
        let Some(procedure) = suspects.first().and_then(|it| it.last()).map(|call| call.procedure) else {
            return MAX_UNTRACED;
        };
        let mut paths: Vec<String> = Vec::new();
        for call in suspects.iter().filter_map(|calls| calls.last()) {
            let path = &self.search.app.procedure(call.procedure).path;
            paths.extend((!paths.contains(path)).then(|| path.clone()));
        }
        let calls = crate::app::call::joined(suspects.iter().rev());
        let case = self.search.app.case(String::new(), self.search.rules.of(Class::Crash), &calls);
        let verdict = Verdict::failed(0, Violation::UntracedCrash { suspects: paths, tracing });
        let finished = Finished { output, ..Finished::new(case.into(), verdict) };
        self.findings
            .push(Finding { procedure, ..Finding::new(calls, Class::Crash, finished, Replay::Suspects) });
        self.show(Some(self.findings.len() - 1));
        1
    }
}

/// Tries calls that should end the server.
struct Killer<'r, 'a> {
    run: &'r mut Run<'a>,
    class: Class,
    grace: Duration,
    end: Instant,
    stop: Option<Stop>,
}

impl Test for Killer<'_, '_> {
    async fn fails(&mut self, calls: &[Call]) -> Option<Finished> {
        match self.run.fate(&[calls.to_vec()], self.grace).await {
            Ok(Fate::Ends(class, finished)) => (class == self.class).then_some(*finished),
            Ok(Fate::Lives | Fate::Stalls) => None,
            Err(stop) => {
                self.stop = Some(stop);
                None
            }
        }
    }

    fn is_spent(&self) -> bool {
        self.stop.is_some() || Instant::now() >= self.end || self.run.is_late()
    }
}
