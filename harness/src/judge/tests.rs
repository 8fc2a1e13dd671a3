//! The judge on written traces. No test here opens a socket.

use std::time::Duration;

use super::invariants::Breach;
use super::{Judge, Judgement, Verdict, Violation};
use crate::suite::conditions::Conditions;
use crate::suite::plan::{Action, Check, Plan};
use crate::suite::skip::Skip;
use crate::suite::{Case, Source, Suite};
use crate::trace::{Arrival, Head, Record};

/// A case of one step, and its verdict when its connection delivers this and then falls silent.
pub fn judged(rule: &str, step: &str, arrivals: Vec<Arrival>) -> (Case, Plan, Verdict) {
    let text = format!("[[case]]\nid = 'a'\nrule = '{rule}'\nstep = [{{ {step} }}]");
    let (mut suite, conditions) = (Suite::ledger().unwrap(), Conditions::default());
    suite.add(&[Source { name: "a".into(), text }], false).unwrap();
    let plan = suite.cases[0].plan(&conditions, "key").unwrap();
    let verdict = first_stage(&plan, &conditions, arrivals);
    (Case::clone(&suite.cases[0]), plan, verdict)
}

fn verdict(step: &str, arrivals: Vec<Arrival>) -> Verdict {
    judged("ws.result", step, arrivals).2
}

fn first_stage(plan: &Plan, conditions: &Conditions, arrivals: Vec<Arrival>) -> Verdict {
    let (mut judge, mut arrivals) = (Judge::new(plan, conditions), arrivals.into_iter());
    let name = &plan.stages[0].connection;
    for action in &plan.stages[0].actions {
        let check = match action {
            Action::Check(check) => check,
            Action::Request(request) => {
                judge.take(name, &Record::Request(request.clone()));
                continue;
            }
            Action::Connect(handshake) => {
                judge.take(name, &Record::Handshake(handshake.clone()));
                continue;
            }
            Action::Send(message) => {
                judge.take(name, &Record::Sent(message.clone()));
                continue;
            }
            Action::Ignore(pattern) => {
                judge.ignore(name, pattern).unwrap();
                continue;
            }
            _ => continue,
        };
        arrivals.by_ref().for_each(|arrival| judge.take(name, &Record::Arrived(arrival)));
        let event = if let Check::Event(expected) = check { Some(expected) } else { None };
        let violation = match judge.check(name, check) {
            Judgement::Failed(violation) => violation,
            Judgement::Waiting => judge.overdue(name, check, event, Duration::from_secs(1)),
            _ => continue,
        };
        return judge.verdict(0, violation);
    }
    Verdict::Pass
}

pub fn head(status: u16, media_type: &str) -> Arrival {
    let headers = [("content-type".parse().unwrap(), media_type.parse().unwrap())].into_iter().collect();
    Arrival::Head(Head { status, headers })
}

pub fn reply(status: u16, body: &str) -> Vec<Arrival> {
    vec![head(status, "application/json"), Arrival::Bytes(body.to_owned().into()), Arrival::End(None)]
}

#[test]
fn a_reply_passes_by_meaning_and_fails_with_the_invariant_that_it_breaks() {
    let step = "query = 'echo', input = '1', data = '1'";
    assert_eq!(verdict(step, reply(200, r#"{ "result": {"data": 1.0} }"#)), Verdict::Pass);
    let bare = verdict(step, reply(200, r#"{"data":1}"#));
    assert!(matches!(bare.failure().unwrap().breach, Some(Breach::NoEnvelope(_))), "{bare:?}");
    let wrong = verdict(step, reply(200, r#"{"result":{"data":2}}"#));
    assert!(matches!(wrong.failure().unwrap().violation, Violation::Mismatch(_)));
    assert_eq!(wrong.failure().unwrap().breach, None);
}

#[test]
fn an_id_that_changes_its_type_is_told_from_the_messages_that_were_sent() {
    let answer = Arrival::Text(r#"{"id":"1001","result":{"type":"data","data":1}}"#.into());
    let verdict = verdict("via = 'ws', query = 'echo', input = '1', data = '1'", vec![head(101, ""), answer]);
    assert!(matches!(verdict.failure().unwrap().breach, Some(Breach::RetypedId { .. })), "{verdict:?}");
}

#[test]
fn only_an_unusual_size_may_be_refused_for_a_limit() {
    let step = |size: usize| format!(r#"mutation = 'mutate.echo', input = '"{{{{repeat {size} "x"}}}}"'"#);
    assert!(verdict(&step(10_000), reply(413, "too large")).failure().is_some());
    assert_eq!(verdict(&step(200_000), reply(413, "too large")), Verdict::Skip(Skip::UndeclaredLimit));
}

#[test]
fn a_stream_that_still_delivers_bytes_is_not_said_to_be_buffered() {
    let is_buffered = |bytes: &'static str| {
        let arrivals = vec![head(200, "text/event-stream"), Arrival::Bytes(bytes.into())];
        let verdict = verdict("via = 'sse', subscribe = 'sub.echo', yields = ['null']", arrivals);
        matches!(verdict.failure().unwrap().violation, Violation::Timeout { may_be_buffered: true, .. })
    };
    assert_eq!([is_buffered(""), is_buffered("data: nu")], [true, false]);
}

#[test]
fn a_rate_limit_is_not_the_refusal_that_a_case_expects() {
    let refused = |status| verdict("request = 'PUT echo', status = '4xx'", reply(status, "No"));
    assert_eq!([405, 429].map(refused), [Verdict::Pass, Verdict::Skip(Skip::RateLimited)]);
}
