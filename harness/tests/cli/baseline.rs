//! Known failures.

use crate::support::{assert_holds, file, harness, harness_with_report, ids_with, specimen, ways_to_save};

const FAULT: &str = "batch/mixed-status-is-200";
const CASE: &str = "batch/status/mixed-is-207";

fn listing(id: &str) -> String {
    format!("version = 1\n\n# Ours to fix.\n[[known]]\nreason = 'née a proxy'\ncases = ['{id}']\n")
}

#[test]
fn one_command_writes_a_baseline_that_makes_the_run_pass() {
    let server = specimen(FAULT);
    let (_folder, path) = file("known.toml", listing(CASE).replace("']", "', 'gone/case']"));
    let run = ["run", "--url", &server.url(), "--filter=batch", "--strict"];
    let (_, before) = harness_with_report(&run);
    assert_eq!(harness(&[&run[..], &["--write-baseline", &path]].concat()).status, 0);
    let (ended, after) = harness_with_report(&[&run[..], &["--baseline", &path]].concat());
    assert_eq!(ended.status, 0, "{ended:?}");
    assert!(ids_with(&before, "fail").len() > 1);
    assert_eq!(ids_with(&after, "known"), ids_with(&before, "fail"));
    let written = std::fs::read_to_string(&path).unwrap();
    assert_holds(&written, listing(CASE).trim_end());
    assert!(!written.contains("gone/case"), "{written}");
}

#[test]
fn a_baseline_is_read_however_it_was_saved() {
    let server = specimen(FAULT);
    std::thread::scope(|scope| {
        for bytes in ways_to_save(&listing(CASE)) {
            scope.spawn(|| {
                let (_folder, path) = file("known.toml", bytes);
                let run = ["run", "--url", &server.url(), "--filter", CASE, "--baseline", &path];
                let (ended, report) = harness_with_report(&run);
                assert_eq!((ended.status, report["cases"][0]["reason"].as_str()), (0, Some("née a proxy")));
            });
        }
    });
}

#[test]
fn an_entry_that_passes_or_names_no_case_fails_the_run() {
    for (id, cause) in [(CASE, "it passes now"), ("gone/case", "no case has this id")] {
        let (_folder, path) = file("known.toml", listing(id));
        let ended = harness(&["run", "--filter=batch/status", "--baseline", &path]);
        assert_holds(&ended.stdout, &format!("STALE {id}: {cause}"));
        assert_eq!(ended.status, 1);
    }
}

#[test]
fn an_entry_outside_the_selection_is_neither_stale_nor_dropped() {
    let (_folder, path) = file("known.toml", listing(CASE));
    for flag in ["--baseline", "--write-baseline"] {
        assert_eq!(harness(&["run", "--filter=upload", flag, &path]).status, 0);
    }
    assert_eq!(std::fs::read_to_string(&path).unwrap(), listing(CASE));
}

#[test]
fn a_bad_baseline_is_refused_and_left_as_it_is() {
    for (text, message) in [
        (listing(CASE).replace("née a proxy", " "), "known.toml:5: say why"),
        (listing(CASE).replace("cases", "case"), "known.toml:6: unknown field `case`"),
        (listing("a', 'a"), "known.toml:6: `a` is listed twice"),
        ("version = 2".into(), "known.toml:1: this release reads baselines of version 1"),
    ] {
        let (_folder, path) = file("known.toml", &text);
        let ended = harness(&["run", "--write-baseline", &path]);
        assert_holds(&ended.stderr, message);
        assert_eq!((ended.status, std::fs::read_to_string(&path).unwrap()), (2, text));
    }
}

#[test]
fn an_intermittent_entry_may_pass_or_fail() {
    let server = specimen(FAULT);
    let (_folder, path) = file("known.toml", listing(CASE) + "intermittent = true\n");
    let run = ["run", "--filter", CASE, "--baseline", &path];
    for (target, outcome) in [(&[][..], "pass"), (&["--url", &server.url()], "known")] {
        let (ended, report) = harness_with_report(&[&run[..], target].concat());
        assert_eq!((ended.status, report["cases"][0]["outcome"].as_str()), (0, Some(outcome)));
    }
}
