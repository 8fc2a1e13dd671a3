//! Steps on a UTCP provider: opening a socket with a key, calling tools, and asking for the manual.

use serde_json::{Value, json};

use super::events::expected;
use super::http::escape_target;
use super::{Blame, Built, Compiler, DEFAULT_SOCKET, Open};
use crate::decode::json;
use crate::decode::schema::Schema;
use crate::limits::MAX_REPEATS;
use crate::suite::format::{EventEntry, EventTable, Step};
use crate::suite::pattern;
use crate::suite::plan::{Action, Check, Expected, Framing, Lane, Statuses};
use crate::suite::provider::{self, Opening, Provider, Way};

use crate::suite::skip::{ProviderSkip, Skip};

const DECLARED: &str = "<declared>";

impl<'a> Compiler<'a> {
    fn provider(&self) -> Built<&'a Provider> {
        self.provider.ok_or("this is not a UTCP case").blame("tool")
    }

    /// The case is still built to its end, so that any mistake in it shows.
    fn skip_if(&mut self, holds: bool, reason: ProviderSkip) {
        if holds {
            self.obstacle.get_or_insert(Skip::Provider(reason));
        }
    }

    /// Begins a stage on the step's socket, which this opens for a call with these params if need be.
    pub(super) fn begin_on_provider(&mut self, step: &Step, params: &Value) -> Built<()> {
        let (provider, name) = (self.provider()?, step.on.clone().unwrap_or_else(|| DEFAULT_SOCKET.into()));
        self.begin(name.clone());
        let query = self.fill_some("connect", &step.connect)?;
        if query.is_none() && step.auth.is_none() && self.framing() == Framing::Socket {
            return Ok(());
        }
        let (way, token) = (self.way_to_show_key(step)?, self.fill_some("token", &step.token)?);
        let Opening { mut handshake, greeting } = provider.opening(way, token.as_deref(), params);
        let queries = [handshake.query, escape_target(&query.unwrap_or_default())];
        handshake.query = queries.join("&").trim_matches('&').into();
        handshake.headers.extend(self.headers(step)?);
        let names_subprotocol = step.reply_headers.iter().flatten().any(|(_, it)| it.contains("subprotocol"));
        self.skip_if(names_subprotocol && provider.subprotocol.is_none(), ProviderSkip::NoSubprotocol);
        self.push(Action::Connect(handshake));
        self.open.insert(name, Open { framing: Framing::Socket, needs_last_call: false });
        greeting.into_iter().for_each(|greeting| self.send_text(greeting));
        Ok(())
    }

    fn way_to_show_key(&mut self, step: &Step) -> Built<Option<Way>> {
        let provider = self.provider()?;
        let Some(name) = self.fill_some("auth", &step.auth)? else {
            return step
                .token
                .as_ref()
                .map_or(Ok(provider.usual_way()), |_| Err("this key needs `auth`"))
                .blame("token");
        };
        let way = Way::ALL.into_iter().find(|way| way.name() == name);
        if way.is_none() && name != "none" {
            return Err("expected `header`, `query`, `message` or `none`").blame("auth");
        }
        self.skip_if(provider.key.is_none(), ProviderSkip::NoAuth);
        let works = |way| provider.key.iter().any(|key| key.ways.contains(&way));
        if let Some(way) = way {
            self.skip_if(!works(way), ProviderSkip::NoKeyBy(way));
        }
        let is_wrong = way.is_none() || step.token.is_some();
        self.skip_if(is_wrong && provider.has_other_credentials, ProviderSkip::OtherCredentials);
        // Many decoders stop at base64's padding, so an altered spelling may be the same password.
        let is_basic = provider.key.iter().any(|key| key.value.starts_with("Basic "));
        let alters_key =
            step.token.iter().any(|token| self.fill("token", token).is_ok_and(|it| it.starts_with("Basic ")));
        self.skip_if(is_basic && alters_key, ProviderSkip::BasicAuth);
        Ok(way)
    }

    pub(super) fn add_tool_calls(&mut self, step: &Step) -> Built<()> {
        let times = self.count("times", &step.times)?.unwrap_or(1);
        if !(1..=MAX_REPEATS).contains(&times) {
            return Err(format!("a step makes from 1 to {MAX_REPEATS} calls")).blame("times");
        }
        let mut calls = Vec::new();
        for n in 1..=times {
            self.variables.fixed.insert("n".into(), n.to_string());
            calls.push(self.send_tool_call(step, n == 1)?);
        }
        for (n, (tool, id)) in (1..).zip(calls) {
            self.variables.fixed.insert("n".into(), u64::to_string(&n));
            self.expect_answer(step, &tool, id)?;
        }
        self.variables.fixed.remove("n");
        Ok(())
    }

    /// Gives the tool's name and the call's id.
    fn send_tool_call(&mut self, step: &Step, is_first: bool) -> Built<(String, String)> {
        let tool = self.fill_some("tool", &step.tool)?.unwrap_or_default();
        let params = self.fill_some("input", &step.input)?.filter(|text| !text.is_empty());
        let params = params.unwrap_or_else(|| "{}".into());
        let parsed = json::parse(params.as_bytes()).blame("input")?;
        if is_first {
            self.begin_on_provider(step, &parsed)?;
        }
        let id = self.fill_some("id", &step.id)?.unwrap_or_else(|| format!("call-{}", self.next_id));
        self.next_id += 1;
        self.send_text(provider::call(&tool, &id, &params));
        let open = self.open.get_mut(&self.connection());
        let is_reused = open.is_some_and(|open| std::mem::replace(&mut open.needs_last_call, true));
        self.skip_if(is_reused && !self.provider()?.keeps_alive, ProviderSkip::NoKeepAlive);
        Ok((tool, id))
    }

    fn expect_answer(&mut self, step: &Step, tool: &str, id: String) -> Built<()> {
        let any_answer = json!({"id": id});
        if let Some(error) = &step.error {
            // The page leaves errors open: their shape, and how many messages one takes.
            self.ignore(&any_answer)?;
            return self
                .expect("error", json!({"<all of>": [any_answer, self.pattern_source("error", error)?]}));
        }
        if let Some(served) = &step.refused {
            let served =
                json!({"id": id, "result": self.pattern_source("refused", served)?, "error": no_error()});
            self.ignore(&any_answer)?;
            self.check(Check::Unserved(expected(Framing::Socket, served).blame("refused")?));
            self.open.remove(&self.connection());
            return Ok(());
        }
        for entry in step.yields.iter().flatten() {
            self.add_partial_result(tool, &id, entry)?;
        }
        let partial = match (&step.yields, step.open) {
            (_, Some(true)) => {
                self.ignore(&json!({"id": id, "type": "result"}))?;
                json!({"<one of>": ["<absent>", null, "<boolean>"]})
            }
            (Some(_), _) => false.into(),
            (None, _) => json!({"<one of>": ["<absent>", null, false]}),
        };
        let data = self.result_source("data", tool, step.data.as_deref().unwrap_or("<any>"))?;
        self.expect("data", result(&id, data, partial))
    }

    fn add_partial_result(&mut self, tool: &str, id: &str, entry: &EventEntry) -> Built<()> {
        match entry {
            EventEntry::Pattern(data) => {
                let data = self.result_source("yields", tool, data)?;
                self.expect("yields", result(id, data, true.into()))
            }
            EventEntry::Table(table @ EventTable { repeat: Some(data), data: None, tracked: None, .. }) => {
                let (id, data) = (id.to_owned(), data.clone());
                self.add_repeat("yields", table, move |variables| {
                    expected(
                        Framing::Socket,
                        result(&id, pattern::source(&variables.fill(&data)?)?, true.into()),
                    )
                })
            }
            EventEntry::Table(_) => Err("a table here has `repeat`, `from`, `to` and `min`").blame("yields"),
        }
    }

    fn result_source(&mut self, key: &'static str, tool: &str, template: &str) -> Built<Value> {
        if template != DECLARED {
            return self.pattern_source(key, template);
        }
        let schema = self.provider()?.manual.as_ref().and_then(|manual| manual.outputs.get(tool));
        let schema = schema.filter(|schema| Schema::new(schema).is_ok());
        self.skip_if(schema.is_none(), ProviderSkip::NoOutputSchema);
        Ok(json!({"<schema>": schema.unwrap_or(&true.into())}))
    }

    pub(super) fn add_discovery(&mut self, step: &Step) -> Built<()> {
        let provider = self.provider()?;
        let source = self.pattern_source("body", step.body.as_deref().unwrap_or("<object>"))?;
        let pattern = self.pattern("body", &source)?;
        match self.fill_some("discover", &step.discover)?.as_deref() {
            Some("http") => {
                let request = self.or_skip(&provider.manual_request);
                self.send_request(step, request)?;
                self.check(Check::Status(Statuses(vec!["2xx".into()])));
                self.check(Check::Body(Some(pattern)));
            }
            Some("socket") => {
                let message = self.or_skip(&provider.discovery_message);
                self.begin_on_provider(step, &Value::Null)?;
                self.send_text(message);
                self.check(Check::Event(Expected { lane: Lane::manual(), pattern, or_end: false }));
            }
            _ => return Err("expected `http` or `socket`").blame("discover"),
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
