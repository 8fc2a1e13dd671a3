//! A TCP relay that records all that its clients send.

use std::io::Cursor;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio_tungstenite::tungstenite::{Message, WebSocket, protocol::Role};
use tokio_util::task::AbortOnDropHandle;

use crate::support::RUNTIME;

pub struct Tap {
    pub address: SocketAddr,
    connections: Arc<Mutex<Vec<Vec<u8>>>>,
    _task: AbortOnDropHandle<()>,
}

#[derive(Debug, Default)]
pub struct Traffic {
    /// The first line of each request and handshake. A body would show as part of the next one.
    pub requests: Vec<String>,
    pub messages: Vec<Message>,
}

impl Tap {
    pub fn before(server: SocketAddr) -> Self {
        let listener = RUNTIME.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let (address, connections) = (listener.local_addr().unwrap(), Arc::new(Mutex::new(Vec::new())));
        let log = connections.clone();
        let task = RUNTIME.spawn(async move {
            for place in 0.. {
                let (client, _) = listener.accept().await.unwrap();
                log.lock().unwrap().push(Vec::new());
                tokio::spawn(relay(client, server, log.clone(), place));
            }
        });
        Self { address, connections, _task: AbortOnDropHandle::new(task) }
    }

    /// The target of each GET, from traffic that may also hold bodies and broken frames.
    pub fn gets(&self) -> Vec<String> {
        let all = String::from_utf8_lossy(&self.connections.lock().unwrap().concat()).into_owned();
        all.split("GET /").skip(1).map(|rest| rest.split(' ').next().unwrap().into()).collect()
    }

    pub fn traffic(&self) -> Traffic {
        let mut traffic = Traffic::default();
        for mut bytes in self.connections.lock().unwrap().iter().map(Vec::as_slice) {
            while let Some(end) = bytes.windows(4).position(|four| four == b"\r\n\r\n") {
                let head = String::from_utf8_lossy(&bytes[..end]);
                traffic.requests.push(head.lines().next().unwrap().into());
                bytes = &bytes[end + 4..];
                if head.to_lowercase().contains("upgrade: websocket") {
                    let frames = std::mem::take(&mut bytes).to_vec();
                    let mut socket =
                        WebSocket::from_partially_read(Cursor::new(Vec::new()), frames, Role::Server, None);
                    traffic.messages.extend(std::iter::from_fn(|| socket.read().ok()));
                }
            }
            assert!(bytes.is_empty(), "not a request: {}", String::from_utf8_lossy(bytes));
        }
        traffic
    }
}

async fn relay(
    mut client: TcpStream,
    server: SocketAddr,
    log: Arc<Mutex<Vec<Vec<u8>>>>,
    place: usize,
) -> Option<()> {
    let mut server = TcpStream::connect(server).await.ok()?;
    let ((mut from_client, mut to_client), (mut from_server, mut to_server)) =
        (client.split(), server.split());
    let up = async {
        let mut buffer = [0; 4096];
        while let count @ 1.. = from_client.read(&mut buffer).await.ok()? {
            log.lock().unwrap()[place].extend(&buffer[..count]);
            to_server.write_all(&buffer[..count]).await.ok()?;
        }
        Some(())
    };
    tokio::select! {
        ended = up => ended,
        _ = tokio::io::copy(&mut from_server, &mut to_client) => Some(()),
    }
}
