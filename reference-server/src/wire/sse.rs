//! A subscription as server-sent events.

use super::Transformer;
use super::error::Error;
use super::event_id::{self, EventId};
use super::json;
use super::value::Value;

pub const CONNECTED: &str = "event: connected\ndata: {}\n\n\n";
pub const PING: &str = "event: ping\ndata: \n\n\n";
pub const RETURN: &str = "event: return\ndata: \n\n\n";

pub struct Encoder {
    transformer: Transformer,
    /// The id that the client would resume from, or empty.
    last_id: String,
}

impl Encoder {
    pub fn new(transformer: Transformer, resumed_from: Option<String>) -> Self {
        let last_id = resumed_from.filter(|id| event_id::fits_sse(id));
        Self { transformer, last_id: last_id.unwrap_or_default() }
    }

    pub fn push_event(&mut self, out: &mut String, id: Option<&EventId>, value: &Value<'_>) {
        out.push_str("data: ");
        self.transformer.push_value(out, value);
        if let Some(id) = id {
            self.last_id.clear();
            id.push_text(&mut self.last_id);
            out.extend(["\nid: ", &self.last_id]);
        } else if !self.last_id.is_empty() {
            // An event inherits the id before it, which would make this one look tracked.
            out.extend(["\nid: \n\n\nevent: restore-id\ndata: \nid: ", &self.last_id]);
        }
        out.push_str("\n\n\n");
    }

    pub fn push_error(&self, out: &mut String, error: &Error, path: &str) {
        out.push_str("event: serialized-error\ndata: ");
        let path = json::quote(path);
        self.transformer.push_error(out, error, Some(&path));
        out.push_str("\n\n\n");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn untracked_after(resumed_from: &str) -> String {
        let mut out = String::new();
        Encoder::new(Transformer::None, Some(resumed_from.into())).push_event(
            &mut out,
            None,
            &Value::Number(1.0),
        );
        out
    }

    #[test]
    fn an_untracked_event_restores_the_id_that_the_client_resumed_from() {
        assert_eq!(untracked_after("7"), "data: 1\nid: \n\n\nevent: restore-id\ndata: \nid: 7\n\n\n");
    }

    #[test]
    fn a_resumed_id_cannot_forge_an_event() {
        for id in ["7\ndata: forged", "7\rdata: forged"] {
            assert_eq!(untracked_after(id), "data: 1\n\n\n");
        }
    }
}
