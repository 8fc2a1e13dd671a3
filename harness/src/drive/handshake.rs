//! The WebSocket handshake. tungstenite's own takes a reply in many small writes for an attack.

use std::sync::atomic::Ordering::Relaxed;

use hyper::header::{HeaderName, HeaderValue};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::handshake::client::{Response, generate_request};
use tokio_tungstenite::tungstenite::handshake::derive_accept_key;
use tokio_tungstenite::tungstenite::handshake::machine::TryParse;

use super::http::USER_AGENT;
use super::wire::Stream;
use super::{Client, describe};
use crate::suite::plan::Handshake;
use crate::trace::{BadUpgrade, Head, TransportError};

const MAX_HEAD_BYTES: u64 = 64 << 10;
const SUBPROTOCOL: &str = "sec-websocket-protocol";

/// The server's answer, and the stream if that answer opens a socket.
pub async fn shake(
    client: &Client,
    handshake: &Handshake,
) -> Result<(Head, Option<Box<dyn Stream>>), TransportError> {
    let params = client.connection_params().map_or("", |_| "connectionParams=1");
    let url = client.socket_address.socket_url([&handshake.query, params].join("&").trim_matches('&'));
    let mut request = url.into_client_request().map_err(failed)?;
    request.headers_mut().insert("user-agent", HeaderValue::from_static(USER_AGENT));
    if !client.omits_origin.load(Relaxed) {
        request.headers_mut().insert("origin", client.address.http_origin().parse().map_err(failed)?);
    }
    for (name, value) in handshake.headers.iter().chain(client.own_headers(&handshake.headers)) {
        let value = HeaderValue::from_bytes(value.as_bytes()).map_err(failed)?;
        request.headers_mut().insert(name.parse::<HeaderName>().map_err(failed)?, value);
    }
    let offered = request.headers().get(SUBPROTOCOL).and_then(|value| value.to_str().ok()).map(str::to_owned);
    let (bytes, key) = generate_request(request).map_err(failed)?;
    let mut stream = BufReader::with_capacity(1024, client.open(&client.socket_address, false).await?);
    stream.write_all(&bytes).await.map_err(failed)?;
    stream.flush().await.map_err(failed)?;

    let (mut reply, mut bounded) = (Vec::new(), (&mut stream).take(MAX_HEAD_BYTES));
    while bounded.read_until(b'\n', &mut reply).await.map_err(failed)? > "\r\n".len() {}
    let parsed = Response::try_parse(&reply).map_err(failed)?;
    let (parts, _) = parsed.ok_or(TransportError::HandshakeCut)?.1.into_parts();
    let head = Head { status: parts.status.as_u16(), headers: parts.headers };
    if head.status != 101 {
        return Ok((head, None));
    }
    verify(&head, &key, offered).map_err(TransportError::BadUpgrade)?;
    Ok((head, Some(Box::new(stream))))
}

/// What RFC 6455 requires of a 101. A case judges whether an offered subprotocol is taken up.
fn verify(head: &Head, key: &str, offered: Option<String>) -> Result<(), BadUpgrade> {
    let lists = |list: Option<String>, token: &str| {
        list.is_some_and(|list| list.split(',').any(|item| item.trim().eq_ignore_ascii_case(token)))
    };
    if !lists(head.header("upgrade"), "websocket") || !lists(head.header("connection"), "upgrade") {
        return Err(BadUpgrade::MissingHeader);
    }
    if head.header("sec-websocket-accept") != Some(derive_accept_key(key.as_bytes())) {
        return Err(BadUpgrade::WrongAccept);
    }
    if head.header("sec-websocket-extensions").is_some_and(|names| !names.is_empty()) {
        return Err(BadUpgrade::UnofferedExtension);
    }
    match head.header(SUBPROTOCOL) {
        Some(chosen) if !lists(offered, &chosen) => Err(BadUpgrade::UnofferedSubprotocol),
        _ => Ok(()),
    }
}

fn failed(error: impl std::error::Error) -> TransportError {
    TransportError::HandshakeFailed(describe(&error))
}
