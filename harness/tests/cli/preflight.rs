//! Exit status 2: nothing could be judged, and the message says why and what to do.

use std::net::TcpListener;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use serde_json::json;

use crate::scripted::{Scripted, error};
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
fn a_mount_that_matches_any_path_that_begins_like_its_prefix() {
    let server = Scripted::start(|seen| {
        Some(match seen.line.split([' ', '?']).nth(1).unwrap() {
            "/trpc/echo" => (200, r#"{"result":{}}"#.into()),
            path if path.starts_with("/trpc") => (404, error("NOT_FOUND", &path[5..]).to_string()),
            _ => (404, "Not here".into()),
        })
    });
    let origin = server.url.trim_end_matches("/trpc");
    assert_not_judged(&["run", "--url", origin], &format!("use --url {}", server.url));
}

#[test]
fn an_adapter_that_clips_the_path_is_shown_by_its_own_error() {
    let server = Scripted::start(|_| Some((404, error("NOT_FOUND", "cho").to_string())));
    assert_not_judged(
        &["run", "--url", &server.url],
        "the path `cho` when it is asked for `echo`: NOT_FOUND: at cho",
    );
}

#[test]
fn a_router_whose_every_call_fails_alike_gets_one_message() {
    let server = Scripted::start(|_| Some((500, error("INTERNAL_SERVER_ERROR", "context").to_string())));
    for command in ["run", "fuzz"] {
        assert_not_judged(
            &[command, "--url", &server.url],
            "every call with 500 and INTERNAL_SERVER_ERROR: at context",
        );
    }
    assert!(server.take_seen().len() < 20);
}

#[test]
fn an_unknown_transformer_is_named_as_such() {
    let flattened = json!([{"message": 1, "code": 2}, "no such path", -32004]);
    for wrapped in [json!("eyJjb2RlIjotMzIwMDR9"), json!({"payload": {"code": -32004}}), flattened] {
        let envelope = json!({"error": wrapped});
        let server = Scripted::start(move |seen| match seen.line.contains("batch=1") {
            true => Some((404, json!([envelope, envelope]).to_string())),
            false => Some((404, envelope.to_string())),
        });
        for command in ["run", "probe"] {
            assert_not_judged(&[command, "--url", &server.url], "with a transformer that is not known");
        }
    }
    let other_api = Scripted::start(|_| Some((404, r#"{"error":"Not found"}"#.into())));
    assert_not_judged(&["run", "--url", &other_api.url], "no tRPC server answers");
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
