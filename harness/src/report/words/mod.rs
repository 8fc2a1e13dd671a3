//! The English for what the core holds as data.

pub mod app;
mod client;
mod skip;
mod violation;

pub use skip::absence;
