//! What real commands do before they serve.
//!
//! Most servers here run in the test. Their command only prints, and then waits for input that never comes.

use std::net::SocketAddr;
use std::time::Duration;

use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio_util::task::AbortOnDropHandle;
use trpc_conformance_server::{Server, Settings};

use super::free_address;
use crate::scripted::Scripted;
use crate::support::{BINARY, Ended, RUNTIME, assert_holds, file, harness, harness_with_report, reference};

const NOT_FOUND: &str =
    r#"{"error":{"code":-32004,"message":"","data":{"code":"NOT_FOUND","httpStatus":404}}}"#;

/// What a port does with its first connections.
#[derive(Clone, Copy, Debug)]
enum Early {
    Cuts,
    AnswersBadGateway,
    NeverAnswers,
    AnswersAfterSixSeconds,
}

/// A port in front of the reference server.
struct Port {
    url: String,
    _server: Server,
    _task: AbortOnDropHandle<()>,
}

impl Port {
    fn open(early: Early, early_connections: usize) -> Self {
        let server = reference(Settings::default());
        let listener = RUNTIME.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let (url, upstream) =
            (format!("http://{}/trpc", listener.local_addr().unwrap()), server.local_addr());
        let task = RUNTIME.spawn(async move {
            for count in 0.. {
                let (stream, _) = listener.accept().await.unwrap();
                tokio::spawn(serve(stream, upstream, (count < early_connections).then_some(early)));
            }
        });
        Self { url, _server: server, _task: AbortOnDropHandle::new(task) }
    }
}

async fn serve(mut stream: TcpStream, upstream: SocketAddr, early: Option<Early>) -> std::io::Result<()> {
    match early {
        Some(Early::Cuts) => return Ok(()),
        Some(Early::AnswersBadGateway) => {
            _ = stream.read(&mut [0; 4096]).await?;
            return stream.write_all(b"HTTP/1.1 502 Bad Gateway\r\nconnection: close\r\n\r\n").await;
        }
        Some(Early::NeverAnswers) => return stream.read_to_end(&mut Vec::new()).await.map(drop),
        Some(Early::AnswersAfterSixSeconds) => tokio::time::sleep(Duration::from_secs(6)).await,
        None => {}
    }
    tokio::io::copy_bidirectional(&mut stream, &mut TcpStream::connect(upstream).await?).await.map(drop)
}

/// A port that refuses connections, and that no other test can take meanwhile.
fn closed_port() -> (TcpSocket, SocketAddr) {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = socket.local_addr().unwrap();
    (socket, address)
}

/// `printed` is a format of `printf`.
fn run_with_output(printed: &str, flags: &[&str]) -> (Ended, Value) {
    let start = format!("printf -- '{printed}'; read -r line");
    harness_with_report(
        &[&["run", "--start", &start, "--filter=batch/status", "--timeout=30s"], flags].concat(),
    )
}

#[track_caller]
fn assert_finds(printed: &str, url: &str) {
    let (ended, report) = run_with_output(printed, &[]);
    assert_eq!((ended.status, &report["targets"][0]["url"]), (0, &json!(url)), "{printed}: {ended:?}");
}

#[test]
fn a_port_that_accepts_early_is_tried_again() {
    for (early, connections) in [(Early::Cuts, 30), (Early::AnswersBadGateway, 3), (Early::NeverAnswers, 1)] {
        let port = Port::open(early, connections);
        assert_finds(&format!("{}\\n", port.url), &port.url);
    }
}

#[test]
fn the_first_reply_may_be_slow() {
    let port = Port::open(Early::AnswersAfterSixSeconds, 2);
    assert_finds(&format!("{}\\n", port.url), &port.url);
}

#[test]
fn the_router_is_found_whatever_is_printed() {
    let (server, page) = (reference(Settings::default()), Scripted::start(|_| Some((200, "<html>".into()))));
    let other_router = Scripted::start(|_| Some((404, NOT_FOUND.into())));
    let (url, port) = (server.trpc_url(), server.local_addr().port());
    let (_socket, closed) = closed_port();
    for printed in [
        format!("tip: https://docs.invalid/encrypt\\n{url}\\n"),
        format!("- Local: http://127.0.0.1:{port}\\n"),
        format!("docs at http://127.0.0.1:{port}/docs\\n"),
        format!("try {url}/echo?input=1\\n"),
        format!("page {}\\napp {}\\nclosed http://{}\\napi {url}\\n", page.url, other_router.url, closed),
        format!("\\033[36mhttp://127.0.0.1:\\033[1m{port}\\033[22m/trpc\\033[39m\\r\\n"),
        format!("running on [{url}]\\n"),
        format!(r#"{{"msg":"at {url}\\n"}}\n"#),
        format!("no line end {url}"),
    ] {
        assert_finds(&printed, &url);
    }
}

#[test]
fn a_router_is_found_although_other_paths_are_never_answered() {
    let server = Scripted::start(|seen| {
        seen.line.contains(" /api/trpc/").then(|| (200, r#"{"result":{"data":1}}"#.into()))
    });
    let root = server.url.trim_end_matches("/trpc");
    let (ended, report) = run_with_output(&format!("{root}\\n"), &["--without=ws"]);
    assert_eq!(report["targets"][0]["url"], format!("{root}/api/trpc"), "{ended:?}");
}

#[test]
fn a_final_answer_is_explained_long_before_the_timeout() {
    std::thread::scope(|scope| {
        for (status, body, message) in
            [(404, "Cannot GET", "no tRPC server answers"), (401, "", "--header"), (404, NOT_FOUND, "router")]
        {
            scope.spawn(move || {
                let server = Scripted::start(move |_| Some((status, body.into())));
                let (ended, _) = run_with_output(&format!("{}\\n", server.url), &["--start-timeout=24h"]);
                assert_eq!(ended.status, 2);
                assert_holds(&ended.stderr, message);
            });
        }
    });
}

#[test]
fn a_timeout_says_what_was_waited_for() {
    let port = Port::open(Early::Cuts, usize::MAX);
    let (_socket, closed) = closed_port();
    for (printed, message) in [
        (String::new(), "flush the output"),
        (format!("http://{}\\n", closed), "nothing listens at 127.0.0.1:"),
        (format!("{}\\n", port.url), "accepts connections, but gives no answer"),
    ] {
        let (ended, _) = run_with_output(&printed, &["--start-timeout=2s"]);
        assert_eq!(ended.status, 2);
        assert_holds(&ended.stderr, message);
    }
}

#[test]
fn python_is_told_not_to_hold_back_its_output() {
    let mut run = crate::support::command(&["run", "--start", "echo unbuffered: $PYTHONUNBUFFERED"]);
    assert_holds(&crate::support::finish(run.env_remove("PYTHONUNBUFFERED")).stderr, "unbuffered: 1");
}

#[test]
fn a_url_that_is_given_wins_over_those_printed() {
    let (other, address) = (Scripted::start(|_| Some((200, r#"{"result":{}}"#.into()))), free_address());
    let start = format!("echo {}; '{BINARY}' serve --listen {address}", other.url);
    let ended =
        harness(&["run", "--start", &start, "--url", &format!("{address}/trpc"), "--filter=batch/status"]);
    assert_eq!(ended.status, 0, "{ended:?}");
    assert_eq!(other.take_seen(), []);
}

#[test]
fn a_provider_is_started() {
    let address = free_address();
    let auth = json!({"auth_type": "api_key", "api_key": "the-key", "var_name": "token"});
    let provider = json!({"name": "a", "provider_type": "websocket", "url": format!("ws://{address}/utcp/ws"), "auth": auth});
    let (_folder, path) = file("provider.json", provider.to_string());
    for (key, status) in [("the-key", 0), ("another-key", 2)] {
        let start = format!("'{BINARY}' serve --listen {address} --utcp-token {key} >/dev/null");
        let ended = harness(&[
            "run",
            "--provider",
            &path,
            "--start",
            &start,
            "--start-timeout=24h",
            "--filter=utcp/auth",
        ]);
        assert_eq!(ended.status, status, "{ended:?}");
    }
}
