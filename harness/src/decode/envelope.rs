//! Reply envelopes in an HTTP body or a socket message, with the transformer undone.

use std::borrow::Cow;

use serde_json::Value;

use super::{DecodeError, Decoded, Event, Part, Transformer, devalue, json};

/// One envelope, or the array that answers a batch.
pub fn body(bytes: &[u8], transformer: Transformer) -> Decoded<Value> {
    let mut body = json::parse(json::without_byte_order_mark(bytes))?;
    match &mut body {
        Value::Array(envelopes) => {
            envelopes.iter_mut().try_for_each(|envelope| untransform(envelope, transformer))?;
        }
        envelope => untransform(envelope, transformer)?,
    }
    Ok(body)
}

pub fn socket_message(text: &str, transformer: Transformer) -> Decoded<Event> {
    match text {
        "PING" => Ok(Event::Ping),
        "PONG" => Ok(Event::Pong),
        _ => {
            let mut message = json::parse(text.as_bytes())?;
            untransform(&mut message, transformer)?;
            Ok(Event::Message(message))
        }
    }
}

pub(super) fn untransform(envelope: &mut Value, transformer: Transformer) -> Decoded<()> {
    if transformer == Transformer::None {
        return Ok(());
    }
    if let Some(error) = envelope.get_mut("error") {
        *error = transformer.decode(error.take()).map_err(|cause| cause.within(Part::Error))?;
    } else if let Some(Value::Object(result)) = envelope.get_mut("result")
        && result.get("type").is_none_or(|kind| kind == "data" || kind.is_null())
    {
        let data = result.get_mut("data").ok_or_else(|| DecodeError::MissingWrapper.within(Part::Data))?;
        *data = transformer.decode(data.take()).map_err(|cause| cause.within(Part::Data))?;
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
    let flattened = (error.is_string() || error.is_array()).then(|| devalue::decode(error.clone()).ok());
    flattened.flatten().map_or_else(|| Cow::Borrowed(error.get("json").unwrap_or(error)), Cow::Owned)
}
