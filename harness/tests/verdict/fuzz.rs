//! The live fuzzer finds faults from generation alone, and blames no correct server.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use trpc_conformance_faults::{Specimen, faults, find, variations};

use crate::support::{Ended, RUNTIME, harness};
use crate::trial::{PATIENT, check_each};

fn fuzz(specimen: &Specimen, arguments: &[&str]) -> Ended {
    let (server, folder) = (RUNTIME.block_on(specimen.start()).unwrap(), tempfile::tempdir().unwrap());
    let (url, flags) = (server.url(), specimen.flags());
    let own = [
        "fuzz",
        "--seed=1",
        "--max-findings=1",
        "--url",
        &url,
        "--findings",
        folder.path().to_str().unwrap(),
    ];
    harness(&[&own[..], &flags.iter().map(String::as_str).collect::<Vec<_>>(), arguments].concat())
}

fn blames_no_variation(bound: &str) {
    check_each(variations(), 2, |variation| match fuzz(variation, &[bound, PATIENT]) {
        Ended { status: 0, .. } => Ok(()),
        ended => Err(ended.stdout + &ended.stderr),
    });
}

#[test]
fn no_variation_is_blamed() {
    blames_no_variation("--count=100");
}

#[test]
fn a_server_whose_every_reply_has_the_wrong_shape_gets_a_finding() {
    let names = ["http/result-is-bare", "http/single-reply-is-a-list", "error/not-wrapped"];
    check_each(names.map(|name| find(name).unwrap()).into(), 2, |fault| {
        match fuzz(fault, &["--count=100", PATIENT]) {
            Ended { status: 1, .. } => Ok(()),
            ended => Err(ended.stdout + &ended.stderr),
        }
    });
}

#[test]
#[ignore = "a measurement for docs/fuzz.md"]
fn no_variation_is_blamed_in_ten_seconds() {
    blames_no_variation("--time=10s");
}

#[test]
#[ignore = "a measurement for docs/fuzz.md"]
fn most_faults_are_found_in_ten_seconds() {
    let declared = ["--method-override", "--keepalive", "--max-batch", "--max-body"];
    let mut faults = faults();
    faults.retain(|fault| !fault.flags().iter().any(|flag| declared.iter().any(|it| flag.starts_with(it))));
    let (total, found) = (faults.len(), AtomicUsize::new(0));
    check_each(faults, 4, |fault| {
        match fuzz(fault, &["--time=10s", "--timeout=2s"]).status {
            1 => _ = found.fetch_add(1, Relaxed),
            status => println!("not found: {} (exit status {status})", fault.name()),
        }
        Ok(())
    });
    let found = found.into_inner();
    println!("found {found} of {total}");
    assert!(found * 10 >= total * 7);
}
