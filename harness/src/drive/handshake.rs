//! The WebSocket handshake. tungstenite's own takes a reply in many small writes for an attack.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use hyper::header::HeaderValue;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio_tungstenite::tungstenite::handshake::client::{Response, generate_key};
use tokio_tungstenite::tungstenite::handshake::derive_accept_key;
use tokio_tungstenite::tungstenite::handshake::machine::TryParse;

use super::http::USER_AGENT;
use super::permessage_deflate::{self, Compressor};
use super::tcp::TcpControl;
use super::wire::Stream;
use super::{Client, describe, inflate};
use crate::suite::plan::Handshake;
use crate::trace::{BadUpgrade, Head, TransportError};

const MAX_HEAD_BYTES: u64 = 64 << 10;
const SUBPROTOCOL: &str = "sec-websocket-protocol";
const EXTENSIONS: &str = "sec-websocket-extensions";

/// A connection that the server has switched to a socket.
pub struct Upgraded {
    pub stream: Box<dyn Stream>,
    pub control: Arc<TcpControl>,
    /// Set if the server accepted compression.
    pub compressor: Option<Compressor>,
}

/// The server's answer, and the connection if that answer opens a socket.
pub async fn shake(
    client: &Client,
    handshake: &Handshake,
) -> Result<(Head, Option<Upgraded>), TransportError> {
    let headers = headers(client, handshake);
    let bytes = request(client, handshake, &headers)?;
    let (stream, control) = client.open(&client.socket_address, false).await?;
    let mut stream = BufReader::with_capacity(1024, stream);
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
    let sent = |wanted: &str| {
        let values = headers.iter().filter(|(name, _)| name.eq_ignore_ascii_case(wanted));
        values.map(|(_, value)| value.as_str()).collect::<Vec<_>>().join(", ")
    };
    let compressor = verify(&head, &sent("sec-websocket-key"), sent(SUBPROTOCOL))
        .and_then(|()| Compressor::agreed(&sent(EXTENSIONS), &head.header(EXTENSIONS).unwrap_or_default()))
        .map_err(TransportError::BadUpgrade)?;
    Ok((head, Some(Upgraded { stream: Box::new(stream), control, compressor })))
}

/// As over HTTP, each header of the case and of the run is a line of its own, and replaces a usual one.
fn headers(client: &Client, handshake: &Handshake) -> Vec<(String, String)> {
    let own: Vec<_> =
        handshake.headers.iter().chain(client.own_headers(&handshake.headers)).cloned().collect();
    let (key, origin, is_browser) = (generate_key(), client.address.http_origin(), handshake.is_browser);
    let usual = [
        ("Host", client.socket_address.authority(), true),
        ("Connection", "Upgrade", true),
        ("Upgrade", "websocket", true),
        ("Sec-WebSocket-Version", "13", true),
        ("Sec-WebSocket-Key", &key, true),
        ("User-Agent", USER_AGENT, true),
        ("Origin", &origin, is_browser || !client.omits_origin.load(Relaxed)),
        ("Pragma", "no-cache", is_browser),
        ("Cache-Control", "no-cache", is_browser),
        ("Accept-Encoding", inflate::ACCEPTED, is_browser),
        ("Accept-Language", "en-US,en;q=0.9", is_browser),
        ("Sec-WebSocket-Extensions", permessage_deflate::OFFER, is_browser),
    ];
    let is_replaced = |name: &str| own.iter().any(|(other, _)| other.eq_ignore_ascii_case(name));
    let usual = usual.into_iter().filter(|(name, _, applies)| *applies && !is_replaced(name));
    let mut headers: Vec<_> = usual.map(|(name, value, _)| (name.into(), value.into())).collect();
    // Some servers look for these two in one spelling only.
    headers.extend(own.into_iter().map(|(name, value)| match name.as_str() {
        "origin" => ("Origin".into(), value),
        SUBPROTOCOL => ("Sec-WebSocket-Protocol".into(), value),
        _ => (name, value),
    }));
    headers
}

fn request(
    client: &Client,
    handshake: &Handshake,
    headers: &[(String, String)],
) -> Result<Vec<u8>, TransportError> {
    let params = client.connection_params().map_or("", |_| "connectionParams=1");
    let url = client.socket_address.socket_url([&handshake.query, params].join("&").trim_matches('&'));
    let url: hyper::Uri = url.parse().map_err(failed)?;
    let mut text = format!("GET {} HTTP/1.1\r\n", url.path_and_query().map_or("/", |target| target.as_str()));
    for (name, value) in headers {
        name.parse::<hyper::header::HeaderName>().map_err(failed)?;
        HeaderValue::from_bytes(value.as_bytes()).map_err(failed)?;
        text.extend([name, ": ", value, "\r\n"]);
    }
    Ok((text + "\r\n").into_bytes())
}

/// What RFC 6455 requires of a 101. A case judges whether an offered subprotocol is taken up.
fn verify(head: &Head, key: &str, offered: String) -> Result<(), BadUpgrade> {
    let lists = |list: Option<String>, token: &str| {
        list.is_some_and(|list| list.split(',').any(|item| item.trim().eq_ignore_ascii_case(token)))
    };
    if !lists(head.header("upgrade"), "websocket") || !lists(head.header("connection"), "upgrade") {
        return Err(BadUpgrade::MissingHeader);
    }
    if head.header("sec-websocket-accept") != Some(derive_accept_key(key.as_bytes())) {
        return Err(BadUpgrade::WrongAccept);
    }
    match head.header(SUBPROTOCOL) {
        Some(chosen) if chosen.is_empty() || !lists(Some(offered), &chosen) => {
            Err(BadUpgrade::UnofferedSubprotocol)
        }
        _ => Ok(()),
    }
}

fn failed(error: impl std::error::Error) -> TransportError {
    TransportError::HandshakeFailed(describe(&error))
}
