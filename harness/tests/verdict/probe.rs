//! `probe` blames no correct server, brings down no fragile one, and sees what it can of the faults.

use trpc_conformance_faults::{Specimen, faults, find, utcp_faults, utcp_variations, variations};

use crate::support::{Ended, RUNTIME, file, harness};
use crate::trial::{PATIENT, check_each};

/// Also says whether the server died.
fn probe(specimen: &Specimen, timeout: &str) -> (Ended, bool) {
    let server = RUNTIME.block_on(specimen.start()).unwrap();
    let (url, (_folder, provider)) = (server.url(), file("provider.json", server.provider().to_string()));
    let mut arguments = vec!["probe", "--strict", "--rate=1000", "--jobs=16", timeout];
    if specimen.name().starts_with("utcp") {
        arguments.extend(["--provider", &provider, r#"--tool=add={"a":1,"b":2}"#]);
    } else {
        arguments.extend(["--url", &url, "--query=echo=1"]);
        let can_subscribe = !["ws", "sse"].iter().any(|feature| specimen.lacks().contains(feature));
        arguments.extend(can_subscribe.then_some(r#"--subscription=sub.hold={"key":"probe"}"#));
    }
    (harness(&arguments), server.has_crashed())
}

#[test]
fn every_variation_passes() {
    check_each([variations(), utcp_variations()].concat(), 4, |variation| {
        match probe(variation, PATIENT).0 {
            Ended { status: 0, .. } => Ok(()),
            ended => Err(ended.stdout + &ended.stderr),
        }
    });
}

#[test]
fn no_server_that_can_be_crashed_is() {
    let fragile: Vec<_> = faults().into_iter().chain(utcp_faults()).filter(Specimen::crashes).collect();
    assert!(fragile.len() >= 5);
    check_each(fragile, 4, |fault| match probe(fault, PATIENT) {
        (ended, true) => Err(ended.stdout),
        (_, false) => Ok(()),
    });
}

#[test]
fn faults_that_show_from_outside_are_caught() {
    let names = [
        "batch/reversed",
        "http/result-is-bare",
        "utcp/result-is-under-data",
        "utcp/output-schema-is-wrong",
        "utcp/tool-has-no-name",
    ];
    // One of them leaves a call waiting.
    check_each(names.map(|name| find(name).unwrap()).into(), 4, |fault| {
        match probe(fault, "--timeout=5s").0 {
            Ended { status: 1, .. } => Ok(()),
            ended => Err(ended.stdout + &ended.stderr),
        }
    });
}
