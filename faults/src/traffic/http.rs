//! HTTP requests and replies.

use bytes::Bytes;
use hyper::header::HeaderValue;
use hyper::http::request::Parts;
use hyper::{HeaderMap, Method};
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};

use super::{End, Notes, Transport};
use crate::json::{Edit, Text};

const PREFIX: &str = "/trpc/";

#[derive(Clone, Default)]
pub(crate) struct Headers(pub HeaderMap);

impl Headers {
    /// The header's value, or an empty string.
    pub fn get(&self, name: &str) -> &str {
        let value = self.0.get(name).and_then(|value| value.to_str().ok());
        value.unwrap_or_default()
    }

    pub fn set(&mut self, name: &'static str, value: &str) {
        if let Ok(value) = HeaderValue::from_str(value) {
            self.0.insert(name, value);
        }
    }

    /// Adds a line, and keeps those that have the same name.
    pub fn add(&mut self, name: &'static str, value: &str) {
        if let Ok(value) = HeaderValue::from_str(value) {
            self.0.append(name, value);
        }
    }

    pub fn unset(&mut self, name: &str) {
        self.0.remove(name);
    }
}

/// What happens to a request in place of being sent to the server once.
#[derive(Clone)]
pub(crate) enum Shortcut {
    Answer(Box<Reply>),
    Silence,
    Disconnect,
    Crash,
    /// Sends it on, and crashes if the client leaves before the reply.
    CrashIfLeft,
    EndlessBody,
    SendTwice,
}

#[derive(Clone)]
pub(crate) struct Request {
    pub method: Method,
    /// Still percent-encoded, as is the query.
    pub path: String,
    pub query: String,
    pub headers: Headers,
    pub body: Bytes,
    /// Lasts as long as the server.
    pub server_notes: Notes,
    pub shortcut: Option<Shortcut>,
}

impl Request {
    pub fn new(parts: Parts, body: Bytes, server_notes: Notes) -> Self {
        Self {
            path: parts.uri.path().to_owned(),
            query: parts.uri.query().unwrap_or_default().to_owned(),
            method: parts.method,
            headers: Headers(parts.headers),
            body,
            server_notes,
            shortcut: None,
        }
    }

    pub fn target(&self) -> String {
        let mark = if self.query.is_empty() { "" } else { "?" };
        format!("{}{mark}{}", self.path, self.query)
    }

    /// The decoded path after the prefix: one procedure, or several with commas between.
    pub fn procedure(&self) -> String {
        let path = self.path.strip_prefix(PREFIX).unwrap_or_default();
        percent_decode_str(path).decode_utf8_lossy().into_owned()
    }

    pub fn procedures(&self) -> Vec<String> {
        self.procedure().split(',').map(str::to_owned).collect()
    }

    pub fn is_get(&self) -> bool {
        self.method == Method::GET
    }

    pub fn is_post(&self) -> bool {
        self.method == Method::POST
    }

    pub fn is_batch(&self) -> bool {
        self.param("batch").as_deref() == Some("1")
    }

    pub fn is_subscription(&self) -> bool {
        self.procedure().starts_with("sub.") && !self.procedure().starts_with("sub.active")
    }

    pub fn is_mutation(&self) -> bool {
        let path = self.procedure();
        ["mutate.", "counter.add", "gate.open"].iter().any(|start| path.starts_with(start))
    }

    pub fn is_handshake(&self) -> bool {
        self.headers.get("upgrade").eq_ignore_ascii_case("websocket")
    }

    pub fn wants_jsonl(&self) -> bool {
        let name = if self.headers.0.contains_key("trpc-accept") { "trpc-accept" } else { "accept" };
        self.headers.get(name).split(',').any(|offer| offer.trim() == "application/jsonl")
    }

    /// Takes away the headers that ask for JSONL.
    pub fn refuse_streams(&mut self) {
        self.headers.unset("trpc-accept");
        self.headers.unset("accept");
    }

    pub fn content_type(&self) -> &str {
        self.headers.get("content-type")
    }

    pub fn param(&self, name: &str) -> Option<String> {
        let mut pairs = form_urlencoded::parse(self.query.as_bytes());
        pairs.find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
    }

    pub fn unset_param(&mut self, name: &str) {
        let others = self.query.split('&').filter(|pair| pair.split('=').next() != Some(name));
        self.query = others.collect::<Vec<_>>().join("&");
    }

    pub fn set_param(&mut self, name: &str, value: &str) {
        self.unset_param(name);
        let query = std::mem::take(&mut self.query);
        self.query = form_urlencoded::Serializer::for_suffix(query, 0).append_pair(name, value).finish();
    }

    /// Rewrites a query parameter's decoded value, if it is there.
    pub fn map_param(&mut self, name: &str, change: impl FnOnce(&str) -> String) {
        if let Some(value) = self.param(name) {
            self.set_param(name, &change(&value));
        }
    }

    /// The input of the call, or of the whole batch.
    pub fn input(&self) -> Text {
        if self.is_get() {
            Text::parse(self.param("input").unwrap_or_default())
        } else {
            Text::parse(String::from_utf8_lossy(&self.body))
        }
    }

    pub fn has_malformed_input(&self) -> bool {
        let input = self.input();
        !input.is_json() && !input.source().is_empty()
    }

    pub fn set_input(&mut self, text: &str) {
        if self.is_get() {
            self.set_param("input", text);
        } else {
            self.body = Bytes::copy_from_slice(text.as_bytes());
        }
    }

    /// Edits the input, if it is JSON.
    pub fn edit_input(&mut self, edit: impl FnOnce(&mut Value)) {
        let mut input = self.input();
        if input.is_json() {
            edit(&mut input);
            self.set_input(&input.render(Default::default()));
        }
    }

    /// Sends the same call with the other method, moving its input between query and body.
    pub fn resend_as(&mut self, method: Method) {
        let input = self.input();
        self.unset_param("input");
        self.body.clear();
        self.method = method;
        self.headers.set("content-type", "application/json");
        self.set_input(input.source());
    }

    pub fn answer(&mut self, reply: Reply) {
        self.instead(Shortcut::Answer(Box::new(reply)));
    }

    /// Answers with a well-formed error.
    pub fn refuse(&mut self, code: &str) {
        self.answer(Reply::error(code));
    }

    pub fn instead(&mut self, shortcut: Shortcut) {
        self.shortcut = Some(shortcut);
    }
}

/// A reply's head and, unless it is a stream, its body, to which it dereferences.
#[derive(Clone)]
pub(crate) struct Reply {
    pub transport: Transport,
    pub status: u16,
    pub headers: Headers,
    pub body: Text,
    /// `Cut` drops the connection in place of the reply; `Crash` comes after the reply.
    pub end: Option<End>,
}

impl Reply {
    pub fn new(status: u16, content_type: &str, body: &str) -> Self {
        let reply = Self {
            transport: Transport::Single,
            status,
            headers: Headers::default(),
            body: Text::parse(body),
            end: None,
        };
        reply.with_header("content-type", content_type)
    }

    pub fn json(status: u16, body: &Value) -> Self {
        Self::new(status, "application/json", &body.to_string())
    }

    pub fn error(code: &str) -> Self {
        let (_, status) = numbers_of(code);
        Self::json(status, &json!({"error": error_shape(code)}))
    }

    /// An error of the request's one procedure.
    pub fn error_at(code: &str, request: &Request) -> Self {
        let mut reply = Self::error(code);
        reply.put("/error/data/path", request.procedure());
        reply
    }

    pub fn with_header(mut self, name: &'static str, value: &str) -> Self {
        self.headers.set(name, value);
        self
    }

    pub fn envelopes(&mut self) -> &mut [Value] {
        match &mut *self.body {
            Value::Array(envelopes) => envelopes,
            Value::Null => &mut [],
            envelope => std::slice::from_mut(envelope),
        }
    }

    /// The status that each call of the reply would have had alone.
    pub fn statuses(&mut self) -> Vec<u16> {
        let of = |envelope: &Value| envelope.at("/error/data/httpStatus").as_u64();
        let statuses = self.envelopes().iter().map(|envelope| of(envelope).unwrap_or(200));
        statuses.map(|status| status as u16).collect()
    }

    /// The key of the error, where the reply is one error.
    pub fn code(&self) -> &str {
        self.body.str_at("/error/data/code")
    }

    /// Turns each error with one key into a consistent error with another.
    pub fn recode(&mut self, from: &str, to: &str) {
        let (number, status) = numbers_of(to);
        let mut changed = false;
        for envelope in self.envelopes() {
            if envelope.at("/error/data/code") == from {
                envelope.put("/error/code", number);
                envelope.put("/error/data/code", to);
                envelope.put("/error/data/httpStatus", status);
                changed = true;
            }
        }
        if changed && self.status != 207 {
            self.status = status;
        }
    }
}

/// A well-formed error shape with one of the keys that specimens raise themselves.
pub(super) fn error_shape(code: &str) -> Value {
    let (number, status) = numbers_of(code);
    json!({"message": "Refused", "code": number, "data": {"code": code, "httpStatus": status}})
}

fn numbers_of(code: &str) -> (i32, u16) {
    match code {
        "PARSE_ERROR" => (-32700, 400),
        "BAD_REQUEST" => (-32600, 400),
        "UNAUTHORIZED" => (-32001, 401),
        "PAYLOAD_TOO_LARGE" => (-32013, 413),
        "UNPROCESSABLE_CONTENT" => (-32022, 422),
        "NOT_FOUND" => (-32004, 404),
        "METHOD_NOT_SUPPORTED" => (-32005, 405),
        "UNSUPPORTED_MEDIA_TYPE" => (-32015, 415),
        "INTERNAL_SERVER_ERROR" => (-32603, 500),
        other => unreachable!("no specimen raises {other}"),
    }
}
