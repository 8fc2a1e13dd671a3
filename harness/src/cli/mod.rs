//! The command line: one file for each command, and one for each group of flags that they share.

mod browse;
mod conclude;
mod interrupt;
mod run;
mod serve;
mod settings;
mod target;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::report::text::printable;

const FAILED: u8 = 1;
const NOT_JUDGED: u8 = 2;
const INTERRUPTED: u8 = 130;

/// A conformance suite and fuzzer for the tRPC wire protocol and the UTCP WebSocket provider.
#[derive(Parser)]
#[command(name = "trpc-conformance", version, max_term_width = 110)]
#[command(after_help = "Exit status: 0, nothing failed; 1, something failed; 2, nothing could be judged.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the suite on a server that has the conformance router, or on the embedded one
    Run(Box<run::Args>),
    /// Start the reference server
    Serve(serve::Args),
    /// List the cases or the rules
    List(browse::ListArgs),
    /// Show one case or rule in full
    Explain(browse::ExplainArgs),
}

pub fn main(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(error) => {
            error.print().ok();
            return ExitCode::from(if error.use_stderr() { NOT_JUDGED } else { 0 });
        }
    };
    let runtime = tokio::runtime::Runtime::new().map_err(|error| format!("cannot start: {error}"));
    let status = runtime.and_then(|runtime| {
        let status = runtime.block_on(dispatch(cli.command));
        // A name lookup that hangs must not hold up the exit.
        runtime.shutdown_background();
        status
    });
    ExitCode::from(status.unwrap_or_else(|message| {
        let lines: Vec<String> = message.lines().map(printable).collect();
        writeln!(anstream::stderr(), "error: {}", lines.join("\n  | ")).ok();
        NOT_JUDGED
    }))
}

async fn dispatch(command: Command) -> Result<u8, String> {
    match command {
        Command::Run(args) => run::run(*args).await,
        Command::Serve(args) => serve::serve(args).await,
        Command::List(args) => browse::list(args),
        Command::Explain(args) => browse::explain(args),
    }
}

/// Unlike `print!`, this bears a reader that has gone, such as `head`.
fn print(text: &str) {
    anstream::stdout().write_all(text.as_bytes()).ok();
}
