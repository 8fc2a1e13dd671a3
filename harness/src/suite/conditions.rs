//! What is known about a target, and whether a case can be judged under it.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::ledger::{Profile, Protocol};
use super::provider::Provider;
use super::skip::Skip;
use crate::decode::Transformer;

/// A part of the protocol that a correct server may lack.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "kebab-case")]
pub enum Feature {
    Batch,
    Jsonl,
    Sse,
    Ws,
    Uploads,
    State,
    /// The `stream.*` procedures, whose results hold iterables and promises.
    Iterables,
    /// Queries and mutations on a socket.
    WsCalls,
    /// The `sub.*` procedures.
    Subscriptions,
    /// `control.reconnect`.
    Reconnect,
    /// Connection params. To lose them is also a common fault, so only `--without` makes them absent.
    ConnectionParams,
    /// Every [`Extra`].
    Extras,
}

impl Feature {
    pub const ALL: [Self; 12] = [
        Self::Batch,
        Self::Jsonl,
        Self::Sse,
        Self::Ws,
        Self::Uploads,
        Self::State,
        Self::Iterables,
        Self::WsCalls,
        Self::Subscriptions,
        Self::Reconnect,
        Self::ConnectionParams,
        Self::Extras,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Batch => "batch",
            Self::Jsonl => "jsonl",
            Self::Sse => "sse",
            Self::Ws => "ws",
            Self::Uploads => "uploads",
            Self::State => "state",
            Self::Iterables => "iterables",
            Self::WsCalls => "ws-calls",
            Self::Subscriptions => "subscriptions",
            Self::Reconnect => "reconnect",
            Self::ConnectionParams => "connection-params",
            Self::Extras => "extras",
        }
    }

    /// The finer features that a full implementation of this one has.
    pub fn parts(self) -> &'static [Self] {
        match self {
            Self::Jsonl => &[Self::Iterables],
            Self::Sse => &[Self::Subscriptions],
            Self::Ws => &[Self::WsCalls, Self::Subscriptions],
            Self::State => &[Self::Reconnect],
            _ => &[],
        }
    }

    pub fn exists_in(self, profile: Profile) -> bool {
        profile == Profile::V11 || !matches!(self, Self::Sse | Self::Uploads)
    }
}

/// An optional procedure of the conformance router.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Extra {
    pub path: &'static str,
    /// `query`, `mutation` or `subscription`.
    pub method: &'static str,
    /// A call of it brings some servers down, so it is never made only to see that it is there.
    pub may_crash: bool,
}

impl Extra {
    pub const ALL: [Self; 7] = [
        Self { path: "reply.headers", method: "query", may_crash: false },
        Self { path: "mutate.wait", method: "mutation", may_crash: false },
        Self { path: "panic", method: "query", may_crash: true },
        Self { path: "lazy.echo", method: "query", may_crash: false },
        Self { path: "sub.trackedAs", method: "subscription", may_crash: false },
        Self { path: "sub.badCleanup", method: "subscription", may_crash: true },
        Self { path: "sub.ticks", method: "subscription", may_crash: false },
    ];
}

/// How a feature was found to be absent. The words are in `report`.
#[derive(Clone, Debug, PartialEq)]
pub enum Absence {
    /// By `--without`.
    Declared,
    NotInRelease10,
    /// The request that tries the feature got this status.
    Refused(u16),
    /// Browsers follow no redirect of a handshake.
    Redirected {
        status: u16,
        place: String,
    },
    /// A procedure of the feature, or a call by it, got this error key.
    Error {
        path: &'static str,
        key: String,
    },
    PlainBatch,
    Forgets,
    HandshakeUnanswered(Duration),
    /// With the cause, in the words of the connection's error.
    HandshakeFailed(String),
    NeedsCredentials,
    /// The socket closed, or stayed silent, after a query, and yet serves a subscription.
    QueryUnanswered,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Need {
    Batch,
    Jsonl,
    Sse,
    Ws,
    Uploads,
    State,
    Iterables,
    WsCalls,
    Subscriptions,
    Superjson,
    Devalue,
    NoDevalue,
    Transformer,
    NoTransformer,
    MethodOverride,
    NoMethodOverride,
    Keepalive,
    MaxBatch,
    MaxBody,
    MaxDuration,
    NoMaxDuration,
    Direct,
}

/// How the server is set up. The wire does not show it, so the user declares it.
#[derive(Clone, Debug, Default)]
pub struct Declared {
    pub method_override: bool,
    pub keepalive: Option<Duration>,
    pub max_batch: Option<usize>,
    pub max_body: Option<usize>,
    pub max_duration: Option<Duration>,
}

#[derive(Clone, Debug, Default)]
pub struct Conditions {
    pub profile: Profile,
    pub transformer: Transformer,
    pub declared: Declared,
    /// The features that the target lacks, each with the evidence.
    pub absent: BTreeMap<Feature, Absence>,
    /// The run sends credentials of its own, which a case can neither replace nor predict.
    pub sends_authorization: bool,
    pub sends_connection_params: bool,
    /// Raw requests are HTTP/1.1, which a server for HTTP/2 need not speak.
    pub lacks_http1: bool,
    /// A proxy in front may consume the headers that are meant for it.
    pub may_be_proxied: bool,
    /// Only the conformance router and tools have the `echo` that closes a case as its control.
    pub has_router: bool,
    /// Variables that every case may use, such as `host`.
    pub variables: BTreeMap<String, String>,
    /// Set where the target speaks UTCP.
    pub provider: Option<Provider>,
}

impl Conditions {
    /// With every setting and variable, so that any case can be built before there is a target.
    pub fn made_up(transformer: Transformer) -> Self {
        let keepalive = Some(Duration::from_secs(1));
        Self {
            transformer,
            declared: Declared {
                method_override: true,
                keepalive,
                max_batch: Some(10),
                max_body: Some(2048),
                max_duration: keepalive,
            },
            variables: ["host", "prefix", "headers"].map(|name| (name.into(), String::new())).into(),
            ..Self::default()
        }
    }

    pub fn protocol(&self) -> Protocol {
        if self.provider.is_some() { Protocol::Utcp } else { Protocol::Trpc }
    }

    pub fn has(&self, feature: Feature) -> bool {
        !self.absent.contains_key(&feature)
    }

    pub fn lacks(&self, feature: Feature) -> Option<Skip> {
        (!self.has(feature)).then_some(Skip::Lacks(feature))
    }

    /// Why this need is not met, if it is not.
    pub fn unmet(&self, need: Need) -> Option<Skip> {
        let declared = &self.declared;
        let is_met = match need {
            Need::Batch => return self.lacks(Feature::Batch),
            Need::Jsonl => return self.lacks(Feature::Jsonl),
            Need::Sse => return self.lacks(Feature::Sse),
            Need::Ws => return self.lacks(Feature::Ws),
            Need::Uploads => return self.lacks(Feature::Uploads),
            Need::State => return self.lacks(Feature::State),
            Need::Iterables => return self.lacks(Feature::Iterables),
            Need::WsCalls => return self.lacks(Feature::WsCalls),
            Need::Subscriptions => return self.lacks(Feature::Subscriptions),
            Need::Superjson => self.transformer == Transformer::Superjson,
            Need::Devalue => self.transformer == Transformer::Devalue,
            Need::NoDevalue => self.transformer != Transformer::Devalue,
            Need::Transformer => self.transformer != Transformer::None,
            Need::NoTransformer => self.transformer == Transformer::None,
            Need::MethodOverride => declared.method_override,
            Need::NoMethodOverride => !declared.method_override,
            Need::Keepalive => declared.keepalive.is_some(),
            Need::MaxBatch => declared.max_batch.is_some(),
            Need::MaxBody => declared.max_body.is_some(),
            Need::MaxDuration => declared.max_duration.is_some(),
            Need::NoMaxDuration => declared.max_duration.is_none(),
            Need::Direct => !self.may_be_proxied,
        };
        (!is_met).then_some(Skip::Unmet(need))
    }
}
