//! What clients see when the server stops.

use futures_util::StreamExt;
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::client::*;

#[tokio::test]
async fn a_trpc_socket_is_told_to_reconnect_and_a_utcp_socket_is_only_closed() {
    let server = start().await;
    let (mut trpc, mut utcp) =
        (Socket::open(&server, "/trpc").await, Socket::open(&server, "/utcp/ws").await);
    let clients = async move {
        assert_eq!(trpc.next().await, json!({"id": null, "method": "reconnect"}));
        assert_eq!(trpc.close_code().await, 1001);
        assert_eq!(utcp.close_code().await, 1001);
    };
    tokio::join!(soon(server.shutdown()), clients);
}

#[tokio::test]
async fn an_event_stream_ends_without_return_so_that_its_client_reconnects() {
    let server = start().await;
    let held = begin(&server, request("GET", &target("sub.hold", json!({"key": "k"})), &[], "")).await;
    let ((), reply) = tokio::join!(soon(server.shutdown()), Reply::read(held));
    assert!(reply.text.trim_end().ends_with(r#"data: "ready""#), "{}", reply.text);
}

#[tokio::test]
async fn a_request_in_progress_is_finished() {
    let server = start().await;
    let (mut stream, mut watcher) = (connect(&server).await, Socket::open(&server, "/trpc").await);
    let head = "POST /trpc/mutate.echo HTTP/1.1\r\nhost: x\r\ncontent-type: application/json\r\n";
    let head = format!("{head}content-length: 1\r\nexpect: 100-continue\r\n\r\n");
    stream.write_all(head.as_bytes()).await.unwrap();
    soon(stream.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()])).await.unwrap();
    let client = async move {
        assert_eq!(watcher.next().await["method"], "reconnect");
        stream.write_all(b"7").await.unwrap();
        let mut reply = String::new();
        soon(stream.read_to_string(&mut reply)).await.unwrap();
        assert!(reply.ends_with(r#"{"result":{"data":7}}"#), "{reply}");
    };
    tokio::join!(soon(server.shutdown()), client);
}

#[tokio::test]
async fn peers_that_never_finish_cannot_hold_a_shutdown_up() {
    let server = start().await;
    let (mut half_sent, mut deaf) = (connect(&server).await, Socket::open(&server, "/trpc").await);
    half_sent.write_all(b"GET /trpc/echo HTT").await.unwrap();
    for id in 0..100 {
        deaf.send(call(id, "subscription", "sub.count", json!({"to": 100_000}))).await;
    }
    deaf.next().await;
    soon(server.shutdown()).await;
    assert!(matches!(soon(half_sent.read(&mut [0])).await, Ok(0) | Err(_)));
}

#[tokio::test]
async fn dropping_the_server_cuts_its_connections() {
    let server = start().await;
    let mut socket = Socket::open(&server, "/trpc").await;
    drop(server);
    assert!(matches!(soon(socket.stream.next()).await, None | Some(Err(_))));
}
