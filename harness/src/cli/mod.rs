//! The command line: one file for each command, and one for each group of flags that they share.

mod app;
mod browse;
mod client;
mod conclude;
pub mod config;
mod fuzz;
mod init;
mod interrupt;
mod probe;
pub mod provider;
mod reach;
mod run;
mod serve;
mod settings;
mod starting;
mod target;
mod utcp;
mod verdict;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::report::text::printable;

/// Any error that ends a command. It is printed, and nothing looks inside it.
pub type Fatal = Box<dyn std::error::Error + Send + Sync>;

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
    #[command(flatten)]
    config: config::ConfigArgs,
}

#[derive(Subcommand)]
enum Command {
    /// Run the suite on a server that has the conformance router, or on the embedded one
    Run(Box<run::Args>),
    /// Check any tRPC server or UTCP provider with read-only calls, at a low rate
    Probe(Box<probe::Args>),
    /// Find bugs with generated calls: in your own app (--router), or in a server with the conformance router
    Fuzz(Box<fuzz::Args>),
    /// Judge a tRPC client, through a small driver program
    Client(Box<client::Args>),
    /// Write down the procedures of an app's router, for `fuzz --router`
    Describe(Box<app::DescribeArgs>),
    /// Set this project up for a first run
    Init(init::Args),
    /// Start the reference server
    Serve(serve::Args),
    /// List the cases or the rules
    List(browse::ListArgs),
    /// Show one case or rule in full
    Explain(browse::ExplainArgs),
    /// Print the completions for a shell
    Completions { shell: clap_complete::Shell },
}

/// How the command was called, for the lines that call it again.
pub struct Invocation {
    command: &'static str,
    typed: BTreeSet<String>,
    config_words: Vec<String>,
}

impl Invocation {
    /// A secret that came from a file or a variable will come from there again, so it needs no blank.
    fn again(&self, command: &str, flags: Vec<String>) -> Vec<String> {
        let mut words = [init::command_words(), vec![command.into()], self.config_words.clone()].concat();
        let mut flags = flags.into_iter();
        while let Some(flag) = flags.next() {
            match flag.strip_prefix("--") {
                Some(long @ ("header" | "connection-param")) if !self.typed.contains(long) => {
                    _ = flags.next()
                }
                _ => words.push(flag),
            }
        }
        words
    }
}

pub fn main(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    ExitCode::from(execute(arguments.into_iter().collect()).unwrap_or_else(|error| {
        print_error(&error.to_string());
        NOT_JUDGED
    }))
}

fn execute(arguments: Vec<OsString>) -> Result<u8, Fatal> {
    let merged = config::merge(arguments.clone());
    let config::Merged { arguments, typed } = merged.inspect_err(|_| replace_reports(&arguments))?;
    let cli = match Cli::try_parse_from(&arguments) {
        Ok(cli) => cli,
        Err(error) => {
            error.print().ok();
            if !error.use_stderr() {
                return Ok(0);
            }
            replace_reports(&arguments);
            return Ok(NOT_JUDGED);
        }
    };
    let runtime = tokio::runtime::Runtime::new().map_err(|error| format!("cannot start: {error}"))?;
    let status = runtime.block_on(dispatch(cli, typed));
    // A name lookup that hangs must not hold up the exit.
    runtime.shutdown_background();
    status
}

/// An earlier run's green report must not outlive a mistake in the flags. The mistake may quote a secret.
fn replace_reports(arguments: &[OsString]) {
    let judging = ["run", "probe", "fuzz", "client"];
    if let Some(command) =
        arguments.iter().find_map(|word| judging.into_iter().find(|command| word == command))
    {
        let reason = "the flags or the config file hold a mistake, which the command has printed";
        verdict::VerdictArgs::found_in(arguments).replace_reports(command, &reason).ok();
    }
}

async fn dispatch(cli: Cli, typed: BTreeSet<String>) -> Result<u8, Fatal> {
    let invocation = |command| Invocation { command, typed, config_words: cli.config.words() };
    match cli.command {
        Command::Run(args) => run::run(*args, invocation("run")).await,
        Command::Probe(args) => probe::probe(*args, invocation("probe")).await,
        Command::Fuzz(args) => fuzz::fuzz(*args, invocation("fuzz")).await,
        Command::Client(args) => client::client(*args, invocation("client")).await,
        Command::Describe(args) => app::describe(*args).await,
        Command::Init(args) => init::init(args),
        Command::Serve(args) => serve::serve(args).await,
        Command::List(args) => browse::list(args),
        Command::Explain(args) => browse::explain(args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "trpc-conformance", &mut script);
            print(&String::from_utf8_lossy(&script));
            Ok(0)
        }
    }
}

fn print_error(message: &str) {
    let lines: Vec<String> = message.lines().map(printable).collect();
    writeln!(anstream::stderr(), "error: {}", lines.join("\n  | ")).ok();
}

/// Unlike `print!`, this bears a reader that has gone, such as `head`.
fn print(text: &str) {
    anstream::stdout().write_all(text.as_bytes()).ok();
}
