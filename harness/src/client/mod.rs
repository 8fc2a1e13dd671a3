//! Tests a client: the harness plays the server, and a driver makes the calls.
#![allow(dead_code, unused_imports)]

mod fault;
mod words;

pub use fault::{Fault, Unfit};
