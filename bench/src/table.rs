//! The table of `docs/performance.md`: each kind of work, its aim, and what was measured.

use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};

use crate::client::Socket;
use crate::load::Load;
use crate::process::{Measured, OFFICIAL, Server, measure};
use crate::{Result, median};

const WARM_UP: Duration = Duration::from_secs(8);
const ROUND: Duration = Duration::from_secs(3);
const ROUNDS: usize = 3;
const IDLE_SUBSCRIPTIONS: usize = 10_000;

/// The rows that hold the reference server against the official one: name, work, load and aim.
const AGAINST_OFFICIAL: [(&str, &str, Load, f64); 5] = [
    ("batch", "a batch of ten", Load::BatchOfTen, 30.0),
    ("calls", "WebSocket calls, 1 in flight on each socket", Load::SocketCalls { in_flight: 1 }, 10.0),
    ("calls", "WebSocket calls, 10 in flight on each socket", Load::SocketCalls { in_flight: 10 }, 10.0),
    ("events", "events over WebSocket", Load::SocketEvents, 10.0),
    ("events", "events over SSE", Load::SseEvents, 10.0),
];

/// With no `rows` named, all of them.
pub async fn print(harness: &str, rows: &[&str]) -> Result<()> {
    let is_wanted = |name: &str| rows.is_empty() || rows.contains(&name);
    println!("| Work | Aim | Measured | Reached |\n|---|---|---|---|");
    if is_wanted("echo") {
        let servers =
            [Server::reference(harness).await?, bare("http").await?, Server::start(&OFFICIAL).await?];
        let [own, bare, official] = side_by_side(Load::Echo, &servers).await?;
        let measured = format!(
            "{:.0}%: {} a second against {} (official server: {})",
            100.0 * own / bare,
            rounded(own),
            rounded(bare),
            rounded(official)
        );
        row("Reference server, one `echo`", "80% of bare hyper", &measured, own >= 0.8 * bare);
    }
    for (_, work, load, aim) in AGAINST_OFFICIAL.into_iter().filter(|(name, ..)| is_wanted(name)) {
        let (own, official) = (Server::reference(harness).await?, Server::start(&OFFICIAL).await?);
        let ceiling = match load {
            Load::BatchOfTen => Some(bare("http").await?),
            Load::SocketCalls { .. } => Some(bare("socket").await?),
            _ => None,
        };
        let ([own, official], ceiling) = match ceiling {
            Some(bare) => {
                side_by_side(load, &[own, official, bare]).await.map(|[a, b, c]| ([a, b], Some(c)))?
            }
            None => (side_by_side(load, &[own, official]).await?, None),
        };
        let mut measured =
            format!("{:.1} times: {} a second against {}", own / official, rounded(own), rounded(official));
        measured.extend(ceiling.map(|bare| format!(" (bare server: {:.1} times)", bare / official)));
        row(
            &format!("Reference server, {work}"),
            &format!("{aim} times the official server"),
            &measured,
            own >= aim * official,
        );
    }
    if is_wanted("idle") {
        let own = idle_megabytes(Server::reference(harness).await?).await?;
        let official = idle_megabytes(Server::start(&OFFICIAL).await?).await?;
        let (work, aim) =
            ("10,000 idle subscriptions, a socket each", "under 250 MB, and under the official server's");
        row(work, aim, &format!("{own:.0} MB against {official:.0} MB"), own < official.min(250.0));
    }
    if is_wanted("suite") {
        let passed = |run: &Measured| run.report["summary"]["pass"].as_f64();
        let (rate, peak) = harness_rate(harness, &["run"], passed)?;
        let measured = format!("{} cases a second, {peak:.0} MB", rounded(rate));
        row(
            "The whole suite on the reference server",
            "1,000 cases a second, under 100 MB",
            &measured,
            rate >= 1000.0 && peak < 100.0,
        );
        let (rate, _) = harness_rate(harness, &["run", "--start", &OFFICIAL.join(" ")], passed)?;
        let measured = format!("{} cases a second", rounded(rate));
        row(
            "The whole suite on the official server",
            "300 cases a second, from a cold start",
            &measured,
            rate >= 300.0,
        );
    }
    if is_wanted("fuzz") {
        let exchanges = |run: &Measured| run.report["fuzz"]["exchanges"].as_f64();
        let (rate, _) = harness_rate(harness, &["fuzz", "--seed=1", "--time=5s"], exchanges)?;
        let measured = format!("{} exchanges a second", rounded(rate));
        row("Live fuzzer on the reference server", "5,000 exchanges a second", &measured, rate >= 5000.0);
    }
    Ok(())
}

async fn bare(kind: &str) -> Result<Server> {
    Server::start(&[&std::env::current_exe()?.to_string_lossy(), "bare", kind]).await
}

fn row(work: &str, aim: &str, measured: &str, is_reached: bool) {
    println!("| {work} | {aim} | {measured} | {} |", if is_reached { "yes" } else { "no" });
}

/// Three significant digits, in groups of three.
fn rounded(rate: f64) -> String {
    let unit = 10f64.powf((rate.log10().floor() - 2.0).max(0.0));
    let digits: Vec<char> = format!("{:.0}", (rate / unit).round() * unit).chars().collect();
    digits.rchunks(3).rev().map(String::from_iter).collect::<Vec<_>>().join(",")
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
