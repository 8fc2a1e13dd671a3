//! The decoders of streamed batches: JSONL, and release 10's stream.

use std::collections::{BTreeSet, VecDeque};

use serde_json::{Map, Value, json};

use super::input::{Choices, GENERATED, Input, VARIANT};
use super::streams::decode_however_split;
use super::{envelope, values};
use crate::decode::jsonl::JsonlDecoder;
use crate::decode::v10_stream::V10StreamDecoder;
use crate::decode::{Event, Transformer, json};

/// The payload is the body of a stream. The variant is release 10's.
pub fn jsonl(bytes: &[u8]) {
    let input = Input::new(bytes);
    let transformer = input.transformer();
    match (input.has(VARIANT), input.has(GENERATED)) {
        (false, false) => a_finished_stream_answers_every_call(input.payload, transformer),
        (false, true) => any_chunking_is_read_back(input.choices(), transformer),
        (true, false) => {
            let decoded = decode_however_split(|| V10StreamDecoder::new(transformer), input.payload);
            assert!(decoded.messages().iter().all(|reply| reply["call"].is_u64()));
        }
        (true, true) => a_release_10_stream_is_read_back(&mut input.choices(), transformer),
    }
}

fn a_finished_stream_answers_every_call(stream: &[u8], transformer: Transformer) {
    let decoded = decode_however_split(|| JsonlDecoder::new(transformer), stream);
    if decoded.finished.is_err() {
        return;
    }
    let head = json::without_byte_order_mark(stream.trim_ascii_start()).split(|&byte| byte == b'\n').next();
    let head =
        json::parse(head.unwrap_or_default()).and_then(|head| transformer.decode(head)).expect("a head");
    let calls = head.as_object().map(Map::len).or(head.as_array().map(Vec::len));
    let answered: BTreeSet<String> =
        decoded.messages().iter().map(|event| event["call"].to_string()).collect();
    assert_eq!(Some(answered.len()), calls, "{decoded:?}");
}

fn a_release_10_stream_is_read_back(choices: &mut Choices, transformer: Transformer) {
    let mut stream = String::new();
    let events = choices.several(4, |choices| {
        let (call, (mut envelope, wire)) = (choices.any::<u16>(), envelope::generate(choices, transformer));
        stream += &format!("{}\"{call}\":{wire}\n", if stream.is_empty() { '{' } else { ',' });
        envelope["call"] = call.into();
        Event::Message(envelope)
    });
    stream += choices.pick(&["}", "}\n"]);
    let decoded = decode_however_split(|| V10StreamDecoder::new(transformer), stream.as_bytes());
    assert_eq!((decoded.events, decoded.finished), (events, Ok(())), "{stream}");
}

fn any_chunking_is_read_back(choices: Choices, transformer: Transformer) {
    let mut writer = Writer { choices, transformer, chunks: Vec::new() };
    let calls = 0..1 + writer.choices.below(3);
    let (head, expected): (Map<_, _>, Vec<_>) = calls.map(|call| writer.call(call)).unzip();
    let stream = writer.interleave(head.into());
    let decoded = decode_however_split(|| JsonlDecoder::new(transformer), stream.as_bytes());
    assert_eq!(decoded.finished, Ok(()), "{stream}");
    for (call, expected) in expected.iter().enumerate() {
        let actual: Vec<&Value> =
            decoded.messages().into_iter().filter(|event| event["call"] == call).collect();
        assert_eq!(actual, Vec::from_iter(expected), "{stream}");
    }
}

const PROMISE: u8 = 0;
const ITERABLE: u8 = 1;

/// Writes a batch in any of the ways that the official client reads alike.
struct Writer<'a> {
    choices: Choices<'a>,
    transformer: Transformer,
    /// The statuses and values of each chunk, in order.
    chunks: Vec<VecDeque<(u8, Value)>>,
}

impl Writer<'_> {
    fn value(&mut self) -> Value {
        values::value(&mut self.choices, self.transformer)
    }

    /// An encoded `holder`, whose `key` is a new chunk with these lines.
    fn holding(&mut self, holder: Value, key: Option<&str>, kind: u8, lines: Vec<(u8, Value)>) -> Value {
        self.chunks.push(lines.into());
        json!([[holder], [key, kind, self.chunks.len() - 1]])
    }

    /// The same encoded value, behind any number of promises.
    fn delay(&mut self, encoded: Value) -> Value {
        (0..self.choices.below(3))
            .fold(encoded, |inner, _| self.holding(0.into(), None, PROMISE, vec![(0, inner)]))
    }

    /// An encoded object of one member, which is inline where it can be and the choices say so.
    fn object(&mut self, key: &str, member: Value) -> Value {
        let object = match member.as_array().map(Vec::as_slice) {
            Some([inline]) if self.choices.any() => json!([[{key: inline[0]}]]),
            _ => self.holding(json!({key: 0}), Some(key), PROMISE, vec![(0, member)]),
        };
        self.delay(object)
    }

    /// The call's member of the head, and its events.
    fn call(&mut self, call: usize) -> ((String, Value), Vec<Value>) {
        let value = self.value();
        let result = |data: Value| json!({"call": call, "result": {"data": data}});
        let (data, events) = match self.choices.below(6) {
            0 => (json!([[value]]), vec![result(value)]),
            1 => {
                let failure = self.delay(json!([[{"error": value}]]));
                return ((call.to_string(), failure), vec![json!({"call": call, "error": value})]);
            }
            2 => {
                let rejection = self.holding(0.into(), None, PROMISE, vec![(1, value.clone())]);
                (rejection, vec![json!({"call": call, "error": value})])
            }
            kind @ (3 | 4) => {
                let (key, line) = match kind {
                    3 => ("resolved", (0, self.delay(json!([[value]])))),
                    _ => ("throw", (1, value.clone())),
                };
                let deferred = self.holding(json!({"later": 0}), Some("later"), PROMISE, vec![line]);
                let settled = json!({"call": call, "path": "later", key: value});
                (deferred, vec![result(json!({"later": {"$async": "promise"}})), settled])
            }
            _ => {
                let (mut lines, mut events) = (Vec::new(), vec![result(json!({"$async": "iterable"}))]);
                for _ in 0..self.choices.below(4) {
                    let item = self.value();
                    lines.push((1, self.delay(json!([[item]]))));
                    events.push(json!({"call": call, "yield": item}));
                }
                let throws = self.choices.any();
                events.push(if throws {
                    json!({"call": call, "throw": value})
                } else {
                    json!({"call": call, "done": true})
                });
                lines.push(if throws { (2, value) } else { (0, json!([[]])) });
                (self.holding(0.into(), None, ITERABLE, lines), events)
            }
        };
        let result = self.object("data", data);
        ((call.to_string(), self.object("result", result)), events)
    }

    fn interleave(mut self, head: Value) -> String {
        let mut stream = format!("{}\n", values::wire(&head, self.transformer));
        let mut open: Vec<_> = self.chunks.into_iter().enumerate().collect();
        while !open.is_empty() {
            let turn = self.choices.below(open.len());
            let (chunk, lines) = &mut open[turn];
            let Some((status, value)) = lines.pop_front() else {
                open.remove(turn);
                continue;
            };
            let line = values::wire(&json!([chunk, status, value]), self.transformer).to_string();
            stream.extend([self.choices.pick(&["", " "]), &line, self.choices.pick(&["\n", "\r\n"])]);
        }
        stream
    }
}
