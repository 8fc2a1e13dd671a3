//! The optional procedures, and the limit on an SSE stream's duration.

use std::time::Duration;

use serde_json::json;

use crate::client::*;

const CONNECTED: &str = "event: connected\ndata: {}\n\n\n";

#[tokio::test]
async fn headers_are_set_once_on_every_kind_of_response() {
    let server = start().await;
    for (target, headers) in [
        ("/trpc/reply.headers", &[][..]),
        ("/trpc/reply.headers,crash,reply.headers?batch=1", &[]),
        ("/trpc/echo,reply.headers?batch=1", &[("trpc-accept", "application/jsonl")]),
    ] {
        let reply = get(&server, target, headers).await;
        assert_eq!(reply.header("x-conformance"), Some("set"), "{target}");
        let cookies: Vec<_> = reply.headers.get_all("set-cookie").iter().collect();
        assert_eq!(cookies, ["a=1; Expires=Wed, 01 Jan 2031 00:00:00 GMT", "b=2"], "{target}");
    }
    assert_eq!(get(&server, "/trpc/echo", &[]).await.header("set-cookie"), None);
}

#[tokio::test]
async fn a_panic_fails_only_its_own_call() {
    let server = start().await;
    let reply = get(&server, &(target("panic,lazy.echo", json!({"1": 7})) + "&batch=1"), &[]).await;
    let mut socket = Socket::open(&server, "/trpc").await;
    socket
        .send(json!([call(1, "query", "panic", json!(null)), call(2, "query", "lazy.echo", json!(7))]))
        .await;
    for replies in [reply.json(), json!([socket.next().await, socket.next().await])] {
        assert_eq!(replies[0]["error"]["data"]["code"], "INTERNAL_SERVER_ERROR");
        assert_eq!(replies[1]["result"]["data"], 7);
    }
}

#[tokio::test]
async fn an_event_id_travels_as_text() {
    let server = start().await;
    let id = " é\"\\n\t";
    let reply = get(&server, &target("sub.trackedAs", json!({"id": id})), &[]).await;
    assert_eq!(reply.text, format!("{CONNECTED}data: \"event\"\nid: {id}\n\n\nevent: return\ndata: \n\n\n"));

    let mut socket = Socket::open(&server, "/trpc").await;
    socket.ask(call(1, "subscription", "sub.trackedAs", json!({"id": id}))).await;
    let event = json!({"type": "data", "data": {"id": id, "data": "event"}, "id": id});
    assert_eq!(socket.next().await["result"], event);
}

#[tokio::test]
async fn an_event_id_that_could_forge_an_event_gives_an_error_and_no_data() {
    let server = start().await;
    let mut socket = Socket::open(&server, "/trpc").await;
    for id in ["7\n\ndata: 666", "7\rdata: 666", "7\0"] {
        let reply = get(&server, &target("sub.trackedAs", json!({"id": id})), &[]).await;
        let error = reply.text.strip_prefix(&format!("{CONNECTED}event: serialized-error\ndata: ")).unwrap();
        let error: serde_json::Value = serde_json::from_str(error).unwrap();
        assert_eq!(error["data"]["code"], "INTERNAL_SERVER_ERROR");

        let started = socket.ask(call(1, "subscription", "sub.trackedAs", json!({"id": id}))).await;
        assert_eq!(started["result"]["type"], "started");
        assert_eq!(socket.next().await["error"], error);
        assert_eq!(socket.next().await["result"]["type"], "stopped");
    }
}

#[tokio::test]
async fn ticks_count_up_until_they_are_stopped() {
    let server = start().await;
    let mut socket = Socket::open(&server, "/trpc").await;
    let key = json!({"key": "k"});
    socket.send(json!([0, 1].map(|id| call(id, "subscription", "sub.ticks", key.clone())))).await;
    let mut counts = [0, 0];
    while counts.iter().any(|count| *count < 3) {
        let message = socket.next().await;
        if message["result"]["type"] == "data" {
            let count = &mut counts[message["id"].as_u64().unwrap() as usize];
            *count += 1;
            assert_eq!(message["result"]["data"], *count);
        }
    }
    assert_eq!(query(&server, "sub.active", key.clone()).await, 2);
    socket.send(json!({"id": 0, "method": "subscription.stop"})).await;
    while socket.next().await["result"]["type"] != "stopped" {}
    assert_eq!(query(&server, "sub.active", key).await, 1);
    for _ in 0..3 {
        assert_eq!(socket.next().await["id"], 1);
    }
}

#[tokio::test]
async fn a_stream_ends_at_its_longest_duration_without_a_return() {
    let server = start_with(|it| it.max_duration = Some(Duration::from_millis(100))).await;
    let key = json!({"key": "k"});
    for path in ["sub.hold", "sub.ticks", "sub.badCleanup"] {
        let reply = get(&server, &target(path, key.clone()), &[]).await;
        assert_eq!(reply.text.matches("event: ").count(), 1, "{}", reply.text);
        assert!(reply.text.starts_with(CONNECTED) && reply.text.ends_with("\n\n\n"), "{}", reply.text);
        assert_eq!(query(&server, "sub.active", key.clone()).await, 0);
    }
}
