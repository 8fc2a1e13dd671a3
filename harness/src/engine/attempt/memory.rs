//! Bounds the memory of the whole run. Parsed values take up to a hundred times the size of their text, so
//! only one case at a time may hold many of them.

use std::time::Duration;

use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::Instant;

use crate::decode::{DecodeError, Decoded, json};
use crate::limits::{EVENT_WEIGHT, LIGHT_VALUE_WEIGHT, MAX_VALUE_WEIGHT};
use crate::suite::plan::Plan;
use crate::trace::Arrival;

/// Memory belongs to the process, so every target of the run shares this.
static HEAVY_CASES: Semaphore = Semaphore::const_new(1);

pub struct MemoryShare {
    /// Of all that has arrived for the case.
    weight: usize,
    /// An expected event is freed as soon as it is claimed, so each raises the limits by this much.
    for_events: usize,
    permit: Option<SemaphorePermit<'static>>,
}

impl MemoryShare {
    pub fn new(plan: &Plan) -> Self {
        Self {
            weight: 0,
            for_events: plan.demands.events_expected.saturating_mul(EVENT_WEIGHT),
            permit: None,
        }
    }

    /// Waits until this may be decoded, and says how long that took.
    pub async fn admit(&mut self, arrival: &Arrival) -> Decoded<Duration> {
        self.weight += match arrival {
            Arrival::Bytes(bytes) | Arrival::Binary(bytes) => json::weight(bytes),
            Arrival::Text(text) => json::weight(text.as_bytes()),
            Arrival::Head(_) | Arrival::End(_) | Arrival::Broken(_) => 0,
        };
        if self.weight > MAX_VALUE_WEIGHT.saturating_add(self.for_events) {
            return Err(DecodeError::TooManyValues);
        }
        if self.weight <= LIGHT_VALUE_WEIGHT || self.permit.is_some() {
            return Ok(Duration::ZERO);
        }
        let asked = Instant::now();
        self.permit = HEAVY_CASES.acquire().await.ok();
        Ok(asked.elapsed())
    }
}
