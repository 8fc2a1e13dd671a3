//! Reads off a plan what it asks of a server, so that no case has to list it.

use std::collections::HashMap;

use serde_json::Value;

use super::client_traffic::{self, ClientSocket};
use super::sent::{SentCalls, SentRequest, parameter};
use crate::decode::json;
use crate::suite::conditions::{Conditions, Extra, Feature};
use crate::suite::ledger::{Profile, Protocol};
use crate::suite::plan::{Action, Call, Check, Demands, Framing, Handshake, Outgoing, Request, Stage};

const CONTINUATION_OPCODE: u8 = 0;
const TEXT_OPCODE: u8 = 1;

/// Also fills in each stage's `calls` and `is_client_traffic`.
pub fn read(stages: &mut [Stage], conditions: &Conditions, protocol: Protocol, uses_router: bool) -> Demands {
    let mut reader = Reader { conditions, uses_router, demands: Demands::default(), calls: Vec::new() };
    let mut sockets = HashMap::<String, SocketState>::new();
    for stage in stages {
        let mut is_client_traffic = protocol == Protocol::Trpc;
        for action in &stage.actions {
            is_client_traffic &= match action {
                Action::Request(request) => {
                    sockets.remove(&stage.connection);
                    reader.add_request(request)
                }
                Action::Connect(handshake) => {
                    reader.add_handshake(handshake, sockets.entry(stage.connection.clone()).or_default())
                }
                Action::Send(message) => reader.add_message(message, sockets.get_mut(&stage.connection)),
                Action::Check(check) => {
                    reader.add_check(check);
                    true
                }
                Action::Ignore(_) | Action::Stall(_) | Action::Close(_) => true,
            };
        }
        (stage.calls, stage.is_client_traffic) = (std::mem::take(&mut reader.calls), is_client_traffic);
    }
    let mut demands = reader.demands;
    if demands.features.contains(&Feature::Jsonl) {
        demands.features.insert(Feature::Batch);
    }
    if protocol == Protocol::Utcp {
        demands.features.clear();
    }
    demands
}

/// The features that a procedure of the conformance router comes with.
fn features_of(path: &str) -> &'static [Feature] {
    use Feature::{Iterables, Jsonl, Reconnect, State, Subscriptions, Uploads, Ws};
    match path.split_once('.') {
        Some(("counter" | "gate", _) | ("mutate", "wait")) => &[State],
        Some(("control", _)) => &[State, Ws, Reconnect],
        Some(("stream", "deferred")) => &[State, Jsonl, Iterables],
        Some(("stream", _)) => &[Jsonl, Iterables],
        Some(("sub", "active")) => &[State, Subscriptions],
        Some(("sub", _)) => &[Subscriptions],
        Some(("upload", _)) => &[Uploads],
        _ => &[],
    }
}

impl Demands {
    fn add_connection_params(&mut self) {
        self.mentions_connection_params = true;
        self.features.insert(Feature::ConnectionParams);
    }
}

#[derive(Default)]
struct SocketState {
    client: ClientSocket,
    /// The frames so far of a text message that is not complete.
    fragments: Option<Vec<u8>>,
}

/// Its `add_` methods say whether the official client sends such a thing.
struct Reader<'a> {
    conditions: &'a Conditions,
    /// Only then does a procedure's path say what the procedure is.
    uses_router: bool,
    demands: Demands,
    /// Those of the present stage.
    calls: Vec<Call>,
}

impl Reader<'_> {
    fn add_request(&mut self, written: &Request) -> bool {
        let request = SentRequest::read(written, self.conditions);
        let (sent, demands) = (request.calls(self.conditions.transformer), &mut self.demands);
        demands.mentions_authorization |= request.header("authorization").is_some();
        if parameter(request.query, "connectionParams").is_some() {
            demands.add_connection_params();
        }
        demands.has_raw_request |= written.is_raw;
        demands.longest_target = demands.longest_target.max(request.head_size);
        demands.largest_body = demands.largest_body.max(request.body.len());
        demands.bytes_sent += request.head_size + request.body.len();
        if request.is_batch() {
            demands.largest_batch = demands.largest_batch.max(sent.calls.len());
            demands.features.insert(Feature::Batch);
        }
        let asks_for_jsonl = ["trpc-accept", "accept"].map(|name| request.header(name));
        if asks_for_jsonl.contains(&Some("application/jsonl"))
            || matches!(request.framing, Framing::Jsonl | Framing::V10Stream)
        {
            demands.features.insert(Feature::Jsonl);
        }
        let is_subscription = |call: &Call| call.path.starts_with("sub.") && call.path != "sub.active";
        let subscribes = self.uses_router && sent.calls.iter().any(is_subscription);
        if request.framing == Framing::Sse || subscribes && self.conditions.profile == Profile::V11 {
            demands.features.insert(Feature::Sse);
        }
        let is_client_traffic = !written.is_raw && client_traffic::is_request(&request, &sent);
        self.note_calls(sent.calls);
        is_client_traffic
    }

    fn add_handshake(&mut self, handshake: &Handshake, socket: &mut SocketState) -> bool {
        let demands = &mut self.demands;
        demands.features.insert(Feature::Ws);
        demands.mentions_authorization |= handshake.headers.iter().any(|(name, _)| name == "authorization");
        if parameter(&handshake.query, "connectionParams").is_some() {
            demands.add_connection_params();
        }
        socket.fragments = None;
        socket.client.opens_with(handshake)
    }

    /// With no socket, the message is more bytes of a `raw` request.
    fn add_message(&mut self, message: &Outgoing, socket: Option<&mut SocketState>) -> bool {
        let size = match message {
            Outgoing::Text(text) => text.len(),
            Outgoing::Frame { payload, .. } => payload.len(),
        };
        self.demands.largest_message = self.demands.largest_message.max(size);
        self.demands.bytes_sent += size;
        let Some(SocketState { client, fragments }) = socket else { return false };
        match message {
            Outgoing::Text(text) if text == "PING" || text == "PONG" => client.sends_heartbeat(),
            Outgoing::Text(text) => self.add_text(text.as_bytes(), client),
            Outgoing::Frame {
                opcode: opcode @ (TEXT_OPCODE | CONTINUATION_OPCODE),
                is_final,
                payload,
                ..
            } => {
                if *opcode == TEXT_OPCODE {
                    *fragments = Some(Vec::new());
                }
                fragments.iter_mut().for_each(|text| text.extend_from_slice(payload));
                if let Some(text) = fragments.take_if(|_| *is_final) {
                    self.add_text(&text, client);
                }
                false
            }
            Outgoing::Frame { .. } => false,
        }
    }

    fn add_text(&mut self, text: &[u8], client: &mut ClientSocket) -> bool {
        let Ok(mut message) = json::parse(text) else { return false };
        let (is_client_traffic, demands) = (client.sends(&message), &mut self.demands);
        let requests = match &mut message {
            Value::Array(requests) => {
                // The official server holds an array of requests to its batch limit too.
                demands.largest_batch = demands.largest_batch.max(requests.len());
                requests.as_mut_slice()
            }
            request => std::slice::from_mut(request),
        };
        if requests.iter().any(|it| it["method"] == "connectionParams") {
            demands.add_connection_params();
        }
        let sent = SentCalls::of_requests(requests, self.conditions.transformer);
        if sent.calls.iter().any(|call| matches!(call.method, Some("query" | "mutation"))) {
            demands.features.insert(Feature::WsCalls);
        }
        self.note_calls(sent.calls);
        is_client_traffic && !sent.has_odd_input
    }

    fn add_check(&mut self, check: &Check) {
        self.demands.events_expected += match check {
            Check::Repeat(repeat) => repeat.counter.clone().count(),
            _ => 1,
        };
        self.demands.takes_any_answer |= matches!(check, Check::Answer { .. } | Check::Listen { .. });
        if let Check::Status(statuses) = check {
            self.demands.asks_for_429 |= statuses.0.iter().any(|status| status == "429");
        }
    }

    fn note_calls(&mut self, calls: Vec<Call>) {
        let demands = &mut self.demands;
        for Call { path, input, .. } in calls.iter().filter(|_| self.uses_router) {
            demands.features.extend(features_of(path));
            demands.extras.extend(Extra::ALL.into_iter().find(|extra| extra.path == path));
            // Its output shows both.
            demands.mentions_authorization |= path == "whoami";
            demands.mentions_connection_params |= path == "whoami";
            let asks_for = |key: &str| input.as_ref().is_some_and(|input| input[key] == "TOO_MANY_REQUESTS");
            demands.asks_for_429 |= asks_for("code") || asks_for("failWith");
        }
        self.calls.extend(calls);
    }
}
