//! The live fuzzer: it generates cases, runs them, and shrinks those that fail.

mod finding;
mod generate;
mod hunt;
mod shrink;
mod tape;
mod trial;

pub use finding::Finding;
pub use generate::Grammar;
pub use hunt::{Haul, Hunt};
