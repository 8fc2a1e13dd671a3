//! Finding the procedure that a path names.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("unknown-is-32601", "Uses JSON-RPC's own number for an unknown method.").on_error(
            EVERYWHERE,
            |error| {
                if error.at("/data/code") == "NOT_FOUND" && !error.str_at("/data/path").ends_with("fail") {
                    error.put("/code", -32601);
                }
            },
        ),
        fault("unknown-is-plain-404", "Leaves an unknown path to the framework, which answers in text.")
            .on_reply(SINGLE, |request, reply| {
                if is_unknown(request, reply) {
                    *reply = Reply::new(404, "text/plain", "404 page not found");
                }
            }),
        fault("unknown-is-500", "Lets a failed look-up become an internal error.").on_reply(
            SINGLE,
            |request, reply| {
                if is_unknown(request, reply) {
                    reply.recode("NOT_FOUND", "INTERNAL_SERVER_ERROR");
                }
            },
        ),
        fault("unknown-mutation-is-405", "Has only a GET route for paths that it does not know.").on_reply(
            SINGLE,
            |request, reply| {
                if request.is_post() && is_unknown(request, reply) {
                    reply.recode("NOT_FOUND", "METHOD_NOT_SUPPORTED");
                }
            },
        ),
        fault("router-is-500", "Tries to call a router as if it were a procedure.").on_request(|request| {
            if ["nested", "nested.deep", "mutate"].contains(&&*request.procedure()) {
                request.refuse("INTERNAL_SERVER_ERROR");
            }
        }),
        fault("inherited-name-is-500", "Finds `constructor` and `toString` on the router object.")
            .on_request(|request| {
                if ["constructor", "toString", "__proto__"].contains(&&*request.procedure()) {
                    request.refuse("INTERNAL_SERVER_ERROR");
                }
            }),
        fault("bad-escape-is-500", "Lets a bad percent escape in the path become an internal error.")
            .on_reply(PLAIN, |request, reply| {
                if request.path.contains('%') && !reply.has("/error/data/path") {
                    reply.recode("BAD_REQUEST", "INTERNAL_SERVER_ERROR");
                }
            }),
        fault("not-decoded", "Looks up a single call's path without decoding it.").on_request(|request| {
            if !request.is_batch() && request.procedure().is_ascii() && !request.procedure().contains('%') {
                request.path = request.path.replace('%', "%25");
            }
        }),
        fault("decoded-twice", "Decodes the path again after the framework has.")
            .on_request(|request| request.path = request.path.replace("%25", "%")),
        fault("case-is-ignored", "Finds `echo` under `ECHO` and `Echo`.").on_request(|request| {
            if request.procedure().eq_ignore_ascii_case("echo") {
                request.path = "/trpc/echo".into();
            }
        }),
        fault(
            "extra-segments-ignored",
            "Stops at the first procedure on the way down, so `echo.x` is `echo`.",
        )
        .on_request(|request| {
            if request.procedure().starts_with("echo.") {
                request.path = "/trpc/echo".into();
            }
        }),
        fault("last-segment-only", "Looks up only what follows the last dot.").on_request(|request| {
            if !request.is_batch()
                && request.procedure().ends_with(".echo")
                && !request.is_mutation()
                && !request.is_subscription()
            {
                request.path = "/trpc/echo".into();
            }
        }),
        fault("one-level-of-nesting", "Splits a path at its first dot only.").on_request(|request| {
            if request.procedure() == "nested.deep.echo" {
                request.refuse("NOT_FOUND");
            }
        }),
        fault("slash-is-a-dot", "Takes a slash in a path for a dot.").on_request(|request| {
            if let Some(path) = request.path.strip_prefix("/trpc/") {
                request.path = format!("/trpc/{}", path.replace('/', "."));
            }
        }),
        fault("foreign-target-is-500", "Fails on a request whose target is not under the prefix.")
            .on_request(|request| {
                if !request.path.starts_with("/trpc") {
                    request.answer(Reply::new(500, "text/plain", "Invalid URL"));
                }
            }),
        fault("lazy-router-is-loaded-twice", "Fails the calls that reach a lazy router while it loads.")
            .on_reply(BATCH, |request, reply| {
                if request.procedure().starts_with("unloaded.") {
                    reply.recode("NOT_FOUND", "INTERNAL_SERVER_ERROR");
                }
            }),
        fault(
            "lazy-router-is-unknown-on-sockets",
            "Looks up a socket's paths among the loaded routers only.",
        )
        .on_client(|message| {
            if message.procedure() == "lazy.echo" {
                message.answer(Message::error(&message.id(), "NOT_FOUND"));
            }
        }),
    ]
}

fn is_unknown(request: &Request, reply: &Reply) -> bool {
    reply.status == 404 && !request.procedure().ends_with("fail")
}
