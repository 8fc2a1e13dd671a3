//! What the owner of a server can choose.

use std::time::Duration;

use crate::{limits, wire};

/// How a [`Server`](crate::Server) behaves. Start from `Settings::default()`.
#[non_exhaustive]
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// The encoding of inputs, outputs and errors.
    pub transformer: Transformer,
    /// Whether values travel as the strings of devalue's `stringify`. If so, `transformer` is ignored.
    pub devalue: bool,
    /// Whether queries and subscriptions may be sent as POST.
    pub method_override: bool,
    /// How long a socket or stream may be quiet before it is pinged. Zero turns pings off.
    pub keepalive: Option<Duration>,
    /// How long an SSE stream may last. It then ends without `return`, so its client reconnects. Zero
    /// sets no limit.
    pub max_duration: Option<Duration>,
    /// The most calls in one batch, in place of the default of 10,000.
    pub max_batch: Option<usize>,
    /// The most bytes in a request body, in place of the default of 16 MiB.
    pub max_body: Option<usize>,
    /// The most connections of every kind open at once, in place of the default of 25,000.
    pub max_connections: Option<usize>,
    /// The origins that a browser may call from. `"*"` allows any.
    pub cors_origins: Vec<String>,
    /// The token that UTCP callers must present.
    pub utcp_token: Option<String>,
    /// The most UTCP sockets open at once, in place of the default of 10,000.
    pub max_utcp_connections: Option<usize>,
}

/// A tRPC data transformer. For devalue, set [`Settings::devalue`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Transformer {
    /// Plain JSON.
    #[default]
    None,
    /// Values travel as superjson's `{json, meta}`.
    Superjson,
}

impl Transformer {
    pub(crate) fn on_the_wire(self) -> wire::Transformer {
        match self {
            Self::None => wire::Transformer::None,
            Self::Superjson => wire::Transformer::Superjson,
        }
    }
}

impl Settings {
    pub(crate) fn wire_transformer(&self) -> wire::Transformer {
        if self.devalue { wire::Transformer::Devalue } else { self.transformer.on_the_wire() }
    }

    pub(crate) fn batch_limit(&self) -> usize {
        self.max_batch.unwrap_or(limits::BATCH_CALLS)
    }

    pub(crate) fn connection_limit(&self) -> usize {
        self.max_connections.unwrap_or(limits::CONNECTIONS)
    }

    pub(crate) fn body_limit(&self) -> usize {
        self.max_body.unwrap_or(limits::BODY_BYTES)
    }

    pub(crate) fn ping_interval(&self) -> Option<Duration> {
        usable(self.keepalive)
    }

    pub(crate) fn stream_duration(&self) -> Option<Duration> {
        usable(self.max_duration)
    }
}

fn usable(time: Option<Duration>) -> Option<Duration> {
    Some(time.filter(|time| !time.is_zero())?.min(limits::LONGEST_SETTING))
}
