//! Release 10's streamed batch: a JSON object with one `"INDEX":ENVELOPE` member on each line.

use serde_json::Value;

use super::lines::Lines;
use super::{DecodeError, Decoded, Event, Repeats, StreamDecoder, Transformer, envelope, json};

pub struct V10StreamDecoder {
    transformer: Transformer,
    repeats: Repeats,
    lines: Lines,
}

impl V10StreamDecoder {
    pub fn new(transformer: Transformer) -> Self {
        Self { transformer, repeats: Repeats::default(), lines: Lines::default() }
    }

    /// The client goes by position: one character, the quoted index, a colon, the envelope.
    fn read_line(&mut self, line: &[u8]) -> Decoded<Option<Event>> {
        if line.is_empty() || line == b"}" {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(line);
        let malformed = || DecodeError::BadRelease10Line(json::shorten(&line));
        let (key, member) = line.split_once(':').ok_or_else(malformed)?;
        let index = key.get(2..key.len().saturating_sub(1));
        let call: u64 = index.and_then(|index| index.parse().ok()).ok_or_else(malformed)?;
        let mut reply = json::parse(member.as_bytes())?;
        envelope::untransform(&mut reply, self.transformer, &mut self.repeats)?;
        reply.as_object_mut().ok_or_else(malformed)?.insert("call".into(), Value::from(call));
        Ok(Some(Event::Message(reply)))
    }
}

impl StreamDecoder for V10StreamDecoder {
    fn feed(&mut self, bytes: &[u8], events: &mut Vec<Event>) -> Decoded<()> {
        for &byte in bytes {
            if let Some(line) = self.lines.push(byte) {
                events.extend(self.read_line(&line)?);
            }
        }
        Ok(())
    }

    fn finish(&mut self, events: &mut Vec<Event>) -> Decoded<()> {
        let last = self.lines.partial().to_vec();
        events.extend(self.read_line(&last)?);
        Ok(())
    }
}
