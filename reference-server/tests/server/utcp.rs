//! The UTCP provider's token, limits and allowances for real clients.

use std::time::Duration;

use serde_json::{Value, json};
use trpc_conformance_server::Server;

use crate::client::*;

const SOCKET: &str = "/utcp/ws";

fn tool_call(id: usize, tool: &str, params: Value) -> Value {
    json!({"type": "call", "tool": tool, "id": id, "params": params})
}

async fn assert_serves(socket: &mut Socket) {
    let reply = socket.ask(tool_call(1, "add", json!({"a": 1, "b": 2}))).await;
    assert_eq!(reply, json!({"type": "result", "id": 1, "result": {"sum": 3}}));
}

async fn guarded() -> Server {
    start_with(|it| it.utcp_token = Some("right".into())).await
}

#[tokio::test]
async fn a_token_in_the_handshake() {
    let server = guarded().await;
    for token in ["right", "wrong", "righ", "right2", ""] {
        let (in_query, bearer) = (format!("{SOCKET}?token={token}"), format!("Bearer {token}"));
        let ways: [(&str, Headers); 4] = [
            (&in_query, &[]),
            (SOCKET, &[("authorization", &bearer)]),
            (SOCKET, &[("x-api-key", token)]),
            (SOCKET, &[("token", token)]),
        ];
        for (target, headers) in ways {
            let opened = Socket::try_open(&server, target, headers).await;
            match token {
                "right" => assert_serves(&mut opened.unwrap()).await,
                _ => assert_eq!(opened.err(), Some(401), "{target} {headers:?}"),
            }
        }
    }
}

#[tokio::test]
async fn a_token_in_a_message() {
    let server = guarded().await;
    let mut socket = Socket::open(&server, SOCKET).await;
    socket.send(json!({"type": "auth", "token": "right"})).await;
    assert_serves(&mut socket).await;

    for (target, first) in [
        (SOCKET, json!({"type": "auth", "token": "wrong"})),
        (SOCKET, json!({"type": "auth"})),
        (SOCKET, tool_call(1, "echo", json!({"text": "x"}))),
        ("/utcp/ws/echo", json!({"text": "x"})),
    ] {
        let mut socket = Socket::open(&server, target).await;
        assert_eq!(socket.ask(&first).await["error"]["code"], "UNAUTHORIZED", "{first}");
        assert_eq!(socket.close_code().await, 1008);
    }
}

#[tokio::test]
async fn the_manual_needs_no_token_and_never_holds_it() {
    let server = guarded().await;
    let host = server.local_addr().to_string();
    let manual = get(&server, "/utcp", &[("host", &host)]).await;
    assert_eq!(manual.json()["tools"][0]["tool_call_template"]["url"], format!("ws://{host}{SOCKET}"));
    assert_eq!(manual.json()["tools"][0]["tool_call_template"]["auth"]["api_key"], "${UTCP_TOKEN}");
    assert!(!manual.text.contains("right"));
    assert_eq!(get(&server, "/utcp?token=wrong", &[]).await.status, 401);

    let mut socket = Socket::open(&server, SOCKET).await;
    for discovery in [r#"{"type":"utcp"}"#, r#"{"type":"discover"}"#, "manual"] {
        assert_eq!(socket.ask(discovery).await, manual.json(), "{discovery}");
    }
}

#[tokio::test]
async fn the_connection_limit_counts_only_open_utcp_sockets() {
    let server = start_with(|it| it.max_utcp_connections = Some(2)).await;
    let _trpc = Socket::open(&server, "/trpc").await;
    let (first, mut second) = (Socket::open(&server, SOCKET).await, Socket::open(&server, SOCKET).await);
    assert_eq!(Socket::try_open(&server, SOCKET, &[]).await.err(), Some(503));
    assert_eq!(Socket::try_open(&server, "/utcp/ws/echo", &[]).await.err(), Some(503));
    assert_serves(&mut second).await;
    drop(first);
    eventually(async || Socket::try_open(&server, SOCKET, &[]).await.is_ok()).await;
}

#[tokio::test]
async fn waiting_calls_are_limited() {
    let server = start().await;
    let mut socket = Socket::open(&server, SOCKET).await;
    for id in 0..=10_000 {
        socket.send(tool_call(id, "wait", json!({"key": "k"}))).await;
    }
    let refused = socket.next().await;
    assert_eq!((&refused["id"], &refused["error"]["code"]), (&json!(10_000), &json!("TOO_MANY_REQUESTS")));
    socket.send(tool_call(0, "open", json!({"key": "k"}))).await;
    for _ in 0..=10_000 {
        assert_eq!(socket.next().await["result"], json!({"key": "k"}));
    }
}

#[tokio::test]
async fn streams_are_limited() {
    let server = start().await;
    let mut socket = Socket::open(&server, SOCKET).await;
    for id in 0..=10_000 {
        socket.send(tool_call(id, "count", json!({"to": 100_000}))).await;
    }
    let mut reply = socket.next().await;
    while reply["id"] != 10_000 {
        assert_eq!(reply["partial"], true, "{reply}");
        reply = socket.next().await;
    }
    assert_eq!(reply["error"]["code"], "TOO_MANY_REQUESTS");
}

#[tokio::test]
async fn a_one_call_socket_takes_bare_params_and_closes() {
    let server = start().await;
    let mut socket = Socket::open(&server, "/utcp/ws/count").await;
    socket.send(json!({"to": 2})).await;
    for (n, partial) in [(1, true), (2, false)] {
        let expected = json!({"type": "result", "id": null, "result": {"n": n}, "partial": partial});
        assert_eq!(socket.next().await, expected);
    }
    assert_eq!(socket.close_code().await, 1000);
    assert_eq!(Socket::try_open(&server, "/utcp/ws/missing", &[]).await.err(), Some(404));
}

#[tokio::test]
async fn the_subprotocol_is_picked_and_pings_are_control_frames() {
    let server = start_with(|it| it.keepalive = Some(Duration::from_millis(10))).await;
    let offer = ("sec-websocket-protocol", "other, utcp");
    let mut socket = Socket::try_open(&server, SOCKET, &[offer]).await.unwrap();
    assert_eq!(socket.handshake["sec-websocket-protocol"], "utcp");
    for _ in 0..3 {
        assert!(socket.frame().await.is_ping());
    }
}
