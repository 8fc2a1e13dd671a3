//! No format says OK when nothing was judged, and no green report of an earlier run stays in place.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use serde_json::Value;

use crate::scripted::{Scripted, only_echo};
use crate::support::{
    Ended, assert_fits_report_schema, assert_holds, command, file, finish, harness, specimen,
};

const FORMATS: [&str; 4] = ["json", "junit", "html", "markdown"];

fn with_reports(folder: &Path, arguments: &[&str]) -> Ended {
    finish(
        command(arguments)
            .args(FORMATS.map(|format| format!("--report={format}={format}")))
            .current_dir(folder),
    )
}

#[track_caller]
fn assert_every_format_says_not_judged(folder: &Path, reason: &str) {
    let [json, junit, html, markdown] =
        FORMATS.map(|name| std::fs::read_to_string(folder.join(name)).unwrap());
    let report: Value = json.parse().unwrap();
    assert_fits_report_schema(&report);
    assert_eq!(report["verdict"], "not-judged");
    assert_holds(&junit, r#"<testcase name="not judged">"#);
    assert_holds(&junit, "<failure");
    for text in [&html, &markdown] {
        assert_holds(text, "NOT JUDGED");
        assert!(!text.contains("OK"), "{text}");
    }
    [json, junit, html, markdown].iter().for_each(|text| assert_holds(text, reason));
}

/// It answers 429 to the requests whose numbers are in this range.
fn limited(range: std::ops::RangeInclusive<usize>) -> Scripted {
    let count = AtomicUsize::new(1);
    Scripted::start(move |seen| {
        Some(if range.contains(&count.fetch_add(1, SeqCst)) {
            (429, "Slow down".into())
        } else {
            only_echo(seen)
        })
    })
}

#[test]
fn a_rate_limit_at_any_point_of_a_probe_leaves_it_not_judged() {
    let probe = |server: &Scripted, folder: &Path| {
        with_reports(folder, &["probe", "--url", &server.url, "--rate=1000", "--query=echo=1"])
    };
    let (unlimited, folder) = (limited(0..=0), tempfile::tempdir().unwrap());
    assert_eq!(probe(&unlimited, folder.path()).status, 0);
    let requests = unlimited.take_seen().len();
    assert!(requests > 12);
    // The last request only asks whether the server is still up, once every case has been judged.
    for range in (1..requests).map(|n| n..=n).chain([5..=8, 12..=usize::MAX]) {
        let ended = probe(&limited(range.clone()), folder.path());
        assert_eq!((ended.status, ended.stdout.contains("OK ")), (2, false), "{range:?}: {ended:?}");
        assert_every_format_says_not_judged(folder.path(), "429");
    }
}

#[test]
fn a_green_report_is_replaced_whatever_ends_the_next_run() {
    let (folder, other) = (tempfile::tempdir().unwrap(), Scripted::start(|_| Some((404, "Nothing".into()))));
    for (arguments, reason) in [
        (&["run", "--url", &other.url][..], "no tRPC server answers"),
        (&["fuzz", "--url", &other.url], "no tRPC server answers"),
        (&["run", "--filter=no/such/case"], "no case is selected"),
        (&["run", "--filter=settings/max-batch"], "every selected case was skipped"),
        (&["run", "--no-such-flag"], "hold a mistake"),
    ] {
        assert_holds(&with_reports(folder.path(), &["run", "--filter=batch/status"]).stdout, "OK ");
        assert_eq!(with_reports(folder.path(), arguments).status, 2);
        assert_every_format_says_not_judged(folder.path(), reason);
    }
}

#[test]
fn a_run_that_is_killed_leaves_no_green_report() {
    let (folder, (sender, has_begun)) = (tempfile::tempdir().unwrap(), std::sync::mpsc::channel());
    let silent = Scripted::start(move |_| sender.send(()).ok().and(None));
    with_reports(folder.path(), &["run", "--filter=batch/status"]);
    let mut run = command(&["run", "--url", &silent.url, "--timeout=60s"]);
    let mut child =
        run.args(FORMATS.map(|it| format!("--report={it}={it}"))).current_dir(&folder).spawn().unwrap();
    has_begun.recv().unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_every_format_says_not_judged(folder.path(), "the run did not finish");
}

#[test]
fn a_named_subscription_that_fails_inside_its_stream_is_not_judged() {
    let server = specimen("lacking/ws");
    let ended = harness(&["probe", "--url", &server.url(), "--rate=1000", "--subscription=sub.hold"]);
    assert_eq!(ended.status, 2, "{ended:?}");
    assert_holds(&ended.stderr, "--subscription sub.hold gives BAD_REQUEST");
}

#[test]
fn failures_of_should_cases_alone_are_a_warning() {
    let case = "[[case]]\nid = 'a'\nrule = 'http.head'\nstep = [{ query = 'echo', input = '1', data = '2' }]";
    let (_folder, path) = file("cases.toml", case);
    let ended = harness(&["run", "--cases", &path]);
    assert_eq!((ended.status, ended.stdout.contains("OK ")), (0, false));
    assert_holds(
        &ended.stdout,
        "WARNING  0 passed, 1 failed (SHOULD, which fails the run only with --strict)",
    );
}
