//! All that one connection has delivered, decoded, for checks to claim.

mod answers;
mod checks;

use std::collections::HashSet;

use serde_json::Value;

use super::held::Held;
use super::invariants::{self, Breach, Monitor};
use super::{Answer, Violation, matches};
use crate::decode::json::{self, shorten};
use crate::decode::jsonl::JsonlDecoder;
use crate::decode::sse::SseDecoder;
use crate::decode::v10_stream::V10StreamDecoder;
use crate::decode::{Event, Part, Repeats, StreamDecoder, Transformer, envelope, manual};
use crate::limits::MAX_HELD_EVENTS;
use crate::suite::conditions::Conditions;
use crate::suite::ledger::Protocol;
use crate::suite::pattern::Pattern;
use crate::suite::plan::{Framing, Lane, Outgoing, Request};
use crate::trace::{Arrival, Head, Record};

/// More errors than one failure needs to be told apart from another.
const MAX_EXAMINED_ERRORS: usize = 50;

pub struct Inbox {
    framing: Framing,
    transformer: Transformer,
    protocol: Protocol,
    /// The number of paths, if the request is a batch.
    batch_size: Option<usize>,
    /// Where the case expects anything at all. An event elsewhere on a socket fails it at once.
    lanes: HashSet<Lane>,
    ignored: Vec<Pattern>,
    head: Option<Head>,
    /// `None` once the head shows that the reply is not the stream that was asked for.
    decoder: Option<Box<dyn StreamDecoder>>,
    body: Vec<u8>,
    held: Held,
    monitor: Monitor,
    repeats: Repeats,
    /// Bytes have come since a check was last met, so nothing holds the stream back.
    is_flowing: bool,
    /// An error came in place of the expected event.
    has_given_up: bool,
    /// The event that was last judged ends its stream.
    has_heard_last: bool,
    /// The last message that no step was waiting for.
    stray: Option<Value>,
    /// The same from a UTCP provider, where it is no fault.
    without_id: Option<String>,
    /// With the code of a close frame, or the violation that makes the rest unreadable.
    end: Option<Result<Option<u16>, Violation>>,
}

impl Inbox {
    pub fn new(
        framing: Framing,
        request: Option<&Request>,
        conditions: &Conditions,
        lanes: HashSet<Lane>,
    ) -> Self {
        let transformer = conditions.transformer;
        let last_event_id = request.and_then(|request| request.header("last-event-id")).unwrap_or_default();
        let decoder: Option<Box<dyn StreamDecoder>> = match framing {
            Framing::Sse => Some(Box::new(SseDecoder::new(transformer, last_event_id))),
            Framing::Jsonl => Some(Box::new(JsonlDecoder::new(transformer))),
            Framing::V10Stream => Some(Box::new(V10StreamDecoder::new(transformer))),
            Framing::Body | Framing::Socket => None,
        };
        Self {
            framing,
            transformer,
            protocol: conditions.protocol(),
            batch_size: request.and_then(batch_size),
            lanes,
            ignored: Vec::new(),
            head: None,
            decoder,
            body: Vec::new(),
            held: Held::default(),
            monitor: Monitor::default(),
            repeats: Repeats::default(),
            is_flowing: false,
            has_given_up: false,
            has_heard_last: false,
            stray: None,
            without_id: None,
            end: None,
        }
    }

    pub fn ignore(&mut self, pattern: Pattern) {
        self.ignored.push(pattern);
    }

    pub fn status(&self) -> Option<u16> {
        self.head.as_ref().map(|head| head.status)
    }

    pub fn is_mid_body(&self) -> bool {
        self.head.is_some() && self.end.is_none() && self.decoder.is_none() && self.framing != Framing::Socket
    }

    pub fn take(&mut self, record: &Record) {
        match record {
            Record::Sent(_) if self.framing != Framing::Socket => {}
            Record::Sent(Outgoing::Text(text)) => self.monitor.sent(Some(text)),
            Record::Sent(_) => self.monitor.sent(None),
            Record::Arrived(arrival) if self.end.is_none() => {
                let mut events = Vec::new();
                let decoded = self.decode(arrival, &mut events);
                if let Err(violation) = events.into_iter().try_for_each(|event| self.hold(event)).and(decoded)
                {
                    self.end = Some(Err(violation));
                }
            }
            _ => {}
        }
    }

    fn decode(&mut self, arrival: &Arrival, events: &mut Vec<Event>) -> Result<(), Violation> {
        self.is_flowing |= matches!(arrival, Arrival::Bytes(bytes) if !bytes.is_empty());
        match (arrival, &mut self.decoder) {
            (Arrival::Head(head), _) => {
                let is_mislabelled = self.framing == Framing::Sse && head.media_type() != "text/event-stream";
                if is_mislabelled || !head.is_success() {
                    self.decoder = None;
                }
                self.head = Some(head.clone());
            }
            (Arrival::Bytes(bytes), Some(decoder)) => decoder.feed(bytes, events)?,
            (Arrival::Bytes(bytes), None) => self.body.extend_from_slice(bytes),
            (Arrival::Text(text), _) if self.protocol == Protocol::Utcp => {
                self.sort_utcp(text.as_bytes(), events)
            }
            (Arrival::Binary(bytes), _) if self.protocol == Protocol::Utcp => self.sort_utcp(bytes, events),
            (Arrival::Text(text), _) => events.push(
                envelope::socket_message_within(text, self.transformer, &mut self.repeats)
                    .map_err(|it| it.within(Part::Message))?,
            ),
            (Arrival::Binary(_), _) => return Err(Violation::BinaryMessage),
            (Arrival::End(code), decoder) => {
                decoder.as_mut().map_or(Ok(()), |decoder| decoder.finish(events))?;
                self.end = Some(Ok(*code));
            }
            (Arrival::Broken(error), _) => return Err(error.clone().into()),
        }
        Ok(())
    }

    /// A UTCP client reads only what bears the id of its call, so a provider may send anything else.
    fn sort_utcp(&mut self, bytes: &[u8], events: &mut Vec<Event>) {
        let message = json::parse(bytes).unwrap_or_default();
        let (manual, event) = (manual::in_message(&message).cloned(), Event::Message(message));
        match manual {
            _ if self.lanes.contains(&Lane::of_event(self.framing, &event)) => events.push(event),
            Some(manual) if self.lanes.contains(&Lane::manual()) => self.held.push(Lane::manual(), manual),
            _ if self.lanes.contains(&Lane::Any) => events.push(event),
            _ => self.without_id = Some(json::sample(bytes)),
        }
    }

    fn hold(&mut self, event: Event) -> Result<(), Violation> {
        let lane = Lane::of_event(self.framing, &event);
        let event = match event {
            Event::Message(message) => message,
            Event::Ping => "PING".into(),
            Event::Pong => "PONG".into(),
        };
        let is_ordered = matches!(lane, Lane::Ordered(_));
        if is_ordered && self.protocol == Protocol::Trpc {
            self.monitor.received(self.framing, &event);
        }
        let is_expected = self.lanes.contains(&lane) || is_ordered && self.lanes.contains(&Lane::Any);
        if !is_expected && (!is_ordered || self.is_ignored(&event)) {
            return Ok(());
        }
        if !is_expected && self.framing == Framing::Socket {
            let is_refusal = event["id"].is_null() && event.get("error").is_some();
            let excerpt = (&*self.stray.insert(event)).into();
            return Err(if is_refusal {
                Violation::MessageRefused(excerpt)
            } else {
                Violation::UnexpectedId(excerpt)
            });
        }
        if self.held.count() >= MAX_HELD_EVENTS {
            return Err(Violation::TooManyEvents);
        }
        self.held.push(lane, event);
        Ok(())
    }

    fn is_ignored(&self, event: &Value) -> bool {
        self.ignored.iter().any(|pattern| matches(pattern, event))
    }

    /// `None` until the body has ended: the start of an endless one would cost many times its size to parse.
    fn whole_body(&self) -> Option<Result<Value, Violation>> {
        let decode =
            |_| envelope::body(&self.body, self.transformer).map_err(|it| it.within(Part::Body).into());
        Some(self.end.clone()?.and_then(decode))
    }

    /// What has come, in brief, and the first invariant that it breaks.
    pub fn examine(&self) -> (Answer, Option<Breach>) {
        let Some(head) = &self.head else { return Default::default() };
        let is_plain =
            self.decoder.is_none() && self.framing != Framing::Socket && self.end == Some(Ok(None));
        let decoded = is_plain.then(|| self.whole_body()?.ok()).flatten();
        let breach = decoded.as_ref().filter(|_| self.protocol == Protocol::Trpc).and_then(|body| {
            // An error page from something in front of the server is no attempt at an envelope.
            let is_meant_as_trpc = head.is_success() || envelope::is_recognisable(body);
            invariants::check_body(head.status, body, self.batch_size).err().filter(|_| is_meant_as_trpc)
        });
        // An error that lacks the transformer's wrapping still says why the call was refused.
        let body = decoded.or_else(|| is_plain.then(|| json::parse(&self.body).ok())?).unwrap_or_default();
        let envelopes = body.as_array().map_or(std::slice::from_ref(&body), Vec::as_slice);
        let first_event = self.held.first(&Lane::Any);
        let errors = envelopes.iter().chain(first_event).chain(&self.stray).chain(self.held.all());
        let errors: Vec<_> =
            errors.filter(|it| it.get("error").is_some()).take(MAX_EXAMINED_ERRORS).collect();
        let answer = Answer {
            status: Some(head.status),
            close_code: self.end.as_ref().and_then(|end| *end.as_ref().ok()?),
            error_keys: errors
                .iter()
                .filter_map(|it| envelope::error_key(it))
                .map(|key| shorten(&key))
                .collect(),
            error_message: errors
                .first()
                .and_then(|it| envelope::error_shape(it)["message"].as_str().map(shorten)),
            is_one_error: first_event.or(self.stray.as_ref()).unwrap_or(&body).get("error").is_some(),
            foreign_body: (is_plain && !envelope::is_recognisable(&body)).then(|| json::sample(&self.body)),
            software: head.header("x-powered-by").or(head.header("server")).as_deref().map(shorten),
        };
        (answer, breach.or(self.monitor.first_breach.clone()))
    }
}

fn batch_size(request: &Request) -> Option<usize> {
    let (paths, query) = request.target.split_once('?')?;
    let commas = [",", "%2C", "%2c"].map(|comma| paths.matches(comma).count());
    query.split('&').any(|pair| pair == "batch=1").then(|| 1 + commas.iter().sum::<usize>())
}
