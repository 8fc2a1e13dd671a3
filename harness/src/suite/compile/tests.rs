//! What is read off a plan: its calls, its demands, and whether the official client sends such traffic.

use serde_json::json;

use crate::decode::Transformer;
use crate::suite::conditions::{Absence, Conditions, Feature};
use crate::suite::ledger::{Level, Rule};
use crate::suite::plan::{Call, Plan};
use crate::suite::skip::Skip;
use crate::suite::{Case, format};

fn case(steps: &str) -> Case {
    let steps: toml::Table = format!("steps = [{steps}]").parse().unwrap();
    let steps: Vec<format::Step> = steps["steps"].clone().try_into().unwrap();
    Case::new("a".into(), Rule::new("r", Level::Must, "").into(), steps.into())
}

fn with_router(transformer: Transformer) -> Conditions {
    let mut conditions = Conditions { has_router: true, ..Conditions::made_up(transformer) };
    conditions.variables.insert("prefix".into(), "/trpc".into());
    conditions.variables.insert("headers".into(), "authorization: mine\r\n".into());
    conditions
}

fn plan(steps: &str) -> Plan {
    case(steps).compile(&with_router(Transformer::None), "key").unwrap()
}

#[test]
fn each_way_to_write_a_call_gives_the_same_call() {
    let expected = [Call { method: Some("query"), path: "add".into(), input: Some(json!(1)) }];
    for step in [
        "{ query = 'add', input = '1' }",
        "{ query = 'add', input = '1', via = 'jsonl' }",
        "{ query = 'add', input = '1', via = 'ws' }",
        "{ get = '%61dd?input={{wrap}}1{{/wrap}}', status = 200 }",
        r#"{ raw = "GET {{prefix}}/add?input={{wrap}}1{{/wrap}} HTTP/1.1\r\n\r\n", status = 200 }"#,
        r#"{ send = '[{"id": 1, "method": "query", "params": {"path": "add", "input": 1}}]', events = ['1'] }"#,
        r#"{ events = ['1'], send_frame = [{ text = '{"method": "query", "params": {"path": "a', fin = false },
            { opcode = 0, text = 'dd", "input": {{wrap}}1{{/wrap}} } }' }] }"#,
    ] {
        for transformer in Transformer::ALL {
            let plan = case(step).compile(&with_router(transformer), "key").unwrap();
            assert_eq!(plan.stages[0].calls, expected, "{step}, {transformer:?}");
        }
    }
}

#[test]
fn text_in_a_value_demands_nothing() {
    let words = r#"'"whoami counter.add sub.hold upload.form connectionParams panic TOO_MANY_REQUESTS"'"#;
    let demands = plan(&format!(
        "{{ via = 'ws', query = 'echo', input = {words} }}, {{ query = 'echo', input = {words} }},
         {{ raw = \"GET {{{{prefix}}}}/echo HTTP/1.1\\r\\n{{{{headers}}}}\\r\\n\", status = 200 }}"
    ))
    .demands;
    assert_eq!(demands.features, [Feature::Ws, Feature::WsCalls].into());
    assert!(!demands.mentions_authorization && !demands.mentions_connection_params && !demands.asks_for_429);
    assert!(demands.extras.is_empty());
}

#[test]
fn procedures_headers_and_parameters_make_demands() {
    use Feature::{Batch, Iterables, Jsonl, Sse, State, Subscriptions, Ws};
    let features = |step| plan(step).demands.features.into_iter().collect::<Vec<_>>();
    assert_eq!(features("{ query = 'stream.count' }"), [Batch, Jsonl, Iterables]);
    assert_eq!(features("{ get = 'echo%2Ccounter.get?batch=1', status = 200 }"), [Batch, State]);
    assert_eq!(features("{ via = 'sse', subscribe = 'sub.echo' }"), [Sse, Subscriptions]);
    assert_eq!(features("{ connect = '', status = 101 }"), [Ws]);
    let extras = plan("{ via = 'batch', calls = [{ query = 'echo' }, { query = 'panic' }] }").demands.extras;
    assert_eq!(extras.iter().map(|extra| extra.path).collect::<Vec<_>>(), ["panic"]);
    let raw =
        r#"{ raw = "GET {{prefix}}/echo HTTP/1.1\r\n{{headers}}Authorization: a\r\n\r\n", status = 200 }"#;
    assert!(plan(raw).demands.mentions_authorization);
    assert!(plan("{ via = 'ws', query = 'whoami' }").demands.mentions_authorization);
    assert!(plan("{ query = 'echo', connection_params = '{}' }").demands.mentions_connection_params);
    assert!(plan(r#"{ query = 'fail', input = '{"code": "TOO_MANY_REQUESTS"}' }"#).demands.asks_for_429);
}

#[test]
fn a_socket_for_subscriptions_only_is_closed_by_a_subscription() {
    let absent = [(Feature::WsCalls, Absence::Declared)].into();
    let conditions = Conditions { absent, ..with_router(Transformer::None) };
    let plan = case("{ via = 'ws', subscribe = 'sub.count' }").plan(&conditions, "key").ok().unwrap();
    assert_eq!(plan.stages[1].calls[0].method, Some("subscription"));
    let skip = case("{ via = 'ws', query = 'echo' }").plan(&conditions, "key").err();
    assert_eq!(skip, Some(Skip::Lacks(Feature::WsCalls)));
}

#[test]
fn client_traffic_is_told_from_other_traffic() {
    let send = |messages: &str| format!("{{ send = [{messages}], events = ['1'] }}");
    let subscribe = r#"{"id": 1, "method": "subscription", "params": {"path": "a"}}"#;
    let stop = r#"{"id": 1, "method": "subscription.stop"}"#;
    for (step, expected) in [
        ("{ mutation = 'a', headers = { authorization = 'b' } }".into(), true),
        ("{ via = 'jsonl', calls = [{ query = 'a' }, { query = 'b', input = '1' }] }".into(), true),
        ("{ via = 'sse', subscribe = 'a', last_event_id = '1', connection_params = '{}' }".into(), true),
        ("{ via = 'ws', query = 'a', connection_params = 'null', browser = true }".into(), true),
        (r#"{ get = 'a,b?batch=1', input = '{"1": 1}', status = 200 }"#.into(), true),
        ("{ post = 'a', form = [{ name = 'b' }], status = 200 }".into(), true),
        (send(&format!("'[{subscribe}]', '{stop}'")), true),
        (send(&format!("'{stop}'")), false),
        (send(&format!("'{subscribe}', '{subscribe}'")), false),
        (send(r#"'{"id": "1", "method": "query", "params": {"path": "a"}}'"#), false),
        (send(r#"'{"id": 1, "jsonrpc": "2.0", "method": "query", "params": {"path": "a"}}'"#), false),
        ("{ via = 'ws', query = 'a', pong = false }".into(), false),
        ("{ mutation = 'a', headers = { content-type = 'text/plain' } }".into(), false),
        ("{ query = 'a', connection_params = '{}' }".into(), false),
        (r#"{ get = 'a?batch=1', input = '{"1": 1}', status = 200 }"#.into(), false),
        ("{ get = 'a,b', status = 200 }".into(), false),
        ("{ get = 'a?input=x', status = 200 }".into(), false),
        ("{ request = 'PUT a', status = 200 }".into(), false),
    ] {
        assert_eq!(plan(&step).is_client_traffic(0), expected, "{step}");
    }
    let plan = plan("{ query = 'a' }, { request = 'PUT a', status = 200 }, { query = 'a' }");
    assert_eq!([0, 1, 2].map(|stage| plan.is_client_traffic(stage)), [true, false, false]);
}
