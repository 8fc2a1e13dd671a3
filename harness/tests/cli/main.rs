//! The command, as users run it. One binary, since each would be linked on its own.

mod scripted;
mod support;
mod tap;

mod baseline;
mod config;
mod first_check;
mod fuzz;
mod golden;
#[cfg(unix)]
mod lifecycle;
mod own_cases;
mod probe;
mod provider;
mod reaching;
#[cfg(unix)]
mod repeating;
mod reports;
mod stored;
mod suite;
