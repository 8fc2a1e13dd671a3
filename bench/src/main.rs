//! Measures the reference server and the harness, on Linux and on loopback. See `docs/performance.md`.

mod bare;
mod client;
mod growth;
mod load;
mod process;
mod soak;
mod table;

use std::time::Duration;

type Error = Box<dyn std::error::Error + Send + Sync>;
type Result<T> = std::result::Result<T, Error>;

const USAGE: &str = "usage: table HARNESS [ROW…] | growth HARNESS | soak HARNESS SECONDS | bare http|socket";

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["table", harness, ref rows @ ..] => runtime.block_on(table::print(harness, rows)),
        ["growth", harness] => growth::print(harness),
        ["soak", harness, seconds] => {
            runtime.block_on(soak::run(harness, Duration::from_secs(seconds.parse()?)))
        }
        // On the same kind of runtime as `serve`.
        ["bare", kind] => tokio::runtime::Runtime::new()?.block_on(bare::serve(kind == "socket")),
        _ => Err(USAGE.into()),
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
