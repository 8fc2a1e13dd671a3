//! The command, as users run it. One binary, since each would be linked on its own.

mod scripted;
mod support;
mod tap;

mod app;
mod baseline;
mod causes;
#[cfg(unix)]
mod client;
mod config;
mod detection;
mod fuzz;
mod golden;
#[cfg(unix)]
mod lifecycle;
mod not_judged;
mod own_cases;
mod preflight;
mod probe;
mod provider;
mod reaching;
#[cfg(unix)]
mod repeating;
mod reports;
mod stored;
mod suite;
mod timeouts;
