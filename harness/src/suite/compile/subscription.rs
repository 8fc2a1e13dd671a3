//! Subscriptions, written once and framed for a socket or for SSE.

use serde_json::{Value, json};

use super::Compiler;
use super::events::expected;
use super::http::{component, stream_header};
use crate::suite::format::Stream;
use crate::suite::mistake::{AtKey, Built, Problem};
use crate::suite::pattern;
use crate::suite::plan::{Check, Framing, Statuses};
use crate::suite::step::{Subscription, SubscriptionEnd, SubscriptionRoute, Yield};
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
    fn value(self, variables: &Variables, data: &str, tracked: Option<&str>) -> Result<Value, Problem> {
        let data = pattern::source(&variables.fill(data)?)?;
        let tracked = tracked.map(|id| variables.fill(id)).transpose()?;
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

    fn id(self) -> Option<u64> {
        match self {
            Self::Socket { id } => Some(id),
            Self::Sse { .. } => None,
        }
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
    pub(super) fn add_subscription(&mut self, step: &Subscription) -> Built<()> {
        let channel = self.subscribe(step)?;
        if let SubscriptionEnd::Any(answer) = &step.end {
            return self.listen_for_answers(answer, channel.id());
        }
        // What surrounds an error, and SSE's `connected`, have rules of their own.
        match (channel, &step.end) {
            (Channel::Sse { .. }, _) | (_, SubscriptionEnd::NeverStarts(_)) => {
                self.ignore(&channel.start())?
            }
            (Channel::Socket { .. }, _) => self.expect("subscribe", channel.start())?,
        }
        step.yields.iter().try_for_each(|item| self.add_yield(channel, item))?;
        let (key, error) = match &step.end {
            SubscriptionEnd::Returns => return self.expect("subscribe", channel.end()),
            SubscriptionEnd::StaysOpen | SubscriptionEnd::Any(_) => return Ok(()),
            SubscriptionEnd::Fails(error) => ("error", error),
            SubscriptionEnd::NeverStarts(error) => ("refused", error),
        };
        let (source, _) = self.error_source(key, error)?;
        self.expect(key, channel.error(source))?;
        self.ignore(&channel.end())
    }

    fn subscribe(&mut self, step: &Subscription) -> Built<Channel> {
        let (path, input) = (self.fill("subscribe", step.path)?, self.input(step.input)?);
        let last_event_id = self.fill_some("last_event_id", step.last_event_id)?;
        match &step.route {
            SubscriptionRoute::Socket(socket) => {
                self.begin_on_socket(socket)?;
                Ok(Channel::Socket { id: self.send_call("subscription", &path, &input, last_event_id) })
            }
            SubscriptionRoute::Sse(route) => {
                let is_resumed = last_event_id.is_some();
                let mut request = self.call_request(route, component(&path), false, input)?;
                request.framing = Framing::Sse;
                request.headers.push(stream_header(Stream::Sse, self.conditions.profile).1);
                request.headers.extend(last_event_id.map(|id| ("last-event-id".into(), id)));
                self.send_request(&route.options, request)?;
                if !matches!(step.end, SubscriptionEnd::Any(_)) {
                    self.check(Check::Status(Statuses(vec!["200".into()])));
                }
                self.check_headers(&route.header_checks)?;
                Ok(Channel::Sse { is_resumed })
            }
        }
    }

    fn add_yield(&mut self, channel: Channel, Yield { data, tracked, counter }: &Yield) -> Built<()> {
        let Some(counter) = counter else {
            return self.expect("yields", channel.value(&self.variables, data, *tracked).at("yields")?);
        };
        let (framing, data, tracked) = (self.framing(), data.to_string(), tracked.map(String::from));
        self.add_repeat("yields", counter, move |variables| {
            expected(framing, channel.value(variables, &data, tracked.as_deref())?)
        })
    }
}
