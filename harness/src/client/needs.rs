//! Reads a script before it runs: what it needs of a client, and whether its steps fit together.

use std::collections::{BTreeSet, HashSet};

use serde::Deserialize;
use serde_json::Value;

use super::script::{Call, Script, Step};
use super::values::{members, slots};
use crate::judge::client::CallType;
use crate::suite::format::Transport;
use crate::suite::unfit::Ability;

#[derive(Debug, thiserror::Error)]
pub enum StepError {
    #[error("no earlier step has a call, promise or iterable named `{0}`")]
    UnknownName(String),
    #[error("the name `{0}` is used twice")]
    NameUsedTwice(String),
    #[error("the link `{}` has no {}", .0.name(), .1)]
    WrongType(Transport, CallType),
    #[error("this needs the link `{}`", .0.name())]
    NeedsLink(Transport),
    #[error("the server cannot tell equal calls apart; `start` them, and `answer` them in one step")]
    EqualCalls,
    #[error("the case starts no call")]
    NoCall,
}

/// A part of a client that has a basic case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Use {
    Call(CallType),
    Error,
}

pub type Uses = HashSet<Use>;

pub struct Needs {
    pub abilities: BTreeSet<Ability>,
    pub uses: Uses,
}

struct Reader {
    link: Transport,
    uses: Uses,
    needs: BTreeSet<Ability>,
    names: HashSet<String>,
}

pub fn needs(script: &Script, link: Transport) -> Result<Needs, StepError> {
    let needs = script.needs.iter().copied().collect();
    let mut reader = Reader { link, uses: Uses::new(), needs, names: HashSet::new() };
    reader.need(Ability::Headers, !script.headers.is_empty());
    reader.need(Ability::ConnectionParams, script.connection_params.is_some());
    script.steps.iter().try_for_each(|step| reader.step(step))?;
    let needs = Needs { abilities: reader.needs, uses: reader.uses };
    if reader.names.is_empty() { Err(StepError::NoCall) } else { Ok(needs) }
}

impl Reader {
    fn need(&mut self, ability: Ability, is_needed: bool) {
        self.needs.extend(is_needed.then_some(ability));
    }

    fn step(&mut self, step: &Step) -> Result<(), StepError> {
        self.need(Ability::Abort, matches!(step, Step::Abort(_)));
        self.need(Ability::Reconnect, matches!(step, Step::Resumed(_) | Step::Notice(_)));
        self.need(Ability::Tracking, matches!(step, Step::Event { tracked: Some(_), .. }));
        self.uses.extend(matches!(step, Step::Fail { .. } | Step::Reject { .. }).then_some(Use::Error));
        match step {
            Step::Call(calls) | Step::Start(calls) | Step::Begin(calls) => {
                let calls = Call::list(calls, self.link);
                let distinct: HashSet<_> = calls.iter().map(|it| (it.kind, &it.path, &it.input)).collect();
                if matches!(step, Step::Call(_)) && distinct.len() < calls.len() {
                    return Err(StepError::EqualCalls);
                }
                calls.iter().try_for_each(|call| self.call(call))
            }
            Step::Abort(names) | Step::Answer(names) | Step::Arrived(names) => {
                names.0.iter().try_for_each(|name| self.known(name))
            }
            Step::Notice(name) | Step::Ping(name) | Step::CloseOlder(name) => {
                self.on(Transport::Ws).and(self.known(name))
            }
            Step::Event { to: name, data: Some(value), .. } | Step::Reports { of: name, value } => {
                self.known(name).and(self.value(value.0.as_ref()))
            }
            Step::Stop(name)
            | Step::End(name)
            | Step::Resumed(name)
            | Step::ResumedOrFailed(name)
            | Step::Released(name)
            | Step::Event { to: name, .. }
            | Step::Fail { to: name, .. }
            | Step::Write { to: name, .. }
            | Step::Expect { of: Some(name), .. } => self.known(name),
            Step::CloseWith(_) => self.on(Transport::Ws),
            Step::WrongList(_) => self.on(Transport::Batch),
            _ => Ok(()),
        }
    }

    fn call(&mut self, call: &Call) -> Result<(), StepError> {
        let (is_socket, is_subscription) = (self.link == Transport::Ws, call.kind == CallType::Subscription);
        if !is_socket && is_subscription != (self.link == Transport::Sse) {
            return Err(StepError::WrongType(self.link, call.kind));
        }
        self.need(if is_subscription { Ability::WsSubscriptions } else { Ability::WsCalls }, is_socket);
        self.need(Ability::AnyJson, !call.is_typed());
        self.uses.insert(Use::Call(call.kind));
        self.uses.extend(call.answer.is_err().then_some(Use::Error));
        self.declare(&call.name)?;
        self.value(call.input.as_ref())?;
        self.value(call.answer.as_ref().map_or_else(Some, Option::as_ref))
    }

    fn value(&mut self, value: Option<&Value>) -> Result<(), StepError> {
        self.need(Ability::Absent, value.is_none_or(Value::is_null));
        let Some(value) = value else { return Ok(()) };
        let tags = members(value).into_iter().filter_map(|(key, _)| key.strip_prefix('$'));
        self.needs.extend(tags.filter_map(|tag| Ability::deserialize(Value::from(tag)).ok()));
        slots(value).iter().try_for_each(|slot| {
            self.needs.insert(Ability::AsyncValues);
            self.on(Transport::Jsonl).and(self.declare(slot.name))
        })
    }

    fn on(&self, link: Transport) -> Result<(), StepError> {
        if self.link == link { Ok(()) } else { Err(StepError::NeedsLink(link)) }
    }

    fn declare(&mut self, name: &str) -> Result<(), StepError> {
        if self.names.insert(name.into()) { Ok(()) } else { Err(StepError::NameUsedTwice(name.into())) }
    }

    fn known(&self, name: &str) -> Result<(), StepError> {
        if self.names.contains(name) { Ok(()) } else { Err(StepError::UnknownName(name.into())) }
    }
}
