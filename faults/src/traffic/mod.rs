//! Traffic as hooks see it. Nothing here does I/O.

mod http;
mod jsonl;
mod socket;
mod sse;
mod step;

pub(crate) use http::{Headers, Reply, Request, Shortcut};
pub(crate) use jsonl::{Line, LineReader};
pub(crate) use socket::{Calls, Frame, Message, MessageReader};
pub(crate) use sse::{Event, SseFormat};
pub(crate) use step::{End, Item, Notes, Pipeline, Step, StepHook};

/// How an answer travels.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Transport {
    Single,
    Batch,
    Jsonl,
    Sse,
    Socket,
}

/// Lets a hook treat a piece of traffic as the JSON that it carries.
macro_rules! deref_to_text {
    ($holder:ty, $field:ident) => {
        impl std::ops::Deref for $holder {
            type Target = crate::json::Text;
            fn deref(&self) -> &Self::Target {
                &self.$field
            }
        }

        impl std::ops::DerefMut for $holder {
            fn deref_mut(&mut self) -> &mut Self::Target {
                &mut self.$field
            }
        }
    };
}

deref_to_text!(Reply, body);
deref_to_text!(Event, data);
deref_to_text!(Line, text);
deref_to_text!(Message, text);

/// Takes the text up to and including the last `terminator` out of the buffer.
pub(crate) fn take_complete(buffer: &mut Vec<u8>, terminator: &[u8]) -> String {
    let last = buffer.windows(terminator.len()).rposition(|window| window == terminator);
    let rest = buffer.split_off(last.map_or(0, |start| start + terminator.len()));
    String::from_utf8_lossy(&std::mem::replace(buffer, rest)).into_owned()
}
