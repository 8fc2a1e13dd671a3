//! The texts that the played server sends, in the styles that a case asks for.

use serde_json::{Map, Value, json};

use crate::client::script::{Answer, Style};
use crate::client::values::in_ascii;
use crate::decode::Transformer;
use crate::decode::superjson::undefined;

/// Makes an `EventSource` come back at once, and not after seconds.
const RETRY_MS: &str = "20";

#[derive(Clone, Copy)]
pub struct Speller<'a> {
    pub transformer: Transformer,
    pub styles: &'a [Style],
}

impl Speller<'_> {
    pub fn has(&self, style: Style) -> bool {
        self.styles.contains(&style)
    }

    pub fn content_type(&self, media_type: &str) -> String {
        format!("{media_type}{}", if self.has(Style::Charset) { "; charset=utf-8" } else { "" })
    }

    pub fn json(&self, value: &Value) -> String {
        let value = if self.has(Style::KeysReversed) { &reversed(value) } else { value };
        let text = if self.has(Style::Indented) { format!("{value:#}") } else { value.to_string() };
        if self.has(Style::Escaped) { in_ascii(&text).replace('/', "\\/") } else { text }
    }

    /// `None` where the key is left out.
    pub fn transformed(&self, value: Option<&Value>) -> Option<Value> {
        match value {
            None if self.transformer == Transformer::None => None,
            _ => Some(self.transformer.encode_value(value.unwrap_or(&undefined()))),
        }
    }

    /// `result` holds what stands beside the data.
    pub fn envelope(&self, answer: &Answer, mut result: Value) -> Value {
        let mut envelope = match answer {
            Err(shape) => json!({"error": self.transformed(Some(shape))}),
            Ok(data) => {
                if let Some(data) = self.transformed(data.as_ref()) {
                    result["data"] = data;
                }
                json!({"result": result})
            }
        };
        if self.has(Style::ExtraKeys) {
            envelope["traceId"] = json!({"data": 1});
            if let Some(result) = envelope.get_mut("result") {
                (result["type"], result["cached"]) = ("data".into(), false.into());
            }
        }
        envelope
    }

    pub fn socket_message(&self, id: &Value, body: Value) -> String {
        let mut message = Map::from_iter([("id".to_owned(), id.clone())]);
        message.extend(self.has(Style::ExtraKeys).then(|| ("jsonrpc".into(), "2.0".into())));
        message.extend(body.as_object().cloned().unwrap_or_default());
        self.json(&message.into())
    }

    fn line_end(&self) -> &'static str {
        if self.has(Style::Crlf) { "\r\n" } else { "\n" }
    }

    pub fn jsonl_line(&self, line: &Value) -> String {
        let ping = if self.has(Style::Pings) { "  " } else { "" };
        format!("{ping}{}{}", self.json(&self.transformer.encode_value(line)), self.line_end())
    }

    pub fn sse_connected(&self) -> String {
        match self.has(Style::NoConnected) {
            true => self.sse_event(&[("retry", RETRY_MS)]),
            false => self.sse_event(&[("event", "connected"), ("data", "{}"), ("retry", RETRY_MS)]),
        }
    }

    pub fn sse_data(&self, value: Option<&Value>) -> String {
        self.json(&self.transformed(value).unwrap_or_default())
    }

    pub fn sse_event(&self, fields: &[(&str, &str)]) -> String {
        let (end, colon) = (self.line_end(), if self.has(Style::NoSpace) { ":" } else { ": " });
        let lines = fields
            .iter()
            .flat_map(|(name, text)| text.split('\n').map(move |line| format!("{name}{colon}{line}{end}")));
        let ping =
            if self.has(Style::Pings) { format!("event: ping{end}data: {end}{end}") } else { String::new() };
        format!("{ping}{}{end}", lines.collect::<String>())
    }
}

/// The status that the official server gives a reply with these answers.
pub fn status<'a>(answers: impl Iterator<Item = &'a Answer>) -> u16 {
    let of_error =
        |shape: &Value| shape["data"]["httpStatus"].as_u64().and_then(|it| it.try_into().ok()).unwrap_or(400);
    let statuses = answers.map(|answer| answer.as_ref().map_or_else(of_error, |_| 200));
    statuses.reduce(|left, right| if left == right { left } else { 207 }).unwrap_or(200)
}

fn reversed(value: &Value) -> Value {
    match value {
        Value::Array(items) => items.iter().map(reversed).collect(),
        Value::Object(members) => members.iter().rev().map(|(key, it)| (key.clone(), reversed(it))).collect(),
        scalar => scalar.clone(),
    }
}
