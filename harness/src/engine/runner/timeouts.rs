//! A timeout is not yet a verdict: the case is tried again alone. This decides what runs next, and how wide.

use std::collections::HashSet;
use std::time::Duration;

use super::round::{Queue, Round, Settled};
use crate::engine::schedule::Width;
use crate::judge::Failure;

/// Once the subject is known to hang, cases that only wait may be this many times the jobs.
const WIDENING: usize = 8;
/// A user who asks for fewer jobs than usual has a reason, so those are never exceeded.
const FEWEST_JOBS_TO_WIDEN: usize = 16;
const SHORTEST_LEAD: Duration = Duration::from_millis(10);
/// How long a case has to itself, before the next one starts beside it.
const LONGEST_LEAD: Duration = Duration::from_millis(250);

pub struct Timeouts {
    jobs: usize,
    timeout: Duration,
    /// The cases that have timed out once, and wait for their second try.
    pub waiting: Queue,
    tried_once: HashSet<usize>,
    /// A case has timed out although it ran alone.
    is_hang_confirmed: bool,
}

/// How to run one round.
pub struct Pace {
    pub width: Width,
    pub max_timeouts: usize,
}

impl Timeouts {
    pub fn new(jobs: usize, timeout: Duration) -> Self {
        Self { jobs, timeout, waiting: Queue::new(), tried_once: HashSet::new(), is_hang_confirmed: false }
    }

    /// A whole set of jobs that time out is reason to stop and find out why.
    pub fn first_try(&self) -> Pace {
        match self.is_hang_confirmed {
            true => Pace { width: self.widened(self.jobs, LONGEST_LEAD), max_timeouts: usize::MAX },
            false => Pace { width: Width::of(self.jobs), max_timeouts: self.jobs },
        }
    }

    /// Strictly alone until one hangs. After that each has only hanging ones beside it, so that the
    /// second tries together take about two timeouts, and not one each.
    pub fn second_try(&self) -> Pace {
        let lead = self.timeout.div_f64(self.waiting.len().max(1) as f64).clamp(SHORTEST_LEAD, LONGEST_LEAD);
        match self.is_hang_confirmed {
            true => Pace { width: self.widened(1, lead), max_timeouts: usize::MAX },
            false => Pace { width: Width::of(1), max_timeouts: 1 },
        }
    }

    fn widened(&self, jobs: usize, idle_after: Duration) -> Width {
        let at_most =
            if self.jobs < FEWEST_JOBS_TO_WIDEN { self.jobs } else { self.jobs.saturating_mul(WIDENING) };
        Width { jobs, idle_after: Some(idle_after), at_most }
    }

    /// Keeps the cases that deserve a second try, and gives the others.
    pub fn sort(&mut self, round: Round) -> Settled {
        if round.timeouts >= self.jobs && !self.is_hang_confirmed && self.has_been_overloaded() {
            self.jobs = self.jobs.div_ceil(2);
        }
        let mut settled = Settled::new();
        for (place, mut finished) in round.finished {
            let timed_out = finished.verdict.failure().is_some_and(Failure::may_be_load);
            finished.is_second_try = self.tried_once.contains(&place);
            self.is_hang_confirmed |= timed_out && finished.is_second_try;
            if timed_out && self.tried_once.insert(place) {
                self.waiting.push_back((place, finished.case));
            } else {
                settled.push((place, finished));
            }
        }
        settled
    }

    /// As many cases have timed out before, and none of them hung alone.
    fn has_been_overloaded(&self) -> bool {
        self.tried_once.len() >= self.jobs
    }
}
