//! The English for what the core holds as data.

mod client;
mod skip;
mod violation;

pub use skip::absence;
