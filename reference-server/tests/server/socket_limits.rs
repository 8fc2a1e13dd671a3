//! Each limit on a tRPC WebSocket, at its edge and one past it.

use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;

use crate::client::*;

fn many(count: usize, request: impl Fn(usize) -> Value) -> Value {
    (0..count).map(request).collect()
}

#[tokio::test]
async fn message_size() {
    let server = start().await;
    let mut socket = Socket::open(&server, "/trpc").await;
    let request = call(1, "query", "echo", json!(7)).to_string();
    let padded = " ".repeat(16 * MIB - request.len()) + &request;
    assert_eq!(socket.ask(padded).await["result"]["data"], 7);

    // The header of a masked text frame is enough: its payload is never waited for.
    let header = [&[0x81, 0xff][..], &(16 * MIB as u64 + 1).to_be_bytes(), &[0; 4]].concat();
    socket.stream.get_mut().write_all(&header).await.unwrap();
    assert_eq!(socket.close_code().await, 1009);
}

#[tokio::test]
async fn calls_in_a_message() {
    let server = start().await;
    let mut socket = Socket::open(&server, "/trpc").await;
    let add = |id| call(id, "mutation", "counter.add", json!({"key": "k"}));
    socket.send(many(10_001, add)).await;
    for id in 0..10_001 {
        let refused = socket.next().await;
        assert_eq!(refused["id"], id);
        assert_refusal(&refused, "BAD_REQUEST", 10_000);
    }
    socket.send(many(10_000, add)).await;
    for count in 1..=10_000 {
        assert_eq!(socket.next().await["result"]["data"], count);
    }
}

#[tokio::test]
async fn subscriptions() {
    let server = start().await;
    let mut socket = Socket::open(&server, "/trpc").await;
    let key = json!({"key": "k"});
    let hold = |id| call(id, "subscription", "sub.hold", key.clone());
    socket.send(many(10_000, hold)).await;
    for _ in 0..2 * 10_000 {
        assert!(socket.next().await["error"].is_null());
    }
    assert_refusal(&socket.ask(hold(10_000)).await, "TOO_MANY_REQUESTS", 10_000);
    assert_eq!(query(&server, "sub.active", key.clone()).await, 10_000);

    let stopped = socket.ask(json!({"id": 0, "method": "subscription.stop"})).await;
    assert_eq!(stopped["result"]["type"], "stopped");
    assert_eq!(socket.ask(hold(10_000)).await["result"]["type"], "started");

    drop(socket);
    eventually(async || query(&server, "sub.active", key.clone()).await == 0).await;
}

#[tokio::test]
async fn waiting_calls() {
    let server = start().await;
    let mut socket = Socket::open(&server, "/trpc").await;
    let wait = |id| call(id, "query", "gate.wait", json!({"key": "k"}));
    socket.send(many(10_000, wait)).await;
    let refused = socket.ask(wait(10_000)).await;
    assert_eq!(refused["id"], 10_000);
    assert_refusal(&refused, "TOO_MANY_REQUESTS", 10_000);

    post(&server, "/trpc/gate.open", &[JSON], r#"{"key":"k"}"#).await;
    for _ in 0..10_000 {
        assert_eq!(socket.next().await["result"]["data"], "open");
    }
}

#[tokio::test]
async fn length_of_a_remembered_id() {
    let server = start().await;
    let mut socket = Socket::open(&server, "/trpc").await;
    let id_of = |bytes_with_quotes: usize| "x".repeat(bytes_with_quotes - 2);
    for (method, path) in [("query", "gate.wait"), ("subscription", "sub.hold")] {
        let refused = socket.ask(call(id_of(16 * KIB + 1), method, path, json!({"key": "k"}))).await;
        assert_refusal(&refused, "BAD_REQUEST", 16 * KIB);
    }
    let served = socket.ask(call(id_of(16 * KIB), "subscription", "sub.hold", json!({"key": "k"}))).await;
    assert_eq!(served["result"]["type"], "started");
}
