//! Finds the fewest calls, with the simplest inputs, that fail as a finding did.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use super::call::{Call, renewed, subset, with_origins};
use super::caller::Caller;
use super::finding::{Class, Goal};
use super::place::visit_leaves;
use super::{generate, names, shrink};
use crate::engine::Finished;

const MAX_TRIES: usize = 300;
/// A longer text from a reply is probably an id, whatever its field is called.
const PLAIN_WORD_CHARS: usize = 15;
/// A call that has hung is taken to hang again after this long. The end of the run checks that in full.
pub const SHORT_TIMEOUT: Duration = Duration::from_millis(700);

/// Calls that fail, and how they did.
pub type Failing = (Vec<Call>, Finished);

/// Says whether calls still fail.
pub trait Test {
    fn fails(&mut self, calls: &[Call]) -> impl Future<Output = Option<Finished>>;
    fn is_spent(&self) -> bool;
}

/// Tries calls on a server that stays up.
pub struct Replayer<'a> {
    pub caller: &'a Caller,
    pub goal: &'a Goal,
    pub limit: Duration,
    pub end: Instant,
    pub tries: usize,
}

impl Test for Replayer<'_> {
    async fn fails(&mut self, calls: &[Call]) -> Option<Finished> {
        self.tries += 1;
        let trial = self.caller.run(calls, None, self.limit).await;
        self.goal.is_met_by(trial.class, &trial.finished).then_some(trial.finished)
    }

    fn is_spent(&self) -> bool {
        self.tries >= MAX_TRIES || Instant::now() >= self.end
    }
}

/// The first of these sequences that fails again, made smaller.
pub async fn repeat_and_reduce(
    caller: &Caller,
    goal: &Goal,
    sequences: &[Vec<Call>],
    allowance: Duration,
    random: &mut fastrand::Rng,
) -> Option<Failing> {
    let limit = if goal.class == Class::Hang { SHORT_TIMEOUT.min(caller.timeout) } else { caller.timeout };
    let mut test = Replayer { caller, goal, limit, end: Instant::now() + allowance, tries: 0 };
    for (at, sequence) in sequences.iter().enumerate() {
        // However little time there is, the likeliest and the shortest are tried.
        if test.is_spent() && at > 0 && sequence.len() > 1 {
            continue;
        }
        // The last one is the call as it was sent, for data that no sequence makes again.
        let is_last = at + 1 == sequences.len();
        let calls = if is_last { sequence.clone() } else { renewed(sequence, random) };
        if let Some(finished) = test.fails(&calls).await {
            return Some(reduce(&mut test, (calls, finished), (!is_last).then_some(random)).await);
        }
    }
    None
}

/// With `random`, each try has new words, so that it does not meet the data of an earlier one.
pub async fn reduce(
    test: &mut impl Test,
    mut best: Failing,
    mut random: Option<&mut fastrand::Rng>,
) -> Failing {
    let mut refused = HashSet::new();
    'smaller: loop {
        for (name, calls) in candidates(&best.0) {
            if test.is_spent() {
                break;
            } else if refused.contains(&name) {
                continue;
            }
            let calls = random.as_mut().map_or_else(|| calls.clone(), |random| renewed(&calls, random));
            if let Some(finished) = test.fails(&calls).await {
                best = (calls, finished);
                continue 'smaller;
            }
            refused.insert(name);
        }
        return best;
    }
}

/// Each has a name, which stays the same while other parts shrink. Fewer calls come first.
fn candidates(calls: &[Call]) -> impl Iterator<Item = (String, Vec<Call>)> + use<> {
    let (calls, count) = (calls.to_vec(), calls.len());
    let unlinked: Vec<Call> = calls.iter().map(with_only_identifier_links).collect();
    let mut shorter = Vec::from_iter((unlinked != calls).then(|| ("links".to_owned(), unlinked)));
    let sizes = std::iter::successors(Some(count - 1), |size| (*size > 1).then(|| size.div_ceil(2)));
    for size in sizes.filter(|size| *size > 0) {
        for start in (0..count - 1).step_by(size).take(32) {
            let is_kept = |at: &usize| !(start..start + size).contains(at) || *at == count - 1;
            // A call whose output is used stays, since its ids will differ on another server.
            let kept = with_origins(|at| &calls[at], (0..count).filter(is_kept));
            let name = format!("{count} {kept:?}");
            shorter.extend((kept.len() < count).then(|| (name, subset(|at| &calls[at], &kept))));
        }
    }
    let simpler = (0..count).rev().flat_map(move |at| {
        let (calls, shared) = (calls.clone(), shared_words(&calls, at));
        let keeps_words = move |call: &Call| {
            let text = call.input.to_string();
            shared.iter().all(|word| text.contains(word))
        };
        shrink::simpler(&calls[at]).into_iter().filter(move |(_, call)| keeps_words(call)).map(
            move |(name, call)| {
                let mut changed = calls.clone();
                changed[at] = call;
                (format!("{} {name}", count - at), changed)
            },
        )
    });
    shorter.into_iter().chain(simpler)
}

fn with_only_identifier_links(call: &Call) -> Call {
    let mut pointers = HashSet::new();
    visit_leaves(&call.input, &mut |pointer, name, value| {
        if names::is_identifier(name) || value.as_str().is_some_and(|text| text.len() > PLAIN_WORD_CHARS) {
            pointers.insert(pointer.to_owned());
        }
    });
    Call {
        links: call.links.iter().filter(|link| pointers.contains(&link.pointer)).cloned().collect(),
        ..call.clone()
    }
}

/// The made-up texts of this call that another has too, as JSON. They tie the two together.
fn shared_words(calls: &[Call], at: usize) -> Vec<String> {
    let others = calls.iter().enumerate().filter(|(other, _)| *other != at);
    let others: String = others.map(|(_, call)| call.input.to_string()).collect();
    let mut shared = Vec::new();
    visit_leaves(&calls[at].input, &mut |_, _, value| {
        shared.extend(
            Some(value.to_string()).filter(|it| it.contains(generate::MADE_UP) && others.contains(it)),
        );
    });
    shared
}
