//! Cases run on one life of the subject.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use super::Runner;
use crate::engine::schedule::{Width, Workload, side_by_side};
use crate::engine::{Finished, Gateway, Liveness, Subject};
use crate::judge::Failure;
use crate::suite::Case;
use crate::trace::Trace;

/// Cases, each with its place in the run.
pub type Queue = VecDeque<(usize, Arc<Case>)>;
pub type Settled = Vec<(usize, Finished)>;

#[derive(Default)]
pub struct Round {
    /// In the order in which they ended.
    pub finished: Settled,
    /// When a case first found the subject dead.
    pub death: Option<Instant>,
    /// It was found to have ended, and not only to be silent.
    pub is_down: bool,
    pub blocked: Option<Gateway>,
    pub timeouts: usize,
}

impl Runner<'_> {
    /// Takes cases from the queue until it is empty, the subject is dead, or so many have timed out.
    pub(in crate::engine) async fn round(
        &self,
        subject: &impl Subject,
        queue: &mut Queue,
        width: Width,
        max_timeouts: usize,
    ) -> Round {
        let keeps_traces = width.at_most == 1;
        let mut work = Work {
            runner: self,
            subject,
            queue,
            running: Queue::new(),
            round: Round::default(),
            max_timeouts,
            keeps_traces,
        };
        side_by_side(&mut work, width, &self.interrupt).await;
        work.queue.extend(work.running);
        work.round
    }
}

struct Work<'a, S> {
    runner: &'a Runner<'a>,
    subject: &'a S,
    queue: &'a mut Queue,
    running: Queue,
    round: Round,
    max_timeouts: usize,
    /// A case that is run alone may be suspected of a crash, and then its exchange is shown.
    keeps_traces: bool,
}

impl<S: Subject> Workload for Work<'_, S> {
    type Output = (usize, (Finished, Liveness));

    fn next(&mut self, running: usize) -> Option<BoxFuture<'static, Self::Output>> {
        let round = &self.round;
        let is_alone = |cases: &Queue| cases.front().is_some_and(|(_, case)| case.is_alone);
        let must_wait = running > 0 && (is_alone(self.queue) || is_alone(&self.running));
        if must_wait
            || round.death.is_some()
            || round.blocked.is_some()
            || round.timeouts >= self.max_timeouts
        {
            return None;
        }
        let (place, case) = self.queue.pop_front()?;
        self.running.push_back((place, case.clone()));
        Some(self.subject.run_case(case).map(move |ended| (place, ended)).boxed())
    }

    fn finish(&mut self, (place, (mut finished, liveness)): Self::Output) {
        self.running.retain(|(other, _)| *other != place);
        let round = &mut self.round;
        match liveness {
            Liveness::Alive => (self.runner.progress)(&finished),
            Liveness::Blocked(gateway) => {
                round.blocked = Some(gateway);
                return self.queue.push_back((place, finished.case));
            }
            Liveness::Down | Liveness::Unresponsive => {
                // A subject that hangs did so a whole timeout before anyone could tell.
                let timeout = self.subject.timeout();
                let waited = if finished.duration >= timeout { timeout } else { Duration::ZERO };
                round.death = round.death.into_iter().chain([finished.ended - waited]).min();
                round.is_down |= liveness == Liveness::Down;
            }
        }
        round.timeouts += usize::from(finished.verdict.failure().is_some_and(Failure::may_be_load));
        if finished.has_failed() {
            finished.output =
                finished.output.or_else(|| self.subject.output_since(finished.ended - finished.duration));
        } else if !self.keeps_traces {
            finished.trace = Trace::default();
        }
        round.finished.push((place, finished));
    }
}
