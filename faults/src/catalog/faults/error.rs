//! The error shape, and the tables of codes and statuses.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    [in_the_shared_code(), on_one_transport()].concat()
}

/// Each stream tends to build its errors by itself.
fn on_one_transport() -> Vec<Specimen> {
    let faults = [("batch", BATCH), ("jsonl", JSONL), ("sse", SSE), ("ws", SOCKET)].map(|(name, scope)| {
        [
            fault(&format!("http-status-is-200-on-{name}"), "Gives the response's status as `httpStatus`.")
                .on_error(scope, |error| error.put("/data/httpStatus", 200)),
            fault(&format!("no-path-on-{name}"), "Leaves out `data.path`.")
                .on_error(scope, |error| error.unset("/data/path")),
        ]
    });
    faults.concat()
}

fn in_the_shared_code() -> Vec<Specimen> {
    vec![
        fault("status-is-200", "Sends every error with status 200, as JSON-RPC servers do.").on_reply(
            SINGLE,
            |_, reply| {
                if reply.has("/error") {
                    reply.status = 200;
                }
            },
        ),
        fault("status-is-500", "Sends a procedure's errors with status 500, whatever their code.").on_reply(
            SINGLE,
            |request, reply| {
                if request.procedure() == "fail" {
                    reply.status = 500;
                }
            },
        ),
        fault("mutation-status-is-400", "Sends a mutation's errors with status 400, whatever their code.")
            .on_reply(SINGLE, |request, reply| {
                if request.procedure() == "mutate.fail" && reply.has("/error") {
                    reply.status = 400;
                }
            }),
        fault("timeout-is-504", "Maps `TIMEOUT` to 504.").mapping_status("TIMEOUT", 504),
        fault("client-closed-is-400", "Has no status 499, and sends 400.")
            .mapping_status("CLIENT_CLOSED_REQUEST", 400),
        fault("parse-error-is-500", "Leaves `PARSE_ERROR` out of its table of statuses.")
            .mapping_status("PARSE_ERROR", 500),
        fault("payment-required-is-500", "Leaves the newer `PAYMENT_REQUIRED` out of its table of statuses.")
            .mapping_status("PAYMENT_REQUIRED", 500),
        fault("bad-gateway-has-its-own-number", "Derives -32102 from status 502.").on_error(
            EVERYWHERE,
            |error| {
                if error.at("/data/code") == "BAD_GATEWAY" {
                    error.put("/code", -32102);
                }
            },
        ),
        fault("bad-request-is-32602", "Uses JSON-RPC's number for invalid params.").on_error(
            EVERYWHERE,
            |error| {
                if error.at("/code") == -32600 {
                    error.put("/code", -32602);
                }
            },
        ),
        fault("socket-has-its-own-table", "Has the wrong number for `TOO_MANY_REQUESTS`, on sockets only.")
            .on_error(SOCKET, |error| {
                if error.at("/code") == -32029 {
                    error.put("/code", -32028);
                }
            }),
        fault("code-is-the-key", "Puts the key where the number belongs.")
            .on_error(EVERYWHERE, |error| error.put("/code", error.at("/data/code").clone())),
        fault("code-is-the-status", "Puts the HTTP status where the number belongs.")
            .on_error(EVERYWHERE, |error| error.put("/code", error.at("/data/httpStatus").clone())),
        fault("code-is-a-string", "Writes the number in quotes.")
            .on_error(EVERYWHERE, |error| error.map("/code", |code| code.to_string())),
        fault("key-is-lower-case", "Writes the key in lower case.")
            .on_error(EVERYWHERE, |error| error.map("/data/code", |key| key.str_at("").to_lowercase())),
        fault("no-data", "Leaves out `data`.").on_error(EVERYWHERE, |error| error.unset("/data")),
        fault("http-status-in-snake-case", "Writes `http_status`.")
            .on_error(EVERYWHERE, |error| error.shift("/data/httpStatus", "/data/http_status")),
        fault("socket-has-no-http-status", "Leaves out `httpStatus` on sockets.")
            .on_error(SOCKET, |error| error.unset("/data/httpStatus")),
        fault("no-path", "Leaves out `data.path`.").on_error(EVERYWHERE, |error| error.unset("/data/path")),
        fault("path-is-last-segment", "Gives only the last segment as `data.path`.").on_error(
            EVERYWHERE,
            |error| {
                error.map("/data/path", |path| {
                    path.str_at("").rsplit('.').next().unwrap_or_default().to_owned()
                })
            },
        ),
        fault("absent-path-is-null", "Writes `path: null` on an error that belongs to no call.").on_error(
            EVERYWHERE,
            |error| {
                if !error.has("/data/path") {
                    error.put("/data/path", Value::Null);
                }
            },
        ),
        fault("no-message", "Leaves out the message of an internal error.").on_error(EVERYWHERE, |error| {
            if error.at("/data/path") == "crash" {
                error.unset("/message");
            }
        }),
        fault("message-is-a-list", "Puts a list of validation problems in `message`.").on_error(
            EVERYWHERE,
            |error| {
                if error.at("/data/path") == "add" {
                    error.map("/message", |message| json!([message]));
                }
            },
        ),
        fault("message-has-a-prefix", "Puts the key before a procedure's message.").on_error(
            EVERYWHERE,
            |error| {
                error.put("/message", format!("{}: {}", error.str_at("/data/code"), error.str_at("/message")))
            },
        ),
        fault("message-is-not-escaped", "Pastes the message into a JSON template.").on_reply(
            SINGLE,
            |request, reply| {
                if request.procedure() == "fail" {
                    let message = reply.at("/error/message");
                    reply.body = Text::raw(
                        reply.source().replace(&message.to_string(), &format!("\"{}\"", message.str_at(""))),
                    );
                }
            },
        ),
        fault("has-null-result", "Writes `result: null` beside an error.").on_envelope(PLAIN, |envelope| {
            if envelope.has("/error") {
                envelope.put("/result", Value::Null);
            }
        }),
        fault("not-wrapped", "Sends the bare shape, with no `error` around it.").on_reply(
            SINGLE,
            |_, reply| {
                if reply.has("/error") {
                    reply.map("", |envelope| envelope.at("/error").clone());
                }
            },
        ),
        fault("wrapped-in-json", "Copies superjson's `json` wrapper from the documented example.")
            .on_envelope(PLAIN, |envelope| envelope.map("/error", |shape| json!({"json": shape}))),
        fault(
            "exception-is-plain-500",
            "Leaves an unexpected exception to the framework, which answers in text.",
        )
        .on_request(|request| {
            if request.procedure() == "crash" {
                request.answer(Reply::new(500, "text/plain", "Internal Server Error"));
            }
        }),
        fault("exception-drops-the-connection", "Drops the connection when a procedure panics.").on_request(
            |request| {
                if request.procedure() == "crash" {
                    request.instead(Shortcut::Disconnect);
                }
            },
        ),
        fault("proxy-replaces-5xx", "Sits behind a proxy that swaps 502 to 504 for its own page.").on_reply(
            PLAIN,
            |_, reply| {
                if reply.status >= 502 {
                    *reply = Reply::new(reply.status, "text/html", "<h1>Try again later</h1>");
                }
            },
        ),
        fault(
            "precondition-required-is-412",
            "Confuses the newer `PRECONDITION_REQUIRED` with `PRECONDITION_FAILED`.",
        )
        .mapping_status("PRECONDITION_REQUIRED", 412),
        fault("empty-message-is-replaced", "Takes an empty message for none, and sends the key.").on_error(
            EVERYWHERE,
            |error| {
                if error.at("/message") == "" {
                    error.put("/message", error.at("/data/code").clone());
                }
            },
        ),
        fault(
            "no-path-on-a-refused-subscription",
            "Leaves the path out when a subscription's input is refused.",
        )
        .on_error(EVERYWHERE, |error| {
            if error.at("/data/code") == "BAD_REQUEST" && error.str_at("/data/path").starts_with("sub.") {
                error.unset("/data/path");
            }
        }),
    ]
}

impl Specimen {
    fn mapping_status(self, key: &'static str, status: u16) -> Self {
        self.on_reply(SINGLE, move |_, reply| {
            if reply.code() == key {
                reply.status = status;
                reply.put("/error/data/httpStatus", status);
            }
        })
    }
}
