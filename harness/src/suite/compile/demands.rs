//! Reads off a plan what it asks of a server, so that no case has to list it.

use serde::de::IgnoredAny;

use crate::suite::conditions::{Conditions, Feature};
use crate::suite::ledger::Profile;
use crate::suite::plan::{Action, Check, Demands, Framing, Outgoing, Request, Stage};

/// The procedures of the conformance router that come with a feature.
const PROCEDURES: [(&str, Feature); 9] = [
    ("counter.", Feature::State),
    ("gate.", Feature::State),
    ("sub.active", Feature::State),
    ("control.", Feature::State),
    ("control.", Feature::Ws),
    ("stream.deferred", Feature::State),
    ("stream.deferred", Feature::Jsonl),
    ("stream.count", Feature::Jsonl),
    ("upload.", Feature::Uploads),
];

pub fn of(stages: &[Stage], conditions: &Conditions) -> Demands {
    let mut demands = Demands::default();
    for action in stages.iter().flat_map(|stage| &stage.actions) {
        match action {
            Action::Request(request) => demands.add_request(request, conditions),
            Action::Connect(handshake) => {
                demands.features.insert(Feature::Ws);
                demands.add_headers(&handshake.headers);
                demands.add_text(&handshake.query, conditions);
            }
            Action::Send(message) => {
                let size = match message {
                    Outgoing::Text(text) => {
                        demands.add_text(text, conditions);
                        // The official server holds an array of requests to its batch limit too.
                        let requests = serde_json::from_str::<Vec<IgnoredAny>>(text).unwrap_or_default();
                        demands.largest_batch = demands.largest_batch.max(requests.len());
                        text.len()
                    }
                    Outgoing::Frame { payload, .. } => payload.len(),
                };
                demands.largest_message = demands.largest_message.max(size);
                demands.bytes_sent += size;
            }
            Action::Check(Check::Repeat(repeat)) => demands.events_expected += repeat.counter.clone().count(),
            Action::Check(_) => demands.events_expected += 1,
            Action::Ignore(_) | Action::Close(_) => {}
        }
    }
    if demands.features.contains(&Feature::Jsonl) {
        demands.features.insert(Feature::Batch);
    }
    demands
}

impl Demands {
    fn add_request(&mut self, request: &Request, conditions: &Conditions) {
        let raw = request.is_raw.then(|| String::from_utf8_lossy(&request.body));
        let (head, body_size) = match &raw {
            Some(raw) => raw.split_once("\r\n\r\n").map_or((&**raw, 0), |(head, body)| (head, body.len())),
            None => (request.target.as_str(), request.body.len()),
        };
        let (path, query) = head.split_once('?').unwrap_or((head, ""));
        self.add_text(path, conditions);
        self.add_headers(&request.headers);
        self.mentions_connection_params |= query.contains("connectionParams");
        self.mentions_authorization |= request.is_raw && head.contains("Bearer deny");
        self.asks_for_429 |= [head, &String::from_utf8_lossy(&request.body)]
            .iter()
            .any(|text| text.contains("TOO_MANY_REQUESTS"));
        self.has_raw_request |= request.is_raw;
        self.longest_target = self.longest_target.max(head.len());
        self.largest_body = self.largest_body.max(body_size);
        self.bytes_sent += head.len() + body_size;
        if query.split(['&', ' ']).any(|pair| pair == "batch=1") {
            let separators = [",", "%2C", "%2c"].map(|comma| path.matches(comma).count());
            self.largest_batch = self.largest_batch.max(1 + separators.iter().sum::<usize>());
            self.features.insert(Feature::Batch);
        }
        let asks_for_jsonl = request.headers.iter().any(|(_, value)| value == "application/jsonl");
        if asks_for_jsonl || matches!(request.framing, Framing::Jsonl | Framing::V10Stream) {
            self.features.insert(Feature::Jsonl);
        }
        let subscribes = conditions.has_router && path.replace("sub.active", "").contains("sub.");
        if request.framing == Framing::Sse || subscribes && conditions.profile == Profile::V11 {
            self.features.insert(Feature::Sse);
        }
    }

    fn add_headers(&mut self, headers: &[(String, String)]) {
        self.mentions_authorization |= headers.iter().any(|(name, _)| name == "authorization");
    }

    fn add_text(&mut self, text: &str, conditions: &Conditions) {
        self.mentions_connection_params |= text.contains("connectionParams");
        if !conditions.has_router {
            return;
        }
        let used = PROCEDURES.iter().filter(|(path, _)| text.contains(path));
        self.features.extend(used.map(|(_, feature)| feature));
        if text.contains("whoami") {
            self.mentions_authorization = true;
            self.mentions_connection_params = true;
        }
    }
}
