//! The places where a specimen can interfere with traffic.

use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;

use crate::json::{Edit, Style};
use crate::specimen::Specimen;
use crate::traffic::{Event, Line, Message, Reply, Request, SseFormat, Step, StepHook, Transport};

/// The transports on which a hook fires.
pub(crate) type Scope = &'static [Transport];
type RequestHook = Arc<dyn Fn(&mut Request) + Send + Sync>;
type WireChange = Arc<dyn Fn(&mut Wire) + Send + Sync>;
type ReplyHook = Arc<dyn Fn(&Request, &mut Reply) + Send + Sync>;

/// Shorthand for the bounds that every hook needs.
pub(crate) trait Shared: Clone + Send + Sync + 'static {}
impl<T: Clone + Send + Sync + 'static> Shared for T {}

#[derive(Clone, Default)]
pub(crate) struct Hooks {
    pub request: Vec<RequestHook>,
    pub handshake: Vec<RequestHook>,
    pub reply: Vec<(Scope, ReplyHook)>,
    pub event: Vec<StepHook<Event>>,
    pub line: Vec<StepHook<Line>>,
    pub from_client: Vec<StepHook<Message>>,
    pub from_server: Vec<StepHook<Message>>,
    pub wire: Wire,
    /// What made `wire`, so that it can be done to another specimen's too.
    wire_changes: Vec<WireChange>,
}

impl Hooks {
    /// Adds another specimen's hooks, to run after these.
    pub fn extend(&mut self, other: Self) {
        self.request.extend(other.request);
        self.handshake.extend(other.handshake);
        self.reply.extend(other.reply);
        self.event.extend(other.event);
        self.line.extend(other.line);
        self.from_client.extend(other.from_client);
        self.from_server.extend(other.from_server);
        other.wire_changes.iter().for_each(|change| change(&mut self.wire));
        self.wire_changes.extend(other.wire_changes);
    }
}

/// How traffic is written, as opposed to what it says.
#[derive(Clone, Default)]
pub(crate) struct Wire {
    pub json: Style,
    pub sse: SseFormat,
    pub coding: Option<Coding>,
    /// Sends bytes one at a time, as HTTP chunks and as TCP segments.
    pub bytewise: bool,
    /// Delays every burst of bytes, in both directions.
    pub latency: Duration,
    /// Splits each WebSocket message into several frames.
    pub fragments: bool,
    /// Reverses the order of replies to different calls that are ready together.
    pub reorder: bool,
    /// The same for a socket's requests, on their way to the server.
    pub reorder_requests: bool,
    /// A text sent as soon as a socket opens.
    pub greeting: Option<&'static str>,
    /// Closes every connection with a TCP reset.
    pub resets: bool,
    /// Closes a connection after one reply, too late to keep the next request on it from running.
    pub closes_idle_late: bool,
    /// Takes the first chunk of a request's body for all of it.
    pub reads_one_chunk: bool,
    /// Streams that are not ended after their last item.
    pub stays_open: Scope,
    /// Streams whose procedure goes on after the client has left.
    pub outlives_client: Scope,
    pub slow_reader: SlowReader,
}

/// How bodies are compressed.
#[derive(Clone, Copy)]
pub(crate) enum Coding {
    Gzip,
    /// Labelled `deflate`, but with no zlib header. Browsers read it.
    RawDeflate,
}

/// What becomes of a socket's client that has stopped reading, once the network's buffers are full.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum SlowReader {
    #[default]
    IsAwaited,
    IsCut,
    LosesMessages,
}

impl Specimen {
    pub(crate) fn wire(mut self, set: impl Fn(&mut Wire) + Shared) -> Self {
        set(&mut self.hooks.wire);
        self.hooks.wire_changes.push(Arc::new(set));
        self
    }

    /// Every HTTP request but a WebSocket handshake, before the server sees it.
    pub(crate) fn on_request(mut self, hook: impl Fn(&mut Request) + Shared) -> Self {
        self.hooks.request.push(Arc::new(hook));
        self
    }

    pub(crate) fn on_handshake(mut self, hook: impl Fn(&mut Request) + Shared) -> Self {
        self.hooks.handshake.push(Arc::new(hook));
        self
    }

    /// Every HTTP reply, with the request as the client sent it. A stream has only its head here.
    pub(crate) fn on_reply(mut self, scope: Scope, hook: impl Fn(&Request, &mut Reply) + Shared) -> Self {
        self.hooks.reply.push((scope, Arc::new(hook)));
        self
    }

    pub(crate) fn on_event(mut self, hook: impl Fn(&mut Step<Event>) + Shared) -> Self {
        self.hooks.event.push(Arc::new(hook));
        self
    }

    pub(crate) fn on_line(mut self, hook: impl Fn(&mut Step<Line>) + Shared) -> Self {
        self.hooks.line.push(Arc::new(hook));
        self
    }

    /// Every WebSocket message from the client, control frames included.
    pub(crate) fn on_client(mut self, hook: impl Fn(&mut Step<Message>) + Shared) -> Self {
        self.hooks.from_client.push(Arc::new(hook));
        self
    }

    /// Every WebSocket message from the server, control frames included.
    pub(crate) fn on_server(mut self, hook: impl Fn(&mut Step<Message>) + Shared) -> Self {
        self.hooks.from_server.push(Arc::new(hook));
        self
    }

    /// Every `{result}` or `{error}` object of a plain HTTP reply or a socket.
    pub(crate) fn on_envelope(mut self, scope: Scope, hook: impl Fn(&mut Value) + Shared) -> Self {
        if scope.contains(&Transport::Socket) {
            let hook = hook.clone();
            self = self.on_server(move |message| hook(message));
        }
        self.on_reply(scope, move |_, reply| reply.envelopes().iter_mut().for_each(&hook))
    }

    /// Every error shape (`{message, code, data}`), inside any superjson wrapper.
    pub(crate) fn on_error(self, scope: Scope, hook: impl Fn(&mut Value) + Shared) -> Self {
        let hook = move |shape: &mut Value| hook(shape.unwrapped());
        self.on_part(scope, "/error", "serialized-error", Line::errors, hook)
    }

    /// Every value that a procedure returns or yields.
    pub(crate) fn on_output(self, scope: Scope, hook: impl Fn(&mut Value) + Shared) -> Self {
        self.on_part(scope, "/result/data", "", Line::outputs, hook)
    }

    /// Every output, and every value nested in one.
    pub(crate) fn on_value(self, scope: Scope, hook: impl Fn(&mut Value) + Shared) -> Self {
        self.on_output(scope, move |output| output.walk(&hook))
    }

    /// Replaces every string in an output.
    pub(crate) fn on_string(self, scope: Scope, change: fn(&str) -> String) -> Self {
        self.on_value(scope, move |value| {
            if let Value::String(text) = value {
                *text = change(text);
            }
        })
    }

    /// Holds back a socket's other replies from the time a slow call arrives until it is answered.
    pub(crate) fn one_call_at_a_time(self, is_slow: fn(&Message) -> bool) -> Self {
        self.on_client(move |request| {
            if is_slow(request) {
                request.notes.set("busy", true);
            }
        })
        .on_server(move |reply| {
            if is_slow(reply) {
                reply.notes.take("busy");
                reply.release();
            } else if reply.has("/id") && reply.notes.get("busy").is_some() {
                reply.hold();
            }
        })
    }

    /// Hooks one part of an answer, given where each transport keeps that part.
    fn on_part(
        mut self,
        scope: Scope,
        pointer: &'static str,
        event_name: &'static str,
        in_line: fn(&mut Line) -> Vec<&mut Value>,
        hook: impl Fn(&mut Value) + Shared,
    ) -> Self {
        if scope.contains(&Transport::Sse) {
            let hook = hook.clone();
            self = self.on_event(move |event| {
                if event.name == event_name && event.data.is_json() {
                    hook(event);
                }
            });
        }
        if scope.contains(&Transport::Jsonl) {
            let hook = hook.clone();
            self = self.on_line(move |line| in_line(line).into_iter().for_each(&hook));
        }
        self.on_envelope(scope, move |envelope| {
            envelope.pointer_mut(pointer).into_iter().for_each(&hook);
        })
    }
}
