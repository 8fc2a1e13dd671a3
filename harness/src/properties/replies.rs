//! Reads the reference server's replies with the harness's decoders, and asserts that they are well formed.
//!
//! A reader gives `None` for a reply that repeats a value which the harness is known not to hold.

use serde_json::Value;
use trpc_conformance_server::fuzzing::HttpReply;

use super::streams::{self, Decoded};
use crate::decode::jsonl::JsonlDecoder;
use crate::decode::sse::SseDecoder;
use crate::decode::{DecodeError, Event, Transformer, envelope};
use crate::suite::codes;

/// The procedures that fail with a 5xx code when asked to.
const FAILING: [&str; 7] =
    ["fail", "mutate.fail", "crash", "badOutput", "sub.badOutput", "sub.count", "stream.count"];

/// The harness reads 127 levels of nesting. It also reads every lone surrogate as U+FFFD, which can merge
/// two keys that a superjson path tells apart.
pub fn accepted<T>(decoded: crate::decode::Decoded<T>, bytes: &[u8]) -> Option<T> {
    let excuse = |cause: DecodeError| {
        let is_past_a_limit =
            matches!(cause.innermost(), DecodeError::TooManyRepeats | DecodeError::ValueTooDeep);
        let text = String::from_utf8_lossy(bytes);
        let keys_merged =
            matches!(cause.innermost(), DecodeError::UnknownMetaPath(_)) && text.contains("\\ud");
        assert!(
            cause.to_string().contains("recursion limit") || keys_merged || is_past_a_limit,
            "the harness refused {text:?}: {cause}"
        );
    };
    decoded.map_err(excuse).ok()
}

/// The status that this error calls for.
pub fn check_error(error: &Value) -> u16 {
    let code = codes::find(error["data"]["code"].as_str().unwrap_or_default());
    let code = code.unwrap_or_else(|cause| panic!("{cause}: {error}"));
    assert!(error["message"].is_string(), "no message: {error}");
    assert!(
        error["code"] == code.number && error["data"]["httpStatus"] == code.status,
        "codes differ: {error}"
    );
    let was_asked_for = FAILING.iter().any(|path| error["data"]["path"] == *path);
    assert!(code.status < 500 || was_asked_for, "bad input gave a server error: {error}");
    code.status
}

/// The status that this envelope calls for.
pub fn check_envelope(envelope: &Value) -> u16 {
    match (envelope.get("result"), envelope.get("error")) {
        (Some(Value::Object(_)), None) => 200,
        (None, Some(error)) => check_error(error),
        _ => panic!("neither a result nor an error: {envelope}"),
    }
}

/// One envelope or an array of them, which the status agrees with.
pub fn body(reply: &HttpReply, transformer: Transformer) -> Option<Value> {
    assert!(reply.complete && reply.content_type == "application/json", "{reply:?}");
    let body = accepted(envelope::body(&reply.body, transformer), &reply.body)?;
    let envelopes = body.as_array().map_or(std::slice::from_ref(&body), Vec::as_slice);
    let statuses = envelopes.iter().map(check_envelope);
    let status = statuses.reduce(|so_far, next| if so_far == next { next } else { 207 });
    assert_eq!(Some(reply.status), status, "the status of {body}");
    Some(body)
}

fn stream(decoded: Decoded, reply: &HttpReply) -> Option<Vec<Value>> {
    assert_eq!(reply.status, 200);
    let messages = decoded.messages().into_iter().cloned().collect();
    accepted(if reply.complete { decoded.finished } else { decoded.fed }, &reply.body).map(|()| messages)
}

/// The events after `connected`, of which only the last ends the stream.
pub fn events(reply: &HttpReply, transformer: Transformer) -> Option<Vec<Value>> {
    let mut events = stream(streams::decode(SseDecoder::new(transformer, ""), [&reply.body[..]]), reply)?;
    assert_eq!(events.remove(0)["event"], "connected");
    for (index, event) in events.iter().enumerate() {
        let ends = event["event"] == "return" || event.get("error").map(check_error).is_some();
        assert_eq!(ends, reply.complete && index + 1 == events.len(), "out of place: {event}");
    }
    Some(events)
}

/// The envelope of each call of a streamed batch. One that is still open may lack some.
pub fn streamed_batch(
    reply: &HttpReply,
    transformer: Transformer,
    calls: usize,
) -> Option<Vec<Option<Value>>> {
    let mut envelopes = vec![None; calls];
    for mut event in stream(streams::decode(JsonlDecoder::new(transformer), [&reply.body[..]]), reply)? {
        let call = event.as_object_mut().and_then(|members| members.shift_remove("call")?.as_u64());
        let envelope = &mut envelopes[call.expect("an index") as usize];
        if event.get("result").or(event.get("error")).is_some() {
            check_envelope(&event);
            assert_eq!(envelope.replace(event), None, "a call was answered twice");
        } else {
            assert!(envelope.is_some(), "before its call's result: {event}");
            event.get("throw").map(check_error);
        }
    }
    assert!(!reply.complete || envelopes.iter().all(Option::is_some), "a call was not answered");
    Some(envelopes)
}

pub fn message(text: &str, transformer: Transformer) -> Option<Event> {
    let event = accepted(envelope::socket_message(text, transformer), text.as_bytes())?;
    if let Event::Message(message) = &event {
        assert!(message.get("id").is_some(), "no id: {text}");
        if message["method"] != "reconnect" {
            check_envelope(message);
        }
    }
    Some(event)
}

/// Replies to anything but a `PING`.
pub fn messages(texts: &[String], transformer: Transformer) -> Option<Vec<Value>> {
    let read = |text: &String| match message(text, transformer)? {
        Event::Message(message) => Some(message),
        heartbeat => panic!("a {heartbeat:?} that nothing asked for"),
    };
    texts.iter().map(read).collect()
}
