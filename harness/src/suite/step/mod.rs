//! A step with its meaning. Each type holds only the keys that have an effect on its kind of step.
//!
//! The strings are still templates, borrowed from the written step.

mod common;
mod parse;
mod parts;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::time::Duration;

use super::format::{Closing, Scalar, Stream};
pub use parse::{Context, parse};

pub type Template<'a> = &'a str;
pub type Headers<'a> = Option<&'a BTreeMap<String, String>>;

pub enum Step<'a> {
    Calls(Calls<'a>),
    Subscription(Subscription<'a>),
    Request(HttpRequest<'a>),
    Messages(Messages<'a>),
    Tool(ToolCalls<'a>),
    Discovery(Discovery<'a>),
    /// Sends nothing. It goes on with an open connection, or else opens this socket.
    Listen(Socket<'a>),
    /// Uses no connection.
    Idle,
}

/// A step, with what any kind of step may add.
pub struct FullStep<'a> {
    pub step: Step<'a>,
    pub afterwards: Afterwards<'a>,
    pub timing: Timing,
}

/// What happens on the step's connection after the step's own checks.
#[derive(Default)]
pub struct Afterwards<'a> {
    pub ignore: &'a [String],
    pub events: Option<Vec<Event<'a>>>,
    /// The server may give up before the last event, if it says so by an error or by ending.
    pub may_end: bool,
    pub close: Option<Closing>,
}

pub struct Timing {
    pub wait: Option<Duration>,
    pub stall: Option<Stall>,
    pub checks: Checks,
    /// So many intervals of `--keepalive` must have passed when the checks are met.
    pub min_keepalives: Option<u8>,
}

#[derive(Clone, Copy)]
pub enum Stall {
    For(Duration),
    UntilNextCheck,
}

/// When the checks of a step are made.
#[derive(Clone, Copy, PartialEq)]
pub enum Checks {
    Now { is_retried: bool, collects: bool },
    Later,
}

pub enum Event<'a> {
    One(Template<'a>),
    Repeat(Template<'a>, Counter<'a>),
}

pub struct Counter<'a> {
    pub from: Option<&'a Scalar>,
    pub to: &'a Scalar,
    pub min: Option<&'a Scalar>,
}

/// What a step says about its HTTP exchange.
#[derive(Default)]
pub struct HttpOptions<'a> {
    pub name: Option<&'a str>,
    pub headers: Headers<'a>,
    pub omits_credentials: bool,
}

/// What a step says about its tRPC socket. `connect` or `params` opens it again if it is open.
#[derive(Default)]
pub struct SocketOptions<'a> {
    pub name: Option<&'a str>,
    pub connect: Option<Template<'a>>,
    pub params: Option<Template<'a>>,
    pub headers: Headers<'a>,
    pub answers_pings: Option<bool>,
    pub is_browser: Option<bool>,
}

/// What a step says about its socket to a UTCP provider. `connect` or `auth` opens it again if it is open.
#[derive(Default)]
pub struct ProviderOptions<'a> {
    pub name: Option<&'a str>,
    pub connect: Option<Template<'a>>,
    pub auth: Option<Auth<'a>>,
    pub headers: Headers<'a>,
    /// The step checks the subprotocol in the answer to the handshake.
    pub checks_subprotocol: bool,
}

pub struct Auth<'a> {
    pub way: Template<'a>,
    pub token: Option<Template<'a>>,
}

pub enum Socket<'a> {
    Trpc(SocketOptions<'a>),
    Provider(ProviderOptions<'a>),
}

/// Checks on the headers of a reply.
#[derive(Default)]
pub struct HeaderChecks<'a> {
    pub patterns: Headers<'a>,
    pub cookies: &'a [String],
}

/// How a call or a subscription travels over HTTP.
#[derive(Default)]
pub struct HttpRoute<'a> {
    pub options: HttpOptions<'a>,
    pub params: Option<Template<'a>>,
    pub header_checks: HeaderChecks<'a>,
}

pub struct Calls<'a> {
    pub calls: Vec<Call<'a>>,
    pub times: Option<&'a Scalar>,
    pub route: CallRoute<'a>,
    /// For the calls whose outcome is [`Outcome::AnyResult`], which all are then.
    pub answer: Option<Answer<'a>>,
    /// The name of each variable, with its place in the output of the step's only call.
    pub keep: Option<&'a BTreeMap<String, String>>,
}

/// Any well-formed answer, whether a result or an error.
pub struct Answer<'a> {
    pub handled: Option<Handled<'a>>,
    pub listen: Option<Duration>,
}

/// The answer must not show that the procedure failed by accident.
pub struct Handled<'a> {
    pub output_schema: Option<Template<'a>>,
    pub allows_stack_field: bool,
    pub deliberate: &'a [String],
}

pub enum CallRoute<'a> {
    OneByOne(HttpRoute<'a>),
    Batch(HttpRoute<'a>),
    Jsonl(HttpRoute<'a>),
    Socket(SocketOptions<'a>),
}

pub struct Call<'a> {
    pub is_mutation: bool,
    pub path: Template<'a>,
    pub input: Option<Template<'a>>,
    pub outcome: Outcome<'a>,
}

pub enum Outcome<'a> {
    AnyResult,
    Data(Template<'a>),
    Error(ExpectedError<'a>),
}

pub struct ExpectedError<'a> {
    /// An error key, or a pattern.
    pub error: Template<'a>,
    pub message: Option<Template<'a>>,
}

pub struct Subscription<'a> {
    pub path: Template<'a>,
    pub input: Option<Template<'a>>,
    pub last_event_id: Option<Template<'a>>,
    pub yields: Vec<Yield<'a>>,
    pub end: SubscriptionEnd<'a>,
    pub route: SubscriptionRoute<'a>,
}

pub enum SubscriptionRoute<'a> {
    Sse(HttpRoute<'a>),
    Socket(SocketOptions<'a>),
}

pub struct Yield<'a> {
    pub data: Template<'a>,
    pub tracked: Option<Template<'a>>,
    pub counter: Option<Counter<'a>>,
}

pub enum SubscriptionEnd<'a> {
    Returns,
    StaysOpen,
    Fails(ExpectedError<'a>),
    NeverStarts(ExpectedError<'a>),
    Any(Answer<'a>),
}

pub struct HttpRequest<'a> {
    pub content: RequestContent<'a>,
    pub stream: Option<Stream>,
    pub status: Option<&'a Scalar>,
    pub header_checks: HeaderChecks<'a>,
    pub body: Option<Template<'a>>,
}

pub enum RequestContent<'a> {
    Raw {
        name: Option<&'a str>,
        bytes: Template<'a>,
    },
    Parts {
        line: RequestLine<'a>,
        input: Option<Template<'a>>,
        body: Option<Body<'a>>,
        options: HttpOptions<'a>,
    },
}

pub enum RequestLine<'a> {
    Get(Template<'a>),
    Post(Template<'a>),
    MethodAndTarget(Template<'a>),
}

pub enum Body<'a> {
    Text(&'a [String]),
    Hex(Template<'a>),
    Form(Vec<FormPart<'a>>),
}

pub struct FormPart<'a> {
    pub name: Template<'a>,
    pub content: Content<'a>,
    pub filename: Option<Template<'a>>,
    pub media_type: Option<Template<'a>>,
}

#[derive(Clone, Copy)]
pub enum Content<'a> {
    Text(Template<'a>),
    Hex(Template<'a>),
}

pub struct Messages<'a> {
    pub socket: Socket<'a>,
    pub status: Option<&'a Scalar>,
    pub header_checks: HeaderChecks<'a>,
    pub messages: Vec<Message<'a>>,
}

pub enum Message<'a> {
    /// Its `params.input` passes through the transformer.
    Json(Template<'a>),
    Text(Template<'a>),
    Binary(Template<'a>),
    Frame {
        opcode: u8,
        is_final: bool,
        rsv1: bool,
        content: Content<'a>,
    },
}

pub struct ToolCalls<'a> {
    pub tool: Template<'a>,
    pub params: Option<Template<'a>>,
    pub id: Option<Template<'a>>,
    pub times: Option<&'a Scalar>,
    pub answer: ToolAnswer<'a>,
    pub socket: ProviderOptions<'a>,
}

pub enum ToolAnswer<'a> {
    Result {
        partial: Option<Vec<Event<'a>>>,
        data: Option<Template<'a>>,
        is_open: bool,
    },
    Error(Template<'a>),
    /// Anything but this result.
    Refused(Template<'a>),
}

pub struct Discovery<'a> {
    pub route: DiscoveryRoute<'a>,
    pub manual: Option<Template<'a>>,
}

pub enum DiscoveryRoute<'a> {
    Http(HttpOptions<'a>),
    Socket(ProviderOptions<'a>),
}

impl SocketOptions<'_> {
    /// A key that only counts when the socket is opened.
    pub fn opening_key(&self) -> Option<&'static str> {
        (self.headers.map(|_| "headers"))
            .or(self.answers_pings.map(|_| "pong"))
            .or(self.is_browser.map(|_| "browser"))
            .or(self.params.map(|_| "connection_params"))
    }
}

impl ProviderOptions<'_> {
    /// A key that only counts when the socket is opened.
    pub fn opening_key(&self) -> Option<&'static str> {
        self.headers.map(|_| "headers").or(self.auth.as_ref().map(|_| "auth"))
    }
}

impl Socket<'_> {
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Trpc(options) => options.name,
            Self::Provider(options) => options.name,
        }
    }

    pub fn opening_key(&self) -> Option<&'static str> {
        match self {
            Self::Trpc(options) => options.opening_key(),
            Self::Provider(options) => options.opening_key(),
        }
    }
}

impl Body<'_> {
    pub fn key(&self) -> &'static str {
        match self {
            Self::Text(_) => "send_text",
            Self::Hex(_) => "send_hex",
            Self::Form(_) => "form",
        }
    }
}
