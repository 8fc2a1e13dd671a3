//! Parses the keys that several kinds of step share: what follows the step, its timing, and `answer`.

use std::time::Duration;

use super::parse::{Parser, at_most_one, is_set, items, text};
use super::{Afterwards, Answer, Checks, Handled, Stall, Timing, parts};
use crate::suite::format::{Closing, Scalar};
use crate::suite::mistake::{AtKey, Built, Problem};

const LONGEST_TIME: Duration = Duration::from_secs(60);

impl<'a> Parser<'a, '_> {
    pub(super) fn afterwards(&mut self) -> Built<Afterwards<'a>> {
        let events = self.keys.events.take().map(|entries| parts::events("events", entries)).transpose()?;
        let close = text(&mut self.keys.close).map(|way| self.context.variables.fill(way).at("close"));
        let close = match close.transpose()?.as_deref() {
            None => None,
            Some("clean") => Some(Closing::Clean),
            Some("drop") => Some(Closing::Drop),
            Some("reset") => Some(Closing::Reset),
            Some(_) => return Err(Problem::Expected("`clean`, `drop` or `reset`").at("close")),
        };
        let (ignore, may_end) = (items(&mut self.keys.ignore), is_set(&mut self.keys.may_end));
        Ok(Afterwards { ignore, events, may_end, close })
    }

    pub(super) fn timing(&mut self, keeps: bool) -> Built<Timing> {
        let (is_retried, collects) = (is_set(&mut self.keys.eventually), is_set(&mut self.keys.collect));
        let checks = match is_set(&mut self.keys.later) {
            true if is_retried => return Err(Problem::Conflicts("later").at("eventually")),
            true if collects => return Err(Problem::Conflicts("collect").at("later")),
            true if keeps => return Err(Problem::Conflicts("later").at("keep")),
            true => Checks::Later,
            false => Checks::Now { is_retried, collects },
        };
        let stall = match self.keys.stall.take() {
            None | Some(Scalar::Boolean(false)) => None,
            Some(Scalar::Boolean(true)) => Some(Stall::UntilNextCheck),
            Some(time) => Some(Stall::For(self.time("stall", &time.to_string())?)),
        };
        let wait = text(&mut self.keys.wait).map(|time| self.time("wait", time)).transpose()?;
        Ok(Timing { wait, stall, checks, min_keepalives: self.keys.min_keepalives.take().copied() })
    }

    /// `is_stream`: more may come than one answer for each call.
    pub(super) fn answer(&mut self, is_stream: bool) -> Built<Option<Answer<'a>>> {
        let keys = &mut self.keys;
        let handled = match text(&mut keys.answer) {
            None => return Ok(None),
            Some("any") => None,
            Some("handled") => Some(Handled {
                output_schema: text(&mut keys.output_schema),
                allows_stack_field: is_set(&mut keys.stack_field),
                deliberate: items(&mut keys.deliberate),
            }),
            Some(_) => return Err(Problem::Expected("`any` or `handled`").at("answer")),
        };
        at_most_one([("answer", true), ("events", keys.events.is_some())])?;
        let listen = keys.listen.take_if(|_| is_stream).map(|time| self.time("listen", time)).transpose()?;
        Ok(Some(Answer { handled, listen }))
    }

    fn time(&self, key: &'static str, template: &str) -> Built<Duration> {
        let time = humantime::parse_duration(&self.context.variables.fill(template).at(key)?).ok();
        let expected = || Problem::Expected("a time of up to 60 s, such as `\"100ms\"`").at(key);
        time.filter(|time| *time <= LONGEST_TIME).ok_or_else(expected)
    }
}
