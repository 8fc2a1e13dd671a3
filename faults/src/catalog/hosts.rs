//! Correct servers on hosts and frameworks with habits of their own.

use crate::catalog::prelude::*;
use crate::hooks::{Coding, SlowReader};

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        variation("max-duration", "Ends each event stream after two seconds.").declaring(max_duration),
        variation("slow-readers-are-cut", "Cuts a socket whose client has stopped reading.")
            .wire(|wire| wire.slow_reader = SlowReader::IsCut),
        variation(
            "failed-cleanup-is-reported",
            "Sends an error in place of `stopped` when a clean-up fails.",
        )
        .on_server(|message| {
            if message.is("stopped") && message.procedure() == "sub.badCleanup" {
                message.replace(Message::error(&message.id(), "INTERNAL_SERVER_ERROR"));
            }
        }),
        variation(
            "failing-at-once-never-starts",
            "Sends no `started` for a subscription that fails at once.",
        )
        .on_server(|message| {
            let input = message.call.at("/params/input");
            if message.is("started") && input.at("/to") == 0 && input.has("/failWith") {
                message.discard();
            }
        }),
        variation("cookies-respelled", "Sends cookies in reverse order, with a path, beside one of its own.")
            .on_reply(PLAIN, |_, reply| {
                if !reply.headers.get("set-cookie").is_empty() {
                    reply.headers.set("set-cookie", "b=2; Path=/");
                    reply.headers.add("set-cookie", "session=1; HttpOnly");
                    reply.headers.add("set-cookie", "a=1; Path=/; expires=Wed, 01 Jan 2031 00:00:00 GMT");
                }
            }),
        variation("devalue", "Uses devalue as its transformer.").declaring(devalue),
        variation("socket-needs-origin", "Refuses a handshake that has no `origin`, as a browser's has.")
            .on_handshake(|request| {
                if request.headers.get("origin").is_empty() {
                    request.answer(Reply::new(403, "text/plain", "Forbidden"));
                }
            }),
        variation("raw-deflate", "Compresses every body with `deflate`, and leaves out zlib's header.")
            .wire(|wire| wire.coding = Some(Coding::RawDeflate)),
        variation("streams-for-release-10-too", "Also answers `trpc-batch-mode: stream`, as release 10 did.")
            .on_request(|request| {
                if asks_as_release_10(request) {
                    request.headers.set("trpc-accept", "application/jsonl");
                }
            })
            .on_line(|line| {
                if asks_as_release_10(&line.request) {
                    super::variations::inline_result(line);
                }
            })
            .on_line(|line| {
                if asks_as_release_10(&line.request) {
                    super::release_10::as_keyed_line(line);
                }
            }),
        variation("numbers-pass-as-text", "Echoes a number past the range of a float as it came.")
            .on_request(|request| {
                if request.procedure().ends_with("echo") && request.input().source() == "1e999" {
                    request.answer(Reply::new(200, "application/json", r#"{"result":{"data":1e999}}"#));
                }
            }),
    ]
}

fn asks_as_release_10(request: &Request) -> bool {
    request.is_batch()
        && request.headers.get("trpc-batch-mode") == "stream"
        && request.headers.get("trpc-accept").is_empty()
}
