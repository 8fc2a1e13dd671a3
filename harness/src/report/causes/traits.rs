//! What a case does, as a set of small facts. A fault strikes the cases that share some of them.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::decode::json;
use crate::suite::Case;
use crate::suite::plan::{Action, Call, Check, Framing, Outgoing, Request, Stage};

/// Of a large value, only so many parts are looked at.
const MAX_PARTS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Aspect {
    Rule,
    /// A leading part of the case's id or of its rule's.
    Topic,
    Transport,
    Procedure,
    /// How a request or a message is written.
    Wire,
    /// What an input holds.
    Input,
    Expectation,
}

pub type Trait = (Aspect, String);
pub type Traits = BTreeSet<Trait>;

pub fn of(case: &Case, stages: &[Stage]) -> Traits {
    let mut found = Collector(Traits::new());
    found.add(Aspect::Rule, &case.rule.id);
    found.add(Aspect::Topic, format!("{}.", case.rule.id.split('.').next().unwrap_or_default()));
    let ends = case.id.match_indices('/').map(|(at, _)| at);
    ends.for_each(|end| found.add(Aspect::Topic, &case.id[..end]));
    if stages.is_empty() {
        // With no plan, the id is all that tells the link and the transformer.
        case.id.rsplit('/').take(2).for_each(|word| found.add(Aspect::Transport, word));
    }
    // The closing control calls `echo`, which says nothing of what the case is about.
    let is_control = |stage: &Stage| stage.step > case.steps.len();
    for stage in stages.iter().filter(|stage| !is_control(stage)) {
        stage.calls.iter().take(MAX_PARTS).for_each(|call| found.add_call(call));
        found.add_size("calls", stage.calls.len(), &[2, 3, 10, 50]);
        stage.actions.iter().take(MAX_PARTS).for_each(|action| found.add_action(action));
    }
    found.0
}

struct Collector(Traits);

impl Collector {
    fn add(&mut self, aspect: Aspect, name: impl Into<String>) {
        self.0.insert((aspect, name.into()));
    }

    fn add_size(&mut self, what: &str, size: usize, marks: &[usize]) {
        marks
            .iter()
            .filter(|&&mark| size >= mark)
            .for_each(|mark| self.add(Aspect::Wire, format!("{what} from {mark}")));
    }

    fn add_call(&mut self, Call { method, path, input }: &Call) {
        self.add(Aspect::Procedure, json::shorten(path));
        self.add(Aspect::Procedure, method.unwrap_or("no method"));
        match input {
            None => self.add(Aspect::Input, "none"),
            Some(input) => {
                self.add(Aspect::Input, format!("is {}", kind_of(input)));
                let mut parts = vec![input];
                for _ in 0..MAX_PARTS {
                    let Some(part) = parts.pop() else { break };
                    self.add_part(part, &mut parts);
                }
            }
        }
    }

    fn add_part<'a>(&mut self, part: &'a Value, rest: &mut Vec<&'a Value>) {
        self.add(Aspect::Input, kind_of(part));
        match part {
            Value::String(text) => self.add_text(text),
            Value::Array(items) => rest.extend(items.iter().take(MAX_PARTS)),
            Value::Object(members) => {
                for (key, member) in members.iter().take(MAX_PARTS) {
                    self.add(Aspect::Input, format!("key {}", json::shorten(key)));
                    self.add_text(key);
                    rest.push(member);
                }
            }
            _ => {}
        }
    }

    fn add_text(&mut self, text: &str) {
        let unusual: BTreeSet<char> =
            text.chars().take(MAX_PARTS).filter(|char| !char.is_ascii_alphanumeric()).collect();
        for char in unusual {
            self.add(Aspect::Input, if char.is_ascii() { format!("{char:?}") } else { "not ASCII".into() });
        }
    }

    fn add_action(&mut self, action: &Action) {
        match action {
            Action::Request(request) => self.add_request(request),
            Action::Connect(handshake) => {
                self.add(Aspect::Transport, "socket");
                self.add_query(&handshake.query);
                self.add_headers(&handshake.headers);
            }
            Action::Send(Outgoing::Text(text)) => self.add_message(text),
            Action::Send(Outgoing::Frame { opcode, .. }) => {
                self.add(Aspect::Wire, "frame");
                self.add(Aspect::Wire, format!("opcode {opcode}"));
            }
            Action::Close(closing) => {
                self.add(Aspect::Wire, "leaves");
                self.add(Aspect::Wire, format!("{closing:?}"));
            }
            Action::Check(check) => self.add_check(check),
            _ => {}
        }
    }

    fn add_request(&mut self, request: &Request) {
        let (path, query) = request.target.split_once('?').unwrap_or((&request.target, ""));
        let is_batch = query.split('&').any(|pair| pair == "batch=1");
        let transports: &[&str] = match request.framing {
            Framing::Sse => &["http", "stream", "sse"],
            Framing::Jsonl | Framing::V10Stream => &["http", "stream", "jsonl"],
            _ if is_batch => &["http", "body", "batch"],
            _ => &["http", "body", "single"],
        };
        transports.iter().for_each(|&name| self.add(Aspect::Transport, name));
        self.add(Aspect::Wire, if request.is_raw { "raw" } else { &request.method });
        if path.contains('%') {
            self.add(Aspect::Wire, "escaped path");
        }
        self.add_query(query);
        self.add_headers(&request.headers);
        self.add_size("bytes", request.target.len() + request.body.len(), &[1 << 10, 8 << 10, 64 << 10]);
    }

    fn add_query(&mut self, query: &str) {
        let names =
            query.split('&').filter_map(|pair| pair.split('=').next()).filter(|name| !name.is_empty());
        names.for_each(|name| self.add(Aspect::Wire, format!("?{}", json::shorten(name))));
    }

    fn add_headers(&mut self, headers: &[(String, String)]) {
        for (name, value) in headers {
            self.add(Aspect::Wire, format!("{name}:"));
            self.add(
                Aspect::Wire,
                format!("{name}: {}", json::shorten(value.split(';').next().unwrap_or_default())),
            );
        }
    }

    fn add_message(&mut self, text: &str) {
        self.add_size("bytes", text.len(), &[1 << 10, 8 << 10, 64 << 10]);
        let Ok(message) = json::parse(text.as_bytes()) else {
            return self.add(Aspect::Wire, if matches!(text, "PING" | "PONG") { text } else { "not JSON" });
        };
        self.add(Aspect::Wire, format!("message is {}", kind_of(&message)));
        for request in
            message.as_array().map_or(std::slice::from_ref(&message), Vec::as_slice).iter().take(MAX_PARTS)
        {
            self.add(Aspect::Wire, format!("id is {}", kind_of(&request["id"])));
            self.add(Aspect::Wire, format!("method {}", json::preview(&request["method"])));
            let keys = [request, &request["params"]]
                .into_iter()
                .filter_map(Value::as_object)
                .flat_map(|it| it.keys());
            keys.take(MAX_PARTS)
                .for_each(|key| self.add(Aspect::Wire, format!("member {}", json::shorten(key))));
        }
    }

    fn add_check(&mut self, check: &Check) {
        match check {
            Check::Status(statuses) => self.add(Aspect::Expectation, statuses.0.join("|")),
            Check::Header(name, _) => self.add(Aspect::Expectation, format!("{name}:")),
            Check::Body(Some(pattern)) => self.add_expected(&pattern.to_json()),
            Check::Event(expected) => self.add_expected(&expected.pattern.to_json()),
            Check::Repeat(repeat) => {
                self.add(Aspect::Expectation, "many");
                (repeat.expected)(*repeat.counter.start())
                    .iter()
                    .for_each(|it| self.add_expected(&it.pattern.to_json()));
            }
            Check::End(_) => self.add(Aspect::Expectation, "end"),
            _ => {}
        }
    }

    /// Takes a pattern as a case would write it.
    fn add_expected(&mut self, pattern: &Value) {
        if let Some(parts) = pattern.as_array().or(pattern["<all of>"].as_array()) {
            return parts.iter().take(MAX_PARTS).for_each(|part| self.add_expected(part));
        }
        let error = pattern.get("error").or(pattern.get("throw"));
        let error = error.map(|error| error["<all of>"].get(0).unwrap_or(error));
        let words = [
            pattern,
            &pattern["event"],
            &pattern["result"]["type"],
            &error.unwrap_or(&Value::Null)["data"]["code"],
        ];
        words.into_iter().filter_map(Value::as_str).for_each(|word| self.add(Aspect::Expectation, word));
        let keys = [pattern, &pattern["result"], error.unwrap_or(&Value::Null)]
            .into_iter()
            .filter_map(Value::as_object);
        keys.flat_map(|it| it.keys()).for_each(|key| self.add(Aspect::Expectation, format!(".{key}")));
        if pattern["result"].get("id").is_some()
            || pattern["event"].is_string() && pattern.get("id").is_some()
        {
            self.add(Aspect::Expectation, "tracked");
        }
    }
}

/// A JSON type, with the values that code often treats apart.
pub fn kind_of(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(true) => "true",
        Value::Bool(false) => "false",
        Value::Number(number) if number.as_f64() == Some(0.0) => "zero",
        Value::Number(number) if number.as_i64().is_some_and(|it| it.unsigned_abs() < 1 << 24) => "integer",
        Value::Number(_) => "number",
        Value::String(text) if text.is_empty() => "empty string",
        Value::String(_) => "string",
        Value::Array(items) if items.is_empty() => "empty list",
        Value::Array(_) => "list",
        Value::Object(members) if members.is_empty() => "empty object",
        Value::Object(_) => "object",
    }
}
