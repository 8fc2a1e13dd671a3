//! Carries out one plan: sends what it says, and gives what arrives to the judge.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;
use tokio::time::{Instant, timeout, timeout_at};

use super::first_check::RATE_LIMITED;
use crate::drive::{Client, Connection};
use crate::judge::{Inbox, Judgement, NEITHER_SERVED_NOR_REFUSED};
use crate::limits::{USUAL_BATCH, USUAL_BYTES};
use crate::suite::conditions::Conditions;
use crate::suite::format::Closing;
use crate::suite::plan::{Action, Check, Expected, Framing, Plan, Stage};
use crate::trace::{Arrival, Head, Record, Trace, TransportError};

/// Nothing announces a server's cleanup, so `eventually` has to ask again, ever less often.
const FIRST_RETRY_PAUSE: Duration = Duration::from_millis(2);
const LONGEST_RETRY_PAUSE: Duration = Duration::from_millis(200);

#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    Pass,
    Fail { step: usize, message: String },
    Skip(String),
}

/// What a stage saw, in an order that does not depend on timing.
#[derive(Clone, Debug)]
pub enum Observation {
    Head(Head),
    /// A decoded body or event.
    Value(Value),
    End,
}

#[derive(Clone, Debug)]
pub struct Attempt {
    pub verdict: Verdict,
    pub trace: Trace,
    /// One list for each stage that began. Empty unless asked for.
    pub observations: Vec<Vec<Observation>>,
}

pub async fn attempt(
    client: &Arc<Client>,
    conditions: &Conditions,
    plan: &Plan,
    limit: Duration,
    is_observed: bool,
) -> Attempt {
    let mut run = Run {
        client,
        conditions,
        plan,
        limit: plan.step_limit(limit),
        lines: BTreeMap::new(),
        trace: Trace::default(),
        observations: is_observed.then(Vec::new),
    };
    let verdict = match run.all_stages().await {
        Ok(()) => Verdict::Pass,
        Err((stage, _)) if run.met_undeclared_limit(stage) => Verdict::Skip(
            "the server refuses this much; --max-batch and --max-body declare its limits".into(),
        ),
        Err((stage, _)) if run.met_rate_limit(stage) => Verdict::Skip(RATE_LIMITED.into()),
        Err((_, message)) if message == NEITHER_SERVED_NOR_REFUSED => Verdict::Skip(message),
        Err((stage, message)) => Verdict::Fail { step: stage.step, message },
    };
    for (_, line) in run.lines {
        if let Connection::Socket(_) = line.connection {
            tokio::spawn(timeout(limit, line.connection.close(Closing::Clean)));
        }
    }
    Attempt { verdict, trace: run.trace, observations: run.observations.unwrap_or_default() }
}

struct Line {
    connection: Connection,
    inbox: Inbox,
}

struct Run<'a> {
    client: &'a Arc<Client>,
    conditions: &'a Conditions,
    plan: &'a Plan,
    limit: Duration,
    lines: BTreeMap<&'a str, Line>,
    trace: Trace,
    observations: Option<Vec<Vec<Observation>>>,
}

impl<'a> Run<'a> {
    async fn all_stages(&mut self) -> Result<(), (&'a Stage, String)> {
        for stage in &self.plan.stages {
            if let Err(message) = self.stage_until_met(stage).await {
                self.read_rest_of_body(&stage.connection).await;
                return Err((stage, message));
            }
        }
        for stage in self.plan.stages.iter().rev() {
            if let Some(line) = self.lines.get_mut(stage.connection.as_str()) {
                line.inbox.finish().map_err(|message| (stage, message))?;
            }
        }
        Ok(())
    }

    async fn stage_until_met(&mut self, stage: &'a Stage) -> Result<(), String> {
        let (deadline, mut pause) = (Instant::now() + self.limit, FIRST_RETRY_PAUSE);
        loop {
            match self.stage(stage).await {
                Err(_) if stage.is_retried && Instant::now() + pause < deadline => {}
                Err(message) if stage.is_retried => {
                    return Err(format!("{message}, even after {}", self.waited()));
                }
                outcome => return outcome,
            }
            self.observations.as_mut().map(Vec::pop);
            tokio::time::sleep(pause).await;
            pause = (pause * 2).min(LONGEST_RETRY_PAUSE);
        }
    }

    async fn stage(&mut self, stage: &'a Stage) -> Result<(), String> {
        let name = stage.connection.as_str();
        self.observations.iter_mut().for_each(|stages| stages.push(Vec::new()));
        for action in &stage.actions {
            match action {
                Action::Request(request) => {
                    self.trace.add(name, Record::Request(request.clone()));
                    let opening = self.client.request(request, self.plan.reply_allowance());
                    let last_event_id = request.header("last-event-id").unwrap_or_default();
                    self.open(name, opening, request.framing, last_event_id).await?;
                }
                Action::Connect(handshake) => {
                    self.trace.add(name, Record::Handshake(handshake.clone()));
                    let opening = self.client.connect(handshake, self.plan.reply_allowance());
                    let is_unwelcome = |it: &Action| matches!(it, Action::Check(Check::Unserved(_)));
                    match self.open(name, opening, Framing::Socket, "").await {
                        // Cutting the handshake is a refusal too. The control shows that the server lives.
                        Err(_) if stage.actions.iter().any(is_unwelcome) => return Ok(()),
                        opened => opened?,
                    }
                    // The answer is already here, and belongs in the trace before any message.
                    self.read(name, Instant::now() + self.limit).await;
                }
                Action::Send(message) => {
                    self.trace.add(name, Record::Sent(message.clone()));
                    self.line(name)?.connection.send(message);
                }
                Action::Ignore(pattern) => self.line(name)?.inbox.ignore(pattern.clone()),
                Action::Check(check) => self.check(name, check).await?,
                Action::Close(closing) => self.close(name, *closing).await?,
            }
        }
        Ok(())
    }

    fn line(&mut self, name: &str) -> Result<&mut Line, String> {
        self.lines.get_mut(name).ok_or_else(|| format!("the case uses `{name}` after closing it"))
    }

    fn waited(&self) -> String {
        humantime::format_duration(self.limit).to_string()
    }

    async fn open(
        &mut self,
        name: &'a str,
        opening: impl Future<Output = Result<Connection, TransportError>>,
        framing: Framing,
        last_event_id: &str,
    ) -> Result<(), String> {
        self.client.take_turn().await;
        let opened = timeout(self.limit, opening).await;
        let connection = opened
            .map_err(|_| format!("no connection was made within {}", self.waited()))?
            .map_err(|it| it.to_string())?;
        let inbox = Inbox::new(framing, self.conditions.transformer, last_event_id, self.plan.lanes(name))
            .speaking(self.conditions.protocol());
        self.lines.insert(name, Line { connection, inbox });
        Ok(())
    }

    async fn close(&mut self, name: &str, closing: Closing) -> Result<(), String> {
        if closing == Closing::Clean {
            self.line(name)?.inbox.finish()?;
        }
        self.trace.add(name, Record::Closed(closing));
        let Some(line) = self.lines.remove(name) else { return Ok(()) };
        let closed = timeout(self.limit, line.connection.close(closing)).await;
        closed.map_err(|_| format!("the socket had not closed {} after the close frame", self.waited()))
    }

    async fn check(&mut self, name: &str, check: &Check) -> Result<(), String> {
        match check {
            Check::Repeat(repeat) => {
                for (n, seen) in repeat.counter.clone().zip(0..) {
                    let expected = (repeat.expected)(n)?;
                    if !self.wait(name, check, Some((&expected, seen >= repeat.min))).await? {
                        break;
                    }
                }
                Ok(())
            }
            Check::Event(expected) => self.wait(name, check, Some((expected, false))).await.map(drop),
            _ => self.wait(name, check, None).await.map(drop),
        }
    }

    /// Reads until the check is decided. `false`: an optional event did not come.
    async fn wait(
        &mut self,
        name: &str,
        check: &Check,
        event: Option<(&Expected, bool)>,
    ) -> Result<bool, String> {
        let deadline = Instant::now() + self.limit;
        loop {
            let inbox = &mut self.line(name)?.inbox;
            let judgement = match event {
                Some((expected, is_optional)) => inbox.claim(expected, is_optional),
                None => inbox.judge(check),
            };
            match judgement {
                Judgement::Met(value) => {
                    self.observe(value.map(Observation::Value));
                    self.observe(matches!(check, Check::End(_)).then_some(Observation::End));
                    return Ok(true);
                }
                Judgement::Forgone => return Ok(false),
                Judgement::Failed(message) => return Err(message),
                Judgement::Waiting if self.read(name, deadline).await => {}
                Judgement::Waiting => {
                    let waited = self.waited();
                    return Err(self.line(name)?.inbox.overdue(check, event.map(|(it, _)| it), &waited));
                }
            }
        }
    }

    /// `false` once the deadline has passed, even on a connection that never falls silent.
    async fn read(&mut self, name: &str, deadline: Instant) -> bool {
        let Some(line) = self.lines.get_mut(name).filter(|_| Instant::now() < deadline) else { return false };
        let Ok(arrival) = timeout_at(deadline, line.connection.next()).await else { return false };
        self.trace.add_arrival(name, &arrival);
        let head = match &arrival {
            Arrival::Head(head) if self.observations.is_some() => Some(Observation::Head(head.clone())),
            _ => None,
        };
        line.inbox.accept(arrival);
        self.observe(head);
        true
    }

    fn observe(&mut self, observation: Option<Observation>) {
        if let Some(stage) = self.observations.as_mut().and_then(|stages| stages.last_mut()) {
            stage.extend(observation);
        }
    }

    /// The body says more about a wrong status than the status does.
    async fn read_rest_of_body(&mut self, name: &str) {
        let deadline = Instant::now() + self.limit.min(Duration::from_secs(1));
        while self.line(name).is_ok_and(|line| line.inbox.is_mid_body()) && self.read(name, deadline).await {}
    }

    fn met_rate_limit(&self, stage: &Stage) -> bool {
        let line = self.lines.get(stage.connection.as_str());
        !self.plan.demands.asks_for_429 && line.is_some_and(|line| line.inbox.is_throttled())
    }

    fn met_undeclared_limit(&self, stage: &Stage) -> bool {
        let (demands, declared) = (&self.plan.demands, &self.conditions.declared);
        let is_large_batch = demands.largest_batch > USUAL_BATCH && declared.max_batch.is_none();
        let is_large = demands.largest_body > USUAL_BYTES && declared.max_body.is_none()
            || demands.largest_message.max(demands.longest_target) > USUAL_BYTES;
        let line = self.lines.get(stage.connection.as_str());
        (is_large || is_large_batch)
            && line.is_some_and(|line| line.inbox.is_refused_for_size(is_large_batch))
    }
}
