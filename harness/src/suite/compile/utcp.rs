//! Steps on a UTCP provider: opening a socket with a key, calling tools, and asking for the manual.

use serde_json::{Value, json};

use super::events::expected;
use super::http::escape_target;
use super::{Compiler, DEFAULT_SOCKET};
use crate::decode::json;
use crate::decode::schema::Schema;
use crate::limits::MAX_REPEATS;
use crate::suite::mistake::{AtKey, Built, Problem};
use crate::suite::pattern;
use crate::suite::plan::{Check, Expected, Framing, Lane, Statuses};
use crate::suite::provider::{self, Opening, Way};
use crate::suite::skip::{ProviderSkip, Skip};
use crate::suite::step::{Auth, Discovery, DiscoveryRoute, Event, ProviderOptions, ToolAnswer, ToolCalls};

const DECLARED: &str = "<declared>";

impl Compiler<'_> {
    /// The case is still built to its end, so that any mistake in it shows.
    fn skip_if(&mut self, holds: bool, reason: ProviderSkip) {
        if holds {
            self.obstacle.get_or_insert(Skip::Provider(reason));
        }
    }

    /// Begins a stage on the step's socket, which this opens for a call with these params if need be.
    pub(super) fn begin_on_provider(&mut self, options: &ProviderOptions, params: &Value) -> Built<()> {
        let provider = self.provider;
        self.begin(options.name.unwrap_or(DEFAULT_SOCKET).into());
        if options.connect.is_none() && options.auth.is_none() && self.framing() == Framing::Socket {
            return self.refuse_on_open_socket(options.opening_key());
        }
        let (way, token) = match &options.auth {
            Some(auth) => self.way_and_token(auth)?,
            None => (provider.usual_way(), None),
        };
        let Opening { mut handshake, greeting } = provider.opening(way, token.as_deref(), params);
        let query = self.fill_some("connect", options.connect)?.unwrap_or_default();
        handshake.query = [handshake.query, escape_target(&query)].join("&").trim_matches('&').into();
        handshake.headers.extend(self.headers(options.headers)?);
        self.skip_if(
            options.checks_subprotocol && provider.subprotocol.is_none(),
            ProviderSkip::NoSubprotocol,
        );
        self.connect(handshake);
        greeting.into_iter().for_each(|greeting| self.send_text(greeting));
        Ok(())
    }

    fn way_and_token(&mut self, auth: &Auth) -> Built<(Option<Way>, Option<String>)> {
        let provider = self.provider;
        let (name, token) = (self.fill("auth", auth.way)?, self.fill_some("token", auth.token)?);
        let way = Way::ALL.into_iter().find(|way| way.name() == name);
        if way.is_none() && name != "none" {
            return Err(Problem::Expected("`header`, `query`, `message` or `none`").at("auth"));
        } else if auth.way == "none" && token.is_some() {
            return Err(Problem::Conflicts("auth = \"none\"").at("token"));
        }
        self.skip_if(provider.key.is_none(), ProviderSkip::NoAuth);
        let works = |way| provider.key.iter().any(|key| key.ways.contains(&way));
        if let Some(way) = way {
            self.skip_if(!works(way), ProviderSkip::NoKeyBy(way));
        }
        let is_wrong = way.is_none() || token.is_some();
        self.skip_if(is_wrong && provider.has_other_credentials, ProviderSkip::OtherCredentials);
        // Many decoders stop at base64's padding, so an altered spelling may be the same password.
        let is_basic = provider.key.iter().any(|key| key.value.starts_with("Basic "));
        let alters_key = token.as_ref().is_some_and(|token| token.starts_with("Basic "));
        self.skip_if(is_basic && alters_key, ProviderSkip::BasicAuth);
        Ok((way, token))
    }

    pub(super) fn add_tool_calls(&mut self, step: &ToolCalls) -> Built<()> {
        let times = self.count_or("times", step.times, 1)?;
        if !(1..=MAX_REPEATS).contains(&times) {
            return Err(Problem::CallCount.at("times"));
        }
        let mut calls = Vec::new();
        for n in 1..=times {
            self.variables.counter = Some(n);
            calls.push(self.send_tool_call(step, n == 1)?);
        }
        for (n, (tool, id)) in (1..).zip(calls) {
            self.variables.counter = Some(n);
            self.expect_answer(&step.answer, &tool, &id)?;
        }
        self.variables.counter = None;
        Ok(())
    }

    /// Gives the tool's name and the call's id.
    fn send_tool_call(&mut self, step: &ToolCalls, is_first: bool) -> Built<(String, String)> {
        let tool = self.fill("tool", step.tool)?;
        let params = self.fill_some("input", step.params)?.filter(|text| !text.is_empty());
        let params = params.unwrap_or_else(|| "{}".into());
        let parsed = json::parse(params.as_bytes()).at("input")?;
        if is_first {
            self.begin_on_provider(&step.socket, &parsed)?;
        }
        let id = self.fill_some("id", step.id)?.unwrap_or_else(|| format!("call-{}", self.next_id));
        self.next_id += 1;
        self.send_text(provider::call(&tool, &id, &params));
        let open = self.open_connection();
        let is_reused = open.is_some_and(|open| std::mem::replace(&mut open.needs_last_call, true));
        self.skip_if(is_reused && !self.provider.keeps_alive, ProviderSkip::NoKeepAlive);
        Ok((tool, id))
    }

    fn expect_answer(&mut self, answer: &ToolAnswer, tool: &str, id: &str) -> Built<()> {
        let any_answer = json!({"id": id});
        match answer {
            ToolAnswer::Error(error) => {
                // The page leaves errors open: their shape, and how many messages one takes.
                self.ignore(&any_answer)?;
                self.expect("error", json!({"<all of>": [any_answer, self.pattern_source("error", error)?]}))
            }
            ToolAnswer::Refused(served) => {
                let served =
                    json!({"id": id, "result": self.pattern_source("refused", served)?, "error": no_error()});
                self.ignore(&any_answer)?;
                self.check(Check::Unserved(expected(Framing::Socket, served).at("refused")?));
                self.forget_connection();
                Ok(())
            }
            ToolAnswer::Result { partial, data, is_open } => {
                partial.iter().flatten().try_for_each(|event| self.add_partial_result(tool, id, event))?;
                let flag = if *is_open {
                    self.ignore(&json!({"id": id, "type": "result"}))?;
                    json!({"<one of>": ["<absent>", null, "<boolean>"]})
                } else if partial.is_some() {
                    false.into()
                } else {
                    json!({"<one of>": ["<absent>", null, false]})
                };
                let data = self.result_source("data", tool, data.unwrap_or("<any>"))?;
                self.expect("data", result(id, data, flag))
            }
        }
    }

    fn add_partial_result(&mut self, tool: &str, id: &str, event: &Event) -> Built<()> {
        match event {
            Event::One(data) => {
                let data = self.result_source("yields", tool, data)?;
                self.expect("yields", result(id, data, true.into()))
            }
            Event::Repeat(data, counter) => {
                let (id, data) = (id.to_owned(), data.to_string());
                self.add_repeat("yields", counter, move |variables| {
                    let data = pattern::source(&variables.fill(&data)?)?;
                    expected(Framing::Socket, result(&id, data, true.into()))
                })
            }
        }
    }

    fn result_source(&mut self, key: &'static str, tool: &str, template: &str) -> Built<Value> {
        if template != DECLARED {
            return self.pattern_source(key, template);
        }
        let schema = self.provider.manual.as_ref().and_then(|manual| manual.outputs.get(tool));
        let schema = schema.filter(|schema| Schema::new(schema).is_ok());
        self.skip_if(schema.is_none(), ProviderSkip::NoOutputSchema);
        Ok(json!({"<schema>": schema.unwrap_or(&true.into())}))
    }

    pub(super) fn add_discovery(&mut self, step: &Discovery) -> Built<()> {
        let provider = self.provider;
        let source = self.pattern_source("body", step.manual.unwrap_or("<object>"))?;
        let pattern = self.pattern("body", &source)?;
        match &step.route {
            DiscoveryRoute::Http(options) => {
                let request = self.or_skip(&provider.manual_request);
                self.send_request(options, request)?;
                self.check(Check::Status(Statuses(vec!["2xx".into()])));
                self.check(Check::Body(Some(pattern)));
            }
            DiscoveryRoute::Socket(options) => {
                let message = self.or_skip(&provider.discovery_message);
                self.begin_on_provider(options, &Value::Null)?;
                self.send_text(message);
                self.check(Check::Event(Expected { lane: Lane::manual(), pattern, or_end: false }));
            }
        }
        Ok(())
    }

    fn or_skip<T: Clone + Default>(&mut self, known: &Result<T, ProviderSkip>) -> T {
        known.clone().inspect_err(|reason| self.skip_if(true, *reason)).unwrap_or_default()
    }
}

fn result(id: &str, data: Value, partial: Value) -> Value {
    json!({"type": "result", "id": id, "result": data, "partial": partial, "error": no_error()})
}

/// Languages with fixed structs write `"error": null` beside a result.
fn no_error() -> Value {
    json!({"<one of>": ["<absent>", null]})
}
