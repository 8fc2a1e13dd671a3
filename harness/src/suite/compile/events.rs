//! The `events`, `ignore` and repeats of a step.

use std::sync::Arc;

use serde_json::Value;

use super::{Blame, Built, Compiler};
use crate::limits::MAX_REPEATS;
use crate::suite::format::{EventEntry, EventTable};
use crate::suite::pattern::{self, Pattern};
use crate::suite::plan::{Action, Check, Ending, Expected, Framing, Lane, Repeat};
use crate::suite::template::Variables;

impl Compiler<'_> {
    pub(super) fn pattern_source(&self, key: &'static str, template: &str) -> Built<Value> {
        pattern::source(&self.fill(key, template)?).blame(key)
    }

    pub(super) fn pattern(&mut self, key: &'static str, source: &Value) -> Built<Pattern> {
        self.expects_result |= is_result(source);
        Pattern::new(source).blame(key)
    }

    pub(super) fn ignore(&mut self, source: &Value) -> Built<()> {
        self.push(Action::Ignore(Pattern::new(source).blame("ignore")?));
        Ok(())
    }

    pub(super) fn expect(&mut self, key: &'static str, source: Value) -> Built<()> {
        self.expects_result |= is_result(&source);
        self.check(Check::Event(expected(self.framing(), source).blame(key)?));
        Ok(())
    }

    pub(super) fn add_event(&mut self, entry: &EventEntry) -> Built<()> {
        let framing = self.framing();
        match entry {
            EventEntry::Pattern(template) => {
                let text = self.fill("events", template)?;
                match ending(&text) {
                    Some(ending) => self.check(Check::End(ending)),
                    None if is_heartbeat(&text) => self.check(Check::Event(heartbeat(&text))),
                    None => self.expect("events", pattern::source(&text).blame("events")?)?,
                }
                Ok(())
            }
            EventEntry::Table(
                table @ EventTable { repeat: Some(template), tracked: None, data: None, .. },
            ) => {
                let template = template.clone();
                self.add_repeat("events", table, move |variables| match variables.fill(&template)? {
                    text if is_heartbeat(&text) => Ok(heartbeat(&text)),
                    text => expected(framing, pattern::source(&text)?),
                })
            }
            EventEntry::Table(_) => Err("a table here has `repeat`, `from`, `to` and `min`").blame("events"),
        }
    }

    pub(super) fn add_repeat(
        &mut self,
        key: &'static str,
        table: &EventTable,
        build: impl Fn(&Variables) -> Result<Expected, String> + Send + Sync + 'static,
    ) -> Built<()> {
        let from = self.count("from", &table.from)?.unwrap_or(1);
        let to = self.count("to", &table.to)?.ok_or("a repeat needs `to`").blame(key)?;
        let count = to.saturating_add(1).saturating_sub(from);
        if count > MAX_REPEATS {
            return Err(format!("a repeat may have at most {MAX_REPEATS} events")).blame("to");
        }
        let variables = self.variables.clone();
        let expected = Arc::new(move |n| build(&variables.with_counter(n)));
        let lanes = match (expected(from).blame(key)?.lane, expected(to.max(from)).blame(key)?.lane) {
            (first, last) if first == last => vec![first],
            _ => (from..=to).map(|n| Ok(expected(n)?.lane)).collect::<Result<_, String>>().blame(key)?,
        };
        let min = self.count("min", &table.min)?.unwrap_or(count);
        self.check(Check::Repeat(Repeat { counter: from..=to, min, lanes, expected }));
        Ok(())
    }
}

pub fn expected(framing: Framing, mut source: Value) -> Result<Expected, String> {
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
