//! Pooled connections to the reference server.

use std::io;
use std::net::SocketAddr;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use bytes::Bytes;
use http_body_util::Full;
use hyper::Response;
use hyper::body::Incoming;
use hyper::client::conn::http1;
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tokio_util::sync::CancellationToken;

use crate::traffic::Request;

/// Well under the server's own limit, so that it never closes a connection as it is reused.
const MAX_IDLE: Duration = Duration::from_secs(2);

pub(super) type Connection = http1::SendRequest<Full<Bytes>>;

pub(super) struct Upstream {
    address: SocketAddr,
    idle: Mutex<Vec<(Connection, Instant)>>,
    alive: CancellationToken,
}

impl Upstream {
    pub fn new(address: SocketAddr, alive: CancellationToken) -> Self {
        Self { address, idle: Mutex::default(), alive }
    }

    /// Sends a request. Give the connection to `recycle` once the reply has been read.
    pub async fn send(&self, request: &Request) -> io::Result<(Response<Incoming>, Connection)> {
        let mut outgoing = hyper::Request::new(Full::new(request.body.clone()));
        *outgoing.method_mut() = request.method.clone();
        *outgoing.uri_mut() = request.target().parse().map_err(io::Error::other)?;
        *outgoing.headers_mut() = request.headers.0.clone();
        for name in ["content-length", "transfer-encoding", "expect"] {
            outgoing.headers_mut().remove(name);
        }
        let mut connection = self.connection().await?;
        let response = connection.send_request(outgoing).await.map_err(io::Error::other)?;
        Ok((response, connection))
    }

    pub fn recycle(&self, connection: Connection) {
        let mut idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        idle.push((connection, Instant::now()));
    }

    async fn connection(&self) -> io::Result<Connection> {
        let take_idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner).pop();
        while let Some((mut connection, since)) = take_idle() {
            if since.elapsed() < MAX_IDLE && connection.ready().await.is_ok() {
                return Ok(connection);
            }
        }
        let stream = TcpStream::connect(self.address).await?;
        stream.set_nodelay(true)?;
        let (connection, driver) = http1::handshake(TokioIo::new(stream)).await.map_err(io::Error::other)?;
        tokio::spawn(self.alive.clone().run_until_cancelled_owned(driver.with_upgrades()));
        Ok(connection)
    }
}
