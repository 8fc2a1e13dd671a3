//! A case made concrete for one target: the bytes to send, and the checks on what comes back.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use serde_json::Value;

use super::conditions::{Extra, Feature};
use super::format::Closing;
use super::mistake::{Mistake, Problem};
use super::pattern::Pattern;
use super::skip::Skip;
use crate::decode::schema::Schema;
use crate::decode::{Event, json};
use crate::limits::{
    BYTES_PER_TIMEOUT, ECHO_ALLOWANCE, EVENT_ALLOWANCE, MAX_REPLY_BYTES, MAX_TIMEOUTS_PER_STEP,
};

#[derive(Default)]
pub struct Plan {
    pub stages: Vec<Stage>,
    pub demands: Demands,
    /// Added to each deadline, for cases that wait on the server's own timers.
    pub patience: Duration,
    /// Why the target cannot be judged by this plan.
    pub obstacle: Option<Skip>,
    /// The plan is about `--max-duration`, so that setting excuses none of its failures.
    pub tests_max_duration: bool,
    /// Where a stage keeps values: builds the same stages again, with those values in them.
    pub with_kept: Option<Arc<Rebuild>>,
}

pub type KeptValues = BTreeMap<String, Value>;
type Rebuild = dyn Fn(&KeptValues) -> Result<Plan, Mistake> + Send + Sync;

impl Plan {
    /// How long each step may take. A large value gets longer, so that a slow link is not blamed.
    pub fn step_limit(&self, timeout: Duration) -> Duration {
        let timeouts = (1 + self.demands.bytes_sent / BYTES_PER_TIMEOUT).min(MAX_TIMEOUTS_PER_STEP);
        timeout.saturating_mul(timeouts as u32).saturating_add(self.patience)
    }

    /// How much a server may send on one connection of this plan.
    pub fn reply_allowance(&self) -> usize {
        let demands = &self.demands;
        MAX_REPLY_BYTES + demands.bytes_sent * ECHO_ALLOWANCE + demands.events_expected * EVENT_ALLOWANCE
    }

    /// Whether the official client sends all that the stages up to this index do, itself included.
    pub fn is_client_traffic(&self, up_to_stage: usize) -> bool {
        self.stages.iter().take(up_to_stage.saturating_add(1)).all(|stage| stage.is_client_traffic)
    }

    /// Every lane in which the plan expects something on this connection.
    pub fn lanes(&self, connection: &str) -> HashSet<Lane> {
        let stages = self.stages.iter().filter(|stage| stage.connection == connection);
        let lanes = stages.flat_map(|stage| &stage.actions).flat_map(|action| match action {
            Action::Check(Check::Event(expected) | Check::Unserved(expected)) => {
                std::slice::from_ref(&expected.lane)
            }
            Action::Check(Check::Repeat(repeat)) => &repeat.lanes,
            Action::Check(Check::Answer { lane, .. }) => lane.as_slice(),
            Action::Check(Check::Listen { lane, .. }) => std::slice::from_ref(lane),
            _ => &[],
        });
        lanes.cloned().collect()
    }
}

/// What a plan asks of a server, to be held against what the server has.
#[derive(Default)]
pub struct Demands {
    pub features: BTreeSet<Feature>,
    pub extras: BTreeSet<Extra>,
    pub largest_batch: usize,
    pub largest_body: usize,
    pub largest_message: usize,
    pub longest_target: usize,
    pub bytes_sent: usize,
    pub events_expected: usize,
    pub has_raw_request: bool,
    pub asks_for_429: bool,
    /// It calls procedures whose limits are not known.
    pub takes_any_answer: bool,
    pub mentions_authorization: bool,
    pub mentions_connection_params: bool,
}

/// Work on one connection that shares one deadline.
#[derive(Default)]
pub struct Stage {
    /// The step of the case that this came from, counted from 1.
    pub step: usize,
    pub connection: String,
    pub actions: Vec<Action>,
    pub is_retried: bool,
    /// Waited before the stage, and outside its deadline.
    pub pause: Duration,
    /// Its checks must not be met sooner than this after the case began. Load only makes them later.
    pub earliest: Duration,
    /// Its events may break off, with an error or with the end of the connection.
    pub may_end: bool,
    pub keeps: Vec<Kept>,
    /// The procedures that its requests and messages call.
    pub calls: Vec<Call>,
    /// The official client, with one of its links, sends this kind of traffic.
    pub is_client_traffic: bool,
}

impl Stage {
    pub fn new(step: usize, connection: String) -> Self {
        Self { step, connection, ..Self::default() }
    }

    pub fn has_checks(&self) -> bool {
        self.actions.iter().any(|action| matches!(action, Action::Check(_)))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    /// `query`, `mutation` or `subscription`, by how it is sent. `None` if it is sent as none of them.
    pub method: Option<&'static str>,
    pub path: String,
    /// With the transformer undone. `None` also where it cannot be read.
    pub input: Option<Value>,
}

/// A part of the output of a stage's call, which later stages use.
pub struct Kept {
    pub name: String,
    /// A JSON Pointer.
    pub pointer: String,
}

pub enum Action {
    Request(Request),
    Connect(Handshake),
    /// A message on a socket, or more bytes of a `raw` request.
    Send(Outgoing),
    /// Reads nothing until the next check or close on the connection, and for at least this long.
    Stall(Duration),
    Ignore(Pattern),
    Check(Check),
    Close(Closing),
}

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub method: String,
    /// The path and query after the prefix, already escaped.
    pub target: String,
    pub headers: Vec<(String, String)>,
    pub body: Bytes,
    pub framing: Framing,
    /// The body is the whole request.
    pub is_raw: bool,
    /// The run's own headers and connection params are left out.
    pub omits_credentials: bool,
    /// For a reader that stalls: the buffers of a used connection may have grown to hold the whole reply.
    pub needs_new_connection: bool,
}

impl Request {
    pub fn get(target: impl Into<String>) -> Self {
        Self { method: "GET".into(), target: target.into(), ..Self::default() }
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }
}

#[derive(Clone, Debug, Default)]
pub struct Handshake {
    pub query: String,
    pub headers: Vec<(String, String)>,
    pub ignores_pings: bool,
    /// It names its origin and offers compression, as a browser does.
    pub is_browser: bool,
}

#[derive(Clone, Debug)]
pub enum Outgoing {
    Text(String),
    Frame { opcode: u8, is_final: bool, rsv1: bool, payload: Bytes },
}

/// How the bytes of a connection divide into events.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Framing {
    #[default]
    Body,
    Sse,
    Jsonl,
    V10Stream,
    Socket,
}

pub enum Check {
    Status(Statuses),
    /// The status that the envelopes in the body call for.
    StatusOfBody,
    Header(String, HeaderPattern),
    /// `None` for a body that must be empty.
    Body(Option<Pattern>),
    Event(Expected),
    /// The caller is turned away, in whatever manner, and does not get this event.
    Unserved(Expected),
    Repeat(Repeat),
    End(Ending),
    /// Any well-formed answer: the body, or the next event of this lane.
    Answer {
        lane: Option<Lane>,
        handling: Option<Handling>,
    },
    /// The same of the first few events that come in this lane within this time, if any do.
    Listen {
        lane: Lane,
        time: Duration,
        handling: Option<Handling>,
    },
}

/// Tells an answer that an app meant to give from one that it gave by accident.
#[derive(Clone, Debug, Default)]
pub struct Handling {
    pub output: Option<Arc<Schema>>,
    /// A development server puts a stack in `data.stack` of every error.
    pub allows_stack_field: bool,
    /// How the messages start that the app gives to its own `INTERNAL_SERVER_ERROR`s.
    pub deliberate: Vec<String>,
}

/// Any of these, where `x` stands for any digit.
pub struct Statuses(pub Vec<String>);

#[derive(Clone, Debug, PartialEq)]
pub enum HeaderPattern {
    Any,
    Absent,
    Exactly(String),
    MediaType(Vec<String>),
    HasToken(String),
    LacksToken(String),
    /// One of the header's lines sets this cookie, with at least these attributes.
    Cookie(String),
    /// No shared cache may keep the reply to a request with these headers.
    Private(Vec<String>),
    /// CORS does not give this origin the reply with the visitor's credentials.
    NoCredentialsFor(String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Any,
    CloseFrame(Option<u16>),
}

pub struct Expected {
    pub lane: Lane,
    pub pattern: Pattern,
    /// The end of the connection will do instead.
    pub or_end: bool,
}

/// Built on demand, since a stream that is stopped early may never reach most of its events.
pub struct Repeat {
    pub counter: std::ops::RangeInclusive<u64>,
    pub min: u64,
    pub lanes: Vec<Lane>,
    pub expected: Arc<dyn Fn(u64) -> Result<Expected, Problem> + Send + Sync>,
}

/// The events of a connection whose order among themselves is judged.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Lane {
    /// Those of one id or one call, or all that an SSE client listens to.
    Ordered(String),
    /// Pings and the like, which may come at any point.
    Aside(String),
    /// For a pattern that does not say: whichever ordered lane delivers first.
    Any,
}

impl Lane {
    /// A UTCP provider's answer to a discovery message, which has no id.
    pub fn manual() -> Self {
        Self::Aside("manual".into())
    }

    pub fn of_event(framing: Framing, event: &Event) -> Self {
        match event {
            Event::Ping => Self::Aside("PING".into()),
            Event::Pong => Self::Aside("PONG".into()),
            Event::Message(message) => Self::of_message(framing, message),
        }
    }

    fn of_message(framing: Framing, message: &Value) -> Self {
        let keyed = |key: &str| match message.get(key) {
            Some(value) => Self::Ordered(format!("{key} {}", json::canonical(value))),
            None => Self::Ordered(format!("no {key}")),
        };
        match framing {
            Framing::Socket if message["method"] == "reconnect" => Self::Aside("reconnect".into()),
            Framing::Socket => keyed("id"),
            Framing::Jsonl | Framing::V10Stream => keyed("call"),
            Framing::Sse | Framing::Body => match message["event"].as_str() {
                None | Some("connected" | "message" | "serialized-error" | "return") => {
                    Self::Ordered("the stream".into())
                }
                Some(unheard) => Self::Aside(format!("event {unheard}")),
            },
        }
    }

    pub fn of_pattern(framing: Framing, source: &Value) -> Self {
        let lanes = |key: &str| {
            let parts = source[key].as_array().into_iter().flatten();
            parts.map(|part| Self::of_pattern(framing, part)).collect::<Vec<_>>()
        };
        if let [first, rest @ ..] = lanes("<one of>").as_slice() {
            return if rest.iter().all(|lane| lane == first) { first.clone() } else { Self::Any };
        }
        if let Some(lane) = lanes("<all of>").into_iter().find(|lane| *lane != Self::Any) {
            return lane;
        }
        let key = if framing == Framing::Socket { "id" } else { "call" };
        let is_literal = |value| matches!(Pattern::new(value), Ok(Pattern::Exactly(_)));
        match Self::of_message(framing, source) {
            Self::Ordered(_) if !source.get(key).is_some_and(is_literal) => Self::Any,
            lane => lane,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_for_a_step_grows_with_what_the_case_sends_up_to_a_cap() {
        let seconds = |bytes_sent| {
            let plan = Plan { demands: Demands { bytes_sent, ..Demands::default() }, ..Plan::default() };
            plan.step_limit(Duration::from_secs(5)).as_secs()
        };
        assert_eq!([100, 140_000, 64 << 20].map(seconds), [5, 25, 50]);
    }
}
