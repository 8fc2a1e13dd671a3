//! hyper and tungstenite around the wire formats and the router.

pub mod answer;
pub mod body;
mod connection;
pub mod conversation;
mod cors;
mod event_stream;
mod exchange;
mod keepalive;
mod line_stream;
mod linger;
mod paused;
mod refusal;
pub mod routes;
pub mod session;
mod subscriptions;
pub mod waits;
mod websocket;

use tokio_util::sync::CancellationToken;

pub use self::connection::serve;
pub use self::refusal::refuse;

use crate::Settings;
use crate::limits::Timeouts;
use crate::router::Router;
use crate::utcp::Provider;

/// What all the connections of one server have in common.
pub struct Shared {
    pub settings: Settings,
    pub timeouts: Timeouts,
    pub router: Router,
    pub utcp: Provider,
    pub stopping: CancellationToken,
}

impl Shared {
    pub fn new(settings: Settings, timeouts: Timeouts) -> Self {
        Self {
            router: Router::new(timeouts.gate),
            utcp: Provider::new(&settings),
            stopping: CancellationToken::new(),
            settings,
            timeouts,
        }
    }
}
