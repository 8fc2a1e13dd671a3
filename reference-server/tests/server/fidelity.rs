//! Behaviour of `@trpc/server` 11.25.2 that no rule asks of other servers.

use futures_util::SinkExt;
use serde_json::json;
use tokio_tungstenite::tungstenite::Message;
use trpc_conformance_server::Transformer;

use crate::client::*;

#[tokio::test]
async fn a_call_right_behind_denied_params_gets_the_denial_and_does_not_run() {
    let server = start().await;
    let mut socket = Socket::open(&server, "/trpc?connectionParams=1").await;
    let params = json!({"method": "connectionParams", "data": {"token": "deny"}});
    socket.stream.feed(Message::text(params.to_string())).await.unwrap();
    socket.send(call(1, "mutation", "counter.add", json!({"key": "k"}))).await;
    for id in [json!(null), json!(1)] {
        let denial = socket.next().await;
        assert_eq!((&denial["id"], &denial["error"]["data"]["code"]), (&id, &json!("UNAUTHORIZED")));
    }
    assert_eq!(socket.frame().await, Message::Close(None));
    assert_eq!(query(&server, "counter.get", json!({"key": "k"})).await, 0);
}

#[tokio::test]
async fn an_octet_stream_cannot_be_echoed() {
    let server = start().await;
    let reply =
        post(&server, "/trpc/mutate.echo", &[("content-type", "application/octet-stream")], "x").await;
    assert_eq!(reply.status, 415);
}

#[tokio::test]
async fn superjson_numbers_that_json_lacks_can_be_added() {
    let server = start_with(|it| it.transformer = Transformer::Superjson).await;
    for (a, b, sum) in [("-0", "-0", "-0"), ("Infinity", "-0", "Infinity"), ("Infinity", "-Infinity", "NaN")]
    {
        let input = json!({"json": {"a": a, "b": b}, "meta": {"values": {"a": ["number"], "b": ["number"]}}});
        assert_eq!(
            query(&server, "add", input).await,
            json!({"json": sum, "meta": {"values": ["number"], "v": 1}})
        );
    }
}
