//! The suite on the reference server, and what it says of a few faults.

use crate::support::{assert_holds, harness, harness_with_report, specimen};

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
fn a_wrong_status_envelope_or_order_is_named() {
    for (fault, filter, message) in [
        ("batch/mixed-status-is-200", "batch/status", "status: expected 207, got 200"),
        ("http/result-is-bare", "http", "body.result: expected {\"data\":"),
        ("batch/reversed", "batch", "the items are right, but in the wrong order"),
    ] {
        let server = specimen(fault);
        let ended = harness(&["run", "--url", &server.url(), "--filter", filter]);
        assert_eq!(ended.status, 1, "{fault}");
        assert_holds(&ended.stdout, message);
    }
}

#[test]
fn a_should_fails_the_run_only_when_strict() {
    let server = specimen("http/no-allow-header");
    let arguments = ["run", "--url", &server.url(), "--filter", "http"];
    let (lenient, report) = harness_with_report(&arguments);
    assert_eq!((lenient.status, report["summary"]["fail"] == 0), (0, false), "{}", lenient.stdout);
    assert_eq!(harness(&[&arguments[..], &["--strict"]].concat()).status, 1);
}

#[test]
fn an_absent_feature_is_skipped_unless_it_is_required() {
    let server = specimen("lacking/ws");
    let arguments = ["run", "--url", &server.url(), "--filter", "value/large"];
    let detected = harness(&arguments);
    assert_eq!(detected.status, 0);
    assert_holds(&detected.stdout, "the target has no `ws`: the handshake is answered with");
    let required = harness(&[&arguments[..], &["--require", "ws"]].concat());
    assert_eq!(required.status, 1);
    assert_eq!(required.stdout.matches("FAIL ").count(), 1, "one cause is shown once:\n{}", required.stdout);
}

#[test]
fn a_listed_case_and_its_rule_can_be_explained() {
    let listed = harness(&["list", "--filter", "batch/status"]).stdout;
    let [case, level, rule] = listed.split_whitespace().take(3).collect::<Vec<_>>()[..] else {
        panic!("{listed}")
    };
    assert_holds(&harness(&["explain", case]).stdout, &format!("{level} {rule}"));
    assert_holds(&harness(&["explain", rule]).stdout, case);
    let unknown = harness(&["explain", "batch/stat"]);
    assert_eq!(unknown.status, 2);
    assert_holds(&unknown.stderr, case);
}
