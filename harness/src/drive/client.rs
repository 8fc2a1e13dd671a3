//! One target: how to reach it, and what to add to every request.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use serde_json::Value;
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout};

use super::http::{Exchange, Link};
use super::socket::Socket;
use super::tcp::{Tcp, TcpControl};
use super::tls::Tls;
use super::wire::Stream;
use super::{Address, Connection, TrustError};
use crate::decode::json;
use crate::limits::MAX_REPLY_BYTES;
use crate::suite::plan::{Framing, Handshake, Outgoing, Request};
use crate::trace::{Arrival, Head, TransportError};

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// With names in lower case. No trace holds them.
    pub headers: Vec<(String, String)>,
    /// Sent where the official client sends them: on sockets and SSE.
    pub connection_params: BTreeMap<String, String>,
    pub ca_cert: Option<PathBuf>,
    pub is_insecure: bool,
    pub http2: bool,
    /// The least time between two requests or handshakes.
    pub pause: Option<Duration>,
}

pub struct Client {
    pub address: Address,
    pub socket_address: Address,
    pub options: Options,
    tls: Option<Tls>,
    /// Spares a name lookup for each connection.
    reached: OnceLock<SocketAddr>,
    pub(super) idle: Mutex<Vec<Link>>,
    /// A reused connection has broken. A POST would then run twice if it were sent again.
    pub(super) loses_idle: AtomicBool,
    /// Turned off for a socket that needs a browser's handshake, which names the page's origin.
    pub omits_origin: AtomicBool,
    next_turn: tokio::sync::Mutex<Instant>,
}

/// A whole HTTP reply, for the checks that come before the cases.
#[derive(Debug, Default)]
pub struct Reply {
    pub head: Head,
    pub body: Vec<u8>,
}

impl Reply {
    /// `null` for a body that is not JSON.
    pub fn json(&self) -> Value {
        json::parse(json::without_byte_order_mark(&self.body)).unwrap_or_default()
    }
}

/// What a socket gave, for the checks that come before the cases.
#[derive(Debug, Default)]
pub struct SocketReplies {
    pub head: Option<Head>,
    /// Those that are JSON.
    pub messages: Vec<Value>,
    /// What ended it early.
    pub fault: Option<TransportError>,
}

impl Client {
    pub fn new(
        address: Address,
        socket_address: Option<Address>,
        options: Options,
    ) -> Result<Arc<Self>, TrustError> {
        let socket_address = socket_address.unwrap_or_else(|| address.with_prefix(address.prefix()));
        let is_secure = address.is_secure() || socket_address.is_secure();
        let tls = is_secure.then(|| Tls::new(options.ca_cert.as_deref(), options.is_insecure)).transpose()?;
        let (reached, idle, next_turn) = (OnceLock::new(), Mutex::default(), Instant::now().into());
        Ok(Arc::new(Self {
            address,
            socket_address,
            options,
            tls,
            reached,
            idle,
            loses_idle: AtomicBool::default(),
            omits_origin: AtomicBool::new(true),
            next_turn,
        }))
    }

    /// Waits until the pace allows one more request. Deadlines start afterwards.
    pub async fn take_turn(&self) {
        if let Some(pause) = self.options.pause {
            let mut next_turn = self.next_turn.lock().await;
            tokio::time::sleep_until(*next_turn).await;
            *next_turn = Instant::now() + pause;
        }
    }

    /// Sends the request. The server may send up to `allowance` bytes back.
    pub async fn request(
        self: &Arc<Self>,
        request: &Request,
        allowance: usize,
    ) -> Result<Connection, TransportError> {
        Ok(Connection::Http(Box::new(Exchange::start(self.clone(), request.clone(), allowance).await?)))
    }

    pub async fn connect(
        &self,
        handshake: &Handshake,
        allowance: usize,
    ) -> Result<Connection, TransportError> {
        Ok(Connection::Socket(Socket::open(self, handshake, allowance).await?))
    }

    /// The reply to one request; of an SSE request, only its head.
    pub async fn fetch(
        self: &Arc<Self>,
        request: &Request,
        limit: Duration,
    ) -> Result<Reply, TransportError> {
        self.take_turn().await;
        let mut reply = Reply::default();
        let read = timeout(limit, async {
            let mut connection = self.request(request, MAX_REPLY_BYTES).await?;
            loop {
                match connection.next().await {
                    Arrival::Head(head) => reply.head = head,
                    Arrival::Bytes(bytes) => reply.body.extend(bytes),
                    Arrival::Broken(cause) => return Err(cause),
                    _ => return Ok(()),
                }
                if request.framing == Framing::Sse && reply.head.is_success() {
                    return Ok(());
                }
            }
        });
        read.await.map_err(|_| TransportError::NoAnswer(limit))??;
        Ok(reply)
    }

    /// The answer to a socket's handshake, or `None` if none comes in time.
    pub async fn try_connect(
        &self,
        handshake: &Handshake,
        limit: Duration,
    ) -> Option<Result<Head, TransportError>> {
        let replies = self.converse(handshake, &[], limit, |_| true).await;
        replies.head.map(Ok).or(replies.fault.map(Err))
    }

    /// Sends these messages on a new socket, and listens until `is_enough`, the end or the deadline.
    pub async fn converse(
        &self,
        handshake: &Handshake,
        messages: &[String],
        limit: Duration,
        is_enough: impl Fn(Option<&Value>) -> bool,
    ) -> SocketReplies {
        self.take_turn().await;
        let mut replies = SocketReplies::default();
        let listening = timeout(limit, async {
            let mut connection = self.connect(handshake, MAX_REPLY_BYTES).await?;
            messages.iter().for_each(|message| connection.send(&Outgoing::Text(message.clone())));
            while replies.head.is_none() || !is_enough(replies.messages.last()) {
                match connection.next().await {
                    Arrival::Head(head) => replies.head = Some(head),
                    Arrival::Text(text) => replies.messages.extend(json::parse(text.as_bytes())),
                    Arrival::Binary(bytes) | Arrival::Bytes(bytes) => {
                        replies.messages.extend(json::parse(&bytes))
                    }
                    Arrival::End(Some(code)) => return Err(TransportError::SocketClosed(code)),
                    Arrival::End(None) => return Err(TransportError::SocketCut),
                    Arrival::Broken(cause) => return Err(cause),
                }
            }
            tokio::spawn(timeout(limit, connection.close(super::Closing::Clean)));
            Ok(())
        });
        replies.fault = listening.await.ok().and_then(Result::err);
        replies
    }

    pub async fn is_listening(&self, limit: Duration) -> bool {
        matches!(timeout(limit, self.reach(&self.socket_address)).await, Ok(Ok(_)))
    }

    /// The run's own headers, except those that the case sets itself.
    pub fn own_headers<'a>(
        &'a self,
        set: &'a [(String, String)],
    ) -> impl Iterator<Item = &'a (String, String)> {
        self.options.headers.iter().filter(|(name, _)| set.iter().all(|(other, _)| other != name))
    }

    /// The path and query that this request is sent with.
    pub fn request_target(&self, request: &Request) -> String {
        let target = self.address.path_to(&request.target);
        let takes_params = request.framing == Framing::Sse && !request.omits_credentials;
        let Some(params) = self.connection_params().filter(|_| takes_params) else { return target };
        let params: String = form_urlencoded::byte_serialize(params.to_string().as_bytes()).collect();
        format!("{target}{}connectionParams={params}", if target.contains('?') { '&' } else { '?' })
    }

    pub(super) fn connection_params(&self) -> Option<Value> {
        let params = &self.options.connection_params;
        (!params.is_empty()).then(|| params.iter().map(|(name, value)| (name, value.as_str())).collect())
    }

    pub(super) async fn open(
        &self,
        address: &Address,
        http2: bool,
    ) -> Result<(Box<dyn Stream>, Arc<TcpControl>), TransportError> {
        let tcp = self.reach(address).await.map_err(|error| {
            let authority = address.authority().to_owned();
            match error.kind() {
                ErrorKind::ConnectionRefused => TransportError::Refused { authority },
                ErrorKind::AddrNotAvailable => TransportError::OutOfPorts { authority },
                _ => TransportError::Unreachable { authority, cause: error.to_string() },
            }
        })?;
        tcp.set_nodelay(true).ok();
        let control = Arc::<TcpControl>::default();
        let tcp = Tcp { stream: tcp, control: control.clone() };
        let stream: Box<dyn Stream> = match self.tls.as_ref().filter(|_| address.is_secure()) {
            Some(tls) => Box::new(tls.connect(address.host(), tcp, http2).await?),
            None => Box::new(tcp),
        };
        Ok((stream, control))
    }

    async fn reach(&self, address: &Address) -> std::io::Result<TcpStream> {
        let is_main = address.authority() == self.address.authority();
        if let Some(&reached) = self.reached.get().filter(|_| is_main) {
            return TcpStream::connect(reached).await;
        }
        let tcp = TcpStream::connect((address.host(), address.port())).await?;
        if is_main {
            self.reached.set(tcp.peer_addr()?).ok();
        }
        Ok(tcp)
    }
}
