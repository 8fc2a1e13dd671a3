//! What a specimen is, and how one is declared.

use std::io;

use trpc_conformance_server::Settings;

use crate::hooks::Hooks;
use crate::provider::{Auth, Discovery, Provider};
use crate::running::Running;

/// What the suite should make of a specimen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A correct tRPC server: no case may fail.
    Variation,
    /// A tRPC server that breaks a MUST or a SHOULD: some case must fail.
    Fault,
    /// Not a tRPC server: no case may pass.
    NonServer,
    /// Something in front of a server that keeps the suite out, and must be named as the cause.
    Gateway,
    /// A correct UTCP provider.
    UtcpVariation,
    /// A UTCP provider that goes against the published page or the conformance tools.
    UtcpFault,
}

/// What answers the requests that no hook has answered.
#[derive(Clone, Copy)]
pub(crate) enum Backend {
    Reference,
    Provider(Provider),
}

/// A named server that can be started on loopback.
#[derive(Clone)]
pub struct Specimen {
    name: String,
    description: String,
    kind: Kind,
    declared: Settings,
    lacks: &'static [&'static str],
    crashes: bool,
    is_release_10: bool,
    pub(crate) actual: Settings,
    pub(crate) backend: Backend,
    pub(crate) hooks: Hooks,
    pub(crate) subprotocol: Option<&'static str>,
}

impl Specimen {
    /// Its unique name, as `topic/what-it-does`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The part of the protocol in which it should be noticed: the first part of its name.
    pub fn topic(&self) -> &str {
        self.name.split('/').next().unwrap_or_default()
    }

    /// What it does, in one line.
    pub fn description(&self) -> &str {
        &self.description
    }

    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The settings that its owner would declare to the harness. A fault may not honour them.
    pub fn settings(&self) -> &Settings {
        &self.declared
    }

    /// The arguments that declare those settings, and its release, to `trpc-conformance run`.
    pub fn flags(&self) -> Vec<String> {
        let profile = self.is_release_10.then(|| "--profile=v10".to_owned());
        profile.into_iter().chain(flags_of(&self.declared)).collect()
    }

    /// The optional features that it rightly lacks, by the names that `--require` takes.
    pub fn lacks(&self) -> &[&'static str] {
        self.lacks
    }

    /// Whether some input brings the whole server down.
    pub fn crashes(&self) -> bool {
        self.crashes
    }

    /// Starts it on a free loopback port.
    pub async fn start(&self) -> io::Result<Running> {
        Running::start(self.clone()).await
    }

    /// One server with the faults of both, named `first+second`. The other's hooks see the traffic
    /// after this one's, so one fault may hide the other.
    ///
    /// There is none unless both are tRPC faults of release 11 with the same settings.
    ///
    /// ```
    /// use trpc_conformance_faults::find;
    /// let [ids, status] = ["ws/id-becomes-a-string", "error/status-is-200"].map(|name| find(name).unwrap());
    /// assert_eq!(ids.and(&status).unwrap().name(), "ws/id-becomes-a-string+error/status-is-200");
    /// assert!(ids.and(&find("superjson/errors-are-bare").unwrap()).is_none());
    /// ```
    pub fn and(&self, other: &Self) -> Option<Self> {
        let is_plain_fault = |specimen: &Self| specimen.kind == Kind::Fault && !specimen.is_release_10;
        let same_settings =
            are_same(&self.declared, &other.declared) && are_same(&self.actual, &other.actual);
        (is_plain_fault(self) && is_plain_fault(other) && same_settings).then(|| {
            let mut both = self.clone();
            both.name = format!("{}+{}", self.name, other.name);
            both.description = format!("{} {}", self.description, other.description);
            both.crashes |= other.crashes;
            both.hooks.extend(other.hooks.clone());
            both
        })
    }

    pub(crate) fn new(kind: Kind, name: &str, description: &str) -> Self {
        Self {
            name: name.to_owned(),
            description: description.to_owned(),
            kind,
            declared: Settings::default(),
            lacks: &[],
            crashes: false,
            is_release_10: false,
            actual: Settings::default(),
            backend: Backend::Reference,
            hooks: Hooks::default(),
            subprotocol: None,
        }
    }

    pub(crate) fn under(mut self, topic: &str) -> Self {
        self.name = format!("{topic}/{}", self.name);
        self
    }

    /// A setting that is declared to the harness and given to the server.
    pub(crate) fn declaring(mut self, set: fn(&mut Settings)) -> Self {
        set(&mut self.declared);
        self.actually(set)
    }

    /// A setting that is given to the server, whatever was declared.
    pub(crate) fn actually(mut self, set: fn(&mut Settings)) -> Self {
        set(&mut self.actual);
        self
    }

    pub(crate) fn lacking(mut self, features: &'static [&'static str]) -> Self {
        self.lacks = features;
        self
    }

    pub(crate) fn under_release_10(mut self) -> Self {
        self.is_release_10 = true;
        self
    }

    pub(crate) fn crashing(mut self) -> Self {
        self.crashes = true;
        self
    }

    /// Names the reference provider's subprotocol in the provider configuration.
    pub(crate) fn asking_for_subprotocol(mut self) -> Self {
        self.subprotocol = Some("utcp");
        self
    }

    /// Puts the minimal UTCP provider in place of the reference server.
    pub(crate) fn minimal_provider(mut self, discovery: Discovery, auth: Option<Auth>) -> Self {
        self.backend = Backend::Provider(Provider { discovery, auth });
        self.declared.utcp_token = auth.map(|_| crate::provider::TOKEN.to_owned());
        self
    }
}

fn flags_of(settings: &Settings) -> Vec<String> {
    let flags = [
        settings.method_override.then(|| "--method-override".to_owned()),
        settings.keepalive.map(|interval| format!("--keepalive={}ms", interval.as_millis())),
        settings.max_duration.map(|time| format!("--max-duration={}ms", time.as_millis())),
        settings.max_batch.map(|calls| format!("--max-batch={calls}")),
        settings.max_body.map(|bytes| format!("--max-body={bytes}")),
    ];
    flags.into_iter().flatten().collect()
}

fn are_same(first: &Settings, second: &Settings) -> bool {
    (first.transformer, first.devalue) == (second.transformer, second.devalue)
        && flags_of(first) == flags_of(second)
}
