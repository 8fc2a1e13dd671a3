//! Answering a socket's messages.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("id-becomes-a-string", "Sends every id back as a string.").on_server(|message| {
            if message.id().is_number() {
                message.map("/id", |id| id.to_string());
            }
        }),
        fault("digits-become-a-number", "Sends a string id of digits back as a number.").on_server(
            |message| {
                if let Ok(id) = message.str_at("/id").parse::<u64>() {
                    message.put("/id", id);
                }
            },
        ),
        fault("id-is-32-bit", "Wraps ids at 32 bits.").on_server(|message| {
            if let Some(id) = message.id().as_i64() {
                message.put("/id", id as i32);
            }
        }),
        fault("zero-id-is-omitted", "Leaves out an id of 0, as Go's `omitempty` does.").on_server(
            |message| {
                if message.id() == 0 {
                    message.unset("/id");
                }
            },
        ),
        fault("null-id-is-omitted", "Leaves out the null id of an error that belongs to no request.")
            .on_server(|message| {
                if message.is_error() && message.id().is_null() {
                    message.unset("/id");
                }
            }),
        fault("error-loses-its-id", "Sends a procedure's error with a null id.").on_server(|message| {
            if message.is_error() {
                message.put("/id", Value::Null);
            }
        }),
        fault(
            "reply-takes-the-latest-id",
            "Keeps one current id for the socket, so a slow call gets a later one's.",
        )
        .on_client(|message| {
            if message.has("/params") {
                message.notes.set("id", message.id());
            }
        })
        .on_server(|message| {
            if message.procedure() == "gate.wait" {
                let id = message.notes.get("id");
                message.put("/id", id);
            }
        }),
        fault("jsonrpc-is-always-sent", "Adds `jsonrpc` unasked.")
            .on_server(|message| message.put("/jsonrpc", "2.0")),
        fault("jsonrpc-is-never-sent", "Does not repeat the request's `jsonrpc`.")
            .on_server(|message| message.unset("/jsonrpc")),
        fault("jsonrpc-is-lost-on-errors", "Repeats `jsonrpc` on results only.").on_server(|message| {
            if message.is_error() {
                message.unset("/jsonrpc");
            }
        }),
        fault("jsonrpc-is-lost-on-stopped", "Does not repeat `jsonrpc` on `stopped`.").on_server(|message| {
            if message.is("stopped") {
                message.unset("/jsonrpc");
            }
        }),
        fault("result-has-no-type", "Answers a mutation with the HTTP envelope, which has no `type`.")
            .on_server(|message| {
                if message.call.at("/method") == "mutation" {
                    message.unset("/result/type");
                }
            }),
        fault("result-has-null-error", "Writes `error: null` beside a result.").on_server(|message| {
            if message.has("/result") {
                message.put("/error", Value::Null);
            }
        }),
        fault("no-output-is-null", "Writes `data: null` for a call that returns nothing.").on_server(
            |message| {
                if message.is("data") && !message.has("/result/data") {
                    message.put("/result/data", Value::Null);
                }
            },
        ),
        fault("query-is-followed-by-stopped", "Ends a query with `stopped`, as if it were a subscription.")
            .on_server(|message| {
                if message.is("data") && !message.is_of_subscription() {
                    message.append(message.state("stopped"));
                }
            }),
        fault("reply-is-sent-twice", "Sends each query's result twice.").on_server(|message| {
            if message.is("data") && !message.is_of_subscription() {
                message.repeat();
            }
        }),
        fault("error-is-followed-by-a-result", "Forgets to return after an error, and sends a result too.")
            .on_server(|message| {
                if message.is_error() && message.call.at("/method") == "query" {
                    message.append(message.state("data"));
                }
            }),
        fault("replies-are-binary", "Sends replies as binary frames.").on_server(|message| {
            if message.has("/result") {
                message.frame = Frame::Binary;
            }
        }),
        fault("array-is-answered-in-arrays", "Wraps the replies to an array of requests in arrays.")
            .on_client(|message| {
                if message.is_array() {
                    message.notes.set("array", true);
                }
            })
            .on_server(|message| {
                if message.has("/result") && message.notes.get("array").is_some() {
                    message.map("", |reply| json!([reply]));
                }
            }),
        fault("greets-the-client", "Sends a welcome as soon as the socket opens.")
            .wire(|wire| wire.greeting = Some("welcome")),
        fault("one-call-at-a-time", "Answers nothing else while a slow call is running.")
            .one_call_at_a_time(|message| message.procedure() == "gate.wait"),
        fault("procedure-error-closes", "Closes the socket after a procedure's error.").on_server(
            |message| {
                if message.is_error() && message.procedure() == "fail" {
                    message.then(End::Close);
                }
            },
        ),
        fault("exception-is-not-answered", "Loses an unexpected exception in a background task.").on_server(
            |message| {
                if message.procedure() == "crash" {
                    message.discard();
                }
            },
        ),
        fault("parse-error-closes", "Closes the socket after a malformed message.").on_server(|message| {
            if message.code() == "PARSE_ERROR" && message.id().is_null() {
                message.then(End::Close);
            }
        }),
        fault("parse-error-is-silent", "Says nothing to a malformed message.").on_server(|message| {
            if message.code() == "PARSE_ERROR" && message.id().is_null() {
                message.discard();
            }
        }),
        fault("parse-error-is-bad-request", "Answers a malformed message with `BAD_REQUEST`.").on_server(
            |message| {
                if message.code() == "PARSE_ERROR" && message.id().is_null() {
                    message.replace(Message::error(&Value::Null, "BAD_REQUEST"));
                }
            },
        ),
        fault("wrong-type-is-405", "Answers a procedure of another type with `METHOD_NOT_SUPPORTED`.")
            .on_server(|message| {
                if message.code() == "NOT_FOUND" && message.procedure().ends_with("echo") {
                    message.replace(Message::error(&message.id(), "METHOD_NOT_SUPPORTED"));
                }
            }),
        fault("iterable-is-empty", "Answers `{}` for a query that returns an iterable.").on_server(
            |message| {
                if message.procedure() == "stream.count" {
                    message.replace(message.state("data"));
                    message.put("/result/data", json!({}));
                }
            },
        ),
        fault(
            "waiting-ids-are-shared",
            "Keeps one table of running calls for all sockets, so an id in use elsewhere is refused.",
        )
        .on_client(|message| {
            if message.has("/params") {
                let (id, running) = (message.id().to_string(), message.request.server_notes.clone());
                if running.get(&id).is_some() {
                    message.answer(Message::error(&message.id(), "BAD_REQUEST"));
                } else if message.procedure() == "gate.wait" {
                    running.set(&id, true);
                }
            }
        })
        .on_server(|message| {
            if message.procedure() == "gate.wait" {
                message.request.server_notes.take(&message.id().to_string());
            }
        }),
        fault("id-is-not-escaped", "Pastes a string id into a JSON template.").on_server(|message| {
            if message.id().is_string() {
                message.text = Text::raw(message.source().replacen(
                    &message.id().to_string(),
                    &format!("\"{}\"", message.str_at("/id")),
                    1,
                ));
            }
        }),
        fault("long-id-is-cut", "Keeps 32 characters of a string id, less than a UUID.").on_server(
            |message| {
                if message.id().is_string() {
                    message.map("/id", |id| id.str_at("").chars().take(32).collect::<String>());
                }
            },
        ),
        fault("error-id-becomes-a-string", "Sends the id back as a string, on errors only.").on_server(
            |message| {
                if message.is_error() && message.id().is_number() {
                    message.map("/id", |id| id.to_string());
                }
            },
        ),
        fault("error-with-zero-id-is-null", "Takes id 0 for none when it sends an error.").on_server(
            |message| {
                if message.is_error() && is_empty(&message.id()) {
                    message.put("/id", Value::Null);
                }
            },
        ),
        fault("jsonrpc-sticks-to-the-socket", "Sends `jsonrpc` on every reply once one request has had it.")
            .on_server(|message| {
                if message.has("/jsonrpc") {
                    message.notes.set("jsonrpc", true);
                } else if message.notes.get("jsonrpc").is_some() {
                    message.put("/jsonrpc", "2.0");
                }
            }),
        fault("wrong-accept-key", "Derives the wrong `sec-websocket-accept`.")
            .on_reply(SOCKET, |_, reply| reply.headers.set("sec-websocket-accept", "c3BlY2ltZW4=")),
        fault("unoffered-subprotocol", "Names a subprotocol that the client did not offer.")
            .on_reply(SOCKET, |_, reply| reply.headers.set("sec-websocket-protocol", "trpc")),
        fault("unoffered-extension", "Names an extension that the client did not offer.")
            .on_reply(SOCKET, |_, reply| {
                reply.headers.set("sec-websocket-extensions", "x-webkit-deflate-frame")
            }),
        fault("126-bytes-are-misframed", "Is one off where a frame's length needs two more bytes.")
            .on_server(|message| {
                if message.is("data") && message.source().len() == 126 {
                    message.instead(End::Cut);
                }
            }),
        fault("jsonrpc-is-lost-in-arrays", "Reads `jsonrpc` only from a request that came alone.").on_client(
            |message| {
                message.as_array_mut().into_iter().flatten().for_each(|request| request.unset("/jsonrpc"));
            },
        ),
        fault("compression-is-not-spoken", "Accepts `permessage-deflate`, and cannot read such a message.")
            .on_reply(SOCKET, |request, reply| {
                if request.headers.get("sec-websocket-extensions").contains("permessage-deflate") {
                    reply.headers.set("sec-websocket-extensions", "permessage-deflate");
                }
            }),
    ]
}
