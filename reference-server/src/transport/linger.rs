//! A TCP stream that reads on for a while when it is shut down.
//!
//! Closing a socket with unread bytes resets it, and a reset can destroy the refusal that the
//! peer, still busy sending, has not read yet.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::Sleep;
use tokio_util::sync::CancellationToken;

use crate::limits;

pub struct Lingering {
    stream: TcpStream,
    stopping: CancellationToken,
    deadline: Option<Pin<Box<Sleep>>>,
}

impl Lingering {
    pub fn new(stream: TcpStream, stopping: CancellationToken) -> Self {
        Self { stream, stopping, deadline: None }
    }
}

impl AsyncRead for Lingering {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(cx, buf)
    }
}

impl AsyncWrite for Lingering {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buf: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(cx, buf)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = self.get_mut();
        let mut stream = Pin::new(&mut this.stream);
        if this.deadline.is_none() {
            ready!(stream.as_mut().poll_shutdown(cx))?;
        }
        let start = || Box::pin(tokio::time::sleep(limits::LINGER));
        let deadline = this.deadline.get_or_insert_with(start);
        let mut scratch = [0; limits::WRITE_BYTES];
        while !this.stopping.is_cancelled() && deadline.as_mut().poll(cx).is_pending() {
            let mut discarded = ReadBuf::new(&mut scratch);
            ready!(stream.as_mut().poll_read(cx, &mut discarded))?;
            if discarded.filled().is_empty() {
                break;
            }
        }
        Poll::Ready(Ok(()))
    }
}
