//! Server-sent events, read as an `EventSource` and then tRPC's client read them.

use serde_json::{Value, json};

use super::lines::Lines;
use super::{DecodeError, Decoded, Event, Part, Repeats, StreamDecoder, Transformer, json};

pub struct SseDecoder {
    transformer: Transformer,
    repeats: Repeats,
    lines: Lines,
    name: String,
    data: Option<String>,
    /// Outlives its event, and even a reconnection.
    last_id: String,
}

impl SseDecoder {
    pub fn new(transformer: Transformer, last_event_id: &str) -> Self {
        Self {
            transformer,
            repeats: Repeats::default(),
            lines: Lines::splitting_at_cr(),
            name: String::new(),
            data: None,
            last_id: last_event_id.to_owned(),
        }
    }

    fn read_field(&mut self, line: &str) {
        let (field, value) = line.split_once(':').unwrap_or((line, ""));
        let value = value.strip_prefix(' ').unwrap_or(value);
        match (field, &mut self.data) {
            ("event", _) => value.clone_into(&mut self.name),
            ("id", _) if !value.contains('\0') => value.clone_into(&mut self.last_id),
            ("data", Some(data)) => data.extend(["\n", value]),
            ("data", None) => self.data = Some(value.to_owned()),
            _ => {}
        }
    }

    fn dispatch(&mut self) -> Decoded<Option<Event>> {
        let name = std::mem::take(&mut self.name);
        let name = if name.is_empty() { "message" } else { &name };
        let Some(data) = self.data.take() else { return Ok(None) };
        let mut payload = |transformer: Transformer| {
            json::parse(data.as_bytes())
                .and_then(|wire| transformer.decode_within(wire, &mut self.repeats))
                .map_err(|cause| cause.within(Part::Event(name.into())))
        };
        let mut event = json!({"event": name});
        match name {
            "ping" => return Ok(Some(Event::Ping)),
            "connected" => event["data"] = payload(Transformer::None)?,
            "message" => event["data"] = payload(self.transformer)?,
            "serialized-error" => event["error"] = payload(self.transformer)?,
            _ => {}
        }
        if !self.last_id.is_empty() {
            event["id"] = Value::from(self.last_id.as_str());
        }
        Ok(Some(Event::Message(event)))
    }
}

impl StreamDecoder for SseDecoder {
    fn feed(&mut self, bytes: &[u8], events: &mut Vec<Event>) -> Decoded<()> {
        for &byte in bytes {
            match self.lines.push(byte) {
                Some(line) if line.is_empty() => events.extend(self.dispatch()?),
                Some(line) => self.read_field(&String::from_utf8_lossy(&line)),
                None => {}
            }
        }
        Ok(())
    }

    fn finish(&mut self, _: &mut Vec<Event>) -> Decoded<()> {
        let is_cut_short = self.data.is_some() || self.lines.partial().starts_with(b"data");
        if is_cut_short && self.name != "ping" {
            return Err(DecodeError::UnfinishedEvent);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(text: &str) -> Vec<Event> {
        let mut events = Vec::new();
        SseDecoder::new(Transformer::None, "").feed(text.as_bytes(), &mut events).unwrap();
        events
    }

    #[test]
    fn comments_line_ends_and_split_data_do_not_count() {
        let expected = [Event::Message(json!({"event": "message", "data": [1], "id": "7"}))];
        assert_eq!(decode("data: [1]\nid: 7\n\n\n"), expected);
        assert_eq!(decode("\u{feff}: hi\r\nid:7\rdata:[\r\ndata: 1]\r\r"), expected);
    }

    #[test]
    fn an_id_stays_until_it_is_cleared_and_an_event_needs_data() {
        let events = decode("id: 1\nevent: return\n\ndata: 2\n\nid\ndata: 3\n\n");
        let expected =
            [json!({"event": "message", "data": 2, "id": "1"}), json!({"event": "message", "data": 3})];
        assert_eq!(events, expected.map(Event::Message));
    }
}
