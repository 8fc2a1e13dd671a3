//! WebSocket messages. Frames are relayed one by one, because a full endpoint would answer pings
//! and closes itself and hide what the two real ends do.

use std::collections::{HashMap, HashSet};
use std::io::{self, Cursor};
use std::sync::Arc;

use bytes::{Buf, BytesMut};
use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::protocol::frame::FrameHeader;
use tokio_tungstenite::tungstenite::protocol::frame::coding::{Control, Data, OpCode};

use super::Item;
use super::http::error_shape;
use crate::hooks::Wire;
use crate::json::{Edit, Text};

/// Masking with zeros leaves a payload as it is.
const NO_OP_MASK: Option<[u8; 4]> = Some([0; 4]);
const CONTINUE: OpCode = OpCode::Data(Data::Continue);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Frame {
    Text,
    Binary,
    Ping,
    Pong,
    Close,
    /// Not a frame: the peer's connection has ended.
    Gone,
    /// A frame that breaks the WebSocket protocol, passed on for the other end to refuse.
    Invalid,
}

/// A whole message, which dereferences to its JSON.
#[derive(Clone)]
pub(crate) struct Message {
    pub frame: Frame,
    pub text: Text,
    /// The latest request with this message's id, as the client sent it.
    pub call: Arc<Value>,
    /// Whether this id belonged to a running subscription when the message arrived.
    pub is_live: bool,
    /// It came in several frames.
    pub was_fragmented: bool,
    /// The payload where it is not text; the whole frame where that is invalid.
    bytes: Vec<u8>,
}

impl Message {
    pub fn new(value: Value) -> Self {
        Self { text: value.into(), ..Self::control(Frame::Text) }
    }

    pub fn raw(text: &str) -> Self {
        Self { text: Text::raw(text), ..Self::control(Frame::Text) }
    }

    pub fn control(frame: Frame) -> Self {
        let bytes = if frame == Frame::Close { 1000_u16.to_be_bytes().into() } else { Vec::new() };
        Self {
            frame,
            text: Text::default(),
            call: Arc::default(),
            is_live: false,
            was_fragmented: false,
            bytes,
        }
    }

    pub fn error(id: &Value, code: &str) -> Self {
        Self::new(json!({"id": id, "error": error_shape(code)}))
    }

    /// A `started` or `stopped` message with this one's id.
    pub fn state(&self, state: &str) -> Self {
        let mut message = json!({"id": self.id(), "result": {"type": state}});
        if self.call.has("/jsonrpc") {
            message.put("/jsonrpc", "2.0");
        }
        Self::new(message)
    }

    /// A request to stop the subscription with this one's id.
    pub fn stop(&self) -> Self {
        Self::new(json!({"id": self.id(), "method": "subscription.stop"}))
    }

    pub fn id(&self) -> Value {
        self.at("/id").clone()
    }

    pub fn method(&self) -> &str {
        self.str_at("/method")
    }

    /// Whether its `result.type` is this.
    pub fn is(&self, result_type: &str) -> bool {
        self.at("/result/type") == result_type
    }

    pub fn is_error(&self) -> bool {
        self.has("/error")
    }

    /// Whether it breaks the WebSocket protocol, by its frame or by text that is not UTF-8.
    pub fn is_invalid(&self) -> bool {
        self.frame == Frame::Invalid || (self.frame == Frame::Text && !self.bytes.is_empty())
    }

    pub fn code(&self) -> &str {
        self.str_at("/error/data/code")
    }

    pub fn is_of_subscription(&self) -> bool {
        self.call.at("/method") == "subscription"
    }

    /// The procedure that it calls or answers for.
    pub fn procedure(&self) -> &str {
        self.call.str_at("/params/path")
    }

    pub fn write_masked(&self, out: &mut Vec<u8>) {
        self.write_frames(&Wire::default(), NO_OP_MASK, out);
    }

    fn write_frames(&self, wire: &Wire, mask: Option<[u8; 4]>, out: &mut Vec<u8>) {
        let opcode = match self.frame {
            Frame::Text => OpCode::Data(Data::Text),
            Frame::Binary => OpCode::Data(Data::Binary),
            Frame::Ping => OpCode::Control(Control::Ping),
            Frame::Pong => OpCode::Control(Control::Pong),
            Frame::Close => OpCode::Control(Control::Close),
            Frame::Gone | Frame::Invalid => return out.extend_from_slice(&self.bytes),
        };
        let text = self.text.render(wire.json);
        let payload = if self.bytes.is_empty() { text.as_bytes() } else { &self.bytes };
        let header = |opcode, is_final| FrameHeader { is_final, opcode, mask, ..FrameHeader::default() };
        if !wire.fragments || self.frame != Frame::Text {
            return write_frame(&header(opcode, true), payload, out);
        }
        write_frame(&header(opcode, false), &[], out);
        for piece in payload.chunks(payload.len() / 7 + 1) {
            write_frame(&header(CONTINUE, false), piece, out);
        }
        write_frame(&header(CONTINUE, true), &[], out);
    }
}

fn write_frame(header: &FrameHeader, payload: &[u8], out: &mut Vec<u8>) {
    header.format(payload.len() as u64, out).expect("a vector takes any write");
    out.extend_from_slice(payload);
}

impl Item for Message {
    fn write(&self, wire: &Wire, out: &mut Vec<u8>) {
        self.write_frames(wire, None, out);
    }

    fn lane(&self) -> Option<String> {
        self.get("id").filter(|id| !id.is_null()).map(Value::to_string)
    }
}

/// Turns bytes into whole messages.
#[derive(Default)]
pub(crate) struct MessageReader {
    pub buffer: BytesMut,
    unfinished: Option<(Data, Vec<u8>)>,
}

impl MessageReader {
    pub fn read_all(&mut self) -> io::Result<Vec<Message>> {
        let mut messages = Vec::new();
        while let Some((header, payload)) = self.next_frame()? {
            messages.extend(self.assemble(header, payload));
        }
        let unfinished = self.unfinished.as_ref().map_or(0, |(_, bytes)| bytes.len());
        if self.buffer.len() + unfinished > crate::proxy::MAX_BYTES {
            return Err(io::Error::other("the message is too large to relay"));
        }
        Ok(messages)
    }

    fn next_frame(&mut self) -> io::Result<Option<(FrameHeader, Vec<u8>)>> {
        let mut cursor = Cursor::new(&self.buffer[..]);
        let parsed = FrameHeader::parse(&mut cursor).map_err(io::Error::other)?;
        let Some((mut header, length)) = parsed.filter(|(_, length)| *length <= cursor.remaining() as u64)
        else {
            return Ok(None);
        };
        let start = cursor.position() as usize;
        let mut payload = self.buffer.split_to(start + length as usize)[start..].to_vec();
        if let Some(mask) = header.mask {
            for (index, byte) in payload.iter_mut().enumerate() {
                *byte ^= mask[index % 4];
            }
            header.mask = NO_OP_MASK;
        }
        Ok(Some((header, payload)))
    }

    fn assemble(&mut self, header: FrameHeader, payload: Vec<u8>) -> Option<Message> {
        let opaque = |frame, bytes| Some(Message { bytes, ..Message::control(frame) });
        let (kind, bytes) = match (header.opcode, &mut self.unfinished) {
            (OpCode::Control(Control::Ping), _) => return opaque(Frame::Ping, payload),
            (OpCode::Control(Control::Pong), _) => return opaque(Frame::Pong, payload),
            (OpCode::Control(Control::Close), _) => return opaque(Frame::Close, payload),
            (CONTINUE, Some((_, bytes))) => {
                bytes.extend_from_slice(&payload);
                self.unfinished.take()?
            }
            (OpCode::Data(kind @ (Data::Text | Data::Binary)), None) if !header.rsv1 => (kind, payload),
            _ => {
                let mut frame = Vec::new();
                write_frame(&header, &payload, &mut frame);
                return opaque(Frame::Invalid, frame);
            }
        };
        if !header.is_final {
            self.unfinished = Some((kind, bytes));
            return None;
        }
        let frame = if kind == Data::Text { Frame::Text } else { Frame::Binary };
        match String::from_utf8(bytes) {
            Ok(text) => Some(Message {
                text: Text::parse(text),
                was_fragmented: header.opcode == CONTINUE,
                ..Message::control(frame)
            }),
            Err(error) => opaque(frame, error.into_bytes()),
        }
    }
}

/// The requests of one socket by id, so that a hook can tell what a message belongs to.
#[derive(Default)]
pub(crate) struct Calls {
    requests: HashMap<String, Arc<Value>>,
    live: HashSet<String>,
}

impl Calls {
    pub fn note_request(&mut self, message: &mut Message) {
        let requests = match &*message.text {
            Value::Array(requests) => requests,
            request => std::slice::from_ref(request),
        };
        for request in requests.iter().filter(|request| request.has("/params")) {
            self.requests.insert(request.at("/id").to_string(), Arc::new(request.clone()));
        }
        self.describe(message);
    }

    pub fn note_reply(&mut self, message: &mut Message) {
        self.describe(message);
        if message.is("started") {
            self.live.extend(message.lane());
        } else if message.is("stopped") {
            self.live.remove(&message.id().to_string());
        }
    }

    fn describe(&self, message: &mut Message) {
        if let Some(id) = message.lane() {
            message.call = self.requests.get(&id).cloned().unwrap_or_default();
            message.is_live = self.live.contains(&id);
        }
    }
}
