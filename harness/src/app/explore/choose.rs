//! Which procedure is called next.

use std::collections::HashSet;

use super::{Counts, Explorer, Sequence, Tested};
use crate::app::Kind;
use crate::app::pool::weighted;

/// So that a procedure that hangs holds few of the jobs.
const MAX_RUNNING_EACH: usize = 6;
/// Each query gets this many calls before any mutation changes the app's own data, but all of them only
/// this share of the run.
const QUERIES_FIRST: u64 = 20;
const QUERIES_FIRST_SHARE: f64 = 0.12;
/// Mutations that take data away are held back for this many calls a procedure, or this share of the run.
const SPARING_CALLS: usize = 60;
const SPARING_SHARE: f64 = 0.4;
/// A procedure that is slower than most by this much gets half as many calls.
const SLOW_MILLISECONDS: f64 = 15.0;

impl Tested {
    /// Its first answers show which inputs are worth sending.
    fn has_room(&self) -> bool {
        let answered = self.counts.calls as usize - self.running;
        self.running < (answered / 2).clamp(2, MAX_RUNNING_EACH)
    }
}

impl Explorer {
    pub(super) fn choose(&mut self, sequence: &Sequence) -> Option<usize> {
        let mut times: Vec<f64> =
            self.procedures.iter().map(|it| it.average_milliseconds).filter(|it| *it > 0.0).collect();
        let middle = times.len() / 2;
        let usual =
            if times.is_empty() { 0.0 } else { *times.select_nth_unstable_by(middle, f64::total_cmp).1 };
        let cost = |tested: &Tested| {
            1.0 + (tested.average_milliseconds - usual).max(0.0) / (SLOW_MILLISECONDS + 2.0 * usual)
        };
        let needs_turn = |(at, tested): (usize, &Tested)| {
            let procedure = self.app.procedure(at);
            let turns = if procedure.input.is_some() { QUERIES_FIRST } else { 1 };
            let is_free = tested.stopped.is_none() && tested.has_room() && cost(tested) < 3.0;
            procedure.kind == Kind::Query && is_free && tested.counts.calls < turns
        };
        let queries_go_first =
            self.progress < QUERIES_FIRST_SHARE && self.procedures.iter().enumerate().any(needs_turn);
        let spares_data =
            self.progress < SPARING_SHARE && self.history.0.len() < SPARING_CALLS * self.procedures.len();
        // The same call again, with other values, is as good a next step as its neighbours.
        let nouns: HashSet<&String> =
            sequence.done.iter().flat_map(|(at, _)| &self.procedures[*at].nouns).collect();
        let weight = |(at, tested): (usize, &Tested)| {
            let procedure = self.app.procedure(at);
            let (is_mutation, takes_input) = (procedure.kind == Kind::Mutation, procedure.input.is_some());
            if tested.stopped.is_some() || !tested.has_room() || is_mutation && queries_go_first {
                return 0;
            }
            let Counts { calls, denied, past_validation, succeeded, .. } = tested.counts;
            let is_near = tested.nouns.iter().any(|noun| nouns.contains(noun));
            let factors = [
                // Lists give the values that other calls need.
                (calls == 0 || !takes_input && tested.successes_since_start == 0 && calls < 3, 20.0),
                (queries_go_first && needs_turn((at, tested)), 5.0),
                (tested.successes_since_start == 0 && succeeded > 0, 4.0),
                (!takes_input && calls > 0, if is_mutation { 0.6 } else { 0.3 }),
                (tested.swept <= 1 && !tested.sweep.is_done(), 3.0),
                (tested.has_failed, 0.3),
                (denied >= 6 && past_validation == 0 && denied * 2 > calls, 0.02),
                (is_mutation && tested.successes_since_start > 200, 0.4),
                (tested.is_destructive, if spares_data && !is_near { 0.1 } else { 0.6 }),
                (is_near, 3.0 + self.procedures.len() as f64 / 4.0),
            ];
            let product: f64 =
                factors.iter().filter(|(applies, _)| *applies).map(|(_, factor)| factor).product();
            (1000.0 * product / cost(tested)).clamp(1.0, 1e8) as u32
        };
        let weights: Vec<u32> = self.procedures.iter().enumerate().map(weight).collect();
        weighted(&weights, &mut self.random)
    }
}
