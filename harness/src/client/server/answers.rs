//! What a correct server sends, on each kind of connection.

use serde_json::{Value, json};

use super::network::{Length, Output};
use super::{Place, PlayedServer, spelling};
use crate::client::judge::{Expected, Form};
use crate::client::script::{Answer, Style};
use crate::judge::client::CallType;
use crate::suite::format::Transport;

impl PlayedServer<'_> {
    /// Does nothing on a connection that has ended.
    pub(super) fn send(&mut self, number: usize, output: Output) {
        let Some(connection) = self.connections.get_mut(&number).filter(|it| it.is_open) else { return };
        connection.is_open = !matches!(output, Output::Close | Output::CloseWith(_) | Output::Cut);
        connection.has_head |= matches!(output, Output::Head { .. } | Output::Upgrade);
        let text = match &output {
            Output::Head { status, content_type, .. } => format!("{status} [content-type: {content_type}]"),
            Output::Upgrade => "101".into(),
            Output::Text(text) => text.clone(),
            Output::PingFrame => "(ping frame)".into(),
            Output::Close => "(end)".into(),
            Output::CloseWith(code) => format!("(close {code})"),
            Output::Cut => "(cut)".into(),
        };
        connection.outputs.send(output).ok();
        self.note(number, '<', text);
    }

    pub(super) fn send_message(&mut self, number: usize, id: &Value, body: Value) {
        if self.speller.has(Style::Pings) {
            self.send(number, Output::PingFrame);
        }
        self.send(number, Output::Text(self.speller.socket_message(id, body)));
    }

    fn send_head(&mut self, number: usize, status: u16, media_type: &str, length: Length) {
        let length = if self.speller.has(Style::UntilClose) { Length::UntilClose } else { length };
        self.send(
            number,
            Output::Head { status, content_type: self.speller.content_type(media_type), length },
        );
    }

    pub(super) fn send_whole(&mut self, number: usize, status: u16, media_type: &str, body: String) {
        // Clients keep the bounds of chunks more often than those of packets.
        let length =
            if self.setup.script.split.is_some() { Length::Chunked } else { Length::Known(body.len()) };
        self.send_head(number, status, media_type, length);
        self.send(number, Output::Text(body));
        self.send(number, Output::Close);
    }

    /// Sends the head of a body that comes in parts, unless it has been sent.
    pub(super) fn begin_body(&mut self, number: usize) {
        match &self.connections[&number] {
            connection if connection.has_head => {}
            connection if connection.form == Form::Sse => {
                self.send_head(number, 200, "text/event-stream", Length::Chunked);
                self.send(number, Output::Text(self.speller.sse_connected()));
            }
            _ => self.send_head(number, 200, "application/json", Length::Chunked),
        }
    }

    fn send_lines(&mut self, number: usize, lines: Vec<Value>) {
        self.begin_body(number);
        self.send(number, Output::Text(lines.iter().map(|line| self.speller.jsonl_line(line)).collect()));
        if self.connections[&number].chunks.is_settled() {
            self.send(number, Output::Close);
        }
    }

    fn send_event(&mut self, number: usize, fields: &[(&str, &str)]) {
        self.begin_body(number);
        self.send(number, Output::Text(self.speller.sse_event(fields)));
    }

    /// Sends the answer that the case has for this call. That of a subscription is one event and the end.
    pub fn answer(&mut self, name: &str) {
        let Some((call, Place { connection: number, id, .. })) =
            self.number_of(name).zip(self.place_of(name))
        else {
            return;
        };
        let answer = self.calls[call].call.answer.clone();
        if self.calls[call].call.kind == CallType::Subscription {
            if let Ok(data) = &answer {
                self.emit(name, data.clone(), None);
            }
            return self.end(name, answer.as_ref().err());
        }
        let in_one_chunk = self.speller.has(Style::OneChunk);
        let Some(connection) = self.connections.get_mut(&number) else { return };
        match connection.form {
            Form::Socket { .. } => {
                self.send_message(number, &id, self.speller.envelope(&answer, json!({"type": "data"})))
            }
            Form::Jsonl => {
                let lines =
                    connection.chunks.answer(id.as_u64().unwrap_or_default() as usize, &answer, in_one_chunk);
                self.send_lines(number, lines);
            }
            _ => {
                let calls = connection.calls.clone();
                self.calls[call].is_ready = true;
                if calls.iter().all(|&call| self.calls[call].is_ready) {
                    let answers: Vec<_> =
                        calls.iter().map(|&call| self.calls[call].call.answer.clone()).collect();
                    self.send_answers(number, &answers, self.connections[&number].form == Form::Batch);
                    calls.into_iter().zip(answers).for_each(|(call, answer)| self.answered(call, answer));
                }
                return;
            }
        }
        self.answered(call, answer);
    }

    pub(super) fn send_answers(&mut self, number: usize, answers: &[Answer], as_list: bool) {
        let envelopes: Value =
            answers.iter().map(|answer| self.speller.envelope(answer, json!({}))).collect();
        let status =
            self.setup.script.status.map_or_else(|| spelling::status(answers.iter()), |status| status.0);
        let body = self.speller.json(if as_list { &envelopes } else { &envelopes[0] });
        self.send_whole(number, status, "application/json", body);
    }

    pub(super) fn answered(&mut self, call: usize, answer: Answer) {
        if answer.is_err() {
            self.sent.allow_repeat(call);
        }
        let played = &mut self.calls[call];
        played.places.last_mut().into_iter().for_each(|place| place.is_over = true);
        self.reports.expect(&played.call.name, answer.map_or_else(Expected::Error, Expected::Value));
    }

    /// A text that no other event of the case has.
    pub fn next_event(&mut self) -> Value {
        self.events += 1;
        format!("event {}", self.events).into()
    }

    /// One value of a subscription, an iterable or a promise.
    pub fn emit(&mut self, name: &str, data: Option<Value>, tracked: Option<&str>) {
        let delivered = tracked.map_or(data.clone(), |id| Some(json!({"id": id, "data": data})));
        let is_bare_sse = tracked.is_none() && self.setup.link == Transport::Sse;
        let expected = match self.number_of(name).and_then(|call| self.sent.position(call)) {
            Some(earlier_id) if is_bare_sse => Expected::Untracked { data: data.clone(), earlier_id },
            _ => Expected::Value(delivered.clone()),
        };
        self.reports.expect(name, expected);
        let Some((call, place)) = self.number_of(name).zip(self.place_of(name)) else {
            return self.send_chunk(name, |chunks| chunks.value(name, data.as_ref()));
        };
        let (number, text) = (place.connection, self.speller.sse_data(data.as_ref()));
        match (self.connections[&number].form, tracked) {
            (Form::Sse, Some(id)) => self.send_event(number, &[("data", &text), ("id", id)]),
            (Form::Sse, None) => self.send_event(number, &[("data", &text)]),
            _ => {
                let result = tracked.map_or(json!({"type": "data"}), |id| json!({"type": "data", "id": id}));
                self.send_message(number, &place.id, self.speller.envelope(&Ok(delivered), result));
            }
        }
        tracked.into_iter().for_each(|id| self.sent.set_position(call, id));
    }

    /// Ends a subscription or an iterable, or with an error also a promise.
    pub fn end(&mut self, name: &str, error: Option<&Value>) {
        self.reports.expect(name, error.cloned().map_or(Expected::End, Expected::Error));
        let Some((call, Place { connection: number, id, .. })) =
            self.number_of(name).zip(self.place_of(name))
        else {
            return self.send_chunk(name, |chunks| chunks.end(name, error));
        };
        let played = &mut self.calls[call];
        played.places.last_mut().into_iter().for_each(|place| place.is_over = true);
        let was_refused = played.is_automatic && error.is_some();
        if self.connections[&number].form == Form::Sse {
            let data = error.map(|shape| self.speller.sse_data(Some(shape)));
            let event = if error.is_some() { "serialized-error" } else { "return" };
            self.send_event(number, &[("event", event), ("data", &data.unwrap_or_default())]);
            return self.send(number, Output::Close);
        }
        if let Some(shape) = error {
            self.send_message(number, &id, self.speller.envelope(&Err(shape.clone()), Value::Null));
        }
        if !was_refused {
            self.send_message(number, &id, json!({"result": {"type": "stopped"}}));
        }
    }

    fn send_chunk(&mut self, name: &str, line: impl FnOnce(&mut super::Chunks) -> Option<Value>) {
        if let Some((&number, connection)) =
            self.connections.iter_mut().rfind(|(_, it)| it.chunks.holds(name))
        {
            let lines = Vec::from_iter(line(&mut connection.chunks));
            self.send_lines(number, lines);
        }
    }

    /// Sends this text as it is, with the call's id or position for `$id`.
    pub fn write(&mut self, name: &str, text: &str) {
        if let Some(Place { connection, id, .. }) = self.place_of(name) {
            self.begin_body(connection);
            self.send(connection, Output::Text(text.replace("$id", &id.to_string())));
        }
    }
}
