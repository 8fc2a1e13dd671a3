//! Queries and mutations, written once and framed for each transport.

use serde_json::{Value, json};

use super::http::{component, stream_header};
use super::{Blame, Built, Compiler};
use crate::decode::{Transformer, superjson};
use crate::limits::MAX_REPEATS;
use crate::suite::codes;
use crate::suite::format::{Call, Step, Stream, Transport};
use crate::suite::plan::{Check, Request, Statuses};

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
    pub(super) fn add_calls(&mut self, step: &Step) -> Built<()> {
        let calls = self.fill_calls(step)?;
        match self.transport_of(step)? {
            Some(Transport::Ws) => self.call_on_socket(step, &calls),
            // The official client, too, never puts queries and mutations in one batch.
            Some(transport @ (Transport::Batch | Transport::Jsonl)) => calls
                .chunk_by(|left, right| left.is_mutation == right.is_mutation)
                .try_for_each(|batch| self.call_in_batch(step, batch, transport == Transport::Jsonl)),
            _ => calls.iter().try_for_each(|call| self.call_singly(step, call)),
        }
    }

    fn fill_calls(&mut self, step: &Step) -> Built<Vec<Filled>> {
        let Step { query, mutation, input, data, error, message, .. } = step.clone();
        let single = [Call { query, mutation, input, data, error, message }];
        let calls = step.calls.as_deref().unwrap_or(&single);
        let times = self.count("times", &step.times)?.unwrap_or(1);
        if !(1..=MAX_REPEATS).contains(&times.saturating_mul(calls.len() as u64)) {
            return Err(format!("a step makes from 1 to {MAX_REPEATS} calls")).blame("calls");
        }
        let mut filled = Vec::new();
        for n in 1..=times {
            self.variables.fixed.insert("n".into(), n.to_string());
            for call in calls {
                filled.push(self.fill_call(call)?);
            }
        }
        self.variables.fixed.remove("n");
        Ok(filled)
    }

    fn fill_call(&self, call: &Call) -> Built<Filled> {
        let path = match (&call.query, &call.mutation) {
            (Some(path), None) | (None, Some(path)) => self.fill("query", path)?,
            _ => return Err("each call has either `query` or `mutation`").blame("calls"),
        };
        let outcome = match (&call.data, &call.error) {
            (Some(_), Some(_)) => return Err("a call cannot have `data` too").blame("error"),
            (None, Some(error)) => {
                let (source, status) = self.error_source("error", error, &call.message)?;
                Outcome::Error { source, status }
            }
            _ if call.message.is_some() => return Err("this key needs `error`").blame("message"),
            (Some(data), None) => Outcome::Data(self.pattern_source("data", data)?),
            (None, None) => Outcome::AnyResult,
        };
        Ok(Filled { is_mutation: call.mutation.is_some(), path, input: self.input(&call.input)?, outcome })
    }

    pub(super) fn input(&self, template: &Option<String>) -> Built<Option<String>> {
        // Blank, so that a row can stand for a call with no input.
        let text = self.fill_some("input", template)?.filter(|text| !text.is_empty());
        text.map(|text| self.conditions.transformer.encode(&text).blame("input")).transpose()
    }

    /// Where the official client cannot leave an input out, superjson gives it `undefined` to send.
    pub(super) fn input_or_undefined(&self, input: &Option<String>) -> Option<String> {
        let is_wrapped = self.conditions.transformer == Transformer::Superjson;
        input.clone().or_else(|| is_wrapped.then(|| superjson::encode(&superjson::undefined()).to_string()))
    }

    /// The pattern for an error key or pattern, and its status where the key tells it.
    pub(super) fn error_source(
        &self,
        key: &'static str,
        template: &str,
        message: &Option<String>,
    ) -> Built<(Value, Option<u16>)> {
        let text = self.fill(key, template)?;
        let (source, status) = match text.trim_start().starts_with(['{', '<', '"']) {
            true => (self.pattern_source(key, template)?, None),
            false => (format!("<error {text}>").into(), Some(codes::find(&text).blame(key)?.status)),
        };
        Ok(match self.fill_some("message", message)? {
            Some(message) => (json!({"<all of>": [source, {"message": {"<literal>": message}}]}), status),
            None => (source, status),
        })
    }

    /// The request that carries this input to this path, as the official client makes it.
    pub(super) fn call_request(
        &self,
        step: &Step,
        mut target: String,
        is_mutation: bool,
        input: Option<String>,
    ) -> Built<Request> {
        let params = self.fill_some("connection_params", &step.connection_params)?;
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

    fn call_singly(&mut self, step: &Step, call: &Filled) -> Built<()> {
        let input = if call.is_mutation { self.input_or_undefined(&call.input) } else { call.input.clone() };
        let request = self.call_request(step, component(&call.path), call.is_mutation, input)?;
        self.send_request(step, request)?;
        self.expect_reply(call.status(), &call.envelope())
    }

    fn call_in_batch(&mut self, step: &Step, calls: &[Filled], is_streamed: bool) -> Built<()> {
        let paths: Vec<String> = calls.iter().map(|call| component(&call.path)).collect();
        let inputs = calls.iter().enumerate();
        let inputs = inputs.filter_map(|(at, call)| Some(format!("\"{at}\":{}", call.input.as_ref()?)));
        let input = format!("{{{}}}", inputs.collect::<Vec<_>>().join(","));
        let target = format!("{}?batch=1", paths.join(","));
        let mut request = self.call_request(step, target, calls[0].is_mutation, Some(input))?;
        if !is_streamed {
            self.send_request(step, request)?;
            let statuses: Option<Vec<u16>> = calls.iter().map(Filled::status).collect();
            let status = statuses.map(|all| if all.iter().all(|one| *one == all[0]) { all[0] } else { 207 });
            return self.expect_reply(status, &calls.iter().map(Filled::envelope).collect());
        }
        let (framing, header) = stream_header(Stream::Jsonl, self.conditions.profile);
        request.framing = framing;
        request.headers.push(header);
        self.send_request(step, request)?;
        self.check(Check::Status(Statuses(vec!["200".into()])));
        for (index, call) in calls.iter().enumerate() {
            let mut event = call.envelope();
            event["call"] = index.into();
            self.expect("data", event)?;
        }
        if step.events.is_none() {
            self.expect_end();
        }
        Ok(())
    }

    fn expect_reply(&mut self, status: Option<u16>, body: &Value) -> Built<()> {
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

    fn call_on_socket(&mut self, step: &Step, calls: &[Filled]) -> Built<()> {
        self.begin_on_socket(step)?;
        let method = |call: &Filled| if call.is_mutation { "mutation" } else { "query" };
        let ids: Vec<u64> =
            calls.iter().map(|call| self.send_call(method(call), &call.path, &call.input, None)).collect();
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
