//! Subscriptions and iterables. A transport pulls each event when it has room to send it, so a
//! reader that stalls leaves nothing queued.

use std::ops::RangeInclusive;

use super::state::Hold;
use crate::wire::error::Error;
use crate::wire::json;
use crate::wire::value::Value;

pub enum Step {
    /// A value, with its id if it is tracked.
    Event(Option<u32>, Value<'static>),
    /// Nothing more will come, but the stream stays open.
    Idle,
    End,
    Failed(Error),
}

pub struct Events {
    source: Source,
    failure: Option<Error>,
    hold: Option<Hold>,
}

enum Source {
    Numbers(RangeInclusive<u32>),
    Tracked(RangeInclusive<u32>),
    Listed(std::vec::IntoIter<(Option<u32>, Value<'static>)>),
}

impl Events {
    fn new(source: Source) -> Self {
        Self { source, failure: None, hold: None }
    }

    pub(super) fn count(to: u32, failure: Option<Error>) -> Self {
        Self { failure, ..Self::new(Source::Numbers(1..=to)) }
    }

    pub(super) fn tracked(after: u32, to: u32) -> Self {
        Self::new(Source::Tracked(after.saturating_add(1)..=to))
    }

    pub(super) fn once(value: Value<'static>) -> Self {
        Self::new(Source::Listed(vec![(None, value)].into_iter()))
    }

    pub(super) fn mixed() -> Self {
        let events = [(Some(1), r#""a""#), (None, r#""b""#), (Some(2), r#""c""#)];
        let events = events.map(|(id, text)| (id, Value::literal(text)));
        Self::new(Source::Listed(Vec::from(events).into_iter()))
    }

    pub(super) fn held(hold: Hold) -> Self {
        Self { hold: Some(hold), ..Self::once(Value::literal(r#""ready""#)) }
    }

    pub fn step(&mut self) -> Step {
        let event = match &mut self.source {
            Source::Numbers(range) => range.next().map(|n| (None, Value::Number(n.into()))),
            Source::Tracked(range) => range.next().map(|n| (Some(n), numbered(n))),
            Source::Listed(events) => events.next(),
        };
        match event {
            Some((id, value)) => Step::Event(id, value),
            None if self.hold.is_some() => Step::Idle,
            None => self.failure.take().map_or(Step::End, Step::Failed),
        }
    }
}

fn numbered(n: u32) -> Value<'static> {
    let mut text = String::with_capacity(16);
    text.push_str(r#"{"n":"#);
    json::push_integer(&mut text, n);
    Value::Plain((text + "}").into())
}
