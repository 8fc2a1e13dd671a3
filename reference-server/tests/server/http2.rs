//! HTTP/2 with prior knowledge, on the same listener.

use http_body_util::BodyExt;
use hyper::client::conn::http2;
use hyper_util::rt::{TokioExecutor, TokioIo};
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::client::*;

#[tokio::test]
async fn a_refused_body_and_a_reset_stream_leave_the_connection_usable() {
    let server = start_with(|it| it.max_body = Some(100)).await;
    let io = TokioIo::new(connect(&server).await);
    let (mut sender, connection) = http2::handshake(TokioExecutor::new(), io).await.unwrap();
    tokio::spawn(connection);
    let mut send = async |method, target: &str, body: &str| {
        let url = format!("http://{}{target}", server.local_addr());
        soon(sender.send_request(request(method, &url, &[JSON], body))).await.unwrap()
    };

    let key = json!({"key": "k"});
    let mut held = send("GET", &target("sub.hold", key.clone()), "").await;
    assert!(!held.headers().contains_key("connection"));
    soon(held.frame()).await.unwrap().unwrap();
    assert_eq!(query(&server, "sub.active", key.clone()).await, 1);

    let refused = Reply::read(send("POST", "/trpc/mutate.echo", &"1".repeat(101)).await).await;
    assert_refusal(&refused.json(), "PAYLOAD_TOO_LARGE", 100);

    drop(held);
    eventually(async || query(&server, "sub.active", key.clone()).await == 0).await;
    let served = Reply::read(send("POST", "/trpc/mutate.echo", &format!("{:100}", 7)).await).await;
    assert_eq!(served.json(), json!({"result": {"data": 7}}));
}

#[tokio::test]
async fn the_first_frame_announces_the_limits() {
    const MAX_CONCURRENT_STREAMS: u8 = 3;
    const MAX_HEADER_LIST_SIZE: u8 = 6;
    let server = start().await;
    let mut stream = connect(&server).await;
    stream.write_all(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n").await.unwrap();
    let mut header = [0; 9];
    soon(stream.read_exact(&mut header)).await.unwrap();
    let mut settings = vec![0; header[2].into()];
    soon(stream.read_exact(&mut settings)).await.unwrap();
    let setting = |id| {
        let found = settings.chunks(6).find(|setting| setting[1] == id).unwrap();
        u32::from_be_bytes(found[2..].try_into().unwrap()) as usize
    };
    assert_eq!(setting(MAX_CONCURRENT_STREAMS), 1024);
    assert_eq!(setting(MAX_HEADER_LIST_SIZE), 256 * KIB);
}
