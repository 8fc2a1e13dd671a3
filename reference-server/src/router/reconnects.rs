//! Tells every socket to reconnect. It is a count, not a queue, so a stalled socket costs nothing.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::Context;

use tokio::sync::Notify;
use tokio::sync::futures::OwnedNotified;

#[derive(Clone, Default)]
pub struct Reconnects {
    announced: Arc<AtomicU64>,
    changed: Arc<Notify>,
}

impl Reconnects {
    pub fn announce(&self) {
        self.announced.fetch_add(1, Ordering::SeqCst);
        self.changed.notify_waiters();
    }

    pub fn listen(&self) -> ReconnectListener {
        ReconnectListener {
            changed: Box::pin(self.changed.clone().notified_owned()),
            taken: self.announced.load(Ordering::SeqCst),
            source: self.clone(),
        }
    }
}

pub struct ReconnectListener {
    source: Reconnects,
    changed: Pin<Box<OwnedNotified>>,
    taken: u64,
}

impl ReconnectListener {
    /// Takes one announcement that this listener has not had yet.
    pub fn take(&mut self) -> bool {
        let due = self.taken < self.source.announced.load(Ordering::SeqCst);
        self.taken += u64::from(due);
        due
    }

    /// As `take`, and wakes the task at the next announcement.
    pub fn take_or_wake(&mut self, cx: &mut Context<'_>) -> bool {
        while self.changed.as_mut().poll(cx).is_ready() {
            self.changed.set(self.source.changed.clone().notified_owned());
        }
        self.take()
    }
}
