//! Gathers failed cases into causes: one for each thing to fix.

mod census;
mod clues;
mod count;
mod evidence;
mod example;
mod fix;
mod gist;
mod group;
mod stake;
mod title;
mod traits;

use std::cmp::Reverse;
use std::collections::HashSet;

use super::{Cause, Outcome, Redactor, Report};
use crate::suite::Suite;
use crate::suite::ledger::Profile;
use census::{Census, common_traits};
pub use evidence::Evidence;
use group::Member;

/// A case stops at its first failure, so the cause with the most cases hides the most other faults. Whatever
/// its stake, it is among the first three.
const LAST_PLACE_OF_LARGEST: usize = 2;

/// The causes of the report's failures, most urgent first. A known failure has none.
pub fn find(report: &Report, evidence: &[Evidence], redactor: &Redactor) -> Vec<Cause> {
    let failed: HashSet<_> =
        report.cases.iter().filter(|case| case.outcome == Outcome::Fail).map(|case| &case.id).collect();
    if failed.is_empty() {
        return Vec::new();
    }
    let run = Run {
        census: Census::of(evidence),
        ledger: Suite::ledger().unwrap_or_default(),
        profile: report.targets.first().map(|it| it.profile).unwrap_or_default(),
        redactor,
    };
    let members = evidence.iter().filter(|it| failed.contains(&it.case.id));
    let members = members.filter_map(|it| Some((it, it.failed.as_ref()?))).collect();
    let groups = group::by_cause(members, &run.census);
    let mut causes: Vec<_> = groups.into_iter().filter_map(|members| run.describe(members)).collect();
    // A crash takes every caller's answers with it.
    causes.sort_by_key(|(cause, is_crash)| (!is_crash, cause.stake, cause.level, Reverse(cause.cases.len())));
    let mut causes: Vec<_> = causes.into_iter().map(|(cause, _)| cause).collect();
    let largest = (0..causes.len()).min_by_key(|&at| Reverse(causes[at].cases.len()));
    if let Some(at) = largest.filter(|&at| at > LAST_PLACE_OF_LARGEST) {
        causes[LAST_PLACE_OF_LARGEST..=at].rotate_right(1);
    }
    causes
}

struct Run<'a> {
    census: Census<'a>,
    ledger: Suite,
    profile: Profile,
    redactor: &'a Redactor,
}

impl Run<'_> {
    /// Also says whether the cause is a crash.
    fn describe(&self, mut members: Vec<Member>) -> Option<(Cause, bool)> {
        let common = common_traits(members.iter().map(|(it, _)| &it.traits));
        let evident = example::sort(&mut members, &common, &self.census);
        let (example, failed) = *members.first()?;
        let evident = evident.and_then(|id| self.ledger.rule(id)).filter(|it| it.applies_to(self.profile));
        let rule = evident.unwrap_or(&example.case.rule);
        let cause = Cause {
            title: title::of((example, failed), &common, self.redactor),
            stake: failed.stake,
            rule: rule.id.clone(),
            rule_text: rule.text.clone(),
            level: members.iter().map(|(_, failed)| failed.level).min()?,
            fix: fix::of(&members, rule, self.profile).map(|fix| self.redactor.apply(&fix)),
            cases: members.iter().map(|(it, _)| it.case.id.clone()).collect(),
        };
        Some((cause, failed.failure.violation.is_crash()))
    }
}
