//! Matches each call that reaches the server with one that the caller started.

use serde_json::{Value, json};

use super::{Judged, SentCall, demand, same};
use crate::client::script::Call;
use crate::judge::client::{CallType, Fault};

struct Started {
    kind: CallType,
    path: String,
    /// Without the position.
    input: Option<Value>,
    /// Where a subscription has to go on.
    position: Option<Value>,
    arrivals: usize,
    may_repeat: bool,
}

/// Calls are numbered in the order in which they were started.
pub struct SentCalls {
    started: Vec<Started>,
    may_post_queries: bool,
}

impl SentCalls {
    pub fn new(may_post_queries: bool) -> Self {
        Self { started: Vec::new(), may_post_queries }
    }

    pub fn start(&mut self, call: &Call) {
        let (input, position) = split_position(call.kind, call.input.as_ref());
        self.started.push(Started {
            kind: call.kind,
            path: call.path.clone(),
            input,
            position,
            arrivals: 0,
            may_repeat: false,
        });
    }

    pub fn position(&self, call: usize) -> Option<String> {
        self.started[call].position.as_ref()?.as_str().map(Into::into)
    }

    pub fn set_position(&mut self, call: usize, id: &str) {
        self.started[call].position = Some(id.into());
    }

    /// Lets the client send this call once more. It never may for a mutation.
    pub fn allow_repeat(&mut self, call: usize) {
        let started = &mut self.started[call];
        started.may_repeat = started.kind != CallType::Mutation && started.arrivals > 0;
    }

    pub fn may_repeat(&self, call: usize) -> bool {
        self.started[call].may_repeat
    }

    /// The numbers of the calls of one HTTP request.
    pub fn identify_request(&mut self, sent: &[SentCall]) -> Judged<Vec<usize>> {
        let calls = sent.iter().map(|sent| self.identify(sent)).collect::<Judged<Vec<_>>>()?;
        let kind = self.started[calls[0]].kind;
        demand(calls.iter().all(|&call| self.started[call].kind == kind), Fault::MixedBatch)?;
        let is_right = match (kind, sent[0].method.as_str()) {
            (CallType::Mutation, method) => method == "POST",
            (_, method) => method == "GET" || method == "POST" && self.may_post_queries,
        };
        demand(is_right, Fault::WrongMethod { call: kind, method: sent[0].method.clone() }).map(|()| calls)
    }

    pub fn identify_message(&mut self, sent: &SentCall) -> Judged<usize> {
        let call = self.identify(sent)?;
        let kind = self.started[call].kind;
        let fault = Fault::WrongMethod { call: kind, method: format!("`{}`", sent.method) };
        demand(json!(kind) == sent.method, fault).map(|()| call)
    }

    fn identify(&mut self, sent: &SentCall) -> Judged<usize> {
        let is_awaited = |started: &Started| started.arrivals == 0 || started.may_repeat;
        let fitting = self.started.iter().enumerate().filter(|(_, started)| started.fits(sent).is_ok());
        let Some((call, started)) =
            fitting.min_by_key(|(_, started)| (!is_awaited(started), started.arrivals))
        else {
            // The call that it was most likely meant to be tells what is wrong with it.
            let awaited = self.started.iter().filter(|started| is_awaited(started));
            let nearest =
                awaited.min_by_key(|started| started.path != sent.path).ok_or(Fault::UnknownCall)?;
            return nearest.fits(sent).and(Err(Fault::UnknownCall.into()));
        };
        demand(is_awaited(started), Fault::SentTwice(started.kind))?;
        if started.kind == CallType::Subscription {
            let outside = sent.position.as_deref().filter(|id| !id.is_empty()).map(Value::from);
            let position = outside.or(split_position(started.kind, sent.input.as_ref()).1);
            same("position", started.position.as_ref(), position.as_ref())?;
        }
        let started = &mut self.started[call];
        (started.arrivals, started.may_repeat) = (started.arrivals + 1, false);
        Ok(call)
    }
}

impl Started {
    fn fits(&self, sent: &SentCall) -> Judged {
        same("path", Some(&json!(self.path)), Some(&json!(sent.path)))?;
        let (input, position) = split_position(self.kind, sent.input.as_ref());
        let is_only_position = position.is_some() && input == Some(json!({}));
        match self.input {
            None | Some(Value::Null) if is_only_position => Ok(()),
            _ => same("input", self.input.as_ref(), input.as_ref()),
        }
    }
}

/// The server merges a subscription's position into its input, so a client may send it there.
fn split_position(kind: CallType, input: Option<&Value>) -> (Option<Value>, Option<Value>) {
    let mut input = input.cloned();
    let members = input.as_mut().and_then(Value::as_object_mut).filter(|_| kind == CallType::Subscription);
    let position = members.and_then(|members| members.remove("lastEventId"));
    (input, position.filter(|position| !position.is_null()))
}
