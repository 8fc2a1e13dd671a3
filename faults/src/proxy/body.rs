//! Reply bodies: whole, endless, or streamed through hooks.

use std::io::{self, Write};
use std::sync::Arc;

use bytes::Bytes;
use flate2::Compression;
use flate2::write::{DeflateEncoder, GzEncoder};
use futures_util::{StreamExt, stream};
use http_body_util::combinators::UnsyncBoxBody;
use http_body_util::{BodyExt, Full, StreamBody};
use hyper::body::{Frame, Incoming};
use tokio::sync::mpsc;

use super::Proxy;
use super::upstream::Connection;
use crate::hooks::{Coding, Wire};
use crate::json::Style;
use crate::traffic::{
    End, Event, Item, LineReader, Notes, Pipeline, Reply, Request, SseFormat, Transport, take_complete,
};

/// After this many one-byte chunks, the rest of a body goes as it comes.
const SINGLE_BYTES_PER_BODY: usize = 2048;

pub(super) type Body = UnsyncBoxBody<Bytes, io::Error>;

pub(super) fn whole(bytes: Bytes) -> Body {
    Full::new(bytes).map_err(|never| match never {}).boxed_unsync()
}

/// The start of a JSON array that never ends.
pub(super) fn endless() -> Body {
    let filler = Bytes::from("0,".repeat(32 << 10));
    let chunks = stream::iter([Bytes::from("[")]).chain(stream::repeat(filler));
    StreamBody::new(chunks.map(|chunk| Ok(Frame::data(chunk)))).boxed_unsync()
}

enum Encoder {
    Gzip(GzEncoder<Vec<u8>>),
    Deflate(DeflateEncoder<Vec<u8>>),
}

impl Encoder {
    /// With its name in `content-encoding`.
    fn new(coding: Coding) -> (Self, &'static str) {
        match coding {
            Coding::Gzip => (Self::Gzip(GzEncoder::new(Vec::new(), Compression::fast())), "gzip"),
            Coding::RawDeflate => {
                (Self::Deflate(DeflateEncoder::new(Vec::new(), Compression::fast())), "deflate")
            }
        }
    }

    /// Compresses these bytes so that they can be read with none that follow.
    fn encode(&mut self, bytes: &[u8]) -> io::Result<Vec<u8>> {
        let flushed = |writer: &mut dyn Write| writer.write_all(bytes).and_then(|()| writer.flush());
        match self {
            Self::Gzip(encoder) => flushed(encoder).map(|()| std::mem::take(encoder.get_mut())),
            Self::Deflate(encoder) => flushed(encoder).map(|()| std::mem::take(encoder.get_mut())),
        }
    }

    fn finish(self) -> io::Result<Vec<u8>> {
        match self {
            Self::Gzip(encoder) => encoder.finish(),
            Self::Deflate(encoder) => encoder.finish(),
        }
    }
}

/// Writes a body piece by piece, compressed and split as the specimen wants.
pub(super) struct BodyWriter {
    chunks: mpsc::Sender<io::Result<Frame<Bytes>>>,
    encoder: Option<Encoder>,
    single_bytes: usize,
}

impl BodyWriter {
    pub fn new(wire: &Wire, request: &Request, reply: &mut Reply) -> (Self, Body) {
        let accepted = request.headers.get("accept-encoding");
        // A request with no `accept-encoding` accepts every coding.
        let encoder = wire.coding.map(Encoder::new);
        let encoder = encoder.filter(|(_, name)| accepted.is_empty() || accepted.contains(name));
        if let Some((_, name)) = encoder {
            reply.headers.set("content-encoding", name);
        }
        let (chunks, mut receiver) = mpsc::channel(16);
        let writer = Self {
            chunks,
            encoder: encoder.map(|(encoder, _)| encoder),
            single_bytes: if wire.bytewise { SINGLE_BYTES_PER_BODY } else { 0 },
        };
        let frames = stream::poll_fn(move |context| receiver.poll_recv(context));
        (writer, StreamBody::new(frames).boxed_unsync())
    }

    pub async fn write(&mut self, mut bytes: Bytes) -> io::Result<()> {
        if let Some(encoder) = &mut self.encoder {
            bytes = encoder.encode(&bytes)?.into();
        }
        while !bytes.is_empty() {
            let length = if self.single_bytes > 0 { 1 } else { bytes.len() };
            self.single_bytes = self.single_bytes.saturating_sub(1);
            self.send(Ok(Frame::data(bytes.split_to(length)))).await?;
        }
        Ok(())
    }

    pub async fn finish(mut self) -> io::Result<()> {
        match self.encoder.take() {
            Some(encoder) => self.write(encoder.finish()?.into()).await,
            None => Ok(()),
        }
    }

    async fn send(&mut self, frame: io::Result<Frame<Bytes>>) -> io::Result<()> {
        self.chunks.send(frame).await.map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

/// Rewrites the next bytes of a stream; `None` is its end.
type Filter = Box<dyn FnMut(Option<Bytes>) -> (Bytes, Option<End>) + Send>;

impl Proxy {
    pub(super) async fn relay_stream(
        self: Arc<Self>,
        request: Arc<Request>,
        transport: Transport,
        mut incoming: Incoming,
        connection: Connection,
        mut writer: BodyWriter,
    ) -> io::Result<()> {
        let wire = &self.hooks.wire;
        match pump(&mut incoming, self.filter(request, transport), &mut writer).await {
            Ok(None) if wire.stays_open.contains(&transport) => writer.chunks.closed().await,
            Ok(None) => {
                self.upstream.recycle(connection);
                writer.finish().await?;
            }
            Ok(Some(End::Close)) => writer.finish().await?,
            Ok(Some(End::Crash)) => self.alive.cancel(),
            Err(_) if wire.outlives_client.contains(&transport) => {
                while let Some(Ok(_)) = incoming.frame().await {}
            }
            Ok(Some(End::Cut | End::Abandon)) | Err(_) => {
                writer.send(Err(io::ErrorKind::ConnectionReset.into())).await?;
            }
        }
        Ok(())
    }

    fn filter(&self, request: Arc<Request>, transport: Transport) -> Filter {
        let (hooks, wire) = (&self.hooks, self.hooks.wire.clone());
        let restyled = wire.json != Style::default();
        match transport {
            Transport::Sse if restyled || wire.sse != SseFormat::default() || !hooks.event.is_empty() => {
                let pipeline = Pipeline::new(&hooks.event, request, Notes::default());
                item_filter(pipeline, wire, b"\n\n", Event::read_all)
            }
            Transport::Jsonl if restyled || wire.reorder || !hooks.line.is_empty() => {
                let pipeline = Pipeline::new(&hooks.line, request, Notes::default());
                let mut reader = LineReader::default();
                item_filter(pipeline, wire, b"\n", move |text| reader.read_all(text))
            }
            _ => Box::new(|bytes| (bytes.unwrap_or_default(), None)),
        }
    }
}

fn item_filter<T: Item + 'static>(
    mut pipeline: Pipeline<T>,
    wire: Wire,
    terminator: &'static [u8],
    mut read: impl FnMut(&str) -> Vec<T> + Send + 'static,
) -> Filter {
    let mut buffer = Vec::new();
    Box::new(move |bytes| {
        let (items, end) = match bytes {
            // Pings between lines have no terminator to wait for.
            Some(ping) if buffer.is_empty() && ping.iter().all(|byte| *byte == b' ') => return (ping, None),
            Some(bytes) => {
                buffer.extend_from_slice(&bytes);
                let outcome = pipeline.run(read(&take_complete(&mut buffer, terminator)), wire.reorder);
                (outcome.onward, outcome.end)
            }
            None => (pipeline.take_held(), None),
        };
        let mut out = Vec::new();
        items.iter().for_each(|item| item.write(&wire, &mut out));
        (out.into(), end)
    })
}

/// Copies until the server or a hook ends the stream. An error means that either side has left.
async fn pump(
    incoming: &mut Incoming,
    mut filter: Filter,
    writer: &mut BodyWriter,
) -> io::Result<Option<End>> {
    loop {
        let frame = tokio::select! {
            frame = incoming.frame() => frame.transpose().map_err(io::Error::other)?,
            () = writer.chunks.closed() => return Err(io::ErrorKind::BrokenPipe.into()),
        };
        let is_over = frame.is_none();
        let (bytes, end) = filter(frame.map(|frame| frame.into_data().unwrap_or_default()));
        writer.write(bytes).await?;
        if is_over || end.is_some() {
            return Ok(end);
        }
    }
}
