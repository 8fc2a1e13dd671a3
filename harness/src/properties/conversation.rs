//! A whole tRPC WebSocket conversation, held to a model of what its client may see.

mod lifetime;
mod model;
pub mod script;

use serde_json::{Value, json};

use self::model::Model;
use self::script::{Operation, Step};
use super::input::{Input, VARIANT};
use super::{replies, server, values};
use crate::decode::Transformer;

const MALFORMED: [&str; 5] = ["", "{", "null", r#"{"id":1}"#, r#"[{"id":1,"method":"subscription.stop"},7]"#];

/// The payload is a sequence of steps. The variant opens with connection params.
pub fn conversation(bytes: &[u8]) {
    let input = Input::new(bytes);
    let transformer = input.transformer();
    let mut socket = server::socket(transformer, if input.has(VARIANT) { "connectionParams=1" } else { "" });
    if input.has(VARIANT) {
        socket.feed(r#"{"method":"connectionParams","data":{"token":"fine"}}"#);
    }
    let mut model = Model::default();
    let mut steps = script::read(input.payload).into_iter().peekable();
    while let Some(step) = steps.next() {
        match step.operation {
            Operation::Read => receive(&mut model, socket.drain(step.size), transformer),
            Operation::Ping => {
                model.expect_pong();
                socket.feed("PING");
            }
            Operation::Malformed => {
                model.expect_parse_error();
                match MALFORMED.get(step.size) {
                    Some(text) => socket.feed(text),
                    None => socket.feed_binary(),
                }
            }
            _ => {
                let mut message = vec![step];
                message.extend(std::iter::from_fn(|| steps.next_if(Step::joins_an_array)));
                let requests = model.send(&message, transformer);
                socket.feed(&match &requests[..] {
                    [only] if !step.is_in_array => only.to_string(),
                    _ => Value::from(requests).to_string(),
                });
            }
        }
    }
    receive(&mut model, socket.drain(usize::MAX), transformer);
    let held = model.finish();

    let input = values::wire(&json!({"key": model::HOLD_KEY}), transformer);
    socket.feed(
        &json!({"id": 0, "method": "query", "params": {"path": "sub.active", "input": input}}).to_string(),
    );
    let last = replies::messages(&socket.drain(usize::MAX), transformer);
    assert_eq!(last, Some(vec![json!({"id": 0, "result": {"type": "data", "data": held}})]), "cleanup");
}

fn receive(model: &mut Model, texts: Vec<String>, transformer: Transformer) {
    for text in texts {
        model.receive(replies::message(&text, transformer).expect("a shallow reply"));
    }
}
