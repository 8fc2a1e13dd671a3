//! Values through both superjson codecs, on every transport.

use serde_json::Value;
use trpc_conformance_server::fuzzing;

use super::input::{GENERATED, Input, VARIANT};
use super::values::{self, assert_same};
use super::{replies, server};
use crate::decode::{Transformer, json, superjson};

/// The payload is a value as it goes on the wire. The variant has no transformer.
pub fn superjson(bytes: &[u8]) {
    let input = Input::new(bytes);
    let transformer = if input.has(VARIANT) { Transformer::None } else { Transformer::Superjson };
    if input.has(GENERATED) {
        let value = values::value(&mut input.choices(), transformer);
        let wire = transformer.encode(&value.to_string()).expect("JSON");
        assert_eq!(
            json::parse(wire.as_bytes()).and_then(|wire| transformer.decode(wire)).as_ref(),
            Ok(&value)
        );
        return assert_same(&echo(&wire, transformer).flatten().expect("an echo of a valid value"), &value);
    }
    let Ok(wire) = fuzzing::canonical_json(&String::from_utf8_lossy(input.payload)) else { return };
    let decoded = json::parse(wire.as_bytes()).and_then(|wire| transformer.decode(wire));
    if let (Some(Some(echoed)), Ok(decoded)) = (echo(&wire, transformer), decoded) {
        assert_same(&echoed, &decoded);
    }
}

/// What every transport echoes, with `Some(None)` if every one refuses it.
pub(super) fn echo(wire: &str, transformer: Transformer) -> Option<Option<Value>> {
    let output = |envelope: &Value| {
        Some(envelope.get("result")?.get("data").cloned().unwrap_or_else(superjson::undefined))
    };
    let post =
        |target: &str, headers: &[_], body: &str| server::post(transformer, target, headers, body.as_bytes());
    let first = output(&replies::body(&post("mutate.echo", &[server::JSON], wire), transformer)?);

    let streamed =
        post("mutate.echo?batch=1", &[server::JSON, server::ACCEPT_JSONL], &format!(r#"{{"0":{wire}}}"#));
    let streamed = output(&replies::streamed_batch(&streamed, transformer, 1)?.remove(0)?);

    let mut socket = server::socket(transformer, "");
    socket.feed(&format!(r#"{{"id":1,"method":"query","params":{{"path":"echo","input":{wire}}}}}"#));
    let on_socket = output(&replies::messages(&socket.drain(1), transformer)?[0]);

    let events = server::get(transformer, &format!("sub.echo?input={}", server::escape(wire)));
    let mut as_event = replies::events(&events, transformer)?[0].get("data").cloned();
    if as_event == Some(Value::Null) && first.as_ref().is_some_and(superjson::is_undefined) {
        // `sub.echo` yields `null` for no input.
        as_event = Some(superjson::undefined());
    }
    assert_eq!([&streamed, &on_socket, &as_event], [&first; 3], "JSONL, a socket and SSE against HTTP");
    Some(first)
}
