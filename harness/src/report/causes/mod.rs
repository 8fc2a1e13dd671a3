//! Gathers failed cases into causes: one for each thing to fix.

mod evidence;
mod fix;
mod group;
mod stake;
mod title;
mod traits;

use std::collections::HashSet;

use super::{Cause, Outcome, Redactor, Report};
use crate::suite::Suite;
pub use evidence::Evidence;
use evidence::Failed;

/// The causes of the report's failures, most urgent first. A known failure has none.
pub fn find(report: &Report, evidence: &[Evidence], redactor: &Redactor) -> Vec<Cause> {
    let failed: HashSet<_> =
        report.cases.iter().filter(|case| case.outcome == Outcome::Fail).map(|case| &case.id).collect();
    if failed.is_empty() {
        return Vec::new();
    }
    let ledger = Suite::ledger().unwrap_or_default();
    let groups = group::by_cause(evidence, |it| failed.contains(&it.case.id));
    let mut causes: Vec<_> =
        groups.into_iter().filter_map(|members| describe(members, evidence, &ledger, redactor)).collect();
    causes.sort_by_key(|(cause, is_crash)| {
        (cause.stake, !is_crash, cause.level, std::cmp::Reverse(cause.cases.len()))
    });
    causes.into_iter().map(|(cause, _)| cause).collect()
}

/// Also says whether the cause is a crash.
fn describe(
    mut members: Vec<(&Evidence, &Failed)>,
    all: &[Evidence],
    ledger: &Suite,
    redactor: &Redactor,
) -> Option<(Cause, bool)> {
    let breach = group::common_breach(&members).cloned();
    let rule = breach.as_ref().and_then(|breach| ledger.rule(breach.rule()));
    let shares = group::failing_share_of_rules(&members, all);
    members.sort_by_key(|(it, failed)| {
        let is_other_rule = rule.is_some_and(|rule| rule.id != it.case.rule.id);
        let lacks_breach = breach.is_some()
            && failed.failure.breach.as_ref().map(|it| it.rule()) != breach.as_ref().map(|it| it.rule());
        (
            failed.stake,
            failed.level,
            lacks_breach,
            is_other_rule,
            std::cmp::Reverse(shares[&*it.case.rule.id]),
            failed.size,
        )
    });
    let (example, failed) = *members.first()?;
    let breach = failed.failure.breach.as_ref().filter(|_| breach.is_some());
    let rule = breach.and_then(|breach| ledger.rule(breach.rule())).unwrap_or(&example.case.rule);
    let cause = Cause {
        title: redactor.apply(&title::of(example, failed, breach)),
        stake: failed.stake,
        rule: rule.id.clone(),
        rule_text: rule.text.clone(),
        level: members.iter().map(|(_, failed)| failed.level).min()?,
        fix: fix::of(&members).map(|fix| redactor.apply(&fix)),
        cases: members.iter().map(|(it, _)| it.case.id.clone()).collect(),
    };
    Some((cause, failed.failure.violation.is_crash()))
}
