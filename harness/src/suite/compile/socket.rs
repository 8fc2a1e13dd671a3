//! Steps on a socket: the handshake, messages and frames.

use serde_json::Value;

use super::http::escape_target;
use super::{Compiler, DEFAULT_SOCKET, OpenConnection};
use crate::decode::{Transformer, json, superjson};
use crate::suite::mistake::{AtKey, Built, Problem};
use crate::suite::plan::{Action, Framing, Handshake, Outgoing};
use crate::suite::step::{Content, Message, Messages, Socket, SocketOptions};

const BINARY_OPCODE: u8 = 2;

impl Compiler<'_> {
    pub(super) fn begin_on_any_socket(&mut self, socket: &Socket) -> Built<()> {
        match socket {
            Socket::Trpc(options) => self.begin_on_socket(options),
            Socket::Provider(options) => self.begin_on_provider(options, &Value::Null),
        }
    }

    /// Begins a stage on the step's socket, which this opens if need be.
    pub(super) fn begin_on_socket(&mut self, options: &SocketOptions) -> Built<()> {
        self.begin(options.name.unwrap_or(DEFAULT_SOCKET).into());
        if options.connect.is_none() && options.params.is_none() && self.framing() == Framing::Socket {
            return self.refuse_on_open_socket(options.opening_key());
        }
        let params = self.fill_some("connection_params", options.params)?;
        let query =
            self.fill_some("connect", options.connect.or(options.params.and(Some("connectionParams=1"))))?;
        self.connect(Handshake {
            query: escape_target(&query.unwrap_or_default()),
            headers: self.headers(options.headers)?.into_iter().filter(|(_, it)| !it.is_empty()).collect(),
            ignores_pings: options.answers_pings == Some(false),
            is_browser: options.is_browser == Some(true),
        });
        if let Some(params) = params {
            self.send_text(format!(r#"{{"method":"connectionParams","data":{params}}}"#));
        }
        Ok(())
    }

    pub(super) fn refuse_on_open_socket(&self, opening_key: Option<&'static str>) -> Built<()> {
        opening_key.map_or(Ok(()), |key| Err(Problem::AlreadyOpen(self.connection().into()).at(key)))
    }

    pub(super) fn connect(&mut self, handshake: Handshake) {
        self.push(Action::Connect(handshake));
        let open = OpenConnection { framing: Framing::Socket, ..OpenConnection::default() };
        self.open.insert(self.connection().into(), open);
    }

    /// Sends a request with a fresh id, and gives that id.
    pub(super) fn send_call(
        &mut self,
        method: &str,
        path: &str,
        input: &Option<String>,
        resume: Option<String>,
    ) -> u64 {
        let id = self.next_id;
        self.next_id += 1;
        let mut params = format!(r#""path":{}"#, Value::from(path));
        params.extend(self.input_or_undefined(input).map(|input| format!(r#","input":{input}"#)));
        params.extend(resume.map(|last| format!(r#","lastEventId":{}"#, Value::from(last))));
        self.send_text(format!(r#"{{"id":{id},"method":"{method}","params":{{{params}}}}}"#));
        if let Some(open) = self.open_connection() {
            open.needs_last_call = true;
        }
        id
    }

    pub(super) fn add_messages(&mut self, step: &Messages) -> Built<()> {
        self.begin_on_any_socket(&step.socket)?;
        self.check_status(step.status, None)?;
        self.check_headers(&step.header_checks)?;
        for message in &step.messages {
            self.push(Action::Send(self.outgoing(message)?));
        }
        Ok(())
    }

    pub(super) fn send_text(&mut self, text: String) {
        self.push(Action::Send(Outgoing::Text(text)));
    }

    fn outgoing(&self, message: &Message) -> Built<Outgoing> {
        Ok(match *message {
            Message::Json(template) => {
                let text = self.fill("send", template)?;
                Outgoing::Text(transform_inputs(text, self.conditions.transformer).at("send")?)
            }
            Message::Text(template) => Outgoing::Text(self.fill("send_text", template)?),
            Message::Binary(digits) => {
                let payload = self.bytes("send_hex", Content::Hex(digits))?.into();
                Outgoing::Frame { opcode: BINARY_OPCODE, is_final: true, rsv1: false, payload }
            }
            Message::Frame { opcode, is_final, rsv1, content } => {
                Outgoing::Frame { opcode, is_final, rsv1, payload: self.bytes("send_frame", content)?.into() }
            }
        })
    }
}

fn transform_inputs(text: String, transformer: Transformer) -> Result<String, Problem> {
    let mut message = json::parse(text.as_bytes()).map_err(Problem::NotMessage)?;
    if transformer == Transformer::None {
        return Ok(text);
    }
    let requests = match &mut message {
        Value::Array(requests) => requests.as_mut_slice(),
        request => std::slice::from_mut(request),
    };
    for params in requests.iter_mut().filter_map(|request| request.get_mut("params")?.as_object_mut()) {
        let input = params.entry("input").or_insert_with(superjson::undefined);
        *input = transformer.encode_value(input);
    }
    Ok(message.to_string())
}
