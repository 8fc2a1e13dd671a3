//! The lines that a failure prints to repeat itself, and the secrets that they leave out.

mod secrets;

use std::process::Command;

use crate::scripted::{Scripted, Seen};
use crate::support::{BINARY, assert_holds, command, file, finish, harness_with_report, specimen};

const AWKWARD_REQUESTS: &str = r#"
[[case]]
id = "curl"
rule = "error.codes"
each = [
  { name = "quotes", line = "GET marked?x=%27", text = "" },
  { name = "dots", line = "GET a/../marked", text = "" },
  { name = "head", line = "HEAD marked", text = "" },
  { name = "empty", line = "POST marked", text = "" },
  { name = "put", line = "PUT marked", text = "@it's $(id) `id` \\ é" },
  { name = "binary", line = "POST marked", text = "\u0000\r\n%s\u001b\n" },
]
step = [{ request = "{{line}}", send_text = "{{text}}", headers = { x-note = "it's $HOME" }, status = 418 }]

[[case]]
id = "curl/input"
rule = "error.codes"
step = [{ get = "marked", input = '''{"a": ["it's [1-3] & more"]}''', status = 418 }]

[[case]]
id = "curl/unlabelled"
rule = "error.codes"
step = [{ post = "marked", send_text = "1", headers = { content-type = "" }, status = 418 }]
"#;

fn shell(line: &str) -> crate::support::Ended {
    let folder = std::path::Path::new(BINARY).parent().unwrap().display();
    let path = format!("{folder}:{}", std::env::var("PATH").unwrap());
    finish(Command::new("sh").args(["-c", line]).env("PATH", path).env("no_proxy", "*"))
}

fn has_curl() -> bool {
    shell("command -v curl").status == 0 || std::env::var_os("CI").is_some()
}

fn marked(server: &Scripted) -> Vec<Seen> {
    let mut seen = server.take_seen();
    seen.retain(|request| request.line.contains("marked"));
    for request in &mut seen {
        request.headers.retain(|name, _| !["user-agent", "accept-encoding"].contains(&name.as_str()));
    }
    seen
}

#[test]
fn each_curl_line_sends_the_same_request() {
    if !has_curl() {
        return eprintln!("curl is not installed, so its lines were not run");
    }
    let server = Scripted::start(|_| Some((200, r#"{"result":{}}"#.into())));
    let (_folder, cases) = file("curl.toml", AWKWARD_REQUESTS);
    let (_, report) = harness_with_report(&["run", "--url", &server.url, "--cases", &cases, "--jobs=1"]);
    let sent = marked(&server);
    for case in report["cases"].as_array().unwrap() {
        let ended = shell(case["failure"]["curl"][0].as_str().unwrap());
        assert_holds(&ended.stdout, "HTTP/1.1 200");
    }
    assert_eq!(sent.len(), 8);
    assert_eq!(marked(&server), sent);
}

#[test]
fn the_again_line_repeats_the_failure() {
    let server = specimen("batch/mixed-status-is-200");
    let (_, report) = harness_with_report(&["run", "--url", &server.url(), "--filter", "batch/status"]);
    let failed = report["cases"].as_array().unwrap().iter().find(|case| case["outcome"] == "fail").unwrap();
    let ended = shell(failed["failure"]["again"].as_str().unwrap());
    assert_eq!(ended.status, 1);
    assert_holds(&ended.stdout, failed["failure"]["message"].as_str().unwrap());
}

#[test]
fn a_curl_line_has_the_connection_params_and_accepts_compression() {
    let server = Scripted::start(|_| Some((200, r#"{"result":{}}"#.into())));
    let case = "[[case]]\nid = 'a'\nrule = 'error.codes'\nover = ['sse']\nstep = [{ subscribe = 'marked', yields = ['1'] }]";
    let (_folder, cases) = file("a.toml", case);
    let flags = ["--require=sse", "--connection-param=v=2", "--connection-param=token=hunter2"];
    let (ended, report) =
        harness_with_report(&[&["run", "--url", &server.url, "--cases", &cases][..], &flags].concat());
    let line = report["cases"][0]["failure"]["curl"][0].as_str().unwrap_or_else(|| panic!("{ended:?}"));
    assert_holds(line, " --compressed ");
    assert_holds(line, "[redacted]");
    if has_curl() {
        let sent = marked(&server);
        shell(&line.replace("[redacted]", "hunter2"));
        assert_eq!(marked(&server), sent[..1]);
    }
}

#[test]
fn headers_come_from_the_environment_too() {
    let server = Scripted::start(|_| Some((401, String::new())));
    let ended =
        finish(command(&["run", "--url", &server.url]).env("TRPC_CONFORMANCE_HEADER", "a: 1\r\nb: 2, 3\n"));
    assert_holds(&ended.stderr, "Pass credentials with --header");
    let headers = &server.take_seen()[0].headers;
    assert_eq!((headers["a"].as_str(), headers["b"].as_str()), ("1", "2, 3"));
}
