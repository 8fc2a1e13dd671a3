//! Steps on a socket: the handshake, messages and frames.

use serde_json::Value;

use super::http::escape_target;
use super::{Blame, Built, Compiler, DEFAULT_SOCKET, Open};
use crate::decode::{Transformer, json, superjson};
use crate::suite::format::{Frame, OneOrMany, Step};
use crate::suite::plan::{Action, Framing, Handshake, Outgoing};

const TEXT: u8 = 1;
const BINARY: u8 = 2;

impl Compiler<'_> {
    /// Begins a stage on the step's socket, which this opens if need be.
    pub(super) fn begin_on_socket(&mut self, step: &Step) -> Built<()> {
        if self.provider.is_some() {
            return self.begin_on_provider(step, &Value::Null);
        }
        let name = step.on.clone().unwrap_or_else(|| DEFAULT_SOCKET.into());
        self.begin(name.clone());
        let params = self.fill_some("connection_params", &step.connection_params)?;
        let query = self.fill_some("connect", &step.connect)?;
        if query.is_none() && params.is_none() && self.framing() == Framing::Socket {
            return Ok(());
        }
        let query = query.or_else(|| params.as_ref().map(|_| "connectionParams=1".into()));
        self.push(Action::Connect(Handshake {
            query: escape_target(&query.unwrap_or_default()),
            headers: self.headers(step)?.into_iter().filter(|(_, value)| !value.is_empty()).collect(),
            ignores_pings: step.pong == Some(false),
        }));
        self.open.insert(name, Open { framing: Framing::Socket, needs_last_call: false });
        if let Some(params) = params {
            self.send_text(format!(r#"{{"method":"connectionParams","data":{params}}}"#));
        }
        Ok(())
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
        if let Some(open) = self.open.get_mut(&self.connection()) {
            open.needs_last_call = true;
        }
        id
    }

    pub(super) fn add_messages(&mut self, step: &Step) -> Built<()> {
        self.begin_on_socket(step)?;
        self.check_head(step, None)?;
        for template in OneOrMany::items(&step.send) {
            let text = self.fill("send", template)?;
            self.send_text(transform_inputs(text, self.conditions.transformer).blame("send")?);
        }
        for template in OneOrMany::items(&step.send_text) {
            self.send_text(self.fill("send_text", template)?);
        }
        if let Some(digits) = &step.send_hex {
            let payload = self.hex("send_hex", digits)?.into();
            self.push(Action::Send(Outgoing::Frame { opcode: BINARY, is_final: true, rsv1: false, payload }));
        }
        for frame in OneOrMany::items(&step.send_frame) {
            self.push(Action::Send(self.frame(frame)?));
        }
        Ok(())
    }

    pub(super) fn send_text(&mut self, text: String) {
        self.push(Action::Send(Outgoing::Text(text)));
    }

    fn frame(&self, frame: &Frame) -> Built<Outgoing> {
        let opcode = frame.opcode.unwrap_or(TEXT);
        if opcode > 15 {
            return Err("an opcode is a number from 0 to 15").blame("send_frame");
        }
        let payload = match &frame.hex {
            Some(digits) => self.hex("send_frame", digits)?,
            None => self.fill_some("send_frame", &frame.text)?.unwrap_or_default().into_bytes(),
        };
        let (is_final, rsv1) = (frame.fin != Some(false), frame.rsv1 == Some(true));
        Ok(Outgoing::Frame { opcode, is_final, rsv1, payload: payload.into() })
    }
}

fn transform_inputs(text: String, transformer: Transformer) -> Result<String, String> {
    let mut message = json::parse(text.as_bytes()).map_err(|cause| format!("{cause}; use `send_text`"))?;
    if transformer == Transformer::None {
        return Ok(text);
    }
    let requests = match &mut message {
        Value::Array(requests) => requests.as_mut_slice(),
        request => std::slice::from_mut(request),
    };
    for params in requests.iter_mut().filter_map(|request| request.get_mut("params")?.as_object_mut()) {
        let input = params.entry("input").or_insert_with(superjson::undefined);
        *input = superjson::encode(input);
    }
    Ok(message.to_string())
}
