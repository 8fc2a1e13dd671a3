//! The suite on the reference server, and what it says of a few faults.

use crate::support::{harness, harness_with_report, specimen};

#[test]
fn the_reference_server_passes_with_superjson_and_every_setting() {
    let settings = ["--method-override", "--keepalive=100ms", "--max-batch=12", "--max-body=4096"];
    for flags in [&[][..], &["--transformer=superjson"], &settings] {
        let (ended, report) = harness_with_report(&[&["run", "--strict", "--require=all"], flags].concat());
        assert_eq!(ended.status, 0, "{flags:?}: {}{}", ended.stdout, ended.stderr);
        assert!(report["summary"]["pass"].as_u64() > Some(1000), "{}", report["summary"]);
    }
}

#[test]
fn a_wrong_status_is_named() {
    let server = specimen("batch/mixed-status-is-200");
    let ended = harness(&["run", "--url", &server.url(), "--filter", "batch/status"]);
    assert_eq!(ended.status, 1);
    assert!(ended.stdout.contains("status: expected 207, got 200"), "{}", ended.stdout);
}
