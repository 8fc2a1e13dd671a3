//! Connection params: `null`, or an object of strings.

use super::canonical::Document;
use super::error::{Code, Error};
use super::json::Json;

#[derive(Debug, Default)]
pub struct ConnectionParams(Option<Box<str>>);

impl ConnectionParams {
    /// From the `connectionParams` parameter of a URL.
    pub fn from_query(text: &str) -> Result<Self, Error> {
        Self::from_json(Some(parse(text)?.root()))
    }

    /// From the first message on a socket.
    pub fn from_message(text: &str) -> Result<Self, Error> {
        let document = parse(text)?;
        let [data] = document.root().fields(["data"]);
        Self::from_json(data)
    }

    fn from_json(json: Option<Json<'_>>) -> Result<Self, Error> {
        match json {
            Some(json) if json.is_null() => Ok(Self(None)),
            Some(json) if json.is_object() && json.members().all(|(_, v)| v.is_string()) => {
                Ok(Self(Some(json.text().into())))
            }
            _ => Err(Code::PARSE_ERROR.because("connection params must be null or an object of strings")),
        }
    }

    pub fn json(&self) -> Json<'_> {
        self.0.as_deref().map_or(Json::NULL, Json::from_canonical)
    }
}

fn parse(text: &str) -> Result<Document, Error> {
    Document::parse(text)
        .map_err(|cause| Code::PARSE_ERROR.because(format_args!("connection params: {cause}")))
}
