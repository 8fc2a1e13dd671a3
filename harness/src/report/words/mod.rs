//! The English for what the core holds as data.

mod skip;

pub use skip::absence;
