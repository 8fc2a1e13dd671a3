//! What is known about a target, and whether a case can be judged under it.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::ledger::{Profile, Protocol};
use super::provider::Provider;
use crate::decode::Transformer;

/// A part of the protocol that a correct server may lack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Feature {
    Batch,
    Jsonl,
    Sse,
    Ws,
    Uploads,
    State,
}

impl Feature {
    pub const ALL: [Self; 6] = [Self::Batch, Self::Jsonl, Self::Sse, Self::Ws, Self::Uploads, Self::State];

    pub fn name(self) -> &'static str {
        match self {
            Self::Batch => "batch",
            Self::Jsonl => "jsonl",
            Self::Sse => "sse",
            Self::Ws => "ws",
            Self::Uploads => "uploads",
            Self::State => "state",
        }
    }

    pub fn exists_in(self, profile: Profile) -> bool {
        profile == Profile::V11 || !matches!(self, Self::Sse | Self::Uploads)
    }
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
    Superjson,
    NoTransformer,
    MethodOverride,
    NoMethodOverride,
    Keepalive,
    MaxBatch,
    MaxBody,
    Direct,
}

/// How the server is set up. The wire does not show it, so the user declares it.
#[derive(Clone, Debug, Default)]
pub struct Declared {
    pub method_override: bool,
    pub keepalive: Option<Duration>,
    pub max_batch: Option<usize>,
    pub max_body: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Conditions {
    pub profile: Profile,
    pub transformer: Transformer,
    pub declared: Declared,
    /// The features that the target lacks, each with the evidence.
    pub absent: BTreeMap<Feature, String>,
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
            },
            variables: ["host", "prefix", "headers"].map(|name| (name.into(), String::new())).into(),
            ..Self::default()
        }
    }

    pub fn protocol(&self) -> Protocol {
        if self.provider.is_some() { Protocol::Utcp } else { Protocol::Trpc }
    }

    pub fn lacks(&self, feature: Feature) -> Option<String> {
        self.absent.contains_key(&feature).then(|| format!("the target has no `{}`", feature.name()))
    }

    /// Why this need is not met, if it is not.
    pub fn unmet(&self, need: Need) -> Option<String> {
        let declared = &self.declared;
        let superjson = self.transformer == Transformer::Superjson;
        let (is_met, reason) = match need {
            Need::Batch => return self.lacks(Feature::Batch),
            Need::Jsonl => return self.lacks(Feature::Jsonl),
            Need::Sse => return self.lacks(Feature::Sse),
            Need::Ws => return self.lacks(Feature::Ws),
            Need::Uploads => return self.lacks(Feature::Uploads),
            Need::State => return self.lacks(Feature::State),
            Need::Superjson => (superjson, "the target does not use superjson"),
            Need::NoTransformer => (!superjson, "the target uses superjson"),
            Need::MethodOverride => (declared.method_override, "--method-override is not declared"),
            Need::NoMethodOverride => (!declared.method_override, "--method-override is declared"),
            Need::Keepalive => (declared.keepalive.is_some(), "--keepalive is not declared"),
            Need::MaxBatch => (declared.max_batch.is_some(), "--max-batch is not declared"),
            Need::Direct => (!self.may_be_proxied, "a proxy may stand in front of the target"),
            Need::MaxBody => (declared.max_body.is_some(), "--max-body is not declared"),
        };
        (!is_met).then(|| reason.to_owned())
    }
}
