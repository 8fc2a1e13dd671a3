//! Whether a server still answers, and whether it is something in front of it that does.

use std::sync::Arc;
use std::time::Duration;

use super::Liveness;
use super::ask::envelope_of;
use crate::decode::envelope;
use crate::drive::{Client, Reply};
use crate::suite::plan::Request;
use crate::trace::TransportError;

/// A slow server is not a dead one, whatever `--timeout` says.
pub const LEAST_PATIENCE: Duration = Duration::from_secs(5);

/// An answer that comes from something in front of the server.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Gateway {
    #[error(
        "the target redirects ({status}) to `{place}`, and redirects are not followed. Pass the final URL, or credentials with --header if that is a login page."
    )]
    Redirect { status: u16, place: String },
    #[error("the target refuses the request ({0}). Pass credentials with --header.")]
    Refusal(u16),
    #[error(
        "the target limits the rate of requests (429). Lift the limit for this client, or slow down with --jobs 1 (for `probe`, --rate)."
    )]
    RateLimit,
    #[error("a gateway answers {0}: the server behind it is down or unreachable. Start it.")]
    ServerDown(u16),
    #[error("the target answers with a login page. Pass a cookie or token with --header.")]
    LoginPage,
}

impl Gateway {
    pub fn check(reply: &Reply) -> Result<(), Self> {
        let is_login = || {
            let body = String::from_utf8_lossy(&reply.body).to_lowercase();
            ["password", "log in", "login", "sign in"].iter().any(|word| body.contains(word))
        };
        Err(match reply.head.status {
            status @ 300..=399 => Self::Redirect { status, place: reply.head.redirect_place() },
            status @ (401 | 403 | 407) => Self::Refusal(status),
            429 => Self::RateLimit,
            status @ 502..=504 => Self::ServerDown(status),
            _ if reply.head.media_type() == "text/html" && is_login() => Self::LoginPage,
            _ => return Ok(()),
        })
    }
}

/// How to tell that the target is still there.
#[derive(Clone, Debug, PartialEq)]
pub enum HealthCheck {
    /// A GET of this path is answered, and not by a gateway that has lost its server.
    Answers(&'static str),
    /// A connection is accepted.
    Listens,
    Unchecked,
}

impl HealthCheck {
    /// Each of its two tries may take `patience`.
    pub async fn liveness(&self, client: &Arc<Client>, patience: Duration) -> Liveness {
        let path = match self {
            Self::Answers(path) => *path,
            Self::Listens if !client.is_listening(patience).await => return Liveness::Down,
            Self::Listens | Self::Unchecked => return Liveness::Alive,
        };
        let mut liveness = Liveness::Alive;
        for _try in 0..2 {
            liveness = match client.fetch(&Request::get(path), patience).await {
                Ok(reply) if envelope::is_recognisable(&envelope_of(&reply)) => return Liveness::Alive,
                Ok(reply) => match Gateway::check(&reply) {
                    Ok(()) => return Liveness::Alive,
                    Err(Gateway::ServerDown(_)) => Liveness::Down,
                    Err(gateway) => return Liveness::Blocked(gateway),
                },
                Err(TransportError::TooMuch { .. }) => return Liveness::Alive,
                Err(TransportError::NoAnswer(_)) => Liveness::Unresponsive,
                Err(_) => Liveness::Down,
            };
        }
        liveness
    }
}
