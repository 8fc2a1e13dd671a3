//! The `events`, `ignore` and repeats of a step.

use std::sync::Arc;

use serde_json::Value;

use super::Compiler;
use crate::limits::MAX_REPEATS;
use crate::suite::mistake::{AtKey, Built, Problem};
use crate::suite::pattern::{self, Pattern};
use crate::suite::plan::{Action, Check, Ending, Expected, Framing, Lane, Repeat};
use crate::suite::step::{Counter, Event};
use crate::suite::template::Variables;

impl Compiler<'_> {
    pub(super) fn pattern_source(&self, key: &'static str, template: &str) -> Built<Value> {
        pattern::source(&self.fill(key, template)?).at(key)
    }

    pub(super) fn pattern(&mut self, key: &'static str, source: &Value) -> Built<Pattern> {
        self.expects_result |= is_result(source);
        Pattern::new(source).at(key)
    }

    pub(super) fn ignore(&mut self, source: &Value) -> Built<()> {
        self.push(Action::Ignore(Pattern::new(source).at("ignore")?));
        Ok(())
    }

    pub(super) fn expect(&mut self, key: &'static str, source: Value) -> Built<()> {
        self.expects_result |= is_result(&source);
        self.check(Check::Event(expected(self.framing(), source).at(key)?));
        Ok(())
    }

    pub(super) fn add_event(&mut self, event: &Event) -> Built<()> {
        match event {
            Event::One(template) => {
                let text = self.fill("events", template)?;
                match ending(&text) {
                    Some(ending) => self.check(Check::End(ending)),
                    None if is_heartbeat(&text) => self.check(Check::Event(heartbeat(&text))),
                    None => self.expect("events", pattern::source(&text).at("events")?)?,
                }
                Ok(())
            }
            Event::Repeat(template, counter) => {
                let (framing, template) = (self.framing(), template.to_string());
                self.add_repeat("events", counter, move |variables| match variables.fill(&template)? {
                    text if is_heartbeat(&text) => Ok(heartbeat(&text)),
                    text => expected(framing, pattern::source(&text)?),
                })
            }
        }
    }

    pub(super) fn add_repeat(
        &mut self,
        key: &'static str,
        counter: &Counter,
        build: impl Fn(&Variables) -> Result<Expected, Problem> + Send + Sync + 'static,
    ) -> Built<()> {
        let (from, to) = (self.count_or("from", counter.from, 1)?, self.count("to", counter.to)?);
        let count = to.saturating_add(1).saturating_sub(from);
        if count > MAX_REPEATS {
            return Err(Problem::EventCount.at("to"));
        }
        let variables = self.variables.clone();
        let expected = Arc::new(move |n| build(&variables.with_counter(Some(n))));
        let lanes = match (expected(from).at(key)?.lane, expected(to.max(from)).at(key)?.lane) {
            (first, last) if first == last => vec![first],
            _ => (from..=to).map(|n| Ok(expected(n).at(key)?.lane)).collect::<Built<_>>()?,
        };
        let min = self.count_or("min", counter.min, count)?;
        self.check(Check::Repeat(Repeat { counter: from..=to, min, lanes, expected }));
        Ok(())
    }
}

pub fn expected(framing: Framing, mut source: Value) -> Result<Expected, Problem> {
    let mut or_end = false;
    if let Some(Value::Array(choices)) = source.get_mut("<one of>") {
        or_end = choices.iter().any(|choice| choice == "<end>");
        choices.retain(|choice| choice != "<end>");
    }
    Ok(Expected { lane: Lane::of_pattern(framing, &source), pattern: Pattern::new(&source)?, or_end })
}

fn is_heartbeat(text: &str) -> bool {
    matches!(text, "PING" | "PONG")
}

fn heartbeat(text: &str) -> Expected {
    Expected { lane: Lane::Aside(text.into()), pattern: Pattern::Exactly(text.into()), or_end: false }
}

fn ending(text: &str) -> Option<Ending> {
    match text {
        "<end>" => Some(Ending::Any),
        "<close>" => Some(Ending::CloseFrame(None)),
        _ => Some(Ending::CloseFrame(Some(text.strip_prefix("<close ")?.strip_suffix('>')?.parse().ok()?))),
    }
}

/// Whether only a server that ran a procedure can match this.
fn is_result(source: &Value) -> bool {
    match source {
        Value::Array(envelopes) => envelopes.iter().any(is_result),
        _ => source["result"].is_object() || source["event"] == "message",
    }
}
