//! The kinds of load, each measured in operations a second. Every reply is checked.

use std::net::SocketAddr;
use std::process::Command;
use std::time::{Duration, Instant};

use futures_util::SinkExt;
use futures_util::future::try_join_all;
use serde_json::{Value, json};

use crate::Result;
use crate::client::{Http, Socket, call, in_time, query_path};

const CONNECTIONS: usize = 32;
const EVENTS_PER_STREAM: usize = 1000;

#[derive(Clone, Copy)]
pub enum Load {
    Echo,
    BatchOfTen,
    SocketCalls { in_flight: u64 },
    SocketEvents,
    SseEvents,
}

impl Load {
    pub async fn rate(self, address: SocketAddr, time: Duration) -> Result<f64> {
        let small = json!({"a": 1});
        match self {
            Self::Echo => Ok(wrk(address, &query_path("echo", &small), time)?.per_second),
            Self::BatchOfTen => {
                let inputs: Value = (0..10).map(|index| (index.to_string(), small.clone())).collect();
                let path = query_path(&format!("{}?batch=1", ["echo"; 10].join(",")), &inputs);
                Ok(wrk(address, &path, time)?.per_second)
            }
            Self::SocketCalls { in_flight } => {
                on_each(time, |end| socket_calls(address, in_flight, end)).await
            }
            Self::SocketEvents => on_each(time, |end| socket_events(address, end)).await,
            Self::SseEvents => on_each(time, |end| sse_events(address, end)).await,
        }
    }
}

pub struct Answered {
    pub requests: f64,
    pub per_second: f64,
}

pub fn wrk(address: SocketAddr, path: &str, time: Duration) -> Result<Answered> {
    let (connections, seconds) = (format!("-c{CONNECTIONS}"), format!("-d{}s", time.as_secs()));
    let output = Command::new("wrk")
        .args(["-t1", &connections, &seconds, &format!("http://{address}{path}")])
        .output()?;
    let text = String::from_utf8(output.stdout)?;
    let rate = text.lines().find_map(|line| line.strip_prefix("Requests/sec:"));
    let count = text.lines().find_map(|line| Some(line.split_once(" requests in ")?.0));
    let figures = count.zip(rate).filter(|_| !text.contains("Non-2xx") && !text.contains("Socket errors"));
    let (count, rate) = figures.ok_or_else(|| format!("wrk saw failures:\n{text}"))?;
    Ok(Answered { requests: count.trim().parse()?, per_second: rate.trim().parse()? })
}

async fn on_each<Work>(time: Duration, connection: impl Fn(Instant) -> Work) -> Result<f64>
where
    Work: Future<Output = Result<usize>> + Send + 'static,
{
    let started = Instant::now();
    let tasks = (0..CONNECTIONS).map(|_| tokio::spawn(in_time(connection(started + time))));
    let total: usize = try_join_all(tasks).await?.into_iter().sum::<Result<_>>()?;
    Ok(total as f64 / started.elapsed().as_secs_f64())
}

async fn socket_calls(address: SocketAddr, in_flight: u64, end: Instant) -> Result<usize> {
    let calls: Vec<_> = (1..=in_flight).map(|id| call(id, "query", "echo", &json!({"a": 1}))).collect();
    let (mut socket, mut answered) = (Socket::open(address).await?, 0);
    while Instant::now() < end {
        for message in &calls {
            socket.0.feed(message.clone()).await?;
        }
        socket.0.flush().await?;
        for _ in &calls {
            socket.expect(r#"{"a":1}"#).await?;
        }
        answered += calls.len();
    }
    Ok(answered)
}

async fn socket_events(address: SocketAddr, end: Instant) -> Result<usize> {
    let subscribe = call(1, "subscription", "sub.count", &json!({"to": EVENTS_PER_STREAM}));
    let (mut socket, mut events) = (Socket::open(address).await?, 0);
    while Instant::now() < end {
        socket.0.send(subscribe.clone()).await?;
        socket.expect("started").await?;
        for _ in 0..EVENTS_PER_STREAM {
            socket.expect("data").await?;
        }
        socket.expect("stopped").await?;
        events += EVENTS_PER_STREAM;
    }
    Ok(events)
}

async fn sse_events(address: SocketAddr, end: Instant) -> Result<usize> {
    let path = query_path("sub.count", &json!({"to": EVENTS_PER_STREAM}));
    let (mut http, mut events) = (Http::open(address).await?, 0);
    while Instant::now() < end {
        // `connected` and `return` have a data line too.
        if std::str::from_utf8(&http.fetch(&path, None).await?)?.matches("data:").count()
            != EVENTS_PER_STREAM + 2
        {
            return Err("a stream lost events".into());
        }
        events += EVENTS_PER_STREAM;
    }
    Ok(events)
}
