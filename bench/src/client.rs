//! Lean HTTP and socket clients, so that the load generator is not what gets measured.

use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{SinkExt, StreamExt};
use http_body_util::{BodyExt, Full, Limited};
use hyper::client::conn::http1;
use hyper_util::rt::TokioIo;
use serde_json::{Value, json};
use tokio::net::TcpStream;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::tungstenite::{Message, Utf8Bytes};

use crate::Result;

const MAX_BODY_BYTES: usize = 16 << 20;
const PATIENCE: Duration = Duration::from_secs(60);

/// One deadline for a piece of work, since one for each read would cost more than the read.
pub async fn in_time<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    tokio::time::timeout(PATIENCE, work).await?
}

pub fn query_path(procedure: &str, input: &Value) -> String {
    let input: String = form_urlencoded::byte_serialize(input.to_string().as_bytes()).collect();
    format!("/trpc/{procedure}{}input={input}", if procedure.contains('?') { '&' } else { '?' })
}

pub fn call(id: u64, method: &str, path: &str, input: &Value) -> Message {
    Message::text(json!({"id": id, "method": method, "params": {"path": path, "input": input}}).to_string())
}

async fn connect(address: SocketAddr) -> Result<TcpStream> {
    let stream = TcpStream::connect(address).await?;
    stream.set_nodelay(true)?;
    Ok(stream)
}

pub struct Http(http1::SendRequest<Full<Bytes>>);

impl Http {
    pub async fn open(address: SocketAddr) -> Result<Self> {
        let (sender, driver) = http1::handshake(TokioIo::new(connect(address).await?)).await?;
        tokio::spawn(driver);
        Ok(Self(sender))
    }

    /// A POST if there is a body.
    pub async fn fetch(&mut self, path: &str, body: Option<&Value>) -> Result<Bytes> {
        let request = hyper::Request::builder().method(if body.is_some() { "POST" } else { "GET" }).uri(path);
        let request = request.header("host", "localhost").header("content-type", "application/json");
        let request = request.body(body.map(Value::to_string).unwrap_or_default().into())?;
        self.0.ready().await?;
        let body = self.0.send_request(request).await?.into_body();
        Ok(Limited::new(body, MAX_BODY_BYTES).collect().await?.to_bytes())
    }

    pub async fn data(&mut self, path: &str, body: Option<&Value>) -> Result<Value> {
        let reply: Value = serde_json::from_slice(&in_time(self.fetch(path, body)).await?)?;
        Ok(reply.pointer("/result/data").ok_or_else(|| format!("{path}: {reply}"))?.clone())
    }
}

pub struct Socket(pub WebSocketStream<TcpStream>);

impl Socket {
    pub async fn open(address: SocketAddr) -> Result<Self> {
        let config =
            WebSocketConfig::default().read_buffer_size(16 << 10).max_message_size(Some(MAX_BODY_BYTES));
        let (url, stream) = (format!("ws://{address}/trpc"), connect(address).await?);
        Ok(Self(tokio_tungstenite::client_async_with_config(url, stream, Some(config)).await?.0))
    }

    /// The next message, which must hold this text.
    pub async fn expect(&mut self, part: &str) -> Result<Utf8Bytes> {
        let text = self.0.next().await.ok_or("the socket closed")??.into_text()?;
        if text.contains(part) { Ok(text) } else { Err(format!("expected {part}, got {text}").into()) }
    }

    /// A socket with one live `sub.hold`.
    pub async fn holding(address: SocketAddr, key: &str) -> Result<Self> {
        in_time(async {
            let mut socket = Self::open(address).await?;
            socket.0.send(call(1, "subscription", "sub.hold", &json!({"key": key}))).await?;
            socket.expect("started").await?;
            socket.expect("ready").await?;
            Ok(socket)
        })
        .await
    }
}
