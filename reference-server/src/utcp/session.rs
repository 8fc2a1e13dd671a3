//! The conversation on one UTCP socket.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::task::Context;

use tokio::sync::OwnedSemaphorePermit;
use tokio_tungstenite::tungstenite::protocol::frame::coding::CloseCode;

use super::Provider;
use super::message::{self, NO_ID, Request};
use super::tool::{self, Outcome, Tool};
use crate::limits;
use crate::router::arguments::Arguments;
use crate::transport::conversation::{Conversation, Outbox, check_room};
use crate::transport::waits::Waits;
use crate::wire::canonical::Document;
use crate::wire::error::{Code, Error};
use crate::wire::json::Json;
use crate::wire::value::Value;

pub struct Session {
    provider: Provider,
    authority: String,
    /// The tool of a one-call socket.
    only: Option<Tool>,
    /// Set once a one-call socket has had its call.
    spent: bool,
    trusted: bool,
    outbox: Outbox,
    /// With the id of each.
    waits: Waits<String>,
    /// Served in turn.
    streams: VecDeque<(String, RangeInclusive<u32>)>,
    _seat: OwnedSemaphorePermit,
}

impl Session {
    pub(super) fn new(
        provider: Provider,
        authority: String,
        only: Option<Tool>,
        trusted: bool,
        seat: OwnedSemaphorePermit,
    ) -> Self {
        Self {
            provider,
            authority,
            only,
            spent: false,
            trusted,
            outbox: Outbox::default(),
            waits: Waits::default(),
            streams: VecDeque::new(),
            _seat: seat,
        }
    }

    fn handle(&mut self, id: &str, request: Result<Request<'_>, Error>) {
        let outcome = match request {
            Ok(Request::Discover) => return self.outbox.push(self.provider.manual_at(&self.authority)),
            Ok(Request::Auth(token)) if self.provider.accepts(token.as_deref().unwrap_or("")) => {
                // No reply: real clients would take it for the result of their next call.
                self.trusted = true;
                return;
            }
            Ok(Request::Auth(_)) => return self.expel(id, "wrong token"),
            _ if !self.trusted => return self.expel(id, "a token is required"),
            Ok(Request::Call(tool, params)) => self.call(id, tool, params),
            Err(error) => Err(error),
        };
        self.spent = self.only.is_some();
        if let Err(error) = outcome {
            self.outbox.push(message::error(id, &error));
        }
    }

    fn expel(&mut self, id: &str, reason: &str) {
        let error = Code::UNAUTHORIZED.because(reason);
        self.outbox.push(message::error(id, &error));
        self.outbox.close(CloseCode::Policy);
    }

    fn call(&mut self, id: &str, tool: Tool, params: Json<'_>) -> Result<(), Error> {
        let params = Arguments(Value::literal(params.text()));
        match tool.call(&params, &self.provider.gates)? {
            Outcome::Ready(value) => self.outbox.push(message::result(id, &value, None)),
            Outcome::Later(promise) => {
                let waiting = self.waits.count();
                check_room(id, "waiting calls", waiting, limits::SOCKET_WAITS)?;
                self.waits.push(id.to_owned(), promise);
            }
            Outcome::Counting(numbers) => {
                check_room(id, "streams", self.streams.len(), limits::SOCKET_STREAMS)?;
                self.streams.push_back((id.to_owned(), numbers));
            }
        }
        Ok(())
    }

    fn next_settled(&mut self, cx: &mut Context<'_>) -> Option<String> {
        Some(match self.waits.next_settled(cx)? {
            (id, Ok(value)) => message::result(&id, &value, None),
            (id, Err(error)) => message::error(&id, &error),
        })
    }

    fn next_count(&mut self) -> Option<String> {
        let (id, mut numbers) = self.streams.pop_front()?;
        let value = tool::object("n", itoa::Buffer::new().format(numbers.next()?));
        let text = message::result(&id, &value, Some(!numbers.is_empty()));
        if !numbers.is_empty() {
            self.streams.push_back((id, numbers));
        }
        Some(text)
    }
}

impl Conversation for Session {
    fn receive(&mut self, text: Option<&str>) {
        let document = match text {
            _ if self.spent => return,
            Some("manual") => return self.handle(NO_ID, Ok(Request::Discover)),
            Some(text) => Document::parse(text).map_err(|cause| Code::PARSE_ERROR.because(cause)),
            None => Err(Code::PARSE_ERROR.because("a message must be text")),
        };
        let (id, request) = match &document {
            Ok(document) => message::parse(document.root(), self.only),
            Err(error) => (NO_ID, Err(error.clone())),
        };
        self.handle(id, request);
    }

    fn next_text(&mut self, cx: &mut Context<'_>) -> Option<String> {
        let text = (self.outbox.pop()).or_else(|| self.next_settled(cx)).or_else(|| self.next_count());
        if self.spent && text.is_none() && self.waits.count() == 0 {
            self.outbox.close(CloseCode::Normal);
        }
        text
    }

    fn outbox(&mut self) -> &mut Outbox {
        &mut self.outbox
    }

    /// Real clients take any text for a result, and answer no pings while they are idle.
    fn ping_text(&self) -> Option<&'static str> {
        None
    }

    fn farewell(&self) -> Option<&'static str> {
        None
    }
}
