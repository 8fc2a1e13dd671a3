//! Good clients among stalled, half-sent and dropped ones, on the reference server.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use futures_util::SinkExt;
use serde_json::json;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::task::JoinSet;
use tokio::time::{MissedTickBehavior, interval, sleep};

use crate::Result;
use crate::client::{Http, Socket, call, in_time, query_path};
use crate::process::Server;

const GOOD_CLIENTS: usize = 4;
const GOOD_PACE: Duration = Duration::from_millis(2);
const BAD_PACE: Duration = Duration::from_millis(25);
/// How long a bad client keeps its connection before it drops it.
const BAD_STAY: Duration = Duration::from_secs(5);
const KEY: &str = "soak";
/// What the last third of the run may use above the middle third, while the allocator settles.
const SLACK_MEGABYTES: f64 = 5.0;

pub async fn run(harness: &str, time: Duration) -> Result<()> {
    let server = Server::reference(harness).await?;
    let (address, end, files_at_rest) = (server.address, Instant::now() + time, server.open_files()?);
    let good: JoinSet<_> = (0..GOOD_CLIENTS).map(|client| good_client(address, client, end)).collect();
    let (mut bad, mut bad_count, mut megabytes) = (JoinSet::new(), 0, Vec::new());
    let mut pace = interval(BAD_PACE);
    pace.set_missed_tick_behavior(MissedTickBehavior::Delay);
    while Instant::now() < end {
        pace.tick().await;
        bad.spawn(bad_client(address, bad_count));
        bad_count += 1;
        megabytes.push(server.resident_megabytes()?);
    }
    let answered: usize = good.join_all().await.into_iter().sum::<Result<_>>()?;
    bad.join_all().await.into_iter().collect::<Result<()>>()?;
    in_time(until_cleaned_up(&server, files_at_rest))
        .await
        .map_err(|cause| format!("not cleaned up: {cause}"))?;

    let thirds = megabytes.chunks(megabytes.len().div_ceil(3).max(1));
    let peaks: Vec<f64> = thirds.map(|third| third.iter().copied().fold(0.0, f64::max)).collect();
    println!(
        "{} s: all {answered} good calls answered among {bad_count} bad clients; every subscription and \
         connection cleaned up; peak memory in each third: {peaks:.0?} MB",
        time.as_secs()
    );
    match peaks[..] {
        [_, middle, last] if last <= middle + SLACK_MEGABYTES => Ok(()),
        _ => Err("memory did not level off".into()),
    }
}

/// Counts on one key over HTTP, and on ever new keys over a socket, so that keyed state must expire.
async fn good_client(address: SocketAddr, client: usize, end: Instant) -> Result<usize> {
    let (mut http, mut socket) = (Http::open(address).await?, Socket::open(address).await?);
    let (counter, mut count, mut pace) = (json!({"key": format!("{KEY}-{client}")}), 0, interval(GOOD_PACE));
    while Instant::now() < end {
        pace.tick().await;
        count += 1;
        if http.data("/trpc/counter.add", Some(&counter)).await? != count {
            return Err("a mutation was lost or repeated".into());
        }
        socket
            .0
            .send(call(1, "mutation", "counter.add", &json!({"key": format!("{client}-{count}")})))
            .await?;
        in_time(socket.expect(r#""data":1}"#)).await?;
    }
    Ok(count * 2)
}

async fn bad_client(address: SocketAddr, number: usize) -> Result<()> {
    let get =
        |path: &str, input| format!("GET {} HTTP/1.1\r\nhost: localhost\r\n\r\n", query_path(path, &input));
    let long = json!({"to": 100_000});
    let requests = [
        get("sub.tracked", long.clone()),
        get("sub.hold", json!({"key": KEY})),
        "GET /trpc/echo HTTP/1.1\r\nhost: loc".into(),
        "POST /trpc/mutate.echo HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json\r\ncontent-length: 99999\r\n\r\n[1,".into(),
    ];
    let kind = number % (requests.len() + 3);
    if let Some(request) = requests.get(kind) {
        let mut stream = TcpStream::connect(address).await?;
        stream.write_all(request.as_bytes()).await?;
        sleep(BAD_STAY).await;
        return Ok(());
    }
    let mut socket = Socket::holding(address, KEY).await?;
    match kind - requests.len() {
        0 => socket.0.send(call(2, "subscription", "sub.tracked", &long)).await?,
        1 => socket.0.get_mut().write_all(b"\x81\xfe\xff\xffhalf a frame").await?,
        _ => return Ok(()),
    }
    sleep(BAD_STAY).await;
    Ok(())
}

async fn until_cleaned_up(server: &Server, files_at_rest: usize) -> Result<()> {
    let mut http = Http::open(server.address).await?;
    let active = query_path("sub.active", &json!({"key": KEY}));
    while http.data(&active, None).await? != 0 || server.open_files()? > files_at_rest + 1 {
        sleep(BAD_PACE).await;
    }
    Ok(())
}
