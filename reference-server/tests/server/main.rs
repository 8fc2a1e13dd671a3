//! What the conformance suite cannot show about this server.
//!
//! Limits are written out as `docs/limits.md` states them, so changing one fails a test.

mod client;
mod connection_limit;
mod cors;
mod extras;
mod fidelity;
mod http2;
mod http_limits;
mod impolite;
#[cfg(target_os = "linux")]
mod memory;
mod shutdown;
mod socket_limits;
mod utcp;
