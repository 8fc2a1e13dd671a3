//! Sorts failed cases into groups that one fault would explain.
//!
//! Cases that share a certain clue start as one group. Then the two most alike groups are joined, for as long
//! as any two are alike enough. It knows no particular fault. `docs/verdict.md` has how well it does.

use std::collections::{BinaryHeap, HashMap};

use super::census::{Census, common_traits};
use super::clues::{self, Clues, Weight};
use super::evidence::{Evidence, Failed};
use super::traits::{Aspect, Traits};

pub type Member<'a> = (&'a Evidence, &'a Failed);

// The terms of `likeness`, as log-odds. They were fitted to servers with four random faults each.
const WEAK_CLUE: f64 = 1.2;
const FAIR_CLUE: f64 = 4.8;
const SAME_TRAITS: f64 = 5.6;
const PER_DOUBLING_OF_PASSES: f64 = 0.48;
const PER_DOUBLING_OF_SIZE: f64 = 0.3;
const SAME_TOPIC: f64 = 0.5;
const SAME_SUBTOPIC: f64 = 2.0;
const FEW_CASES: usize = 3;
const THRESHOLD: f64 = 2.6;

/// Comparing groups costs the square of their number. Past this many, each rule starts as one group.
const MAX_GROUPS: usize = 500;

struct Group<'a> {
    members: Vec<Member<'a>>,
    /// Those of any member.
    clues: Clues,
    /// Those of every member.
    traits: Traits,
    /// How many cases with those traits pass.
    passed: u32,
}

pub fn by_cause<'a>(failed: Vec<Member<'a>>, census: &Census) -> Vec<Vec<Member<'a>>> {
    let (findings, cases): (Vec<_>, Vec<_>) = failed.into_iter().partition(|(_, it)| it.finding.is_some());
    let mut first = first_groups(&cases, false);
    if first.len() > MAX_GROUPS {
        first = first_groups(&cases, true);
    }
    let groups = first.into_iter().map(|members| Group::of(members, census)).collect();
    let joined = join_alike(groups, census).into_iter().map(|group| group.members);
    joined.chain(findings.into_iter().map(|finding| vec![finding])).collect()
}

/// Cases that share a certain clue, or a rule and all their clues.
fn first_groups<'a>(cases: &[Member<'a>], joins_rules: bool) -> Vec<Vec<Member<'a>>> {
    let mut leaders: Vec<usize> = (0..cases.len()).collect();
    let leader = |leaders: &[usize], mut at: usize| {
        while leaders[at] != at {
            at = leaders[at];
        }
        at
    };
    let mut first_with = HashMap::new();
    for (at, &(it, failed)) in cases.iter().enumerate() {
        let clues = clues::of((it, failed));
        let certain = clues.iter().filter(|(weight, _)| *weight == Weight::Certain);
        let mut keys: Vec<_> = certain.map(|&clue| ("", Clues::from([clue]))).collect();
        let is_coarse = joins_rules && !failed.failure.violation.is_crash();
        keys.push((&it.case.rule.id, if is_coarse { Clues::new() } else { clues }));
        for key in keys {
            let [own, other] = [at, *first_with.entry(key).or_insert(at)].map(|it| leader(&leaders, it));
            leaders[own.max(other)] = own.min(other);
        }
    }
    let mut groups = vec![Vec::new(); cases.len()];
    cases.iter().enumerate().for_each(|(at, &member)| groups[leader(&leaders, at)].push(member));
    groups.retain(|members| !members.is_empty());
    groups
}

fn join_alike<'a>(first: Vec<Group<'a>>, census: &Census) -> Vec<Group<'a>> {
    let mut groups: Vec<Option<Group>> = Vec::new();
    let mut pairs = BinaryHeap::new();
    let mut unplaced = first.into_iter();
    loop {
        let group = match unplaced.next() {
            Some(group) => group,
            None => {
                let Some((_, one, other)): Option<(u64, usize, usize)> = pairs.pop() else { break };
                let Ok([one @ Some(_), other @ Some(_)]) = groups.get_disjoint_mut([one, other]) else {
                    continue;
                };
                Group::of(
                    [one.take(), other.take()].into_iter().flatten().flat_map(|it| it.members).collect(),
                    census,
                )
            }
        };
        for (at, other) in groups.iter().enumerate() {
            let likeness = other.as_ref().map_or(0.0, |other| likeness(&group, other, census));
            if likeness > THRESHOLD {
                // The bits of positive floats sort as the floats do.
                pairs.push((likeness.to_bits(), at, groups.len()));
            }
        }
        groups.push(Some(group));
    }
    groups.into_iter().flatten().collect()
}

impl<'a> Group<'a> {
    fn of(members: Vec<Member<'a>>, census: &Census) -> Self {
        let traits = common_traits(members.iter().map(|(it, _)| &it.traits));
        let clues = members.iter().copied().flat_map(clues::of).collect();
        Self { passed: census.passed_with(&traits), members, clues, traits }
    }

    fn is_crash(&self) -> bool {
        self.members[0].1.failure.violation.is_crash()
    }
}

/// One fault strikes cases that are alike, and leaves few cases that are like them passing.
fn likeness(one: &Group, other: &Group, census: &Census) -> f64 {
    let shared_clue = one.clues.intersection(&other.clues).map(|(weight, _)| *weight).max();
    let of_clue = match shared_clue {
        Some(Weight::Weak) => WEAK_CLUE,
        Some(Weight::Fair | Weight::Certain) => FAIR_CLUE,
        None if one.is_crash() || other.is_crash() => return 0.0,
        // A few cases may show a fault in an odd way. Many that agree on another way have another fault.
        None => -PER_DOUBLING_OF_SIZE * (one.members.len().min(other.members.len()) as f64).log2(),
    };
    let shared: Vec<_> = one.traits.intersection(&other.traits).collect();
    let overlap = shared.len() as f64 / (one.traits.len() + other.traits.len() - shared.len() + 1) as f64;
    let growth = f64::from(census.passed_with(shared.iter().copied()) + 1)
        / f64::from(one.passed.max(other.passed) + 1);
    // Two faults seldom keep to the same corner of the suite, such as `http/media-type`.
    let topics = shared.iter().filter(|(aspect, _)| *aspect == Aspect::Topic);
    // So few cases in different corners of one topic are more likely two faults than one that spans it.
    let are_few = one.members.len() + other.members.len() <= FEW_CASES;
    let weight = |topic: &str| match topic.contains('/') {
        true => SAME_SUBTOPIC,
        false if are_few && shared_clue <= Some(Weight::Weak) => -SAME_TOPIC,
        false => SAME_TOPIC,
    };
    let of_topic = topics.map(|(_, it)| weight(it)).reduce(f64::max).unwrap_or(0.0);
    of_clue + of_topic + SAME_TRAITS * overlap - PER_DOUBLING_OF_PASSES * growth.log2()
}
