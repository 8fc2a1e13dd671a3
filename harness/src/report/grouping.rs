//! Gathers failures that have one cause, and skips that have one reason.

use std::collections::{BTreeMap, HashMap};

use super::{CaseResult, Failure, Outcome, Report};
use crate::suite::ledger::Level;

/// The same words in this many cases point at one cause, whatever their rules.
const WIDESPREAD: usize = 4;

pub struct Group<'a> {
    /// The case to show in full.
    pub case: &'a CaseResult,
    pub failure: &'a Failure,
    pub others: Vec<&'a CaseResult>,
}

impl Report {
    /// Crashes first, then MUST, then SHOULD.
    pub fn failure_groups(&self) -> Vec<Group<'_>> {
        let failed = self.cases.iter().filter(|case| case.outcome == Outcome::Fail);
        let mut failed: Vec<_> = failed.filter_map(|case| Some((case, case.failure.as_ref()?))).collect();
        failed.sort_by_key(|(case, _)| (!case.crashed, case.level != Level::Must));
        // What was expected differs from case to case where nothing came, but the cause does not.
        let gist = |failure: &'_ Failure| match failure.message.split_once(": expected ") {
            Some((what, _)) if what.contains(' ') && !what.starts_with("header") => what.to_owned(),
            _ => failure.message.clone(),
        };
        let mut counts: HashMap<String, usize> = HashMap::new();
        failed.iter().for_each(|(_, failure)| *counts.entry(gist(failure)).or_default() += 1);
        let (mut groups, mut places) = (Vec::<Group>::new(), HashMap::new());
        for (case, failure) in failed {
            let cause = match gist(failure) {
                gist if counts[&gist] >= WIDESPREAD => gist,
                gist => format!("{} {}", case.rule, gist.split(": ").next().unwrap_or_default()),
            };
            match places.get(&cause) {
                Some(&place) => {
                    groups.get_mut(place).into_iter().for_each(|group: &mut Group| group.others.push(case))
                }
                None => {
                    places.insert(cause, groups.len());
                    groups.push(Group { case, failure, others: Vec::new() });
                }
            }
        }
        groups
    }

    /// Each reason for a skip, with the evidence where a feature is absent, and how many cases it covers.
    pub fn skip_reasons(&self) -> BTreeMap<String, usize> {
        let mut reasons = BTreeMap::new();
        for case in self.cases.iter().filter(|case| case.outcome == Outcome::Skip) {
            let reason = case.reason.clone().unwrap_or_default();
            let mut absences = self.targets.iter().flat_map(|target| &target.absent);
            let evidence = absences.find(|(feature, _)| reason.ends_with(&format!("`{}`", feature.name())));
            *reasons
                .entry(evidence.map_or(reason.clone(), |(_, why)| format!("{reason}: {why}")))
                .or_default() += 1;
        }
        reasons
    }
}
