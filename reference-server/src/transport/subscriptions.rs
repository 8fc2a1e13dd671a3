//! The live subscriptions of one WebSocket.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::task::Context;

use super::conversation::{Outbox, check_room};
use super::paused::Paused;
use crate::limits;
use crate::router::{Events, Procedure, Step};
use crate::wire::Transformer;
use crate::wire::error::{Code, Error};
use crate::wire::json;
use crate::wire::socket::Address;

pub struct Subscriptions {
    transformer: Transformer,
    live: HashMap<Arc<str>, Subscription>,
    /// The ids that have more to send, served in turn.
    busy: VecDeque<Arc<str>>,
    paused: Paused,
    /// The ids that the message being read has stopped.
    stopping: Vec<Box<str>>,
}

struct Subscription {
    jsonrpc: bool,
    stopping: bool,
    /// Absent while the id is only claimed.
    source: Option<(Procedure, Events)>,
}

impl Subscriptions {
    pub fn new(transformer: Transformer) -> Self {
        Self {
            transformer,
            live: HashMap::new(),
            busy: VecDeque::new(),
            paused: Paused::default(),
            stopping: Vec::new(),
        }
    }

    pub fn claim(&mut self, Address { id, jsonrpc }: Address<'_>) -> Result<(), Error> {
        if self.live.contains_key(id) {
            return Err(Code::BAD_REQUEST.because("a live subscription already has this id"));
        }
        check_room(id, "subscriptions", self.live.len(), limits::SOCKET_STREAMS)?;
        let claimed = Subscription { jsonrpc, stopping: false, source: None };
        self.live.insert(id.into(), claimed);
        Ok(())
    }

    /// Gives up a claimed id whose subscription could not start.
    pub fn release(&mut self, id: &str) {
        self.live.remove(id);
    }

    /// The first event is queued at once, so that an echoed input counts as backlog.
    pub fn start(&mut self, to: Address, procedure: Procedure, events: Events, out: &mut Outbox) {
        if let Some(claimed) = self.live.get_mut(to.id) {
            claimed.source = Some((procedure, events));
            out.push(to.started());
            self.advance(to.id.into(), out);
        }
    }

    pub fn note_stop(&mut self, id: &str) {
        if let Some(subscription) = self.live.get_mut(id) {
            subscription.stopping = true;
            self.stopping.push(id.into());
        }
    }

    pub fn is_stopping(&self, id: &str) -> bool {
        self.live.get(id).is_some_and(|live| live.stopping)
    }

    pub fn finish_stops(&mut self, outbox: &mut Outbox) {
        if self.stopping.is_empty() {
            return;
        }
        for id in self.stopping.drain(..) {
            if let Some(Subscription { jsonrpc, .. }) = self.live.remove(&*id) {
                outbox.push(Address { id: &id, jsonrpc }.stopped());
            }
        }
        self.busy.retain(|id| self.live.contains_key(id));
        self.paused.retain(|id| self.live.contains_key(id));
    }

    /// The next message of whichever subscription has its turn.
    pub fn next_text(&mut self, cx: &mut Context<'_>, outbox: &mut Outbox) -> Option<String> {
        loop {
            self.paused.move_due(cx, &mut self.busy);
            let id = self.busy.pop_front()?;
            self.advance(id, outbox);
            if let Some(text) = outbox.pop() {
                return Some(text);
            }
        }
    }

    fn advance(&mut self, id: Arc<str>, outbox: &mut Outbox) {
        let Some(Subscription { jsonrpc, source: Some((procedure, events)), .. }) = self.live.get_mut(&id)
        else {
            return;
        };
        let to = Address { id: &id, jsonrpc: *jsonrpc };
        match events.step() {
            Step::Idle => return,
            Step::Pause => return self.paused.push(id),
            Step::Event(event_id, value) => {
                outbox.push(match event_id {
                    Some(event_id) => to.tracked(self.transformer, &event_id, &value),
                    None => to.data(self.transformer, &value),
                });
                return self.busy.push_back(id);
            }
            Step::Failed(error) => {
                let path = json::quote(procedure.path());
                outbox.push(to.error(self.transformer, &error, Some(&path)));
            }
            Step::End => {}
        }
        outbox.push(to.stopped());
        self.live.remove(&id);
    }
}
