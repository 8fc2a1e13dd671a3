//! Carries a conversation over a WebSocket, in one task and with no queue but its outbox.

use std::future::poll_fn;
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use futures_util::{SinkExt, StreamExt};
use hyper::HeaderMap;
use hyper::header::UPGRADE;
use hyper::upgrade::Upgraded;
use hyper_util::rt::TokioIo;
use tokio::io::AsyncWriteExt;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::protocol::frame::coding::CloseCode;
use tokio_tungstenite::tungstenite::protocol::{CloseFrame, Role, WebSocketConfig};
use tokio_tungstenite::tungstenite::{Error, Message};
use tokio_util::sync::CancellationToken;

use super::conversation::Conversation;
use super::keepalive::{Due, Keepalive};
use crate::limits;

/// Messages sent between two reads, so that a long stream cannot keep a stop from being heard.
const SENDS_PER_TURN: usize = 64;
/// Turns taken before other connections get the thread.
const TURNS: usize = 64;

type Socket = WebSocketStream<TokioIo<Upgraded>>;

pub fn is_requested(headers: &HeaderMap) -> bool {
    // Among the few headers of a request, a search costs less than a hash.
    let upgrade = headers.iter().find(|(name, _)| *name == UPGRADE);
    upgrade.is_some_and(|(_, to)| to.as_bytes().eq_ignore_ascii_case(b"websocket"))
}

pub async fn serve(
    io: Upgraded,
    conversation: Box<dyn Conversation>,
    ping_interval: Option<Duration>,
    stopping: &CancellationToken,
) {
    let config = WebSocketConfig::default()
        .read_buffer_size(limits::SOCKET_READ_BYTES)
        .write_buffer_size(limits::WRITE_BYTES)
        .max_frame_size(Some(limits::MESSAGE_BYTES))
        .max_message_size(Some(limits::MESSAGE_BYTES));
    let mut pump = Pump {
        socket: Socket::from_raw_socket(TokioIo::new(io), Role::Server, Some(config)).await,
        conversation,
        keepalive: ping_interval.map(Keepalive::new),
        unsent_pongs: 0,
    };
    let ending = tokio::select! {
        biased;
        ending = poll_fn(|cx| pump.poll(cx)) => ending,
        () = stopping.cancelled() => {
            pump.say_farewell();
            poll_fn(|cx| pump.poll(cx)).await
        }
    };
    // Subscriptions are cleaned up before the peer can see the close.
    drop(pump.conversation);
    let closing = close(&mut pump.socket, ending);
    let _ = Box::pin(tokio::time::timeout(limits::LINGER, closing)).await;
}

enum Ending {
    /// The connection is broken, or its peer has stopped answering.
    Lost,
    ByPeer,
    ByServer(CloseCode, String),
}

impl From<Error> for Ending {
    fn from(error: Error) -> Self {
        match error {
            Error::Capacity(_) => {
                let reason = format!("a message may be at most {} bytes", limits::MESSAGE_BYTES);
                Self::ByServer(CloseCode::Size, reason)
            }
            Error::Utf8(_) => Self::ByServer(CloseCode::Invalid, "text must be UTF-8".into()),
            Error::Protocol(_) => Self::ByServer(CloseCode::Protocol, String::new()),
            _ => Self::Lost,
        }
    }
}

async fn close(socket: &mut Socket, ending: Ending) -> Result<(), Error> {
    match ending {
        Ending::Lost => return Ok(()),
        Ending::ByPeer => {}
        Ending::ByServer(code, reason) => {
            let reason = reason.into();
            // This code stands for a close frame that has none.
            let frame = (code != CloseCode::Status).then_some(CloseFrame { code, reason });
            socket.close(frame).await?;
        }
    }
    while let Some(Ok(_)) = socket.next().await {}
    Ok(socket.get_mut().shutdown().await?)
}

struct Pump {
    socket: Socket,
    conversation: Box<dyn Conversation>,
    keepalive: Option<Keepalive>,
    /// tungstenite buffers a pong for every ping, however far behind the peer's reading is.
    unsent_pongs: usize,
}

impl Pump {
    fn say_farewell(&mut self) {
        if let Some(text) = self.conversation.farewell() {
            self.conversation.outbox().push(text.into());
        }
        self.conversation.outbox().close(CloseCode::Away);
    }

    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<Ending> {
        self.run(cx).err().map_or(Poll::Pending, Poll::Ready)
    }

    /// Flushes only when there is nothing left to do, so that replies share writes.
    fn run(&mut self, cx: &mut Context<'_>) -> Result<(), Ending> {
        for _ in 0..TURNS {
            let more_to_send = self.send(cx)?;
            if self.receive(cx)? || more_to_send || self.keep_alive(cx)? {
                continue;
            }
            let was_blocked = self.unsent_pongs >= limits::BACKLOG_PONGS;
            if !(self.flush(cx)? && was_blocked) {
                return Ok(());
            }
        }
        self.keep_alive(cx)?;
        self.flush(cx)?;
        cx.waker().wake_by_ref();
        Ok(())
    }

    fn flush(&mut self, cx: &mut Context<'_>) -> Result<bool, Ending> {
        let flushed = self.socket.poll_flush_unpin(cx)?.is_ready();
        if flushed {
            self.unsent_pongs = 0;
        }
        Ok(flushed)
    }

    /// Returns whether the turn ran out before the messages or the room did.
    fn send(&mut self, cx: &mut Context<'_>) -> Result<bool, Ending> {
        for _ in 0..SENDS_PER_TURN {
            if self.socket.poll_ready_unpin(cx)?.is_pending() {
                return Ok(false);
            }
            let Some(text) = self.conversation.next_outgoing(cx) else {
                let close = self.conversation.outbox().due_close();
                return close.map_or(Ok(false), |code| Err(Ending::ByServer(code, String::new())));
            };
            self.socket.start_send_unpin(Message::text(text))?;
        }
        Ok(true)
    }

    /// Returns whether there may be something new to send.
    fn receive(&mut self, cx: &mut Context<'_>) -> Result<bool, Ending> {
        let outbox = self.conversation.outbox();
        if outbox.is_closing()
            || outbox.bytes() >= limits::BACKLOG_BYTES
            || self.unsent_pongs >= limits::BACKLOG_PONGS
        {
            return Ok(false);
        }
        let Poll::Ready(message) = self.socket.poll_next_unpin(cx) else {
            self.conversation.caught_up();
            return Ok(self.conversation.outbox().is_closing());
        };
        match message.ok_or(Ending::Lost)?? {
            Message::Text(text) => self.deliver(Some(&text)),
            Message::Binary(_) => self.deliver(None),
            Message::Close(_) => return Err(Ending::ByPeer),
            Message::Ping(_) => self.unsent_pongs += 1,
            Message::Pong(_) | Message::Frame(_) => {}
        }
        Ok(true)
    }

    fn deliver(&mut self, text: Option<&str>) {
        if let Some(keepalive) = &mut self.keepalive {
            keepalive.restart();
        }
        self.conversation.receive(text);
    }

    /// Returns whether a ping was queued.
    fn keep_alive(&mut self, cx: &mut Context<'_>) -> Result<bool, Ending> {
        let Some(keepalive) = &mut self.keepalive else {
            return Ok(false);
        };
        match (keepalive.poll_due(cx), self.conversation.ping_text()) {
            (Poll::Pending, _) => return Ok(false),
            (Poll::Ready(Due::Drop), _) => return Err(Ending::Lost),
            (Poll::Ready(Due::Ping), Some(text)) => self.conversation.outbox().push(text.into()),
            (Poll::Ready(Due::Ping), None) => {
                keepalive.restart();
                if self.socket.poll_ready_unpin(cx)?.is_ready() {
                    self.socket.start_send_unpin(Message::Ping(Bytes::new()))?;
                }
            }
        }
        Ok(true)
    }
}
