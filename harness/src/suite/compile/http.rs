//! HTTP steps: the request as written, and the checks on its reply.

use hyper::header::{HeaderName, HeaderValue};
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use super::{Blame, Built, Compiler, Open};
use crate::decode::{Transformer, json, superjson};
use crate::suite::format::{FormPart, OneOrMany, Scalar, Step, Stream};
use crate::suite::ledger::Profile;
use crate::suite::plan::{Action, Check, Framing, HeaderPattern, Request, Statuses};

const BOUNDARY: &str = "----trpc-conformance-7MA4YWxkTrZu0gW";

/// As JavaScript's `encodeURIComponent`.
pub fn component(text: &str) -> String {
    const KEPT: &AsciiSet = &NON_ALPHANUMERIC
        .remove(b'-')
        .remove(b'_')
        .remove(b'.')
        .remove(b'!')
        .remove(b'~')
        .remove(b'*')
        .remove(b'(')
        .remove(b')');
    utf8_percent_encode(text, KEPT).to_string()
}

/// Escapes only what a URL cannot hold.
pub fn escape_target(text: &str) -> String {
    const UNFIT: &AsciiSet = &CONTROLS
        .add(b' ')
        .add(b'"')
        .add(b'#')
        .add(b'<')
        .add(b'>')
        .add(b'\\')
        .add(b'^')
        .add(b'`')
        .add(b'{')
        .add(b'|')
        .add(b'}')
        .add(b'[')
        .add(b']');
    utf8_percent_encode(text, UNFIT).to_string()
}

/// The format of a stream, and the header that asks for it.
pub fn stream_header(stream: Stream, profile: Profile) -> (Framing, (String, String)) {
    let (framing, name, value) = match (stream, profile) {
        (Stream::Sse, _) => (Framing::Sse, "accept", "text/event-stream"),
        (Stream::Jsonl, Profile::V11) => (Framing::Jsonl, "trpc-accept", "application/jsonl"),
        (Stream::Jsonl, Profile::V10) => (Framing::V10Stream, "trpc-batch-mode", "stream"),
    };
    (framing, (name.into(), value.into()))
}

impl Compiler<'_> {
    pub(super) fn add_request(&mut self, step: &Step) -> Built<()> {
        let mut request = match self.fill_some("raw", &step.raw)? {
            Some(raw) => {
                let method = if raw.starts_with("HEAD ") { "HEAD" } else { "GET" };
                Request { method: method.into(), body: raw.into(), is_raw: true, ..Request::default() }
            }
            None => self.written_request(step)?,
        };
        if let Some(stream) = step.stream {
            let (framing, header) = stream_header(stream, self.conditions.profile);
            if !self.headers(step)?.iter().any(|(name, _)| name == "accept" || name == "trpc-accept") {
                request.headers.push(header);
            }
            request.framing = if step.body.is_some() { Framing::Body } else { framing };
        }
        self.send_request(step, request)?;
        self.check_head(step, step.stream.map(|_| "200"))?;
        match self.fill_some("body", &step.body)?.as_deref() {
            None => {}
            Some("<empty>") => self.check(Check::Body(None)),
            Some(text) => {
                let pattern = self.pattern("body", &crate::suite::pattern::source(text).blame("body")?)?;
                self.check(Check::Body(Some(pattern)));
            }
        }
        Ok(())
    }

    /// Adds the step's headers to the request, and begins a stage with it.
    pub(super) fn send_request(&mut self, step: &Step, mut request: Request) -> Built<()> {
        if !matches!(request.method.as_str(), "GET" | "HEAD") && request.header("content-type").is_none() {
            request.headers.push(("content-type".into(), "application/json".into()));
        }
        for (name, value) in self.headers(step)? {
            request.headers.retain(|(other, _)| *other != name);
            request.headers.extend((!value.is_empty()).then_some((name, value)));
        }
        let name = step.on.clone().unwrap_or_else(|| format!("#{}", self.stages.len() + 1));
        self.open.insert(name.clone(), Open { framing: request.framing, needs_last_call: false });
        self.begin(name);
        self.push(Action::Request(request));
        Ok(())
    }

    pub(super) fn headers(&self, step: &Step) -> Built<Vec<(String, String)>> {
        let fill = |(name, value): (&String, &String)| {
            let (name, value) = (self.fill("headers", name)?.to_lowercase(), self.fill("headers", value)?);
            if name.parse::<HeaderName>().is_err() || HeaderValue::from_bytes(value.as_bytes()).is_err() {
                return Err(format!("{name:?}: {value:?} is no valid header; use `raw`")).blame("headers");
            }
            Ok((name, value))
        };
        step.headers.iter().flatten().map(fill).collect()
    }

    fn written_request(&self, step: &Step) -> Built<Request> {
        let line = match (&step.get, &step.post) {
            (Some(target), _) => format!("GET {}", self.fill("get", target)?),
            (_, Some(target)) => format!("POST {}", self.fill("post", target)?),
            _ => self.fill_some("request", &step.request)?.unwrap_or_default(),
        };
        let parts = line.split_once(' ').filter(|(method, _)| method.parse::<hyper::Method>().is_ok());
        let (method, target) =
            parts.ok_or("expected a method and a path, as in `PUT echo`").blame("request")?;
        let mut request =
            Request { method: method.into(), target: escape_target(target), ..Request::default() };
        if let Some(text) = self.fill_some("input", &step.input)?.filter(|text| !text.is_empty()) {
            let is_batch = target.split(['?', '&']).skip(1).any(|pair| pair == "batch=1");
            let input = transform(text, is_batch, self.conditions.transformer).blame("input")?;
            if matches!(method, "GET" | "HEAD") {
                let separator = if target.contains('?') { '&' } else { '?' };
                request.target = format!("{}{separator}input={}", request.target, component(&input));
            } else {
                request.body = input.into();
            }
        }
        if step.send_text.is_some() {
            request.body = self.fill("send_text", &OneOrMany::items(&step.send_text).concat())?.into();
        } else if let Some(digits) = &step.send_hex {
            request.body = self.hex("send_hex", digits)?.into();
        } else if let Some(parts) = &step.form {
            request.body = self.form(parts)?.into();
            request
                .headers
                .push(("content-type".into(), format!("multipart/form-data; boundary={BOUNDARY}")));
        }
        Ok(request)
    }

    /// Form data as a browser writes it.
    fn form(&self, parts: &[FormPart]) -> Built<Vec<u8>> {
        let quote = |text: String| text.replace('"', "%22").replace('\r', "%0D").replace('\n', "%0A");
        let mut body = Vec::new();
        for part in parts {
            let name = quote(self.fill("form", &part.name)?);
            let mut head = format!("--{BOUNDARY}\r\nContent-Disposition: form-data; name=\"{name}\"");
            let mut media_type = self.fill_some("form", &part.media_type)?;
            if let Some(filename) = self.fill_some("form", &part.filename)? {
                head += &format!("; filename=\"{}\"", quote(filename));
                media_type.get_or_insert_with(|| "application/octet-stream".into());
            }
            head.extend(media_type.map(|media_type| format!("\r\nContent-Type: {media_type}")));
            let content = match &part.hex {
                Some(digits) => self.hex("form", digits)?,
                None => self.fill_some("form", &part.text)?.unwrap_or_default().into_bytes(),
            };
            body.extend([head.as_bytes(), b"\r\n\r\n", &content, b"\r\n"].concat());
        }
        body.extend(format!("--{BOUNDARY}--\r\n").as_bytes());
        Ok(body)
    }

    pub(super) fn check_head(&mut self, step: &Step, usual_status: Option<&str>) -> Built<()> {
        let status = self.fill_some("status", &step.status.as_ref().map(Scalar::to_string))?;
        match status.as_deref().or(usual_status) {
            None => {}
            Some("<of body>") => self.check(Check::StatusOfBody),
            Some(text) => self.check(Check::Status(statuses(text).blame("status")?)),
        }
        for (name, template) in step.reply_headers.iter().flatten() {
            let pattern = header_pattern(self.fill("reply_headers", template)?);
            self.check(Check::Header(name.to_lowercase(), pattern));
        }
        Ok(())
    }
}

fn transform(text: String, is_batch: bool, transformer: Transformer) -> Result<String, String> {
    if !is_batch {
        return Ok(transformer.encode(&text)?);
    }
    Ok(match (transformer, json::parse(text.as_bytes())?) {
        (Transformer::Superjson, Value::Object(inputs)) => {
            inputs.iter().map(|(call, input)| (call, superjson::encode(input))).collect::<Value>().to_string()
        }
        (Transformer::Superjson, Value::Array(inputs)) => {
            inputs.iter().map(superjson::encode).collect::<Value>().to_string()
        }
        _ => text,
    })
}

fn statuses(text: &str) -> Result<Statuses, String> {
    let choices: Vec<String> = text.split('|').map(|choice| choice.trim().into()).collect();
    let is_status = |choice: &String| {
        choice.len() == 3 && choice.bytes().all(|byte| byte.is_ascii_digit() || byte == b'x')
    };
    match choices.iter().all(is_status) {
        true => Ok(Statuses(choices)),
        false => Err(format!("expected `404`, `\"4xx\"` or `\"400|413\"`, not `{text}`")),
    }
}

fn header_pattern(text: String) -> HeaderPattern {
    let argument = |name: &str| text.strip_prefix(name)?.strip_suffix('>');
    if let Some(types) = argument("<media ") {
        return HeaderPattern::MediaType(types.split('|').map(str::to_lowercase).collect());
    }
    match (argument("<has "), text.as_str()) {
        (Some(token), _) => HeaderPattern::HasToken(token.into()),
        (_, "<any>") => HeaderPattern::Any,
        (_, "<absent>") => HeaderPattern::Absent,
        _ => HeaderPattern::Exactly(text),
    }
}
