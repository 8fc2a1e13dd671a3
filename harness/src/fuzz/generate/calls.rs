//! The model of the router's queries and mutations, and ordinary HTTP calls of them.

use serde_json::{Value, json};

use super::Generator;
use crate::suite::codes::{self, ERROR_CODES};
use crate::suite::conditions::{Feature, Need};

const UNKNOWN_PATHS: &[&str] = &[
    "missing",
    "Echo",
    "echo.",
    "echo.a",
    "a.echo",
    "nested",
    "nested.deep",
    "deep.echo",
    "constructor",
    "__proto__",
    "toString",
];

pub struct Call {
    pub is_mutation: bool,
    pub path: &'static str,
    /// JSON, before the transformer.
    pub input: Option<String>,
    /// The pattern of the output, or the error's key and pattern.
    pub outcome: Result<Value, (&'static str, Value)>,
}

/// Who is calling.
#[derive(Clone, Default)]
pub struct Context {
    pub authorization: Option<&'static str>,
    pub params: Value,
}

impl Call {
    pub fn envelope(&self) -> Value {
        match &self.outcome {
            Ok(data) => json!({"result": {"data": data}}),
            Err((_, error)) => json!({"error": error}),
        }
    }

    pub fn status(&self) -> u16 {
        self.outcome
            .as_ref()
            .map_or_else(|(key, _)| codes::find(key).map_or(500, |code| code.status), |_| 200)
    }

    fn entry(&self) -> Value {
        let mut entry =
            json!({if self.is_mutation { "mutation" } else { "query" }: self.path, "input": self.input});
        match &self.outcome {
            Ok(data) => entry["data"] = data.to_string().into(),
            Err((key, error)) if error.is_string() => entry["error"] = (*key).into(),
            Err((_, error)) => entry["error"] = error.to_string().into(),
        }
        entry
    }
}

impl Context {
    pub fn is_denied(&self) -> bool {
        self.authorization == Some("Bearer deny") || self.params["token"] == "deny"
    }

    pub fn headers(&self) -> Option<Value> {
        self.authorization.map(|value| json!({"authorization": value}))
    }

    pub fn connection_params(&self) -> Option<String> {
        (!self.params.is_null()).then(|| self.params.to_string())
    }
}

pub fn counter_key(index: usize) -> Value {
    json!({"key": format!("{{{{key}}}}-count-{index}")})
}

pub fn literal(value: &Value) -> Value {
    if value.is_number() { value.clone() } else { json!({"<literal>": value}) }
}

pub fn error(key: &str) -> Value {
    format!("<error {key}>").into()
}

impl Generator<'_> {
    pub(super) fn plain_calls(&mut self) {
        let stream_rule = if self.is_release_10() { "jsonl.v10-stream" } else { "jsonl.stream" };
        let (via, is_mutation) = (self.dice.pick(&["http", "batch", "jsonl"]), self.dice.one_in(3));
        let context = self.context("connection.http-params", true);
        let (rule, need, most) = match via {
            "batch" => ("batch.array-in-order", Some(Need::Batch), 5),
            "jsonl" => (stream_rule, Some(Need::Jsonl), 5),
            _ => (if is_mutation { "http.mutation-is-post" } else { "http.query-is-get" }, None, 1),
        };
        need.into_iter().for_each(|need| self.need(need));
        let mut calls = self.list(1, most, |this| this.call(is_mutation, &context, most == 1));
        if self.dice.one_in(12) && most > 1 && !context.is_denied() {
            let numbers = 0..8 + self.dice.below(32);
            calls.extend(numbers.map(|n| self.echo_of(is_mutation, n.into())));
        }
        if via == "batch" && calls.iter().any(|call| call.status() != calls[0].status()) {
            self.cite("batch.statuses-differ");
        }
        let mut step = match &calls[..] {
            [only] => only.entry(),
            _ => json!({"calls": calls.iter().map(Call::entry).collect::<Value>()}),
        };
        step["via"] = (via != "http").then_some(via).into();
        step["headers"] = context.headers().into();
        step["connection_params"] = context.connection_params().into();
        self.push(rule, step);
    }

    pub(super) fn context(&mut self, params_rule: &str, may_be_denied: bool) -> Context {
        self.part(|this| {
            let conditions = &this.grammar.conditions;
            let (mut context, is_denied) = (Context::default(), this.dice.one_in(4) && may_be_denied);
            if this.dice.one_in(5) && !conditions.sends_authorization {
                this.cite(if is_denied { "context.error-per-call" } else { "context.sees-headers" });
                context.authorization = Some(if is_denied { "Bearer deny" } else { "Bearer Ab.c=" });
            }
            if !conditions.sends_connection_params && this.may_ask(params_rule, 8) {
                context.params = this
                    .list(0, 2, |this| (this.dice.pick(&["a", "token"]), this.text()))
                    .into_iter()
                    .collect();
                this.cite(params_rule);
            }
            context
        })
    }

    /// `is_alone`: nothing runs beside it, so the count that it sees is certain.
    pub(super) fn call(&mut self, is_mutation: bool, context: &Context, is_alone: bool) -> Call {
        let counters = self.model.counters;
        let kinds = [
            (8, "echo"),
            (4, "fail"),
            (3, "counter"),
            (2, "unknown"),
            (5, "add"),
            (2, "fault"),
            (3, "whoami"),
        ];
        let kind = self.dice.weighted(&kinds[..if is_mutation { 4 } else { kinds.len() }]);
        let conditions = &self.grammar.conditions;
        let is_anonymous = !conditions.sends_authorization && !conditions.sends_connection_params;
        let plain = |path, outcome| Call { is_mutation, path, input: None, outcome };
        let mut call = match kind {
            "fail" => self.failing(is_mutation),
            "counter" if self.has(Feature::State) => self.counting(is_mutation, is_alone),
            "unknown" if !context.is_denied() => {
                self.cite("error.unknown-path");
                plain(self.dice.pick(UNKNOWN_PATHS), Err(("NOT_FOUND", error("NOT_FOUND"))))
            }
            "add" => self.sum(),
            "fault" => {
                let (path, rule) =
                    self.dice.pick(&[("crash", "error.unexpected"), ("badOutput", "error.bad-output")]);
                self.cite(rule);
                plain(path, Err(("INTERNAL_SERVER_ERROR", error("INTERNAL_SERVER_ERROR"))))
            }
            "whoami" if is_anonymous => {
                let seen =
                    json!({"authorization": context.authorization, "connectionParams": context.params});
                plain("whoami", Ok(literal(&seen)))
            }
            _ => self.echo(is_mutation),
        };
        if context.is_denied() {
            // The audit shows whether it ran all the same.
            self.model.counters = [0, 1].map(|at| counters[at].or(self.model.counters[at].and(Some(0))));
            call.outcome = Err(("UNAUTHORIZED", error("UNAUTHORIZED")));
        } else if let Err((_, error)) = &mut call.outcome
            && self.may_ask("error.path", 3)
        {
            *error = json!({"<all of>": [error, {"data": {"path": call.path}}]});
        }
        call
    }

    pub(super) fn echo_of(&self, is_mutation: bool, value: Value) -> Call {
        let path = if is_mutation { "mutate.echo" } else { "echo" };
        Call { is_mutation, path, input: Some(value.to_string()), outcome: Ok(literal(&value)) }
    }

    fn echo(&mut self, is_mutation: bool) -> Call {
        let mut call = self.echo_of(is_mutation, 1.into());
        match self.dice.weighted(&[(16, "value"), (2, "none"), (1, "long")]) {
            "none" => {
                self.cite(if is_mutation { "http.empty-body" } else { "http.no-output" });
                (call.input, call.outcome) = (None, Ok("<absent>".into()));
            }
            "long" if is_mutation => {
                let text = self.long_text();
                call = self.echo_of(true, text.into());
            }
            _ => {
                let value = self.value();
                (call.input, call.outcome) = (Some(self.spelt(&value)), Ok(literal(&value)));
            }
        }
        if self.dice.one_in(8) && !is_mutation {
            self.cite("http.nested-path");
            call.path = "nested.deep.echo";
        }
        call
    }

    pub(super) fn error_key(&mut self) -> &'static str {
        let key = ERROR_CODES[self.dice.below(ERROR_CODES.len())].key;
        self.cite(match key {
            "PAYMENT_REQUIRED" => "error.payment-required",
            "PRECONDITION_REQUIRED" => "error.precondition-required",
            "UNSUPPORTED_MEDIA_TYPE" | "BAD_GATEWAY" | "SERVICE_UNAVAILABLE" | "GATEWAY_TIMEOUT" => {
                "error.codes-of-11"
            }
            _ => "error.codes",
        });
        key
    }

    fn failing(&mut self, is_mutation: bool) -> Call {
        let (path, key) = (if is_mutation { "mutate.fail" } else { "fail" }, self.error_key());
        let (mut input, mut outcome) = (json!({"code": key}), (key, error(key)));
        match self.dice.weighted(&[(6, "plain"), (3, "message"), (1, "bad")]) {
            "message" => {
                input["message"] =
                    if self.may_ask("error.empty-message", 6) { String::new() } else { self.text() }.into();
                self.cite("error.message");
                outcome.1 = json!({"<all of>": [outcome.1, {"message": literal(&input["message"])}]});
            }
            "bad" => {
                self.cite("input.wrong-shape");
                input["code"] = self.dice.pick(&["NOPE", "conflict", "", "toString"]).into();
                outcome = ("BAD_REQUEST", error("BAD_REQUEST"));
            }
            _ => {}
        }
        Call { is_mutation, path, input: Some(input.to_string()), outcome: Err(outcome) }
    }

    pub(super) fn counting(&mut self, is_mutation: bool, is_alone: bool) -> Call {
        self.need(Need::State);
        let index = self.dice.below(self.model.counters.len());
        let count = self.model.counters[index].get_or_insert(0);
        *count += u32::from(is_mutation);
        let data = if is_mutation && !is_alone { "<number>".into() } else { (*count).into() };
        let path = if is_mutation { "counter.add" } else { "counter.get" };
        Call { is_mutation, path, input: Some(counter_key(index).to_string()), outcome: Ok(data) }
    }

    fn sum(&mut self) -> Call {
        let (a, b) = (self.number(), self.number());
        let mut outcome = Ok((a.as_f64().unwrap_or(0.0) + b.as_f64().unwrap_or(0.0)).into());
        let mut input = json!({"a": a, "b": b});
        let flaw = self.dice.weighted(&[
            (4, ""),
            (1, "extra"),
            (4, "type"),
            (1, "missing"),
            (1, "case"),
            (1, "list"),
        ]);
        match flaw {
            "extra" => input["c"] = self.plain_value(),
            "type" => {
                input[self.dice.pick(&["a", "b"])] =
                    self.dice.pick(&["\"1\"", "null", "true", "[1]", "{}"]).parse().unwrap_or_default()
            }
            "missing" => input = json!({"a": a}),
            "case" => input = json!({"a": a, "B": b}),
            "list" => input = json!([a, b]),
            _ => {}
        }
        if flaw == "extra" {
            self.cite("input.unknown-keys");
        } else if !flaw.is_empty() {
            self.cite("input.wrong-shape");
            outcome = Err(("BAD_REQUEST", error("BAD_REQUEST")));
        }
        Call { is_mutation: false, path: "add", input: Some(self.spelt(&input)), outcome }
    }
}
