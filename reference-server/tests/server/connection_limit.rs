//! The limit on all connections together.

use hyper_util::rt::{TokioExecutor, TokioIo};
use serde_json::json;

use crate::client::*;

#[tokio::test]
async fn a_caller_past_the_limit_is_told_why_and_the_others_go_on() {
    let server = start_with(|it| it.max_connections = Some(2)).await;
    let mut first = Socket::open(&server, "/trpc").await;
    let second = Socket::open(&server, "/utcp/ws").await;

    let (mut http2, connection) =
        hyper::client::conn::http2::handshake(TokioExecutor::new(), TokioIo::new(connect(&server).await))
            .await
            .unwrap();
    tokio::spawn(connection);
    let over_http2 = soon(http2.send_request(request("GET", "http://localhost/trpc/echo", &[], ""))).await;
    let key = json!({"key": "k"});
    let long_body = " ".repeat(MIB) + &key.to_string();
    let head = format!("content-type: application/json\r\ncontent-length: {}", long_body.len());
    let after_a_long_body =
        raw(&server, &format!("POST /trpc/counter.add HTTP/1.1\r\n{head}\r\n\r\n{long_body}")).await;
    assert!(after_a_long_body.starts_with("HTTP/1.1 503"), "{after_a_long_body}");
    for reply in [get(&server, "/trpc/echo", &[]).await, Reply::read(over_http2.unwrap()).await] {
        assert_eq!((reply.status, reply.header("retry-after")), (503, Some("1")));
        assert_refusal(&reply.json(), "SERVICE_UNAVAILABLE", 2);
    }
    assert_eq!(Socket::try_open(&server, "/trpc", &[]).await.err(), Some(503));
    assert_eq!(first.ask(call(1, "query", "counter.get", key)).await["result"]["data"], 0);

    drop(second);
    eventually(async || get(&server, "/trpc/echo", &[]).await.status == 200).await;
}
