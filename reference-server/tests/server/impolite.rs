//! Callers who stall, leave, or offer what the server lacks.

use serde_json::json;
use tokio::io::AsyncWriteExt;

use crate::client::*;

#[tokio::test]
async fn a_reader_that_comes_back_has_lost_nothing() {
    let server = start().await;
    let mut socket = Socket::open(&server, "/trpc").await;
    // With this id the events are about 25 MB, far more than the system's buffers hold.
    let id = "x".repeat(4 * KIB);
    socket.ask(call(id, "subscription", "sub.tracked", json!({"to": 6000}))).await;
    for _ in 0..100 {
        assert_eq!(query(&server, "echo", json!(1)).await, 1);
    }
    for n in 1..=6000 {
        assert_eq!(socket.next().await["result"]["data"]["data"]["n"], n);
    }
    assert_eq!(socket.next().await["result"]["type"], "stopped");
}

#[tokio::test]
async fn a_caller_who_leaves_a_running_mutation_harms_no_other() {
    let server = start().await;
    let key = json!({"key": "k"});
    let mut staying = Socket::open(&server, "/trpc").await;
    staying.send(call(1, "mutation", "mutate.wait", key.clone())).await;

    let mut leaving = connect(&server).await;
    let body = json!({"0": key, "1": key}).to_string();
    let head = "POST /trpc/mutate.wait,counter.add?batch=1 HTTP/1.1\r\ncontent-type: application/json";
    let request = format!("{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len());
    leaving.write_all(request.as_bytes()).await.unwrap();
    eventually(async || query(&server, "counter.get", key.clone()).await == 1).await;
    drop(leaving);

    assert_eq!(post(&server, "/trpc/gate.open", &[JSON], &key.to_string()).await.status, 200);
    assert_eq!(staying.next().await["result"]["data"], "open");
}

#[tokio::test]
async fn ticks_are_cleaned_up_when_their_sse_client_leaves() {
    let server = start().await;
    let key = json!({"key": "k"});
    let response = begin(&server, request("GET", &target("sub.ticks", key.clone()), &[], "")).await;
    assert_eq!(query(&server, "sub.active", key.clone()).await, 1);
    drop(response);
    eventually(async || query(&server, "sub.active", key.clone()).await == 0).await;
}

#[tokio::test]
async fn a_browser_handshake_is_accepted_without_compression() {
    let server = start().await;
    let headers = [
        ("origin", "http://app.test"),
        ("sec-websocket-extensions", "permessage-deflate; client_max_window_bits"),
    ];
    let mut socket = Socket::try_open(&server, "/trpc", &headers).await.unwrap();
    assert_eq!(socket.handshake.get("sec-websocket-extensions"), None);
    assert_eq!(socket.ask(call(1, "query", "echo", json!(7))).await["result"]["data"], 7);
}
