//! One WebSocket, read in the background so that pings are answered while a case is busy elsewhere.

use std::sync::{Arc, Mutex};

use bytes::Bytes;
use futures_util::{SinkExt, StreamExt};
use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::error::ProtocolError;
use tokio_tungstenite::tungstenite::protocol::frame::coding::{CloseCode, Control, Data, OpCode};
use tokio_tungstenite::tungstenite::protocol::frame::{Frame, FrameHeader};
use tokio_tungstenite::tungstenite::protocol::{CloseFrame, Role, WebSocketConfig};
use tokio_tungstenite::tungstenite::{Error, Message};
use tokio_util::task::AbortOnDropHandle;

use super::Client;
use super::handshake::{Upgraded, shake};
use super::permessage_deflate::{Compressor, Decompressed};
use super::tcp::TcpControl;
use super::wire::Stream;
use crate::suite::format::Closing;
use crate::suite::plan::{Handshake, Outgoing};
use crate::trace::{Arrival, TransportError};

/// What a close frame with no code stands for.
const NO_CODE: u16 = 1005;
/// What holding a message costs beyond its text, so that empty ones count against the cap too.
const MESSAGE_OVERHEAD: usize = 64;

pub struct Socket {
    arrivals: UnboundedReceiver<Arrival>,
    /// `None` asks for the connection to be cut.
    to_send: UnboundedSender<Option<Message>>,
    /// These two are absent where the handshake gave no socket.
    task: Option<AbortOnDropHandle<()>>,
    control: Option<Arc<TcpControl>>,
}

impl Socket {
    pub async fn open(
        client: &Client,
        handshake: &Handshake,
        allowance: usize,
    ) -> Result<Self, TransportError> {
        let (head, upgraded) = shake(client, handshake).await?;
        let config = WebSocketConfig::default()
            .read_buffer_size(8192)
            .max_message_size(Some(allowance))
            .max_frame_size(Some(allowance));
        let (inbox, arrivals) = mpsc::unbounded_channel();
        let (to_send, outbox) = mpsc::unbounded_channel();
        inbox.send(Arrival::Head(head)).ok();
        if let Some(params) = client.connection_params() {
            let first = format!(r#"{{"method":"connectionParams","data":{params}}}"#);
            to_send.send(Some(Message::text(first))).ok();
        }
        let Some(Upgraded { mut stream, control, compressor }) = upgraded else {
            return Ok(Self { arrivals, to_send, task: None, control: None });
        };
        if compressor.is_some() {
            stream = Box::new(Decompressed::new(stream, allowance));
        }
        let stream = WebSocketStream::from_raw_socket(stream, Role::Client, Some(config)).await;
        let pongs = (!handshake.ignores_pings).then(|| to_send.clone());
        let task = tokio::spawn(relay(stream, compressor, inbox, outbox, pongs, allowance));
        Ok(Self { arrivals, to_send, task: Some(AbortOnDropHandle::new(task)), control: Some(control) })
    }

    pub fn control(&self) -> Option<&TcpControl> {
        self.control.as_deref()
    }

    pub async fn next(&mut self) -> Arrival {
        self.arrivals.recv().await.unwrap_or(Arrival::End(None))
    }

    pub fn send(&self, message: &Outgoing) {
        let message = match *message {
            Outgoing::Text(ref text) => Message::text(text),
            Outgoing::Frame { opcode, is_final, rsv1, ref payload } => {
                let header = FrameHeader { is_final, rsv1, opcode: opcode.into(), ..FrameHeader::default() };
                Message::Frame(Frame::from_payload(header, payload.clone()))
            }
        };
        self.to_send.send(Some(message)).ok();
    }

    pub async fn close(self, closing: Closing) {
        let frame = CloseFrame { code: CloseCode::Normal, reason: "".into() };
        self.to_send.send((closing == Closing::Clean).then_some(Message::Close(Some(frame)))).ok();
        if let Some(task) = self.task {
            task.await.ok();
        }
    }
}

async fn relay(
    stream: WebSocketStream<Box<dyn Stream>>,
    mut compressor: Option<Compressor>,
    inbox: UnboundedSender<Arrival>,
    mut outbox: UnboundedReceiver<Option<Message>>,
    pongs: Option<UnboundedSender<Option<Message>>>,
    allowance: usize,
) {
    let (mut sink, mut source) = stream.split();
    // RFC 6455 lets a peer answer only the latest ping.
    let latest_ping = Mutex::new(None::<Bytes>);
    let owed_pong = || latest_ping.lock().expect("nothing panics with the lock");
    // A failed write is not reported: what the server sent before it closed tells more.
    let write = async {
        while let Some(Some(mut message)) = outbox.recv().await {
            if let Message::Frame(frame) = &message
                && frame.header().opcode == OpCode::Control(Control::Ping)
            {
                *owed_pong() = Some(frame.clone().into_payload());
            }
            if let (Message::Text(text), Some(compressor)) = (&message, &mut compressor)
                && let Ok(payload) = compressor.compress(text.as_bytes())
            {
                let header =
                    FrameHeader { rsv1: true, opcode: OpCode::Data(Data::Text), ..FrameHeader::default() };
                message = Message::Frame(Frame::from_payload(header, payload.into()));
            }
            sink.feed(message).await.ok();
            if outbox.is_empty() {
                sink.flush().await.ok();
            }
        }
    };
    let read = async {
        let mut received = 0;
        loop {
            let message = match source.next().await {
                Some(Ok(message)) => message,
                Some(Err(Error::Io(error))) => {
                    return error.downcast().map_or(Arrival::End(None), Arrival::Broken);
                }
                None | Some(Err(Error::Protocol(ProtocolError::ResetWithoutClosingHandshake))) => {
                    return Arrival::End(None);
                }
                Some(Err(Error::Capacity(_))) => {
                    return Arrival::Broken(TransportError::TooMuch { allowance });
                }
                Some(Err(error)) => return Arrival::Broken(TransportError::BadFrame(error.to_string())),
            };
            received += message.len() + MESSAGE_OVERHEAD;
            let arrival = match message {
                _ if received > allowance => return Arrival::Broken(TransportError::TooMuch { allowance }),
                Message::Close(_) if owed_pong().is_some() => {
                    return Arrival::Broken(TransportError::UnansweredPing);
                }
                Message::Close(frame) => {
                    return Arrival::End(Some(frame.map_or(NO_CODE, |it| it.code.into())));
                }
                Message::Text(text) => Arrival::Text(text.to_string()),
                Message::Binary(bytes) => Arrival::Binary(bytes),
                Message::Pong(payload) => {
                    owed_pong().take_if(|ping| *ping == payload);
                    continue;
                }
                Message::Ping(_) | Message::Frame(_) => continue,
            };
            if let (Arrival::Text(text), Some(pongs)) = (&arrival, &pongs)
                && text == "PING"
            {
                pongs.send(Some(Message::text("PONG"))).ok();
            }
            inbox.send(arrival).ok();
        }
    };
    tokio::select! {
        () = write => {}
        last = read => drop(inbox.send(last)),
    }
    sink.flush().await.ok();
}
