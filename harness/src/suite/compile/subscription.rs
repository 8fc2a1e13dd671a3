//! Subscriptions, written once and framed for a socket or for SSE.

use serde_json::{Value, json};

use super::events::expected;
use super::http::{component, stream_header};
use super::{Blame, Built, Compiler};
use crate::suite::format::{EventEntry, EventTable, Step, Stream, Transport};
use crate::suite::pattern;
use crate::suite::plan::{Check, Framing, Statuses};
use crate::suite::template::Variables;

#[derive(Clone, Copy)]
enum Channel {
    Socket {
        id: u64,
    },
    /// An `EventSource` that resumes still holds its old id, so untracked events may show one.
    Sse {
        is_resumed: bool,
    },
}

impl Channel {
    fn value(self, variables: &Variables, data: &str, tracked: &Option<String>) -> Result<Value, String> {
        let data = pattern::source(&variables.fill(data)?)?;
        let tracked = tracked.as_ref().map(|id| variables.fill(id)).transpose()?;
        Ok(match (self, tracked) {
            (Self::Socket { id }, Some(tracked)) => {
                let data = json!({"id": tracked, "data": data});
                json!({"id": id, "result": {"type": "data", "id": tracked, "data": data}})
            }
            (Self::Socket { id }, None) => {
                json!({"id": id, "result": {"type": "data", "data": data, "id": "<absent>"}})
            }
            (Self::Sse { .. }, Some(tracked)) => json!({"event": "message", "data": data, "id": tracked}),
            (Self::Sse { is_resumed: true }, None) => json!({"event": "message", "data": data}),
            (Self::Sse { .. }, None) => json!({"event": "message", "data": data, "id": "<absent>"}),
        })
    }

    fn start(self) -> Value {
        match self {
            Self::Socket { id } => json!({"id": id, "result": {"type": "started"}}),
            Self::Sse { .. } => json!({"event": "connected"}),
        }
    }

    fn end(self) -> Value {
        match self {
            Self::Socket { id } => json!({"id": id, "result": {"type": "stopped"}}),
            Self::Sse { .. } => json!({"event": "return"}),
        }
    }

    fn error(self, error: Value) -> Value {
        match self {
            Self::Socket { id } => json!({"id": id, "error": error}),
            Self::Sse { .. } => json!({"event": "serialized-error", "error": error}),
        }
    }
}

impl Compiler<'_> {
    pub(super) fn add_subscription(&mut self, step: &Step) -> Built<()> {
        let channel = self.subscribe(step)?;
        // What surrounds an error, and SSE's `connected`, have rules of their own.
        match channel {
            Channel::Socket { .. } if step.refused.is_none() => self.expect("subscribe", channel.start())?,
            _ => self.ignore(&channel.start())?,
        }
        for entry in step.yields.iter().flatten() {
            self.add_yield(channel, entry)?;
        }
        let (key, error) =
            if step.refused.is_some() { ("refused", &step.refused) } else { ("error", &step.error) };
        match error {
            Some(error) => {
                let (source, _) = self.error_source(key, error, &step.message)?;
                self.expect(key, channel.error(source))?;
                self.ignore(&channel.end())
            }
            None if step.open == Some(true) => Ok(()),
            None => self.expect("subscribe", channel.end()),
        }
    }

    fn subscribe(&mut self, step: &Step) -> Built<Channel> {
        let path = self.fill_some("subscribe", &step.subscribe)?.unwrap_or_default();
        let input = self.input(&step.input)?;
        let last_event_id = self.fill_some("last_event_id", &step.last_event_id)?;
        match self.transport_of(step)? {
            Some(Transport::Ws) => {
                self.begin_on_socket(step)?;
                Ok(Channel::Socket { id: self.send_call("subscription", &path, &input, last_event_id) })
            }
            Some(Transport::Sse) => {
                let is_resumed = last_event_id.is_some();
                let mut request = self.call_request(step, component(&path), false, input)?;
                request.framing = Framing::Sse;
                request.headers.push(stream_header(Stream::Sse, self.conditions.profile).1);
                request.headers.extend(last_event_id.map(|id| ("last-event-id".into(), id)));
                self.send_request(step, request)?;
                self.check(Check::Status(Statuses(vec!["200".into()])));
                Ok(Channel::Sse { is_resumed })
            }
            _ => Err("a subscription needs `ws` or `sse`, in `over` or `via`").blame("subscribe"),
        }
    }

    fn add_yield(&mut self, channel: Channel, entry: &EventEntry) -> Built<()> {
        let (data, tracked) = match entry {
            EventEntry::Pattern(data) => (data, &None),
            EventEntry::Table(EventTable { repeat: None, data: Some(data), tracked, .. }) => (data, tracked),
            EventEntry::Table(table @ EventTable { repeat: Some(data), data: None, .. }) => {
                let (framing, data, tracked) = (self.framing(), data.clone(), table.tracked.clone());
                let build =
                    move |variables: &_| expected(framing, channel.value(variables, &data, &tracked)?);
                return self.add_repeat("yields", table, build);
            }
            EventEntry::Table(_) => return Err("a table here has either `data` or `repeat`").blame("yields"),
        };
        self.expect("yields", channel.value(&self.variables, data, tracked).blame("yields")?)
    }
}
