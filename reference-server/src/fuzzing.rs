//! The server without sockets, for fuzz targets. Not a stable interface.
//!
//! Nothing here waits. Each entry point has a server of its own, so equal input gives equal output.

use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::sync::{Arc, LazyLock};
use std::task::{Context, Waker};

use bytes::Bytes;
use futures_util::FutureExt;
use http_body_util::BodyExt;
use hyper::http::request::Parts;
use tokio::runtime::{Builder, Runtime};
use tokio::task::unconstrained;

use crate::limits::Timeouts;
use crate::transport::{Shared, conversation, routes};
use crate::wire::canonical::Document;
use crate::wire::json::Json;
use crate::wire::params::ConnectionParams;
use crate::wire::socket;
use crate::{Settings, Transformer};

const ADDRESS: SocketAddr = SocketAddr::V4(SocketAddrV4::new(Ipv4Addr::LOCALHOST, 80));

/// Timers need a runtime to belong to. This one never runs, so none of them fires.
static CLOCK: LazyLock<Runtime> = LazyLock::new(|| {
    let runtime = Builder::new_current_thread().enable_time().build();
    runtime.expect("a runtime with no I/O needs nothing from the system")
});

fn head(method: &str, target: &str, headers: &[(&str, &str)]) -> Option<Parts> {
    let mut request = hyper::Request::builder().method(method).uri(target);
    for (name, value) in headers {
        request = request.header(*name, *value);
    }
    Some(request.body(()).ok()?.into_parts().0)
}

#[derive(Debug, PartialEq, Eq)]
pub struct HttpReply {
    pub status: u16,
    pub content_type: String,
    pub body: Vec<u8>,
    /// False for a stream that was still open, or was cut off after 16 KiB.
    pub complete: bool,
}

/// Answers one request. `None` if it is not HTTP, or if its response waits at a gate.
pub fn http(
    settings: &Settings,
    method: &str,
    target: &str,
    headers: &[(&str, &str)],
    body: &[u8],
) -> Option<HttpReply> {
    const MOST_STREAMED: usize = 16 << 10;
    let _clock = CLOCK.enter();
    let shared = Shared::new(settings.clone(), Timeouts::default());
    let head = head(method, target, headers)?;
    let body = match settings.body_limit() {
        limit if body.len() > limit => Err(routes::body_too_large(limit)),
        _ => Ok(Bytes::copy_from_slice(body)),
    };
    let mut response =
        unconstrained(routes::respond(&shared, &head, body, ADDRESS).finish()).now_or_never()?;
    let content_type = response.headers().get(hyper::header::CONTENT_TYPE);
    let content_type = content_type.and_then(|value| value.to_str().ok());
    let content_type = content_type.unwrap_or_default().to_owned();
    let mut body = Vec::new();
    let complete = loop {
        match unconstrained(response.frame()).now_or_never() {
            Some(None) => break true,
            Some(Some(Ok(frame))) if body.len() < MOST_STREAMED => {
                body.extend(frame.data_ref()?.get_ref().bytes())
            }
            _ => break false,
        }
    };
    Some(HttpReply { status: response.status().as_u16(), content_type, body, complete })
}

/// `text` as the server would echo it, or why it is refused.
pub fn canonical_json(text: &str) -> Result<String, String> {
    let document = Document::parse(text).map_err(|cause| cause.to_string())?;
    Ok(document.root().text().to_owned())
}

#[derive(Debug, PartialEq, Eq)]
pub struct SocketRequest {
    /// JSON.
    pub id: String,
    pub jsonrpc: bool,
    pub method: &'static str,
    /// A JSON string. Absent from a stop.
    pub path: Option<String>,
    /// JSON as the transformer writes it, with any `lastEventId` merged in.
    pub input: Option<String>,
}

/// The requests in one tRPC WebSocket message, or why it is a `PARSE_ERROR`.
pub fn socket_requests(text: &str, transformer: Transformer) -> Result<Vec<SocketRequest>, String> {
    let (text, transformer) = (canonical_json(text)?, transformer.on_the_wire());
    let requests = socket::parse(Json::from_canonical(&text), transformer);
    let describe = |request: &socket::Request<'_>| {
        let call = request.call.as_ref();
        let input = call.map(|call| &call.input);
        SocketRequest {
            id: request.address.id.to_owned(),
            jsonrpc: request.address.jsonrpc,
            method: call.map_or("subscription.stop", |call| call.kind.name()),
            path: call.map(|call| call.path.text().to_owned()),
            input: input.filter(|input| transformer.writes(input)).map(|input| {
                let mut out = String::new();
                transformer.push_value(&mut out, input);
                out
            }),
        }
    };
    let requests = requests.map_err(|error| error.message)?;
    Ok(requests.iter().map(describe).collect())
}

/// The JSON of the `connectionParams` in a URL, or why they are a `PARSE_ERROR`.
pub fn connection_params(text: &str) -> Result<String, String> {
    let params = ConnectionParams::from_query(text).map_err(|error| error.message)?;
    Ok(params.json().text().to_owned())
}

/// One WebSocket, tRPC or UTCP.
pub struct Conversation(Box<dyn conversation::Conversation>);

impl Conversation {
    /// `target` is such as `/trpc?connectionParams=1` or `/utcp/ws`. `None` if the handshake fails.
    pub fn open(settings: &Settings, target: &str, headers: &[(&str, &str)]) -> Option<Self> {
        let handshake = [
            ("connection", "upgrade"),
            ("upgrade", "websocket"),
            ("sec-websocket-version", "13"),
            ("sec-websocket-key", "AAAAAAAAAAAAAAAAAAAAAA=="),
        ];
        let head = head("GET", target, &[&handshake[..], headers].concat())?;
        let shared = Arc::new(Shared::new(settings.clone(), Timeouts::default()));
        routes::open_socket(&shared, head, ADDRESS).1.map(Self)
    }

    /// Sends a text message. It is ignored once the server has decided to close.
    pub fn feed(&mut self, text: &str) {
        self.deliver(Some(text));
    }

    pub fn feed_binary(&mut self) {
        self.deliver(None);
    }

    fn deliver(&mut self, text: Option<&str>) {
        let _clock = CLOCK.enter();
        if !self.0.outbox().is_closing() {
            self.0.receive(text);
        }
    }

    /// Takes up to `most` of the replies that are ready.
    pub fn drain(&mut self, most: usize) -> Vec<String> {
        let _clock = CLOCK.enter();
        self.0.caught_up();
        let mut cx = Context::from_waker(Waker::noop());
        let texts = std::iter::from_fn(|| self.0.next_outgoing(&mut cx));
        texts.take(most).collect()
    }

    /// The close code, once the server has closed and its replies are drained. 1005 means none.
    pub fn closed(&mut self) -> Option<u16> {
        self.0.outbox().due_close().map(u16::from)
    }
}
