//! The context that is made from a request's headers.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("header-is-lost", "Does not hand the request's headers to the context.").on_request(anonymous),
        fault("header-is-lost-on-post", "Makes a mutation's context without the headers.").on_request(
            |request| {
                if request.is_post() {
                    anonymous(request);
                }
            },
        ),
        fault("header-is-lost-in-batches", "Makes a batch's context without the headers.").on_request(
            |request| {
                if request.is_batch() && !request.wants_jsonl() {
                    anonymous(request);
                }
            },
        ),
        fault("header-is-lost-on-jsonl", "Makes a streamed batch's context without the headers.").on_request(
            |request| {
                if request.wants_jsonl() {
                    anonymous(request);
                }
            },
        ),
        fault("header-is-lost-on-sse", "Makes an SSE subscription's context without the headers.")
            .on_request(|request| {
                if request.is_subscription() {
                    anonymous(request);
                }
            }),
        fault("header-is-lost-on-sockets", "Makes a socket's context without the handshake's headers.")
            .on_handshake(anonymous),
        fault("header-is-lower-cased", "Lower-cases header values along with their names.").on_output(
            EVERYWHERE,
            |output| {
                if output.at("/authorization").is_string() {
                    output.map("/authorization", |header| header.str_at("").to_lowercase());
                }
            },
        ),
        fault("absent-header-is-empty", "Reports a missing header as an empty string, as Go does.")
            .on_output(EVERYWHERE, |output| {
                output.map("/authorization", |header| header.str_at("").to_owned())
            }),
        fault("leaks-to-the-next-request", "Keeps the last caller's identity for one who has none.")
            .on_request(|request| {
                if request.procedure() == "whoami" {
                    match request.headers.get("authorization") {
                        "" => {
                            if let Some(last) = request.server_notes.get("caller") {
                                request.headers.set("authorization", last.str_at(""));
                            }
                        }
                        "Bearer deny" => {}
                        caller => drop(request.server_notes.set("caller", caller)),
                    }
                }
            }),
        fault("refusal-is-500", "Turns any error in making the context into an internal error.").on_reply(
            PLAIN,
            |request, reply| {
                if is_denied(request) {
                    reply.recode("UNAUTHORIZED", "INTERNAL_SERVER_ERROR");
                }
            },
        ),
        fault("refusal-of-a-post-is-plain-401", "Refuses a mutation in a middleware, with no envelope.")
            .on_request(|request| {
                if is_denied(request) && request.is_post() {
                    request.answer(Reply::new(401, "text/plain", "Unauthorized"));
                }
            }),
        fault("refusal-of-a-batch-is-one-error", "Refuses a batch with one envelope, not one for each call.")
            .on_reply(BATCH, |request, reply| {
                if is_denied(request) {
                    *reply = Reply::error("UNAUTHORIZED");
                }
            }),
        fault("refused-mutation-runs", "Runs a mutation while it makes the context, and then refuses it.")
            .on_request(|request| {
                if request.is_post() && is_denied(request) {
                    anonymous(request);
                }
            })
            .on_reply(SINGLE, |request, reply| {
                if request.is_post() && is_denied(request) {
                    *reply = Reply::error_at("UNAUTHORIZED", request);
                }
            }),
        fault("header-is-lost-on-uploads", "Makes an upload's context without the headers.").on_request(
            |request| {
                if request.procedure().starts_with("upload.") {
                    anonymous(request);
                }
            },
        ),
        fault("scheme-is-stripped", "Hands the context only the token of an `authorization` header.")
            .on_output(EVERYWHERE, |output| {
                if output.at("/authorization").is_string() {
                    output.map("/authorization", |header| header.str_at("").replace("Bearer ", ""));
                }
            }),
        fault("long-header-is-cut", "Keeps the first 1,024 bytes of a header.").on_request(|request| {
            if let Some(start) = request.headers.get("authorization").get(..1024).map(str::to_owned) {
                request.headers.set("authorization", &start);
            }
        }),
    ]
}

fn anonymous(request: &mut Request) {
    request.headers.unset("authorization");
}

fn is_denied(request: &Request) -> bool {
    request.headers.get("authorization") == "Bearer deny"
}
