//! Talks to a target and records a transcript. It knows nothing of what a reply should be.

mod address;
mod client;
mod handshake;
mod http;
mod inflate;
mod socket;
mod tls;
mod transcript;
mod wire;

use bytes::Bytes;
use hyper::HeaderMap;

use crate::suite::format::Closing;
use crate::suite::plan::Outgoing;
pub use address::Address;
pub use client::{Client, OUT_OF_PORTS, Options, Reply, Talk};
pub use handshake::BAD_UPGRADE;
pub use transcript::{Entry, Record, Transcript};

/// One thing that a connection delivers. `End` and `Broken` are the last.
#[derive(Clone, Debug)]
pub enum Arrival {
    Head(Head),
    /// Part of an HTTP body, decompressed.
    Bytes(Bytes),
    Text(String),
    Binary(Bytes),
    /// With the code of a socket's close frame, if one came.
    End(Option<u16>),
    Broken(String),
}

#[derive(Clone, Debug, Default)]
pub struct Head {
    pub status: u16,
    pub headers: HeaderMap,
}

impl Head {
    /// All values of this header, joined as `fetch` joins them.
    pub fn header(&self, name: &str) -> Option<String> {
        let values = self.headers.get_all(name).iter();
        let values: Vec<_> = values.map(|value| String::from_utf8_lossy(value.as_bytes())).collect();
        (!values.is_empty()).then(|| values.join(", "))
    }

    pub fn media_type(&self) -> String {
        media_type(&self.header("content-type").unwrap_or_default())
    }

    pub fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }
}

pub fn media_type(content_type: &str) -> String {
    content_type.split(';').next().unwrap_or_default().trim().to_lowercase()
}

/// One HTTP exchange or one socket. Dropping it cuts it.
pub enum Connection {
    Http(Box<http::Exchange>),
    Socket(socket::Socket),
}

impl Connection {
    /// Has no deadline of its own. After a timeout, the connection is only good for dropping.
    pub async fn next(&mut self) -> Arrival {
        match self {
            Self::Http(exchange) => exchange.next().await,
            Self::Socket(socket) => socket.next().await,
        }
    }

    pub fn send(&self, message: &Outgoing) {
        if let Self::Socket(socket) = self {
            socket.send(message);
        }
    }

    /// Closes once all that was sent has been written.
    pub async fn close(self, closing: Closing) {
        if let Self::Socket(socket) = self {
            socket.close(closing).await;
        }
    }
}

fn too_much(allowance: usize) -> String {
    format!("the server sent more than {} MiB on one connection", allowance >> 20)
}

/// An error with its causes, which libraries leave out of their own messages.
fn describe(error: &dyn std::error::Error) -> String {
    let mut text = error.to_string();
    for cause in std::iter::successors(error.source(), |cause| cause.source()) {
        if !text.contains(&cause.to_string()) {
            text = format!("{text}: {cause}");
        }
    }
    text
}
