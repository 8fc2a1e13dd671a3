//! The loopback proxy that applies a specimen's hooks. Traffic that no hook wants is not parsed.

mod body;
mod exchange;
mod network;
mod socket;
mod upstream;

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio_util::sync::CancellationToken;

use crate::hooks::Hooks;
use crate::specimen::{Backend, Specimen};
use crate::traffic::Notes;
use upstream::Upstream;

/// The largest body or message that is relayed.
pub(crate) const MAX_BYTES: usize = 128 << 20;

pub(crate) struct Proxy {
    hooks: Hooks,
    backend: Backend,
    upstream: Upstream,
    notes: Notes,
    gates: crate::provider::Gates,
    /// Cancelling it closes the listener and every connection at once, as a dying process does.
    alive: CancellationToken,
}

impl Proxy {
    pub fn new(specimen: &Specimen, upstream: SocketAddr, alive: CancellationToken) -> Arc<Self> {
        Arc::new(Self {
            hooks: specimen.hooks.clone(),
            backend: specimen.backend,
            upstream: Upstream::new(upstream, alive.clone()),
            notes: Notes::default(),
            gates: Default::default(),
            alive,
        })
    }

    /// Serves until the specimen is stopped or crashes.
    pub async fn serve(self: Arc<Self>, listener: TcpListener) {
        while let Some(accepted) = self.alive.run_until_cancelled(listener.accept()).await {
            match accepted {
                Ok((stream, _)) => self.spawn(self.clone().connect(stream)),
                Err(_) => tokio::task::yield_now().await,
            }
        }
    }

    async fn connect(self: Arc<Self>, stream: TcpStream) -> std::io::Result<()> {
        let wire = &self.hooks.wire;
        stream.set_nodelay(true)?;
        if wire.resets {
            stream.set_zero_linger()?;
        }
        if wire.bytewise || !wire.latency.is_zero() {
            let (near, far) = tokio::io::duplex(network::BURST);
            self.spawn(network::carry(stream, far, wire.clone()));
            self.speak_http(near).await;
        } else {
            self.speak_http(stream).await;
        }
        Ok(())
    }

    async fn speak_http(self: Arc<Self>, io: impl AsyncRead + AsyncWrite + Send + Unpin + 'static) {
        let doomed = Arc::new(AtomicBool::new(false));
        let is_used = AtomicBool::new(false);
        let service = service_fn(|request| {
            let is_lost = is_used.swap(true, Ordering::Relaxed) && self.hooks.wire.closes_idle_late;
            let exchange = self.clone().exchange(request, doomed.clone());
            async move {
                let response = exchange.await;
                if is_lost { Err(std::io::ErrorKind::ConnectionReset.into()) } else { response }
            }
        });
        let builder = auto::Builder::new(TokioExecutor::new());
        // Broken connections are the point of many specimens, and of many cases.
        let _ = builder.serve_connection_with_upgrades(TokioIo::new(io), service).await;
        if doomed.load(Ordering::Relaxed) {
            self.alive.cancel();
        }
    }

    fn spawn(&self, task: impl Future<Output: Send> + Send + 'static) {
        tokio::spawn(self.alive.clone().run_until_cancelled_owned(task));
    }
}
