//! A protocol spoken over a WebSocket, apart from the socket.

use std::collections::VecDeque;
use std::task::Context;

use tokio_tungstenite::tungstenite::protocol::frame::coding::CloseCode;

use crate::limits;
use crate::wire::error::{Code, Error};

pub trait Conversation: Send {
    /// Takes a text message, or `None` for a binary one.
    fn receive(&mut self, text: Option<&str>);

    /// Notes that every message that has arrived so far has been received.
    fn caught_up(&mut self) {}

    /// The next text to send. With none ready, the task is woken when that changes.
    fn next_text(&mut self, cx: &mut Context<'_>) -> Option<String>;

    fn outbox(&mut self) -> &mut Outbox;

    /// The text of a keepalive ping, which the peer must answer. `None` asks for a control frame,
    /// which it may ignore.
    fn ping_text(&self) -> Option<&'static str>;

    /// The last text sent when the server shuts down.
    fn farewell(&self) -> Option<&'static str>;

    /// As `next_text`, but once the conversation is closing, only what it had already queued.
    fn next_outgoing(&mut self, cx: &mut Context<'_>) -> Option<String> {
        match self.outbox() {
            outbox if outbox.is_closing() => outbox.pop(),
            _ => self.next_text(cx),
        }
    }
}

/// Replies that the socket has not taken yet, and the close that follows them.
#[derive(Default)]
pub struct Outbox {
    texts: VecDeque<String>,
    bytes: usize,
    close: Option<CloseCode>,
}

impl Outbox {
    /// Counts the memory that a text takes, which for a short one is well over its length.
    fn weight(text: &String) -> usize {
        text.capacity() + size_of::<String>()
    }

    pub fn push(&mut self, text: String) {
        self.bytes += Self::weight(&text);
        self.texts.push_back(text);
    }

    pub fn pop(&mut self) -> Option<String> {
        let text = self.texts.pop_front()?;
        self.bytes -= Self::weight(&text);
        Some(text)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn close(&mut self, code: CloseCode) {
        self.close.get_or_insert(code);
    }

    pub fn is_closing(&self) -> bool {
        self.close.is_some()
    }

    /// The code to close with, once everything before it has been taken.
    pub fn due_close(&self) -> Option<CloseCode> {
        self.close.filter(|_| self.texts.is_empty())
    }
}

/// Whether a socket that holds `held` of `what` may remember one more, under `id`.
pub fn check_room(id: &str, what: &str, held: usize, limit: usize) -> Result<(), Error> {
    check_length("id", id)?;
    if held >= limit {
        let message = format!("a socket may have at most {limit} {what}");
        return Err(Code::TOO_MANY_REQUESTS.because(message));
    }
    Ok(())
}

/// Whether a caller's text is short enough to be remembered.
pub fn check_length(name: &str, text: &str) -> Result<(), Error> {
    if text.len() > limits::ID_BYTES {
        let message = format!("`{name}` may be at most {} bytes", limits::ID_BYTES);
        return Err(Code::BAD_REQUEST.because(message));
    }
    Ok(())
}
