//! The byte stream under an HTTP connection.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::{Buf, Bytes};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// Hides write errors: a server may refuse a body early and close, and its answer is still there to read.
pub struct Wire {
    stream: Box<dyn Stream>,
    /// Written in place of hyper's request, so that hyper still reads the reply to bytes that it would not send.
    substitute: Option<Bytes>,
}

impl Wire {
    pub fn new(stream: Box<dyn Stream>, substitute: Option<Bytes>) -> Self {
        Self { stream, substitute }
    }
}

impl AsyncRead for Wire {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Wire {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let Self { stream, substitute } = self.get_mut();
        let mut write = |bytes: &[u8]| {
            Pin::new(&mut *stream).poll_write(context, bytes).map(|written| written.unwrap_or(bytes.len()))
        };
        let Some(substitute) = substitute else { return write(bytes).map(Ok) };
        while !substitute.is_empty() {
            let written = ready!(write(substitute));
            substitute.advance(written.max(1));
        }
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context).map(|_| Ok(()))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context).map(|_| Ok(()))
    }
}
