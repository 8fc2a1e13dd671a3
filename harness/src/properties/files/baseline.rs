//! Baselines.

use std::collections::HashSet;

use toml::Table;

use super::assert_is_placed;
use crate::report::Report;
use crate::report::baseline::Baseline;

/// A baseline holds the ids that its text lists, and rewriting it drops only the stale ones.
pub fn check(text: &str) {
    let baseline = match Baseline::parse(text) {
        Ok(baseline) => baseline,
        Err(mistake) => return assert_is_placed(&mistake, ":", text),
    };
    let ids = held_by(&baseline);
    assert_eq!(ids, listed_in(text));

    let existing: Vec<String> = ids.into_iter().step_by(2).collect();
    let rewritten = baseline.updated(&Report::new("run", false), &existing.iter().cloned().collect());
    let rewritten = rewritten.expect("a baseline that was read can be rewritten");
    let reread = Baseline::parse(&rewritten).unwrap_or_else(|mistake| panic!("{mistake} in\n{rewritten}"));
    assert_eq!(held_by(&reread), existing, "{rewritten}");
}

/// Where no case exists, every entry is stale.
fn held_by(baseline: &Baseline) -> Vec<String> {
    let mut report = Report::new("run", false);
    baseline.apply(&mut report, &HashSet::new());
    let mut ids: Vec<String> = report.stale.into_iter().map(|stale| stale.id).collect();
    ids.sort();
    ids
}

fn listed_in(text: &str) -> Vec<String> {
    let table: Table = text.parse().expect("TOML");
    let entries = table.get("known").and_then(|known| known.as_array()).into_iter().flatten();
    let ids = entries.filter_map(|entry| entry.get("cases")?.as_array()).flatten();
    let mut ids: Vec<String> = ids.filter_map(|id| id.as_str().map(String::from)).collect();
    ids.sort();
    ids
}
