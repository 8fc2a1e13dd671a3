//! Rules and cases: loading them, choosing among them, and turning one into a plan for a target.

mod case;
pub mod codes;
mod compile;
pub mod conditions;
pub mod format;
pub mod ledger;
#[cfg(test)]
mod ledger_tests;
mod load;
pub mod mistake;
pub mod page;
pub mod pattern;
pub mod plan;
pub mod probing;
pub mod provider;
mod select;
pub mod skip;
mod step;
mod template;
pub mod unfit;

pub use case::Case;
pub use load::{LoadError, Source, Suite};
pub use select::{Selection, Shard, of_protocol};
pub use template::{TemplateError, Variables, as_template};
