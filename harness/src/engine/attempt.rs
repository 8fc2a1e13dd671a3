//! Carries out one plan: sends what it says, and gives each record of the trace to the judge.

mod memory;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;
use tokio::time::{Instant, timeout, timeout_at};

use crate::drive::{Client, Connection};
use crate::judge::violation::Awaited;
use crate::judge::{Judge, Judgement, Verdict, Violation};
use crate::suite::conditions::Conditions;
use crate::suite::format::Closing;
use crate::suite::mistake::Mistake;
use crate::suite::plan::{Action, Check, Expected, Framing, KeptValues, Plan, Stage};
use crate::suite::skip::Skip;
use crate::trace::{Arrival, Head, Record, Trace, TransportError};
use memory::MemoryShare;

/// Nothing announces a server's cleanup, so `eventually` has to ask again, ever less often.
const FIRST_RETRY_PAUSE: Duration = Duration::from_millis(2);
const LONGEST_RETRY_PAUSE: Duration = Duration::from_millis(200);
/// Of a stream about which a case expects nothing in particular.
const MOST_EVENTS_HEARD: usize = 20;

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
        plan,
        limit: plan.step_limit(limit),
        connections: BTreeMap::new(),
        stalled_until: BTreeMap::new(),
        streams_since: BTreeMap::new(),
        output: None,
        judge: Judge::new(plan, conditions),
        trace: Trace::default(),
        observations: is_observed.then(Vec::new),
        memory: MemoryShare::new(plan),
    };
    let verdict = match run.all_stages().await {
        Ok(()) => Verdict::Pass,
        Err((_, violation)) if !violation.is_timeout() && run.is_over_max_duration(conditions) => {
            Verdict::Skip(Skip::OverMaxDuration)
        }
        Err((stage, violation)) => run.judge.verdict(stage, violation),
    };
    for socket in run.connections.into_values().filter(|it| matches!(it, Connection::Socket(_))) {
        tokio::spawn(timeout(limit, socket.close(Closing::Clean)));
    }
    Attempt { verdict, trace: run.trace, observations: run.observations.unwrap_or_default() }
}

struct Run<'a> {
    client: &'a Arc<Client>,
    plan: &'a Plan,
    limit: Duration,
    connections: BTreeMap<String, Connection>,
    /// The earliest time at which each stalled connection may be read again.
    stalled_until: BTreeMap<String, Instant>,
    /// When each SSE stream was asked for.
    streams_since: BTreeMap<String, Instant>,
    /// The output of the last call that was answered, in a plan that keeps values.
    output: Option<Value>,
    judge: Judge<'a>,
    trace: Trace,
    observations: Option<Vec<Vec<Observation>>>,
    /// Last, so that it is given back only after the judge's values are freed.
    memory: MemoryShare,
}

impl Run<'_> {
    /// An error comes with the place of its stage.
    async fn all_stages(&mut self) -> Result<(), (usize, Violation)> {
        let (plan, mut rebuilt, mut kept) = (self.plan, None, KeptValues::new());
        let began = Instant::now();
        for place in 0..plan.stages.len() {
            let stage = &rebuilt.as_ref().unwrap_or(plan).stages[place];
            if !stage.pause.is_zero() {
                tokio::time::sleep(stage.pause).await;
            }
            if let Err(violation) = self.stage_until_met(stage).await {
                self.read_rest_of_body(&stage.connection).await;
                return Err((place, violation));
            }
            let after = began.elapsed();
            if after < stage.earliest {
                return Err((place, Violation::PingedTooOften { after, earliest: stage.earliest }));
            }
            let output = self.output.take().unwrap_or_default();
            if let Some(with_kept) = plan.with_kept.as_ref().filter(|_| !stage.keeps.is_empty()) {
                let value_at = |pointer| output.pointer(pointer).cloned().unwrap_or_default();
                kept.extend(stage.keeps.iter().map(|it| (it.name.clone(), value_at(&it.pointer))));
                rebuilt = Some(with_kept(&kept).map_err(|it| (place, Violation::CannotBeBuilt(it.into())))?);
            }
        }
        let mut stages = self.plan.stages.iter().enumerate().rev();
        stages.try_for_each(|(place, stage)| self.judge.finish(&stage.connection).map_err(|it| (place, it)))
    }

    async fn stage_until_met(&mut self, stage: &Stage) -> Result<(), Violation> {
        let (deadline, mut pause) = (Instant::now() + self.limit, FIRST_RETRY_PAUSE);
        loop {
            match self.stage(stage).await {
                Err(_) if stage.is_retried && Instant::now() + pause < deadline => {}
                Err(last) if stage.is_retried => {
                    return Err(Violation::NeverMet { waited: self.limit, last: last.into() });
                }
                outcome => return outcome,
            }
            self.observations.as_mut().map(Vec::pop);
            tokio::time::sleep(pause).await;
            pause = (pause * 2).min(LONGEST_RETRY_PAUSE);
        }
    }

    async fn stage(&mut self, stage: &Stage) -> Result<(), Violation> {
        let name = stage.connection.as_str();
        self.observations.iter_mut().for_each(|stages| stages.push(Vec::new()));
        let mut has_ended_early = false;
        for action in &stage.actions {
            match action {
                Action::Request(request) => {
                    self.record(name, Record::Request(request.clone()));
                    self.open(name, self.client.request(request, self.plan.reply_allowance())).await?;
                    if request.framing == Framing::Sse {
                        self.streams_since.insert(name.into(), Instant::now());
                    }
                }
                Action::Connect(handshake) => {
                    self.record(name, Record::Handshake(handshake.clone()));
                    let is_unwelcome = |it: &Action| matches!(it, Action::Check(Check::Unserved(_)));
                    match self.open(name, self.client.connect(handshake, self.plan.reply_allowance())).await {
                        // Cutting the handshake is a refusal too. The control shows that the server lives.
                        Err(_) if stage.actions.iter().any(is_unwelcome) => return Ok(()),
                        opened => opened?,
                    }
                    // The answer is already here, and belongs in the trace before any message.
                    self.read(name, &mut (Instant::now() + self.limit)).await?;
                }
                Action::Send(message) => {
                    self.connection(name)?.send(message);
                    self.record(name, Record::Sent(message.clone()));
                }
                Action::Ignore(pattern) => self.judge.ignore(name, pattern)?,
                Action::Stall(least) => {
                    self.connection(name)?.set_stalled(true);
                    self.stalled_until.insert(name.into(), Instant::now() + *least);
                    self.record(name, Record::Stalled(true));
                }
                Action::Check(_) if has_ended_early => {}
                Action::Check(check) => match self.check(name, check).await {
                    Err(it) if stage.may_end && self.judge.accept_early_end(name, &it) => {
                        has_ended_early = true
                    }
                    checked => checked?,
                },
                Action::Close(closing) => self.close(name, *closing).await?,
            }
        }
        Ok(())
    }

    fn record(&mut self, name: &str, record: Record) {
        self.judge.take(name, &record);
        self.trace.add(name, record);
    }

    fn connection(&mut self, name: &str) -> Result<&mut Connection, Violation> {
        self.connections.get_mut(name).ok_or_else(|| Violation::UsedAfterClosing(name.into()))
    }

    fn timed_out(&self, awaited: Awaited) -> Violation {
        Violation::Timeout { waited: self.limit, awaited, may_be_buffered: false }
    }

    async fn open(
        &mut self,
        name: &str,
        opening: impl Future<Output = Result<Connection, TransportError>>,
    ) -> Result<(), Violation> {
        self.client.take_turn().await;
        let connection =
            timeout(self.limit, opening).await.map_err(|_| self.timed_out(Awaited::Connection))??;
        self.connections.insert(name.into(), connection);
        self.stalled_until.remove(name);
        Ok(())
    }

    async fn close(&mut self, name: &str, closing: Closing) -> Result<(), Violation> {
        if let Some(until) = self.stalled_until.remove(name) {
            tokio::time::sleep_until(until).await;
        }
        self.streams_since.remove(name);
        if closing == Closing::Clean {
            self.judge.finish(name)?;
        }
        self.record(name, Record::Closed(closing));
        let Some(connection) = self.connections.remove(name) else { return Ok(()) };
        timeout(self.limit, connection.close(closing)).await.map_err(|_| self.timed_out(Awaited::Close))
    }

    async fn check(&mut self, name: &str, check: &Check) -> Result<(), Violation> {
        if let Some(until) = self.stalled_until.remove(name) {
            tokio::time::sleep_until(until).await;
            self.connection(name)?.set_stalled(false);
            self.record(name, Record::Stalled(false));
        }
        match check {
            Check::Listen { time, .. } => self.listen(name, check, *time).await,
            Check::Repeat(repeat) => {
                for (n, seen) in repeat.counter.clone().zip(0..) {
                    let expected = (repeat.expected)(n).map_err(|problem| {
                        Violation::CannotBeBuilt(Mistake { step: None, key: Some("repeat"), problem }.into())
                    })?;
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

    /// Silence passes.
    async fn listen(&mut self, name: &str, check: &Check, time: Duration) -> Result<(), Violation> {
        let (mut deadline, mut heard) = (Instant::now() + time, 0);
        while heard < MOST_EVENTS_HEARD {
            match self.judge.check(name, check) {
                Judgement::Met(value) => {
                    self.observe(value.map(Observation::Value));
                    heard += 1;
                }
                Judgement::Failed(violation) => return Err(violation),
                Judgement::Waiting if self.read(name, &mut deadline).await? => {}
                Judgement::Waiting | Judgement::OptionalEventAbsent => break,
            }
        }
        Ok(())
    }

    /// Whether the server may have ended a stream of the case for no other reason than its age.
    fn is_over_max_duration(&self, conditions: &Conditions) -> bool {
        let limit = conditions.declared.max_duration.filter(|_| !self.plan.tests_max_duration);
        limit.is_some_and(|limit| {
            self.streams_since.values().any(|since| since.elapsed() >= limit.mul_f32(0.9))
        })
    }

    /// Reads until the check is decided. `false`: an optional event did not come.
    async fn wait(
        &mut self,
        name: &str,
        check: &Check,
        event: Option<(&Expected, bool)>,
    ) -> Result<bool, Violation> {
        let mut deadline = Instant::now() + self.limit;
        loop {
            let judgement = match event {
                Some((expected, is_optional)) => self.judge.claim(name, expected, is_optional),
                None => self.judge.check(name, check),
            };
            match judgement {
                Judgement::Met(value) => {
                    if let Some(value) = value.as_ref().filter(|_| self.plan.with_kept.is_some()) {
                        let output = value.get(0).unwrap_or(value).pointer("/result/data");
                        self.output = output.cloned().or(self.output.take());
                    }
                    self.observe(value.map(Observation::Value));
                    self.observe(matches!(check, Check::End(_)).then_some(Observation::End));
                    return Ok(true);
                }
                Judgement::OptionalEventAbsent => return Ok(false),
                Judgement::Failed(violation) => return Err(violation),
                Judgement::Waiting if self.read(name, &mut deadline).await? => {}
                Judgement::Waiting => {
                    return Err(self.judge.overdue(name, check, event.map(|(it, _)| it), self.limit));
                }
            }
        }
    }

    /// `false` once the deadline has passed, even on a connection that never falls silent. Time spent
    /// waiting for memory is not the server's, so it moves the deadline.
    async fn read(&mut self, name: &str, deadline: &mut Instant) -> Result<bool, Violation> {
        if Instant::now() >= *deadline {
            return Ok(false);
        }
        let Ok(arrival) = timeout_at(*deadline, self.connection(name)?.next()).await else {
            return Ok(false);
        };
        *deadline += self.memory.admit(&arrival).await?;
        if let (Arrival::Head(head), Some(_)) = (&arrival, &self.observations) {
            self.observe(Some(Observation::Head(head.clone())));
        }
        self.record(name, Record::Arrived(arrival));
        Ok(true)
    }

    fn observe(&mut self, observation: Option<Observation>) {
        if let Some(stage) = self.observations.as_mut().and_then(|stages| stages.last_mut()) {
            stage.extend(observation);
        }
    }

    /// The body says more about a wrong status than the status does.
    async fn read_rest_of_body(&mut self, name: &str) {
        let mut deadline = Instant::now() + self.limit.min(Duration::from_secs(1));
        while self.judge.is_mid_body(name) && self.read(name, &mut deadline).await == Ok(true) {}
    }
}
