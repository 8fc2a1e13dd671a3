//! What a server sees of a connection, on a bare loopback port.

use std::io::ErrorKind;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::handshake::derive_accept_key;

use super::{Address, Client, Closing, Connection, Options};
use crate::suite::plan::{Handshake, Outgoing, Request};
use crate::trace::Arrival;

const ALLOWANCE: usize = 1 << 30;

type Peer = BufReader<TcpStream>;

async fn within_deadline(test: impl Future<Output = ()>) {
    timeout(Duration::from_secs(60), test).await.unwrap();
}

async fn listen(headers: &[(&str, &str)]) -> (TcpListener, Arc<Client>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = Address::parse(&format!("http://{}/trpc", listener.local_addr().unwrap())).unwrap();
    let headers = headers.iter().map(|&(name, value)| (name.into(), value.into())).collect();
    (listener, Client::new(address, None, Options { headers, ..Options::default() }).unwrap())
}

async fn accept(listener: &TcpListener) -> (Peer, String) {
    let (mut peer, mut head) = (BufReader::new(listener.accept().await.unwrap().0), String::new());
    while peer.read_line(&mut head).await.unwrap() > 2 {}
    (peer, head)
}

async fn upgrade(
    listener: &TcpListener,
    client: &Client,
    is_browser: bool,
    more: &str,
) -> (Connection, Peer, String) {
    let serve = async {
        let (mut peer, head) = accept(listener).await;
        let key = head.lines().find_map(|line| line.strip_prefix("Sec-WebSocket-Key: ")).unwrap();
        let answer = format!(
            "HTTP/1.1 101 OK\r\nupgrade: websocket\r\nconnection: upgrade\r\nsec-websocket-accept: {}\r\n{more}\r\n",
            derive_accept_key(key.as_bytes())
        );
        peer.write_all(answer.as_bytes()).await.unwrap();
        (peer, head)
    };
    let handshake = Handshake { is_browser, ..Handshake::default() };
    let (connection, (peer, head)) = tokio::join!(client.connect(&handshake, ALLOWANCE), serve);
    let mut connection = connection.unwrap();
    assert!(matches!(connection.next().await, Arrival::Head(_)));
    (connection, peer, head)
}

#[tokio::test]
async fn a_handshake_has_the_same_headers_as_a_request() {
    within_deadline(async {
        let (listener, client) = listen(&[("cookie", "a=1"), ("cookie", "b=2"), ("x-name", "Zoë")]).await;
        let (_socket, _peer, handshake) = upgrade(&listener, &client, false, "").await;
        let _exchange = client.request(&Request::get("a"), ALLOWANCE).await.unwrap();
        for head in [handshake, accept(&listener).await.1] {
            assert!(head.contains("\r\ncookie: a=1\r\ncookie: b=2\r\nx-name: Zoë\r\n"), "{head}");
        }
        let anonymous = Request { omits_credentials: true, ..Request::get("a") };
        let _exchange = client.request(&anonymous, ALLOWANCE).await.unwrap();
        assert!(!accept(&listener).await.1.contains("cookie"));
    })
    .await;
}

#[tokio::test]
async fn a_browser_compresses_only_if_the_server_accepts() {
    within_deadline(async {
        let (listener, client) = listen(&[]).await;
        for (answer, first_byte, hello) in [
            ("sec-websocket-extensions: permessage-deflate\r\n", 0xc1, "c107f248cdc9c90700"),
            ("", 0x81, "810548656c6c6f"),
        ] {
            let (mut socket, mut peer, head) = upgrade(&listener, &client, true, answer).await;
            assert!(head.contains("Origin: http://127.0.0.1:") && head.contains("permessage-deflate"));
            socket.send(&Outgoing::Text("a".into()));
            assert_eq!(peer.read_u8().await.unwrap(), first_byte);
            peer.write_all(&hex::decode(hello).unwrap()).await.unwrap();
            assert!(matches!(socket.next().await, Arrival::Text(text) if text == "Hello"));
        }
    })
    .await;
}

#[tokio::test]
async fn a_stalled_socket_blocks_the_server_and_loses_nothing() {
    within_deadline(async {
        let (listener, client) = listen(&[]).await;
        let (mut socket, mut peer, _) = upgrade(&listener, &client, false, "").await;
        socket.set_stalled(true);
        let frame = [&[0x81, 126, 0x80, 0][..], &[b'a'; 0x8000]].concat();
        let (mut written, mut rest) = (0, &frame[..]);
        while let Ok(size) = timeout(Duration::from_millis(100), peer.write(rest)).await {
            rest = &rest[size.unwrap()..];
            if rest.is_empty() {
                (written, rest) = (written + 1, &frame);
            }
            assert!(written < 2000, "64 MiB went out, so something still reads");
        }
        socket.set_stalled(false);
        for _ in 0..written {
            assert!(matches!(socket.next().await, Arrival::Text(text) if text.len() == 0x8000));
        }
    })
    .await;
}

#[tokio::test]
async fn a_request_is_written_before_its_connection_is_cut() {
    within_deadline(async {
        let (listener, client) = listen(&[]).await;
        let post = Request { method: "POST".into(), body: "ab".into(), ..Request::get("a") };
        let raw = Request { body: "POST / HTTP/1.1\r\n\r\na".into(), is_raw: true, ..Request::get("") };
        for request in [post, raw] {
            let exchange = client.request(&request, ALLOWANCE).await.unwrap();
            exchange.send(&Outgoing::Text("b".into()));
            exchange.close(Closing::Drop).await;
            let mut body = String::new();
            accept(&listener).await.0.read_to_string(&mut body).await.unwrap();
            assert_eq!(body, "ab");
        }
    })
    .await;
}

#[tokio::test]
async fn a_raw_request_goes_on_after_a_pause_and_can_end_with_a_reset() {
    within_deadline(async {
        let (listener, client) = listen(&[]).await;
        let raw = Request { body: "POST / HTTP/1.1\r\n\r\n".into(), is_raw: true, ..Request::get("") };
        let exchange = client.request(&raw, ALLOWANCE).await.unwrap();
        let (mut peer, _) = accept(&listener).await;
        exchange.send(&Outgoing::Text("b".into()));
        assert_eq!(peer.read_u8().await.unwrap(), b'b');
        exchange.close(Closing::Reset).await;
        assert_eq!(peer.read_u8().await.unwrap_err().kind(), ErrorKind::ConnectionReset);
    })
    .await;
}
