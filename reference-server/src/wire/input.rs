//! The inputs of an HTTP request, one for each call.

use bytes::Bytes;
use hyper::Method;

use super::Transformer;
use super::canonical::Document;
use super::error::{Code, Error};
use super::form::{self, Part};
use super::json::Json;
use super::request::{Media, Request};
use super::value::Value;

/// What a procedure is called with.
pub enum Input<'a> {
    Value(Value<'a>),
    Form(&'a [Part]),
    Octets(&'a [u8]),
}

/// The parsed `input` parameter or body.
pub enum Payload {
    Empty,
    Json(Document),
    Form(Vec<Part>),
    Octets(Bytes),
}

impl Payload {
    pub fn parse(request: &Request<'_>, body: Result<Bytes, Error>) -> Result<Self, Error> {
        match request.media {
            Media::Form(content_type) => form::parse(content_type, body?).map(Self::Form),
            Media::Octets => body.map(Self::Octets),
            Media::Json if request.method == Method::GET => {
                Self::from_text(request.input.as_deref().unwrap_or_default())
            }
            Media::Json => {
                let body = body?;
                let text = String::from_utf8_lossy(&body);
                Self::from_text(text.strip_prefix('\u{feff}').unwrap_or(&text))
            }
        }
    }

    fn from_text(text: &str) -> Result<Self, Error> {
        if text.is_empty() {
            return Ok(Self::Empty);
        }
        let document = Document::parse(text).map_err(|cause| Code::BAD_REQUEST.because(cause))?;
        Ok(Self::Json(document))
    }

    /// The input of a call that is not in a batch.
    pub fn single(&self, transformer: Transformer) -> Result<Input<'_>, Error> {
        Ok(match self {
            Self::Empty => Input::Value(Value::Undefined),
            Self::Json(document) => Input::Value(decode(transformer, document.root())?),
            Self::Form(parts) => Input::Form(parts),
            Self::Octets(bytes) => Input::Octets(bytes),
        })
    }

    /// The inputs of a batch, by position. One that cannot be decoded spoils them all.
    pub fn batch(&self, transformer: Transformer, calls: usize) -> Result<Vec<Value<'_>>, Error> {
        let mut inputs = vec![Value::Undefined; calls];
        let Self::Json(document) = self else {
            return Ok(inputs);
        };
        if !document.root().is_object() {
            return Err(Code::BAD_REQUEST.because("the input of a batch must be an object"));
        }
        for (key, raw) in document.root().members() {
            if let Some(input) = position(key).and_then(|index| inputs.get_mut(index)) {
                *input = decode(transformer, raw)?;
            }
        }
        Ok(inputs)
    }
}

fn decode(transformer: Transformer, raw: Json<'_>) -> Result<Value<'_>, Error> {
    let decoded = transformer.decode(Some(raw));
    decoded.map_err(|cause| Code::BAD_REQUEST.because(cause))
}

/// Only the plain spelling of a number is a position: `01` and `+1` are other keys.
fn position(key: &str) -> Option<usize> {
    let plain = key == "0" || !key.starts_with(['0', '+']);
    key.parse().ok().filter(|_| plain)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_takes_inputs_only_from_plainly_numbered_keys() {
        let payload = Payload::from_text(r#"{"2":"c","0":"a","01":"x","+1":"x","1.0":"x","3":"x"}"#).unwrap();
        let inputs = payload.batch(Transformer::None, 3).unwrap();
        let [Value::Plain(first), Value::Undefined, Value::Plain(third)] = &inputs[..] else {
            panic!("{inputs:?}");
        };
        assert_eq!([first, third], [r#""a""#, r#""c""#]);
    }
}
