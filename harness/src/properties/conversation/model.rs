//! Writes the requests of a conversation, and keeps account of the replies that they are owed.

use std::collections::{BTreeMap, VecDeque};

use serde_json::{Value, json};

use super::lifetime::{Lifetime, Subscription};
use super::script::{Operation, Step};
use crate::decode::{Event, Transformer, json};
use crate::properties::values;

pub const HOLD_KEY: &str = "held";
/// Calls take ids of their own from here on.
const FIRST_CALL_ID: u64 = 100;

fn subscription_ids() -> [Value; 4] {
    [json!(1), json!("1"), json!(0), json!("")]
}

struct Call {
    has_jsonrpc: bool,
    /// The `result`, or the key of an error.
    answer: Value,
    gate: Option<usize>,
}

#[derive(Default)]
pub struct Model {
    messages: usize,
    calls_made: u64,
    calls: BTreeMap<u64, Call>,
    lifetimes: [Lifetime; 4],
    open_gates: [bool; 4],
    counters: [u64; 4],
    pongs: usize,
    parse_errors: usize,
    reconnects: usize,
}

impl Model {
    pub fn expect_pong(&mut self) {
        self.pongs += 1;
    }

    pub fn expect_parse_error(&mut self) {
        self.parse_errors += 1;
    }

    /// The requests of one message.
    pub fn send(&mut self, steps: &[Step], transformer: Transformer) -> Vec<Value> {
        self.messages += 1;
        let request = |&step: &Step| {
            let id = subscription_ids()[step.slot].clone();
            let (id, method, mut params) = match step.operation {
                Operation::Query(path) => (self.next_id(), "query", self.call(path, step)),
                Operation::Mutation(path) => (self.next_id(), "mutation", self.call(path, step)),
                Operation::Subscription(path) => (id, "subscription", self.subscribe(path, step)),
                _ => {
                    self.lifetimes[step.slot].stop(self.messages);
                    (id, "subscription.stop", json!({}))
                }
            };
            params["input"] = values::wire(&params["input"], transformer);
            let mut request = json!({"id": id, "method": method, "params": params});
            if step.has_jsonrpc {
                request["jsonrpc"] = "2.0".into();
            }
            request
        };
        steps.iter().map(request).collect()
    }

    fn next_id(&mut self) -> Value {
        self.calls_made += 1;
        (FIRST_CALL_ID + self.calls_made).into()
    }

    fn call(&mut self, path: &str, step: Step) -> Value {
        let input = json!({"key": step.slot.to_string(), "code": "CONFLICT"});
        let answer = match path {
            "echo" => data(input.clone()),
            "fail" => "CONFLICT".into(),
            "gate.wait" => data("open".into()),
            "gate.open" => {
                self.open_gates[step.slot] = true;
                data(Value::Null)
            }
            "counter.add" => {
                self.counters[step.slot] += 1;
                data(self.counters[step.slot].into())
            }
            "control.reconnect" => {
                self.reconnects += 1;
                data(Value::Null)
            }
            _ => "NOT_FOUND".into(),
        };
        let gate = (path == "gate.wait").then_some(step.slot);
        self.calls
            .insert(FIRST_CALL_ID + self.calls_made, Call { has_jsonrpc: step.has_jsonrpc, answer, gate });
        json!({"path": path, "input": input})
    }

    fn subscribe(&mut self, path: &str, step: Step) -> Value {
        let mut params = json!({"path": path, "input": {"to": step.size, "key": HOLD_KEY}});
        let events: VecDeque<Value> = match path {
            "sub.echo" => [data(params["input"].clone())].into(),
            "sub.count" => {
                if step.has_twist {
                    params["input"]["failWith"] = "CONFLICT".into();
                }
                (1..=step.size)
                    .map(|n| data(n.into()))
                    .chain(step.has_twist.then(|| "CONFLICT".into()))
                    .collect()
            }
            "sub.tracked" => {
                if step.has_twist {
                    params["lastEventId"] = "2".into();
                }
                (if step.has_twist { 3 } else { 1 }..=step.size)
                    .map(|n| tracked(n, json!({"n": n})))
                    .collect()
            }
            "sub.mixed" => [tracked(1, "a".into()), data("b".into()), tracked(2, "c".into())].into(),
            "sub.badOutput" => [data(1.into()), "INTERNAL_SERVER_ERROR".into()].into(),
            "sub.hold" => [data("ready".into())].into(),
            _ => VecDeque::new(),
        };
        self.lifetimes[step.slot].ask(Subscription {
            message: self.messages,
            has_jsonrpc: step.has_jsonrpc,
            exists: path.starts_with("sub."),
            events,
            stays_open: path == "sub.hold",
            is_stopped_at_birth: false,
        });
        params
    }

    pub fn receive(&mut self, event: Event) {
        let settle =
            |owed: &mut usize| *owed = owed.checked_sub(1).unwrap_or_else(|| panic!("not owed: {event:?}"));
        let reply = match &event {
            Event::Message(reply) => reply,
            Event::Pong => return settle(&mut self.pongs),
            Event::Ping => panic!("a ping with no keepalive"),
        };
        let (id, error) = (&reply["id"], &reply["error"]["data"]["code"]);
        if reply["method"] == "reconnect" {
            settle(&mut self.reconnects);
        } else if id.is_null() && error == "PARSE_ERROR" {
            settle(&mut self.parse_errors);
        } else if let Some(slot) = subscription_ids().iter().position(|known| json::same(known, id)) {
            self.lifetimes[slot].receive(reply);
        } else {
            let call = id.as_u64().and_then(|id| self.calls.remove(&id));
            let call = call.unwrap_or_else(|| panic!("no call waits for {reply}"));
            assert_eq!(reply.get("result").unwrap_or(error), &call.answer);
            assert_eq!(reply.get("jsonrpc").is_some(), call.has_jsonrpc, "{reply}");
            assert!(call.gate.is_none_or(|gate| self.open_gates[gate]), "through a closed gate: {reply}");
        }
    }

    /// Once everything has been read: how many subscriptions are still held open.
    pub fn finish(&self) -> usize {
        assert_eq!(
            [self.pongs, self.parse_errors, self.reconnects],
            [0; 3],
            "pongs, errors and reconnects owed"
        );
        for (id, call) in &self.calls {
            assert!(call.gate.is_some_and(|gate| !self.open_gates[gate]), "call {id} was not answered");
        }
        self.lifetimes.iter().filter(|lifetime| lifetime.finish()).count()
    }
}

fn data(data: Value) -> Value {
    json!({"type": "data", "data": data})
}

fn tracked(id: usize, data: Value) -> Value {
    let id = id.to_string();
    json!({"type": "data", "id": id, "data": {"id": id, "data": data}})
}
