//! The model of the router's subscriptions, and streams over HTTP.

use serde_json::{Value, json};

use super::calls::{error, literal};
use super::http::request;
use super::{Generator, texts};
use crate::suite::conditions::{Feature, Need};

/// A subscription that ends by itself.
#[derive(Default)]
pub struct Subscription {
    pub path: &'static str,
    pub input: Option<Value>,
    pub last_event_id: Option<String>,
    pub yields: Vec<Yield>,
    pub end: End,
}

pub enum Yield {
    One {
        data: Value,
        tracked: Option<String>,
    },
    /// The numbers from 1 to this.
    Count(usize),
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum End {
    #[default]
    Return,
    Error(&'static str),
    Refused(&'static str),
}

impl Generator<'_> {
    fn count(&mut self) -> usize {
        if self.dice.one_in(40) { self.dice.below(1200) } else { self.dice.below(5) }
    }

    pub(super) fn subscription(&mut self, tracking_rule: &str) -> Subscription {
        self.uses(Feature::Subscriptions);
        self.part(|this| {
            let kinds = [
                (4, "sub.count"),
                (6, "sub.echo"),
                (4, "sub.tracked"),
                (1, "sub.mixed"),
                (1, "sub.badOutput"),
                (2, "bad"),
            ];
            let path = this.dice.weighted(&kinds);
            let mut made = Subscription { path, ..Subscription::default() };
            let one =
                |data: Value, tracked: Option<&str>| Yield::One { data, tracked: tracked.map(String::from) };
            match path {
                "sub.count" => {
                    let to = this.count();
                    let mut input = json!({"to": to});
                    if this.dice.one_in(2) {
                        let key = this.error_key();
                        this.cite("subscription.error");
                        (input["failWith"], made.end) = (key.into(), End::Error(key));
                    }
                    (made.input, made.yields) = (Some(input), vec![Yield::Count(to)]);
                }
                "sub.echo" => this.echoed(&mut made),
                "sub.tracked" => this.tracked(&mut made, tracking_rule),
                "sub.mixed" => {
                    this.cite("tracking.untracked");
                    made.yields =
                        vec![one("a".into(), Some("1")), one("b".into(), None), one("c".into(), Some("2"))];
                }
                "sub.badOutput" => {
                    this.cite("subscription.output-validation");
                    (made.yields, made.end) = (vec![Yield::Count(1)], End::Error("INTERNAL_SERVER_ERROR"));
                }
                _ => {
                    this.cite("subscription.refused");
                    let to: Value =
                        this.dice.pick(&["-1", "1.5", "100001", "\"1\"", "null"]).parse().unwrap_or_default();
                    (made.path, made.input, made.end) =
                        ("sub.count", Some(json!({"to": to})), End::Refused("BAD_REQUEST"));
                }
            }
            made
        })
    }

    fn echoed(&mut self, made: &mut Subscription) {
        made.input = (!self.dice.one_in(6)).then(|| self.value());
        let mut data = made.input.clone().unwrap_or_default();
        if self.dice.one_in(3) {
            let id = self.dice.pick(&["7", "0", "007", "a-b"]);
            made.last_event_id = Some(id.into());
            // Merging into a date or a set is nothing that a client would ask for.
            self.is_void |=
                data.as_object().is_some_and(|members| members.keys().any(|key| key.starts_with('$')));
            let merges = made.input.is_none() || data.is_object();
            self.cite(if merges { "tracking.merge" } else { "tracking.merge-other" });
            if data.is_null() || data.is_object() {
                data["lastEventId"] = id.into();
            }
        }
        made.yields = vec![Yield::One { data: literal(&data), tracked: None }];
    }

    fn tracked(&mut self, made: &mut Subscription, rule: &str) {
        self.cite(rule);
        let (to, mut seen) = (1 + self.dice.below(12), 0);
        let mut input = json!({"to": to});
        if self.dice.one_in(3) {
            self.cite("tracking.initial");
            seen = self.dice.below(to + 1);
            input["lastEventId"] = seen.to_string().into();
        }
        if self.dice.one_in(2) {
            self.cite(if input.get("lastEventId").is_some() {
                "tracking.newer-wins"
            } else {
                "tracking.resume"
            });
            seen = self.dice.below(to + 1);
            made.last_event_id = Some(seen.to_string());
        }
        made.input = Some(input);
        made.yields = (seen + 1..=to)
            .map(|n| Yield::One { data: json!({"n": n}), tracked: Some(n.to_string()) })
            .collect();
    }

    pub(super) fn event_stream(&mut self) {
        self.need(Need::Sse);
        self.uses(Feature::Subscriptions);
        let kind = self.dice.weighted(&[(6, "plain"), (3, "detailed"), (1, "denied")]);
        if kind == "denied" {
            let mut step = json!({"via": "sse", "subscribe": "sub.echo", "refused": "UNAUTHORIZED"});
            match self.dice.one_in(2) {
                true => step["connection_params"] = r#"{"token":"deny"}"#.into(),
                false => step["headers"] = json!({"authorization": "Bearer deny"}),
            }
            return self.push("connection.sse-params", step);
        } else if kind == "detailed" {
            return self.event_stream_in_detail();
        }
        let Subscription { path, input, last_event_id, yields, end } =
            self.subscription("tracking.sse-event");
        let entry = |item: Yield| match item {
            Yield::One { data, tracked } => json!({"data": data.to_string(), "tracked": tracked}),
            Yield::Count(to) => json!({"repeat": "{{n}}", "to": to}),
        };
        let (input, yields) =
            (input.map(|input| self.spelt(&input)), yields.into_iter().map(entry).collect::<Value>());
        let mut step = json!({"via": "sse", "subscribe": path, "input": input, "last_event_id": last_event_id, "yields": yields});
        match end {
            End::Return => {}
            End::Error(key) => step["error"] = key.into(),
            End::Refused(key) => step["refused"] = key.into(),
        }
        self.push("sse.data", step);
    }

    /// With all that surrounds the values.
    fn event_stream_in_detail(&mut self) {
        let (mut input, mut target) = (json!({"to": self.dice.below(3)}), "sub.tracked".to_owned());
        let mut step = json!({"stream": "sse"});
        let (mut first, mut last) = (1, vec![json!({"event": "return"})]);
        match self.dice.below(8) {
            0 => {}
            1 => {
                self.cite("sse.ends-after-error");
                (target, input) = ("sub.count".into(), json!({"to": 0, "failWith": "CONFLICT"}));
                let error = match self.may_ask("error.path", 2) {
                    true => json!({"<all of>": [error("CONFLICT"), {"data": {"path": "sub.count"}}]}),
                    false => error("CONFLICT"),
                };
                last = vec![json!({"event": "serialized-error", "error": error}), "<end>".into()];
            }
            2 => {
                self.cite("sse.ends-after-return");
                last.push("<end>".into());
            }
            3 => {
                self.cite("sse.no-cache");
                step["reply_headers"] =
                    json!({"cache-control": self.dice.pick(&["<has no-cache>", "<has no-transform>"])});
            }
            4 => {
                self.cite("sse.no-proxy-buffering");
                self.need(Need::Direct);
                step["reply_headers"] = json!({"x-accel-buffering": "no"});
            }
            5 => {
                self.cite("tracking.parameter");
                (target, first) = (format!("{target}?lastEventId=1"), 2);
                if self.dice.one_in(2) {
                    (step["headers"], first) = (json!({"last-event-id": "0"}), 1);
                }
            }
            6 => {
                self.cite("sse.by-procedure");
                step["headers"] = json!({"accept": "*/*"});
            }
            _ => {
                let step =
                    json!({"get": "sub.missing", "headers": {"accept": "text/event-stream"}, "status": 404});
                return self.push("sse.unknown-path", step);
            }
        }
        let values = (first..=input["to"].as_u64().unwrap_or(0))
            .map(|n| json!({"event": "message", "data": {"n": n}}));
        step["events"] =
            texts([json!({"event": "connected", "data": "<object>"})].into_iter().chain(values).chain(last))
                .into();
        (step["get"], step["input"]) = (target.into(), input.to_string().into());
        self.push("sse.connected", step);
    }

    pub(super) fn streamed_results(&mut self) {
        self.need(Need::Jsonl);
        self.uses(Feature::Iterables);
        let streams = self.list(1, 3, |this| (this.count(), this.dice.one_in(3).then(|| this.error_key())));
        let (mut calls, mut events) = (Vec::new(), Vec::new());
        for (call, (to, key)) in streams.into_iter().enumerate() {
            let mut input = json!({"to": to});
            events.push(json!({"call": call, "result": {"data": {"$async": "iterable"}}}));
            events.push(json!({"repeat": format!(r#"{{"call":{call},"yield":{{{{n}}}} }}"#), "to": to}));
            events.push(key.map_or(
                json!({"call": call, "done": true}),
                |key| json!({"call": call, "throw": error(key)}),
            ));
            if let Some(key) = key {
                self.cite("jsonl.iterable-error");
                input["failWith"] = key.into();
            }
            calls.push(super::calls::Call { path: "stream.count", ..self.echo_of(false, input) });
        }
        let mut step = request(&calls, true);
        if self.may_ask("jsonl.needs-stream", 8) {
            let refused = vec![json!({"error": error("UNSUPPORTED_MEDIA_TYPE")}); calls.len()];
            (step["status"], step["body"]) = (415.into(), Value::from(refused).to_string().into());
            return self.push("jsonl.needs-stream", step);
        }
        if self.may_ask("jsonl.accept-header", 4) {
            let is_list = self.may_ask("jsonl.accept-list", 2);
            step["headers"] =
                json!({"accept": if is_list { "text/html, application/jsonl" } else { "application/jsonl" }});
        }
        events.push("<end>".into());
        (step["body"], step["stream"], step["events"]) = (Value::Null, "jsonl".into(), texts(events).into());
        self.push("jsonl.iterable", step);
    }

    /// A reply that stays open while something else happens, and that the client may leave.
    pub(super) fn held_request(&mut self) {
        let (key, on) = (self.fresh_key(), self.fresh_name("held"));
        let kind = self.dice.pick(&["batch", "jsonl", "deferred", "sse"]);
        if kind == "sse" {
            self.need(Need::Sse);
            self.uses(Feature::Subscriptions);
            let step = json!({"on": on, "via": "sse", "subscribe": "sub.hold", "input": key.to_string(), "yields": ["\"ready\""], "open": true});
            self.push("sse.unbuffered", step);
            self.expect_active(&key, 1);
            self.push("subscription.cleanup", json!({"on": on, "close": "drop"}));
            return self.expect_active(&key, 0);
        }
        let path = if kind == "deferred" { "stream.deferred" } else { "gate.wait" };
        let slow =
            super::calls::Call { path, outcome: Ok("open".into()), ..self.echo_of(false, key.clone()) };
        let mut step = request(&[slow, self.echo_of(false, 1.into())], true);
        let (mut early, mut late) =
            (vec![json!({"call": 1, "result": {"data": 1}})], json!({"call": 0, "result": {"data": "open"}}));
        if kind == "deferred" {
            self.uses(Feature::Iterables);
            self.cite("jsonl.deferred");
            early
                .push(json!({"call": 0, "result": {"data": {"now": "now", "later": {"$async": "promise"}}}}));
            late = json!({"call": 0, "path": "later", "resolved": "open"});
        }
        step["on"] = on.as_str().into();
        let leaves = self.dice.one_in(4);
        if kind == "batch" {
            self.need(Need::Batch);
            match leaves {
                true => (step["status"], step["body"]) = (Value::Null, Value::Null),
                false => step["later"] = true.into(),
            }
            self.push("batch.array-in-order", step);
            self.push("http.independent-requests", json!({"query": "echo", "input": "1", "data": "1"}));
        } else {
            self.need(Need::Jsonl);
            (step["body"], step["stream"], step["events"]) =
                (Value::Null, "jsonl".into(), texts(early).into());
            self.push(if self.is_release_10() { "jsonl.v10-no-waiting" } else { "jsonl.no-waiting" }, step);
        }
        if leaves {
            self.push("process.stays-up", json!({"on": on, "close": "drop"}));
        }
        self.open_gate(&key);
        if !leaves && kind != "batch" {
            self.push("batch.array-in-order", json!({"on": on, "events": texts([late, "<end>".into()])}));
        }
    }
}
