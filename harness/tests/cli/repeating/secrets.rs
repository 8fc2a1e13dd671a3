//! What must not be in any output: secrets, and a server's text in a form that a CI system obeys.

use std::process::Command;

use serde_json::json;

use crate::scripted::{Scripted, Seen};
use crate::support::{assert_holds, command, file, finish};

const FAILING_CASES: &str = "[[case]]\nid = 'a'\nrule = 'error.codes'\nstep = [{ query = 'echo', data = '1' }]\n\
    [[case]]\nid = 'b'\nrule = 'error.codes'\nstep = [{ query = 'text', data = '1' }]";

/// The terminal's text, and that of each kind of report.
fn all_output(run: &mut Command) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    for format in ["json", "junit", "html", "markdown"] {
        run.arg(format!("--report={format}={}", folder.path().join(format).display()));
    }
    let ended = finish(run);
    let reports =
        std::fs::read_dir(&folder).unwrap().map(|file| std::fs::read_to_string(file.unwrap().path()));
    reports.map(Result::unwrap).chain([ended.stdout + &ended.stderr]).collect()
}

/// Answers in an envelope, but the procedure `text` with bare text.
fn saying(say: impl Fn(&Seen) -> String + Send + Sync + 'static) -> Scripted {
    Scripted::start(move |seen| match seen.line.contains("/text") {
        true => Some((200, say(seen))),
        false => Some((200, json!({"result": {"data": say(seen)}}).to_string())),
    })
}

fn output_of_failures(flags: &[&str]) -> Vec<String> {
    let (_folder, cases) = file("a.toml", FAILING_CASES);
    let texts = all_output(command(&["run", "--cases", &cases, "--timeout=30s"]).args(flags));
    assert_eq!(texts.len(), 5);
    texts
}

#[track_caller]
fn assert_redacted(texts: &[String]) {
    for text in texts {
        assert_eq!(text.lines().find(|line| line.contains("SECRET")), None);
    }
    assert_holds(texts.last().unwrap(), "[redacted]");
}

#[test]
fn secrets_reach_the_server_but_no_report() {
    let server =
        saying(|seen| format!("{} {} {:?}", "x".repeat(seen.line.len() % 150), seen.line, seen.headers));
    let mut run = command(&["run", "--url", &format!("{}?key=SECRETurl", server.url), "--require=sse"]);
    run.args(["--header", "Authorization: Bearer SECRET/flag+", "--connection-param", "token=SECRET param"]);
    let texts = all_output(run.args(["--filter=http", "--filter=sse", "--filter=process"]));
    assert_redacted(&texts);
    texts.iter().for_each(|text| assert_holds(text, "[redacted]"));
    let seen = server.take_seen();
    assert_eq!(seen[0].headers["authorization"], "Bearer SECRET/flag+");
    assert!(seen.iter().any(|request| request.line.contains("SECRET+param")));
}

#[test]
fn a_key_in_a_url_is_hidden_wherever_the_url_came_from() {
    let server = saying(|seen| {
        let query = seen.line.split_once('?').unwrap_or_default().1;
        format!("{query} {:?}", Vec::from_iter(form_urlencoded::parse(query.as_bytes())))
    });
    for query in ["key=SECRET+Cd/Ef==", "key=SECRET%2fCd", "SECRET"] {
        let url = format!("{}?{query}", server.url);
        assert_redacted(&output_of_failures(&["--url", &url]));
        let (_folder, printed) = file("printed", format!("at {url}\n"));
        assert_redacted(&output_of_failures(&["--start", &format!("cat '{printed}' -")]));
    }
}

#[test]
fn an_error_hides_the_key_in_a_url() {
    let server = Scripted::start(|seen| Some((404, format!("Cannot {}", seen.line))));
    let url = format!("{}?key=SECRET%2fCd", server.url);
    let provider = json!({"name": "a", "provider_type": "websocket", "url": url.replace("http", "ws")});
    let ((_one, printed), (_other, provider)) = (file("printed", &url), file("a.json", provider.to_string()));
    for flags in
        [["--url", &url], ["--provider", &provider], ["--start", &format!("cat '{printed}'; exit 1")]]
    {
        assert_redacted(&all_output(command(&["run"]).args(flags)));
    }
}

#[test]
fn what_a_server_has_decoded_is_hidden() {
    let server = saying(|_| "s:SECRETcookie, SECRETcookie, ann:SECRETword, SECRETword".into());
    let headers = ["-Hcookie: sid=s%3ASECRETcookie", "-Hauthorization: Basic YW5uOlNFQ1JFVHdvcmQ="];
    assert_redacted(&output_of_failures(&[&["--url", &server.url][..], &headers].concat()));
}

#[test]
fn a_header_that_is_no_secret_hides_nothing() {
    let server = saying(|_| "text".into());
    let origin = format!("origin: {}", server.url.trim_end_matches("/trpc"));
    for text in output_of_failures(&["--url", &server.url, "-H", &origin, "-H", "accept: application/json"]) {
        assert_holds(&text, &server.url);
        assert!(!text.contains("[redacted]"), "{text}");
    }
}

#[test]
fn a_ci_command_from_a_server_stays_text() {
    const COMMANDS: &str = "::error::a\n::error::b ##[error]c ##vso[task.complete]d ##teamcity[e]\r\u{1b}[0K";
    let server = saying(|_| COMMANDS.into());
    let (_folder, printed) = file("printed", COMMANDS);
    let of_a_start = all_output(&mut command(&["run", "--start", &format!("cat '{printed}'")]));
    for text in output_of_failures(&["--url", &server.url]).iter().chain(of_a_start.last()) {
        assert_holds(text, "task.complete");
        for mark in ["##[", "##vso[", "##teamcity[", "\r", "\u{1b}"] {
            assert!(!text.contains(mark), "{mark:?} in {text}");
        }
        assert!(text.lines().all(|line| !line.trim_start().starts_with("::")), "{text}");
    }
}
