//! The subscriptions of one WebSocket that wait between two events. They share one timer.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::Arc;
use std::task::Context;

use tokio::time::{Instant, Sleep};

use crate::router::PAUSE;

#[derive(Default)]
pub struct Paused {
    /// Every pause is equally long, so the first to begin is the first to end.
    ends: VecDeque<(Instant, Arc<str>)>,
    timer: Option<Pin<Box<Sleep>>>,
}

impl Paused {
    pub fn push(&mut self, id: Arc<str>) {
        self.ends.push_back((Instant::now() + PAUSE, id));
    }

    pub fn retain(&mut self, keeps: impl Fn(&str) -> bool) {
        self.ends.retain(|(_, id)| keeps(id));
    }

    /// Moves the ids whose pause is over to `due`. The task is woken when the next one ends.
    pub fn move_due(&mut self, cx: &mut Context<'_>, due: &mut VecDeque<Arc<str>>) {
        while let Some(&(first_end, _)) = self.ends.front() {
            let timer = self.timer.get_or_insert_with(|| Box::pin(tokio::time::sleep_until(first_end)));
            if timer.as_mut().poll(cx).is_pending() {
                return;
            }
            self.timer = None;
            let now = Instant::now();
            let over = self.ends.partition_point(|(end, _)| *end <= now);
            due.extend(self.ends.drain(..over).map(|(_, id)| id));
        }
    }
}
