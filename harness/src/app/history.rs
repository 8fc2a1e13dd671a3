//! The calls since the server started, and which of them a failure may depend on.

use std::collections::HashSet;

use super::call::{Call, joined, subset, with_origins};

const MAX_RELATED: usize = 60;
const LATEST_CHANGES: usize = 40;
const MAX_CHANGES: usize = 200;

pub struct Entry {
    pub call: Call,
    pub sequence: usize,
    /// A mutation that was not refused.
    pub may_have_changed_data: bool,
    /// The ids and other keys in its input and output.
    pub identifiers: Vec<String>,
}

#[derive(Default)]
pub struct History(pub Vec<Entry>);

impl History {
    fn ending_in(&self, last: usize, earlier: impl IntoIterator<Item = usize>) -> Vec<Call> {
        let call = |at: usize| &self.0[at].call;
        subset(call, &with_origins(call, earlier.into_iter().chain([last])))
    }

    /// This call, after those that it takes values from.
    pub fn linked(&self, last: usize) -> Vec<Call> {
        self.ending_in(last, [])
    }

    /// These calls in their order, and then the one at `again` once more.
    fn ending_in_a_repeat(&self, again: usize, others: impl IntoIterator<Item = usize>) -> Vec<Call> {
        let call = |at: usize| &self.0[at].call;
        let places = with_origins(call, others.into_iter().chain([again]));
        let mut calls = subset(call, &places);
        calls.extend(places.binary_search(&again).ok().map(|at| calls[at].clone()));
        calls
    }

    /// This call after each single one that may have changed data before it, the latest first.
    pub fn after_each_change(&self, last: usize) -> Vec<Vec<Call>> {
        let changes = (0..self.0.len()).rev().filter(|&at| at != last && self.0[at].may_have_changed_data);
        let pair = |at: usize| match at < last {
            true => self.ending_in(last, [at]),
            false => joined([self.linked(at), self.linked(last)].iter()),
        };
        changes.take(MAX_CHANGES).map(pair).collect()
    }

    /// Ever longer sequences that end in this call, and last the call alone, with no links.
    pub fn sequences(&self, last: usize) -> Vec<Vec<Call>> {
        let (own, entries) = (&self.0[last], &self.0[..last]);
        let latest = |count, is_wanted: &dyn Fn(&Entry) -> bool| -> Vec<usize> {
            (0..last).rev().filter(|&at| is_wanted(&entries[at])).take(count).collect()
        };
        let keys: HashSet<&String> = own.identifiers.iter().collect();
        let twin =
            latest(1, &|it| it.call.procedure == own.call.procedure && it.call.input == own.call.input);
        let same_sequence = latest(MAX_RELATED, &|it| it.sequence == own.sequence);
        let is_related =
            |it: &Entry| it.may_have_changed_data && it.identifiers.iter().any(|key| keys.contains(key));
        let related = latest(MAX_RELATED, &is_related);
        let related_later = (last + 1..self.0.len()).filter(|&at| is_related(&self.0[at])).take(MAX_RELATED);
        let same_procedure = latest(MAX_RELATED, &|it| it.call.procedure == own.call.procedure);
        let changes = |count| latest(count, &|it| it.may_have_changed_data);
        // Calls that were running at the same time may have reached the server first.
        let overlapping = (last + 1..self.0.len()).filter(|&at| self.0[at].may_have_changed_data);
        let overlapping: Vec<Call> = overlapping
            .take(LATEST_CHANGES)
            .map(|at| Call { links: Vec::new(), ..self.0[at].call.clone() })
            .collect();
        let widened = |earlier: Vec<usize>| {
            let mut calls = self.ending_in(last, earlier);
            calls.splice(calls.len() - 1..calls.len() - 1, overlapping.clone());
            calls
        };
        let mut sequences = vec![
            self.linked(last),
            self.ending_in(last, twin.clone()),
            // Its twin may have been sent later and still have come first, or may know where their input is from.
            self.ending_in_a_repeat(last, []),
            self.ending_in_a_repeat(twin.first().copied().unwrap_or(last), []),
            self.ending_in(last, [&twin[..], &same_sequence].concat()),
            self.ending_in(last, [&twin[..], &same_sequence, &related].concat()),
            self.ending_in_a_repeat(last, related.iter().copied().chain(related_later)),
            widened([related.clone(), same_sequence, changes(LATEST_CHANGES)].concat()),
            widened([related, same_procedure, changes(MAX_CHANGES)].concat()),
        ];
        sequences.dedup();
        sequences.push(subset(|at| &self.0[at].call, &[last]));
        sequences
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::app::call::{Link, Origin};

    #[test]
    fn a_call_that_was_overtaken_is_replayed_after_the_one_that_overtook_it() {
        let entry = |procedure| {
            let link = Link { pointer: "/id".into(), origin: Origin { call: 0, pointer: "/id".into() } };
            let links = Vec::from_iter((procedure > 0).then_some(link));
            let call = Call { procedure, input: json!({"id": "a"}), links };
            Entry { call, sequence: procedure, may_have_changed_data: true, identifiers: vec!["a".into()] }
        };
        let sequences = History(vec![entry(0), entry(1), entry(2)]).sequences(1);
        let linked = sequences.iter().filter(|calls| calls.iter().skip(1).all(|it| it.links.len() == 1));
        let orders: Vec<Vec<_>> = linked.map(|calls| calls.iter().map(|it| it.procedure).collect()).collect();
        assert!(orders.contains(&vec![0, 1, 1]) && orders.contains(&vec![0, 1, 2, 1]), "{orders:?}");
    }
}
