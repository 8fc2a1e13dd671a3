//! Failures that nobody planned for: a panic, an output that cannot be written, a failing formatter.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("panic-drops-the-connection", "Recovers from a panic by dropping the connection.").on_request(
            |request| {
                if calls(request, "panic") {
                    request.instead(Shortcut::Disconnect);
                }
            },
        ),
        fault("panic-drops-a-batch", "Recovers from a panic in a lone call, but not in a batch.").on_request(
            |request| {
                if request.is_batch() && calls(request, "panic") {
                    request.instead(Shortcut::Disconnect);
                }
            },
        ),
        fault("panic-closes-the-socket", "Recovers from a panic by closing the socket.").on_server(
            |message| {
                if message.procedure() == "panic" {
                    message.instead(End::Close);
                }
            },
        ),
        fault("infinity-fails-the-batch", "Encodes a batch as a whole, and cannot write an infinity.")
            .on_reply(BATCH, |request, reply| {
                if overflows(request) {
                    *reply = Reply::error("INTERNAL_SERVER_ERROR");
                }
            }),
        fault("infinity-ends-the-stream", "Ends a streamed batch at an output that it cannot write.")
            .on_line(|line| {
                if line.call() == Some(1) && overflows(&line.request) {
                    line.instead(End::Close);
                }
            }),
        fault("thrown-null-ends-a-subscription", "Takes a thrown `null` for no error.").on_server(
            |message| {
                if message.is_error() && message.call.at("/params/input/thrown") == "null" {
                    message.discard();
                }
            },
        ),
        fault("failed-formatter-is-silent", "Sends nothing on a socket when the error formatter throws.")
            .on_server(|message| {
                if message.is_error() && message.call.at("/params/input/formatter") == "throws" {
                    message.discard();
                }
            }),
        fault("formatted-status-is-200", "Reads the status from `data`, which a formatter may leave out.")
            .on_reply(SINGLE, |request, reply| {
                if request.input().at("/formatter") == "no-data" {
                    reply.unset("/error/data");
                    reply.status = 200;
                }
            }),
    ]
}

fn calls(request: &Request, path: &str) -> bool {
    request.procedures().iter().any(|procedure| procedure == path)
}

fn overflows(request: &Request) -> bool {
    calls(request, "add") && request.input().at("/1/a").as_f64() == Some(1e308)
}
