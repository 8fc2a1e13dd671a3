//! The HTTP request: its path, query, headers, batch and body.

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};
use trpc_conformance_server::Settings;
use trpc_conformance_server::fuzzing::{self, HttpReply};

use super::input::{Choices, GENERATED, Input, VARIANT};
use super::values::assert_same;
use super::{replies, server};
use crate::decode::{Transformer, json, superjson};

const NOT_IN_A_URL: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'#').add(b'<').add(b'>').add(b'`');
/// These remember earlier calls, or answer only in a stream.
const NOT_COMPARABLE: [&str; 4] = ["counter.", "gate.", "stream.", "sub."];
const MOST_COMPARED_CALLS: usize = 6;

/// The payload is `METHOD PATH?QUERY`, a header on each line, a blank line and the body.
/// The variant turns on method override and low limits.
pub fn http_request(bytes: &[u8]) {
    let input = Input::new(bytes);
    if input.has(GENERATED) && input.has(VARIANT) {
        return a_form_is_read_back(&mut input.choices(), input.transformer());
    }
    let blank_line = input.payload.windows(2).position(|pair| pair == b"\n\n");
    let (head, body) =
        blank_line.map_or((input.payload, &[][..]), |at| (&input.payload[..at], &input.payload[at + 2..]));
    let head = String::from_utf8_lossy(head);
    let mut lines = head.lines();
    let Some((method, target)) = lines.next().and_then(|line| line.split_once(' ')) else { return };
    let target = utf8_percent_encode(target, NOT_IN_A_URL).to_string();
    let (path, query) = target.split_once('?').unwrap_or((&target, ""));
    let mut settings = server::settings(input.transformer());
    if input.has(VARIANT) {
        (settings.method_override, settings.max_batch, settings.max_body) = (true, Some(3), Some(256));
    }
    let headers = lines.filter_map(|line| line.split_once(": ")).collect();
    Request { settings: &settings, transformer: input.transformer(), method, path, query, headers, body }
        .check();
}

#[derive(Clone)]
struct Request<'a> {
    settings: &'a Settings,
    transformer: Transformer,
    method: &'a str,
    path: &'a str,
    query: &'a str,
    headers: Vec<(&'a str, &'a str)>,
    body: &'a [u8],
}

impl Request<'_> {
    fn send(&self) -> Option<HttpReply> {
        let target = format!("/trpc/{}?{}", self.path, self.query);
        fuzzing::http(self.settings, self.method, &target, &self.headers, self.body)
    }

    fn check(&self) -> Option<()> {
        let reply = self.send()?;
        let path = percent_decode_str(self.path.trim_end_matches('/')).decode_utf8_lossy();
        let paths: Vec<&str> = path.split(',').collect();
        if self.method == "HEAD" {
            assert_eq!((reply.status, reply.body.len()), (204, 0));
        } else if reply.content_type == "text/event-stream" {
            replies::events(&reply, self.transformer);
        } else if reply.body.ends_with(b"\n") {
            replies::streamed_batch(&reply, self.transformer, paths.len());
        } else if let Value::Array(envelopes) = replies::body(&reply, self.transformer)? {
            assert_eq!(envelopes.len(), paths.len(), "one envelope for each call");
            let is_comparable = |path: &&str| !NOT_COMPARABLE.iter().any(|start| path.starts_with(start));
            if paths.len() <= MOST_COMPARED_CALLS && paths.iter().all(is_comparable) {
                self.check_streamed(&envelopes);
                self.check_singly(&paths, &envelopes);
            }
        }
        Some(())
    }

    fn check_streamed(&self, envelopes: &[Value]) -> Option<()> {
        let headers = [&[server::ACCEPT_JSONL], &self.headers[..]].concat();
        let reply = Request { headers, ..self.clone() }.send()?;
        let streamed = replies::streamed_batch(&reply, self.transformer, envelopes.len())?;
        for (streamed, plain) in streamed.iter().zip(envelopes) {
            // A stream leaves out an undefined output, whatever the transformer.
            let lacks_data = streamed.as_ref()?["result"] == json!({});
            if !(lacks_data && superjson::is_undefined(&plain["result"]["data"])) {
                assert_same(streamed.as_ref()?, plain);
            }
        }
        Some(())
    }

    /// Only where the inputs can be read: one that cannot spoils the whole batch.
    fn check_singly(&self, paths: &[&str], envelopes: &[Value]) -> Option<()> {
        let mut parameters = form_urlencoded::parse(self.query.as_bytes());
        let inputs = match self.method {
            "GET" => json::parse(parameters.find(|(name, _)| name == "input")?.1.as_bytes()),
            _ => json::parse(self.body),
        };
        let Ok(Value::Object(inputs)) = inputs else { return None };
        let is_spoiled = |envelope: &Value| {
            envelope["error"]["message"].as_str().is_some_and(|text| text.contains("superjson"))
        };
        if envelopes.iter().any(is_spoiled) || self.settings.max_body.is_some() {
            return None;
        }
        for (index, (path, batched)) in paths.iter().zip(envelopes).enumerate() {
            let input = inputs.get(&index.to_string()).map(Value::to_string).unwrap_or_default();
            // The first of a repeated parameter counts.
            let query = format!("batch=0&input={}&{}", server::escape(&input), self.query);
            let path = server::escape(path);
            let alone = Request { path: &path, query: &query, body: input.as_bytes(), ..self.clone() };
            assert_same(&replies::body(&alone.send()?, self.transformer)?, batched);
        }
        Some(())
    }
}

fn a_form_is_read_back(choices: &mut Choices, transformer: Transformer) {
    // Longer than any generated content, so that none can hold it.
    const BOUNDARY: &str = "----boundary-of-a-generated-form";
    let name = |choices: &mut Choices| {
        let pieces = ["a", " ", "é", "\"", "\r", "\n", ";", "=", "name"];
        let name = choices.several(4, |choices| choices.pick(&pieces)).concat();
        (name.replace('"', "%22").replace('\r', "%0D").replace('\n', "%0A"), name)
    };
    let mut body = Vec::new();
    let parts = choices.several(4, |choices| {
        let (escaped, field) = name(choices);
        body.extend(format!("--{BOUNDARY}\r\nContent-Disposition: form-data; name=\"{escaped}\"").bytes());
        let (part, content) = if choices.any() {
            let ((escaped, filename), content) = (name(choices), choices.bytes());
            body.extend(format!("; filename=\"{escaped}.bin\"").bytes());
            (json!({"name": field, "filename": filename + ".bin", "size": content.len()}), content.to_vec())
        } else {
            let text = choices.text();
            (json!({"name": field, "value": text}), text.into_bytes())
        };
        body.extend([b"\r\n\r\n", &content[..], b"\r\n"].concat());
        part
    });
    body.extend(format!("--{BOUNDARY}--\r\n").bytes());
    let content_type = format!("multipart/form-data; boundary={BOUNDARY}");
    let reply = server::post(transformer, "upload.form", &[("content-type", &content_type)], &body);
    assert_eq!(replies::body(&reply, transformer), Some(json!({"result": {"data": parts}})));
}
