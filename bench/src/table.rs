//! The main table of `docs/performance.md`: each kind of work, and what was measured.

use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};

use crate::client::Socket;
use crate::load::Load;
use crate::process::{Measured, OFFICIAL, Server, measure};
use crate::{Result, median, rounded};

const WARM_UP: Duration = Duration::from_secs(8);
const ROUND: Duration = Duration::from_secs(3);
const ROUNDS: usize = 3;
const IDLE_SUBSCRIPTIONS: usize = 10_000;

/// The rows that compare the reference server with the official one: name, work and load.
const AGAINST_OFFICIAL: [(&str, &str, Load); 6] = [
    ("echo", "one `echo`", Load::Echo),
    ("batch", "a batch of ten", Load::BatchOfTen),
    ("calls", "WebSocket calls, 1 in flight on each socket", Load::SocketCalls { in_flight: 1 }),
    ("calls", "WebSocket calls, 10 in flight on each socket", Load::SocketCalls { in_flight: 10 }),
    ("events", "events over WebSocket", Load::SocketEvents),
    ("events", "events over SSE", Load::SseEvents),
];

/// With no `rows` named, all of them.
pub async fn print(harness: &str, rows: &[&str]) -> Result<()> {
    let is_wanted = |name: &str| rows.is_empty() || rows.contains(&name);
    println!("| Work | Measured |\n|---|---|");
    for (_, work, load) in AGAINST_OFFICIAL.into_iter().filter(|(name, ..)| is_wanted(name)) {
        let (own, official) = (Server::reference(harness).await?, Server::start(&OFFICIAL).await?);
        let ([own, official], bare) = match load {
            Load::SocketCalls { .. } => {
                let servers = [own, official, Server::own(&["bare", "socket"]).await?];
                side_by_side(load, &servers)
                    .await
                    .map(|[own, official, bare]| ([own, official], Some(bare)))?
            }
            _ => (side_by_side(load, &[own, official]).await?, None),
        };
        let bare = bare.map(|rate| format!("; bare tungstenite: {}", rounded(rate))).unwrap_or_default();
        let (times, own, official) = (own / official, rounded(own), rounded(official));
        let measured = format!("{own} a second, {times:.1} times the official server's {official}{bare}");
        row(&format!("Reference server, {work}"), &measured);
    }
    if is_wanted("idle") {
        let own = idle_megabytes(Server::reference(harness).await?).await?;
        let official = idle_megabytes(Server::start(&OFFICIAL).await?).await?;
        let measured = format!("{own:.0} MB, against the official server's {official:.0} MB");
        row("Reference server, 10,000 idle subscriptions, a socket each", &measured);
    }
    if is_wanted("suite") {
        let passed = |run: &Measured| run.report["summary"]["pass"].as_f64();
        let (rate, peak) = harness_rate(harness, &["run"], passed)?;
        let measured = format!("{} cases a second, {peak:.0} MB", rounded(rate));
        row("The whole suite on the reference server", &measured);
        let (rate, _) = harness_rate(harness, &["run", "--start", &OFFICIAL.join(" ")], passed)?;
        row("The whole suite on the official server", &format!("{} cases a second", rounded(rate)));
    }
    if is_wanted("fuzz") {
        let exchanges = |run: &Measured| run.report["fuzz"]["exchanges"].as_f64();
        let (rate, _) = harness_rate(harness, &["fuzz", "--seed=1", "--time=5s"], exchanges)?;
        row("Live fuzzer on the reference server", &format!("{} exchanges a second", rounded(rate)));
    }
    Ok(())
}

fn row(work: &str, measured: &str) {
    println!("| {work} | {measured} |");
}

/// The servers take turns, so that a drift in the machine's speed touches them all.
async fn side_by_side<const N: usize>(load: Load, servers: &[Server; N]) -> Result<[f64; N]> {
    let mut rates = [const { Vec::new() }; N];
    for server in servers {
        load.rate(server.address, WARM_UP).await?;
    }
    for _ in 0..ROUNDS {
        for (server, rates) in servers.iter().zip(&mut rates) {
            rates.push(load.rate(server.address, ROUND).await?);
        }
    }
    Ok(rates.map(median))
}

async fn idle_megabytes(server: Server) -> Result<f64> {
    let sockets = stream::iter(0..IDLE_SUBSCRIPTIONS).map(|_| Socket::holding(server.address, "idle"));
    let _held: Vec<Socket> = sockets.buffer_unordered(64).try_collect().await?;
    server.resident_megabytes()
}

/// The median rate of what `count` counts, and the highest peak of memory.
fn harness_rate(
    harness: &str,
    arguments: &[&str],
    count: impl Fn(&Measured) -> Option<f64>,
) -> Result<(f64, f64)> {
    let (mut rates, mut peak) = (Vec::new(), 0f64);
    for _ in 0..ROUNDS {
        let run = measure(harness, arguments)?;
        rates.push(count(&run).ok_or("the report has no count")? / run.seconds);
        peak = peak.max(run.peak_megabytes);
    }
    Ok((median(rates), peak))
}
