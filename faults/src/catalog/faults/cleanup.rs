//! Subscriptions that are hard to end, and clients that read slowly or leave early.

use crate::catalog::prelude::*;
use crate::hooks::SlowReader;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("failed-cleanup-keeps-the-id", "Frees an id only after a clean-up that succeeds.").on_client(
            |message| {
                let id = message.id().to_string();
                if message.method() == "subscription.stop" && message.procedure() == "sub.badCleanup" {
                    message.notes.set(&id, "kept");
                } else if message.method() == "subscription" && message.notes.get(&id).is_some() {
                    message.answer(Message::error(&message.id(), "BAD_REQUEST"));
                }
            },
        ),
        fault("failed-cleanup-closes-the-socket", "Closes the socket when a clean-up fails.").on_server(
            |message| {
                if message.is("stopped") && message.procedure() == "sub.badCleanup" {
                    message.then(End::Close);
                }
            },
        ),
        fault("failed-cleanup-skips-the-rest", "Gives up on a socket's clean-ups at the first that fails.")
            .abandoning_sockets_after(|message| message.procedure() == "sub.badCleanup"),
        fault("busy-one-outlives-its-socket", "Only raises the abort signal when a socket goes.")
            .abandoning_sockets_after(|message| message.procedure() == "sub.ticks"),
        fault("starting-one-outlives-its-socket", "Cleans up only what had started when the socket went.")
            .abandoning_sockets_after(|message| message.at("/params/input/slowStart") == true),
        fault("busy-one-ignores-a-stop", "Says `stopped`, and only raises the abort signal.").on_client(
            |message| {
                if message.method() == "subscription.stop" && message.procedure() == "sub.ticks" {
                    message.answer(message.state("stopped"));
                }
            },
        ),
        fault("error-overtakes-an-observable", "Throws away an observable's queued values on its error.")
            .on_server(|message| {
                let input = message.call.at("/params/input");
                if message.is("data") && input.at("/observable") == true && input.has("/failWith") {
                    message.discard();
                }
            }),
        fault("refusal-is-an-http-error", "Refuses an SSE subscription with a status, as it does a query.")
            .on_request(|request| {
                if request.is_subscription() && request.headers.get("authorization") == "Bearer deny" {
                    request.answer(Reply::error_at("UNAUTHORIZED", request));
                }
            }),
        fault("slow-reader-loses-values", "Drops messages while a socket's buffer is full.")
            .wire(|wire| wire.slow_reader = SlowReader::LosesMessages),
    ]
}

impl Specimen {
    /// Never tells the server that a socket has gone, if such a message came on it.
    fn abandoning_sockets_after(self, is_cause: fn(&Message) -> bool) -> Self {
        self.on_client(move |message| {
            if is_cause(message) {
                message.notes.set("abandoned", true);
            } else if matches!(message.frame, Frame::Gone | Frame::Close)
                && message.notes.get("abandoned").is_some()
            {
                message.instead(End::Abandon);
            }
        })
    }
}
