//! `client`, with drivers that are shell scripts. `ci/interop drivers` tries real clients.

use serde_json::Value;

use crate::support::{
    Ended, assert_fits_report_schema, assert_holds, file, harness, harness_with_report, ids_with,
};

const HELLO: &str = r#"echo '{"hello": 1, "links": ["http"], "transformers": ["none"]}'"#;
/// Its cases over `http` pass with a client that refuses every call.
const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/1/client-cases.toml");
const PASSING: [&str; 2] = ["mine/refused/short/http/plain", "mine/refused/long/http/plain"];

/// A driver whose client refuses the first call of each `start`. It runs `on_line` first, with `$line`.
fn refusing(on_line: &str) -> String {
    let report =
        r#"id=${line#*'"id":"'}; echo "{\"id\": \"${id%%'"'*}\", \"error\": {\"message\": \"<no>\"}}""#;
    format!(r#"{HELLO}; while read -r line; do {on_line}; case $line in *'"start"'*) {report};; esac; done"#)
}

fn judge(driver: &str, flags: &[&str]) -> (Ended, Value) {
    harness_with_report(&[&["client", "--driver", driver], flags].concat())
}

#[track_caller]
fn assert_not_judged(driver: &str, flags: &[&str], parts: &[&str]) {
    let (ended, report) = judge(driver, flags);
    assert_eq!(ended.status, 2, "{ended:?}");
    parts.iter().for_each(|part| assert_holds(&ended.stderr, part));
    assert_fits_report_schema(&report);
    assert!(report["cases"].as_array().unwrap().is_empty());
}

#[test]
fn a_driver_without_a_usable_hello_is_told_what_is_wrong() {
    for (first_line, message) in [
        ("Compiling driver v0.1.0", "send logs and banners to standard error"),
        (r#"{"hello": 2, "links": ["http"]}"#, "version 2 of the protocol"),
        (r#"{"hello": 1}"#, "missing field `links`"),
        (r#"{"hello": 1, "links": ["pigeon"]}"#, "none of the links"),
        (r#"{"hello": 1, "links": ["ws"], "transformers": ["devalue"]}"#, "neither of the transformers"),
    ] {
        assert_not_judged(&format!("echo '{first_line}'; cat"), &[], &[message, first_line]);
    }
}

#[test]
fn a_driver_that_ends_too_soon_shows_its_output() {
    assert_not_judged(
        "echo no such module >&2; exit 7",
        &[],
        &["before it wrote its hello", "no such module", "7"],
    );
    let driver = format!("{HELLO}; read -r line; echo bad order >&2; exit 1");
    assert_not_judged(&driver, &[], &["ended at its first call", "bad order"]);
}

#[test]
fn a_silent_driver_is_not_waited_for() {
    assert_not_judged("cat >/dev/null", &["--start-timeout", "100ms"], &["wrote no line within 100ms"]);
    let driver = format!("{HELLO}; while read -r line; do :; done");
    assert_not_judged(&driver, &["--timeout", "100ms"], &["neither made a call nor reported one"]);
}

#[test]
fn other_lines_and_unknown_names_are_noted_and_do_not_change_the_verdict() {
    let driver = refusing("echo debug: got a line").replace(r#"["none"]"#, r#"["none"], "lacks": ["wings"]"#);
    let (ended, report) = judge(&driver, &["--cases", STORED]);
    assert_eq!((ended.status, ids_with(&report, "pass")), (0, PASSING.into()), "{ended:?}");
    assert_holds(&ended.stdout, "The first: debug: got a line");
    assert_holds(&ended.stdout, r#"the name "wings""#);
    assert_holds(&ended.stdout, "the driver has no link `sse`");
}

#[test]
fn a_driver_that_outlives_its_input_is_stopped() {
    let (_folder, path) = file("pid", "");
    let (ended, _) =
        judge(&format!("{}; echo $$ >'{path}'; exec sleep 600", refusing(":")), &["--cases", STORED]);
    assert_eq!(ended.status, 0, "{ended:?}");
    assert_holds(&ended.stdout, "did not exit within 3s");
    let id = std::fs::read_to_string(path).unwrap().trim().parse().unwrap();
    assert!(rustix::process::test_kill_process(rustix::process::Pid::from_raw(id).unwrap()).is_err());
}

#[test]
fn a_crash_is_pinned_on_its_case_and_the_run_goes_on() {
    let driver = refusing("case $line in *aaaaaaaaaaaaaaaaaaaa*) echo too long >&2; exit 3;; esac");
    let (ended, report) = judge(&driver, &["--cases", STORED]);
    assert_eq!(ended.status, 1, "{ended:?}");
    assert_eq!([ids_with(&report, "pass"), ids_with(&report, "fail")], PASSING.map(|id| [id]));
    assert_holds(&ended.stdout, "CRASH");
    assert_holds(&ended.stdout, "| too long");
}

#[test]
fn cases_that_build_on_a_crashing_basic_case_are_not_run() {
    let driver = refusing("case $line in *item.set*) exit 3;; esac");
    let filters = ["client/call/mutation/http", "client/once/gateway/*/http", "client/input/text/empty/http"];
    let (ended, report) = judge(&driver, &filters.map(|filter| ["--filter", filter]).concat());
    assert_eq!(
        ids_with(&report, "fail"),
        ["client/call/mutation/http/plain", "client/input/text/empty/http/plain"]
    );
    assert_holds(&ended.stdout, "skipped 4: not run: a basic case");
}

#[test]
fn orders_are_written_in_ascii() {
    let (_folder, path) = file("orders", "");
    let driver = refusing(&format!(r#"printf '%s\n' "$line" >>'{path}'"#));
    judge(&driver, &["--filter", "client/input/text/unicode/http"]);
    let orders = std::fs::read_to_string(path).unwrap();
    assert!(orders.is_ascii() && orders.contains(r"\ud83d\ude00"), "{orders}");
}

#[test]
fn what_a_driver_lacks_is_skipped() {
    let driver = refusing(":").replace(r#"["none"]"#, r#"["none"], "lacks": ["abort"]"#);
    let (ended, report) = judge(&driver, &["--filter", "client.abort"]);
    assert_eq!((ended.status, ids_with(&report, "fail").len()), (2, 0), "{ended:?}");
    assert_holds(&ended.stdout, "the driver lacks `abort`");
}

#[test]
fn one_fault_is_one_cause_in_all_four_reports() {
    let folder = tempfile::tempdir().unwrap();
    let path = |format: &str| folder.path().join(format).display().to_string();
    let reports = ["junit", "html", "markdown"].map(|format| format!("--report={format}={}", path(format)));
    let flags = [
        &["--filter", "client/call/query/http", "--filter", "client/call/mutation/http"],
        &reports.each_ref().map(String::as_str)[..],
    ]
    .concat();
    let (ended, report) = judge(&refusing(":"), &flags);
    assert_eq!(ended.status, 1, "{ended:?}");
    assert_fits_report_schema(&report);
    assert_eq!(report["causes"].as_array().unwrap().len(), 1);
    assert_eq!(report["causes"][0]["cases"].as_array().unwrap().len(), ids_with(&report, "fail").len());
    let read = |format| std::fs::read_to_string(path(format)).unwrap();
    roxmltree::Document::parse(&read("junit")).unwrap();
    for format in ["junit", "html", "markdown"] {
        assert_holds(&read(format), "client/call/query/http/plain");
    }
    assert!(read("html").contains("&lt;no&gt;") && !read("html").contains("<no>"));
}

#[test]
fn a_baseline_lets_known_failures_pass() {
    let (_folder, path) = file("baseline.toml", "");
    std::fs::remove_file(&path).unwrap();
    let run = |flag| judge(&refusing(":"), &["--filter", "client/call/query/http", flag, &path]);
    run("--write-baseline");
    let (ended, report) = run("--baseline");
    assert_eq!(
        (ended.status, ids_with(&report, "known")),
        (0, vec!["client/call/query/http/plain"]),
        "{ended:?}"
    );
}

#[test]
fn shards_share_out_the_cases() {
    let reports = ["1/2", "2/2"].map(|shard| judge(&refusing(":"), &["--cases", STORED, "--shard", shard]).1);
    let mut passed: Vec<_> = reports.iter().flat_map(|report| ids_with(report, "pass")).collect();
    passed.sort_by_key(|id| std::cmp::Reverse(*id));
    assert_eq!(passed, PASSING);
    assert!(reports.iter().all(|report| report["cases"].as_array().unwrap().len() == 3));
}

#[test]
fn a_mistake_in_a_case_file_is_named_before_the_driver_starts() {
    let case = "[[case]]\nid = 'mine'\nrule = 'client.request'\nover = ['http']\n";
    for (text, message) in [
        (format!("{case}steps = []"), "starts with `version = 1`"),
        (format!("version = 1\n{case}steps = [{{ answer = 'b' }}]"), "cases.toml:2: no earlier step"),
        (format!("version = 1\n{case}steps = [{{ cal = {{}} }}]"), "unknown variant `cal`"),
        (format!("version = 1\n{case}steps = [{{ call = {{ key = 'k', times = 2 }} }}]"), "equal calls"),
        (format!("version = 1\n{case}steps = [{{ call = {{}} }}, {{ ping = 'a' }}]"), "needs the link `ws`"),
    ] {
        let (_folder, path) = file("cases.toml", text);
        assert_not_judged("exit 1", &["--cases", &path], &[message]);
    }
}

#[test]
fn the_cases_can_be_listed_and_explained() {
    assert_holds(&harness(&["list", "--client", "--rules"]).stdout, "client.mutation-once  MUST");
    assert_holds(&harness(&["explain", "client/resume/tracked/cut/ws/plain"]).stdout, r#"{ resumed = "a" }"#);
    assert_holds(&harness(&["explain", "mine.may-refuse", "--cases", STORED]).stdout, PASSING[0]);
}
