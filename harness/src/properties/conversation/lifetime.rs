//! What may arrive under one subscription id, as it is subscribed, stopped and used again.

use std::collections::VecDeque;

use serde_json::Value;

#[derive(Clone, Debug)]
pub struct Subscription {
    /// The number of the message that asked for it.
    pub message: usize,
    pub has_jsonrpc: bool,
    pub exists: bool,
    /// Each `result`, or the key of an error.
    pub events: VecDeque<Value>,
    pub stays_open: bool,
    pub is_stopped_at_birth: bool,
}

#[derive(Debug, Default)]
pub struct Lifetime {
    /// Asked for, and not yet started or refused.
    asked: VecDeque<Subscription>,
    live: Option<Subscription>,
    /// The number of the last message with a stop.
    last_stop: usize,
}

impl Lifetime {
    pub fn ask(&mut self, subscription: Subscription) {
        self.asked.push_back(subscription);
    }

    pub fn stop(&mut self, message: usize) {
        self.last_stop = message;
        for asked in self.asked.iter_mut().filter(|asked| asked.message == message) {
            asked.is_stopped_at_birth = true;
        }
    }

    pub fn receive(&mut self, reply: &Value) {
        let error = &reply["error"]["data"]["code"];
        let subscription = if error == "BAD_REQUEST" {
            // Of twins in one message on a free id, the later is refused before the earlier starts.
            let has_twin = self.asked.get(1).is_some_and(|next| next.message == self.asked[0].message);
            assert!(has_twin || self.live.is_some(), "a free id was refused: {reply}");
            self.asked.remove(usize::from(self.live.is_none())).expect("a request to refuse")
        } else if let Some(mut live) = self.live.take() {
            if reply["result"]["type"] == "stopped" {
                let has_ended = live.events.is_empty() && !live.stays_open;
                assert!(has_ended || self.last_stop > live.message, "stopped early: {live:?}");
            } else {
                assert_eq!(live.events.pop_front().as_ref(), Some(reply.get("result").unwrap_or(error)));
                self.live = Some(live.clone());
            }
            live
        } else {
            let asked = self.asked.pop_front().unwrap_or_else(|| panic!("{reply} came after `stopped`"));
            match asked {
                Subscription { is_stopped_at_birth: true, .. } => {
                    assert_eq!(reply["result"]["type"], "stopped")
                }
                Subscription { exists: false, .. } => assert_eq!(error, "NOT_FOUND"),
                _ => {
                    assert_eq!(reply["result"]["type"], "started");
                    self.live = Some(asked.clone());
                }
            }
            asked
        };
        assert_eq!(reply.get("jsonrpc").is_some(), subscription.has_jsonrpc, "{reply}");
    }

    /// Once everything has been read: whether the id still holds a subscription open.
    pub fn finish(&self) -> bool {
        let may_live =
            |live: &Subscription| live.stays_open && live.events.is_empty() && self.last_stop <= live.message;
        assert!(self.asked.is_empty() && self.live.iter().all(may_live), "left unfinished: {self:?}");
        self.live.is_some()
    }
}
