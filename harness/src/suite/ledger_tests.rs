//! Holds the built-in rules, the built-in cases and the protocol page to each other.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::conditions::Conditions;
use super::ledger::{Profile, Rule};
use super::load::Source;
use super::{Suite, page};
use crate::decode::Transformer;

/// Where `probe` and `fuzz` cite rules, since their cases are not among those of `run`.
const OTHER_CITERS: [&str; 3] = ["fixtures/probe", "harness/src/app", "harness/src/fuzz"];

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

fn text_under(path: &Path) -> String {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| text_under(&entry.unwrap().path())).collect(),
        Err(_) => std::fs::read_to_string(path).unwrap_or_default(),
    }
}

fn rules(suite: &Suite) -> impl Iterator<Item = &Rule> {
    suite.topics.iter().flat_map(|topic| &topic.rules).map(|rule| &**rule)
}

#[test]
fn every_rule_has_a_case() {
    let suite = Suite::load(&[]).unwrap();
    let runs =
        |case: &&std::sync::Arc<super::Case>| case.applies_to(Profile::V10) || case.applies_to(Profile::V11);
    let cited: BTreeSet<_> = suite.cases.iter().filter(runs).map(|case| &case.rule.id).collect();
    let others: String = OTHER_CITERS.map(|folder| text_under(&in_repository(folder))).concat();
    let idle: Vec<_> = rules(&suite)
        .map(|rule| &rule.id)
        .filter(|id| !cited.contains(id) && !others.contains(&format!("\"{id}\"")))
        .collect();
    assert!(idle.is_empty(), "these rules have no case: {idle:?}");
}

#[test]
fn every_case_has_a_rule_of_the_ledger_and_a_profile_that_runs_it() {
    let ledger = Suite::ledger().unwrap();
    let published: BTreeSet<_> = rules(&ledger).map(|rule| &rule.id).collect();
    for case in Suite::load(&[]).unwrap().cases {
        assert!(published.contains(&case.rule.id), "{}: its rule is in no topic of the ledger", case.id);
        assert!(case.applies_to(Profile::V10) || case.applies_to(Profile::V11), "{} never runs", case.id);
    }
}

#[test]
fn a_case_with_no_rule_is_refused() {
    for (rule, message) in [("", "has no `rule`"), ("rule = 'none.such'", "there is no rule `none.such`")] {
        let text = format!("[[case]]\nid = 'a'\n{rule}\nstep = [{{ query = 'echo', data = '1' }}]");
        let refusal = Suite::ledger().unwrap().add(&[Source { name: "a.toml".into(), text }], false);
        assert!(refusal.as_ref().is_err_and(|error| error.to_string().contains(message)), "{refusal:?}");
    }
}

#[test]
fn every_rule_has_a_source_and_those_of_trpc_a_release() {
    for rule in rules(&Suite::ledger().unwrap()) {
        assert!(!rule.source.is_empty() && rule.text.ends_with('.'), "{rule:?}");
        assert!(rule.since.is_some() || rule.id.starts_with("utcp."), "{} has no `since`", rule.id);
        for release in rule.since.iter().chain(&rule.until) {
            let numbers: Vec<_> = release.split('.').map(str::parse::<u32>).collect();
            assert!(matches!(numbers[..], [Ok(10 | 11), Ok(_), Ok(_)]), "{}: `{release}`", rule.id);
        }
    }
}

/// A run skips a case that it cannot build, and does not check the built-in ones beforehand.
#[test]
fn every_case_builds_under_each_transformer_and_profile() {
    let suite = Suite::load(&[]).unwrap();
    let mut mistakes = Vec::new();
    for profile in [Profile::V10, Profile::V11] {
        for transformer in Transformer::ALL {
            let conditions = Conditions { profile, has_router: true, ..Conditions::made_up(transformer) };
            for case in suite.cases.iter().filter(|case| case.applies_to(profile)) {
                if let Err(mistake) = case.compile(&conditions, "key") {
                    mistakes.push(format!("{} ({}), {transformer:?}: {mistake}", case.id, case.origin));
                }
            }
        }
    }
    assert!(mistakes.is_empty(), "{mistakes:#?}");
}

#[test]
fn the_protocol_page_is_current() {
    let written = std::fs::read_to_string(in_repository("docs/protocol.md")).unwrap().replace("\r\n", "\n");
    let is_current = written == page::markdown(&Suite::ledger().unwrap().topics).replace("\r\n", "\n");
    assert!(is_current, "docs/protocol.md is stale: run `cargo run -- list --markdown > docs/protocol.md`");
}
