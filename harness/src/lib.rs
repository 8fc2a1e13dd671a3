//! A conformance suite and fuzzer for the tRPC wire protocol and the UTCP WebSocket provider.
//!
//! The interface is the `trpc-conformance` command. [`main`] runs it from another program.

// cargo-fuzz builds leave out `main`, so that only the parsers are compiled.
#![cfg_attr(fuzzing, allow(unused))]

mod app;
mod cli;
mod client;
mod decode;
mod drive;
mod engine;
mod fuzz;
mod judge;
mod limits;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod properties;
mod report;
mod suite;
mod text_file;
mod trace;

/// Runs the command with these arguments, the first of which is its own name.
///
/// It starts a runtime of its own, so it must not be called from async code.
#[cfg(not(fuzzing))]
pub fn main(arguments: impl IntoIterator<Item = std::ffi::OsString>) -> std::process::ExitCode {
    cli::main(arguments)
}
