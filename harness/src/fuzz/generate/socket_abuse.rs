//! Messages, frames and connection params that no client should send.

use serde_json::{Value, json};

use super::calls::{counter_key, error};
use super::{Generator, texts};
use crate::decode::Transformer;
use crate::suite::conditions::{Feature, Need};

/// Clear of the ids that `socket` and the case format choose.
const ID: u64 = 900;
/// A member of a request, what it is changed to (`None`: left out), and the rule that refuses it.
const FLAWS: &[(&str, Option<&str>, &str)] = &[
    ("/method", Some("\"nope\""), "ws.not-a-request"),
    ("/method", Some("\"QUERY\""), "ws.not-a-request"),
    ("/method", None, "ws.not-a-request"),
    ("/params", Some("null"), "ws.not-a-request"),
    ("/params", Some("[]"), "ws.not-a-request"),
    ("/params/path", Some("1"), "ws.not-a-request"),
    ("/jsonrpc", Some("\"1.0\""), "ws.not-a-request"),
    ("", Some("null"), "ws.not-a-request"),
    ("", Some("1"), "ws.not-a-request"),
    ("/id", None, "ws.id-required"),
    ("/id", Some("{}"), "ws.id-required"),
    ("/id", Some("true"), "ws.id-required"),
    ("/id", Some("null"), "ws.id-not-null"),
];

fn echo_of(input: &Value) -> Value {
    json!({"id": ID, "jsonrpc": "2.0", "method": "query", "params": {"path": "echo", "input": input}})
}

fn parse_error() -> Vec<Value> {
    texts([json!({"id": null, "error": error("PARSE_ERROR")})])
}

impl Generator<'_> {
    pub(super) fn socket_abuse(&mut self) {
        self.uses(Feature::WsCalls);
        let place = self.any_socket();
        let id = self.fresh_name("odd");
        let input = match self.grammar.conditions.transformer {
            Transformer::Devalue => {
                self.need(Need::Devalue);
                json!("[1]")
            }
            _ => json!({"json": 1}),
        };
        let echo = || echo_of(&input);
        let with_id = |mut message: Value| {
            message["id"] = id.as_str().into();
            message
        };
        let answer = texts([json!({"id": id, "result": {"type": "data"}})]);
        let kinds = [
            (2, "not-json"),
            (6, "flaw"),
            (1, "binary"),
            (2, "ping"),
            (2, "frames"),
            (2, "wrong-type"),
            (1, "empty"),
        ];
        let (rule, step) = match self.dice.weighted(&kinds) {
            "not-json" => (
                "ws.not-json",
                json!({"send_text": self.spoilt(&echo().to_string()), "events": parse_error()}),
            ),
            "flaw" => {
                let (pointer, change, mut rule) = self.dice.pick(FLAWS);
                let mut message = echo();
                match (change, message.pointer_mut(pointer)) {
                    (Some(change), Some(member)) => *member = change.parse().unwrap_or_default(),
                    _ => _ = message.as_object_mut().map(|members| members.shift_remove(&pointer[1..])),
                }
                // The official server checks for a `null` id later, member by member.
                if self.dice.one_in(5) && rule != "ws.id-not-null" {
                    self.cite(rule);
                    (message, rule) = (json!([with_id(echo()), message]), "ws.array-bad-member");
                }
                (rule, json!({"send_text": message.to_string(), "events": parse_error()}))
            }
            "binary" => (
                "ws.binary",
                json!({"send_frame": {"opcode": 2, "text": echo().to_string()}, "events": parse_error()}),
            ),
            "ping" => match self.dice.below(3) {
                0 => ("keepalive.pong", json!({"send_text": "PING", "events": ["PONG"]})),
                1 => ("keepalive.pong-is-silent", json!({"send_text": "PONG"})),
                _ => (
                    "keepalive.exact-text",
                    json!({"send_text": self.dice.pick(&["ping", "PING "]), "events": parse_error()}),
                ),
            },
            "frames" => {
                let text = format!("{}{}", self.dice.pick(&["", " \n"]), with_id(echo()));
                let (first, second) = text.split_at(1 + self.dice.below(text.len() - 1));
                let mut frames = vec![
                    json!({"opcode": 1, "text": first, "fin": false}),
                    json!({"opcode": 0, "text": second}),
                ];
                if self.may_ask("ws.control-frames", 2) {
                    frames.insert(self.dice.below(2), json!({"opcode": 10, "text": "a"}));
                }
                ("ws.fragments", json!({"send_frame": frames, "events": answer}))
            }
            "wrong-type" => {
                self.need(Need::State);
                self.model.counters[0].get_or_insert(0);
                let method = self.dice.pick(&["query", "subscription"]);
                let send = json!({"id": id, "method": method, "params": {"path": "counter.add", "input": counter_key(0)}});
                let expected =
                    if self.may_ask("ws.wrong-type", 2) { error("NOT_FOUND") } else { "<error>".into() };
                let (events, any) =
                    (texts([json!({"id": id, "error": expected})]), json!({"id": id, "result": "<object>"}));
                (
                    "ws.method-guards",
                    json!({"send": send.to_string(), "ignore": any.to_string(), "events": events}),
                )
            }
            _ => {
                ("ws.array-empty", json!({"send_text": "[]", "ignore": r#"{"id": null, "error": "<any>"}"#}))
            }
        };
        let is_malformed = step["events"] == Value::from(parse_error());
        self.push_on(place, rule, step);
        self.echo_on(place, if is_malformed { "ws.stays-open" } else { rule });
    }

    /// A socket of its own, which the server must end.
    pub(super) fn refused_socket(&mut self) {
        self.need(Need::Ws);
        let on = self.fresh_name("refused");
        let first = |data: Value| json!({"method": "connectionParams", "data": data}).to_string();
        let with_params = |text: String, key: &str| {
            let events = texts([json!({"id": null, "error": error(key)}), "<end>".into()]);
            json!({"on": on, "connect": "connectionParams=1", "send_text": text, "events": events})
        };
        let (rule, step) = match self.dice.weighted(&[
            (4, "params"),
            (1, "spoilt"),
            (1, "denied"),
            (1, "header"),
            (1, "frame"),
        ]) {
            "params" => {
                let value = self.plain_value();
                let is_good =
                    value.is_null() || value.as_object().is_some_and(|it| it.values().all(Value::is_string));
                let data = if value.is_string() || !is_good && self.dice.one_in(3) {
                    value
                } else {
                    json!({"a": value})
                };
                ("connection.params-malformed", with_params(first(data), "PARSE_ERROR"))
            }
            "spoilt" => {
                ("connection.params-malformed", with_params(self.spoilt(&first(Value::Null)), "PARSE_ERROR"))
            }
            "denied" => {
                self.cite("connection.params");
                ("connection.denied-is-closed", with_params(first(json!({"token": "deny"})), "UNAUTHORIZED"))
            }
            "header" => {
                let events = texts([json!({"id": null, "error": error("UNAUTHORIZED")}), "<end>".into()]);
                let headers = json!({"authorization": "Bearer deny"});
                (
                    "connection.denied-is-closed",
                    json!({"on": on, "connect": "", "headers": headers, "events": events}),
                )
            }
            _ => {
                let frames = [json!({"hex": "ff"}), json!({"opcode": 3}), json!({"opcode": 0, "text": "a"})];
                let (frame, ignore) =
                    (&frames[self.dice.below(frames.len())], r#"{"id": null, "error": "<any>"}"#);
                (
                    "ws.bad-frame",
                    json!({"on": on, "send_frame": frame, "ignore": ignore, "events": ["<end>"]}),
                )
            }
        };
        self.push(rule, step);
    }
}
