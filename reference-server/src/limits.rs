//! Every bound on what a peer can make the server hold or wait for.

use std::time::Duration;

const KIB: usize = 1024;
const MIB: usize = 1024 * KIB;

/// A request body, unless the settings say otherwise.
pub const BODY_BYTES: usize = 16 * MIB;
/// One WebSocket message.
pub const MESSAGE_BYTES: usize = 16 * MIB;
/// The request line and headers together. Within it, hyper holds the URL to 65,534 bytes.
pub const HEAD_BYTES: usize = 256 * KIB;
/// Arrays and objects inside one another in a JSON document.
pub const NESTING: usize = 2048;
/// How far below the root of a value a superjson annotation may point.
pub const ANNOTATION_DEPTH: usize = 128;
/// Calls in one batch or one socket message, unless the settings say otherwise.
pub const BATCH_CALLS: usize = 10_000;
/// Once the replies to one batch pass this, its remaining calls are refused.
pub const BATCH_REPLY_BYTES: usize = 64 * MIB;
/// Fields and files in one form.
pub const FORM_PARTS: usize = 10_000;

/// Connections of every kind that are open at once, unless the settings say otherwise.
pub const CONNECTIONS: usize = 25_000;
/// Connections past that limit that are being told so. Any more wait to be accepted.
pub const REFUSALS: usize = 128;

/// Live subscriptions, or UTCP streams, on one socket.
pub const SOCKET_STREAMS: usize = 10_000;
/// Calls waiting at a gate on one socket.
pub const SOCKET_WAITS: usize = 10_000;
/// The id of a stream or waiting call, which the server has to remember.
pub const ID_BYTES: usize = 16 * KIB;
/// UTCP sockets open at once, unless the settings say otherwise.
pub const UTCP_CONNECTIONS: usize = 10_000;
/// Requests in progress on one HTTP/2 connection.
pub const HTTP2_STREAMS: u32 = 1024;

/// Unsent replies at which a socket is no longer read.
pub const BACKLOG_BYTES: usize = 4 * MIB;
/// Unsent pongs at which a socket is no longer read.
pub const BACKLOG_PONGS: usize = 1024;
/// How much of a stream is produced for one write.
pub const WRITE_BYTES: usize = 32 * KIB;
/// A socket's read buffer, which is most of what an idle socket costs.
pub const SOCKET_READ_BYTES: usize = 4 * KIB;

/// An unused counter or gate is kept until this many newer keys exist, or for [`KEY_LIFETIME`].
pub const KEYS: usize = 100_000;
pub const KEY_LIFETIME: Duration = Duration::from_secs(600);

/// The least time that a peer gets to answer a keepalive ping.
pub const SHORTEST_PONG_WAIT: Duration = Duration::from_secs(1);
/// Longer times in the settings are cut to this, so that deadlines cannot overflow.
pub const LONGEST_SETTING: Duration = Duration::from_secs(365 * 24 * 3600);
/// How long a closing connection is still read, so that its last reply is not lost to a reset.
pub const LINGER: Duration = Duration::from_secs(10);
/// How long a shutdown waits for connections to finish.
pub const SHUTDOWN_GRACE: Duration = Duration::from_secs(2);

/// The waits that tests shorten.
#[derive(Clone, Copy)]
pub struct Timeouts {
    /// For a request's headers, counted from the connection or the previous response.
    pub head: Duration,
    /// For a request's whole body.
    pub body: Duration,
    /// For a tRPC gate to open.
    pub gate: Duration,
    /// For a connection past the limit to ask, hear why it is refused, and leave.
    pub refusal: Duration,
}

impl Default for Timeouts {
    fn default() -> Self {
        Self {
            head: Duration::from_secs(30),
            body: Duration::from_secs(60),
            gate: Duration::from_secs(30),
            refusal: Duration::from_secs(5),
        }
    }
}
