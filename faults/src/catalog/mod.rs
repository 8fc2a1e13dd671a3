//! Every specimen, by kind.

mod faults;
mod hosts;
mod impostors;
mod lacking;
mod release_10;
mod utcp;
mod variations;

use crate::specimen::{Kind, Specimen};

/// What every file of the catalogue uses.
mod prelude {
    pub(super) use std::time::Duration;

    pub(super) use hyper::Method;
    pub(super) use serde_json::{Value, json};
    pub(super) use trpc_conformance_server::{Settings, Transformer};

    use crate::hooks::Scope;
    pub(super) use crate::json::{Edit, Style, Text, is_empty, mojibake};
    pub(super) use crate::specimen::{Kind, Specimen};
    use crate::traffic::Transport::{Batch, Jsonl, Single, Socket, Sse};
    pub(super) use crate::traffic::{End, Event, Frame, Line, Message, Reply, Request, Shortcut, Step};

    pub(super) const SINGLE: Scope = &[Single];
    pub(super) const BATCH: Scope = &[Batch];
    pub(super) const PLAIN: Scope = &[Single, Batch];
    pub(super) const JSONL: Scope = &[Jsonl];
    pub(super) const SSE: Scope = &[Sse];
    pub(super) const SOCKET: Scope = &[Socket];
    pub(super) const HTTP: Scope = &[Single, Batch, Jsonl, Sse];
    pub(super) const EVERYWHERE: Scope = &[Single, Batch, Jsonl, Sse, Socket];

    pub(super) fn fault(name: &str, description: &str) -> Specimen {
        Specimen::new(Kind::Fault, name, description)
    }

    pub(super) fn variation(name: &str, description: &str) -> Specimen {
        Specimen::new(Kind::Variation, name, description)
    }

    pub(super) fn superjson(settings: &mut Settings) {
        settings.transformer = Transformer::Superjson;
    }

    pub(super) fn devalue(settings: &mut Settings) {
        settings.devalue = true;
    }

    pub(super) fn keepalive(settings: &mut Settings) {
        settings.keepalive = Some(Duration::from_millis(200));
    }

    /// Long enough that, on a busy machine, a stream has begun by then.
    pub(super) fn max_duration(settings: &mut Settings) {
        settings.max_duration = Some(Duration::from_secs(2));
    }

    pub(super) fn under(topic: &str, specimens: Vec<Specimen>) -> impl Iterator<Item = Specimen> {
        specimens.into_iter().map(move |specimen| specimen.under(topic))
    }
}

use prelude::under;

/// Every specimen of every kind.
pub fn all() -> Vec<Specimen> {
    [variations(), faults(), non_servers(), gateways(), utcp_variations(), utcp_faults()].concat()
}

/// The specimen with this name. Faults joined by `+` are [combined](Specimen::and).
pub fn find(name: &str) -> Option<Specimen> {
    let all = all();
    let mut parts = name.split('+').map(|name| all.iter().find(|specimen| specimen.name() == name));
    let first = parts.next()??.clone();
    parts.try_fold(first, |combined, next| combined.and(next?))
}

/// The reference server behind a proxy that changes nothing: the control for every fault.
pub fn clean() -> Specimen {
    Specimen::new(Kind::Variation, "legal/pass-through", "Changes nothing.")
}

/// tRPC servers that are each broken in one way.
pub fn faults() -> Vec<Specimen> {
    faults::specimens().into_iter().chain(under("v10", release_10::faults())).collect()
}

/// Correct tRPC servers that differ from the reference server.
pub fn variations() -> Vec<Specimen> {
    let unusual =
        under("legal", [variations::specimens(), hosts::specimens(), vec![release_10::correct()]].concat());
    [clean()].into_iter().chain(unusual).chain(under("lacking", lacking::specimens())).collect()
}

/// Servers that do not speak tRPC.
pub fn non_servers() -> Vec<Specimen> {
    under("not-trpc", impostors::non_servers()).collect()
}

/// Gateways that let no request through.
pub fn gateways() -> Vec<Specimen> {
    under("gateway", impostors::gateways()).collect()
}

/// Correct UTCP providers.
pub fn utcp_variations() -> Vec<Specimen> {
    under("utcp-legal", utcp::variations()).collect()
}

/// UTCP providers that are each broken in one way.
pub fn utcp_faults() -> Vec<Specimen> {
    under("utcp", utcp::faults()).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    #[test]
    fn names_are_unique() {
        let mut names = HashSet::new();
        for specimen in super::all() {
            assert!(names.insert(specimen.name().to_owned()), "{} is there twice", specimen.name());
        }
    }
}
