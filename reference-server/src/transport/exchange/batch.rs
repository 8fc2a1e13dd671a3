//! The response to a batch, and the limits that a socket's arrays share with it.

use super::{ENVELOPE_BYTES, Exchange, needs_jsonl, push_envelope};
use crate::limits;
use crate::router::Output;
use crate::transport::answer::Answer;
use crate::transport::body::Body;
use crate::transport::line_stream::LineStream;
use crate::wire::error::{Code, Error};
use crate::wire::input::{Input, Payload};
use crate::wire::json;

pub fn batch_too_large(limit: usize) -> Error {
    Code::BAD_REQUEST.because(format_args!("a batch may hold at most {limit} calls"))
}

/// Refuses the next call of a batch whose replies have reached `bytes`, if that is too many.
pub fn check_reply_room(bytes: usize) -> Result<(), Error> {
    if bytes <= limits::BATCH_REPLY_BYTES {
        return Ok(());
    }
    let limit = limits::BATCH_REPLY_BYTES;
    let message = format!("the replies to this batch are already over {limit} bytes");
    Err(Code::PAYLOAD_TOO_LARGE.because(message))
}

impl Exchange<'_> {
    pub(super) fn batch(&self, payload: Result<&Payload, Error>) -> Answer {
        let transformer = self.shared.settings.wire_transformer();
        let mut inputs = payload.and_then(|payload| payload.batch(transformer, self.calls));
        let mut call = |index: usize, path: &str, written: usize| {
            check_reply_room(written)?;
            let input = match &mut inputs {
                Ok(inputs) => Ok(Input::Value(std::mem::take(&mut inputs[index]))),
                Err(error) => Err(error.clone()),
            };
            self.call(path, input)
        };
        let mut out = String::with_capacity(self.calls * ENVELOPE_BYTES);
        if self.request.wants_jsonl {
            let mut stream = LineStream::start(&mut out, transformer, self.calls);
            for (index, path) in self.request.paths().enumerate() {
                let output = call(index, path, out.len());
                stream.add(&mut out, index, path, output);
            }
            return Answer::json(200, Body::streamed(self.shared, out, stream));
        }

        let mut status = BatchStatus(None);
        let mut gaps = Vec::new();
        out.push('[');
        for (index, path) in self.request.paths().enumerate() {
            json::push_separator(&mut out);
            let result = match call(index, path, out.len()) {
                Ok(Output::Value(value)) => Ok(value),
                Ok(Output::Promise(promise)) => {
                    gaps.push((out.len(), path.to_owned(), promise));
                    out.push(GAP);
                    continue;
                }
                Ok(Output::Deferred(_) | Output::Events(_)) => Err(needs_jsonl()),
                Err(error) => Err(error),
            };
            status.add(push_envelope(&mut out, transformer, path, &result));
        }
        out.push(']');
        if gaps.is_empty() {
            return Answer::json(status.0.unwrap_or(200), out.into());
        }
        Answer::json_later(async move {
            let (mut filled, mut copied) = (String::new(), 0);
            for (at, path, promise) in gaps {
                filled.push_str(&out[copied..at]);
                status.add(push_envelope(&mut filled, transformer, &path, &promise.await));
                copied = at + GAP.len_utf8();
            }
            (status.0.unwrap_or(200), filled + &out[copied..])
        })
    }
}

/// Keeps the place of an envelope that is not ready.
const GAP: char = '_';

/// The status that all calls so far share, or 207.
struct BatchStatus(Option<u16>);

impl BatchStatus {
    fn add(&mut self, status: u16) {
        let agrees = self.0.is_none_or(|so_far| so_far == status);
        self.0 = Some(if agrees { status } else { 207 });
    }
}
