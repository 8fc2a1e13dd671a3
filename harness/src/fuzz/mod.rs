//! The live fuzzer: it generates cases, runs them, and shrinks those that fail.

mod finding;
mod generate;
mod search;
mod shrink;
mod tape;
mod trial;

pub use finding::Finding;
pub use generate::Grammar;
pub use search::{Findings, Search};
