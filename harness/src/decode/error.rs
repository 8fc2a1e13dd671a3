//! Why bytes from a server cannot be read. Text in these errors is a short sample of what came.

use crate::limits::{MAX_REFERENCE_DEPTH, MAX_REPEATED_WEIGHT, MAX_VALUE_WEIGHT};

pub type Decoded<T> = Result<T, DecodeError>;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum DecodeError {
    #[error("not JSON ({cause}): {sample}")]
    NotJson { cause: String, sample: String },
    #[error("too many values to hold: they would take more than {} MiB", MAX_VALUE_WEIGHT >> 20)]
    TooManyValues,
    #[error("references repeat too many values: they would take more than {} MiB", MAX_REPEATED_WEIGHT >> 20)]
    TooManyRepeats,
    #[error("references nest a value more than {MAX_REFERENCE_DEPTH} levels deep")]
    ValueTooDeep,
    #[error("{part}{cause}")]
    Within { part: Part, cause: Box<Self> },

    #[error("not wrapped as superjson's {{\"json\": …}}: {0}")]
    NotSuperjson(String),
    #[error("superjson's meta names no value: {0:?}")]
    UnknownMetaPath(String),
    #[error("superjson's meta has a bad type: {0}")]
    BadMetaType(String),
    #[error("missing, but the transformer wraps even an undefined output")]
    MissingWrapper,
    #[error("not a string that holds devalue's list, such as \"[1]\": {0}")]
    NotDevalue(String),
    #[error("devalue's list has no entry at the index {0}")]
    UnknownDevalueIndex(String),
    #[error("an entry of devalue's list does not fit its type: {0}")]
    BadDevalueEntry(String),

    #[error("the last event has no blank line after it, so the client drops it")]
    UnfinishedEvent,
    #[error("the last line has no newline, so the client drops it: {0}")]
    UnfinishedLine(String),
    #[error("the stream ended before every promise and iterable was settled")]
    Unsettled,
    #[error("expected a stream, got a plain batch: {0}")]
    PlainBatch(String),
    #[error("the first line is not an object: {0}")]
    BadHead(String),
    #[error("a line is not `[CHUNK, STATUS, VALUE]`: {0}")]
    BadChunk(String),
    #[error("a chunk has the unknown status {0}")]
    UnknownChunkStatus(String),
    #[error("not an encoded value, `[[VALUE], [KEY, KIND, CHUNK]…]`: {0}")]
    BadEncodedValue(String),
    #[error("the slot {0:?} names no place in its value")]
    BadSlot(String),
    #[error("two slots name the same chunk")]
    SharedChunk,
    #[error("promises are nested more than {0} deep")]
    NestedTooDeep(usize),
    #[error("a call's value is no envelope: {0}")]
    NoEnvelope(String),
    #[error("a line is not `,\"INDEX\":ENVELOPE`: {0}")]
    BadRelease10Line(String),

    #[error("expected a list in `tools`, got {0}")]
    NoTools(String),
    #[error("not a self-contained JSON Schema: {0}")]
    BadSchema(String),
}

/// The part of a reply that cannot be read.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Part {
    #[error("body: ")]
    Body,
    #[error("message: ")]
    Message,
    #[error("a line is ")]
    Line,
    #[error("the data of a `{0}` event is ")]
    Event(String),
    #[error("error: ")]
    Error,
    #[error("result.data: ")]
    Data,
}

impl DecodeError {
    pub fn within(self, part: Part) -> Self {
        Self::Within { part, cause: Box::new(self) }
    }

    /// The error without the parts that hold it.
    pub fn innermost(&self) -> &Self {
        match self {
            Self::Within { cause, .. } => cause.innermost(),
            other => other,
        }
    }
}
