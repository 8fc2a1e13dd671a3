//! Conversations on sockets: calls, subscriptions, stops, ids used again, and leaving.

use serde_json::{Value, json};

use super::calls::{Context, error};
use super::streams::{End, Subscription, Yield};
use super::{Generator, texts};
use crate::suite::conditions::{Feature, Need};

const ODD_IDS: &[&str] = &[
    "0",
    "\"\"",
    "\"1\"",
    "\"2\"",
    "\"a\"",
    "1.5",
    "-1",
    "4294967297",
    "\"é\\\"\\\\\"",
    "\"123e4567-e89b-12d3-a456-426614174000-and-more\"",
];

#[derive(Clone, Default)]
pub struct Socket {
    pub name: String,
    context: Context,
    holds: Vec<Hold>,
    /// With the rule that lets each be used again, if any does.
    used_ids: Vec<(Value, Option<&'static str>)>,
}

#[derive(Clone)]
struct Hold {
    /// The `id` and `jsonrpc` of its request.
    head: Value,
    key: Value,
}

/// A message with the head of a request.
fn with(head: &Value, key: &str, value: Value) -> Value {
    let mut message = head.clone();
    message[key] = value;
    message
}

fn result(head: &Value, result: Value) -> Value {
    with(head, "result", result)
}

fn marker(head: &Value, kind: &str) -> Value {
    result(head, json!({"type": kind}))
}

/// `input` is JSON, and keeps its spelling.
fn request(head: &Value, method: &str, mut params: Value, input: Option<String>) -> String {
    const SLOT: &str = "\u{1}input";
    input.iter().for_each(|_| params["input"] = SLOT.into());
    let mut message = with(&with(head, "method", method.into()), "params", params);
    if message["jsonrpc"] == "<absent>" {
        message.as_object_mut().map(|members| members.shift_remove("jsonrpc"));
    }
    message.to_string().replace(&Value::from(SLOT).to_string(), &input.unwrap_or_default())
}

impl Generator<'_> {
    /// The place of a socket in the model. The first step that names it opens it.
    pub(super) fn any_socket(&mut self) -> usize {
        self.need(Need::Ws);
        let place = usize::from(self.dice.one_in(4));
        if self.model.sockets[place].is_none() {
            self.model.sockets[place] = Some(Socket { name: self.fresh_name("socket"), ..Socket::default() });
        }
        place
    }

    pub(super) fn socket(&mut self, place: usize) -> &mut Socket {
        self.model.sockets[place].get_or_insert_default()
    }

    pub(super) fn push_on(&mut self, place: usize, rule: &str, mut step: Value) {
        step["on"] = self.socket(place).name.as_str().into();
        self.push(rule, step);
    }

    pub(super) fn open_socket(&mut self) {
        let place = self.any_socket();
        if !self.socket(place).used_ids.is_empty() {
            self.leave(place);
        }
        let mut context = self.context("connection.params", false);
        let mut step = json!({"connect": "", "headers": context.headers(), "status": 101});
        if !self.grammar.conditions.sends_connection_params && self.may_ask("connection.params", 2) {
            if context.params.is_null() && self.dice.one_in(2) {
                context.params = json!({"token": "a"});
            }
            (step["connect"], step["connection_params"]) =
                ("connectionParams=1".into(), context.params.to_string().into());
        } else {
            context.params = Value::Null;
        }
        self.model.sockets[place] =
            Some(Socket { name: self.fresh_name("socket"), context, ..Socket::default() });
        self.push_on(place, "ws.handshake", step);
        if self.has(Feature::WsCalls) { self.calls_on(place) } else { self.echo_on(place, "ws.handshake") }
    }

    /// The `id` and `jsonrpc` of a request, which are also what its replies must have.
    fn head(&mut self, place: usize) -> Value {
        self.part(|this| {
            let used = this.socket(place).used_ids.clone();
            let mut id = match this.dice.weighted(&[(6, "next"), (3, "odd"), (1, "again")]) {
                "odd" => this.dice.pick(ODD_IDS).parse().unwrap_or_default(),
                "again" if !used.is_empty() => used[this.dice.below(used.len())].0.clone(),
                _ => Value::Null,
            };
            match used.iter().rfind(|(other, _)| *other == id) {
                Some((_, Some(rule))) => this.cite(rule),
                None if !id.is_null() => this.cite("ws.id"),
                _ => id = (used.len() + 1).into(),
            }
            let is_twin =
                |hold: &Hold| hold.head["id"].to_string().replace('"', "") == id.to_string().replace('"', "");
            if this.socket(place).holds.iter().any(is_twin) {
                this.cite("subscription.id-types");
            }
            this.socket(place).used_ids.push((id.clone(), None));
            match () {
                () if this.may_ask("ws.jsonrpc-echoed", 4) => json!({"id": id, "jsonrpc": "2.0"}),
                () if this.may_ask("ws.jsonrpc-unasked", 6) => json!({"id": id, "jsonrpc": "<absent>"}),
                () => json!({"id": id}),
            }
        })
    }

    fn free_id(&mut self, place: usize, head: &Value, rule: &'static str) {
        let used = self.socket(place).used_ids.iter_mut().rfind(|(id, _)| *id == head["id"]);
        used.into_iter().for_each(|(_, free_again)| *free_again = Some(rule));
    }

    pub(super) fn socket_calls(&mut self) {
        let place = self.any_socket();
        self.calls_on(place);
    }

    fn calls_on(&mut self, place: usize) {
        self.uses(Feature::WsCalls);
        let (context, is_mutation) = (self.socket(place).context.clone(), self.dice.one_in(3));
        let calls = self.list(1, 4, |this| {
            let (head, call) = (this.head(place), this.call(is_mutation, &context, false));
            let mut params = json!({"path": call.path});
            if this.may_ask("ws.unknown-keys", 12) {
                params["extra"] = 1.into();
            }
            let method = if is_mutation { "mutation" } else { "query" };
            let reply = match &call.outcome {
                Ok(data) => result(&head, json!({"type": "data", "data": data})),
                Err((_, error)) => with(&head, "error", error.clone()),
            };
            (request(&head, method, params, call.input), reply)
        });
        let (mut sent, replies): (Vec<_>, Vec<_>) = calls.into_iter().unzip();
        replies.iter().for_each(|reply| self.free_id(place, reply, "ws.id-reuse"));
        if self.may_ask("ws.array", 4) {
            sent = vec![format!("[{}]", sent.join(","))];
        }
        let is_slow = self.may_ask("ws.concurrent", 6);
        let slow = is_slow.then(|| (self.head(place), self.fresh_key()));
        if let Some((head, key)) = &slow {
            self.is_void |= replies.iter().any(|reply| reply["id"] == head["id"]);
            sent.insert(0, request(head, "query", json!({"path": "gate.wait"}), Some(key.to_string())));
        }
        self.push_on(place, "ws.result", json!({"send": sent, "events": texts(replies)}));
        if let Some((head, key)) = slow {
            self.open_gate(&key);
            self.push_on(
                place,
                "ws.concurrent",
                json!({"events": texts([result(&head, json!({"type": "data", "data": "open"}))])}),
            );
        }
    }

    pub(super) fn socket_subscription(&mut self) {
        let place = self.any_socket();
        let head = self.head(place);
        let Subscription { path, input, last_event_id, yields, end } = self.subscription("tracking.ws-event");
        let mut params = json!({"path": path});
        last_event_id.into_iter().for_each(|id| params["lastEventId"] = id.into());
        let input = input.map(|input| self.spelt(&input));
        let (started, stopped) = (marker(&head, "started"), marker(&head, "stopped"));
        let (mut events, mut ignored) = (vec![started.clone()], Vec::new());
        events.extend(yields.into_iter().map(|item| match item {
            Yield::One { data, tracked: None } => {
                result(&head, json!({"type": "data", "data": data, "id": "<absent>"}))
            }
            Yield::One { data, tracked } => {
                result(&head, json!({"type": "data", "id": tracked, "data": {"id": tracked, "data": data}}))
            }
            Yield::Count(to) => {
                let pattern = result(&head, json!({"type": "data", "data": "{{n}}"})).to_string();
                json!({"repeat": pattern.replace("\"{{n}}\"", "{{n}} "), "to": to})
            }
        }));
        match end {
            End::Return => {
                events.push(stopped);
                self.free_id(place, &head, "subscription.id-free-after-end");
            }
            End::Error(key) => {
                events.push(with(&head, "error", error(key)));
                if self.may_ask("subscription.error-then-stopped", 2) { &mut events } else { &mut ignored }
                    .push(stopped);
            }
            End::Refused(key) => {
                events = vec![with(&head, "error", error(key))];
                match self.may_ask("subscription.refused-alone", 2) {
                    true => self.free_id(place, &head, "subscription.id-free-after-stop"),
                    false => ignored = vec![started, stopped],
                }
            }
        }
        let (send, ignore) =
            (request(&head, "subscription", params, input), (!ignored.is_empty()).then(|| texts(ignored)));
        self.push_on(
            place,
            "subscription.lifecycle",
            json!({"send": send, "ignore": ignore, "events": texts(events)}),
        );
    }

    /// Starts subscriptions that stay open, and does to them what clients do.
    pub(super) fn socket_holds(&mut self) {
        self.uses(Feature::Subscriptions);
        let place = self.any_socket();
        self.list(1, 6, |this| {
            let count = this.socket(place).holds.len();
            let chosen = this.dice.below(count.max(1));
            match this.dice.weighted(&[
                (3, "hold"),
                (4, "stop"),
                (1, "duplicate"),
                (1, "stop-unknown"),
                (1, "leave"),
            ]) {
                "stop" if count > 0 => this.stop(place, chosen),
                "duplicate" if count > 0 => {
                    let Hold { head, key } = this.socket(place).holds[chosen].clone();
                    let send =
                        request(&head, "subscription", json!({"path": "sub.hold"}), Some(key.to_string()));
                    let events = texts([with(&head, "error", error("BAD_REQUEST"))]);
                    this.push_on(place, "subscription.duplicate-id", json!({"send": send, "events": events}));
                    this.cite("subscription.duplicate-spares-first");
                    this.expect_active(&key, 1);
                }
                "stop-unknown" => {
                    let send = json!({"id": "nobody", "method": "subscription.stop"}).to_string();
                    this.push_on(place, "subscription.stop-unknown", json!({"send": send}));
                    this.echo_on(place, "subscription.stop-unknown");
                }
                "leave" if count > 0 => {
                    this.leave(place);
                    this.model.sockets[place] =
                        Some(Socket { name: this.fresh_name("socket"), ..Socket::default() });
                }
                _ => this.hold(place),
            }
        });
    }

    fn hold(&mut self, place: usize) {
        let (head, key) = (self.head(place), self.fresh_key());
        let send = request(&head, "subscription", json!({"path": "sub.hold"}), Some(key.to_string()));
        let events =
            texts([marker(&head, "started"), result(&head, json!({"type": "data", "data": "ready"}))]);
        self.push_on(place, "subscription.independent", json!({"send": send, "events": events}));
        self.socket(place).holds.push(Hold { head, key });
    }

    fn stop(&mut self, place: usize, chosen: usize) {
        let Hold { head, key } = self.socket(place).holds.remove(chosen);
        let mut send = json!({"id": head["id"], "method": "subscription.stop"});
        if head["jsonrpc"] == "2.0" {
            send["jsonrpc"] = "2.0".into();
        }
        if self.may_ask("ws.array", 6) {
            send = json!([send]);
        }
        self.push_on(
            place,
            "subscription.stop",
            json!({"send": send.to_string(), "events": texts([marker(&head, "stopped")])}),
        );
        self.free_id(place, &head, "subscription.id-free-after-stop");
        self.expect_active(&key, 0);
        if let Some(Hold { key, .. }) = self.socket(place).holds.first().cloned() {
            self.cite("subscription.stop-only-one");
            self.expect_active(&key, 1);
            self.cited = None;
        }
    }

    fn leave(&mut self, place: usize) {
        let close = self.dice.pick(&["drop", "clean"]);
        self.push_on(place, "subscription.cleanup", json!({"close": close}));
        for hold in self.model.sockets[place].take().unwrap_or_default().holds {
            self.expect_active(&hold.key, 0);
        }
    }

    pub(super) fn echo_on(&mut self, place: usize, rule: &str) {
        if self.has(Feature::WsCalls) {
            return self.push_on(
                place,
                rule,
                json!({"via": "ws", "query": "echo", "input": "1", "data": "1"}),
            );
        }
        self.uses(Feature::Subscriptions);
        self.push_on(
            place,
            rule,
            json!({"via": "ws", "subscribe": "sub.echo", "input": "1", "yields": ["1"]}),
        );
    }

    /// One more call on each socket shows that nothing else came.
    pub(super) fn audit_sockets(&mut self) {
        for place in 0..self.model.sockets.len() {
            if self.model.sockets[place].is_some() {
                self.echo_on(place, "ws.once");
            }
        }
    }
}
