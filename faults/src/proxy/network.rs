//! A slow network, or one that delivers a byte at a time.

use std::io;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, DuplexStream};
use tokio::net::TcpStream;

use crate::hooks::Wire;

pub(super) const BURST: usize = 256 << 10;
/// A system call for every byte of a long stream would take longer than any case may.
const SINGLE_BYTES_PER_CONNECTION: usize = 1024;

pub(super) async fn carry(client: TcpStream, server: DuplexStream, wire: Wire) -> io::Result<()> {
    let (from_client, to_client) = client.into_split();
    let (from_server, to_server) = tokio::io::split(server);
    let single_bytes = if wire.bytewise { SINGLE_BYTES_PER_CONNECTION } else { 0 };
    let inward = async {
        // The server's last bytes are still due when it has stopped reading.
        let _ = copy(from_client, to_server, wire.latency, 0).await;
        std::future::pending().await
    };
    tokio::select! {
        never = inward => never,
        result = copy(from_server, to_client, wire.latency, single_bytes) => result,
    }
}

async fn copy(
    mut from: impl AsyncRead + Unpin,
    mut to: impl AsyncWrite + Unpin,
    latency: Duration,
    mut single_bytes: usize,
) -> io::Result<()> {
    let mut burst = Vec::with_capacity(BURST);
    while from.read_buf(&mut burst).await.is_ok_and(|length| length > 0) {
        if !latency.is_zero() {
            tokio::time::sleep(latency).await;
        }
        let (singly, together) = burst.split_at(single_bytes.min(burst.len()));
        single_bytes -= singly.len();
        for byte in singly {
            to.write_u8(*byte).await?;
            tokio::task::yield_now().await;
        }
        to.write_all(together).await?;
        burst.clear();
    }
    to.shutdown().await
}
