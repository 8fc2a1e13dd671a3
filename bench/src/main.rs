//! Measures the reference server and the harness, on Linux and on loopback. See `docs/performance.md`.

mod bare;
mod client;
mod growth;
mod load;
mod process;
mod ratio;
mod soak;
mod table;

use std::time::Duration;

use tokio::runtime::Runtime;
use trpc_conformance_server::{Server, Settings};

type Error = Box<dyn std::error::Error + Send + Sync>;
type Result<T> = std::result::Result<T, Error>;

const USAGE: &str = "usage: ratio | table HARNESS [ROW…] | growth HARNESS | soak HARNESS SECONDS \
                     | reference | bare http BODY | bare socket";

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["ratio"] => runtime.block_on(ratio::print()),
        ["table", harness, ref rows @ ..] => runtime.block_on(table::print(harness, rows)),
        ["growth", harness] => growth::print(harness),
        ["soak", harness, seconds] => {
            runtime.block_on(soak::run(harness, Duration::from_secs(seconds.parse()?)))
        }
        // On the same kind of runtime as `serve`.
        ["reference"] => Runtime::new()?.block_on(serve_reference()),
        ["bare", "http", body] => Runtime::new()?.block_on(bare::serve_http(body.to_owned().leak())),
        ["bare", "socket"] => Runtime::new()?.block_on(bare::serve_sockets()),
        _ => Err(USAGE.into()),
    }
}

/// In this program, so that it has the same compiler settings and allocator as the bare server.
async fn serve_reference() -> Result<()> {
    let server = Server::bind(([127, 0, 0, 1], 0).into(), Settings::default()).await?;
    println!("{}", server.trpc_url());
    std::future::pending().await
}

/// Three significant digits, in groups of three.
fn rounded(rate: f64) -> String {
    let unit = 10f64.powf((rate.log10().floor() - 2.0).max(0.0));
    let digits: Vec<char> = format!("{:.0}", (rate / unit).round() * unit).chars().collect();
    digits.rchunks(3).rev().map(String::from_iter).collect::<Vec<_>>().join(",")
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
