//! Runs the command against specimens.

use std::sync::Mutex;

use serde_json::Value;
use trpc_conformance_faults::{Specimen, all};

use crate::support::{Ended, RUNTIME, harness_with_report};

/// Long enough that a loaded machine never fails a correct server.
pub const PATIENT: &str = "--timeout=60s";

pub struct Trial {
    pub ended: Ended,
    /// The features that the harness took the server to lack.
    pub absent: Vec<String>,
    cases: Vec<Value>,
}

impl Trial {
    /// A strict run on a fresh server, with the flags that its owner would declare.
    pub fn of(specimen: &Specimen, arguments: &[&str]) -> Self {
        let server = RUNTIME.block_on(specimen.start()).unwrap();
        let (url, flags) = (server.url(), specimen.flags());
        let flags: Vec<&str> = flags.iter().map(String::as_str).collect();
        let (ended, mut report) =
            harness_with_report(&[&["run", "--strict", "--url", &url], &flags[..], arguments].concat());
        let cases = report.get_mut("cases").and_then(Value::as_array_mut).map(std::mem::take);
        let absent = report["targets"][0]["absent"].as_object().into_iter().flatten();
        let absent = absent.map(|(feature, _)| feature.clone()).collect();
        Self { ended, absent, cases: cases.unwrap_or_default() }
    }

    pub fn with_outcome(&self, outcome: &str) -> impl Iterator<Item = &Value> {
        self.cases.iter().filter(move |case| case["outcome"] == outcome)
    }

    /// The exit status and the first few failures.
    pub fn summary(&self) -> String {
        let failures = self.with_outcome("fail").take(5);
        let lines = failures.map(|case| format!("\n    {}: {}", case["id"], case["failure"]["message"]));
        format!("exit status {} {}{}", self.ended.status, self.ended.stderr.trim(), lines.collect::<String>())
    }
}

/// Reads `SPECIMEN`: the starts of names, with commas between. A mistyped one would test nothing.
fn name_prefixes(list: &str) -> Vec<&str> {
    let (catalogue, prefixes) = (all(), list.split(',').collect::<Vec<_>>());
    for prefix in &prefixes {
        let selects_one = catalogue.iter().any(|specimen| specimen.name().starts_with(prefix));
        assert!(selects_one, "SPECIMEN: no specimen's name starts with `{prefix}`");
    }
    prefixes
}

#[test]
#[should_panic(expected = "no specimen's name starts with `bacth/`")]
fn a_mistyped_specimen_fails() {
    name_prefixes("http/,bacth/");
}

/// Checks a few specimens at a time, and fails with every complaint.
pub fn check_each(
    specimens: Vec<Specimen>,
    at_once: usize,
    check: impl Fn(&Specimen) -> Result<(), String> + Sync,
) {
    let only = std::env::var("SPECIMEN").unwrap_or_default();
    let prefixes = name_prefixes(&only);
    let is_selected = |specimen: &&Specimen| prefixes.iter().any(|start| specimen.name().starts_with(start));
    let queue = Mutex::new(specimens.iter().filter(is_selected));
    let complaints = Mutex::new(Vec::new());
    let next = || queue.lock().unwrap().next();
    std::thread::scope(|scope| {
        for _ in 0..at_once {
            scope.spawn(|| {
                while let Some(specimen) = next() {
                    if let Err(complaint) = check(specimen) {
                        complaints.lock().unwrap().push(format!("{}: {complaint}", specimen.name()));
                    }
                }
            });
        }
    });
    let complaints = complaints.into_inner().unwrap();
    assert!(complaints.is_empty(), "\n{}", complaints.join("\n"));
}
