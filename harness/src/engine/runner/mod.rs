//! Runs a list of cases to its end, through timeouts and crashes.

mod round;
mod timeouts;

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio_util::sync::CancellationToken;

use super::crashes::{self, DELAYED};
use super::{Finished, Stop, Subject};
use crate::judge::Verdict;
use crate::suite::Case;
use crate::suite::skip::{Halt, Skip};
pub use round::{Queue, Settled};
use timeouts::Timeouts;

/// How long a subject is watched after the last case. A lone case, as `again` runs it, gets [`DELAYED`].
const AFTER_THE_RUN: Duration = Duration::from_millis(500);

pub struct Runner<'a> {
    pub jobs: usize,
    pub interrupt: CancellationToken,
    /// Hears of each case that ends. After a timeout or a crash, it may hear of one again.
    pub progress: &'a (dyn Fn(&Finished) + Sync),
}

impl Runner<'_> {
    /// Gives every case in its order, then any crash that no case could be blamed for; and why the run
    /// stopped early, if it did.
    pub async fn run(
        &self,
        subject: &mut impl Subject,
        cases: &[Arc<Case>],
    ) -> (Vec<Finished>, Option<Stop>) {
        let mut queue: Vec<_> = cases.iter().cloned().enumerate().collect();
        queue.sort_by_key(|(_, case)| case.is_alone);
        let (mut queue, mut settled) = (Queue::from(queue), Settled::new());
        let mut timeouts = Timeouts::new(self.jobs, subject.timeout());
        let stop = self.rounds(subject, &mut queue, &mut timeouts, &mut settled).await.err();
        let skip = Skip::NotRun(stop.as_ref().map_or(Halt::Interrupted, Stop::halt));
        let unrun = queue.into_iter().chain(timeouts.waiting);
        settled.extend(unrun.map(|(place, case)| (place, Finished::new(case, Verdict::Skip(skip.clone())))));
        settled.sort_by_key(|(place, _)| *place);
        (settled.into_iter().map(|(_, finished)| finished).collect(), stop)
    }

    async fn rounds(
        &self,
        subject: &mut impl Subject,
        queue: &mut Queue,
        timeouts: &mut Timeouts,
        settled: &mut Settled,
    ) -> Result<(), Stop> {
        let last_grace = if queue.len() == 1 { DELAYED } else { AFTER_THE_RUN };
        while !(self.interrupt.is_cancelled() || queue.is_empty() && timeouts.waiting.is_empty()) {
            let (pace, cases) = match timeouts.waiting.is_empty() {
                true => (timeouts.first_try(), &mut *queue),
                false => (timeouts.second_try(), &mut timeouts.waiting),
            };
            let mut round = self.round(subject, cases, pace.width, pace.max_timeouts).await;
            if let (Some(gateway), None) = (round.blocked.take(), round.death) {
                settled.extend(timeouts.sort(round));
                return Err(gateway.into());
            }
            let is_last = queue.is_empty() && timeouts.waiting.is_empty();
            // A subject that was only silent gets one more chance to answer.
            let grace = if is_last && round.death.is_none() { last_grace } else { Duration::ZERO };
            if self.interrupt.is_cancelled()
                || !round.is_down
                    && self.interrupt.run_until_cancelled(subject.outlives(grace)).await != Some(false)
            {
                settled.extend(timeouts.sort(round));
                continue;
            }
            let death = round.death.unwrap_or_else(Instant::now);
            let (suspects, earlier) = crashes::split_suspects(std::mem::take(&mut round.finished), death);
            round.finished = earlier;
            settled.extend(timeouts.sort(round));
            let mut retried = round::Round::default();
            let recovered =
                self.recover(subject, suspects, death, queue, settled, &mut retried.finished).await;
            settled.extend(timeouts.sort(retried));
            recovered?;
        }
        Ok(())
    }
}
