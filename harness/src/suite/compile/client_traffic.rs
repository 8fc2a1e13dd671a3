//! Whether the official client, with one of its links, sends this kind of request or message.

use std::collections::HashMap;

use serde_json::Value;

use super::sent::{SentCalls, SentRequest, parameter};
use crate::decode::json;
use crate::suite::plan::Handshake;

pub fn is_request(request: &SentRequest, sent: &SentCalls) -> bool {
    let is_batch = request.is_batch();
    let subscribes = sent.calls.iter().any(|call| call.method == Some("subscription"));
    let has_usual_body = match (request.method, request.header("content-type")) {
        ("GET", None) => request.body.is_empty(),
        ("POST", Some("application/json")) => !subscribes,
        ("POST", Some(other)) => {
            let is_upload = other == "application/octet-stream" || other.starts_with("multipart/form-data; ");
            is_upload && !is_batch && !subscribes
        }
        _ => false,
    };
    let is_usual_header = |(name, value): &(String, String)| match (name.as_str(), value.as_str()) {
        ("content-type", _) => true,
        ("accept", "text/event-stream") | ("last-event-id", _) => subscribes,
        ("trpc-accept", "application/jsonl") | ("trpc-batch-mode", "stream") => is_batch,
        _ => is_header_of_an_app(name),
    };
    let is_usual_parameter = |pair: &str| match pair.split_once('=') {
        Some(("batch", "1")) => !subscribes,
        // The client escapes these signs, and a server reads them in another way if it does not.
        Some(("input", value)) => request.method == "GET" && !value.contains(['+', '=']),
        Some(("connectionParams", _)) => {
            let params = parameter(request.query, "connectionParams").unwrap_or_default();
            subscribes && json::parse(params.as_bytes()).is_ok_and(|params| are_params(&params))
        }
        _ => false,
    };
    let pairs = || request.query.split('&').filter(|_| !request.query.is_empty());
    let is_unique =
        |pair: &str| pairs().filter(|it| it.split('=').next() == pair.split('=').next()).count() == 1;
    let is_plain_path = |path: &str| {
        !path.is_empty() && path.chars().all(|char| char.is_ascii_alphanumeric() || "._-$".contains(char))
    };
    has_usual_body
        && !sent.has_odd_input
        && (is_batch || !request.path.contains(','))
        && request.path.split(',').all(is_plain_path)
        && request.headers.iter().all(is_usual_header)
        && pairs().all(|pair| is_usual_parameter(pair) && is_unique(pair))
}

/// What an app adds by a link's `headers` option, or a browser by itself.
fn is_header_of_an_app(name: &str) -> bool {
    matches!(name, "authorization" | "cookie" | "origin" | "user-agent") || name.starts_with("x-")
}

fn are_params(data: &Value) -> bool {
    data.is_null() || data.as_object().is_some_and(|params| params.values().all(Value::is_string))
}

/// What the client would remember of one socket.
#[derive(Default)]
pub struct ClientSocket {
    owes_params: bool,
    /// Whether each id so far was a subscription's. The client never uses one twice.
    subscribes: HashMap<u64, bool>,
}

impl ClientSocket {
    pub fn opens_with(&mut self, handshake: &Handshake) -> bool {
        *self = Self { owes_params: handshake.query == "connectionParams=1", ..Self::default() };
        (self.owes_params || handshake.query.is_empty())
            && !handshake.ignores_pings
            && handshake.headers.iter().all(|(name, _)| is_header_of_an_app(name))
    }

    pub fn sends_heartbeat(&self) -> bool {
        !self.owes_params
    }

    pub fn sends(&mut self, message: &Value) -> bool {
        if std::mem::take(&mut self.owes_params) {
            return has_only(message, &["method", "data"])
                && message["method"] == "connectionParams"
                && message.get("data").is_some_and(are_params);
        }
        match message {
            Value::Array(requests) => {
                !requests.is_empty() && requests.iter().all(|it| self.sends_request(it))
            }
            request => self.sends_request(request),
        }
    }

    fn sends_request(&mut self, request: &Value) -> bool {
        let Some(id) = request["id"].as_u64().filter(|id| *id > 0) else { return false };
        let (method, params) = (request["method"].as_str().unwrap_or_default(), &request["params"]);
        let known: &[&str] = match method {
            "query" | "mutation" => &["path", "input"],
            "subscription" => &["path", "input", "lastEventId"],
            "subscription.stop" => {
                return has_only(request, &["id", "method"]) && self.subscribes.get(&id) == Some(&true);
            }
            _ => return false,
        };
        self.subscribes.insert(id, method == "subscription").is_none()
            && has_only(request, &["id", "method", "params"])
            && has_only(params, known)
            && params["path"].is_string()
            && params.get("lastEventId").is_none_or(Value::is_string)
    }
}

fn has_only(value: &Value, keys: &[&str]) -> bool {
    value.as_object().is_some_and(|members| members.keys().all(|key| keys.contains(&key.as_str())))
}
