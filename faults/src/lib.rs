//! Servers that put the conformance suite itself to the test.
//!
//! A [`Specimen`] is a named server: broken in one way, unusual but correct, or not tRPC at all.
//! Most are a loopback proxy in front of the reference server with a hook or two, so the reference
//! server holds no code for misbehaving.
//!
//! ```
//! # #[tokio::main] async fn main() -> std::io::Result<()> {
//! let specimen = trpc_conformance_faults::find("batch/mixed-status-is-200").unwrap();
//! let server = specimen.start().await?;
//! assert!(server.url().ends_with("/trpc"));
//! server.shutdown().await;
//! # Ok(()) }
//! ```
//!
//! To add a fault, declare it in the file of its topic under `src/catalog/faults`.

mod catalog;
mod hooks;
mod json;
mod provider;
mod proxy;
mod running;
mod specimen;
mod traffic;

pub use catalog::{
    all, clean, faults, find, gateways, non_servers, utcp_faults, utcp_variations, variations,
};
pub use running::Running;
pub use specimen::{Kind, Specimen};
