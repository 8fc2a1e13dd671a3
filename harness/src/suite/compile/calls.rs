//! Queries and mutations, written once and framed for each transport.

use serde_json::{Value, json};

use super::Compiler;
use super::http::{component, stream_header};
use crate::decode::{Transformer, superjson};
use crate::limits::MAX_REPEATS;
use crate::suite::codes;
use crate::suite::format::Stream;
use crate::suite::mistake::{AtKey, Built, Problem};
use crate::suite::plan::{Check, Request, Statuses};
use crate::suite::step::{self, Answer, Call, CallRoute, Calls, ExpectedError, HttpRoute, SocketOptions};

/// A call with its variables filled in and its input transformed.
struct Filled {
    is_mutation: bool,
    path: String,
    input: Option<String>,
    outcome: Outcome,
}

enum Outcome {
    AnyResult,
    Data(Value),
    Error { source: Value, status: Option<u16> },
}

impl Filled {
    fn envelope(&self) -> Value {
        match &self.outcome {
            Outcome::AnyResult => json!({"result": {}}),
            Outcome::Data(data) => json!({"result": {"data": data}}),
            Outcome::Error { source, .. } => json!({"error": source}),
        }
    }

    fn status(&self) -> Option<u16> {
        match self.outcome {
            Outcome::AnyResult | Outcome::Data(_) => Some(200),
            Outcome::Error { status, .. } => status,
        }
    }
}

impl Compiler<'_> {
    /// `has_events`: the step goes on to list what else a streamed batch delivers.
    pub(super) fn add_calls(&mut self, step: &Calls, has_events: bool) -> Built<()> {
        let calls = self.fill_calls(step)?;
        // The official client, too, never puts queries and mutations in one batch.
        let mut batches = calls.chunk_by(|left, right| left.is_mutation == right.is_mutation);
        let answer = step.answer.as_ref();
        match &step.route {
            CallRoute::OneByOne(route) => {
                calls.iter().try_for_each(|call| self.call_singly(route, call, answer))
            }
            CallRoute::Batch(route) => batches.try_for_each(|batch| self.call_in_batch(route, batch, answer)),
            CallRoute::Jsonl(route) => batches.try_for_each(|batch| {
                self.call_in_stream(route, batch, answer)?;
                if !has_events && answer.is_none() {
                    self.expect_end();
                }
                Ok(())
            }),
            CallRoute::Socket(socket) => self.call_on_socket(socket, &calls, answer),
        }?;
        step.keep.map_or(Ok(()), |pointers| self.keep(pointers))
    }

    fn fill_calls(&mut self, step: &Calls) -> Built<Vec<Filled>> {
        let times = self.count_or("times", step.times, 1)?;
        if !(1..=MAX_REPEATS).contains(&times.saturating_mul(step.calls.len() as u64)) {
            return Err(Problem::CallCount.at("calls"));
        }
        let mut filled = Vec::new();
        for n in 1..=times {
            self.variables.counter = Some(n);
            for call in &step.calls {
                filled.push(self.fill_call(call)?);
            }
        }
        self.variables.counter = None;
        Ok(filled)
    }

    fn fill_call(&self, call: &Call) -> Built<Filled> {
        let path = self.fill(if call.is_mutation { "mutation" } else { "query" }, call.path)?;
        let outcome = match &call.outcome {
            step::Outcome::AnyResult => Outcome::AnyResult,
            step::Outcome::Data(data) => Outcome::Data(self.pattern_source("data", data)?),
            step::Outcome::Error(error) => {
                let (source, status) = self.error_source("error", error)?;
                Outcome::Error { source, status }
            }
        };
        Ok(Filled { is_mutation: call.is_mutation, path, input: self.input(call.input)?, outcome })
    }

    pub(super) fn input(&self, template: Option<&str>) -> Built<Option<String>> {
        // Blank, so that a row can stand for a call with no input.
        let text = self.fill_some("input", template)?.filter(|text| !text.is_empty());
        text.map(|text| self.conditions.transformer.encode(&text).at("input")).transpose()
    }

    /// Where the official client cannot leave an input out, a transformer gives it `undefined` to send.
    pub(super) fn input_or_undefined(&self, input: &Option<String>) -> Option<String> {
        let transformer = self.conditions.transformer;
        let undefined = || transformer.encode_value(&superjson::undefined()).to_string();
        input.clone().or_else(|| (transformer != Transformer::None).then(undefined))
    }

    /// The pattern for an error key or pattern, and its status where the key tells it.
    pub(super) fn error_source(
        &self,
        key: &'static str,
        &ExpectedError { error: template, message }: &ExpectedError,
    ) -> Built<(Value, Option<u16>)> {
        let text = self.fill(key, template)?;
        let (source, status) = match text.trim_start().starts_with(['{', '<', '"']) {
            true => (self.pattern_source(key, template)?, None),
            false => (format!("<error {text}>").into(), Some(codes::find(&text).at(key)?.status)),
        };
        Ok(match self.fill_some("message", message)? {
            Some(message) => (json!({"<all of>": [source, {"message": {"<literal>": message}}]}), status),
            None => (source, status),
        })
    }

    /// The request that carries this input to this path, as the official client makes it.
    pub(super) fn call_request(
        &self,
        route: &HttpRoute,
        mut target: String,
        is_mutation: bool,
        input: Option<String>,
    ) -> Built<Request> {
        let params = self.fill_some("connection_params", route.params)?;
        let (in_query, in_body) = if is_mutation { (None, input) } else { (input, None) };
        for (name, value) in [("input", in_query), ("connectionParams", params)] {
            if let Some(value) = value {
                let separator = if target.contains('?') { '&' } else { '?' };
                target = format!("{target}{separator}{name}={}", component(&value));
            }
        }
        let method = if is_mutation { "POST" } else { "GET" };
        Ok(Request {
            method: method.into(),
            target,
            body: in_body.unwrap_or_default().into(),
            ..Request::default()
        })
    }

    fn call_singly(&mut self, route: &HttpRoute, call: &Filled, answer: Option<&Answer>) -> Built<()> {
        let input = if call.is_mutation { self.input_or_undefined(&call.input) } else { call.input.clone() };
        let request = self.call_request(route, component(&call.path), call.is_mutation, input)?;
        self.send_request(&route.options, request)?;
        self.expect_reply(call.status(), &call.envelope(), answer)?;
        self.check_headers(&route.header_checks)
    }

    fn batch_request(&self, route: &HttpRoute, calls: &[Filled]) -> Built<Request> {
        let paths: Vec<String> = calls.iter().map(|call| component(&call.path)).collect();
        let inputs = calls.iter().enumerate();
        let inputs = inputs.filter_map(|(at, call)| Some(format!("\"{at}\":{}", call.input.as_ref()?)));
        let input = format!("{{{}}}", inputs.collect::<Vec<_>>().join(","));
        self.call_request(route, format!("{}?batch=1", paths.join(",")), calls[0].is_mutation, Some(input))
    }

    fn call_in_batch(&mut self, route: &HttpRoute, calls: &[Filled], answer: Option<&Answer>) -> Built<()> {
        self.send_request(&route.options, self.batch_request(route, calls)?)?;
        let statuses: Option<Vec<u16>> = calls.iter().map(Filled::status).collect();
        let status = statuses.map(|all| if all.iter().all(|one| *one == all[0]) { all[0] } else { 207 });
        self.expect_reply(status, &calls.iter().map(Filled::envelope).collect(), answer)?;
        self.check_headers(&route.header_checks)
    }

    fn call_in_stream(&mut self, route: &HttpRoute, calls: &[Filled], answer: Option<&Answer>) -> Built<()> {
        let mut request = self.batch_request(route, calls)?;
        let (framing, header) = stream_header(Stream::Jsonl, self.conditions.profile);
        request.framing = framing;
        request.headers.push(header);
        self.send_request(&route.options, request)?;
        if answer.is_none() {
            self.check(Check::Status(Statuses(vec!["200".into()])));
        }
        self.check_headers(&route.header_checks)?;
        if let Some(answer) = answer {
            (0..calls.len())
                .try_for_each(|index| self.expect_any_answer(answer, Some(json!({"call": index}))))?;
            return self.listen_for_answers(answer, None);
        }
        for (index, call) in calls.iter().enumerate() {
            let mut event = call.envelope();
            event["call"] = index.into();
            self.expect("data", event)?;
        }
        Ok(())
    }

    fn expect_reply(&mut self, status: Option<u16>, body: &Value, answer: Option<&Answer>) -> Built<()> {
        if let Some(answer) = answer {
            return self.expect_any_answer(answer, None);
        }
        if let Some(status) = status {
            self.check(Check::Status(Statuses(vec![status.to_string()])));
        }
        let pattern = self.pattern("data", body)?;
        self.check(Check::Body(Some(pattern)));
        if status.is_none() {
            self.check(Check::StatusOfBody);
        }
        Ok(())
    }

    fn call_on_socket(
        &mut self,
        socket: &SocketOptions,
        calls: &[Filled],
        answer: Option<&Answer>,
    ) -> Built<()> {
        self.begin_on_socket(socket)?;
        let method = |call: &Filled| if call.is_mutation { "mutation" } else { "query" };
        let ids: Vec<u64> =
            calls.iter().map(|call| self.send_call(method(call), &call.path, &call.input, None)).collect();
        if let Some(answer) = answer {
            return ids
                .into_iter()
                .try_for_each(|id| self.expect_any_answer(answer, Some(json!({"id": id}))));
        }
        for (id, call) in ids.into_iter().zip(calls) {
            let mut event = call.envelope();
            event["id"] = id.into();
            if let Some(result) = event.get_mut("result") {
                result["type"] = "data".into();
            }
            self.expect("data", event)?;
        }
        Ok(())
    }
}
