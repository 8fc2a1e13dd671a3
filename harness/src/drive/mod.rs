//! Sends to a target and receives from it. It knows nothing of what a reply should be.

mod address;
mod client;
mod handshake;
mod http;
mod inflate;
mod permessage_deflate;
mod socket;
mod tcp;
#[cfg(test)]
mod tests;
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
        match (self, message) {
            (Self::Socket(socket), _) => socket.send(message),
            (Self::Http(exchange), Outgoing::Text(text)) => exchange.send(text.as_bytes()),
            (Self::Http(exchange), Outgoing::Frame { payload, .. }) => exchange.send(payload),
        }
    }

    /// While stalled, nothing is read from the TCP connection, and so no `PING` is answered.
    pub fn set_stalled(&self, is_stalled: bool) {
        self.control().inspect(|control| control.set_stalled(is_stalled));
    }

    /// Closes once all that was sent has been written.
    pub async fn close(self, closing: Closing) {
        match closing {
            Closing::Clean => self.set_stalled(false),
            Closing::Reset => self.control().into_iter().for_each(tcp::TcpControl::reset_on_close),
            Closing::Drop => {}
        }
        match self {
            Self::Http(exchange) => exchange.close().await,
            Self::Socket(socket) => socket.close(closing).await,
        }
    }

    fn control(&self) -> Option<&tcp::TcpControl> {
        match self {
            Self::Http(exchange) => exchange.control(),
            Self::Socket(socket) => socket.control(),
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
