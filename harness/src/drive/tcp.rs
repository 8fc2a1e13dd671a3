//! A TCP connection that its owner can stop reading, or end with a reset, while a library holds it.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Poll};

use futures_util::task::AtomicWaker;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

#[derive(Default)]
pub struct TcpControl {
    is_stalled: AtomicBool,
    reader: AtomicWaker,
    resets: AtomicBool,
}

impl TcpControl {
    /// While stalled, nothing is taken from the system's buffer, so the server's writes come to block.
    pub fn set_stalled(&self, is_stalled: bool) {
        self.is_stalled.store(is_stalled, SeqCst);
        self.reader.wake();
    }

    pub fn reset_on_close(&self) {
        self.resets.store(true, SeqCst);
    }
}

pub struct Tcp {
    pub stream: TcpStream,
    pub control: Arc<TcpControl>,
}

impl Drop for Tcp {
    fn drop(&mut self) {
        if self.control.resets.load(SeqCst) {
            self.stream.set_zero_linger().ok();
        }
    }
}

impl AsyncRead for Tcp {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        if self.control.is_stalled.load(SeqCst) {
            self.control.reader.register(context.waker());
            // The stall may have ended before the waker was there.
            if self.control.is_stalled.load(SeqCst) {
                return Poll::Pending;
            }
        }
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Tcp {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        if self.control.resets.load(SeqCst) {
            return Poll::Ready(Ok(()));
        }
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
