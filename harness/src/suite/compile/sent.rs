//! Reads a request or a socket message back into its parts, as a server would.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;
use serde_json::Value;

use crate::decode::{Transformer, json, superjson};
use crate::suite::conditions::Conditions;
use crate::suite::plan::{Call, Framing, Request};

/// An HTTP request, whether a case gave it in parts or as `raw` bytes.
pub struct SentRequest<'a> {
    pub method: &'a str,
    /// After the prefix, and still escaped.
    pub path: &'a str,
    pub query: &'a str,
    /// The case's own, with names in lower case.
    pub headers: Cow<'a, [(String, String)]>,
    pub body: &'a [u8],
    /// The size of the target, or of the whole head of a `raw` request.
    pub head_size: usize,
    pub framing: Framing,
}

impl<'a> SentRequest<'a> {
    pub fn read(request: &'a Request, conditions: &Conditions) -> Self {
        let mut sent = Self {
            method: &request.method,
            path: &request.target,
            query: "",
            headers: Cow::Borrowed(&request.headers),
            body: &request.body,
            head_size: request.target.len(),
            framing: request.framing,
        };
        if request.is_raw {
            sent.read_raw(conditions);
        }
        (sent.path, sent.query) = sent.path.split_once('?').unwrap_or((sent.path, ""));
        sent
    }

    fn read_raw(&mut self, conditions: &Conditions) {
        let variable = |name: &str| conditions.variables.get(name).map_or("", String::as_str);
        let raw = std::str::from_utf8(self.body).unwrap_or_default();
        let (head, body) = raw.split_once("\r\n\r\n").unwrap_or((raw, ""));
        (self.head_size, self.body) = (head.len(), body.as_bytes());
        let mut lines = head.lines();
        let mut words = lines.next().unwrap_or_default().split(' ');
        self.method = words.next().unwrap_or_default();
        let target = words.next().and_then(|target| target.strip_prefix(variable("prefix")));
        self.path = target.and_then(|target| target.strip_prefix('/')).unwrap_or_default();

        let mut lines: Vec<&str> = lines.collect();
        for of_the_run in variable("headers").lines() {
            lines.iter().position(|line| *line == of_the_run).map(|at| lines.remove(at));
        }
        let headers = lines.into_iter().filter_map(|line| line.split_once(':'));
        self.headers = headers.map(|(name, value)| (name.to_lowercase(), value.trim().into())).collect();
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn is_batch(&self) -> bool {
        parameter(self.query, "batch").is_some_and(|flag| flag == "1")
    }

    /// The JSON that holds the input of every call. `Some(None)` where it is there, but is not JSON.
    fn input(&self) -> Option<Option<Value>> {
        if matches!(self.method, "GET" | "HEAD") {
            return parameter(self.query, "input").map(|text| json::parse(text.as_bytes()).ok());
        }
        let is_json = self.header("content-type").is_some_and(|it| it.starts_with("application/json"));
        (is_json && !self.body.is_empty()).then(|| json::parse(self.body).ok())
    }

    pub fn calls(&self, transformer: Transformer) -> SentCalls {
        let subscribes = self.framing == Framing::Sse || self.header("accept") == Some("text/event-stream");
        let method = match self.method {
            "GET" | "POST" if subscribes => Some("subscription"),
            "GET" => Some("query"),
            "POST" => Some("mutation"),
            _ => None,
        };
        let (path, input) = (percent_decode_str(self.path).decode_utf8_lossy(), self.input());
        let mut sent = SentCalls { calls: Vec::new(), has_odd_input: input == Some(None) };
        match (self.is_batch(), input.flatten()) {
            (false, input) => sent.add(method, &path, input, transformer),
            (true, Some(Value::Object(mut inputs))) => {
                for (place, path) in path.split(',').enumerate() {
                    sent.add(method, path, inputs.swap_remove(&place.to_string()), transformer);
                }
                sent.has_odd_input |= !inputs.is_empty();
            }
            (true, _) => {
                path.split(',').for_each(|path| sent.add(method, path, None, transformer));
                sent.has_odd_input = true;
            }
        }
        sent
    }
}

#[derive(Default)]
pub struct SentCalls {
    pub calls: Vec<Call>,
    /// An input cannot be read, or belongs to no call.
    pub has_odd_input: bool,
}

impl SentCalls {
    /// The calls among the requests of one socket message. It takes their inputs out.
    pub fn of_requests(requests: &mut [Value], transformer: Transformer) -> Self {
        let mut sent = Self::default();
        for request in requests {
            let input = request.pointer_mut("/params/input").map(Value::take);
            let method =
                ["query", "mutation", "subscription"].into_iter().find(|it| request["method"] == *it);
            if let Some(path) = request["params"]["path"].as_str() {
                sent.add(method, path, input, transformer);
            }
        }
        sent
    }

    fn add(
        &mut self,
        method: Option<&'static str>,
        path: &str,
        wire: Option<Value>,
        transformer: Transformer,
    ) {
        let input = wire.map(|wire| transformer.decode(wire)).transpose();
        self.has_odd_input |= input.is_err();
        let input = input.ok().flatten().filter(|input| !superjson::is_undefined(input));
        self.calls.push(Call { method, path: path.into(), input });
    }
}

pub fn parameter<'a>(query: &'a str, name: &str) -> Option<Cow<'a, str>> {
    let mut pairs = query.split('&').filter(|pair| pair.split('=').next() == Some(name));
    form_urlencoded::parse(pairs.next()?.as_bytes()).next().map(|(_, value)| value)
}
