//! The byte stream under an HTTP connection.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, ready};

use bytes::{Buf, BytesMut};
use futures_util::task::AtomicWaker;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::sync::watch;

pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// What the owner of a connection shares with the [`Wire`] that hyper holds.
#[derive(Default)]
pub struct Outbox {
    /// The bytes of a `raw` request that are still to be written.
    raw: Mutex<BytesMut>,
    driver: AtomicWaker,
    is_written: watch::Sender<bool>,
}

impl Outbox {
    pub fn begin_request(&self) {
        self.is_written.send_replace(false);
    }

    pub fn add_raw(&self, bytes: &[u8]) {
        let mut raw = self.raw();
        raw.extend_from_slice(bytes);
        self.is_written
            .send_if_modified(|is_written| std::mem::replace(is_written, *is_written && raw.is_empty()));
        self.driver.wake();
    }

    pub async fn written(&self) {
        self.is_written.subscribe().wait_for(|is_written| *is_written).await.ok();
    }

    fn raw(&self) -> MutexGuard<'_, BytesMut> {
        self.raw.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Hides write errors: a server may refuse a body early and close, and its answer is still there to read.
pub struct Wire {
    stream: Box<dyn Stream>,
    outbox: Arc<Outbox>,
    /// The outbox is written in place of hyper's request, and hyper still reads the reply.
    is_raw: bool,
    /// Before that, hyper takes a reply for an error.
    has_request: bool,
    needs_flush: bool,
}

impl Wire {
    pub fn new(stream: Box<dyn Stream>, outbox: Arc<Outbox>, is_raw: bool) -> Self {
        Self { stream, outbox, is_raw, has_request: false, needs_flush: false }
    }

    fn poll_send(&mut self, context: &mut Context) -> Poll<()> {
        let mut raw = self.outbox.raw();
        while self.has_request && !raw.is_empty() {
            let written = ready!(Pin::new(&mut self.stream).poll_write(context, &raw)).unwrap_or(raw.len());
            raw.advance(written.max(1));
            self.needs_flush = true;
        }
        ready!(Pin::new(&mut self.stream).poll_flush(context)).ok();
        if std::mem::take(&mut self.needs_flush) {
            self.outbox.is_written.send_replace(true);
        }
        Poll::Ready(())
    }
}

impl AsyncRead for Wire {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        // Once its own request is out hyper only reads, so later bytes are written from here.
        if self.is_raw {
            self.outbox.driver.register(context.waker());
            _ = self.poll_send(context);
        }
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Wire {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        (self.has_request, self.needs_flush) = (true, true);
        if self.is_raw {
            return Poll::Ready(Ok(bytes.len()));
        }
        Pin::new(&mut self.stream).poll_write(context, bytes).map(|written| written.or(Ok(bytes.len())))
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        self.poll_send(context).map(Ok)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context).map(|_| Ok(()))
    }
}
