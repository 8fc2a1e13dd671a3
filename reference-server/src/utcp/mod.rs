//! The UTCP WebSocket provider.

mod manual;
mod message;
mod session;
mod tool;

use std::net::SocketAddr;
use std::sync::Arc;

use hyper::header::{AUTHORIZATION, HOST};
use hyper::http::request::Parts;
use hyper::http::uri::Authority;
use sha2::{Digest, Sha256};
use tokio::sync::Semaphore;

pub use self::session::Session;

use self::tool::Tool;
use crate::router::Gates;
use crate::wire::query::parameters;
use crate::{Settings, limits};

pub const SUBPROTOCOL: &str = "utcp";

/// Why a request or a handshake is turned away.
pub enum Refusal {
    WrongToken,
    UnknownTool,
    Full,
}

/// Clones share their gates and their count of connections.
#[derive(Clone)]
pub struct Provider {
    token: Option<[u8; 32]>,
    gates: Arc<Gates>,
    seats: Arc<Semaphore>,
}

impl Provider {
    pub fn new(settings: &Settings) -> Self {
        let seats = settings.max_utcp_connections;
        let seats = seats.unwrap_or(limits::UTCP_CONNECTIONS);
        Self {
            token: settings.utcp_token.as_ref().map(fingerprint),
            gates: Arc::default(),
            seats: Arc::new(Semaphore::new(seats.min(Semaphore::MAX_PERMITS))),
        }
    }

    /// Needs no token, since a client that authenticates by message cannot send one here.
    pub fn manual(&self, head: &Parts, local_addr: SocketAddr) -> Result<String, Refusal> {
        self.authenticate(head)?;
        Ok(self.manual_at(&authority(head, local_addr)))
    }

    fn manual_at(&self, authority: &str) -> String {
        manual::render(authority, self.token.is_some())
    }

    /// With a `tool`, the socket is for one call of it.
    pub fn open(&self, head: &Parts, tool: Option<&str>, local_addr: SocketAddr) -> Result<Session, Refusal> {
        let trusted = self.authenticate(head)?;
        let tool = tool.map(|name| Tool::named(name).ok_or(Refusal::UnknownTool));
        let tool = tool.transpose()?;
        let seat = self.seats.clone().try_acquire_owned();
        let seat = seat.map_err(|_| Refusal::Full)?;
        let authority = authority(head, local_addr);
        Ok(Session::new(self.clone(), authority, tool, trusted, seat))
    }

    fn accepts(&self, token: impl AsRef<[u8]>) -> bool {
        self.token.is_none_or(|right| right == fingerprint(token))
    }

    /// Whether the caller may call tools. One that shows no token may still send it in a message.
    fn authenticate(&self, head: &Parts) -> Result<bool, Refusal> {
        let header = |name| head.headers.get(name).map(|value| value.as_bytes());
        let bearer = header(AUTHORIZATION.as_str()).map(|value| match value.split_at_checked(7) {
            Some((scheme, token)) if scheme.eq_ignore_ascii_case(b"bearer ") => token,
            _ => b"",
        });
        let [query] = parameters(head.uri.query().unwrap_or_default(), ["token"]);
        let query = query.as_deref().map(str::as_bytes);
        let shown = [query, bearer, header("x-api-key"), header("token")];
        if shown.iter().all(Option::is_none) {
            return Ok(self.token.is_none());
        }
        let right = shown.into_iter().flatten().any(|token| self.accepts(token));
        right.then_some(true).ok_or(Refusal::WrongToken)
    }
}

/// Tokens are compared by digest, so that the time taken says nothing about them.
fn fingerprint(token: impl AsRef<[u8]>) -> [u8; 32] {
    Sha256::digest(token).into()
}

/// The host and port as the caller knows them, which a forwarded port makes differ from ours.
fn authority(head: &Parts, local_addr: SocketAddr) -> String {
    let header = || Authority::try_from(head.headers.get(HOST)?.as_bytes()).ok();
    let known = head.uri.authority().cloned().or_else(header);
    known.map_or_else(|| local_addr.to_string(), |known| known.to_string())
}
