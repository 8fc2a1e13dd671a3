//! What users stored under each released format still opens. Files in `tests/stored` are never edited.

use std::collections::HashSet;

use crate::support::{assert_fits_report_schema, harness, harness_with_report, ids_with};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/1");

#[test]
fn a_config_a_baseline_a_case_file_and_a_finding_open() {
    let (ended, report) =
        harness_with_report(&["run", "--config", &format!("{FOLDER}/trpc-conformance.toml")]);
    assert_eq!(ended.status, 0, "{}{}", ended.stdout, ended.stderr);
    assert_eq!(ids_with(&report, "known"), ["mine/wrong-sum"]);
    assert_eq!(report["summary"]["pass"], 5);
}

#[test]
fn a_report_fits_the_schema() {
    let text = std::fs::read_to_string(format!("{FOLDER}/report.json")).unwrap();
    assert_fits_report_schema(&text.parse().unwrap());
}

#[test]
fn every_released_case_and_rule_keeps_its_id() {
    let lists = ["v11", "v10"]
        .map(|profile| [vec!["list", "--profile", profile], vec!["list", "--probe", "--profile", profile]]);
    let listing: String = lists.iter().flatten().map(|arguments| harness(arguments).stdout).collect();
    let today: HashSet<&str> = listing.split_whitespace().collect();
    let released = std::fs::read_to_string(format!("{FOLDER}/ids.txt")).unwrap();
    let lost: Vec<_> = released.lines().filter(|id| !today.contains(id)).collect();
    assert!(lost.is_empty() && released.lines().count() > 1000, "{lost:?}");
}
