//! Explores one life of the server: new calls side by side with the shrinking of what has failed.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio_util::sync::CancellationToken;

use super::{MAX_HISTORY, Run};
use crate::app::call::Call;
use crate::app::caller::{Caller, Sent, Trial};
use crate::app::finding::MAX_ALIKE;
use crate::app::reduce::{Failing, repeat_and_reduce};
use crate::app::{Class, Finding, Replay, Stopped};
use crate::engine::schedule::{Width, Workload, side_by_side};
use crate::engine::{Finished, Liveness};

/// A call that takes longer is waiting for something, and leaves its place to another.
const IDLE_AFTER: Duration = Duration::from_millis(100);
/// T3's template, for one, delays each call in development.
const MAX_WAITING: usize = 40;
/// The latest calls, by whose times a server is taken to be overloaded.
const TIMED_CALLS: usize = 16;
const MAX_SHRINKING: usize = 6;
/// Nothing announces that a server has stopped answering.
const WATCH_PAUSE: Duration = Duration::from_millis(200);
/// After this many failures that did not come again, a procedure's further ones are not tried.
const MAX_UNCONFIRMED_EACH: usize = 3;

enum Done {
    /// With its place in the history.
    Call(usize, Box<Trial>, Liveness),
    /// With the finding's key.
    Shrunk(u64, Option<Box<Failing>>, Liveness),
    Dropped,
}

struct Round<'r, 'a> {
    run: &'r mut Run<'a>,
    /// The keys of the findings that are being shrunk.
    shrinking: HashSet<u64>,
    /// Of the latest calls, whether each was answered quickly.
    were_quick: VecDeque<bool>,
    /// How many calls may wait, beside those that are running.
    waiting_room: usize,
    liveness: Liveness,
    /// Ends the calls that are still running when no more are wanted.
    enough: CancellationToken,
    death: CancellationToken,
}

impl Run<'_> {
    /// Ends when no more calls are wanted, or else says what is wrong with the server.
    pub(super) async fn round(&mut self) -> Liveness {
        let (caller, patience, jobs) = (self.caller.clone(), self.patience, self.search.limits.jobs);
        let (enough, death) = (CancellationToken::new(), CancellationToken::new());
        let width = Width { jobs, idle_after: Some(IDLE_AFTER), at_most: jobs + MAX_WAITING };
        let mut round = Round {
            run: self,
            shrinking: HashSet::new(),
            were_quick: VecDeque::new(),
            waiting_room: 2,
            liveness: Liveness::Alive,
            enough,
            death: death.clone(),
        };
        let watched = tokio::select! {
            () = side_by_side(&mut round, width, &death) => None,
            liveness = watch(&caller, patience) => Some(liveness),
        };
        watched.unwrap_or(round.liveness)
    }

    fn note_failure(&mut self, place: usize, class: Class, finished: Finished) {
        let history = &self.explorer.history;
        let procedure = history.0[place].call.procedure;
        let alike: Vec<usize> = (0..self.findings.len())
            .filter(|&at| (self.findings[at].procedure, self.findings[at].class) == (procedure, class))
            .collect();
        let known = self.findings.iter().position(|it| it.covers(procedure, class, &finished));
        if let Some(at) = known.or((alike.len() >= MAX_ALIKE).then(|| alike[0])) {
            return self.findings[at].times += 1;
        }
        let doubts = self.unconfirmed.iter().filter(|it| **it == procedure).count();
        if self.search.ignored.contains(&class) || class.needs_repeating() && doubts >= MAX_UNCONFIRMED_EACH {
            return;
        }
        self.findings.push(Finding {
            key: self.random.u64(..),
            sequences: history.sequences(place),
            after_changes: history.after_each_change(place),
            ..Finding::new(history.linked(place), class, finished, Replay::Untried)
        });
        if class == Class::Hang {
            // Each such call may hold a connection of the app's pool.
            self.explorer.procedures[procedure].stopped = Some(Stopped::Hangs);
        }
        self.show((!class.needs_repeating()).then(|| self.findings.len() - 1));
    }

    fn note_shrunk(&mut self, key: u64, failing: Option<Failing>) {
        let Some(at) = self.findings.iter().position(|it| it.key == key) else { return };
        let finding = &mut self.findings[at];
        let is_new = finding.class.needs_repeating();
        match failing {
            Some((calls, finished)) => {
                (finding.calls, finding.replay) = (calls, Replay::Repeats);
                // The replay of a hang had only a short timeout.
                if finding.class != Class::Hang {
                    finding.finished = finished;
                }
                self.show(is_new.then_some(at));
            }
            None if is_new => self.dismiss(at),
            None => finding.replay = Replay::SeenOnce,
        }
    }

    /// Takes back a finding that did not come again.
    pub(super) fn dismiss(&mut self, at: usize) {
        let procedure = self.findings.remove(at).procedure;
        self.explorer.procedures[procedure].stopped.take_if(|it| *it == Stopped::Hangs);
        self.unconfirmed.push(procedure);
    }
}

/// Ends only when the server is not well.
async fn watch(caller: &Caller, patience: Duration) -> Liveness {
    loop {
        tokio::time::sleep(WATCH_PAUSE).await;
        let is_recent = |it: &Arc<Sent>| it.answered.get().is_some_and(|at| at.elapsed() < WATCH_PAUSE);
        if !caller.sent().iter().rev().take(MAX_WAITING * 2).any(is_recent) {
            match caller.liveness(patience).await {
                Liveness::Alive => {}
                other => return other,
            }
        }
    }
}

impl Round<'_, '_> {
    /// Keeps the server's queue far from the timeout.
    fn adapt(&mut self, took: Duration) {
        self.were_quick.truncate(TIMED_CALLS - 1);
        self.were_quick.push_front(took < self.run.caller.timeout / 7);
        let is_keeping_up = self.were_quick.iter().filter(|it| **it).count() * 2 >= self.were_quick.len();
        self.waiting_room =
            if is_keeping_up { self.waiting_room + 1 } else { self.waiting_room - 1 }.clamp(2, MAX_WAITING);
    }

    fn next_shrinking(&mut self, is_ending: bool) -> Option<BoxFuture<'static, Done>> {
        let run = &mut *self.run;
        let is_due = |it: &&Finding| it.replay == Replay::Untried && !self.shrinking.contains(&it.key);
        let finding = run.findings.iter().find(is_due).filter(|_| self.shrinking.len() < MAX_SHRINKING)?;
        let allowance = match () {
            () if run.is_late() => Duration::ZERO,
            () if is_ending => Duration::from_secs(1),
            () => (run.time() / 8).clamp(Duration::from_secs(2), Duration::from_secs(20)),
        };
        let (key, goal, sequences) = (finding.key, finding.goal(), finding.sequences.clone());
        let (caller, patience, mut random) = (run.caller.clone(), run.patience, run.random.fork());
        self.shrinking.insert(key);
        let job = async move {
            let failing = repeat_and_reduce(&caller, &goal, &sequences, allowance, &mut random).await;
            Done::Shrunk(key, failing.map(Box::new), caller.liveness(patience).await)
        };
        Some(job.boxed())
    }

    fn next_call(&mut self) -> Option<BoxFuture<'static, Done>> {
        let run = &mut *self.run;
        run.explorer.progress = run.progress();
        let place = run.explorer.next()?;
        run.calls += 1;
        let call = Call { links: Vec::new(), ..run.explorer.history.0[place].call.clone() };
        let (caller, patience) = (run.caller.clone(), run.patience);
        let job = async move {
            let trial = caller.run(&[call], Some(place), caller.timeout).await;
            let needs_check = trial.is_unanswered || trial.reply.is_throttled();
            let liveness = if needs_check { caller.liveness(patience).await } else { Liveness::Alive };
            Done::Call(place, trial.into(), liveness)
        };
        Some(
            self.enough
                .clone()
                .run_until_cancelled_owned(job)
                .map(|done| done.unwrap_or(Done::Dropped))
                .boxed(),
        )
    }
}

impl Workload for Round<'_, '_> {
    type Output = Done;

    fn next(&mut self, running: usize) -> Option<BoxFuture<'static, Done>> {
        let is_ending = self.run.ending().is_some();
        let is_counted = self.run.search.limits.count.is_some_and(|count| self.run.calls >= count);
        if is_ending && !is_counted {
            self.enough.cancel();
        }
        let is_full = self.run.explorer.history.0.len() >= MAX_HISTORY;
        let has_room = running < self.run.search.limits.jobs + self.waiting_room + self.shrinking.len();
        let wants_calls = has_room && !is_ending && !is_full && !self.enough.is_cancelled();
        self.next_shrinking(is_ending).or_else(|| if wants_calls { self.next_call() } else { None })
    }

    fn finish(&mut self, done: Done) {
        match done {
            Done::Dropped => {}
            Done::Call(place, trial, Liveness::Alive) => {
                let Trial { finished, reply, class, .. } = *trial;
                self.adapt(finished.duration);
                self.run.explorer.observe(place, reply, finished.duration);
                if let Some(class) = class {
                    self.run.note_failure(place, class, finished);
                }
                self.run.show(None);
            }
            Done::Shrunk(key, failing, Liveness::Alive) => {
                self.shrinking.remove(&key);
                self.run.note_shrunk(key, failing.map(|it| *it));
            }
            Done::Call(.., liveness) | Done::Shrunk(.., liveness) => {
                self.liveness = liveness;
                self.death.cancel();
            }
        }
    }
}
