//! Reading a socket's messages.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("zero-id-refused", "Takes id 0 for a missing id.").refusing(|message| message.id() == 0),
        fault("empty-id-refused", "Takes the empty string for a missing id.")
            .refusing(|message| message.id() == ""),
        fault("string-id-refused", "Takes only numbers as ids.").refusing(|message| message.id().is_string()),
        fault("fractional-id-refused", "Takes only whole numbers as ids.")
            .refusing(|message| message.id().as_f64().is_some_and(|id| id.fract() != 0.0)),
        fault("negative-id-refused", "Reads ids as unsigned.")
            .refusing(|message| message.id().as_f64().is_some_and(|id| id < 0.0)),
        fault("array-refused", "Refuses an array of requests.").refusing(|message| message.is_array()),
        fault("jsonrpc-is-required", "Refuses a mutation without `jsonrpc`.")
            .refusing(|message| message.method() == "mutation" && !message.has("/jsonrpc")),
        fault("input-is-required", "Refuses a request without `input`.")
            .refusing(|message| message.has("/params") && !message.has("/params/input")),
        fault("unknown-key-refused", "Refuses a request with a key that it does not know.").refusing(
            |message| {
                message.has("/method")
                    && message.has("/params")
                    && message.as_object().is_some_and(|keys| {
                        keys.keys().any(|key| !["id", "jsonrpc", "method", "params"].contains(&key.as_str()))
                    })
            },
        ),
        fault("fragments-refused", "Parses each frame of a fragmented message alone.")
            .refusing(|message| message.was_fragmented),
        fault("finished-id-refused", "Never forgets an id, so a finished one cannot be used again.")
            .on_client(|message| {
                if message.method() == "query" && message.notes.count(&message.id().to_string()) > 1 {
                    message.answer(Message::error(&message.id(), "BAD_REQUEST"));
                }
            }),
        fault("missing-id-is-answered", "Runs a request that has no id.")
            .running_anyway(|message| message.has("/params") && !message.has("/id")),
        fault("null-id-is-answered", "Runs a request whose id is null.")
            .running_anyway(|message| message.has("/params") && message.get("id") == Some(&Value::Null)),
        fault("object-id-is-answered", "Runs a request whose id is an object.")
            .running_anyway(|message| message.id().is_object()),
        fault("missing-id-is-ignored", "Takes a request with no id for a JSON-RPC notification.").on_client(
            |message| {
                if message.has("/params") && !message.has("/id") {
                    message.discard();
                }
            },
        ),
        fault("any-jsonrpc-version", "Takes any value of `jsonrpc`.")
            .on_client(|message| message.map("/jsonrpc", |_| "2.0")),
        fault("unknown-method-is-a-query", "Runs an unknown method as a query.").on_client(|message| {
            if !["query", "mutation", "subscription", "subscription.stop"].contains(&message.method()) {
                message.map("/method", |_| "query");
            }
        }),
        fault("query-runs-mutations", "Finds a procedure by path alone, so a `query` can mutate.").on_client(
            |message| {
                if message.method() == "query"
                    && ["mutate.echo", "counter.add"].contains(&message.procedure())
                {
                    message.put("/method", "mutation");
                }
            },
        ),
        fault("binary-is-read-as-text", "Reads a binary frame as a request.").on_client(|message| {
            if message.frame == Frame::Binary && message.is_json() {
                message.frame = Frame::Text;
            }
        }),
        fault("binary-is-ignored", "Says nothing to a binary frame.").on_client(|message| {
            if message.frame == Frame::Binary {
                message.discard();
            }
        }),
        fault("array-runs-its-first-member", "Runs only the first request of an array.").on_client(
            |message| {
                if let Some(requests) = message.as_array_mut() {
                    requests.truncate(1);
                }
            },
        ),
        fault("array-runs-its-good-members", "Runs the rest of an array that has a bad member.").on_client(
            |message| {
                if let Some(requests) = message.as_array().cloned() {
                    message.discard();
                    requests.into_iter().for_each(|request| message.append(Message::new(request)));
                }
            },
        ),
        fault("no-input-is-null", "Cannot tell a missing input from null.").on_client(|message| {
            if !message.has("/params/input") {
                message.put("/params/input", Value::Null);
            }
        }),
        fault("large-message-closes", "Closes at a message over 32 KiB, the default of a Go library.")
            .on_client(|message| {
                if message.source().len() > 32 << 10 {
                    message.instead(End::Close);
                }
            }),
        fault("mutation-runs-twice", "Has two listeners on the socket, so a mutation runs twice.").on_client(
            |message| {
                if message.method() == "mutation" {
                    message.repeat();
                }
            },
        ),
        fault("ping-frame-is-ignored", "Does not answer a WebSocket ping frame.").on_client(|message| {
            if message.frame == Frame::Ping {
                message.discard();
            }
        }),
        fault("pong-frame-is-empty", "Answers a ping frame without its payload.").on_client(|message| {
            if message.frame == Frame::Ping {
                message.answer(Message::control(Frame::Pong));
            }
        }),
        fault("close-is-not-answered", "Drops the connection without answering a close frame.").on_server(
            |message| {
                if message.frame == Frame::Close {
                    message.instead(End::Cut);
                }
            },
        ),
        fault("empty-array-closes", "Reads the first member of an empty array, and closes.").on_client(
            |message| {
                if *message.text == json!([]) {
                    message.instead(End::Close);
                }
            },
        ),
        fault(
            "handshake-query-refused",
            "Matches the whole URL of a handshake, so a query makes it unknown.",
        )
        .on_handshake(|request| {
            if !request.query.is_empty() && request.param("connectionParams").is_none() {
                request.refuse("NOT_FOUND");
            }
        }),
        fault("sniffs-the-first-byte", "Refuses a request that starts with white space.")
            .refusing(|message| message.is_json() && message.source().starts_with(char::is_whitespace)),
        fault(
            "input-carries-over",
            "Decodes into the same struct each time, so a missing input is the last one.",
        )
        .on_client(|message| match message.pointer("/params/input").cloned() {
            Some(input) => drop(message.notes.set("input", input)),
            None => {
                if let Some(last) = message.notes.get("input") {
                    message.put("/params/input", last);
                }
            }
        }),
        fault("path-is-percent-decoded", "Decodes `params.path` as it does a URL's.").on_client(|message| {
            if message.at("/params/path").is_string() {
                message.map("/params/path", |path| {
                    percent_encoding::percent_decode_str(path.str_at("")).decode_utf8_lossy().into_owned()
                });
            }
        }),
        fault("control-frame-is-a-message", "Parses the payload of a ping frame as a request.")
            .refusing(|message| message.frame == Frame::Ping),
        fault("invalid-frame-is-ignored", "Passes over a frame that breaks the WebSocket protocol.")
            .on_client(|message| {
                if message.is_invalid() {
                    message.discard();
                }
            }),
        fault("short-queue", "Drops every 64th request, as a full queue would.").on_client(|message| {
            if message.index % 64 == 63 {
                message.discard();
            }
        }),
    ]
}

/// Stands in for an id that the reference server would refuse.
const STAND_IN: &str = "stand-in id";

impl Specimen {
    fn refusing(self, is_refused: fn(&Message) -> bool) -> Self {
        self.on_client(move |message| {
            if is_refused(message) {
                message.answer(Message::error(&Value::Null, "PARSE_ERROR"));
            }
        })
    }

    fn running_anyway(self, has_bad_id: fn(&Message) -> bool) -> Self {
        self.on_client(move |message| {
            if has_bad_id(message) {
                message.notes.set(STAND_IN, message.id());
                message.put("/id", STAND_IN);
            }
        })
        .on_server(|message| {
            if message.id() == STAND_IN {
                let id = message.notes.get(STAND_IN);
                message.put("/id", id);
            }
        })
    }
}
