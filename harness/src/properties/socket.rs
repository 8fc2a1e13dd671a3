//! One WebSocket message, as a request and as connection params.

use serde_json::{Value, json};
use trpc_conformance_server::fuzzing;

use super::input::{GENERATED, Input, VARIANT};
use super::values::assert_same;
use super::{replies, server};
use crate::decode::{Transformer, json};

const MOST_REPLIES: usize = 64;
const LOW_BATCH_LIMIT: usize = 2;
const WHOAMI: &str = r#"{"id":1,"method":"query","params":{"path":"whoami","input":{"json":null}}}"#;

/// The payload is the text of a message. The variant is the first message of a socket that expects params.
pub fn socket_message(bytes: &[u8]) {
    let input = Input::new(bytes);
    let text = String::from_utf8_lossy(input.payload);
    if matches!(&*text, "PING" | "PONG") {
        return;
    }
    match (input.has(VARIANT), input.has(GENERATED)) {
        (true, _) => check_params(&text, input.transformer()),
        (false, false) => check_requests(&text, input.transformer(), None),
        (false, true) => check_requests(&text, input.transformer(), Some(LOW_BATCH_LIMIT)),
    };
}

/// The message as the server reads JSON, or `null` if it is not JSON. `None` if the harness cannot hold it.
fn read(text: &str) -> Option<Value> {
    let Ok(canonical) = fuzzing::canonical_json(text) else { return Some(Value::Null) };
    replies::accepted(json::parse(canonical.as_bytes()), text.as_bytes())
}

/// The grammar of a request, written a second time.
fn is_request(message: &Value) -> bool {
    let params = &message["params"];
    let is_call = ["query", "mutation", "subscription"].iter().any(|method| message["method"] == *method)
        && params["path"].is_string()
        && params.get("lastEventId").is_none_or(Value::is_string);
    matches!(message.get("id"), Some(Value::Null | Value::Number(_) | Value::String(_)))
        && message.get("jsonrpc").is_none_or(|version| version == "2.0")
        && (is_call || message["method"] == "subscription.stop")
}

fn check_requests(text: &str, transformer: Transformer, max_batch: Option<usize>) -> Option<()> {
    let mut settings = server::settings(transformer);
    settings.max_batch = max_batch;
    let mut socket = fuzzing::Conversation::open(&settings, "/trpc", &[])?;
    socket.feed(text);
    let replies = replies::messages(&socket.drain(MOST_REPLIES), transformer)?;
    assert_eq!(socket.closed(), None, "a message closed the socket");

    let message = read(text)?;
    let members = message.as_array().map_or(std::slice::from_ref(&message), Vec::as_slice);
    let error_key = |reply: &Value| reply["error"]["data"]["code"].clone();
    if max_batch.is_some_and(|limit| members.len() > limit) {
        assert!(
            !replies.is_empty() && replies.iter().all(|reply| error_key(reply) == "BAD_REQUEST"),
            "{replies:?}"
        );
        return Some(());
    }
    let is_valid = members.iter().all(is_request);
    match fuzzing::socket_requests(text, settings.transformer) {
        Ok(requests) => {
            assert!(is_valid && requests.len() == members.len(), "read as {requests:?}");
            requests
                .iter()
                .zip(members)
                .try_for_each(|(request, member)| check_fields(request, member, transformer));
            check_answers(members, &replies);
        }
        Err(cause) => {
            assert!(!is_valid || cause.contains("superjson"), "a valid message was refused: {cause}");
            let is_refusal = |reply: &Value| reply["id"].is_null() && error_key(reply) == "PARSE_ERROR";
            assert!(matches!(&replies[..], [only] if is_refusal(only)), "{replies:?}");
        }
    }
    Some(())
}

fn check_fields(request: &fuzzing::SocketRequest, member: &Value, transformer: Transformer) -> Option<()> {
    let params = &member["params"];
    assert_same(&read(&request.id)?, &member["id"]);
    assert!(member["method"] == request.method && request.jsonrpc == member.get("jsonrpc").is_some());
    assert_same(&read(request.path.as_ref()?)?, &params["path"]);
    let input = match &request.input {
        Some(text) => Some(replies::accepted(transformer.decode(read(text)?), text.as_bytes())?),
        None => None,
    };
    let mut expected = params.get("input").cloned();
    if let Some(id) = params.get("lastEventId")
        && let object @ (Value::Null | Value::Object(_)) = expected.get_or_insert_default()
    {
        object["lastEventId"] = id.clone();
    }
    if transformer == Transformer::None {
        assert_same(&json!(input.as_slice()), &json!(expected.as_slice()));
    }
    Some(())
}

/// Each reply names a request, and a call with an id of its own gets one answer unless it waits at a gate.
fn check_answers(requests: &[Value], replies: &[Value]) {
    let with_id =
        |all: &[Value], of: &Value| all.iter().filter(|one| json::same(&one["id"], &of["id"])).count();
    for reply in replies.iter().filter(|reply| reply["method"] != "reconnect") {
        assert!(with_id(requests, reply) > 0, "nothing asked for {reply}");
    }
    for request in
        requests.iter().filter(|request| !request["id"].is_null() && with_id(requests, request) == 1)
    {
        let may_be_unanswered = replies.len() == MOST_REPLIES || request["params"]["path"] == "gate.wait";
        let allowed = match request["method"].as_str() {
            Some("subscription.stop") => 0..=0,
            Some("subscription") => usize::from(!may_be_unanswered)..=MOST_REPLIES,
            _ => usize::from(!may_be_unanswered)..=1,
        };
        assert!(allowed.contains(&with_id(replies, request)), "{request} got {replies:?}");
    }
}

/// What `whoami` must answer with these params, or the key of the error.
fn verdict_on(params: Option<&Value>) -> Result<&Value, &'static str> {
    match params {
        Some(params)
            if params["token"] == "deny"
                && params.as_object().is_some_and(|all| all.values().all(Value::is_string)) =>
        {
            Err("UNAUTHORIZED")
        }
        Some(params @ Value::Null) => Ok(params),
        Some(params @ Value::Object(members)) if members.values().all(Value::is_string) => Ok(params),
        _ => Err("PARSE_ERROR"),
    }
}

fn check_identity(reply: &Value, verdict: Result<&Value, &str>) {
    match verdict {
        Ok(params) => assert_eq!(reply["result"]["data"]["connectionParams"], *params, "{reply}"),
        Err(key) => assert_eq!(reply["error"]["data"]["code"], key, "{reply}"),
    }
}

/// Params are taken or refused alike in a first message and in a URL.
fn check_params(text: &str, transformer: Transformer) -> Option<()> {
    let mut socket = server::socket(transformer, "connectionParams=1");
    socket.feed(text);
    socket.feed(WHOAMI);
    let replies = replies::messages(&socket.drain(MOST_REPLIES), transformer)?;
    let message = read(text).filter(|_| !text.to_lowercase().contains("\\ud"))?;
    let verdict = verdict_on(message.get("data"));
    assert_eq!(socket.closed().is_some(), verdict.is_err(), "only refused params close the socket");
    assert_eq!(replies.len(), if verdict.is_ok() { 1 } else { 2 }, "{replies:?}");
    replies.iter().for_each(|reply| check_identity(reply, verdict));

    let in_url = message.get("data").map_or_else(|| format!("{text}]"), Value::to_string);
    let is_json = fuzzing::canonical_json(&in_url).is_ok();
    let params = read(&in_url)?;
    let reply = server::get(transformer, &format!("whoami?connectionParams={}", server::escape(&in_url)));
    check_identity(&replies::body(&reply, transformer)?, verdict_on(is_json.then_some(&params)));
    Some(())
}
