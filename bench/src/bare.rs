//! hyper and tungstenite with constant replies: the most that any server built on them could answer.

use std::convert::Infallible;

use bytes::Bytes;
use futures_util::{FutureExt, SinkExt, StreamExt};
use http_body_util::Full;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::{TcpListener, TcpStream};
use tokio_tungstenite::accept_async_with_config;
use tokio_tungstenite::tungstenite::{Message, protocol::WebSocketConfig};

pub async fn serve_http(body: &'static str) -> crate::Result<()> {
    serve(|stream| {
        let answer = service_fn(move |_| async move {
            let mut response = hyper::Response::new(Full::new(Bytes::from_static(body.as_bytes())));
            response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
            Ok::<_, Infallible>(response)
        });
        tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(stream), answer));
    })
    .await
}

pub async fn serve_sockets() -> crate::Result<()> {
    serve(|stream| drop(tokio::spawn(answer_messages(stream)))).await
}

async fn serve(start: impl Fn(TcpStream)) -> crate::Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    println!("http://{}/trpc", listener.local_addr()?);
    loop {
        let (stream, _) = listener.accept().await?;
        stream.set_nodelay(true)?;
        start(stream);
    }
}

async fn answer_messages(stream: TcpStream) -> crate::Result<()> {
    let config = WebSocketConfig::default().read_buffer_size(4096);
    let mut socket = accept_async_with_config(stream, Some(config)).await?;
    let reply = Message::text(r#"{"id":1,"result":{"type":"data","data":{"a":1}}}"#);
    while let Some(Ok(_)) = socket.next().await {
        socket.feed(reply.clone()).await?;
        while let Some(Some(Ok(_))) = socket.next().now_or_never() {
            socket.feed(reply.clone()).await?;
        }
        socket.flush().await?;
    }
    Ok(())
}
