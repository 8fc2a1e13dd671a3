//! Makes calls to the app, says how they ended, and remembers the latest in case the server dies.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use serde_json::Value;

use super::call::Call;
use super::explore::Reply;
use super::finding::Class;
use super::{App, Kind};
use crate::decode::envelope::is_recognisable;
use crate::decode::{DecodeError, json};
use crate::drive::Client;
use crate::engine::{Attempt, Finished, Gateway, Liveness, Observation, Target, UNKNOWN_PATH, attempt};
use crate::judge::app::{Defect, Expectation, error_in};
use crate::judge::{self, Failure, Verdict, Violation};
use crate::suite::codes;
use crate::suite::conditions::{Conditions, Feature};
use crate::suite::ledger::Rule;
use crate::suite::plan::Request;
use crate::suite::skip::Skip;
use crate::trace::TransportError;

const REMEMBERED: usize = 8192;
/// Nothing announces that the system has freed its ports.
const PORT_PAUSE: Duration = Duration::from_millis(500);

/// Calls that were sent as one case.
pub struct Sent {
    pub calls: Vec<Call>,
    /// The place in the history, of a call that has one.
    pub place: Option<usize>,
    pub answered: OnceLock<Instant>,
}

pub struct Trial {
    pub finished: Finished,
    /// Of the last call.
    pub reply: Reply,
    pub class: Option<Class>,
    /// Whether some call got no answer from the app, which may be dead.
    pub is_unanswered: bool,
}

pub struct Caller {
    pub app: Arc<App>,
    pub timeout: Duration,
    client: Arc<Client>,
    conditions: Conditions,
    /// Stands in until a failure has its own.
    rule: Arc<Rule>,
    sent: Mutex<VecDeque<Arc<Sent>>>,
}

impl Caller {
    /// It serves until the target is restarted.
    pub fn new(app: Arc<App>, target: &Target, rule: Arc<Rule>) -> Arc<Self> {
        let (client, conditions) = (target.client.clone(), target.conditions.clone());
        Arc::new(Self { app, timeout: target.timeout, client, conditions, rule, sent: Mutex::default() })
    }

    /// The oldest first.
    pub fn sent(&self) -> MutexGuard<'_, VecDeque<Arc<Sent>>> {
        self.sent.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Asks for a path that no router has, once.
    pub async fn liveness(&self, limit: Duration) -> Liveness {
        match self.client.fetch(&Request::get(UNKNOWN_PATH), limit).await {
            Ok(reply) if is_recognisable(&reply.json()) => Liveness::Alive,
            Ok(reply) => match Gateway::check(&reply) {
                Ok(()) => Liveness::Alive,
                Err(Gateway::ServerDown(_)) => Liveness::Down,
                Err(gateway) => Liveness::Blocked(gateway),
            },
            Err(TransportError::NoAnswer(_)) => Liveness::Unresponsive,
            Err(TransportError::OutOfPorts { .. }) => Liveness::Alive,
            Err(_) => Liveness::Down,
        }
    }

    pub async fn run(&self, calls: &[Call], place: Option<usize>, limit: Duration) -> Trial {
        let sent = Arc::new(Sent { calls: calls.to_vec(), place, answered: OnceLock::new() });
        {
            let mut all = self.sent();
            let excess = all.len().saturating_sub(REMEMBERED);
            all.drain(..excess);
            all.push_back(sent.clone());
        }
        let (case, started) =
            (Arc::new(self.app.case("app".into(), self.rule.clone(), calls)), Instant::now());
        let mut finished = match case.plan(&self.conditions, "key") {
            Ok(plan) => {
                let Attempt { verdict, trace, observations } =
                    attempt(&self.client, &self.conditions, &plan, limit, true).await;
                let features = plan.demands.features.iter().copied().collect();
                let duration = started.elapsed();
                Finished { trace, observations, features, duration, ..Finished::new(case, verdict) }
            }
            Err(skip) => Finished::new(case, Verdict::Skip(skip)),
        };
        let seen = std::mem::take(&mut finished.observations).pop().unwrap_or_default();
        let trial = self.examine(calls, finished, seen);
        if !trial.is_unanswered {
            sent.answered.get_or_init(Instant::now);
        }
        if let Some(Violation::Transport(TransportError::OutOfPorts { .. })) = trial.finished.violation() {
            tokio::time::sleep(PORT_PAUSE).await;
        }
        trial
    }

    fn examine(&self, calls: &[Call], mut finished: Finished, seen: Vec<Observation>) -> Trial {
        let at = calls.last().map_or(0, |call| call.procedure);
        let value = |it| if let Observation::Value(value) = it { Some(value) } else { None };
        let messages: Vec<Value> = seen.into_iter().filter_map(value).collect();
        // A case would compile the schema again for each call.
        if let (Verdict::Pass, Some(schema), [message]) =
            (&finished.verdict, &self.app.outputs[at], &messages[..])
        {
            let expectation = Expectation { output: Some(schema.clone()), ..Expectation::default() };
            if let Some(defect @ Defect::OutputMismatch { .. }) = judge::app::check(message, &expectation) {
                finished.verdict = Verdict::failed(calls.len(), Violation::App(defect));
            }
        }
        let (reply, class) = match &finished.verdict {
            Verdict::Pass => (self.reply(at, messages), None),
            Verdict::Skip(Skip::RateLimited) => (refusal_by_host(429), None),
            Verdict::Skip(_) => (Reply::Unknown, None),
            Verdict::Fail(failure) if failure.step < calls.len() => (Reply::Unknown, None),
            Verdict::Fail(failure) => classify(failure),
        };
        let is_unanswered = finished.verdict.failure().is_some_and(|failure| {
            failure.may_be_load()
                || matches!(failure.violation, Violation::Transport(_) | Violation::EndedEarly { .. })
        });
        Trial { finished, reply, class, is_unanswered }
    }

    fn reply(&self, at: usize, mut messages: Vec<Value>) -> Reply {
        let procedure = self.app.procedure(at);
        let output = |message: &mut Value| {
            let key = if message["event"] == "message" { "/data" } else { "/result/data" };
            message.pointer_mut(key).map(Value::take)
        };
        let outputs: Vec<Value> = messages.iter_mut().filter_map(output).collect();
        let error = messages.iter().map(error_in).find(|error| !error.is_null());
        let Some(error) = error.filter(|_| outputs.is_empty()) else { return Reply::Results(outputs) };
        let (key, message) = (error_key(error), error["message"].as_str().unwrap_or_default());
        let other_transport = match (key.as_str(), procedure.kind) {
            ("METHOD_NOT_SUPPORTED", Kind::Subscription) => Some(Feature::Ws),
            // Its result is a stream.
            ("UNSUPPORTED_MEDIA_TYPE", Kind::Query | Kind::Mutation) => Some(Feature::Jsonl),
            _ => None,
        };
        if other_transport.is_some_and(|feature| self.conditions.has(feature)) {
            self.app.needs_other_transport[at].store(true, Relaxed);
        }
        // tRPC gives an unknown path the same code as an app gives to a thing that is not there.
        if key == "NOT_FOUND" && message.ends_with(&format!("on path \"{}\"", procedure.path)) {
            return Reply::NoSuchProcedure;
        }
        Reply::Refusal {
            key,
            message: json::shorten(&message.split_whitespace().collect::<Vec<_>>().join(" ")),
        }
    }
}

/// An error formatter may leave out `data`.
fn error_key(error: &Value) -> String {
    let of_number =
        || codes::ERROR_CODES.iter().find(|code| error["code"] == code.number).map(|code| code.key);
    error["data"]["code"].as_str().or_else(of_number).unwrap_or("an error").into()
}

fn refusal_by_host(status: u16) -> Reply {
    let key = match status {
        300..=399 | 401 => "UNAUTHORIZED",
        403 => "FORBIDDEN",
        429 => "TOO_MANY_REQUESTS",
        _ => "BAD_REQUEST",
    };
    Reply::Refusal { key: key.into(), message: format!("status {status}, from something in front of tRPC") }
}

fn classify(failure: &Failure) -> (Reply, Option<Class>) {
    use TransportError::{OutOfPorts, TooMuch, Unsendable};
    let answer = &failure.answer;
    let class = match (&failure.violation, answer.status) {
        (Violation::App(Defect::InternalError { .. }), _) => Class::InternalError,
        (Violation::App(Defect::LeakedStack { .. }), _) => Class::LeakedStack,
        (Violation::App(_), _) => Class::BadOutput,
        // These are the harness's own limits.
        (
            Violation::Transport(OutOfPorts { .. } | TooMuch { .. } | Unsendable(_))
            | Violation::TooManyEvents,
            _,
        ) => {
            return (Reply::Unknown, None);
        }
        (Violation::Undecodable(error), _) if matches!(error.innermost(), DecodeError::TooManyValues) => {
            return (Reply::Unknown, None);
        }
        // A login check, a firewall or a body parser may answer in its own way.
        (_, Some(status @ 300..=499)) if answer.error_keys.is_empty() => {
            return (refusal_by_host(status), None);
        }
        (violation, _) if violation.is_timeout() => Class::Hang,
        _ => Class::BrokenReply,
    };
    (Reply::Failure, Some(class))
}
