//! Reply envelopes, and the two JSON readers beneath them.

use serde_json::{Value, json};
use trpc_conformance_server::fuzzing;

use super::input::{Choices, GENERATED, Input};
use super::values::{self, assert_same};
use super::{replies, server};
use crate::decode::{Event, Transformer, envelope, json};
use crate::suite::codes::ERROR_CODES;

/// The payload is a reply's body or a socket's message.
pub fn envelope(bytes: &[u8]) {
    let input = Input::new(bytes);
    if input.has(GENERATED) {
        let mut choices = input.choices();
        envelopes_are_read_back(&mut choices, input.transformer());
        return a_requested_error_is_read_back(&mut choices, input.transformer());
    }
    let body = envelope::body(input.payload, input.transformer());
    let Ok(text) = str::from_utf8(input.payload) else { return assert!(body.is_err(), "not UTF-8") };
    let message = envelope::socket_message(text, input.transformer());
    let Some(raw) = read_as_the_server_does(text) else { return };
    if !raw.is_array() {
        assert_eq!(message, body.clone().map(Event::Message), "a socket and a body differ");
    }
    if input.transformer() == Transformer::None {
        assert_eq!(body.as_ref(), Ok(&raw));
    }
    assert!(envelope::error_key(&raw).is_none() || envelope::is_recognisable(&raw));
}

/// The harness's reader and the server's accept the same texts, and find the same meaning in them.
fn read_as_the_server_does(text: &str) -> Option<Value> {
    match (json::parse(text.as_bytes()), fuzzing::canonical_json(text)) {
        (Ok(value), Ok(rewritten)) => {
            assert_eq!(fuzzing::canonical_json(&rewritten).as_ref(), Ok(&rewritten), "not a fixed point");
            let reread = without_infinities(&json::parse(rewritten.as_bytes()).expect("JSON"));
            let finite = without_infinities(&value);
            assert_same(&reread, &finite);
            assert_eq!(json::canonical(&reread).to_string(), json::canonical(&finite).to_string());
            Some(value)
        }
        (Ok(_), Err(cause)) => panic!("only the server refused it: {cause}"),
        (refusal @ Err(_), Ok(_)) => replies::accepted(refusal, text.as_bytes()),
        (Err(_), Err(_)) => None,
    }
}

/// The harness reads a number past the range of a float as infinite, and the server writes it as `null`.
fn without_infinities(value: &Value) -> Value {
    match value {
        _ if matches!(value["$number"].as_str(), Some("Infinity" | "-Infinity")) => Value::Null,
        Value::Array(items) => items.iter().map(without_infinities).collect(),
        Value::Object(members) => members.iter().map(|(key, it)| (key, without_infinities(it))).collect(),
        scalar => scalar.clone(),
    }
}

/// An envelope, and its form on the wire.
pub fn generate(choices: &mut Choices, transformer: Transformer) -> (Value, Value) {
    let value = values::value(choices, transformer);
    let wire = values::wire(&value, transformer);
    match choices.below(3) {
        0 => (json!({"result": {"data": value}}), json!({"result": {"data": wire}})),
        1 => (
            json!({"result": {"type": "data", "data": value}}),
            json!({"result": {"type": "data", "data": wire}}),
        ),
        _ => (json!({"error": value}), json!({"error": wire})),
    }
}

fn envelopes_are_read_back(choices: &mut Choices, transformer: Transformer) {
    let (envelopes, wires): (Vec<_>, Vec<_>) =
        choices.several(3, |choices| generate(choices, transformer)).into_iter().unzip();
    for (envelope, wire) in envelopes.iter().zip(&wires) {
        assert_eq!(
            envelope::socket_message(&wire.to_string(), transformer),
            Ok(Event::Message(envelope.clone()))
        );
    }
    let body = format!("{}{:#}", choices.pick(&["", "\u{feff}", "\r\n"]), Value::from(wires));
    assert_eq!(envelope::body(body.as_bytes(), transformer), Ok(envelopes.into()));
}

fn a_requested_error_is_read_back(choices: &mut Choices, transformer: Transformer) {
    let (code, message) = (&ERROR_CODES[choices.below(ERROR_CODES.len())], choices.text());
    let input = values::wire(&json!({"code": code.key, "message": message}), transformer);
    let reply = server::post(transformer, "mutate.fail", &[server::JSON], input.to_string().as_bytes());
    assert_eq!(envelope::error_key(&json::parse(&reply.body).expect("JSON")).as_deref(), Some(code.key));
    assert_eq!(replies::body(&reply, transformer).expect("an envelope")["error"]["message"], message);
}
