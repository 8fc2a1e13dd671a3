//! The broken tRPC servers. A fault's topic is where the suite should notice it.

mod batch;
mod cleanup;
mod connection;
mod context;
mod decoding;
mod devalue;
mod duration;
mod envelope;
mod error;
mod input;
mod jsonl;
mod keepalive;
mod method;
mod path;
mod process;
mod reply_headers;
mod settings;
mod socket_reply;
mod socket_request;
mod sse;
mod subscription;
mod subscription_control;
mod superjson;
mod tracking;
mod unplanned;
mod upload;
mod value;

use super::prelude::{Specimen, under};

pub(super) fn specimens() -> Vec<Specimen> {
    let topics = [
        ("http", envelope::specimens()),
        ("http", decoding::specimens()),
        ("http", method::specimens()),
        ("path", path::specimens()),
        ("error", error::specimens()),
        ("error", unplanned::specimens()),
        ("input", input::specimens()),
        ("value", value::specimens()),
        ("batch", batch::specimens()),
        ("context", context::specimens()),
        ("context", reply_headers::specimens()),
        ("jsonl", jsonl::specimens()),
        ("sse", sse::specimens()),
        ("ws", socket_request::specimens()),
        ("ws", socket_reply::specimens()),
        ("subscription", subscription::specimens()),
        ("subscription", subscription_control::specimens()),
        ("subscription", cleanup::specimens()),
        ("tracking", tracking::specimens()),
        ("connection", connection::specimens()),
        ("keepalive", keepalive::specimens()),
        ("superjson", superjson::specimens()),
        ("devalue", devalue::specimens()),
        ("upload", upload::specimens()),
        ("settings", settings::specimens()),
        ("settings", duration::specimens()),
        ("process", process::specimens()),
    ];
    topics.into_iter().flat_map(|(topic, specimens)| under(topic, specimens)).collect()
}
