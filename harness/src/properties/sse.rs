//! The SSE decoder.

use serde_json::json;

use super::input::{Choices, GENERATED, Input};
use super::streams::{self, decode_however_split};
use super::values;
use crate::decode::sse::SseDecoder;
use crate::decode::{Event, Transformer};

/// The payload is the body of a stream.
pub fn sse(bytes: &[u8]) {
    let input = Input::new(bytes);
    let new = || SseDecoder::new(input.transformer(), "");
    if input.has(GENERATED) {
        let (stream, events) = generate(&mut input.choices(), input.transformer());
        let decoded = decode_however_split(new, stream.as_bytes());
        return assert_eq!((decoded.events, decoded.finished), (events, Ok(())), "{stream:?}");
    }
    let decoded = decode_however_split(new, input.payload);
    let mut with_line_feeds = Vec::new();
    for (at, &byte) in input.payload.iter().enumerate() {
        match byte {
            b'\n' if input.payload[..at].ends_with(b"\r") => {}
            b'\r' => with_line_feeds.push(b'\n'),
            other => with_line_feeds.push(other),
        }
    }
    assert_eq!(streams::decode(new(), [&with_line_feeds[..]]), decoded, "line ends changed the result");
}

/// A stream in any legal spelling, and the events that it holds.
fn generate(choices: &mut Choices, transformer: Transformer) -> (String, Vec<Event>) {
    let mut stream = String::from(choices.pick(&["", "\u{feff}"]));
    let mut last_id = String::new();
    let events = choices.several(6, |choices| {
        let name = choices.pick(&["", "message", "serialized-error", "connected", "return", "ping", "other"]);
        let value = values::value(choices, if name == "connected" { Transformer::None } else { transformer });
        let (mut event, data) = match name {
            "" | "message" => (json!({"event": "message", "data": value}), values::wire(&value, transformer)),
            "serialized-error" => (json!({"event": name, "error": value}), values::wire(&value, transformer)),
            "connected" => (json!({"event": name, "data": value}), value),
            _ => (json!({"event": name}), value),
        };
        let data = if choices.any() { format!("{data:#}") } else { data.to_string() };
        let mut fields: Vec<(&str, String)> = data.lines().map(|line| ("data", line.into())).collect();
        let text = choices.text().replace(['\r', '\n'], "");
        let other = choices.pick(&["", "id", "retry", "Data", "id "]);
        if other == "id" && !text.contains('\0') {
            last_id.clone_from(&text);
        }
        fields.insert(choices.below(fields.len() + 1), (other, text));
        if !name.is_empty() {
            fields.insert(choices.below(fields.len() + 1), ("event", name.into()));
        }
        for (field, value) in fields {
            let colon = match value.chars().next() {
                Some(' ') => ": ",
                None if !field.is_empty() => choices.pick(&[": ", ":", ""]),
                _ => choices.pick(&[": ", ":"]),
            };
            stream.extend([field, colon, &value, choices.pick(&["\n", "\r\n", "\r"])]);
        }
        // After a bare CR, a line feed would be part of the same line end.
        let blank_lines: &[&str] =
            if stream.ends_with('\r') { &["\r", "\r\n"] } else { &["\n", "\r\n", "\r", "\n\n"] };
        stream.push_str(choices.pick(blank_lines));
        if !last_id.is_empty() {
            event["id"] = last_id.as_str().into();
        }
        if name == "ping" { Event::Ping } else { Event::Message(event) }
    });
    (stream, events)
}
