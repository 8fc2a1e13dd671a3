//! The steps of a conversation, three bytes each, so that a mutation moves or changes whole steps.

use arbitrary::Unstructured;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    /// Takes up to `size` replies, so that the server is caught at any point of a stream.
    Read,
    Ping,
    Malformed,
    Stop,
    Query(&'static str),
    Mutation(&'static str),
    Subscription(&'static str),
}

pub const OPERATIONS: [Operation; 18] = [
    Operation::Read,
    Operation::Ping,
    Operation::Malformed,
    Operation::Stop,
    Operation::Query("echo"),
    Operation::Query("fail"),
    Operation::Query("missing"),
    Operation::Query("gate.wait"),
    Operation::Mutation("gate.open"),
    Operation::Mutation("counter.add"),
    Operation::Mutation("control.reconnect"),
    Operation::Subscription("sub.echo"),
    Operation::Subscription("sub.count"),
    Operation::Subscription("sub.tracked"),
    Operation::Subscription("sub.mixed"),
    Operation::Subscription("sub.badOutput"),
    Operation::Subscription("sub.hold"),
    Operation::Subscription("missing"),
];

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub operation: Operation,
    /// Which of a few ids a subscription or a stop uses, and which key a gate has.
    pub slot: usize,
    pub size: usize,
    /// A count ends with an error, and a tracked subscription resumes.
    pub has_twist: bool,
    pub has_jsonrpc: bool,
    pub is_in_array: bool,
}

pub const IN_ARRAY: u8 = 0x80;
/// Four ids go through every state well within this, and longer scripts only slow the search.
const MOST_STEPS: usize = 40;

impl Step {
    pub fn joins_an_array(&self) -> bool {
        self.is_in_array
            && !matches!(self.operation, Operation::Read | Operation::Ping | Operation::Malformed)
    }
}

pub fn read(payload: &[u8]) -> Vec<Step> {
    let mut bytes = Unstructured::new(payload);
    let step = |[operation, slot, size]: [u8; 3]| Step {
        operation: OPERATIONS[usize::from(operation) % OPERATIONS.len()],
        slot: usize::from(slot % 4),
        size: usize::from(size % 8),
        has_twist: size & 8 != 0,
        has_jsonrpc: slot & 8 != 0,
        is_in_array: slot & IN_ARRAY != 0,
    };
    let steps = std::iter::from_fn(|| if bytes.is_empty() { None } else { bytes.arbitrary().ok().map(step) });
    steps.take(MOST_STEPS).collect()
}
