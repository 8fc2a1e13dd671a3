//! Subscriptions and iterables. A transport pulls each event when it has room to send it, so a
//! reader that stalls leaves nothing queued.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::state::Hold;
use crate::wire::error::{Code, Error};
use crate::wire::event_id::EventId;
use crate::wire::json::{self, Json};
use crate::wire::value::Value;

/// How long a [`Step::Pause`] lasts.
pub const PAUSE: Duration = Duration::from_millis(20);

const READY: Value<'static> = Value::literal(r#""ready""#);

pub enum Step {
    /// A value, with its id if it is tracked.
    Event(Option<EventId>, Value<'static>),
    /// The next step is due after [`PAUSE`].
    Pause,
    /// Nothing more will come, but the stream stays open.
    Idle,
    End,
    Failed(Error),
}

pub struct Events {
    source: Source,
    /// What follows the source's last event.
    last: Step,
    /// Makes `sub.active` count this stream until it is dropped.
    _hold: Option<Hold>,
}

enum Source {
    Numbers(RangeInclusive<u32>),
    Tracked(RangeInclusive<u32>),
    Listed(std::vec::IntoIter<(Option<EventId>, Value<'static>)>),
    Ticks { sent: f64, pauses_next: bool },
}

impl Events {
    fn new(source: Source) -> Self {
        Self { source, last: Step::End, _hold: None }
    }

    fn listed<const N: usize>(events: [(Option<EventId>, Value<'static>); N]) -> Self {
        Self::new(Source::Listed(Vec::from(events).into_iter()))
    }

    pub(super) fn count(to: u32, failure: Option<Error>) -> Self {
        Self { last: failure.map_or(Step::End, Step::Failed), ..Self::new(Source::Numbers(1..=to)) }
    }

    pub(super) fn tracked(after: u32, to: u32) -> Self {
        Self::new(Source::Tracked(after.saturating_add(1)..=to))
    }

    /// `id` is a JSON string.
    pub(super) fn tracked_as(id: Json<'_>) -> Self {
        let Some(id) = EventId::from_json(id) else {
            let message = "an event id cannot hold a line break or a null character";
            return Self::count(0, Some(Code::INTERNAL_SERVER_ERROR.because(message)));
        };
        Self::listed([(Some(id), Value::literal(r#""event""#))])
    }

    pub(super) fn once(value: Value<'static>) -> Self {
        Self::listed([(None, value)])
    }

    pub(super) fn mixed() -> Self {
        let events = [(Some(1), r#""a""#), (None, r#""b""#), (Some(2), r#""c""#)];
        Self::listed(events.map(|(id, text)| (id.map(EventId::Number), Value::literal(text))))
    }

    pub(super) fn ready_then_idle(hold: Option<Hold>) -> Self {
        Self { last: Step::Idle, _hold: hold, ..Self::once(READY) }
    }

    pub(super) fn ticks(hold: Hold) -> Self {
        Self { _hold: Some(hold), ..Self::new(Source::Ticks { sent: 0.0, pauses_next: false }) }
    }

    pub fn step(&mut self) -> Step {
        let event = match &mut self.source {
            Source::Numbers(range) => range.next().map(|n| (None, Value::Number(n.into()))),
            Source::Tracked(range) => range.next().map(|n| (Some(EventId::Number(n)), numbered(n))),
            Source::Listed(events) => events.next(),
            Source::Ticks { sent, pauses_next } => {
                if std::mem::replace(pauses_next, !*pauses_next) {
                    return Step::Pause;
                }
                *sent += 1.0;
                Some((None, Value::Number(*sent)))
            }
        };
        match (event, &mut self.last) {
            (Some((id, value)), _) => Step::Event(id, value),
            (None, Step::Idle) => Step::Idle,
            (None, last) => std::mem::replace(last, Step::End),
        }
    }
}

fn numbered(n: u32) -> Value<'static> {
    let mut text = String::with_capacity(16);
    text.push_str(r#"{"n":"#);
    json::push_integer(&mut text, n);
    Value::Plain((text + "}").into())
}
