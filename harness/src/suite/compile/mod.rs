//! Turns the steps of a case into a plan for one target.

mod answers;
mod calls;
mod client_traffic;
mod controls;
mod demands;
mod events;
mod http;
mod sent;
mod socket;
mod subscription;
#[cfg(test)]
mod tests;
mod timing;
mod utcp;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Case;
use super::conditions::Conditions;
use super::format::Scalar;
use super::ledger::Protocol;
use super::mistake::{AtKey, Built, Mistake, Problem};
use super::plan::{Action, Check, Ending, Framing, KeptValues, Plan, Stage};
use super::provider::Provider;
use super::skip::Skip;
use super::step::{self, Afterwards, Content, FullStep, Socket, Step};
use super::template::Variables;
use crate::decode::Transformer;

const DEFAULT_SOCKET: &str = "ws";
/// Ids that the harness picks start here, clear of those that a case writes by hand.
const FIRST_ID: u64 = 1001;

pub fn plan(case: &Case, conditions: &Conditions, key: &str) -> Built<Plan> {
    let mut plan = plan_with(case, conditions, key, &KeptValues::new())?;
    if plan.stages.iter().any(|stage| !stage.keeps.is_empty()) {
        let (case, conditions, key) = (case.clone(), conditions.clone(), key.to_owned());
        plan.with_kept = Some(Arc::new(move |kept| plan_with(&case, &conditions, &key, kept)));
    }
    Ok(plan)
}

fn plan_with(case: &Case, conditions: &Conditions, key: &str, kept: &KeptValues) -> Built<Plan> {
    let (unknown, variables) = (Provider::default(), variables(case, conditions, key));
    let (protocol, transport) = (case.protocol, case.transport);
    let context = step::Context { protocol, transport, over: &case.over, variables: &variables };
    let mut compiler = Compiler {
        conditions,
        protocol,
        provider: conditions.provider.as_ref().unwrap_or(&unknown),
        obstacle: None,
        kept,
        variables: variables.clone(),
        step: 0,
        stages: Vec::new(),
        deferred: Vec::new(),
        open: BTreeMap::new(),
        next_id: FIRST_ID,
        expects_result: false,
    };
    for (index, written) in case.steps.iter().enumerate() {
        compiler.step = index + 1;
        let added = step::parse(written, context).and_then(|step| compiler.add_step(&step));
        added.map_err(|mistake| Mistake { step: Some(index), ..mistake })?;
    }
    compiler.finish(conditions.has_router && case.needs_router())
}

fn variables(case: &Case, conditions: &Conditions, key: &str) -> Variables {
    let mut fixed = conditions.variables.clone();
    fixed.insert("key".into(), key.into());
    // A good input of a known length. It is echoed as `1` or as `{"json": 1}`.
    let is_devalue = conditions.transformer == Transformer::Devalue;
    fixed.insert("ten_bytes".into(), if is_devalue { r#"     "[1]""# } else { r#"{"json":1}"# }.into());
    if case.protocol == Protocol::Utcp {
        let provider = conditions.provider.as_ref();
        let token = provider.and_then(|provider| Some(provider.key.as_ref()?.value.clone()));
        let subprotocol = provider.and_then(|provider| provider.subprotocol.clone());
        let known = [("token", token), ("subprotocol", subprotocol)];
        fixed.extend(known.map(|(name, value)| (name.into(), value.unwrap_or_default())));
    }
    let declared = &conditions.declared;
    let max_duration = declared.max_duration.map(|duration| duration.as_millis() as usize);
    for (name, limit) in
        [("max_batch", declared.max_batch), ("max_body", declared.max_body), ("max_duration", max_duration)]
    {
        fixed.extend(limit.map(|limit| (name.into(), limit.to_string())));
    }
    Variables::new(fixed, case.variables.clone(), conditions.transformer)
}

struct Compiler<'a> {
    conditions: &'a Conditions,
    protocol: Protocol,
    /// One with no settings, where the target is not a provider.
    provider: &'a Provider,
    obstacle: Option<Skip>,
    variables: Variables,
    kept: &'a KeptValues,
    step: usize,
    stages: Vec<Stage>,
    /// The checks of `later` steps.
    deferred: Vec<Stage>,
    open: BTreeMap<String, OpenConnection>,
    next_id: u64,
    expects_result: bool,
}

/// A connection that a later step may go on with.
#[derive(Default)]
struct OpenConnection {
    framing: Framing,
    /// One more call at the end shows that nothing else came.
    needs_last_call: bool,
    /// A `raw` request whose reply no step has waited for, so that more bytes may follow.
    takes_more_bytes: bool,
}

impl Compiler<'_> {
    fn add_step(&mut self, FullStep { step, afterwards, timing }: &FullStep) -> Built<()> {
        let first = self.stages.len();
        match step {
            Step::Calls(calls) => self.add_calls(calls, afterwards.events.is_some())?,
            Step::Subscription(subscription) => self.add_subscription(subscription)?,
            Step::Request(request) => self.add_request(request)?,
            Step::Messages(messages) => self.add_messages(messages)?,
            Step::Tool(calls) => self.add_tool_calls(calls)?,
            Step::Discovery(discovery) => self.add_discovery(discovery)?,
            Step::Listen(socket) => self.listen(socket, afterwards.close.is_some())?,
            Step::Idle => {}
        }
        self.add_afterwards(afterwards)?;
        self.add_timing(timing, first)
    }

    fn listen(&mut self, socket: &Socket, closes: bool) -> Built<()> {
        match socket.name().map(|name| (name, self.open.get(name))) {
            Some((name, None)) if closes => Err(Problem::NotOpen(name.into()).at("on")),
            Some((name, Some(open))) if open.framing != Framing::Socket => {
                if let Some(key) = socket.opening_key() {
                    return Err(Problem::Needs("a step that opens a socket").at(key));
                }
                self.begin(name.into());
                Ok(())
            }
            _ => self.begin_on_any_socket(socket),
        }
    }

    fn add_afterwards(&mut self, Afterwards { ignore, events, may_end, close }: &Afterwards) -> Built<()> {
        for (key, is_present) in [("events", events.is_some()), ("ignore", !ignore.is_empty())] {
            if is_present && self.framing() == Framing::Body {
                return Err(Problem::Needs("a socket or a `stream`, with no `body`").at(key));
            }
        }
        for template in *ignore {
            let source = self.pattern_source("ignore", template)?;
            self.ignore(&source)?;
        }
        events.iter().flatten().try_for_each(|event| self.add_event(event))?;
        if *may_end {
            self.allow_early_end()?;
        }
        if let Some(closing) = close {
            self.push(Action::Close(*closing));
            self.forget_connection();
        }
        Ok(())
    }

    fn allow_early_end(&mut self) -> Built<()> {
        let is_event = |action: &Action| matches!(action, Action::Check(Check::Event(_) | Check::Repeat(_)));
        let stage =
            self.stages.last_mut().filter(|it| it.step == self.step && it.actions.iter().any(is_event));
        stage.ok_or(Problem::Needs("`events` or `yields` in its step")).at("may_end")?.may_end = true;
        self.open_connection().into_iter().for_each(|open| open.needs_last_call = false);
        Ok(())
    }

    fn finish(mut self, uses_router: bool) -> Built<Plan> {
        self.stages.append(&mut self.deferred);
        if !self.stages.iter().any(Stage::has_checks) {
            return Err(Mistake { step: None, key: None, problem: Problem::ChecksNothing });
        }
        if uses_router {
            self.add_controls()?;
        }
        let demands = demands::read(&mut self.stages, self.conditions, self.protocol, uses_router);
        Ok(Plan { stages: self.stages, demands, obstacle: self.obstacle, ..Plan::default() })
    }

    fn begin(&mut self, connection: String) {
        self.stages.push(Stage::new(self.step, connection));
    }

    fn connection(&self) -> &str {
        self.stages.last().map_or("", |stage| &stage.connection)
    }

    fn forget_connection(&mut self) {
        if let Some(stage) = self.stages.last() {
            self.open.remove(&stage.connection);
        }
    }

    fn open_connection(&mut self) -> Option<&mut OpenConnection> {
        self.open.get_mut(&self.stages.last()?.connection)
    }

    fn framing(&self) -> Framing {
        self.open.get(self.connection()).map_or(Framing::Body, |open| open.framing)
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
        if may_end && let Some(open) = self.open_connection() {
            open.needs_last_call = false;
        }
        self.push(Action::Check(check));
    }

    fn expect_end(&mut self) {
        self.check(Check::End(Ending::Any));
    }

    fn fill(&self, key: &'static str, template: &str) -> Built<String> {
        self.variables.fill(template).at(key)
    }

    fn fill_some(&self, key: &'static str, template: Option<&str>) -> Built<Option<String>> {
        template.map(|template| self.fill(key, template)).transpose()
    }

    fn count(&self, key: &'static str, count: &Scalar) -> Built<u64> {
        let text = self.fill(key, &count.to_string())?;
        text.parse().map_err(|_| Problem::NotCount(text).at(key))
    }

    fn count_or(&self, key: &'static str, count: Option<&Scalar>, usual: u64) -> Built<u64> {
        count.map_or(Ok(usual), |count| self.count(key, count))
    }

    fn bytes(&self, key: &'static str, content: Content) -> Built<Vec<u8>> {
        match content {
            Content::Text(template) => Ok(self.fill(key, template)?.into_bytes()),
            Content::Hex(template) => {
                hex::decode(self.fill(key, template)?.split_whitespace().collect::<String>()).at(key)
            }
        }
    }
}
