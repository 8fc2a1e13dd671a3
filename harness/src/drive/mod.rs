//! Sends to a target and receives from it. It knows nothing of what a reply should be.

mod address;
mod client;
mod handshake;
mod http;
mod inflate;
mod socket;
mod tls;
mod wire;

use crate::suite::format::Closing;
use crate::suite::plan::Outgoing;
use crate::trace::Arrival;
pub use address::{Address, AddressError};
pub use client::{Client, Options, Reply, SocketReplies};
pub use tls::TrustError;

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
