//! Server-sent events.

use super::Item;
use super::http::error_shape;
use crate::hooks::Wire;
use crate::json::{Style, Text};

/// Ways to write the same events.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct SseFormat {
    pub line_end: &'static str,
    pub colon: &'static str,
    /// Spreads JSON over several `data` lines.
    pub multiline: bool,
    /// Puts comments between events and between the fields of each.
    pub comments: bool,
    pub reverse_fields: bool,
}

impl Default for SseFormat {
    fn default() -> Self {
        Self { line_end: "\n", colon: ": ", multiline: false, comments: false, reverse_fields: false }
    }
}

/// An event, which dereferences to its data.
#[derive(Clone, Default)]
pub(crate) struct Event {
    /// Empty for a data event.
    pub name: String,
    pub id: Option<String>,
    pub data: Text,
    /// Without a `data` line, a browser does not dispatch the event.
    pub has_data: bool,
    /// Sent in place of the fields.
    verbatim: Option<String>,
}

impl Event {
    pub fn new(name: &str, data: &str) -> Self {
        Self { name: name.to_owned(), data: Text::parse(data), has_data: true, ..Self::default() }
    }

    pub fn error(code: &str) -> Self {
        Self::new("serialized-error", &error_shape(code).to_string())
    }

    pub fn raw(text: impl Into<String>) -> Self {
        Self { verbatim: Some(text.into()), ..Self::default() }
    }

    /// Reads whole events as the reference server writes them: LF line ends, one `data` line.
    pub fn read_all(text: &str) -> Vec<Self> {
        let blocks = text.split("\n\n").filter(|block| !block.trim().is_empty());
        blocks.map(Self::read).collect()
    }

    fn read(block: &str) -> Self {
        let mut event = Self::default();
        for line in block.split('\n') {
            let (field, value) = line.split_once(':').unwrap_or((line, ""));
            let value = value.strip_prefix(' ').unwrap_or(value);
            match field {
                "event" => event.name = value.to_owned(),
                "id" => event.id = Some(value.to_owned()),
                "data" => (event.data, event.has_data) = (Text::parse(value), true),
                _ => {}
            }
        }
        event
    }

    pub fn is_data(&self) -> bool {
        self.name.is_empty() && self.has_data
    }

    pub fn is_error(&self) -> bool {
        self.name == "serialized-error"
    }

    pub fn is_tracked(&self) -> bool {
        self.is_data() && self.id.as_ref().is_some_and(|id| !id.is_empty())
    }
}

impl Item for Event {
    fn write(&self, wire: &Wire, out: &mut Vec<u8>) {
        if let Some(text) = &self.verbatim {
            return out.extend_from_slice(text.as_bytes());
        }
        let format = wire.sse;
        let padding = if format.multiline { "\n" } else { wire.json.padding };
        let data = self.data.render(Style { padding, ..wire.json });
        let mut fields = [
            ("event", Some(self.name.as_str()).filter(|name| !name.is_empty())),
            ("data", self.has_data.then_some(data.as_str())),
            ("id", self.id.as_deref()),
        ];
        if format.reverse_fields {
            fields.reverse();
        }
        let mut line = |parts: &[&str]| {
            for part in parts.iter().chain([&format.line_end]) {
                out.extend_from_slice(part.as_bytes());
            }
        };
        if format.comments {
            line(&[":"]);
            line(&[]);
        }
        for (field, value) in fields {
            for piece in value.into_iter().flat_map(|value| value.split('\n')) {
                // A reader drops one space after the colon.
                line(&[field, if piece.starts_with(' ') { ": " } else { format.colon }, piece]);
                if format.comments {
                    line(&[": data: not an event"]);
                }
            }
        }
        line(&[]);
    }
}
