//! Serves one specimen until interrupted, or lists them all when given no name.
//!
//! The first line of output is its tRPC URL, or for UTCP its provider configuration. A crash ends
//! the process with a failure, so `trpc-conformance run --start` can watch it.

use std::io::{self, Write};
use std::process::ExitCode;

use trpc_conformance_faults::{Kind, all, find};

#[tokio::main]
async fn main() -> io::Result<ExitCode> {
    let Some(name) = std::env::args().nth(1) else {
        for specimen in all() {
            writeln!(io::stdout(), "{:<56} {}", specimen.name(), specimen.description())?;
        }
        return Ok(ExitCode::SUCCESS);
    };
    let Some(specimen) = find(&name) else {
        eprintln!("No specimen is named {name:?}. Run this with no name to list them.");
        return Ok(ExitCode::from(2));
    };
    let server = specimen.start().await?;
    eprintln!("{}", specimen.description());
    if !specimen.flags().is_empty() {
        eprintln!("Declare to the harness: {}", specimen.flags().join(" "));
    }
    match specimen.kind() {
        Kind::UtcpFault | Kind::UtcpVariation => println!("{}", server.provider()),
        _ => println!("{}", server.url()),
    }
    server.crashed().await;
    eprintln!("{name} crashed, as it is made to.");
    Ok(ExitCode::FAILURE)
}
