//! A reference server for the tRPC wire protocol and the UTCP WebSocket provider.
//!
//! It serves the conformance router at `/trpc` (HTTP/1.1, HTTP/2 and WebSocket) and the UTCP tools
//! at `/utcp`.
//!
//! ```
//! use trpc_conformance_server::{Server, Settings};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> std::io::Result<()> {
//! let server = Server::bind(([127, 0, 0, 1], 0).into(), Settings::default()).await?;
//! assert!(server.trpc_url().ends_with("/trpc"));
//! server.shutdown().await;
//! # Ok(())
//! # }
//! ```

#[doc(hidden)]
pub mod fuzzing;
mod limits;
mod router;
mod server;
mod settings;
mod transport;
mod utcp;
mod wire;

pub use server::Server;
pub use settings::{Settings, Transformer};
