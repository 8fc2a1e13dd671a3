//! The broken tRPC servers. A fault's topic is where the suite should notice it.

mod batch;
mod connection;
mod context;
mod decoding;
mod envelope;
mod error;
mod input;
mod jsonl;
mod keepalive;
mod method;
mod path;
mod process;
mod settings;
mod socket_reply;
mod socket_request;
mod sse;
mod subscription;
mod subscription_control;
mod superjson;
mod tracking;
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
        ("input", input::specimens()),
        ("value", value::specimens()),
        ("batch", batch::specimens()),
        ("context", context::specimens()),
        ("jsonl", jsonl::specimens()),
        ("sse", sse::specimens()),
        ("ws", socket_request::specimens()),
        ("ws", socket_reply::specimens()),
        ("subscription", subscription::specimens()),
        ("subscription", subscription_control::specimens()),
        ("tracking", tracking::specimens()),
        ("connection", connection::specimens()),
        ("keepalive", keepalive::specimens()),
        ("superjson", superjson::specimens()),
        ("upload", upload::specimens()),
        ("settings", settings::specimens()),
        ("process", process::specimens()),
    ];
    topics.into_iter().flat_map(|(topic, specimens)| under(topic, specimens)).collect()
}
