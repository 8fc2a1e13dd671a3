//! Events that have arrived and that no check has claimed yet, in order within each lane.

use std::collections::{BTreeMap, HashMap, VecDeque};

use serde_json::Value;

use crate::suite::plan::Lane;

/// More pings than any case counts.
const MAX_ASIDES: usize = 1000;

#[derive(Default)]
pub struct Held {
    lanes: HashMap<Lane, VecDeque<(u64, Value)>>,
    /// The lane of each event that is not an aside, by its place in the order of arrival.
    ordered: BTreeMap<u64, Lane>,
    arrived: u64,
}

impl Held {
    pub fn count(&self) -> usize {
        self.ordered.len()
    }

    pub fn push(&mut self, lane: Lane, event: Value) {
        self.arrived += 1;
        let is_aside = matches!(lane, Lane::Aside(_));
        if !is_aside {
            self.ordered.insert(self.arrived, lane.clone());
        }
        let queue = self.lanes.entry(lane).or_default();
        if !is_aside || queue.len() < MAX_ASIDES {
            queue.push_back((self.arrived, event));
        }
    }

    pub fn all(&self) -> impl Iterator<Item = &Value> {
        self.lanes.values().flatten().map(|(_, event)| event)
    }

    pub fn first(&self, lane: &Lane) -> Option<&Value> {
        let lane = if *lane == Lane::Any { self.ordered.values().next()? } else { lane };
        self.lanes.get(lane)?.front().map(|(_, event)| event)
    }

    pub fn take_first(&mut self, lane: &Lane) -> Option<Value> {
        let lane = if *lane == Lane::Any { self.ordered.values().next()? } else { lane };
        let (place, event) = self.lanes.get_mut(lane)?.pop_front()?;
        self.ordered.remove(&place);
        Some(event)
    }
}
