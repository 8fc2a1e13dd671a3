//! Turns the steps of a case into a plan for one target.

mod calls;
mod demands;
mod events;
mod http;
mod keys;
mod socket;
mod subscription;
mod utcp;

use std::collections::BTreeMap;

use super::Case;
use super::conditions::Conditions;
use super::format::{Scalar, Step, Transport};
use super::ledger::Protocol;
use super::plan::{Action, Check, Ending, Framing, Plan, Stage};
use super::provider::Provider;
use super::template::Variables;
use crate::decode::Transformer;
use keys::Kind;

const DEFAULT_SOCKET: &str = "ws";
/// Ids that the harness picks start here, clear of those that a case writes by hand.
const FIRST_ID: u64 = 1001;

/// Why a case cannot be built.
#[derive(Debug)]
pub struct Mistake {
    /// Counted from 0.
    pub step: usize,
    pub key: &'static str,
    pub message: String,
}

type Built<T> = Result<T, Mistake>;

/// Lays a message at the door of one key of the step.
trait Blame<T> {
    fn blame(self, key: &'static str) -> Built<T>;
}

impl<T, E: std::fmt::Display> Blame<T> for Result<T, E> {
    fn blame(self, key: &'static str) -> Built<T> {
        self.map_err(|message| Mistake { step: 0, key, message: format!("`{key}`: {message}") })
    }
}

pub fn plan(case: &Case, conditions: &Conditions, key: &str) -> Built<Plan> {
    let unknown = Provider::default();
    let mut compiler = Compiler {
        conditions,
        provider: (case.protocol == Protocol::Utcp).then(|| conditions.provider.as_ref().unwrap_or(&unknown)),
        obstacle: None,
        variables: variables(case, conditions, key),
        transport: case.transport,
        step: 0,
        stages: Vec::new(),
        deferred: Vec::new(),
        open: BTreeMap::new(),
        next_id: FIRST_ID,
        expects_result: false,
    };
    for (index, step) in case.steps.iter().enumerate() {
        compiler.step = index + 1;
        compiler.add_step(step).map_err(|mistake| Mistake { step: index, ..mistake })?;
    }
    compiler.finish()
}

fn variables(case: &Case, conditions: &Conditions, key: &str) -> Variables {
    let (wrap, unwrap) = match conditions.transformer {
        Transformer::None | Transformer::Devalue => ("", ""),
        Transformer::Superjson => ("{\"json\":", "}"),
    };
    let mut fixed = conditions.variables.clone();
    fixed.extend([("key", key), ("wrap", wrap), ("/wrap", unwrap)].map(|(k, v)| (k.into(), v.into())));
    if case.protocol == Protocol::Utcp {
        let provider = conditions.provider.as_ref();
        let token = provider.and_then(|provider| Some(provider.key.as_ref()?.value.clone()));
        let subprotocol = provider.and_then(|provider| provider.subprotocol.clone());
        let known = [("token", token), ("subprotocol", subprotocol)];
        fixed.extend(known.map(|(name, value)| (name.into(), value.unwrap_or_default())));
    }
    let declared = &conditions.declared;
    for (name, limit) in [("max_batch", declared.max_batch), ("max_body", declared.max_body)] {
        fixed.extend(limit.map(|limit| (name.into(), limit.to_string())));
    }
    Variables { fixed, row: case.variables.clone() }
}

struct Compiler<'a> {
    conditions: &'a Conditions,
    /// Set for a UTCP case.
    provider: Option<&'a Provider>,
    obstacle: Option<super::skip::Skip>,
    variables: Variables,
    transport: Option<Transport>,
    step: usize,
    stages: Vec<Stage>,
    /// The checks of `later` steps.
    deferred: Vec<Stage>,
    open: BTreeMap<String, Open>,
    next_id: u64,
    expects_result: bool,
}

/// A connection that a later step may go on with.
struct Open {
    framing: Framing,
    /// One more call at the end shows that nothing else came.
    needs_last_call: bool,
}

impl Compiler<'_> {
    fn add_step(&mut self, step: &Step) -> Built<()> {
        let first = self.stages.len();
        let protocol = if self.provider.is_some() { Protocol::Utcp } else { Protocol::Trpc };
        match keys::kind_of(step, protocol)? {
            Kind::Tool => self.add_tool_calls(step)?,
            Kind::Discovery => self.add_discovery(step)?,
            Kind::Calls => self.add_calls(step)?,
            Kind::Subscription => self.add_subscription(step)?,
            Kind::Http => self.add_request(step)?,
            Kind::Socket => self.add_messages(step)?,
            Kind::Listening => self.go_on(step)?,
        }
        if self.stages.len() > first {
            self.add_events_and_close(step)?;
        }
        if step.eventually == Some(true) {
            self.retry_from(first)?;
        }
        if step.collect == Some(true) {
            let earlier = std::mem::take(&mut self.deferred);
            self.stages.extend(earlier);
        } else if step.later == Some(true) {
            self.defer_from(first);
        }
        Ok(())
    }

    /// A step that sends nothing, on a connection from before.
    fn go_on(&mut self, step: &Step) -> Built<()> {
        if step.events.is_none() && step.ignore.is_none() && step.close.is_none() {
            return Ok(());
        }
        match &step.on {
            Some(name) if !self.open.contains_key(name) && step.close.is_some() => {
                Err(format!("no earlier step leaves `{name}` open")).blame("on")
            }
            Some(name) if self.open.contains_key(name) => {
                self.begin(name.clone());
                Ok(())
            }
            _ => self.begin_on_socket(step),
        }
    }

    fn add_events_and_close(&mut self, step: &Step) -> Built<()> {
        let framing = self.framing();
        for text in super::format::OneOrMany::items(&step.ignore) {
            let source = self.pattern_source("ignore", text)?;
            self.ignore(&source)?;
        }
        if let Some(events) = &step.events {
            if framing == Framing::Body {
                return Err("only a socket or a `stream` has events").blame("events");
            }
            events.iter().try_for_each(|entry| self.add_event(entry))?;
        }
        if let Some(closing) = step.close {
            self.push(Action::Close(closing));
            self.open.remove(&self.connection());
        }
        Ok(())
    }

    fn retry_from(&mut self, first: usize) -> Built<()> {
        for stage in &mut self.stages[first..] {
            if !matches!(stage.actions.first(), Some(Action::Request(_))) {
                return Err("only an HTTP request can be repeated").blame("eventually");
            }
            stage.is_retried = true;
        }
        Ok(())
    }

    fn defer_from(&mut self, first: usize) {
        for stage in &mut self.stages[first..] {
            let is_sent = |action: &Action| !matches!(action, Action::Check(_) | Action::Close(_));
            let (now, actions) = std::mem::take(&mut stage.actions).into_iter().partition(is_sent);
            stage.actions = now;
            let connection = stage.connection.clone();
            self.deferred.push(Stage { step: stage.step, connection, actions, is_retried: false });
        }
    }

    fn finish(mut self) -> Built<Plan> {
        let earlier = std::mem::take(&mut self.deferred);
        self.stages.extend(earlier);
        let mut actions = self.stages.iter().flat_map(|stage| &stage.actions);
        if !actions.any(|action| matches!(action, Action::Check(_))) {
            let message = "the case checks nothing; add `data`, `error`, `status`, `body` or `events`".into();
            return Err(Mistake { step: usize::MAX, key: "", message });
        }
        if self.conditions.has_router {
            self.add_controls()?;
        }
        let mut demands = demands::of(&self.stages, self.conditions);
        if self.provider.is_some() {
            demands.features.clear();
        }
        Ok(Plan { stages: self.stages, demands, obstacle: self.obstacle, ..Plan::default() })
    }

    fn add_controls(&mut self) -> Built<()> {
        self.step += 1;
        let sockets = self.open.iter().filter(|(_, open)| open.needs_last_call).map(|(name, _)| name.clone());
        let keeps_alive = self.provider.is_none_or(|provider| provider.keeps_alive);
        for name in sockets.filter(|_| keeps_alive).collect::<Vec<_>>() {
            self.add_control(Some(name))?;
        }
        if !self.expects_result {
            self.add_control(None)?;
        }
        Ok(())
    }

    /// A call that must succeed: on this socket, or else on a connection of its own.
    fn add_control(&mut self, socket: Option<String>) -> Built<()> {
        let echo =
            |value: &str| Step { input: Some(value.into()), data: Some(value.into()), ..Step::default() };
        if self.provider.is_some() {
            let on = socket.or(Some("control".into()));
            return self.add_tool_calls(&Step {
                on,
                tool: Some("echo".into()),
                ..echo(r#"{"text":"control"}"#)
            });
        }
        let via = Some(if socket.is_some() { Transport::Ws } else { Transport::Http }.name().into());
        self.add_calls(&Step { on: socket, via, query: Some("echo".into()), ..echo(r#""control""#) })
    }

    fn begin(&mut self, connection: String) {
        self.stages.push(Stage { step: self.step, connection, actions: Vec::new(), is_retried: false });
    }

    fn connection(&self) -> String {
        self.stages.last().map(|stage| stage.connection.clone()).unwrap_or_default()
    }

    fn framing(&self) -> Framing {
        self.open.get(&self.connection()).map_or(Framing::Body, |open| open.framing)
    }

    fn push(&mut self, action: Action) {
        if let Some(stage) = self.stages.last_mut() {
            stage.actions.push(action);
        }
    }

    fn check(&mut self, check: Check) {
        let may_end = match &check {
            Check::End(_) => true,
            Check::Event(expected) => expected.or_end,
            _ => false,
        };
        if may_end && let Some(open) = self.open.get_mut(&self.connection()) {
            open.needs_last_call = false;
        }
        self.push(Action::Check(check));
    }

    fn expect_end(&mut self) {
        self.check(Check::End(Ending::Any));
    }

    fn fill(&self, key: &'static str, template: &str) -> Built<String> {
        self.variables.fill(template).blame(key)
    }

    fn fill_some(&self, key: &'static str, template: &Option<String>) -> Built<Option<String>> {
        template.as_deref().map(|template| self.fill(key, template)).transpose()
    }

    fn count(&self, key: &'static str, count: &Option<Scalar>) -> Built<Option<u64>> {
        let text = self.fill_some(key, &count.as_ref().map(Scalar::to_string))?;
        text.map(|text| text.parse().map_err(|_| format!("`{text}` is not a count")).blame(key)).transpose()
    }

    fn transport_of(&self, step: &Step) -> Built<Option<Transport>> {
        let Some(name) = self.fill_some("via", &step.via)? else { return Ok(self.transport) };
        let transport = Transport::ALL.into_iter().find(|transport| transport.name() == name);
        transport.map(Some).ok_or("expected `http`, `batch`, `jsonl`, `ws` or `sse`").blame("via")
    }

    fn hex(&self, key: &'static str, template: &str) -> Built<Vec<u8>> {
        let digits: String = self.fill(key, template)?.split_whitespace().collect();
        hex::decode(digits).map_err(|error| error.to_string()).blame(key)
    }
}
