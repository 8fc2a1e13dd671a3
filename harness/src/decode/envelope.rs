//! Reply envelopes in an HTTP body or a socket message, with the transformer undone.

use std::borrow::Cow;

use serde_json::Value;

use super::{DecodeError, Decoded, Event, Part, Repeats, Transformer, devalue, json};

/// One envelope, or the array that answers a batch.
pub fn body(bytes: &[u8], transformer: Transformer) -> Decoded<Value> {
    let mut body = json::parse(json::without_byte_order_mark(bytes))?;
    let repeats = &mut Repeats::default();
    match &mut body {
        Value::Array(envelopes) => {
            envelopes.iter_mut().try_for_each(|envelope| untransform(envelope, transformer, repeats))?;
        }
        envelope => untransform(envelope, transformer, repeats)?,
    }
    Ok(body)
}

#[cfg(any(test, feature = "fuzzing"))]
pub fn socket_message(text: &str, transformer: Transformer) -> Decoded<Event> {
    socket_message_within(text, transformer, &mut Repeats::default())
}

/// For one of the messages of a socket, which share their `repeats`.
pub fn socket_message_within(text: &str, transformer: Transformer, repeats: &mut Repeats) -> Decoded<Event> {
    match text {
        "PING" => Ok(Event::Ping),
        "PONG" => Ok(Event::Pong),
        _ => {
            let mut message = json::parse(text.as_bytes())?;
            untransform(&mut message, transformer, repeats)?;
            Ok(Event::Message(message))
        }
    }
}

pub(super) fn untransform(
    envelope: &mut Value,
    transformer: Transformer,
    repeats: &mut Repeats,
) -> Decoded<()> {
    if transformer == Transformer::None {
        return Ok(());
    }
    if let Some(error) = envelope.get_mut("error") {
        *error =
            transformer.decode_within(error.take(), repeats).map_err(|cause| cause.within(Part::Error))?;
    } else if let Some(Value::Object(result)) = envelope.get_mut("result")
        && result.get("type").is_none_or(|kind| kind == "data" || kind.is_null())
    {
        let data = result.get_mut("data").ok_or_else(|| DecodeError::MissingWrapper.within(Part::Data))?;
        *data = transformer.decode_within(data.take(), repeats).map_err(|cause| cause.within(Part::Data))?;
    }
    Ok(())
}

/// Whether this looks like a tRPC reply at all, under any transformer and however wrong in detail.
pub fn is_recognisable(body: &Value) -> bool {
    let body = body.get(0).unwrap_or(body);
    let error = error_shape(body);
    body["result"].is_object() || error["code"].is_number() || error["data"]["code"].is_string()
}

/// The error key of an envelope under any transformer.
pub fn error_key(envelope: &Value) -> Option<String> {
    error_shape(envelope)["data"]["code"].as_str().map(String::from)
}

/// The error of an envelope under any transformer, or `null`.
pub fn error_shape(envelope: &Value) -> Cow<'_, Value> {
    let error = &envelope["error"];
    let flattened = match error {
        Value::String(_) => devalue::decode(error.clone()).ok(),
        // devalue's list without its string, which is recognised but not judged.
        Value::Array(_) => devalue::unflatten(error, &mut Repeats::default()).ok(),
        _ => None,
    };
    flattened.map_or_else(|| Cow::Borrowed(error.get("json").unwrap_or(error)), Cow::Owned)
}
