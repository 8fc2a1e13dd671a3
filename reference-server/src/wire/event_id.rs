//! The id of a tracked event.

use super::json::{self, Json};

#[derive(Debug)]
pub enum EventId {
    Number(u32),
    /// The content of a JSON string, still escaped.
    Escaped(Box<str>),
}

impl EventId {
    /// `None` unless this is a string that SSE's `id` field can carry.
    pub fn from_json(id: Json<'_>) -> Option<Self> {
        let escaped = id.escaped()?;
        fits_sse(&json::unescape(escaped)).then(|| Self::Escaped(escaped.into()))
    }

    /// The id as it stands between the quotes of a JSON string.
    pub fn escaped<'a>(&'a self, buffer: &'a mut itoa::Buffer) -> &'a str {
        match self {
            Self::Number(number) => buffer.format(*number),
            Self::Escaped(escaped) => escaped,
        }
    }

    pub fn push_text(&self, out: &mut String) {
        match self {
            Self::Number(number) => json::push_integer(out, *number),
            Self::Escaped(escaped) => out.push_str(&json::unescape(escaped)),
        }
    }
}

/// A line break would start another field, and a client ignores an id with a null character.
pub fn fits_sse(id: &str) -> bool {
    !id.contains(['\0', '\n', '\r'])
}
