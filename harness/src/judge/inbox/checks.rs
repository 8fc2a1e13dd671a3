//! Holds each kind of check against what a connection has delivered.

use std::time::Duration;

use super::Inbox;
use crate::decode::{DecodeError, json};
use crate::judge::violation::{Awaited, End, Missing};
use crate::judge::{Excerpt, Judgement, Violation, compare, matches, reply};
use crate::suite::pattern::Pattern;
use crate::suite::plan::{Check, Ending, Expected, Framing, Lane};
use crate::trace::TransportError;

const SWITCHING_PROTOCOLS: u16 = 101;

impl Inbox {
    pub fn judge(&mut self, check: &Check) -> Judgement {
        let Some(head) = &self.head else {
            return self.violation().map_or(Judgement::Waiting, Judgement::Failed);
        };
        match check {
            Check::Status(statuses) => reply::status(statuses, head).into(),
            Check::Header(name, pattern) => reply::header(name, pattern, head).into(),
            Check::Event(expected) => self.claim(expected, false),
            Check::Unserved(served) => match self.held.take_first(&served.lane) {
                Some(event) if matches(&served.pattern, &event) => {
                    Judgement::Failed(Violation::Served((&event).into()))
                }
                None if self.end.is_none() && self.refusal().is_none() => Judgement::Waiting,
                _ => Judgement::Met(None),
            },
            Check::End(ending) => self.judge_end(*ending),
            Check::Repeat(_) => Judgement::OptionalEventAbsent,
            Check::Answer { lane, handling } => self.judge_answer(lane.as_ref(), handling.as_ref()),
            Check::Listen { lane, handling, .. } => self.judge_next_event(lane, handling.as_ref()),
            Check::StatusOfBody => self.whole_body().map_or(Judgement::Waiting, |body| {
                body.and_then(|body| reply::status_of_body(&body, head)).into()
            }),
            Check::Body(None) => match &self.end {
                None => Judgement::Waiting,
                Some(Err(violation)) => Judgement::Failed(violation.clone()),
                Some(Ok(_)) if self.body.is_empty() => Judgement::Met(None),
                Some(Ok(_)) => Judgement::Failed(Violation::UnexpectedBody(json::sample(&self.body))),
            },
            Check::Body(Some(pattern)) => self.whole_body().map_or(Judgement::Waiting, |body| {
                let compared = body.and_then(|body| Ok(compare("body", pattern, &body).map(|()| body)?));
                compared.map_or_else(Judgement::Failed, |body| Judgement::Met(Some(body)))
            }),
        }
    }

    fn violation(&self) -> Option<Violation> {
        self.end.clone()?.err()
    }

    /// Why no event can come, when the reply is no stream or the handshake gave no socket.
    fn refusal(&self) -> Option<Violation> {
        let head = self.head.as_ref()?;
        match self.framing {
            Framing::Socket => {
                (head.status != SWITCHING_PROTOCOLS).then_some(Violation::NoSocket { status: head.status })
            }
            _ if self.decoder.is_some() => None,
            _ if !head.is_success() => Some(Violation::NoStream { status: head.status }),
            _ => Some(Violation::NoEventStream { media_type: head.media_type() }),
        }
    }

    pub fn claim(&mut self, expected: &Expected, is_optional: bool) -> Judgement {
        while let Some(event) = self.held.first(&expected.lane) {
            let Err(mismatch) = compare("event", &expected.pattern, event) else {
                self.is_flowing = false;
                return Judgement::Met(self.held.take_first(&expected.lane));
            };
            if !self.is_ignored(event) {
                self.has_given_up = event.get("error").or(event.get("throw")).is_some();
                return if is_optional {
                    Judgement::OptionalEventAbsent
                } else {
                    Judgement::Failed(mismatch.into())
                };
            }
            self.held.take_first(&expected.lane);
        }
        let is_turned_away = self.head.as_ref().is_some_and(|head| matches!(head.status, 401 | 403));
        match (self.refusal(), &self.end) {
            (Some(_), _) if expected.or_end && is_turned_away => Judgement::Met(None),
            (Some(refusal), _) => Judgement::Failed(refusal),
            (None, None) => Judgement::Waiting,
            (None, Some(Err(violation))) => Judgement::Failed(violation.clone()),
            _ if is_optional => Judgement::OptionalEventAbsent,
            _ if expected.or_end => Judgement::Met(None),
            (None, Some(Ok(code))) => {
                let end = match (self.framing, code) {
                    (Framing::Socket, Some(code)) => End::SocketClosed(*code),
                    (Framing::Socket, None) => End::SocketCut,
                    _ => End::Stream,
                };
                Judgement::Failed(Violation::EndedEarly { end, missing: self.missing(expected) })
            }
        }
    }

    /// Whether this violation is the server's open refusal to go on. If so, what else it sent is passed over.
    pub fn accept_early_end(&mut self, violation: &Violation) -> bool {
        use DecodeError::{UnfinishedEvent, UnfinishedLine, Unsettled};
        let has_ended = match violation {
            Violation::EndedEarly { .. } | Violation::Transport(TransportError::Broken(_)) => true,
            Violation::Undecodable(error) => {
                matches!(error.innermost(), UnfinishedEvent | UnfinishedLine(_) | Unsettled)
            }
            Violation::Mismatch(_) => self.has_given_up,
            _ => false,
        };
        self.ignored.extend(has_ended.then_some(Pattern::Any));
        has_ended
    }

    fn missing(&self, expected: &Expected) -> Box<Missing> {
        Box::new(Missing {
            expected: (&expected.pattern.to_json()).into(),
            unclaimed: self.held.first(&Lane::Any).map(Excerpt::from),
            without_id: self.without_id.clone(),
        })
    }

    fn judge_end(&mut self, ending: Ending) -> Judgement {
        if let Some(violation) = self.leftover().or_else(|| self.refusal()) {
            return Judgement::Failed(violation);
        }
        match (&self.end, ending) {
            (None, _) => Judgement::Waiting,
            (Some(Err(violation)), _) => Judgement::Failed(violation.clone()),
            (Some(Ok(None)), Ending::CloseFrame(_)) => Judgement::Failed(Violation::NoCloseFrame),
            (&Some(Ok(Some(actual))), Ending::CloseFrame(Some(expected))) if actual != expected => {
                Judgement::Failed(Violation::CloseCode { expected, actual })
            }
            _ => Judgement::Met(None),
        }
    }

    fn leftover(&mut self) -> Option<Violation> {
        let mut unclaimed = std::iter::from_fn(|| self.held.take_first(&Lane::Any));
        let stray = unclaimed.find(|event| !self.ignored.iter().any(|pattern| matches(pattern, event)))?;
        Some(Violation::UnexpectedEvent((&*self.stray.insert(stray)).into()))
    }

    /// A stream may be left at any point, but all that came on a socket must have been expected.
    pub fn finish(&mut self) -> Result<(), Violation> {
        if self.framing == Framing::Socket { self.leftover().map_or(Ok(()), Err) } else { Ok(()) }
    }

    pub fn overdue(&self, check: &Check, expected: Option<&Expected>, waited: Duration) -> Violation {
        let awaited = match (expected, check) {
            _ if self.head.is_none() => Awaited::Reply,
            (Some(expected), _) => Awaited::Event(self.missing(expected)),
            (_, Check::Answer { lane: Some(_), .. }) => Awaited::Reply,
            (_, Check::Unserved(_)) => Awaited::Refusal,
            (_, Check::End(_)) => Awaited::End,
            _ => Awaited::EndOfBody,
        };
        let is_stream = !matches!(self.framing, Framing::Body | Framing::Socket);
        let may_be_buffered =
            is_stream && !self.is_flowing && matches!(awaited, Awaited::Reply | Awaited::Event(_));
        Violation::Timeout { waited, awaited, may_be_buffered }
    }
}
