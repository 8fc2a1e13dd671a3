//! Tests a client: the harness plays the server, and a driver makes the calls.
//!
//! `load` reads a case into a `script`. `run` carries it out: it orders the `driver`, and has the played
//! `server` answer. The `judge` sees both what the client sends and what the driver reports.

mod driver;
mod hopeless;
mod judge;
mod load;
mod needs;
mod protocol;
mod run;
mod script;
mod server;
mod subject;
mod values;

pub use load::ClientSuite;
pub use subject::{Driver, Options};
