//! What a server lacks is skipped and explained, unless the user says otherwise.

use crate::scripted::{Scripted, only_echo};
use crate::support::{assert_holds, harness, harness_with_report, ids_with, reference, specimen};

#[test]
fn every_command_takes_an_unanswered_upgrade_for_no_socket() {
    let (server, folder) = (specimen("lacking/ws-unanswered"), tempfile::tempdir().unwrap());
    let findings = format!("--findings={}", folder.path().display());
    for command in [
        &["run", "--filter=value/call/zero"][..],
        &["probe", "--rate=1000"],
        &["fuzz", "--count=20", &findings],
    ] {
        let (ended, report) =
            harness_with_report(&[command, &["--url", &server.url(), "--timeout=60s"]].concat());
        assert_eq!(ended.status, 0, "{ended:?}");
        assert_holds(report["targets"][0]["absent"]["ws"].as_str().unwrap(), "not answered within 3s");
    }
}

#[test]
fn a_finer_feature_is_skipped_with_its_evidence_and_fails_when_required() {
    for (feature, filter, evidence, coarser) in [
        ("iterables", "jsonl", "`stream.count` answers NOT_FOUND", "jsonl"),
        ("ws-calls", "value/call/zero", "a query on the socket", "ws"),
        ("subscriptions", "*/ws", "`sub.count` answers NOT_FOUND", "all"),
    ] {
        let server = specimen(&format!("lacking/{feature}"));
        let run = |flags: &[&str]| {
            harness(&[&["run", "--url", &server.url(), "--timeout=60s", "--filter", filter], flags].concat())
        };
        let detected = run(&[]);
        assert_eq!(detected.status, 0, "{detected:?}");
        assert_holds(&detected.stdout, &format!("the target has no `{feature}`: {evidence}"));
        assert_eq!([feature, coarser].map(|it| run(&["--require", it]).status), [1, 1], "{feature}");
    }
}

#[test]
fn missing_extras_are_named_and_fail_only_when_they_are_required() {
    let server = specimen("lacking/extras");
    let run = |required| harness(&["run", "--url", &server.url(), "--timeout=60s", "--require", required]);
    let ended = run("all");
    assert_eq!(ended.status, 0, "{ended:?}");
    for path in
        ["reply.headers", "mutate.wait", "panic", "lazy.echo", "sub.trackedAs", "sub.badCleanup", "sub.ticks"]
    {
        assert_holds(&ended.stdout, &format!("`{path}` answers NOT_FOUND"));
    }
    assert_eq!(run("extras").status, 1);
}

#[test]
fn without_takes_a_feature_to_be_absent() {
    let (ended, report) =
        harness_with_report(&["run", "--filter=value/call/zero", "--require=all", "--without=ws, jsonl"]);
    assert_holds(&ended.stdout, "the target has no `ws`: --without names it");
    assert!(ids_with(&report, "pass").iter().all(|id| !id.ends_with("/ws") && !id.ends_with("/jsonl")));
    assert_holds(&harness(&["run", "--require=ws", "--without=ws"]).stderr, "`ws` is in both");
}

#[test]
fn a_port_that_streams_as_release_10_and_has_sse_is_release_11() {
    let server = specimen("legal/streams-for-release-10-too");
    let subscription = r#"--subscription=sub.hold={"key":"a"}"#;
    let (ended, report) =
        harness_with_report(&["probe", "--url", &server.url(), "--rate=1000", subscription]);
    assert_eq!((ended.status, &report["targets"][0]["profile"]), (0, &"v11".into()), "{ended:?}");
    assert!(
        !harness(&["run", "--url", &server.url(), "--filter=sse/connected"]).stdout.contains("release 10")
    );
}

#[test]
fn devalue_is_detected_and_judged() {
    let mut settings = trpc_conformance_server::Settings::default();
    settings.devalue = true;
    let server = reference(settings);
    for command in
        [&["run", "--filter=devalue", "--filter=error/code/conflict"][..], &["probe", "--rate=1000"]]
    {
        let (ended, report) =
            harness_with_report(&[command, &["--url", &server.trpc_url(), "--strict"]].concat());
        assert_eq!((ended.status, &report["targets"][0]["transformer"]), (0, &"devalue".into()), "{ended:?}");
    }
}

#[test]
fn connection_params_are_absent_only_when_the_user_says_so() {
    let server = specimen("connection/params-are-lost");
    let arguments = ["run", "--url", &server.url(), "--filter=connection", "--filter=value/call/zero"];
    assert_eq!(harness(&arguments).status, 1);
    let ended = harness(&[&arguments[..], &["--without=connection-params"]].concat());
    assert_eq!(ended.status, 0, "{ended:?}");
}

#[test]
fn a_redirected_handshake_says_where_it_leads() {
    let server = Scripted::start(|seen| {
        Some(if seen.headers.contains_key("upgrade") { (307, "/trpc/?t=1".into()) } else { only_echo(seen) })
    });
    let ended = harness(&["run", "--url", &server.url, "--filter=value/call/zero"]);
    assert_holds(&ended.stdout, "the handshake is redirected (307) to `/trpc/`");
}
