//! The tRPC conversation on one WebSocket.

use std::sync::Arc;
use std::task;

use hyper::header::AUTHORIZATION;
use hyper::http::request::Parts;
use tokio_tungstenite::tungstenite::protocol::frame::coding::CloseCode;

use super::Shared;
use super::conversation::{Conversation, Outbox, check_room};
use super::exchange::{batch_too_large, check_reply_room};
use super::subscriptions::Subscriptions;
use super::waits::Waits;
use crate::limits;
use crate::router::{self, Context, Output, Procedure, ReconnectListener};
use crate::wire::Kind;
use crate::wire::canonical::Document;
use crate::wire::error::{Code, Error};
use crate::wire::input::Input;
use crate::wire::json::{self, Json};
use crate::wire::params::ConnectionParams;
use crate::wire::query::parameters;
use crate::wire::request::latin1;
use crate::wire::socket::{self, Address, Call, Request};
use crate::wire::value::Value;

pub struct Session {
    shared: Arc<Shared>,
    authorization: Option<String>,
    /// Absent until the connection params have come. An error fails every call until the close.
    context: Option<Result<Context, Error>>,
    outbox: Outbox,
    subscriptions: Subscriptions,
    /// With the id, whether it came with `jsonrpc`, and what it called.
    waits: Waits<(String, bool, Procedure)>,
    reconnects: ReconnectListener,
}

impl Session {
    pub fn open(shared: Arc<Shared>, head: &Parts) -> Self {
        let mut session = Self {
            authorization: head.headers.get(AUTHORIZATION).map(latin1),
            context: None,
            outbox: Outbox::default(),
            subscriptions: Subscriptions::new(shared.settings.wire_transformer()),
            waits: Waits::default(),
            reconnects: shared.router.listen_for_reconnects(),
            shared,
        };
        let [flag] = parameters(head.uri.query().unwrap_or_default(), ["connectionParams"]);
        if flag.as_deref() != Some("1") {
            session.identify(Ok(ConnectionParams::default()));
        }
        session
    }

    fn identify(&mut self, params: Result<ConnectionParams, Error>) {
        let context = params.and_then(|params| Context::create(self.authorization.take(), params));
        if let Err(error) = &context {
            self.refuse(Address::NOBODY, error, None);
        }
        self.context = Some(context);
    }

    fn refuse(&mut self, to: Address<'_>, error: &Error, path: Option<Json<'_>>) {
        let transformer = self.shared.settings.wire_transformer();
        let reply = to.error(transformer, error, path.map(Json::text));
        self.outbox.push(reply);
    }

    fn read_message(&mut self, text: &str) -> Result<(), Error> {
        let document = Document::parse(text).map_err(|cause| Code::PARSE_ERROR.because(cause))?;
        let (message, settings) = (document.root(), &self.shared.settings);
        if message.items().nth(settings.batch_limit()).is_none() {
            self.dispatch(socket::parse(message, settings.wire_transformer())?);
            return Ok(());
        }
        let error = batch_too_large(settings.batch_limit());
        let before = self.outbox.bytes();
        for caller in socket::callers(message) {
            check_reply_room(self.outbox.bytes())?;
            self.refuse(caller, &error, None);
        }
        match self.outbox.bytes() == before {
            true => Err(error),
            false => Ok(()),
        }
    }

    /// Ids are claimed and stops are noted for a whole message before any of its calls runs, as on
    /// the official server. So a subscription stopped in its own message never starts.
    fn dispatch(&mut self, mut requests: Vec<Request<'_>>) {
        requests.retain(|request| self.admit(request));
        for Request { address, call } in &mut requests {
            let Some(call) = call.take() else { continue };
            let (path, subscribes) = (call.path, call.kind == Kind::Subscription);
            if subscribes && self.subscriptions.is_stopping(address.id) {
                continue;
            }
            if let Err(error) = self.run(*address, call) {
                if subscribes {
                    self.subscriptions.release(address.id);
                }
                self.refuse(*address, &error, Some(path));
            }
        }
        self.subscriptions.finish_stops(&mut self.outbox);
    }

    /// Returns whether the request has a call to run.
    fn admit(&mut self, request: &Request<'_>) -> bool {
        let address = request.address;
        let (error, path) = match &request.call {
            _ if address.id == Address::NOBODY.id => {
                (Code::PARSE_ERROR.because("`id` must not be null"), None)
            }
            None => {
                self.subscriptions.note_stop(address.id);
                return false;
            }
            Some(call) if call.kind != Kind::Subscription => return true,
            Some(call) => match self.subscriptions.claim(address) {
                Ok(()) => return true,
                Err(error) => (error, Some(call.path)),
            },
        };
        self.refuse(address, &error, path);
        false
    }

    fn run(&mut self, to: Address<'_>, call: Call<'_>) -> Result<(), Error> {
        check_reply_room(self.outbox.bytes())?;
        let context = self.context.as_ref().ok_or_else(|| Code::UNAUTHORIZED.because("no context"))?;
        let context = context.as_ref().map_err(Error::clone)?;
        let Call { kind, path, input } = call;
        let procedure = path.escaped().and_then(Procedure::at);
        let procedure = procedure
            .filter(|found| found.kind() == kind)
            .ok_or_else(|| Code::NOT_FOUND.because(format_args!("no {} at {}", kind.name(), path.text())))?;
        let input = Ok(Input::Value(input));
        let value = match self.shared.router.call(procedure, input, context)? {
            Output::Value(value) => value,
            // JavaScript writes a promise as an empty object.
            Output::Deferred(_) => Value::Plain(router::deferred_json("{}").into()),
            Output::Promise(promise) => {
                let waiting = self.waits.count();
                check_room(to.id, "waiting calls", waiting, limits::SOCKET_WAITS)?;
                let note = (to.id.to_owned(), to.jsonrpc, procedure);
                self.waits.push(note, promise);
                return Ok(());
            }
            Output::Events(events) if kind == Kind::Subscription => {
                let outbox = &mut self.outbox;
                self.subscriptions.start(to, procedure, events, outbox);
                return Ok(());
            }
            Output::Events(_) => {
                let message = "a query cannot return an iterable over a WebSocket";
                return Err(Code::UNSUPPORTED_MEDIA_TYPE.because(message));
            }
        };
        let reply = to.data(self.shared.settings.wire_transformer(), &value);
        self.outbox.push(reply);
        Ok(())
    }

    fn next_settled(&mut self, cx: &mut task::Context<'_>) -> Option<String> {
        let ((id, jsonrpc, procedure), result) = self.waits.next_settled(cx)?;
        let to = Address { id: &id, jsonrpc };
        let transformer = self.shared.settings.wire_transformer();
        Some(match result {
            Ok(value) => to.data(transformer, &value),
            Err(error) => to.error(transformer, &error, Some(&json::quote(procedure.path()))),
        })
    }
}

impl Conversation for Session {
    fn receive(&mut self, text: Option<&str>) {
        match text.ok_or_else(|| Code::PARSE_ERROR.because("a message must be text")) {
            Ok(socket::PONG) => {}
            Ok(socket::PING) => self.outbox.push(socket::PONG.into()),
            text if self.context.is_none() => {
                self.identify(text.and_then(ConnectionParams::from_message));
            }
            text => {
                if let Err(error) = text.and_then(|text| self.read_message(text)) {
                    self.refuse(Address::NOBODY, &error, None);
                }
            }
        }
    }

    /// A client sends its first calls right behind its params. Closing only now lets each of them
    /// learn why it was refused.
    fn caught_up(&mut self) {
        if matches!(self.context, Some(Err(_))) {
            self.outbox.close(CloseCode::Status);
        }
    }

    fn next_text(&mut self, cx: &mut task::Context<'_>) -> Option<String> {
        let reconnect = || socket::RECONNECT.to_owned();
        // First, so that it comes before the result of the call that announced it.
        (self.reconnects.take().then(reconnect))
            .or_else(|| self.outbox.pop())
            .or_else(|| self.next_settled(cx))
            .or_else(|| self.subscriptions.next_text(cx, &mut self.outbox))
            .or_else(|| self.reconnects.take_or_wake(cx).then(reconnect))
    }

    fn outbox(&mut self) -> &mut Outbox {
        &mut self.outbox
    }

    fn ping_text(&self) -> Option<&'static str> {
        Some(socket::PING)
    }

    fn farewell(&self) -> Option<&'static str> {
        Some(socket::RECONNECT)
    }
}
