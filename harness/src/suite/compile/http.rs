//! HTTP steps: the request as written, and the checks on its reply.

use hyper::header::{HeaderName, HeaderValue};
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use super::sent::parameter;
use super::{Compiler, OpenConnection};
use crate::decode::{Decoded, Transformer, json};
use crate::suite::format::{Scalar, Stream};
use crate::suite::ledger::Profile;
use crate::suite::mistake::{AtKey, Built, Problem};
use crate::suite::pattern;
use crate::suite::plan::{Action, Check, Framing, HeaderPattern, Request, Statuses};
use crate::suite::step::{
    Body, Content, FormPart, HeaderChecks, Headers, HttpOptions, HttpRequest, RequestContent, RequestLine,
};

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
    pub(super) fn add_request(&mut self, step: &HttpRequest) -> Built<()> {
        let stream = step.stream.map(|stream| stream_header(stream, self.conditions.profile));
        let framing = stream.as_ref().filter(|_| step.body.is_none()).map_or(Framing::Body, |it| it.0);
        match &step.content {
            RequestContent::Raw { name, bytes } => self.send_raw(*name, self.fill("raw", bytes)?, framing)?,
            RequestContent::Parts { line, input, body, options } => {
                let mut request = Request { framing, ..self.request_of_parts(line, *input, body.as_ref())? };
                let is_accept = |(name, _): &(String, String)| name == "accept" || name == "trpc-accept";
                if let Some((_, header)) = stream
                    && !self.headers(options.headers)?.iter().any(is_accept)
                {
                    request.headers.push(header);
                }
                self.send_request(options, request)?;
            }
        }
        self.check_status(step.status, step.stream.map(|_| "200"))?;
        self.check_headers(&step.header_checks)?;
        match self.fill_some("body", step.body)?.as_deref() {
            None => {}
            Some("<empty>") => self.check(Check::Body(None)),
            Some(text) => {
                let pattern = self.pattern("body", &pattern::source(text).at("body")?)?;
                self.check(Check::Body(Some(pattern)));
            }
        }
        Ok(())
    }

    /// Begins a request with these bytes, or adds them to the one of this name that is not complete.
    fn send_raw(&mut self, name: Option<&str>, bytes: String, framing: Framing) -> Built<()> {
        let Some(name) = name.filter(|name| self.open.get(*name).is_some_and(|it| it.takes_more_bytes))
        else {
            let method = if bytes.starts_with("HEAD ") { "HEAD" } else { "GET" }.into();
            let request = Request { method, body: bytes.into(), framing, is_raw: true, ..Request::default() };
            self.begin_request(name, request);
            return Ok(());
        };
        if framing != Framing::Body {
            return Err(Problem::AlreadyBegun(name.into()).at("stream"));
        }
        self.begin(name.into());
        self.send_text(bytes);
        Ok(())
    }

    /// Adds the step's headers to the request, and begins a stage with it.
    pub(super) fn send_request(&mut self, options: &HttpOptions, mut request: Request) -> Built<()> {
        if !matches!(request.method.as_str(), "GET" | "HEAD") && request.header("content-type").is_none() {
            request.headers.push(("content-type".into(), "application/json".into()));
        }
        for (name, value) in self.headers(options.headers)? {
            request.headers.retain(|(other, _)| *other != name);
            request.headers.extend((!value.is_empty()).then_some((name, value)));
        }
        request.omits_credentials = options.omits_credentials;
        self.begin_request(options.name, request);
        Ok(())
    }

    fn begin_request(&mut self, name: Option<&str>, request: Request) {
        let name = name.map_or_else(|| format!("#{}", self.stages.len() + 1), String::from);
        let (framing, takes_more_bytes) = (request.framing, request.is_raw);
        self.open.insert(name.clone(), OpenConnection { framing, takes_more_bytes, needs_last_call: false });
        self.begin(name);
        self.push(Action::Request(request));
    }

    pub(super) fn headers(&self, headers: Headers) -> Built<Vec<(String, String)>> {
        let fill = |(name, value): (&String, &String)| {
            let (name, value) = (self.fill("headers", name)?.to_lowercase(), self.fill("headers", value)?);
            if name.parse::<HeaderName>().is_err() || HeaderValue::from_bytes(value.as_bytes()).is_err() {
                return Err(Problem::NotHeader { name, value }.at("headers"));
            }
            Ok((name, value))
        };
        headers.into_iter().flatten().map(fill).collect()
    }

    fn request_of_parts(
        &self,
        line: &RequestLine,
        input: Option<&str>,
        body: Option<&Body>,
    ) -> Built<Request> {
        let line = match line {
            RequestLine::Get(target) => format!("GET {}", self.fill("get", target)?),
            RequestLine::Post(target) => format!("POST {}", self.fill("post", target)?),
            RequestLine::MethodAndTarget(line) => self.fill("request", line)?,
        };
        let parts = line.split_once(' ').filter(|(method, _)| method.parse::<hyper::Method>().is_ok());
        let (method, target) =
            parts.ok_or(Problem::Expected("a method and a path, as in `PUT echo`")).at("request")?;
        let mut request =
            Request { method: method.into(), target: escape_target(target), ..Request::default() };
        if let Some(text) = self.fill_some("input", input)?.filter(|text| !text.is_empty()) {
            let query = target.split_once('?').map(|(_, query)| query);
            let is_batch = query.and_then(|query| parameter(query, "batch")).is_some_and(|flag| flag == "1");
            let input = transform(text, is_batch, self.conditions.transformer).at("input")?;
            if matches!(method, "GET" | "HEAD") {
                let separator = if query.is_some() { '&' } else { '?' };
                request.target = format!("{}{separator}input={}", request.target, component(&input));
            } else if let Some(body) = body {
                return Err(Problem::Conflicts(body.key()).at("input"));
            } else {
                request.body = input.into();
            }
        }
        match body {
            None => {}
            Some(Body::Text(texts)) => request.body = self.fill("send_text", &texts.concat())?.into(),
            Some(Body::Hex(digits)) => request.body = self.bytes("send_hex", Content::Hex(digits))?.into(),
            Some(Body::Form(parts)) => {
                request.body = self.form(parts)?.into();
                let media_type = format!("multipart/form-data; boundary={BOUNDARY}");
                request.headers.push(("content-type".into(), media_type));
            }
        }
        Ok(request)
    }

    /// Form data as a browser writes it.
    fn form(&self, parts: &[FormPart]) -> Built<Vec<u8>> {
        let quote = |text: String| text.replace('"', "%22").replace('\r', "%0D").replace('\n', "%0A");
        let mut body = Vec::new();
        for part in parts {
            let name = quote(self.fill("form", part.name)?);
            let mut head = format!("--{BOUNDARY}\r\nContent-Disposition: form-data; name=\"{name}\"");
            let mut media_type = self.fill_some("form", part.media_type)?;
            if let Some(filename) = self.fill_some("form", part.filename)? {
                head += &format!("; filename=\"{}\"", quote(filename));
                media_type.get_or_insert_with(|| "application/octet-stream".into());
            }
            head.extend(media_type.map(|media_type| format!("\r\nContent-Type: {media_type}")));
            let content = self.bytes("form", part.content)?;
            body.extend([head.as_bytes(), b"\r\n\r\n", &content, b"\r\n"].concat());
        }
        body.extend(format!("--{BOUNDARY}--\r\n").as_bytes());
        Ok(body)
    }

    pub(super) fn check_status(&mut self, status: Option<&Scalar>, usual: Option<&str>) -> Built<()> {
        let status = self.fill_some("status", status.map(Scalar::to_string).as_deref())?;
        match status.as_deref().or(usual) {
            None => {}
            Some("<of body>") => self.check(Check::StatusOfBody),
            Some(text) => self.check(Check::Status(statuses(text).at("status")?)),
        }
        Ok(())
    }

    pub(super) fn check_headers(&mut self, checks: &HeaderChecks) -> Built<()> {
        for (name, template) in checks.patterns.into_iter().flatten() {
            let pattern = header_pattern(self.fill("reply_headers", template)?);
            self.check(Check::Header(name.to_lowercase(), pattern));
        }
        for template in checks.cookies {
            let cookie = self.fill("cookies", template)?;
            self.check(Check::Header("set-cookie".into(), HeaderPattern::Cookie(cookie)));
        }
        Ok(())
    }
}

fn transform(text: String, is_batch: bool, transformer: Transformer) -> Decoded<String> {
    if !is_batch {
        return transformer.encode(&text);
    }
    let encode = |input: &Value| transformer.encode_value(input);
    Ok(match &json::parse(text.as_bytes())? {
        _ if transformer == Transformer::None => text,
        Value::Object(inputs) => {
            inputs.iter().map(|(call, input)| (call, encode(input))).collect::<Value>().to_string()
        }
        Value::Array(inputs) => inputs.iter().map(encode).collect::<Value>().to_string(),
        _ => text,
    })
}

fn statuses(text: &str) -> Result<Statuses, Problem> {
    let choices: Vec<String> = text.split('|').map(|choice| choice.trim().into()).collect();
    let is_status = |choice: &String| {
        choice.len() == 3 && choice.bytes().all(|byte| byte.is_ascii_digit() || byte == b'x')
    };
    match choices.iter().all(is_status) {
        true => Ok(Statuses(choices)),
        false => Err(Problem::NotStatus(text.into())),
    }
}

fn header_pattern(text: String) -> HeaderPattern {
    let argument = |name: &str| text.strip_prefix(name)?.strip_suffix('>');
    if let Some(types) = argument("<media ") {
        return HeaderPattern::MediaType(types.split('|').map(str::to_lowercase).collect());
    }
    if let Some(names) = argument("<private by ") {
        return HeaderPattern::Private(names.split('|').map(str::to_lowercase).collect());
    }
    if let Some(origin) = argument("<no credentials for ") {
        return HeaderPattern::NoCredentialsFor(origin.into());
    }
    if let Some(token) = argument("<lacks ") {
        return HeaderPattern::LacksToken(token.into());
    }
    match (argument("<has "), text.as_str()) {
        (Some(token), _) => HeaderPattern::HasToken(token.into()),
        (_, "<any>") => HeaderPattern::Any,
        (_, "<absent>") => HeaderPattern::Absent,
        _ => HeaderPattern::Exactly(text),
    }
}
