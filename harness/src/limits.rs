//! What the harness is willing to read and to build. `docs/limits.md` states these for users.

/// One case, config, baseline or provider file.
pub const MAX_FILE_BYTES: usize = 16 << 20;
/// One string of a case, once its variables are filled in.
pub const MAX_TEMPLATE_BYTES: usize = 64 << 20;
/// Calls in one step, and events in one repeat.
pub const MAX_REPEATS: u64 = 1_000_000;
/// What a server may send on one connection, after decompression and beyond its echo allowance.
pub const MAX_REPLY_BYTES: usize = 8 << 20;
/// Bytes that a server may send back for each byte it was sent: escapes can make text six times longer.
pub const ECHO_ALLOWANCE: usize = 8;
/// Bytes that a server may send for each event that a case expects.
pub const EVENT_ALLOWANCE: usize = 512;
/// The memory that the parsed values of one reply or one case may take, by `json::weight`.
pub const MAX_VALUE_WEIGHT: usize = 128 << 20;
/// A case whose values weigh more than this waits until no other such case runs.
pub const LIGHT_VALUE_WEIGHT: usize = 8 << 20;
/// Added to the weight that a case may take, for each event that it expects.
pub const EVENT_WEIGHT: usize = 8 << 10;
/// Events that have arrived on one connection, and that no step has claimed yet.
pub const MAX_HELD_EVENTS: usize = 150_000;
/// A step gets one more `--timeout` for each so many bytes that its case sends, up to the cap.
pub const BYTES_PER_TIMEOUT: usize = 32 << 10;
pub const MAX_TIMEOUTS_PER_STEP: usize = 10;
/// The memory that a transformer's references may add to one body, stream or socket.
pub const MAX_REPEATED_WEIGHT: usize = 32 << 20;
/// Levels of a value that is built from references. JSON text has the same limit.
pub const MAX_REFERENCE_DEPTH: usize = 127;
/// Clients send this much every day, so a refusal is a fault. Past it, there may be a limit that was not declared.
pub const ORDINARY_BATCH: usize = 20;
pub const ORDINARY_TARGET_BYTES: usize = 4 << 10;
pub const ORDINARY_MESSAGE_BYTES: usize = 16 << 10;
pub const ORDINARY_BODY_BYTES: usize = 64 << 10;
