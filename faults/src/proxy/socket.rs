//! Relays a WebSocket, each direction through its own hooks.

use std::io;
use std::sync::{Arc, PoisonError};
use std::time::Duration;

use hyper::upgrade::{OnUpgrade, Upgraded};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncReadExt, AsyncWriteExt, ReadHalf, WriteHalf};
use tokio::sync::Mutex;

use super::Proxy;
use crate::hooks::{SlowReader, Wire};
use crate::json::Style;
use crate::traffic::{Calls, End, Frame, Item, Message, MessageReader, Notes, Pipeline, Request};

/// How long messages gather before they are reordered.
const GATHER: Duration = Duration::from_millis(2);
/// How long the server's last messages may take once it has stopped reading.
const LAST_WORDS: Duration = Duration::from_secs(5);
/// A write that takes this long has filled the buffers of a client that does not read.
const BLOCKED: Duration = Duration::from_millis(200);
const READ_SIZE: usize = 32 << 10;

type Stream = TokioIo<Upgraded>;

/// One end of the socket, as something to write to.
struct Peer<'a> {
    writer: Mutex<WriteHalf<Stream>>,
    /// How to write to the client; `None` for the server.
    wire: Option<&'a Wire>,
    /// Whether it gets the messages of different calls in reverse order.
    reorder: bool,
}

impl Peer<'_> {
    async fn send(&self, messages: &[Message]) -> io::Result<()> {
        if messages.is_empty() {
            return Ok(());
        }
        let mut out = Vec::new();
        for message in messages {
            match self.wire {
                Some(wire) => message.write(wire, &mut out),
                None => message.write_masked(&mut out),
            }
        }
        self.writer.lock().await.write_all(&out).await
    }
}

impl Proxy {
    pub(super) async fn relay_socket(
        self: Arc<Self>,
        request: Arc<Request>,
        client: OnUpgrade,
        server: OnUpgrade,
    ) -> io::Result<()> {
        let (client, server) = tokio::try_join!(client, server).map_err(io::Error::other)?;
        let (mut client, mut server) = (TokioIo::new(client), TokioIo::new(server));
        let (hooks, wire) = (&self.hooks, &self.hooks.wire);
        let is_rewritten = wire.json != Style::default()
            || wire.fragments
            || wire.reorder
            || wire.reorder_requests
            || wire.slow_reader != SlowReader::IsAwaited
            || wire.greeting.is_some();
        if !is_rewritten && hooks.from_client.is_empty() && hooks.from_server.is_empty() {
            return tokio::io::copy_bidirectional(&mut client, &mut server).await.map(drop);
        }

        let (from_client, to_client) = tokio::io::split(client);
        let (from_server, to_server) = tokio::io::split(server);
        let client = Peer { writer: Mutex::new(to_client), wire: Some(wire), reorder: wire.reorder };
        let server = Peer { writer: Mutex::new(to_server), wire: None, reorder: wire.reorder_requests };
        client.send(wire.greeting.map(Message::raw).as_slice()).await?;

        let (notes, calls) = (Notes::default(), std::sync::Mutex::new(Calls::default()));
        let calls = || calls.lock().unwrap_or_else(PoisonError::into_inner);
        let inward = Pipeline::new(&hooks.from_client, request.clone(), notes.clone());
        let outward = Pipeline::new(&hooks.from_server, request, notes);
        let inward = pump(from_client, inward, &client, &server, |message| calls().note_request(message));
        let outward = pump(from_server, outward, &server, &client, |message| calls().note_reply(message));
        tokio::pin!(outward);
        let end = tokio::select! {
            end = &mut outward => end?,
            end = inward => match end {
                Ok(end) => end,
                Err(_) => tokio::time::timeout(LAST_WORDS, &mut outward).await??,
            },
        };
        match end {
            End::Close => client.send(&[Message::control(Frame::Close)]).await?,
            End::Cut => {}
            End::Crash => self.alive.cancel(),
            End::Abandon => {
                // The client may be gone already; the server's side must stay open either way.
                let _ = client.writer.lock().await.shutdown().await;
                std::future::pending::<()>().await;
            }
        }
        Ok(())
    }
}

async fn pump(
    mut stream: ReadHalf<Stream>,
    mut pipeline: Pipeline<Message>,
    source: &Peer<'_>,
    destination: &Peer<'_>,
    note: impl Fn(&mut Message),
) -> io::Result<End> {
    let reorder = destination.reorder;
    let slow_reader = destination.wire.map(|wire| wire.slow_reader).unwrap_or_default();
    let mut reader = MessageReader::default();
    let mut was_blocked = false;
    loop {
        reader.buffer.reserve(READ_SIZE);
        let is_open = stream.read_buf(&mut reader.buffer).await.is_ok_and(|length| length > 0);
        if is_open && reorder {
            // Whatever this read misses, an error included, the next one finds.
            let _ = tokio::time::timeout(GATHER, stream.read_buf(&mut reader.buffer)).await;
        }
        let mut messages = match reader.read_all() {
            Ok(messages) => messages,
            Err(_) => return Ok(End::Cut),
        };
        messages.extend((!is_open).then(|| Message::control(Frame::Gone)));
        messages.iter_mut().for_each(&note);
        let mut outcome = pipeline.run(messages, reorder);
        if was_blocked && slow_reader == SlowReader::LosesMessages {
            outcome.onward.retain(|message| !message.is("data"));
        }
        let mut sending = std::pin::pin!(destination.send(&outcome.onward));
        let prompt = tokio::time::timeout(BLOCKED, &mut sending).await;
        was_blocked = prompt.is_err();
        match prompt {
            Ok(sent) => sent?,
            Err(_) if slow_reader == SlowReader::IsCut => return Ok(End::Cut),
            Err(_) => sending.await?,
        }
        source.send(&outcome.back).await?;
        if let Some(end) = outcome.end.or((!is_open).then_some(End::Cut)) {
            return Ok(end);
        }
    }
}
