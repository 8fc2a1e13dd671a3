//! What must hold of every parser for any bytes. Each function panics where it does not.
//!
//! The targets in `fuzz/` and the seeded tests both call these. Not a stable interface.

mod conversation;
mod devalue;
mod envelope;
mod files;
mod http;
mod input;
mod jsonl;
mod replies;
#[cfg(test)]
mod seeds;
mod server;
mod socket;
mod sse;
mod streams;
mod superjson;
#[cfg(test)]
mod tests;
mod utcp;
mod values;

pub use conversation::conversation;
pub use devalue::devalue;
pub use envelope::envelope;
pub use files::files;
pub use http::http_request;
pub use jsonl::jsonl;
pub use socket::socket_message;
pub use sse::sse;
pub use superjson::superjson;
pub use utcp::utcp;
