//! Why a connection could not be made, or broke. Text in these errors is the system's or a library's.

use std::time::Duration;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum TransportError {
    #[error("nothing is listening at {authority}")]
    Refused { authority: String },
    #[error("cannot connect to {authority}: this machine has no local port or address free for it")]
    OutOfPorts { authority: String },
    #[error("cannot connect to {authority}: {cause}")]
    Unreachable { authority: String, cause: String },
    #[error("the TLS handshake failed ({cause}); {advice}")]
    Tls { cause: String, advice: TlsAdvice },
    #[error("the server does not offer HTTP/2; leave out --http2")]
    NoHttp2,
    #[error("the request cannot be sent: {0}")]
    Unsendable(String),
    #[error("no whole answer came within {}", humantime::format_duration(*.0))]
    NoAnswer(Duration),
    #[error("the reply is not HTTP: {0}")]
    NotHttp(String),
    #[error("the connection broke before the reply was complete: {0}")]
    Broken(String),
    #[error("content-encoding: `{0}` is not one that the request accepted")]
    UnknownEncoding(String),
    #[error("the compressed body cannot be read: {0}")]
    BadCompression(String),
    #[error("the server sent more than {} MiB on one connection", .allowance >> 20)]
    TooMuch { allowance: usize },

    #[error("the WebSocket handshake failed: {0}")]
    HandshakeFailed(String),
    #[error("the WebSocket handshake failed: no whole answer came")]
    HandshakeCut,
    /// The server has a socket, but opens it in a way that no client accepts.
    #[error("the WebSocket handshake got a 101 that clients refuse: {0}")]
    BadUpgrade(BadUpgrade),
    #[error("a frame breaks RFC 6455: {0}")]
    BadFrame(String),
    #[error(
        "the socket closed, and a ping frame had not been answered by a pong frame with the same payload"
    )]
    UnansweredPing,
    #[error("the socket was closed with {0}")]
    SocketClosed(u16),
    #[error("the socket was cut")]
    SocketCut,
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum TlsAdvice {
    #[error("pass --ca-cert FILE to trust it, or --insecure")]
    Trust,
    #[error("check that the port speaks https and HTTP/2")]
    CheckHttp2,
    #[error("if the port speaks plain HTTP, use http://")]
    CheckScheme,
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum BadUpgrade {
    #[error("the answer lacks `upgrade: websocket` or `connection: upgrade`")]
    MissingHeader,
    #[error("`sec-websocket-accept` does not match the key")]
    WrongAccept,
    #[error("the server chose an extension that was not offered")]
    UnofferedExtension,
    #[error("the server chose a subprotocol that was not offered")]
    UnofferedSubprotocol,
}
