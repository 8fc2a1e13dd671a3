//! `fuzz`: its findings, its bounds and its guard.

use serde_json::Value;
use trpc_conformance_server::Settings;

use crate::scripted::Scripted;
use crate::support::{
    Ended, assert_fits_report_schema, assert_holds, harness, harness_with_report, reference, specimen,
};
use crate::tap::Tap;

/// With the JSON report, and the folder of findings.
fn fuzz(arguments: &[&str]) -> (Ended, Value, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let own = ["fuzz", "--seed=1", "--timeout=30s", "--findings", folder.path().to_str().unwrap()];
    let (ended, report) = harness_with_report(&[&own[..], arguments].concat());
    (ended, report, folder)
}

fn only_finding(folder: &tempfile::TempDir) -> (String, toml::Table) {
    let files: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    let [file] = &files[..] else { panic!("{files:?}") };
    (file.display().to_string(), std::fs::read_to_string(file).unwrap().parse().unwrap())
}

#[test]
fn nothing_is_found_on_the_reference_server() {
    let settings = ["--transformer=superjson", "--method-override", "--max-batch=5", "--max-body=3000"];
    for flags in [&[][..], &settings] {
        let (ended, report, _folder) = fuzz(&[&["--count=500"], flags].concat());
        assert_eq!(ended.status, 0, "{}{}", ended.stdout, ended.stderr);
        assert!(report["fuzz"]["exchanges"].as_u64() > Some(2000), "{report}");
        assert_fits_report_schema(&report);
    }
}

#[test]
fn a_finding_is_shrunk_and_saved_as_a_case_that_run_repeats() {
    for (fault, rule) in
        [("batch/mixed-status-is-200", "batch.statuses-differ"), ("value/float32-on-ws", "value.numbers")]
    {
        let server = specimen(fault);
        let (ended, report, folder) = fuzz(&["--count=2000", "--max-findings=1", "--url", &server.url()]);
        assert_eq!((ended.status, report["cases"][0]["rule"].as_str()), (1, Some(rule)), "{}", ended.stdout);
        assert_fits_report_schema(&report);
        let (path, finding) = only_finding(&folder);
        assert_eq!(finding["case"][0]["step"].as_array().unwrap().len(), 1, "{finding}");
        assert_holds(&ended.stdout, &format!("--cases {path}"));
        assert_holds(&ended.stdout, "the run ended early, at its limit of findings (1)");
        assert_eq!(harness(&["run", "--url", &server.url(), "--cases", &path]).status, 1);
        assert_eq!(harness(&["run", "--strict", "--cases", &path]).status, 0);
    }
}

#[test]
fn failures_with_one_cause_are_one_finding_and_their_rule_can_be_ignored() {
    let server = specimen("http/no-allow-header");
    let arguments = ["--count=500", "--url", &server.url()];
    let (ended, report, _folder) = fuzz(&arguments);
    assert_eq!(report["cases"].as_array().unwrap().len(), 1, "{}", ended.stdout);
    assert_holds(&ended.stdout, "conversations failed like this");
    for flag in ["--ignore=http.allow-*", "--only-must"] {
        assert_eq!(fuzz(&[&arguments[..], &[flag]].concat()).0.status, 0);
    }
}

#[test]
fn the_same_seed_gives_the_same_traffic() {
    let traffic = |seed: &str| {
        let server = reference(Settings::default());
        let tap = Tap::before(server.local_addr());
        let url = format!("http://{}/trpc", tap.address);
        assert_eq!(harness(&["fuzz", seed, "--count=40", "--require=all", "--url", &url]).status, 0);
        let mut lines = tap.gets();
        lines.sort();
        // How often cleanup is asked after depends on the server.
        lines.dedup();
        lines
    };
    let first = traffic("--seed=7");
    assert!(first.len() > 30);
    assert_eq!(first, traffic("--seed=7"));
    assert_ne!(first, traffic("--seed=8"));
}

#[test]
fn the_first_finding_does_not_depend_on_how_many_conversations_run_at_once() {
    for fault in ["value/float32-on-ws", "batch/mixed-status-is-200", "error/not-wrapped"] {
        let server = specimen(fault);
        let rule_found = |jobs: &str| {
            let (_, report, _folder) =
                fuzz(&["--count=2000", "--max-findings=1", jobs, "--url", &server.url()]);
            report["cases"][0]["rule"].as_str().unwrap().to_owned()
        };
        let alone = rule_found("--jobs=1");
        for jobs in ["--jobs=16", "--jobs=32", "--jobs=64"] {
            assert_eq!(rule_found(jobs), alone, "{fault} with {jobs}");
        }
    }
}

#[test]
fn a_server_can_be_fuzzed_twice_with_one_seed() {
    let server = reference(Settings::default());
    for _ in 0..2 {
        let (ended, report, _folder) = fuzz(&["--count=200", "--url", &server.trpc_url()]);
        assert_eq!((ended.status, report["notes"].to_string()), (0, "[]".into()));
    }
}

#[test]
fn against_shows_a_difference_that_the_model_allows() {
    let (server, other) = (specimen("http/wrong-media-type-is-400"), reference(Settings::default()));
    let arguments = [
        "--count=1500",
        "--max-findings=1",
        "--ignore={http.*media-type*,jsonl.needs-stream,error.codes*}",
        "--url",
        &server.url(),
    ];
    assert_eq!(fuzz(&arguments).0.status, 0);
    let (ended, report, folder) = fuzz(&[&arguments[..], &["--against", &other.trpc_url()]].concat());
    assert_eq!(report["cases"][0]["rule"], "fuzz.servers-agree", "{}", ended.stdout);
    let (path, _) = only_finding(&folder);
    let status_on = |url: &str| harness(&["run", "--strict", "--url", url, "--cases", &path]).status;
    assert_eq!((status_on(&server.url()), status_on(&other.trpc_url())), (1, 0));
}

#[cfg(unix)]
#[test]
fn a_crash_is_traced_and_shrunk_to_one_message() {
    let start = crate::support::specimen_command("process/dies-after-bad-params");
    let (ended, report, folder) = fuzz(&["--count=2000", "--max-findings=1", "--start", &start]);
    assert_eq!(report["cases"][0]["crashed"], true, "{}{}", ended.stdout, ended.stderr);
    let (_, finding) = only_finding(&folder);
    let [step] = &finding["case"][0]["step"].as_array().unwrap()[..] else { panic!("{finding}") };
    assert_holds(step["send_text"].as_str().unwrap(), "connectionParams");
}

#[test]
fn without_start_a_crash_ends_the_run_and_keeps_its_suspects() {
    let server = specimen("process/dies-after-bad-params");
    let (ended, _, folder) = fuzz(&["--count=2000", "--url", &server.url()]);
    assert_eq!((ended.status, ended.stdout.matches("FAIL ").count()), (1, 1), "{}", ended.stdout);
    let fresh = specimen("process/dies-after-bad-params");
    harness(&["run", "--url", &fresh.url(), "--cases", &only_finding(&folder).0]);
    assert!(fresh.has_crashed());
}

/// Even with no guard, the missing certificate would end these runs before any lookup or connection.
#[test]
fn a_host_that_is_not_loopback_is_refused_unless_it_is_owned() {
    let local = Scripted::start(|_| None);
    let secure = local.url.replace("http:", "https:");
    for flag in ["--url", "--ws-url", "--against"] {
        let mut arguments = vec!["--ca-cert=missing.pem", flag, "https://target.invalid/trpc"];
        arguments.extend(["--url", &secure].iter().filter(|_| flag != "--url"));
        let refused = fuzz(&arguments).0;
        assert_eq!(refused.status, 2);
        assert_holds(&refused.stderr, "target.invalid is not on loopback");
        arguments.push("--i-own-the-target");
        assert_holds(&fuzz(&arguments).0.stderr, "missing.pem");
    }
    assert_eq!(local.take_seen(), []);
}
