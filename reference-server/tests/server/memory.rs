//! Peers that stall or flood cost bounded memory, and delay no one.

use std::process::Command;
use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;
use tokio_tungstenite::tungstenite::Message;
use trpc_conformance_server::Server;

use crate::client::*;

/// For the server and its clients together. Each test asks for several times as much.
const PEAK_BYTES: usize = 64 * MIB;
const FLOOD_BYTES: usize = 256 * MIB;

/// Runs the named test again in a process of its own, so that the peak memory is its own.
fn under_memory_cap(name: &str, test: impl AsyncFnOnce(&Server)) {
    const ISOLATED: &str = "TRPC_CONFORMANCE_ISOLATED_TEST";
    if std::env::var_os(ISOLATED).is_none() {
        let mut again = Command::new(std::env::current_exe().unwrap());
        let output = again.args(["--exact", &format!("memory::{name}")]).env(ISOLATED, "1").output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        return assert!(report.contains("ok. 1 passed"), "{report}");
    }
    // One thread, so a connection that hogged the server would starve the others.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(async { test(&start().await).await });
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let mut peak = status.split_once("VmHWM:").unwrap().1.split_whitespace();
    let peak = peak.next().unwrap().parse::<usize>().unwrap() * KIB;
    assert!(peak < PEAK_BYTES, "the peak was {} MiB", peak / MIB);
}

/// Many round trips, during which a server without backpressure would go on producing.
async fn assert_others_are_served(server: &Server) {
    for n in 0..200 {
        assert_eq!(query(server, "echo", json!(n)).await, n);
    }
}

/// Whether a write was held up. No event marks that, and a false alarm only ends a flood early.
async fn stalls(write: impl Future) -> bool {
    tokio::time::timeout(Duration::from_millis(500), write).await.is_err()
}

#[test]
fn unread_streams() {
    under_memory_cap("unread_streams", async |server| {
        let to = json!({"to": 100_000});
        let (mut trpc, mut utcp) =
            (Socket::open(server, "/trpc").await, Socket::open(server, "/utcp/ws").await);
        trpc.send((0..1000).map(|id| call(id, "subscription", "sub.count", to.clone())).collect::<Value>())
            .await;
        for id in 0..100 {
            utcp.send(json!({"type": "call", "tool": "count", "id": id, "params": to})).await;
        }
        let inputs = (0..500).map(|n| (n.to_string(), to.clone())).collect();
        let batch = target(&vec!["stream.count"; 500].join(","), inputs) + "&batch=1";
        let _lines = begin(server, request("GET", &batch, &[("trpc-accept", "application/jsonl")], "")).await;
        assert_others_are_served(server).await;

        let mut events = 0;
        while events < 3 {
            let reply = trpc.next().await;
            if reply["id"] == 999 && reply["result"]["type"] == "data" {
                events += 1;
                assert_eq!(reply["result"]["data"], events);
            }
        }
    });
}

#[test]
fn unread_replies() {
    under_memory_cap("unread_replies", async |server| {
        let mut socket = Socket::open(server, "/trpc").await;
        let text = json!("x".repeat(64 * KIB));
        let mut sent = 0;
        loop {
            let request = Message::text(call(sent, "query", "echo", text.clone()).to_string());
            sent += 1;
            if stalls(socket.stream.send(request)).await {
                break;
            }
            assert!(sent * 64 * KIB < FLOOD_BYTES, "the server never stopped reading");
        }
        assert_others_are_served(server).await;

        let (mut writer, mut reader) = socket.stream.split();
        let read_all = async {
            for id in 0..sent {
                let reply = reader.next().await.unwrap().unwrap();
                assert!(reply.to_text().unwrap().starts_with(&format!(r#"{{"id":{id},"result""#)));
            }
        };
        soon(async { tokio::join!(writer.flush(), read_all) }).await.0.unwrap();
    });
}

#[test]
fn unread_pongs() {
    under_memory_cap("unread_pongs", async |server| {
        let mut socket = Socket::open(server, "/trpc").await;
        let pings = [&[0x89, 0x80 | 125][..], &[0; 4 + 125]].concat().repeat(1000);
        let mut sent = 0;
        while !stalls(socket.stream.get_mut().write_all(&pings)).await {
            sent += pings.len();
            assert!(sent < FLOOD_BYTES, "the server never stopped reading");
        }
        assert_others_are_served(server).await;
    });
}

#[test]
fn an_oversized_body() {
    under_memory_cap("an_oversized_body", async |server| {
        let mut stream = connect(server).await;
        let head = "POST /trpc/mutate.echo HTTP/1.1\r\nhost: x\r\ncontent-type: application/json\r\n";
        stream.write_all(format!("{head}transfer-encoding: chunked\r\n\r\n").as_bytes()).await.unwrap();
        let chunk = format!("{MIB:x}\r\n{}\r\n", " ".repeat(MIB));
        for _ in 0..FLOOD_BYTES / MIB {
            if soon(stream.write_all(chunk.as_bytes())).await.is_err() {
                break;
            }
        }
        assert_others_are_served(server).await;
    });
}
