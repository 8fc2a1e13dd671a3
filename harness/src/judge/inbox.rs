//! All that one connection has delivered, decoded, for checks to claim.

use std::collections::HashSet;

use serde_json::Value;

use super::compare::{compare, matches};
use super::held::Held;
use super::{Judgement, reply};
use crate::decode::json::{self, preview, shorten};
use crate::decode::jsonl::JsonlDecoder;
use crate::decode::sse::SseDecoder;
use crate::decode::v10_stream::V10StreamDecoder;
use crate::decode::{Event, StreamDecoder, Transformer, envelope, manual};
use crate::limits::MAX_HELD_EVENTS;
use crate::suite::ledger::Protocol;
use crate::suite::pattern::Pattern;
use crate::suite::plan::{Check, Ending, Expected, Framing, Lane};
use crate::trace::{Arrival, Head};

const SWITCHING_PROTOCOLS: u16 = 101;
const MESSAGE_TOO_BIG: u16 = 1009;
const BUFFERING: &str = "if the server did send it, something in front of it buffers the stream";
/// Silence is one way to keep a caller out, but it proves nothing.
pub const NEITHER_SERVED_NOR_REFUSED: &str = "the provider says nothing to a caller without the right key";

pub struct Inbox {
    framing: Framing,
    transformer: Transformer,
    protocol: Protocol,
    /// The last UTCP message that no call was waiting for.
    stray: Option<String>,
    /// Where the case expects anything at all. An event elsewhere on a socket fails it at once.
    lanes: HashSet<Lane>,
    ignored: Vec<Pattern>,
    head: Option<Head>,
    /// `None` once the head shows that the reply is not the stream that was asked for.
    decoder: Option<Box<dyn StreamDecoder>>,
    body: Vec<u8>,
    held: Held,
    /// With the code of a close frame, or the fault that makes the rest unreadable.
    end: Option<Result<Option<u16>, String>>,
}

impl Inbox {
    pub fn new(
        framing: Framing,
        transformer: Transformer,
        last_event_id: &str,
        lanes: HashSet<Lane>,
    ) -> Self {
        let decoder: Option<Box<dyn StreamDecoder>> = match framing {
            Framing::Sse => Some(Box::new(SseDecoder::new(transformer, last_event_id))),
            Framing::Jsonl => Some(Box::new(JsonlDecoder::new(transformer))),
            Framing::V10Stream => Some(Box::new(V10StreamDecoder::new(transformer))),
            Framing::Body | Framing::Socket => None,
        };
        let (ignored, body, held) = Default::default();
        let (protocol, stray) = (Protocol::Trpc, None);
        Self {
            framing,
            transformer,
            protocol,
            stray,
            lanes,
            ignored,
            head: None,
            decoder,
            body,
            held,
            end: None,
        }
    }

    pub fn speaking(self, protocol: Protocol) -> Self {
        Self { protocol, ..self }
    }

    pub fn ignore(&mut self, pattern: Pattern) {
        self.ignored.push(pattern);
    }

    /// Whether the reply is a rate limiter's, and not some other error with the wrong status.
    pub fn is_throttled(&self) -> bool {
        let body = self.whole_body().unwrap_or_default();
        let key = envelope::error_key(body.get(0).unwrap_or(&body));
        self.head.as_ref().is_some_and(|head| head.status == 429)
            && key.is_none_or(|key| key == "TOO_MANY_REQUESTS")
    }

    /// Whether more of a plain body is still to come.
    pub fn is_mid_body(&self) -> bool {
        self.head.is_some() && self.end.is_none() && self.decoder.is_none() && self.framing != Framing::Socket
    }

    pub fn accept(&mut self, arrival: Arrival) {
        if self.end.is_none() {
            let mut events = Vec::new();
            let decoded = self.decode(arrival, &mut events);
            if let Err(fault) = events.into_iter().try_for_each(|event| self.hold(event)).and(decoded) {
                self.end = Some(Err(fault));
            }
        }
    }

    fn decode(&mut self, arrival: Arrival, events: &mut Vec<Event>) -> Result<(), String> {
        match (arrival, &mut self.decoder) {
            (Arrival::Head(head), _) => {
                let is_mislabelled = self.framing == Framing::Sse && head.media_type() != "text/event-stream";
                if is_mislabelled || !head.is_success() {
                    self.decoder = None;
                }
                self.head = Some(head);
            }
            (Arrival::Bytes(bytes), Some(decoder)) => decoder.feed(&bytes, events)?,
            (Arrival::Bytes(bytes), None) => self.body.extend_from_slice(&bytes),
            (Arrival::Text(text), _) if self.protocol == Protocol::Utcp => {
                self.sort_utcp(text.as_bytes(), events)
            }
            (Arrival::Binary(bytes), _) if self.protocol == Protocol::Utcp => self.sort_utcp(&bytes, events),
            (Arrival::Text(text), _) => events.push(
                envelope::socket_message(&text, self.transformer)
                    .map_err(|cause| format!("message: {cause}"))?,
            ),
            (Arrival::Binary(_), _) => return Err("message: expected a text frame, got a binary one".into()),
            (Arrival::End(code), decoder) => {
                decoder.as_mut().map_or(Ok(()), |decoder| decoder.finish(events))?;
                self.end = Some(Ok(code));
            }
            (Arrival::Broken(fault), _) => return Err(fault.to_string()),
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
            _ => self.stray = Some(shorten(&String::from_utf8_lossy(bytes))),
        }
    }

    fn hold(&mut self, event: Event) -> Result<(), String> {
        let lane = Lane::of_event(self.framing, &event);
        let event = match event {
            Event::Message(message) => message,
            Event::Ping => "PING".into(),
            Event::Pong => "PONG".into(),
        };
        let is_ordered = matches!(lane, Lane::Ordered(_));
        let is_expected = self.lanes.contains(&lane) || is_ordered && self.lanes.contains(&Lane::Any);
        if !is_expected && (!is_ordered || self.is_ignored(&event)) {
            return Ok(());
        }
        if !is_expected && self.framing == Framing::Socket {
            let is_refusal = event["id"].is_null() && event.get("error").is_some();
            let what = if is_refusal {
                "the server refused a message"
            } else {
                "a message came whose id was not expected"
            };
            return Err(format!("{what}: {}", preview(&event)));
        }
        if self.held.count() >= MAX_HELD_EVENTS {
            return Err(format!("more than {MAX_HELD_EVENTS} events came before the expected one"));
        }
        self.held.push(lane, event);
        Ok(())
    }

    fn is_ignored(&self, event: &Value) -> bool {
        self.ignored.iter().any(|pattern| matches(pattern, event))
    }

    /// Repeats are judged event by event, with [`Self::claim`].
    pub fn judge(&mut self, check: &Check) -> Judgement {
        let Some(head) = &self.head else {
            return self.fault().map_or(Judgement::Waiting, Judgement::Failed);
        };
        match check {
            Check::Status(statuses) => reply::status(statuses, head).into(),
            Check::Header(name, pattern) => reply::header(name, pattern, head).into(),
            Check::Event(expected) => self.claim(expected, false),
            Check::Unserved(served) => match self.held.take_first(&served.lane) {
                Some(event) if matches(&served.pattern, &event) => Judgement::Failed(format!(
                    "the caller should have been refused, but got {}",
                    preview(&event)
                )),
                None if self.end.is_none() && self.refusal().is_none() => Judgement::Waiting,
                _ => Judgement::Met(None),
            },
            Check::End(ending) => self.judge_end(*ending),
            Check::Repeat(_) => Judgement::Forgone,
            _ if self.end.is_none() => Judgement::Waiting,
            Check::StatusOfBody => {
                self.whole_body().and_then(|body| reply::status_of_body(&body, head)).into()
            }
            Check::Body(None) => match self.fault() {
                None if self.body.is_empty() => Judgement::Met(None),
                None => Judgement::Failed(format!("body: expected none, got {}", self.body_text())),
                Some(fault) => Judgement::Failed(fault),
            },
            Check::Body(Some(pattern)) => self
                .whole_body()
                .and_then(|body| compare("body", pattern, &body).map(|()| body))
                .map_or_else(Judgement::Failed, |body| Judgement::Met(Some(body))),
        }
    }

    fn fault(&self) -> Option<String> {
        self.end.clone()?.err()
    }

    fn body_text(&self) -> String {
        shorten(&String::from_utf8_lossy(&self.body))
    }

    fn whole_body(&self) -> Result<Value, String> {
        // The start of an endless body would cost many times its size to parse.
        self.end.clone().ok_or("body: it has not ended")??;
        envelope::body(&self.body, self.transformer).map_err(|cause| format!("body: {cause}"))
    }

    /// Why no event can come, when the reply is no stream or the handshake gave no socket.
    fn refusal(&self) -> Option<String> {
        let head = self.head.as_ref()?;
        match self.framing {
            Framing::Socket if head.status != SWITCHING_PROTOCOLS => Some(format!(
                "the WebSocket handshake was answered with {}, not 101: there is no socket at this URL, \
                 or something in front of the server drops the Upgrade header",
                head.status
            )),
            Framing::Socket => None,
            _ if self.decoder.is_some() => None,
            _ if !head.is_success() => {
                Some(format!("status: expected a stream with 200, got {}", head.status))
            }
            _ => {
                Some(format!("header content-type: expected text/event-stream, got `{}`", head.media_type()))
            }
        }
    }

    /// Takes the next event of the expected lane, if it is the expected one.
    pub fn claim(&mut self, expected: &Expected, is_optional: bool) -> Judgement {
        while let Some(event) = self.held.first(&expected.lane) {
            let Err(difference) = compare("event", &expected.pattern, event) else {
                return Judgement::Met(self.held.take_first(&expected.lane));
            };
            if self.is_ignored(event) {
                self.held.take_first(&expected.lane);
            } else {
                return if is_optional { Judgement::Forgone } else { Judgement::Failed(difference) };
            }
        }
        let is_turned_away = self.head.as_ref().is_some_and(|head| matches!(head.status, 401 | 403));
        match (self.refusal(), &self.end) {
            (Some(_), _) if expected.or_end && is_turned_away => Judgement::Met(None),
            (Some(refusal), _) => Judgement::Failed(refusal),
            (None, None) => Judgement::Waiting,
            (None, Some(Err(fault))) => Judgement::Failed(fault.clone()),
            _ if is_optional => Judgement::Forgone,
            _ if expected.or_end => Judgement::Met(None),
            (None, Some(Ok(code))) => {
                let ending = match (self.framing, code) {
                    (Framing::Socket, Some(code)) => format!("the socket was closed with {code}"),
                    (Framing::Socket, None) => "the socket was cut".into(),
                    _ => "the stream ended".into(),
                };
                Judgement::Failed(format!("{ending}: expected {}{}", shown(expected), self.instead()))
            }
        }
    }

    fn instead(&self) -> String {
        let other =
            self.held.first(&Lane::Any).map(|event| format!("; an unclaimed event is {}", preview(event)));
        let stray = self.stray.as_ref().map(|message| format!("; a message without that id is {message}"));
        stray.or(other).unwrap_or_default()
    }

    fn judge_end(&mut self, ending: Ending) -> Judgement {
        if let Some(obstacle) = self.leftover().or_else(|| self.refusal()) {
            return Judgement::Failed(obstacle);
        }
        match (&self.end, ending) {
            (None, _) => Judgement::Waiting,
            (Some(Err(fault)), _) => Judgement::Failed(fault.clone()),
            (Some(Ok(None)), Ending::CloseFrame(_)) => {
                Judgement::Failed("close: expected a close frame, but the socket was cut".into())
            }
            (Some(Ok(Some(actual))), Ending::CloseFrame(Some(code))) if *actual != code => {
                Judgement::Failed(format!("close: expected the code {code}, got {actual}"))
            }
            _ => Judgement::Met(None),
        }
    }

    fn leftover(&mut self) -> Option<String> {
        let unclaimed = std::iter::from_fn(|| self.held.take_first(&Lane::Any));
        let stray =
            { unclaimed }.find(|event| !self.ignored.iter().any(|pattern| matches(pattern, event)))?;
        Some(format!("an event came that no step expects: {}", preview(&stray)))
    }

    /// Judges what is left when the case is done with a socket. A stream may be left at any point.
    pub fn finish(&mut self) -> Result<(), String> {
        if self.framing == Framing::Socket { self.leftover().map_or(Ok(()), Err) } else { Ok(()) }
    }

    /// The failure of a check that is still waiting after this long.
    pub fn overdue(&self, check: &Check, expected: Option<&Expected>, waited: &str) -> String {
        let is_stream = !matches!(self.framing, Framing::Body | Framing::Socket);
        let hint = if is_stream { format!("; {BUFFERING}") } else { String::new() };
        match (expected, check) {
            _ if self.head.is_none() => format!("no reply came within {waited}{hint}"),
            (Some(expected), _) => {
                format!("nothing came within {waited}: expected {}{}{hint}", shown(expected), self.instead())
            }
            (_, Check::Unserved(_)) => NEITHER_SERVED_NOR_REFUSED.into(),
            (_, Check::End(_)) => {
                format!("the connection was still open after {waited}, but should have ended")
            }
            _ => format!("the body had not ended after {waited}"),
        }
    }

    /// Whether the server turned the request down for its size, in one of the ways that servers do.
    pub fn is_refused_for_size(&self, is_large_batch: bool) -> bool {
        let status = self.head.as_ref().map_or(0, |head| head.status);
        let body = self.whole_body().unwrap_or_default();
        let key = self.held.first(&Lane::Any).and_then(envelope::error_key).or(envelope::error_key(&body));
        // In a batch, only the calls that read their input are refused.
        let mut envelopes = body.as_array().into_iter().flatten().chain([&body]).chain(self.held.all());
        matches!(status, 413 | 414 | 431)
            || self.end == Some(Ok(Some(MESSAGE_TOO_BIG)))
            || envelopes.any(|envelope| envelope::error_key(envelope).as_deref() == Some("PAYLOAD_TOO_LARGE"))
            || is_large_batch
                && matches!(status, 400 | SWITCHING_PROTOCOLS)
                && key.as_deref() == Some("BAD_REQUEST")
    }
}

fn shown(expected: &Expected) -> String {
    preview(&expected.pattern.to_json())
}
