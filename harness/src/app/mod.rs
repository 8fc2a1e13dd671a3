//! Tests a user's own app, from what its router says of its procedures.

mod call;
mod caller;
mod case;
mod description;
mod environment;
mod explore;
mod finding;
mod generate;
mod history;
mod intersect;
mod load;
mod names;
mod openapi;
mod place;
mod pool;
mod reduce;
mod search;
mod shape;
mod shrink;
mod snippet;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::decode::Transformer;
use crate::decode::schema::Schema;
use crate::suite::conditions::{Conditions, Feature};
use crate::suite::format::Transport;
pub use case::Rules;
pub use description::{Description, Kind, Procedure};
pub use explore::{Counts, Stopped};
pub use finding::{Class, Finding, Replay, possible_ids};
pub use load::{LoadError, load};
pub use search::{Ending, Limits, Outcome, Search, Status};
use shape::{ShapeId, Shapes};

/// A description, made ready for one server.
pub struct App {
    pub description: Description,
    shapes: Shapes,
    /// These have one item for each procedure.
    inputs: Vec<ShapeId>,
    outputs: Vec<Option<Arc<Schema>>>,
    left_out: Vec<Option<Stopped>>,
    /// The server has refused the procedure's usual transport.
    needs_other_transport: Vec<AtomicBool>,
    /// Whether every error has a stack, as those of a development server do.
    has_stack_field: bool,
}

/// What the user has said, and what the preflight has found.
pub struct Setup<'a> {
    pub conditions: &'a Conditions,
    pub left_out: Vec<Option<Stopped>>,
    pub has_stack_field: bool,
    pub prefers_socket: bool,
}

impl App {
    pub fn new(description: Description, setup: Setup) -> Self {
        let Setup { conditions, mut left_out, has_stack_field, prefers_socket } = setup;
        let procedures = &description.procedures;
        let roots: Vec<_> = procedures.iter().map(|it| it.input.as_ref()).collect();
        let is_rich = conditions.transformer != Transformer::None;
        let (shapes, inputs) = Shapes::new(&roots, &description.definitions, is_rich);
        let output = |it| Schema::new(&description.output_schema(it)?).ok().map(Arc::new);
        let outputs = procedures.iter().map(output).collect();
        let (has_socket, has_sse) = (conditions.has(Feature::Ws), conditions.has(Feature::Sse));
        let mut needs_other_transport = Vec::new();
        for (procedure, left_out) in procedures.iter().zip(&mut left_out) {
            let is_subscription = procedure.kind == Kind::Subscription;
            if is_subscription && !has_socket && !has_sse {
                left_out.get_or_insert(Stopped::NoTransport);
            }
            needs_other_transport
                .push((is_subscription && has_socket && (prefers_socket || !has_sse)).into());
        }
        Self { description, shapes, inputs, outputs, left_out, needs_other_transport, has_stack_field }
    }

    pub fn procedure(&self, at: usize) -> &Procedure {
        &self.description.procedures[at]
    }

    fn transport(&self, at: usize) -> Transport {
        match (self.procedure(at).kind, self.needs_other_transport[at].load(Relaxed)) {
            (Kind::Subscription, false) => Transport::Sse,
            (Kind::Subscription, true) => Transport::Ws,
            (_, false) => Transport::Http,
            (_, true) => Transport::Jsonl,
        }
    }
}
