//! Exit status 2: nothing could be judged, and the message says why and what to do.

use std::net::TcpListener;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::scripted::Scripted;
use crate::support::{assert_holds, harness, reference};

#[track_caller]
fn assert_not_judged(arguments: &[&str], message: &str) {
    let ended = harness(arguments);
    assert_eq!(ended.status, 2, "{ended:?}");
    assert_holds(&ended.stderr, message);
}

#[test]
fn nothing_listening() {
    // An outgoing connection keeps its port taken, with nothing listening there.
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let holder = std::net::TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let url = format!("http://{}/trpc", holder.local_addr().unwrap());
    assert_not_judged(&["run", "--url", &url], "nothing is listening at 127.0.0.1");
}

#[test]
fn the_wrong_prefix() {
    let server = reference(Default::default());
    for prefix in ["", "/api", "/trpc/v1"] {
        let url = format!("http://{}{prefix}", server.local_addr());
        assert_not_judged(&["run", "--url", &url], &format!("use --url {}", server.trpc_url()));
    }
}

#[test]
fn a_server_without_the_router() {
    let body = r#"{"error":{"code":-32004,"message":"","data":{"code":"NOT_FOUND","httpStatus":404}}}"#;
    let server = Scripted::start(|_| Some((404, body.into())));
    assert_not_judged(&["run", "--url", &server.url], "without the conformance router");
}

#[test]
fn a_gateway_that_steps_in_during_the_run() {
    for (status, message) in [(429, "limits the rate"), (401, "Pass credentials")] {
        let has_begun = AtomicBool::new(false);
        let server =
            Scripted::start(move |seen| match has_begun.fetch_or(seen.line.contains("fail"), SeqCst) {
                false if !seen.line.contains("fail") => Some((200, r#"{"result":{}}"#.into())),
                _ => Some((status, "Not now".into())),
            });
        let ended = harness(&["run", "--url", &server.url, "--filter", "error/status/[a-p]*"]);
        assert_eq!((ended.status, ended.stdout.contains("FAIL ")), (2, false), "{ended:?}");
        assert_holds(&ended.stderr, message);
    }
}

#[test]
fn wrong_usage() {
    assert_not_judged(&["run", "--filter", "no/such/case"], "no case is selected");
    assert_not_judged(&["run", "--filter", "settings/max-batch"], "every selected case was skipped");
    assert_not_judged(&["run", "--timeout", "5"], "with its unit");
    assert_not_judged(&["run", "--url", "ftp://localhost"], "the scheme `ftp`");
    assert_not_judged(&["run", "--cases", "no-such-file.toml"], "cannot read no-such-file.toml");
}

#[test]
fn a_url_with_a_trailing_slash_or_no_scheme_works() {
    let server = reference(Default::default());
    for url in [format!("{}/", server.trpc_url()), format!("localhost:{}/trpc", server.local_addr().port())] {
        let ended = harness(&["run", "--url", &url, "--require=all", "--filter", "context/header"]);
        assert_eq!(ended.status, 0, "{ended:?}");
    }
}
