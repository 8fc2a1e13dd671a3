//! Small HTTP and WebSocket clients. Every wait has a deadline.

use std::time::Duration;

use bytes::Bytes;
use futures_util::{SinkExt, StreamExt};
use http_body_util::{BodyExt, Full, Limited};
use hyper::body::Incoming;
use hyper::header::HeaderName;
use hyper::{HeaderMap, Request, Response};
use hyper_util::rt::TokioIo;
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::{Error, Message};
use trpc_conformance_server::{Server, Settings};

pub const KIB: usize = 1024;
pub const MIB: usize = 1024 * KIB;
pub const JSON: (&str, &str) = ("content-type", "application/json");
const LONGEST_REPLY: usize = 128 * MIB;

pub type Headers<'a> = &'a [(&'a str, &'a str)];

/// Turns a hang into a failure. A refusal that waits for a request timeout is too late for it.
pub async fn soon<T>(future: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(25), future).await.expect("no answer in time")
}

pub async fn start() -> Server {
    start_with(|_| {}).await
}

pub async fn start_with(adjust: impl FnOnce(&mut Settings)) -> Server {
    let mut settings = Settings::default();
    adjust(&mut settings);
    Server::bind(([127, 0, 0, 1], 0).into(), settings).await.unwrap()
}

pub async fn connect(server: &Server) -> TcpStream {
    soon(TcpStream::connect(server.local_addr())).await.unwrap()
}

/// Sends bytes as they are, and reads until the server closes.
pub async fn raw(server: &Server, request: &str) -> String {
    let (mut stream, mut reply) = (connect(server).await, String::new());
    soon(stream.write_all(request.as_bytes())).await.unwrap();
    soon(stream.take(MIB as u64).read_to_string(&mut reply)).await.unwrap();
    reply
}

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

impl Reply {
    pub async fn read(response: Response<Incoming>) -> Self {
        let (head, body) = response.into_parts();
        let body = soon(Limited::new(body, LONGEST_REPLY).collect()).await.unwrap().to_bytes();
        Self {
            status: head.status.as_u16(),
            headers: head.headers,
            text: String::from_utf8(body.into()).unwrap(),
        }
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.text).unwrap()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }
}

/// Asserts that `envelope` is a tRPC error with this key, whose message names the limit.
#[track_caller]
pub fn assert_refusal(envelope: &Value, key: &str, limit: usize) {
    assert_eq!(envelope["error"]["data"]["code"], key, "{envelope}");
    let message = envelope["error"]["message"].as_str().unwrap();
    assert!(message.contains(&limit.to_string()), "{message}");
}

pub fn request(method: &str, target: &str, headers: Headers, body: &str) -> Request<Full<Bytes>> {
    let start = Request::builder().method(method).uri(target);
    let request = headers.iter().fold(start, |request, (name, value)| request.header(*name, *value));
    request.body(body.to_owned().into()).unwrap()
}

/// Returns once the response's head has come.
pub async fn begin(server: &Server, request: Request<Full<Bytes>>) -> Response<Incoming> {
    let io = TokioIo::new(connect(server).await);
    let (mut sender, connection) = hyper::client::conn::http1::handshake(io).await.unwrap();
    tokio::spawn(connection);
    soon(sender.send_request(request)).await.unwrap()
}

pub async fn get(server: &Server, target: &str, headers: Headers<'_>) -> Reply {
    Reply::read(begin(server, request("GET", target, headers, "")).await).await
}

pub async fn post(server: &Server, target: &str, headers: Headers<'_>, body: &str) -> Reply {
    Reply::read(begin(server, request("POST", target, headers, body)).await).await
}

/// The target of a GET with this input.
pub fn target(path: &str, input: Value) -> String {
    let input: String = form_urlencoded::byte_serialize(input.to_string().as_bytes()).collect();
    format!("/trpc/{path}?input={input}")
}

/// The data of a query that succeeds.
pub async fn query(server: &Server, path: &str, input: Value) -> Value {
    let reply = get(server, &target(path, input), &[]).await;
    assert_eq!(reply.status, 200, "{}", reply.text);
    reply.json()["result"]["data"].take()
}

/// Asks again until `ready` holds, for what the server does after it has seen a disconnect.
pub async fn eventually(mut ready: impl AsyncFnMut() -> bool) {
    soon(async { while !ready().await {} }).await;
}

/// A tRPC socket request.
pub fn call(id: impl Into<Value>, method: &str, path: &str, input: Value) -> Value {
    json!({"id": id.into(), "method": method, "params": {"path": path, "input": input}})
}

pub struct Socket {
    pub stream: WebSocketStream<TcpStream>,
    pub handshake: HeaderMap,
}

impl Socket {
    pub async fn open(server: &Server, target: &str) -> Self {
        Self::try_open(server, target, &[]).await.unwrap()
    }

    /// The error is the status of a refused handshake.
    pub async fn try_open(server: &Server, target: &str, headers: Headers<'_>) -> Result<Self, u16> {
        let mut request = format!("ws://{}{target}", server.local_addr()).into_client_request().unwrap();
        for (name, value) in headers {
            request.headers_mut().insert(name.parse::<HeaderName>().unwrap(), value.parse().unwrap());
        }
        match soon(tokio_tungstenite::client_async(request, connect(server).await)).await {
            Ok((stream, response)) => Ok(Self { stream, handshake: response.into_parts().0.headers }),
            Err(Error::Http(response)) => Err(response.status().as_u16()),
            Err(error) => panic!("the handshake broke: {error}"),
        }
    }

    pub async fn send(&mut self, text: impl ToString) {
        soon(self.stream.send(Message::text(text.to_string()))).await.unwrap();
    }

    pub async fn frame(&mut self) -> Message {
        soon(self.stream.next()).await.expect("the socket is closed").unwrap()
    }

    pub async fn next(&mut self) -> Value {
        match self.frame().await {
            Message::Text(text) => serde_json::from_str(&text).unwrap(),
            other => panic!("expected text, got {other:?}"),
        }
    }

    pub async fn ask(&mut self, text: impl ToString) -> Value {
        self.send(text).await;
        self.next().await
    }

    pub async fn close_code(&mut self) -> u16 {
        match self.frame().await {
            Message::Close(Some(frame)) => frame.code.into(),
            other => panic!("expected a close with a code, got {other:?}"),
        }
    }
}
