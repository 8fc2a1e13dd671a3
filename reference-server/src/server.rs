//! The listener and its lifetime.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket};
use tokio::task::JoinSet;
use tokio_util::task::AbortOnDropHandle;

use crate::Settings;
use crate::limits::{self, Timeouts};
use crate::transport::{self, Shared};

/// Room for a burst of thousands of connections. The system may allow less.
const ACCEPT_BACKLOG: u32 = 4096;
/// Accepting fails while the process is out of descriptors, and retrying at once would spin.
const ACCEPT_RETRY: Duration = Duration::from_millis(20);

/// A running reference server. Dropping it cuts every connection at once.
#[must_use = "the server stops when this is dropped"]
pub struct Server {
    addr: SocketAddr,
    shared: Arc<Shared>,
    accepting: AbortOnDropHandle<()>,
}

impl Server {
    /// Listens on `addr` and serves on the current tokio runtime. Port 0 takes a free port.
    ///
    /// # Errors
    ///
    /// When the address cannot be bound.
    pub async fn bind(addr: SocketAddr, settings: Settings) -> io::Result<Self> {
        Self::start(addr, settings, Timeouts::default())
    }

    pub(crate) fn start(addr: SocketAddr, settings: Settings, timeouts: Timeouts) -> io::Result<Self> {
        let socket = match addr {
            SocketAddr::V4(_) => TcpSocket::new_v4(),
            SocketAddr::V6(_) => TcpSocket::new_v6(),
        }?;
        // On Windows this option would let two servers share the port.
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(addr)?;
        let listener = socket.listen(ACCEPT_BACKLOG)?;
        let shared = Arc::new(Shared::new(settings, timeouts));
        Ok(Self {
            addr: listener.local_addr()?,
            accepting: AbortOnDropHandle::new(tokio::spawn(accept(listener, shared.clone()))),
            shared,
        })
    }

    /// The address that the server is bound to.
    pub fn local_addr(&self) -> SocketAddr {
        self.addr
    }

    /// The `http://` URL of the conformance router. The WebSocket is at the same place.
    pub fn trpc_url(&self) -> String {
        let mut addr = self.addr;
        match addr {
            _ if !addr.ip().is_unspecified() => {}
            SocketAddr::V4(_) => addr.set_ip(Ipv4Addr::LOCALHOST.into()),
            SocketAddr::V6(_) => addr.set_ip(Ipv6Addr::LOCALHOST.into()),
        }
        format!("http://{addr}/trpc")
    }

    /// Stops listening, sends the reconnect notification to every tRPC socket and closes it, and
    /// gives requests in progress two seconds to finish.
    pub async fn shutdown(self) {
        self.shared.stopping.cancel();
        let _ = self.accepting.await;
    }
}

async fn accept(listener: TcpListener, shared: Arc<Shared>) {
    let (mut connections, mut refusals) = (JoinSet::new(), JoinSet::new());
    loop {
        let has_room = connections.len() < shared.settings.connection_limit();
        tokio::select! {
            biased;
            () = shared.stopping.cancelled() => break,
            Some(_) = connections.join_next() => {}
            Some(_) = refusals.join_next() => {}
            accepted = listener.accept(), if has_room || refusals.len() < limits::REFUSALS => match accepted {
                Ok((stream, _)) if has_room => drop(connections.spawn(transport::serve(stream, shared.clone()))),
                Ok((stream, _)) => drop(refusals.spawn(transport::refuse(stream, shared.clone()))),
                Err(_) => tokio::time::sleep(ACCEPT_RETRY).await,
            },
        }
    }
    drop((listener, refusals));
    let finished = async { while connections.join_next().await.is_some() {} };
    let _ = tokio::time::timeout(limits::SHUTDOWN_GRACE, finished).await;
    connections.shutdown().await;
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    use tokio::net::TcpStream;

    use super::*;

    const SHORT: Duration = Duration::from_millis(50);

    /// What comes back before the server closes the connection.
    async fn reply_to(request: &str, timeouts: Timeouts) -> String {
        let server = Server::start((Ipv4Addr::LOCALHOST, 0).into(), Settings::default(), timeouts).unwrap();
        let mut stream = TcpStream::connect(server.local_addr()).await.unwrap();
        stream.write_all(request.as_bytes()).await.unwrap();
        let mut reply = String::new();
        let read = tokio::time::timeout(Duration::from_secs(20), stream.read_to_string(&mut reply));
        read.await.expect("the connection stayed open").unwrap();
        reply
    }

    #[tokio::test]
    async fn a_connection_without_a_whole_head_is_closed() {
        for start in ["", "PRI * HT", "GET /trpc/echo HTTP/1.1\r\nhost: x\r\n"] {
            assert_eq!(reply_to(start, Timeouts { head: SHORT, ..Timeouts::default() }).await, "");
        }
    }

    #[tokio::test]
    async fn silent_connections_past_the_limit_make_room_for_the_next_refusal() {
        let settings = Settings { max_connections: Some(0), ..Settings::default() };
        let timeouts = Timeouts { refusal: SHORT, ..Timeouts::default() };
        let server = Server::start((Ipv4Addr::LOCALHOST, 0).into(), settings, timeouts).unwrap();
        let mut silent = Vec::new();
        for _ in 0..=limits::REFUSALS {
            silent.push(TcpStream::connect(server.local_addr()).await.unwrap());
        }
        let mut byte = [0];
        for stream in &mut silent {
            let read = tokio::time::timeout(Duration::from_secs(20), stream.read(&mut byte)).await;
            assert_eq!(read.expect("the connection stayed open").unwrap(), 0);
        }
    }

    #[tokio::test]
    async fn an_unfinished_body_times_out() {
        let request =
            "POST /trpc/mutate.echo HTTP/1.1\r\ncontent-type: application/json\r\ncontent-length: 2\r\n\r\n1";
        let reply = reply_to(request, Timeouts { body: SHORT, ..Timeouts::default() }).await;
        assert!(reply.starts_with("HTTP/1.1 408") && reply.contains("did not arrive"), "{reply}");
    }

    #[tokio::test]
    async fn a_gate_that_stays_shut_times_out() {
        let request =
            "GET /trpc/gate.wait?input=%7B%22key%22:%22k%22%7D HTTP/1.1\r\nconnection: close\r\n\r\n";
        let reply = reply_to(request, Timeouts { gate: SHORT, ..Timeouts::default() }).await;
        assert!(reply.starts_with("HTTP/1.1 408") && reply.contains(r#""code":"TIMEOUT""#), "{reply}");
    }
}
