//! The server that the harness plays for one case. It answers in the form that the client asked for, and
//! tells the judge what the caller must then get.

mod answers;
mod chunks;
mod mishaps;
pub mod network;
mod spelling;

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;
use serde_json::{Value, json};
use tokio::sync::mpsc;

use super::judge::{Form, Judged, Message, Reports, Request, SentCalls, Setup};
use super::protocol::Hello;
use super::script::{Call, Refusal, Style};
use crate::judge::client::{CallType, Fault};
use crate::suite::unfit::Ability;
use crate::trace::{Record, Trace};
use chunks::Chunks;
use network::{Input, Output};
use spelling::Speller;

struct Connection {
    outputs: mpsc::UnboundedSender<Output>,
    form: Form,
    /// The calls of an HTTP request, by position.
    calls: Vec<usize>,
    has_head: bool,
    chunks: Chunks,
    /// Neither side has ended it.
    is_open: bool,
    /// How the socket is turned away at its first message.
    refusal: Option<Refusal>,
}

/// One arrival of a call.
#[derive(Clone)]
struct Place {
    connection: usize,
    id: Value,
    /// The server has ended the call here, or was told to stop it.
    is_over: bool,
}

struct PlayedCall {
    call: Call,
    /// It is answered as soon as it arrives.
    is_automatic: bool,
    /// Its answer waits for the others of its batch.
    is_ready: bool,
    is_cancelled: bool,
    places: Vec<Place>,
}

pub struct PlayedServer<'a> {
    pub trace: Trace,
    pub reports: Reports<'a>,
    pub pongs: usize,
    /// How many connections were turned away.
    pub refused: usize,
    /// The client was disposed of.
    pub is_closed: bool,
    refusal: Option<(Refusal, Option<usize>)>,
    setup: Setup<'a>,
    speller: Speller<'a>,
    sent: SentCalls,
    calls: Vec<PlayedCall>,
    connections: BTreeMap<usize, Connection>,
    events: usize,
}

impl<'a> PlayedServer<'a> {
    pub fn new(setup: Setup<'a>, hello: &'a Hello) -> Self {
        Self {
            trace: Trace::default(),
            reports: Reports::new(hello),
            pongs: 0,
            refused: 0,
            is_closed: false,
            refusal: None,
            setup,
            speller: Speller { transformer: setup.transformer, styles: &setup.script.style },
            sent: SentCalls::new(!hello.has(Ability::Get)),
            calls: Vec::new(),
            connections: BTreeMap::new(),
            events: 0,
        }
    }

    /// The caller has started this call, under this id.
    pub fn expect_call(&mut self, id: &str, call: Call, is_automatic: bool) {
        self.sent.start(&call);
        self.reports.start(id, &call.name, call.kind != CallType::Subscription);
        if call.may_fail {
            self.reports.allow_failure(&call.name);
        }
        self.calls.push(PlayedCall {
            call,
            is_automatic,
            is_ready: false,
            is_cancelled: false,
            places: Vec::new(),
        });
    }

    /// The caller has aborted or stopped this call.
    pub fn cancel(&mut self, name: &str) {
        self.reports.cancel(name);
        if let Some(call) = self.number_of(name) {
            self.calls[call].is_cancelled = true;
        }
    }

    /// From now on, no call is held back.
    pub fn answer_on_arrival(&mut self) {
        self.calls.iter_mut().for_each(|played| played.is_automatic |= played.is_cancelled);
    }

    pub fn first_type(&self) -> Option<CallType> {
        self.calls.first().map(|played| played.call.kind)
    }

    /// The subscriptions that the client may still be running.
    pub fn live_subscriptions(&self) -> Vec<String> {
        let live = self.calls.iter().filter(|it| it.call.kind == CallType::Subscription && !it.is_cancelled);
        live.map(|it| it.call.name.clone()).filter(|name| !self.reports.is_done(name)).collect()
    }

    /// Whether the call has reached the server, or the client has turned it down.
    pub fn has_left_the_client(&self, name: &str) -> bool {
        self.arrivals(name) > 0 || self.reports.is_done(name)
    }

    pub fn arrivals(&self, name: &str) -> usize {
        self.number_of(name).map_or(0, |call| self.calls[call].places.len())
    }

    /// Whether the server does no more work for this call than its caller wants.
    pub fn is_released(&self, name: &str) -> bool {
        let Some(played) = self.number_of(name).map(|call| &self.calls[call]) else { return true };
        played.places.iter().filter(|place| self.is_running(place)).count()
            <= usize::from(!played.is_cancelled)
    }

    pub fn has_connections(&self) -> bool {
        self.connections.values().any(|connection| connection.is_open)
    }

    fn is_running(&self, place: &Place) -> bool {
        !place.is_over && self.connections[&place.connection].is_open
    }

    fn number_of(&self, name: &str) -> Option<usize> {
        self.calls.iter().position(|played| played.call.name == name)
    }

    fn place_of(&self, name: &str) -> Option<Place> {
        self.calls[self.number_of(name)?].places.last().cloned()
    }

    fn note(&mut self, number: usize, direction: char, text: String) {
        self.trace.add(&format!("connection {number}"), Record::Text { direction, text });
    }

    pub fn take(&mut self, number: usize, input: Input) -> Judged {
        match input {
            Input::Request(request, outputs) => self.take_request(number, &request, outputs),
            Input::Text(text) => self.take_text(number, &text),
            Input::Binary => Err(Fault::BinaryMessage.into()),
            Input::Unreadable(cause) => Err(Fault::Unreadable(cause.to_string()).into()),
            Input::Closed => {
                if self.connections.get_mut(&number).is_some_and(|it| std::mem::take(&mut it.is_open)) {
                    self.note(number, '>', "(closed)".into());
                }
                Ok(())
            }
        }
    }

    fn take_request(
        &mut self,
        number: usize,
        request: &Request,
        outputs: mpsc::UnboundedSender<Output>,
    ) -> Judged {
        if is_for_another_case(request.0.uri().path(), self.setup.prefix) {
            return Ok(());
        }
        self.note(number, '>', describe(request));
        if self.is_closed {
            return Err(Fault::ConnectedAfterClose.into());
        }
        let (form, sent) = self.setup.read_request(request)?;
        let chunks = Chunks::new(sent.len());
        let connection = Connection {
            outputs,
            form,
            calls: Vec::new(),
            has_head: false,
            chunks,
            is_open: true,
            refusal: None,
        };
        self.connections.insert(number, connection);
        if self.turns_away(number)? {
            return Ok(());
        }
        if let Form::Socket { .. } = form {
            self.send(number, Output::Upgrade);
            return Ok(());
        }
        let calls = self.sent.identify_request(&sent)?;
        self.connections.entry(number).and_modify(|connection| connection.calls = calls.clone());
        calls.iter().for_each(|&call| self.calls[call].is_ready = false);
        calls.into_iter().zip(sent).try_for_each(|(call, sent)| self.arrive(call, number, sent.id))
    }

    fn take_text(&mut self, number: usize, text: &str) -> Judged {
        if !self.connections.get(&number).is_some_and(|connection| connection.is_open) {
            return Ok(());
        }
        self.note(number, '>', text.into());
        if let Some(how) = self.connections[&number].refusal {
            self.refuse_socket(number, how);
            return Ok(());
        }
        match text {
            "PING" => self.send(number, Output::Text("PONG".into())),
            "PONG" => self.pongs += 1,
            _ if self.connections[&number].form == (Form::Socket { awaits_params: true }) => {
                self.connections
                    .entry(number)
                    .and_modify(|it| it.form = Form::Socket { awaits_params: false });
                self.setup.read_params(text)?;
            }
            _ => self
                .setup
                .read_messages(text)?
                .into_iter()
                .try_for_each(|it| self.take_message(number, it))?,
        }
        Ok(())
    }

    fn take_message(&mut self, number: usize, message: Message) -> Judged {
        let (Message::Stop(id) | Message::Call(super::judge::SentCall { id, .. })) = &message;
        let has_id = |place: &Place| {
            place.connection == number && crate::decode::json::same(&place.id, id) && !place.is_over
        };
        let running = self
            .calls
            .iter()
            .enumerate()
            .find_map(|(call, it)| Some((call, it.places.iter().position(has_id)?)));
        match (message, running) {
            (Message::Call(sent), _) => {
                let call = self.sent.identify_message(&sent)?;
                if running.is_some() {
                    return Err(Fault::IdInUse.into());
                }
                self.arrive(call, number, sent.id)
            }
            (Message::Stop(id), Some((call, at))) if self.calls[call].call.kind == CallType::Subscription => {
                let played = &mut self.calls[call];
                let has_moved = at + 1 < played.places.len() || self.sent.may_repeat(call);
                if !(played.is_cancelled || has_moved || self.is_closed) {
                    return Err(Fault::StoppedUnasked.into());
                }
                played.places[at].is_over = true;
                if !self.speller.has(Style::NoStopped) {
                    self.send_message(number, &id, json!({"result": {"type": "stopped"}}));
                }
                Ok(())
            }
            (Message::Stop(_), _) => Ok(()),
        }
    }

    fn arrive(&mut self, call: usize, connection: usize, id: Value) -> Judged {
        let played = &mut self.calls[call];
        let (name, kind, is_repeat) = (played.call.name.clone(), played.call.kind, !played.places.is_empty());
        played.places.push(Place { connection, id: id.clone(), is_over: false });
        let is_refused = played.is_automatic && played.call.answer.is_err();
        let is_confirmed = is_repeat || !(played.call.is_silent || is_refused);
        let is_answered = played.is_automatic || is_repeat && kind == CallType::Query;
        if is_repeat {
            if self.reports.is_done(&name) && !played.is_cancelled {
                return Err(Fault::SentTwice(kind).into());
            }
            self.reports.start_again(&name);
        }
        if kind == CallType::Subscription && is_confirmed {
            match self.connections[&connection].form {
                Form::Sse => self.begin_body(connection),
                _ => self.send_message(connection, &id, json!({"result": {"type": "started"}})),
            }
        }
        if is_answered {
            self.answer(&name);
        }
        Ok(())
    }
}

/// A client that outlives its case may find a later case on its old port.
fn is_for_another_case(path: &str, prefix: &str) -> bool {
    path.starts_with(super::run::PREFIX_START)
        && path.get(..prefix.len()).is_some_and(|it| it != prefix && it.ends_with("/trpc"))
}

fn describe(request: &Request) -> String {
    const SHOWN_HEADERS: [&str; 4] = ["content-type", "trpc-accept", "last-event-id", "upgrade"];
    let headers =
        SHOWN_HEADERS.iter().filter_map(|name| Some(format!(" [{name}: {}]", request.header(name)?)));
    // Escapes may be the fault, so only those of JSON's own signs are undone.
    let mut target = request.0.uri().to_string();
    for escape in ["%7B", "%7D", "%22", "%3A", "%2C", "%5B", "%5D"] {
        target = target.replace(escape, &percent_decode_str(escape).decode_utf8_lossy());
    }
    format!(
        "{} {target}{} {}",
        request.0.method(),
        headers.collect::<String>(),
        String::from_utf8_lossy(request.0.body())
    )
}
