//! What goes wrong between a client and its server: broken replies, drops and refusals.

use serde_json::{Value, json};

use super::PlayedServer;
use super::network::{Length, Output};
use crate::client::judge::{Form, Judged};
use crate::client::script::{Outcome, Refusal, WrongList};
use crate::judge::client::{CallType, Fault};

/// The cases watch for 2 seconds. A pause that starts at 1 ms and doubles stays within this.
const MAX_REFUSED_CONNECTIONS: usize = 15;

impl PlayedServer<'_> {
    /// The HTTP requests that have had no reply yet, with their calls.
    fn waiting_requests(&self) -> Vec<(usize, Vec<usize>)> {
        let waiting = self.connections.iter().filter(|(_, it)| it.is_open && !it.has_head);
        waiting.map(|(&number, it)| (number, it.calls.clone())).collect()
    }

    /// Answers every waiting request with these bytes.
    pub fn reply(&mut self, status: u16, media_type: &str, body: &str) {
        for (number, calls) in self.waiting_requests() {
            self.send_whole(number, status, media_type, body.into());
            let queries = calls.into_iter().filter(|&call| self.calls[call].call.kind == CallType::Query);
            queries.for_each(|call| self.sent.allow_repeat(call));
        }
    }

    /// Answers every waiting call with this envelope.
    pub fn reply_with_envelope(&mut self, envelope: &str) {
        for (number, calls) in self.waiting_requests() {
            let list = format!("[{}]", vec![envelope; calls.len()].join(","));
            let body = if self.connections[&number].form == Form::Single { envelope.into() } else { list };
            self.send_whole(number, 200, "application/json", body);
        }
    }

    /// Fails each waiting request as a whole, with one envelope or with one for each call.
    pub fn reject(&mut self, shape: &Value, as_list: bool) {
        for (number, calls) in self.waiting_requests() {
            self.send_answers(number, &vec![Err(shape.clone()); calls.len()], as_list);
            calls.into_iter().for_each(|call| self.answered(call, Err(shape.clone())));
        }
    }

    /// A client may trust the items that it can match by position, or none of them.
    pub fn reply_with_wrong_list(&mut self, wrong: WrongList) {
        for (number, mut calls) in self.waiting_requests() {
            let is_list = self.connections[&number].form == Form::Batch;
            calls.iter().for_each(|&call| self.sent.allow_repeat(call));
            if let Some(last) = calls.pop_if(|_| is_list && wrong == WrongList::TooShort) {
                self.reports.expect_failure(Some(&self.calls[last].call.name), Outcome::OwnError);
            }
            let mut answers: Vec<_> =
                calls.iter().map(|&call| self.calls[call].call.answer.clone()).collect();
            for (&call, answer) in calls.iter().zip(&answers) {
                self.answered(call, answer.clone());
                self.reports.allow_failure(&self.calls[call].call.name);
            }
            answers.extend((wrong == WrongList::TooLong).then(|| Ok(Some("result of no call".into()))));
            self.send_answers(number, &answers, is_list);
        }
    }

    /// Ends every connection.
    pub fn drop_connections(&mut self, ending: Output) {
        self.allow_repeats(|_| true);
        for number in Vec::from_iter(self.connections.keys().copied()) {
            self.send(number, ending.clone());
        }
    }

    /// Closes the sockets that this subscription has left.
    pub fn close_older_sockets(&mut self, name: &str) {
        let places = self.number_of(name).map(|call| self.calls[call].places.clone()).unwrap_or_default();
        let Some((last, earlier)) = places.split_last() else { return };
        for place in earlier.iter().filter(|place| place.connection != last.connection) {
            self.send(place.connection, Output::Close);
        }
    }

    /// Asks the client on this call's socket to move to a new one.
    pub fn send_notice(&mut self, name: &str) {
        self.allow_repeats(|kind| kind == CallType::Subscription);
        self.write(name, r#"{"id":null,"method":"reconnect"}"#);
    }

    /// The client may now start this subscription again, unless it has `arrivals` already.
    pub fn allow_resume(&mut self, name: &str, arrivals: usize) {
        let call = self.number_of(name).filter(|&call| self.calls[call].places.len() < arrivals);
        call.into_iter().for_each(|call| self.sent.allow_repeat(call));
    }

    fn allow_repeats(&mut self, is_meant: impl Fn(CallType) -> bool) {
        for (call, played) in self.calls.iter().enumerate() {
            let is_running = played.places.last().is_some_and(|place| !place.is_over) && !played.is_cancelled;
            if is_running && is_meant(played.call.kind) {
                self.sent.allow_repeat(call);
            }
        }
    }

    /// Turns away this many of the next connections, or all of them.
    pub fn refuse(&mut self, how: Refusal, times: Option<usize>) {
        (self.refusal, self.refused) = (Some((how, times)), 0);
    }

    pub fn refuses_for_good(&self) -> bool {
        matches!(self.refusal, Some((_, None)))
    }

    pub(super) fn turns_away(&mut self, number: usize) -> Judged<bool> {
        let Some((how, _)) = self.refusal.filter(|(_, times)| times.is_none_or(|times| self.refused < times))
        else {
            return Ok(false);
        };
        self.refused += 1;
        if self.refused > MAX_REFUSED_CONNECTIONS {
            return Err(Fault::NoBackOff { limit: MAX_REFUSED_CONNECTIONS }.into());
        }
        match (how, self.connections[&number].form) {
            (Refusal::Cut, _) => self.send(number, Output::Cut),
            (Refusal::Error, Form::Socket { .. }) => {
                self.send(number, Output::Upgrade);
                self.refuse_socket(number, how);
            }
            // Its first message shows that the client has taken the socket to be open.
            (Refusal::LateError | Refusal::Close, Form::Socket { .. }) => {
                self.send(number, Output::Upgrade);
                self.connections.entry(number).and_modify(|it| it.refusal = Some(how));
                return Ok(true);
            }
            // With no `retry`, the pause is the client's own choice.
            (Refusal::Close, Form::Sse) => {
                let content_type = "text/event-stream".into();
                self.send(number, Output::Head { status: 200, content_type, length: Length::Chunked });
            }
            _ => self.send_whole(number, 503, "text/plain", "Try again".into()),
        }
        self.send(number, Output::Close);
        Ok(true)
    }

    pub(super) fn refuse_socket(&mut self, number: usize, how: Refusal) {
        if how != Refusal::Close {
            let data = json!({"code": "UNAUTHORIZED", "httpStatus": 401});
            let error = Err(json!({"message": "Sign in first", "code": -32001, "data": data}));
            self.send_message(number, &Value::Null, self.speller.envelope(&error, Value::Null));
        }
        self.send(number, Output::Close);
    }
}
