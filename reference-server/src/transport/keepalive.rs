//! When a quiet socket is pinged, and when it is given up.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::time::{Instant, Sleep};

use crate::limits;

pub struct Keepalive {
    interval: Duration,
    timer: Pin<Box<Sleep>>,
    due: Due,
}

#[derive(Clone, Copy)]
pub enum Due {
    Ping,
    Drop,
}

impl Keepalive {
    pub fn new(interval: Duration) -> Self {
        Self { interval, timer: Box::pin(tokio::time::sleep(interval)), due: Due::Ping }
    }

    pub fn restart(&mut self) {
        self.due = Due::Ping;
        self.timer.as_mut().reset(Instant::now() + self.interval);
    }

    pub fn poll_due(&mut self, cx: &mut Context<'_>) -> Poll<Due> {
        ready!(self.timer.as_mut().poll(cx));
        let wait = self.interval.max(limits::SHORTEST_PONG_WAIT);
        self.timer.as_mut().reset(Instant::now() + wait);
        Poll::Ready(std::mem::replace(&mut self.due, Due::Drop))
    }
}
