//! Every fault is caught, and every rule catches one.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use serde_json::Value;
use trpc_conformance_faults::{faults, find};

use crate::support::harness;
use crate::trial::{PATIENT, Trial, check_each};

/// Rules, or single cases, each with a part of the message that it must fail with.
type Catches = BTreeMap<String, String>;

static CAUGHT: LazyLock<BTreeMap<String, Catches>> = LazyLock::new(|| {
    let topics: BTreeMap<String, BTreeMap<String, Catches>> =
        toml::from_str(include_str!("caught.toml")).unwrap();
    let by_name = topics.into_iter().flat_map(|(topic, faults)| {
        faults.into_iter().map(move |(name, catches)| (format!("{topic}/{name}"), catches))
    });
    by_name.collect()
});

/// Many faults are hangs, which a short timeout shows quickly. Where a busy machine trips that
/// timeout at the wrong step, the trial is repeated with a longer one.
const TIMEOUTS: [&str; 3] = ["--timeout=1s", "--timeout=8s", PATIENT];

/// The rules of these topics have tests of their own.
const JUDGED_ELSEWHERE: [&str; 4] = ["utcp.", "probe.", "app.", "client."];

/// Faults of real ports, each with rules that its server keeps and was once blamed for.
const KEPT_RULES: [(&str, &[&str]); 6] = [
    ("ws/string-id-refused", &["subscription.cleanup"]),
    ("subscription/refusal-is-an-http-error", &["connection.denied-stays-out", "context.denied-stays-out"]),
    ("sse/no-connected-event", &["subscription.cleanup", "tracking.resume", "sse.data", "sse.return"]),
    ("http/no-input-drops-the-connection", &["process.stays-up"]),
    ("http/no-output-is-null", &["batch.input-by-position", "http.empty-body", "http.independent-requests"]),
    (
        "batch/all-failed-is-500",
        &["http.only-post-mutates", "context.denied-stays-out", "settings.override-off"],
    ),
];

#[test]
fn every_fault_is_caught_with_a_message_that_points_at_it() {
    check_each(faults(), 6, |fault| {
        let catches = CAUGHT.get(fault.name()).filter(|catches| !catches.is_empty());
        for (catcher, fragment) in catches.ok_or("caught.toml does not say what catches it")? {
            let mut last = String::new();
            let is_caught = TIMEOUTS.iter().any(|timeout| {
                let trial = Trial::of(fault, &["--filter", catcher, "--jobs=32", timeout]);
                last = trial.summary();
                trial.ended.status == 1
                    && trial.with_outcome("fail").any(|case| {
                        (case["rule"] == *catcher || case["id"] == *catcher)
                            && message(case).contains(fragment)
                            && (case["crashed"] == true) == fault.crashes()
                    })
            });
            if !is_caught {
                return Err(format!("no case of {catcher} failed with `{fragment}`; {last}"));
            }
        }
        Ok(())
    });
}

#[test]
fn a_fault_is_not_blamed_on_rules_that_its_server_keeps() {
    let rules_of = BTreeMap::from(KEPT_RULES);
    check_each(rules_of.keys().map(|name| find(name).unwrap()).collect(), 3, |fault| {
        let filters = rules_of[fault.name()].iter().flat_map(|rule| ["--filter", rule]);
        let trial = Trial::of(fault, &filters.chain([PATIENT]).collect::<Vec<_>>());
        if trial.ended.status == 0 { Ok(()) } else { Err(trial.summary()) }
    });
}

#[test]
fn every_rule_is_failed_by_a_fault() {
    let listing = ["v11", "v10"].map(|profile| harness(&["list", "--profile", profile]).stdout).concat();
    let rule_of_case: BTreeMap<&str, &str> = listing
        .lines()
        .filter_map(|line| Some((line.split_whitespace().next()?, line.split_whitespace().nth(2)?)))
        .filter(|(_, rule)| !JUDGED_ELSEWHERE.iter().any(|topic| rule.starts_with(topic)))
        .collect();
    let mut unproven: BTreeSet<&str> = rule_of_case.values().copied().collect();
    assert!(unproven.contains("batch.statuses-differ") && unproven.contains("jsonl.v10-stream"));
    for catcher in CAUGHT.values().flat_map(Catches::keys) {
        unproven.remove(rule_of_case.get(catcher.as_str()).copied().unwrap_or(catcher));
    }
    assert!(unproven.is_empty(), "no fault in caught.toml fails these rules: {unproven:#?}");
}

#[test]
fn every_entry_names_a_fault() {
    let faults = faults();
    let strays: Vec<_> = CAUGHT.keys().filter(|name| faults.iter().all(|it| it.name() != *name)).collect();
    assert!(strays.is_empty(), "caught.toml names faults that do not exist: {strays:#?}");
}

fn message(case: &Value) -> &str {
    case["failure"]["message"].as_str().unwrap_or_default()
}
