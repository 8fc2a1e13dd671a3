//! Asks one address whether the expected server is there yet.

use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;

use crate::decode::envelope::{error_key, error_shape, is_recognisable};
use crate::drive::{Address, Client, Reply};
use crate::suite::plan::{Handshake, Request};
use crate::suite::provider::Provider;
use crate::trace::TransportError;

/// `{"json":1}` is a good input with and without superjson.
const ECHO: &str = "echo?input=%7B%22json%22%3A1%7D";
/// No router has this, so asking for it runs nothing.
const UNKNOWN_PATH: &str = "conformanceStart.noSuchProcedure";
/// A provider that has answered one handshake may ignore another, whose key is not where it looks.
const OTHER_HANDSHAKES_WAIT: Duration = Duration::from_secs(1);

#[derive(Clone, Debug)]
pub enum Expected {
    /// A tRPC server with the conformance router.
    Router,
    /// Any tRPC server.
    App,
    /// A UTCP provider, with a handshake for each way in which it may take its key.
    Provider { socket: Box<Address>, handshakes: Vec<Handshake> },
}

/// From the furthest from ready to the nearest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Answer {
    NoListener,
    /// The connection was cut, as Docker does until the container listens, or the reply is still to come.
    Silent,
    /// A gateway's status for a server that is not up.
    Unavailable(u16),
    /// Any other reply. It may be that of another server which the same command runs.
    Other,
    /// A demand for credentials, or a rate limit.
    Guarded,
    /// tRPC, but under another prefix or with another router.
    OtherRouter,
    Ready,
}

impl Expected {
    /// Where routers are commonly mounted. The recipes put the conformance router beside an app's own.
    pub(super) fn usual_prefixes(&self) -> &'static [&'static str] {
        match self {
            Self::Router => &["/trpc", "/api/trpc", "/api/conformance", "/api", ""],
            Self::App => &["/trpc", "/api/trpc", "/api", ""],
            Self::Provider { .. } => &[],
        }
    }

    pub fn provider(socket: &Address, provider: &Provider) -> Self {
        let ways =
            provider.key.as_ref().map_or(vec![None], |key| key.ways.iter().copied().map(Some).collect());
        let handshake = |way| provider.opening(way, None, &serde_json::Value::Null).handshake;
        Self::Provider {
            socket: socket.clone().into(),
            handshakes: ways.into_iter().map(handshake).collect(),
        }
    }

    pub(super) async fn ask(&self, client: &Arc<Client>, limit: Duration) -> Answer {
        let path = match self {
            Self::Router => ECHO,
            Self::App => UNKNOWN_PATH,
            Self::Provider { .. } if !client.is_listening(limit).await => return Answer::NoListener,
            Self::Provider { socket, handshakes } => {
                return ask_provider(client, socket, handshakes, limit).await;
            }
        };
        match client.fetch(&Request::get(path), limit).await {
            Ok(reply) if !is_recognisable(&reply.json()) => of_status(reply.head.status),
            Ok(reply) if self.is_other_router(&reply) => Answer::OtherRouter,
            Ok(_) => Answer::Ready,
            Err(error) => of_error(&error),
        }
    }

    fn is_other_router(&self, reply: &Reply) -> bool {
        let json = reply.json();
        match self {
            // Under a wrong prefix, the server takes the rest of that prefix for part of the procedure's path.
            Self::App => {
                let error = error_shape(&json);
                error["data"]["path"].as_str().is_some_and(|path| path != UNKNOWN_PATH)
            }
            _ => reply.head.status == 404 || error_key(&json).as_deref() == Some("NOT_FOUND"),
        }
    }
}

async fn ask_provider(
    origin: &Client,
    socket: &Address,
    handshakes: &[Handshake],
    limit: Duration,
) -> Answer {
    let Ok(client) = super::client_for(socket, &origin.options) else { return Answer::Other };
    let mut tries: FuturesUnordered<_> = handshakes.iter().map(|it| client.try_connect(it, limit)).collect();
    let mut best = Answer::NoListener;
    let wait = |best| if best >= Answer::Other { OTHER_HANDSHAKES_WAIT } else { limit };
    while let Ok(Some(outcome)) = tokio::time::timeout(wait(best), tries.next()).await {
        best = best.max(match outcome {
            Some(Ok(head)) if head.status == 101 => return Answer::Ready,
            Some(Ok(head)) => of_status(head.status),
            Some(Err(error)) => of_error(&error),
            None => Answer::Silent,
        });
    }
    best
}

fn of_status(status: u16) -> Answer {
    match status {
        502..=504 => Answer::Unavailable(status),
        401 | 403 | 407 | 429 => Answer::Guarded,
        _ => Answer::Other,
    }
}

fn of_error(error: &TransportError) -> Answer {
    use TransportError::*;
    match error {
        Refused { .. } | Unreachable { .. } | OutOfPorts { .. } => Answer::NoListener,
        Broken(_) | NoAnswer(_) | HandshakeFailed(_) | HandshakeCut | SocketCut => Answer::Silent,
        _ => Answer::Other,
    }
}

/// The router's URL, if this is the URL of a call: an example to try, or a request of ours in a log.
pub fn without_call(address: &Address) -> Address {
    let url = address.to_string();
    let query = url.split_once('?').map_or("", |(_, query)| query);
    let has_input = query.split('&').any(|pair| pair.starts_with("input=") || pair == "batch=1");
    let Some((prefix, procedure)) = address.prefix().rsplit_once('/') else { return address.clone() };
    let router = (has_input || procedure == UNKNOWN_PATH).then(|| Address::parse(&address.http_origin()));
    router.and_then(Result::ok).map_or_else(|| address.clone(), |origin| origin.with_prefix(prefix))
}
