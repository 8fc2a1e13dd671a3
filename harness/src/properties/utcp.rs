//! The messages of a UTCP socket, and the manual.

pub mod manual;

use serde_json::{Value, json};
use trpc_conformance_server::Settings;
use trpc_conformance_server::fuzzing::{self, Conversation};

use super::input::{GENERATED, Input, SUPERJSON, VARIANT};
use super::replies;
use crate::decode::json;
use crate::suite::codes;

/// With all these options the payload is a manual. Schemas are slow to compile, so few inputs should be one.
pub const MANUAL: u8 = SUPERJSON | GENERATED | VARIANT;
pub const TOKEN: &str = "secret";
const MOST_REPLIES: usize = 100;
const POLICY_VIOLATION: u16 = 1008;

/// The payload is a socket's path below `/utcp/ws`, then a message on each line. The variant needs a token.
pub fn utcp(bytes: &[u8]) {
    let input = Input::new(bytes);
    let text = String::from_utf8_lossy(input.payload);
    if input.options & MANUAL == MANUAL {
        return manual::check(&text);
    }
    let mut settings = Settings::default();
    settings.utcp_token = input.has(VARIANT).then(|| TOKEN.into());
    let mut lines = text.lines();
    let target = lines.next().unwrap_or_default();
    check_socket(&settings, target, &lines.collect::<Vec<_>>());
}

fn check_socket(settings: &Settings, target: &str, texts: &[&str]) -> Option<()> {
    let mut socket = Conversation::open(settings, &format!("/utcp/ws{target}"), &[])?;
    texts.iter().for_each(|text| socket.feed(text));
    let read = |text: &str| replies::accepted(json::parse(text.as_bytes()), text.as_bytes());
    let replies: Vec<Value> =
        socket.drain(MOST_REPLIES).iter().map(|text| read(text)).collect::<Option<_>>()?;
    let read_request =
        |text: &&str| fuzzing::canonical_json(text).map_or(Some(Value::Null), |text| read(&text));
    let requests: Vec<Value> = texts.iter().map(read_request).collect::<Option<_>>()?;

    let answers: Vec<&Value> = replies.iter().filter(|reply| reply.get("tools").is_none()).collect();
    answers.iter().for_each(|answer| check_shape(answer, &requests));
    let has_query = target.contains('?');
    if settings.utcp_token.is_some()
        && !has_query
        && !requests.iter().any(|request| request["token"] == TOKEN)
    {
        assert!(
            answers.iter().all(|answer| answer["error"]["code"] == "UNAUTHORIZED"),
            "no token: {answers:?}"
        );
        assert!(
            answers.is_empty() || replies.len() == MOST_REPLIES || socket.closed() == Some(POLICY_VIOLATION)
        );
    }
    let is_for_one_call =
        target.starts_with('/') && !target.trim_start_matches('/').split(['?', '#']).next()?.is_empty();
    if is_for_one_call {
        let last = answers.iter().filter(|answer| answer["partial"] != true);
        assert!(last.count() <= 1, "a socket for one call answered more: {answers:?}");
    } else if socket.closed().is_none() && replies.len() < MOST_REPLIES {
        let with_id = |id: &Value| requests.iter().filter(|request| json::same(&request["id"], id)).count();
        let calls = requests.iter().filter(|request| request["type"] == "call");
        for call in calls
            .filter(|call| (call["id"].is_string() || call["id"].is_number()) && with_id(&call["id"]) == 1)
        {
            let own = answers.iter().filter(|answer| json::same(&answer["id"], &call["id"]));
            check_call(call, &own.copied().collect::<Vec<_>>());
        }
    }
    Some(())
}

fn check_shape(answer: &Value, requests: &[Value]) {
    let is_result = answer["type"] == "result" && answer["result"].is_object();
    let has_code = answer["error"]["code"].as_str().is_some_and(|key| codes::find(key).is_ok());
    let is_error = answer["type"] == "error" && has_code && answer["error"]["message"].is_string();
    assert!(is_result || is_error, "neither a result nor an error: {answer}");
    let id = answer.get("id").expect("an id");
    assert!(
        id.is_null() || requests.iter().any(|request| json::same(&request["id"], id)),
        "unasked: {answer}"
    );
}

/// The results that the tool owes for these params. `None` stands for one error.
fn results_of(tool: &str, params: &Value) -> Option<Vec<Value>> {
    Some(match tool {
        "echo" => vec![json!({"text": params["text"].as_str()?})],
        "add" => {
            let sum = params["a"].as_f64()? + params["b"].as_f64()?;
            vec![json!({"sum": sum.is_finite().then_some(sum)?})]
        }
        "count" => {
            let to = params["to"].as_u64().filter(|to| (1..=100_000).contains(to))?;
            (1..=to).map(|n| json!({"n": n})).collect()
        }
        "open" | "wait" => vec![json!({"key": params["key"].as_str()?})],
        _ => return None,
    })
}

fn check_call(call: &Value, answers: &[&Value]) {
    let tool = call["tool"].as_str().unwrap_or_default();
    let Some(results) = results_of(tool, &call["params"]) else {
        return assert!(matches!(answers, [only] if only["type"] == "error"), "{call} got {answers:?}");
    };
    assert!(answers.len() == results.len() || tool == "wait" && answers.is_empty(), "{call} got {answers:?}");
    for (index, (answer, result)) in answers.iter().zip(&results).enumerate() {
        let partial = (tool == "count").then_some(index + 1 < results.len());
        assert!(
            json::same(&answer["result"], result) && answer["partial"] == json!(partial),
            "{call} got {answer}"
        );
        manual::assert_is_as_declared(tool, &answer["result"]);
    }
}
