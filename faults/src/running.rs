//! A specimen that is listening.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};

use serde_json::{Value, json};
use tokio::net::{TcpListener, TcpSocket};
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;
use trpc_conformance_server::Server;

use crate::hooks::SlowReader;
use crate::provider::{Auth, Discovery};
use crate::proxy::Proxy;
use crate::specimen::{Backend, Specimen};

/// A started specimen. Dropping it stops it.
pub struct Running {
    specimen: Specimen,
    address: SocketAddr,
    alive: CancellationToken,
    task: Option<JoinHandle<()>>,
}

fn listen(address: SocketAddr, specimen: &Specimen) -> io::Result<TcpListener> {
    const BACKLOG: u32 = 1024;
    // Small enough that even a busy machine fills it while a client stalls.
    const SMALL_BUFFER: u32 = 32 << 10;
    let socket = TcpSocket::new_v4()?;
    if specimen.hooks.wire.slow_reader != SlowReader::IsAwaited {
        socket.set_send_buffer_size(SMALL_BUFFER)?;
    }
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

impl Running {
    pub(crate) async fn start(specimen: Specimen) -> io::Result<Self> {
        let loopback = SocketAddr::from((Ipv4Addr::LOCALHOST, 0));
        let listener = listen(loopback, &specimen)?;
        let address = listener.local_addr()?;
        let upstream = Server::bind(loopback, specimen.actual.clone()).await?;
        let alive = CancellationToken::new();
        let proxy = Proxy::new(&specimen, upstream.local_addr(), alive.clone());
        let task = tokio::spawn(async move {
            proxy.serve(listener).await;
            upstream.shutdown().await;
        });
        Ok(Self { specimen, address, alive, task: Some(task) })
    }

    pub fn local_addr(&self) -> SocketAddr {
        self.address
    }

    /// The tRPC endpoint, for HTTP and WebSocket alike.
    pub fn url(&self) -> String {
        format!("http://{}/trpc", self.address)
    }

    /// The UTCP provider configuration, in the published form that `--provider` reads.
    pub fn provider(&self) -> Value {
        let (discovery, auth) = match self.specimen.backend {
            Backend::Reference => (Discovery::Http, None),
            Backend::Provider(provider) => (provider.discovery, provider.auth),
        };
        let mut config = json!({
            "name": "specimen",
            "provider_type": "websocket",
            "url": format!("ws://{}/utcp/ws", self.address),
        });
        if discovery == Discovery::Http {
            config["discovery_url"] = format!("http://{}/utcp", self.address).into();
        }
        if let Some(subprotocol) = self.specimen.subprotocol {
            config["protocol"] = subprotocol.into();
        }
        if let Some(token) = &self.specimen.settings().utcp_token {
            let name = if auth == Some(Auth::Header) { "X-Api-Key" } else { "token" };
            config["auth"] = json!({"auth_type": "api_key", "api_key": token, "var_name": name});
        }
        config
    }

    /// Whether its fault has brought it down.
    pub fn has_crashed(&self) -> bool {
        self.alive.is_cancelled()
    }

    /// Waits until its fault brings it down.
    pub async fn crashed(&self) {
        self.alive.cancelled().await;
    }

    /// Stops it, and waits until its ports are free.
    pub async fn shutdown(mut self) {
        self.alive.cancel();
        if let Some(task) = self.task.take() {
            task.await.expect("the listener does not panic");
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.alive.cancel();
    }
}
