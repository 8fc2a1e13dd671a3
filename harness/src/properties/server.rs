//! The reference server, called without a socket.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use trpc_conformance_server::fuzzing::{self, Conversation, HttpReply};
use trpc_conformance_server::{self as reference, Settings};

use crate::decode::Transformer;

pub const JSON: (&str, &str) = ("content-type", "application/json");
pub const ACCEPT_JSONL: (&str, &str) = ("trpc-accept", "application/jsonl");

pub fn settings(transformer: Transformer) -> Settings {
    let mut settings = Settings::default();
    if transformer == Transformer::Superjson {
        settings.transformer = reference::Transformer::Superjson;
    }
    settings.devalue = transformer == Transformer::Devalue;
    settings
}

pub fn escape(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

pub fn get(transformer: Transformer, target: &str) -> HttpReply {
    fuzzing::http(&settings(transformer), "GET", &format!("/trpc/{target}"), &[], b"").expect("a reply")
}

pub fn post(transformer: Transformer, target: &str, headers: &[(&str, &str)], body: &[u8]) -> HttpReply {
    fuzzing::http(&settings(transformer), "POST", &format!("/trpc/{target}"), headers, body).expect("a reply")
}

pub fn socket(transformer: Transformer, query: &str) -> Conversation {
    Conversation::open(&settings(transformer), &format!("/trpc?{query}"), &[]).expect("a handshake")
}
