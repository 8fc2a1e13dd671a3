//! From a written step to a typed one. Each kind takes the keys that it uses, and any other is a mistake.

use super::*;
use crate::suite::format::{self, OneOrMany, Transport, UnreadKeys};
use crate::suite::ledger::Protocol;
use crate::suite::mistake::{AtKey, Built, Problem};
use crate::suite::template::Variables;

/// What the case around a step decides.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub protocol: Protocol,
    pub transport: Option<Transport>,
    /// Every transport of the case. A key may be meant for another of them.
    pub over: &'a [Transport],
    pub variables: &'a Variables,
}

pub fn parse<'a>(written: &'a format::Step, context: Context) -> Built<FullStep<'a>> {
    let mut parser = Parser { keys: UnreadKeys::of(written), context };
    let main_key = parser.main_key()?;
    let step = parser.step()?;
    let keeps = matches!(step, Step::Calls(Calls { keep: Some(_), .. }));
    let (afterwards, timing) = (parser.afterwards()?, parser.timing(keeps)?);
    let Some(unused) = parser.keys.first() else { return Ok(FullStep { step, afterwards, timing }) };
    let problem = match (unused, main_key, context.protocol) {
        ("auth" | "token", _, Protocol::Trpc) => Problem::Needs(UTCP_FILE),
        ("pong" | "browser" | "connection_params", _, Protocol::Utcp) => Problem::NotUtcp,
        ("pong" | "browser", ..) => Problem::Needs("a step that opens a socket"),
        ("output_schema" | "stack_field" | "deliberate", ..) => Problem::Needs("`answer = \"handled\"`"),
        ("listen", ..) => Problem::Needs("`answer`, on a subscription or a streamed batch"),
        ("keep", ..) => Problem::Needs("one `query` or `mutation`"),
        ("credentials" | "reply_headers" | "cookies", Some(key), _) if key != "raw" => {
            Problem::Needs("a step over HTTP")
        }
        (_, Some(key), _) => Problem::Conflicts(key),
        (_, None, _) => Problem::Needs("a call or a request in its step"),
    };
    Err(problem.at(unused))
}

const UTCP_FILE: &str = "`protocol = \"utcp\"` at the top of its file";

pub(super) struct Parser<'a, 'c> {
    pub(super) keys: UnreadKeys<'a>,
    pub(super) context: Context<'c>,
}

pub(super) fn text<'a>(key: &mut Option<&'a String>) -> Option<&'a str> {
    key.take().map(String::as_str)
}

pub(super) fn is_set(key: &mut Option<&bool>) -> bool {
    key.take() == Some(&true)
}

pub(super) fn items<'a, T>(key: &mut Option<&'a OneOrMany<T>>) -> &'a [T] {
    key.take().map_or(&[], |list| &list.0)
}

/// The one of these keys that is present, if any is.
pub(super) fn at_most_one<const N: usize>(keys: [(&'static str, bool); N]) -> Built<Option<&'static str>> {
    let mut present = keys.into_iter().filter(|(_, is_present)| *is_present).map(|(key, _)| key);
    match (present.next(), present.next()) {
        (Some(first), Some(second)) => Err(Problem::Conflicts(first).at(second)),
        (only, _) => Ok(only),
    }
}

impl<'a> Parser<'a, '_> {
    /// The key that says what the step sends.
    fn main_key(&self) -> Built<Option<&'static str>> {
        let keys = &self.keys;
        let key = at_most_one([
            ("query", keys.query.is_some()),
            ("mutation", keys.mutation.is_some()),
            ("calls", keys.calls.is_some()),
            ("subscribe", keys.subscribe.is_some()),
            ("get", keys.get.is_some()),
            ("post", keys.post.is_some()),
            ("request", keys.request.is_some()),
            ("raw", keys.raw.is_some()),
            ("tool", keys.tool.is_some()),
            ("discover", keys.discover.is_some()),
        ])?;
        match (key, self.context.protocol) {
            (Some(key @ ("tool" | "discover")), Protocol::Trpc) => Err(Problem::Needs(UTCP_FILE).at(key)),
            (Some("tool" | "discover") | None, _) | (_, Protocol::Trpc) => Ok(key),
            (Some(key), Protocol::Utcp) => Err(Problem::NotUtcp.at(key)),
        }
    }

    fn step(&mut self) -> Built<Step<'a>> {
        let keys = &mut self.keys;
        let line = (text(&mut keys.get).map(RequestLine::Get))
            .or(text(&mut keys.post).map(RequestLine::Post))
            .or(text(&mut keys.request).map(RequestLine::MethodAndTarget));
        let has_message = keys.send.is_some()
            || keys.send_text.is_some()
            || keys.send_hex.is_some()
            || keys.send_frame.is_some();
        Ok(if let Some(calls) = keys.calls.take() {
            Step::Calls(self.calls(calls.iter().map(parts::call).collect::<Built<_>>()?)?)
        } else if let Some(path) = text(&mut keys.query) {
            Step::Calls(self.one_call(path, false)?)
        } else if let Some(path) = text(&mut keys.mutation) {
            Step::Calls(self.one_call(path, true)?)
        } else if let Some(path) = text(&mut keys.subscribe) {
            Step::Subscription(self.subscription(path)?)
        } else if let Some(line) = line {
            let content = self.request_parts(line)?;
            Step::Request(self.request(content))
        } else if let Some(bytes) = text(&mut keys.raw) {
            let name = text(&mut keys.on);
            Step::Request(self.request(RequestContent::Raw { name, bytes }))
        } else if let Some(tool) = text(&mut keys.tool) {
            Step::Tool(self.tool_calls(tool)?)
        } else if let Some(way) = text(&mut keys.discover) {
            Step::Discovery(self.discovery(way)?)
        } else if has_message || keys.connect.is_some() {
            Step::Messages(self.messages()?)
        } else if keys.events.is_some()
            || keys.ignore.is_some()
            || keys.close.is_some()
            || keys.stall.is_some()
        {
            Step::Listen(self.socket(None)?)
        } else {
            Step::Idle
        })
    }

    /// The transport of this step. Keys that are meant for another transport of the case are passed over.
    fn transport(&mut self) -> Built<Option<Transport>> {
        if let Some(via) = text(&mut self.keys.via) {
            let name = self.context.variables.fill(via).at("via")?;
            let transport = Transport::ALL.into_iter().find(|transport| transport.name() == name);
            let unknown = || Problem::Expected("`http`, `batch`, `jsonl`, `ws` or `sse`").at("via");
            return transport.map(Some).ok_or_else(unknown);
        }
        let (Context { transport, over, .. }, keys) = (self.context, &mut self.keys);
        let is_socket = transport == Some(Transport::Ws);
        if !is_socket && over.contains(&Transport::Ws) {
            (keys.pong, keys.browser) = (None, None);
        }
        if is_socket && over.iter().any(|other| *other != Transport::Ws) {
            (keys.reply_headers, keys.cookies, keys.credentials) = (None, None, None);
        }
        Ok(transport)
    }

    fn http_options(&mut self) -> HttpOptions<'a> {
        let omits_credentials = self.keys.credentials.take() == Some(&false);
        HttpOptions { name: text(&mut self.keys.on), headers: self.keys.headers.take(), omits_credentials }
    }

    fn header_checks(&mut self) -> HeaderChecks<'a> {
        HeaderChecks { patterns: self.keys.reply_headers.take(), cookies: items(&mut self.keys.cookies) }
    }

    fn http_route(&mut self) -> HttpRoute<'a> {
        let params = text(&mut self.keys.connection_params);
        HttpRoute { options: self.http_options(), params, header_checks: self.header_checks() }
    }

    fn socket_options(&mut self, connect: Option<&'a str>) -> SocketOptions<'a> {
        let keys = &mut self.keys;
        SocketOptions {
            name: text(&mut keys.on),
            connect,
            params: text(&mut keys.connection_params),
            headers: keys.headers.take(),
            answers_pings: keys.pong.take().copied(),
            is_browser: keys.browser.take().copied(),
        }
    }

    fn provider_options(&mut self, connect: Option<&'a str>) -> Built<ProviderOptions<'a>> {
        let keys = &mut self.keys;
        let auth = match (text(&mut keys.auth), text(&mut keys.token)) {
            (None, Some(_)) => return Err(Problem::Needs("`auth`").at("token")),
            (way, token) => way.map(|way| Auth { way, token }),
        };
        let mut checked = keys.reply_headers.into_iter().flatten();
        let checks_subprotocol = checked.any(|(_, pattern)| pattern.contains("{{subprotocol}}"));
        let (name, headers) = (text(&mut keys.on), keys.headers.take());
        Ok(ProviderOptions { name, connect, auth, headers, checks_subprotocol })
    }

    fn socket(&mut self, connect: Option<&'a str>) -> Built<Socket<'a>> {
        Ok(match self.context.protocol {
            Protocol::Trpc => Socket::Trpc(self.socket_options(connect)),
            Protocol::Utcp => Socket::Provider(self.provider_options(connect)?),
        })
    }

    fn one_call(&mut self, path: &'a str, is_mutation: bool) -> Built<Calls<'a>> {
        let keys = &mut self.keys;
        let outcome = parts::outcome(text(&mut keys.data), text(&mut keys.error), text(&mut keys.message))?;
        let input = text(&mut keys.input);
        let calls = self.calls(vec![Call { is_mutation, path, input, outcome }])?;
        Ok(Calls { keep: self.keys.keep.take_if(|_| calls.times.is_none()), ..calls })
    }

    fn calls(&mut self, calls: Vec<Call<'a>>) -> Built<Calls<'a>> {
        let has_events = |transport: &Transport| matches!(transport, Transport::Ws | Transport::Jsonl);
        let may_ignore = self.keys.via.is_none() && self.context.over.iter().any(has_events);
        let transport = self.transport()?;
        if may_ignore && !transport.as_ref().is_some_and(has_events) {
            self.keys.ignore = None;
        }
        let route = match transport {
            Some(Transport::Ws) => CallRoute::Socket(self.socket_options(None)),
            Some(Transport::Batch) => CallRoute::Batch(self.http_route()),
            Some(Transport::Jsonl) => CallRoute::Jsonl(self.http_route()),
            Some(Transport::Http | Transport::Sse) | None => CallRoute::OneByOne(self.http_route()),
        };
        let answer = self.answer(matches!(route, CallRoute::Jsonl(_)))?;
        for call in calls.iter().filter(|_| answer.is_some()) {
            match call.outcome {
                Outcome::AnyResult => {}
                Outcome::Data(_) => return Err(Problem::Conflicts("answer").at("data")),
                Outcome::Error(_) => return Err(Problem::Conflicts("answer").at("error")),
            }
        }
        Ok(Calls { calls, times: self.keys.times.take(), route, answer, keep: None })
    }

    fn subscription(&mut self, path: &'a str) -> Built<Subscription<'a>> {
        let route = match self.transport()? {
            Some(Transport::Ws) => SubscriptionRoute::Socket(self.socket_options(None)),
            Some(Transport::Sse) => SubscriptionRoute::Sse(self.http_route()),
            _ => return Err(Problem::Needs("`ws` or `sse`, in `over` or `via`").at("subscribe")),
        };
        let answer = self.answer(true)?;
        let keys = &mut self.keys;
        let (error, refused, is_open) =
            (text(&mut keys.error), text(&mut keys.refused), is_set(&mut keys.open));
        let has_answer = ("answer", answer.is_some());
        at_most_one([
            has_answer,
            ("refused", refused.is_some()),
            ("error", error.is_some()),
            ("open", is_open),
        ])?;
        at_most_one([has_answer, ("yields", keys.yields.is_some())])?;
        let end = match (error, refused, text(&mut keys.message)) {
            (Some(error), _, message) => SubscriptionEnd::Fails(ExpectedError { error, message }),
            (_, Some(error), message) => SubscriptionEnd::NeverStarts(ExpectedError { error, message }),
            (.., Some(_)) => return Err(Problem::Needs("`error` or `refused`").at("message")),
            _ if is_open => SubscriptionEnd::StaysOpen,
            _ => answer.map_or(SubscriptionEnd::Returns, SubscriptionEnd::Any),
        };
        let yields = keys.yields.take().into_iter().flatten().map(parts::yielded).collect::<Built<_>>()?;
        let (input, last_event_id) = (text(&mut keys.input), text(&mut keys.last_event_id));
        Ok(Subscription { path, input, last_event_id, yields, end, route })
    }

    fn request_parts(&mut self, line: RequestLine<'a>) -> Built<RequestContent<'a>> {
        let keys = &mut self.keys;
        at_most_one([
            ("send_text", keys.send_text.is_some()),
            ("send_hex", keys.send_hex.is_some()),
            ("form", keys.form.is_some()),
        ])?;
        let form = keys.form.take().map(|form| form.iter().map(parts::form_part).collect::<Built<_>>());
        let body = (keys.send_text.take().map(|texts| Body::Text(&texts.0)))
            .or(text(&mut keys.send_hex).map(Body::Hex))
            .or(form.transpose()?.map(Body::Form));
        Ok(RequestContent::Parts { line, input: text(&mut keys.input), body, options: self.http_options() })
    }

    fn request(&mut self, content: RequestContent<'a>) -> HttpRequest<'a> {
        let (header_checks, keys) = (self.header_checks(), &mut self.keys);
        let (stream, status, body) = (keys.stream.take().copied(), keys.status.take(), text(&mut keys.body));
        HttpRequest { content, stream, status, header_checks, body }
    }

    fn messages(&mut self) -> Built<Messages<'a>> {
        let keys = &mut self.keys;
        let mut messages: Vec<_> = items(&mut keys.send).iter().map(|json| Message::Json(json)).collect();
        messages.extend(items(&mut keys.send_text).iter().map(|text| Message::Text(text)));
        messages.extend(text(&mut keys.send_hex).map(Message::Binary));
        for frame in items(&mut keys.send_frame) {
            messages.push(parts::frame(frame)?);
        }
        let (status, connect) = (keys.status.take(), text(&mut keys.connect));
        Ok(Messages { socket: self.socket(connect)?, status, header_checks: self.header_checks(), messages })
    }

    fn tool_calls(&mut self, tool: &'a str) -> Built<ToolCalls<'a>> {
        let keys = &mut self.keys;
        let (error, refused) = (text(&mut keys.error), text(&mut keys.refused));
        let (data, yields, is_open) = (text(&mut keys.data), keys.yields.take(), is_set(&mut keys.open));
        for of_result in [("data", data.is_some()), ("yields", yields.is_some()), ("open", is_open)] {
            at_most_one([("error", error.is_some()), ("refused", refused.is_some()), of_result])?;
        }
        let partial = yields.map(|entries| parts::events("yields", entries)).transpose()?;
        let answer = (error.map(ToolAnswer::Error).or(refused.map(ToolAnswer::Refused)))
            .unwrap_or(ToolAnswer::Result { partial, data, is_open });
        let (params, id, times) = (text(&mut keys.input), text(&mut keys.id), keys.times.take());
        Ok(ToolCalls { tool, params, id, times, answer, socket: self.provider_options(None)? })
    }

    fn discovery(&mut self, way: &str) -> Built<Discovery<'a>> {
        let route = match self.context.variables.fill(way).at("discover")?.as_str() {
            "http" => DiscoveryRoute::Http(self.http_options()),
            "socket" => DiscoveryRoute::Socket(self.provider_options(None)?),
            _ => return Err(Problem::Expected("`http` or `socket`").at("discover")),
        };
        Ok(Discovery { route, manual: text(&mut self.keys.body) })
    }
}
