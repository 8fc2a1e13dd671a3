//! A streamed batch, read as the official client reads it, so that any valid chunking gives the same events.

mod assembly;
mod encoded;

use super::lines::Lines;
use super::{DecodeError, Decoded, Event, Part, Repeats, StreamDecoder, Transformer, json};
use assembly::Assembly;

pub struct JsonlDecoder {
    transformer: Transformer,
    repeats: Repeats,
    lines: Lines,
    /// Present once the first line has come.
    assembly: Option<Assembly>,
}

impl JsonlDecoder {
    pub fn new(transformer: Transformer) -> Self {
        Self { transformer, repeats: Repeats::default(), lines: Lines::default(), assembly: None }
    }

    fn read_line(&mut self, line: &[u8], events: &mut Vec<Event>) -> Decoded<()> {
        let line = json::parse(line)
            .and_then(|wire| self.transformer.decode_within(wire, &mut self.repeats))
            .map_err(|cause| cause.within(Part::Line))?;
        match &mut self.assembly {
            Some(assembly) => assembly.read_chunk(line, events),
            None => self.assembly.insert(Assembly::default()).read_head(line, events),
        }
    }
}

impl StreamDecoder for JsonlDecoder {
    fn feed(&mut self, bytes: &[u8], events: &mut Vec<Event>) -> Decoded<()> {
        for &byte in bytes {
            if byte == b' ' && self.lines.partial().is_empty() {
                events.push(Event::Ping);
            } else if let Some(line) = self.lines.push(byte) {
                self.read_line(&line, events)?;
            }
        }
        Ok(())
    }

    fn finish(&mut self, _: &mut Vec<Event>) -> Decoded<()> {
        if self.assembly.as_ref().is_some_and(Assembly::is_settled) {
            return Ok(());
        }
        let partial = String::from_utf8_lossy(self.lines.partial());
        Err(match partial.trim() {
            "" => DecodeError::Unsettled,
            plain if self.assembly.is_none() && plain.starts_with('[') => {
                DecodeError::PlainBatch(json::shorten(plain))
            }
            lost => DecodeError::UnfinishedLine(json::shorten(lost)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    fn decode(text: &str) -> Decoded<Vec<Event>> {
        let (mut decoder, mut events) = (JsonlDecoder::new(Transformer::None), Vec::new());
        decoder.feed(text.as_bytes(), &mut events)?;
        decoder.finish(&mut events).map(|()| events)
    }

    #[test]
    fn any_chunking_gives_the_same_result() {
        let expected = [Event::Message(json!({"call": 0, "result": {"data": 5}}))];
        let inline = "{\"0\":[[{\"result\":{\"data\":5}}]]}\n";
        let nested = "{\"0\":[[0],[null,0,7]]}\n[9,0,[[5]]]\n\
            [7,0,[[{\"result\":0}],[\"result\",0,8]]]\n[8,0,[[{\"data\":0}],[\"data\",0,9]]]\n";
        assert_eq!(decode(inline).unwrap(), expected);
        assert_eq!(decode(nested).unwrap(), expected);
    }

    #[test]
    fn an_iterable_follows_its_result() {
        let text = "{\"0\":[[{\"result\":0}],[\"result\",0,0]]}\n[1,1,[[1]]]\n\
            [0,0,[[{\"data\":0}],[\"data\",1,1]]]\n[1,2,{\"code\":-1}]\n";
        let expected = [
            json!({"call": 0, "result": {"data": {"$async": "iterable"}}}),
            json!({"call": 0, "yield": 1}),
            json!({"call": 0, "throw": {"code": -1}}),
        ];
        assert_eq!(decode(text).unwrap(), expected.map(Event::Message));
    }

    #[test]
    fn a_last_line_without_a_newline_is_lost() {
        let error = decode("{\"0\":[[0],[null,0,0]]}\n[0,0,[[{\"result\":{}}]]]").unwrap_err();
        assert!(matches!(error, DecodeError::UnfinishedLine(_)), "{error}");
    }
}
