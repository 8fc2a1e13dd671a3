use serde_json::json;

use crate::judge::tests::{head, judged, reply};
use crate::suite::ledger::Stake::{self, BreaksClient, Deviates, Unsafe};
use crate::trace::Arrival;

#[track_caller]
fn stake(rule: &str, step: &str, arrivals: Vec<Arrival>) -> Stake {
    let (case, plan, verdict) = judged(rule, step, arrivals);
    super::of(&case, Some(&plan), verdict.failure().unwrap(), case.rule.level)
}

fn error(key: &str, number: i32, status: u16) -> String {
    json!({"id": 1001, "error": {"message": "", "code": number, "data": {"code": key, "httpStatus": status}}})
        .to_string()
}

fn on_socket(message: &str) -> Vec<Arrival> {
    vec![head(101, ""), Arrival::Text(message.into())]
}

#[test]
fn a_wrong_status_breaks_the_client_only_with_a_wrong_body() {
    let refused = |status, body: &str| {
        stake("input.wrong-shape", "query = 'add', error = 'BAD_REQUEST'", reply(status, body))
    };
    assert_eq!(refused(200, &error("BAD_REQUEST", -32600, 400)), Deviates);
    assert_eq!(refused(500, &error("INTERNAL_SERVER_ERROR", -32603, 500)), BreaksClient);
    assert_eq!(refused(200, r#"{"result":{"data":0}}"#), BreaksClient);
    assert_eq!(refused(422, "Unprocessable"), BreaksClient);
}

#[test]
fn an_error_counts_by_its_key_and_not_by_its_number() {
    let missing = |message: String| {
        stake("error.unknown-path", "via = 'ws', query = 'nope', error = 'NOT_FOUND'", on_socket(&message))
    };
    assert_eq!(missing(error("NOT_FOUND", -32601, 404)), Deviates);
    assert_eq!(missing(error("NOT_FOUND", -32004, 400)), Deviates);
    assert_eq!(missing(error("BAD_REQUEST", -32600, 400)), BreaksClient);
}

#[test]
fn what_the_client_tolerates_only_deviates() {
    let echo = |via: &str, arrivals| {
        stake("value.falsy", &format!("via = '{via}', query = 'echo', input = '0', data = '0'"), arrivals)
    };
    assert_eq!(echo("ws", on_socket(r#"{"id":"1001","result":{"type":"data","data":0}}"#)), Deviates);
    assert_eq!(echo("ws", on_socket(r#"{"id":1001,"result":{"data":0}}"#)), Deviates);
    assert_eq!(echo("batch", reply(200, r#"{"result":{"data":0}}"#)), Deviates);
    assert_eq!(echo("http", reply(201, r#"{"result":{"data":0}}"#)), Deviates);
    assert_eq!(echo("ws", on_socket(r#"[{"id":1001,"result":{"type":"data","data":0}}]"#)), BreaksClient);
    assert_eq!(echo("ws", vec![head(101, "")]), BreaksClient);
    assert_eq!(echo("http", reply(200, r#"{"result":{"data":0},"error":null}"#)), BreaksClient);
    assert_eq!(echo("http", reply(200, r#"{"result":{}}"#)), BreaksClient);
}

#[test]
fn what_the_client_never_sends_cannot_break_it() {
    let step = "request = 'PUT echo', status = 405";
    assert_eq!(stake("error.shape", step, reply(500, "Oops")), Deviates);
}

#[test]
fn a_rule_of_safety_is_unsafe_only_where_the_call_was_served() {
    let forged = |status, body: &str| {
        let step = "post = 'mutate.echo', headers = { content-type = 'text/plain' }, status = '4xx'";
        stake("http.no-forged-mutation", step, reply(status, body))
    };
    assert_eq!(forged(200, r#"{"result":{}}"#), Unsafe);
    assert_eq!(forged(200, &error("UNSUPPORTED_MEDIA_TYPE", -32015, 415)), Deviates);
    assert_eq!(forged(500, "Oops"), Deviates);
}
