//! The English for what the core holds as data.

pub mod app;
mod client;
pub mod deployment;
mod skip;
mod violation;

pub use skip::absence;
pub use violation::place;
