//! `--cases`: a user's own files.

use crate::support::{assert_holds, file, harness, reference, specimen, ways_to_save};

const START: &str = "[[case]]\nid = 'mine/a'\nrule = 'error.codes'\n\n[[case.step]]\n";

#[test]
fn a_case_passes_or_fails_by_what_it_expects() {
    for (sum, status) in [(3, 0), (4, 1)] {
        let (_folder, path) =
            file("a.toml", format!("{START}query = 'add'\ninput = '{{\"a\":1,\"b\":2}}'\ndata = '{sum}'"));
        assert_eq!(harness(&["run", "--cases", &path]).status, status);
    }
}

#[test]
fn a_case_is_read_however_it_was_saved() {
    // The text of the second step spans two lines, and must reach the server with a bare line feed.
    let text = format!(
        "{START}query = 'echo'\ninput = '\"é\"'\ndata = '\"\\u00e9\"'\n\n[[case.step]]\npost = 'upload.form'\n\
         form = [{{ name = 'a', filename = 'a', text = '''b\nc''' }}]\n\
         body = '{{\"result\": {{\"data\": [{{\"...\": true, \"size\": 3}}]}} }}'\n"
    );
    for bytes in ways_to_save(&text) {
        let (_folder, path) = file("a.toml", bytes);
        assert_holds(&harness(&["run", "--cases", &path]).stdout, "1 passed, 0 failed");
    }
}

#[test]
fn a_mistake_is_reported_with_its_file_and_line() {
    for (step, line, message) in [
        ("query = 'echo'\nstauts = 200", 7, "unknown field `stauts`"),
        ("query = 'echo'\ninput = '{'", 7, "not JSON"),
        ("query = 'echo'\n\nerror = 'NOPE'", 8, "not a tRPC error key"),
        ("query = 'echo'\nstatus = 200", 7, "does not go with `query`"),
        ("get = 'echo'\nstatus = 'ok'", 7, "expected `404`"),
        ("get = '{{nope}}'\nstatus = 200", 6, "no variable `nope`"),
        ("tool = 'echo'\ndata = '1'", 6, "needs `protocol = \"utcp\"`"),
        ("get = 'echo'", 1, "checks nothing"),
        ("query = 'echo'\ninput = '\"{{repeat 99999999999 \"x\"}}\"'", 7, "limit of 64 MiB"),
        ("query = 'echo'\ntimes = 99999999999", 5, "1000000 calls"),
    ] {
        let (_folder, path) = file("a.toml", format!("{START}{step}"));
        let ended = harness(&["run", "--cases", &path]);
        assert_eq!(ended.status, 2, "{step}");
        assert_holds(&ended.stderr, &format!("{path}:{line}: "));
        assert_holds(&ended.stderr, message);
    }
}

#[test]
fn an_undeclared_limit_that_refuses_part_of_a_batch_is_not_blamed() {
    let (_folder, path) = file(
        "a.toml",
        r#"[[case]]
        id = "a"
        rule = "value.large"
        over = ["batch", "jsonl"]
        [[case.step]]
        calls = [{ mutation = "missing", error = "NOT_FOUND" }, { mutation = "mutate.echo", input = '"{{repeat 100000 "a"}}"' }]"#,
    );
    let server = specimen("legal/undeclared-settings");
    let ended = harness(&["run", "--url", &server.url(), "--cases", &path]);
    assert_holds(&ended.stdout, "skipped 2: the server refuses this much");
}

#[test]
fn a_file_past_the_limit_is_refused() {
    let (_folder, path) = file("a.toml", vec![b'#'; (16 << 20) + 1]);
    assert_holds(&harness(&["run", "--cases", &path]).stderr, "larger than the limit of 16 MiB");
}

#[test]
fn pings_may_not_come_more_often_than_is_declared() {
    let mut settings = trpc_conformance_server::Settings::default();
    settings.keepalive = Some(std::time::Duration::from_millis(50));
    let server = reference(settings);
    let (_folder, path) = file("a.toml", format!("{START}events = ['PING', 'PING']\nmin_keepalives = 2"));
    let run =
        |declared| harness(&["run", "--url", &server.trpc_url(), "--cases", &path, "--keepalive", declared]);
    assert_eq!(run("50ms").status, 0);
    assert_holds(&run("1h").stdout, "the pings came more often than --keepalive");
}
