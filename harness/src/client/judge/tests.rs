use serde_json::{Value, json};

use super::*;
use crate::client::protocol::{Hello, ReportLine};
use crate::client::script::{Call, Outcome, Script};
use crate::decode::Transformer;
use crate::judge::client::{CallType, ReportKind};
use crate::suite::format::Transport;
use crate::suite::unfit::Ability;

fn fault<T: std::fmt::Debug>(judged: Judged<T>) -> Fault {
    match judged {
        Err(Violation::Client(fault)) => fault,
        other => panic!("{other:?}"),
    }
}

fn differs_in<T: std::fmt::Debug>(judged: Judged<T>) -> &'static str {
    match judged {
        Err(Violation::Mismatch(mismatch)) => mismatch.root,
        other => panic!("{other:?}"),
    }
}

fn setup(link: Transport, script: &Script) -> Setup<'_> {
    Setup { link, transformer: Transformer::None, prefix: "/trpc", script }
}

fn started(calls: &[(&str, CallType)]) -> SentCalls {
    let mut sent = SentCalls::new(false);
    calls.iter().for_each(|&(name, kind)| sent.start(&Call::typed(name, kind)));
    sent
}

/// `line` is a method, a target and perhaps a body. `'` stands for `"`.
fn request(sent: &mut SentCalls, link: Transport, line: &str) -> Judged<Vec<usize>> {
    let mut words = line.splitn(3, ' ');
    let request = hyper::Request::builder().method(words.next().unwrap());
    let request =
        request.uri(words.next().unwrap().replace('\'', "%22")).header("content-type", "application/json");
    let request = Request(request.body(words.next().unwrap_or_default().replace('\'', "\"").into()).unwrap());
    sent.identify_request(&setup(link, &Script::default()).read_request(&request)?.1)
}

#[test]
fn a_batch_may_be_split_and_reordered() {
    let mut sent = started(&[("a b", CallType::Query), ("c", CallType::Query), ("d", CallType::Query)]);
    let two = "GET /trpc/item.get%2Citem.get?input={'1':{'key':'a+b'},'0':{'key':'d'}}&batch=1";
    assert_eq!(request(&mut sent, Transport::Batch, two).unwrap(), [2, 0]);
    assert_eq!(request(&mut sent, Transport::Batch, "GET /trpc/item.get?input={'key':'c'}").unwrap(), [1]);
}

#[test]
fn a_wrong_request_is_named_by_what_is_wrong() {
    let judge = |line| {
        request(&mut started(&[("a", CallType::Query), ("b", CallType::Mutation)]), Transport::Batch, line)
    };
    assert_eq!(differs_in(judge("GET /trpc/item/get?input={'key':'a'}")), "path");
    assert_eq!(differs_in(judge("POST /trpc/item.set {'key':'b','more':1}")), "input");
    assert_eq!(fault(judge("GET /item.get")), Fault::OutsideBaseUrl);
    assert_eq!(fault(judge("POST /trpc/item.set?batch=1 [{'key':'b'}]")), Fault::BatchInputsNotObject);
    let mixed = "POST /trpc/item.get,item.set?batch=1 {'0':{'key':'a'},'1':{'key':'b'}}";
    assert_eq!(fault(judge(mixed)), Fault::MixedBatch);
    let method = Fault::WrongMethod { call: CallType::Mutation, method: "GET".into() };
    assert_eq!(fault(judge("GET /trpc/item.set?input={'key':'b'}")), method);
}

#[test]
fn only_a_query_may_be_sent_again() {
    let mut sent = started(&[("a", CallType::Query), ("b", CallType::Mutation)]);
    let lines = ["GET /trpc/item.get?input={'key':'a'}", "POST /trpc/item.set {'key':'b'}"];
    for (call, line) in lines.into_iter().enumerate() {
        request(&mut sent, Transport::Http, line).unwrap();
        sent.allow_repeat(call);
    }
    request(&mut sent, Transport::Http, lines[0]).unwrap();
    assert_eq!(fault(request(&mut sent, Transport::Http, lines[0])), Fault::SentTwice(CallType::Query));
    assert_eq!(fault(request(&mut sent, Transport::Http, lines[1])), Fault::SentTwice(CallType::Mutation));
}

#[test]
fn a_position_may_be_in_the_url_or_in_the_input() {
    let mut sent = started(&[("a", CallType::Subscription)]);
    request(&mut sent, Transport::Sse, "GET /trpc/item.watch?input={'key':'a'}").unwrap();
    sent.set_position(0, "7");
    let mut resume = |query: &str| {
        sent.allow_repeat(0);
        request(&mut sent, Transport::Sse, &format!("GET /trpc/item.watch?{query}"))
    };
    resume("input={'key':'a','lastEventId':'7'}").unwrap();
    resume("input={'key':'a','lastEventId':'1'}&lastEventId=7").unwrap();
    assert_eq!(differs_in(resume("input={'key':'a'}")), "position");
}

#[test]
fn a_socket_message_is_refused_where_the_server_refuses_it() {
    let script = Script::default();
    let read = |message: Value| setup(Transport::Ws, &script).read_messages(&message.to_string());
    assert_eq!(read(json!([{"id": "x", "jsonrpc": "2.0", "method": "subscription.stop"}])).unwrap().len(), 1);
    assert_eq!(
        fault(read(json!({"id": null, "method": "query", "params": {"path": "a"}}))),
        Fault::BadMember("id")
    );
    let null_position =
        json!({"id": 1, "method": "subscription", "params": {"path": "a", "lastEventId": null}});
    assert_eq!(fault(read(null_position)), Fault::BadMember("params.lastEventId"));
}

/// Judges these lines about the call `a`, for which this is due.
fn report(lacks: &[Ability], due: Expected, lines: &[Value]) -> Judged {
    let hello = Hello { lacks: lacks.iter().copied().collect(), ..Hello::default() };
    let mut reports = Reports::new(&hello);
    reports.start("a", "a", true);
    reports.expect("a", due);
    reports.expect("b", Expected::Value(Some("for b".into())));
    lines.iter().try_for_each(|line| {
        let line = ReportLine { id: "a".into(), line: line.clone() };
        line.reports().into_iter().try_for_each(|report| reports.take("a", report))
    })
}

#[test]
fn a_call_gets_its_own_value_once() {
    let due = || Expected::Value(Some("for a".into()));
    report(&[], due(), &[json!({"value": "for a"}), json!({"end": true})]).unwrap();
    report(&[], Expected::Value(None), &[json!({"end": true})]).unwrap();
    assert_eq!(differs_in(report(&[], Expected::Value(None), &[json!({"value": null})])), "value");
    assert_eq!(fault(report(&[], due(), &[json!({"value": "for b"})])), Fault::OtherCallsValue);
    let twice = report(&[], due(), &[json!({"value": "for a"}), json!({"value": "for a"})]);
    assert_eq!(fault(twice), Fault::WrongReport { expected: None, actual: ReportKind::Value });
}

#[test]
fn a_set_may_have_any_order_and_a_date_any_spelling_of_utc() {
    let due = json!({"$set": [1, {"$date": "2020-01-02T03:04:05.678Z"}]});
    let value = json!({"value": {"$set": [{"$date": "2020-01-02T03:04:05.678000+00:00"}, 1.0]}});
    report(&[], Expected::Value(Some(due)), &[value]).unwrap();
}

#[test]
fn an_error_is_the_servers_or_the_clients_own() {
    let shape = json!({"message": "no", "code": -32009, "data": {"code": "CONFLICT"}});
    let without_code = [json!({"error": {"message": "no", "data": {"code": "CONFLICT", "stack": null}}})];
    assert_eq!(differs_in(report(&[], Expected::Error(shape.clone()), &without_code)), "error");
    report(&[Ability::ErrorCode], Expected::Error(shape.clone()), &without_code).unwrap();
    let own = || Expected::Failure(Outcome::OwnError);
    report(&[], own(), &[json!({"error": {"message": "cut", "code": null}})]).unwrap();
    let invented =
        Fault::WrongReport { expected: Some(ReportKind::OwnError), actual: ReportKind::ServerError };
    assert_eq!(fault(report(&[], own(), &[json!({"error": shape})])), invented);
}
