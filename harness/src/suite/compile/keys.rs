//! Which keys make which kind of step. A key that would have no effect is a mistake.

use super::{Blame, Built};
use crate::suite::format::Step;
use crate::suite::ledger::Protocol;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Calls,
    Subscription,
    Http,
    Socket,
    Tool,
    Discovery,
    /// Sends nothing: it reads, closes or collects.
    Listening,
}

pub fn kind_of(step: &Step, protocol: Protocol) -> Built<Kind> {
    use Kind::{Calls, Discovery, Http, Listening, Socket, Subscription, Tool};
    let leading = [
        ("query", step.query.is_some(), Calls),
        ("mutation", step.mutation.is_some(), Calls),
        ("calls", step.calls.is_some(), Calls),
        ("subscribe", step.subscribe.is_some(), Subscription),
        ("get", step.get.is_some(), Http),
        ("post", step.post.is_some(), Http),
        ("request", step.request.is_some(), Http),
        ("raw", step.raw.is_some(), Http),
        ("tool", step.tool.is_some(), Tool),
        ("discover", step.discover.is_some(), Discovery),
    ];
    let mut present = leading.into_iter().filter(|(_, is_present, _)| *is_present);
    let (first, second) = (present.next(), present.next());
    if let (Some((first, ..)), Some((second, ..))) = (first, second) {
        return Err(format!("a step cannot have `{first}` too")).blame(second);
    }
    match (first, protocol) {
        (Some((key, _, Tool | Discovery)), Protocol::Trpc) => {
            return Err("this key needs `protocol = \"utcp\"` at the top of its file").blame(key);
        }
        (Some((key, _, Calls | Subscription | Http)), Protocol::Utcp) => {
            return Err("this key is tRPC's, and the file's `protocol` is UTCP").blame(key);
        }
        _ => {}
    }
    let uses_socket = step.connect.is_some()
        || step.send.is_some()
        || step.send_text.is_some()
        || step.send_hex.is_some()
        || step.send_frame.is_some();
    let kind = first.map_or(if uses_socket { Socket } else { Listening }, |(.., kind)| kind);

    let of_one_call = |kinds: &'static [Kind]| if step.calls.is_some() { &[] } else { kinds };
    let opens_provider: &[Kind] = if protocol == Protocol::Utcp { &[Tool, Socket] } else { &[] };
    let belonging: [(&'static str, bool, &[Kind]); 25] = [
        ("input", step.input.is_some(), of_one_call(&[Calls, Subscription, Http, Tool])),
        ("error", step.error.is_some(), of_one_call(&[Calls, Subscription, Tool])),
        ("message", step.message.is_some(), of_one_call(&[Calls, Subscription])),
        ("data", step.data.is_some(), of_one_call(&[Calls, Tool])),
        ("times", step.times.is_some(), &[Calls, Tool]),
        ("id", step.id.is_some(), &[Tool]),
        ("auth", step.auth.is_some(), opens_provider),
        ("token", step.token.is_some(), opens_provider),
        ("via", step.via.is_some(), &[Calls, Subscription]),
        ("connection_params", step.connection_params.is_some(), &[Calls, Subscription, Socket]),
        ("yields", step.yields.is_some(), &[Subscription, Tool]),
        ("open", step.open.is_some(), &[Subscription, Tool]),
        ("refused", step.refused.is_some(), &[Subscription, Tool]),
        ("last_event_id", step.last_event_id.is_some(), &[Subscription]),
        ("stream", step.stream.is_some(), &[Http]),
        ("form", step.form.is_some(), &[Http]),
        ("body", step.body.is_some(), &[Http, Discovery]),
        ("status", step.status.is_some(), &[Http, Socket]),
        ("reply_headers", step.reply_headers.is_some(), &[Http, Socket]),
        ("send_text", step.send_text.is_some(), &[Http, Socket]),
        ("send_hex", step.send_hex.is_some(), &[Http, Socket]),
        ("connect", step.connect.is_some(), &[Socket]),
        ("send", step.send.is_some(), &[Socket]),
        ("send_frame", step.send_frame.is_some(), &[Socket]),
        ("pong", step.pong.is_some(), &[Calls, Subscription, Socket, Listening]),
    ];
    match belonging.into_iter().find(|(_, is_present, kinds)| *is_present && !kinds.contains(&kind)) {
        None => Ok(kind),
        Some((key, ..)) => match first {
            Some((leader, ..)) => Err(format!("this key does not go with `{leader}`")).blame(key),
            None => Err("this key needs a call or a request in its step").blame(key),
        },
    }
}
