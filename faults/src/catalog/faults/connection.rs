//! Connection params, refused clients and the reconnect notification.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault(
            "params-are-lost",
            "Reads a socket's connection params, and does not hand them to the context.",
        )
        .on_client(|message| {
            if is_params(message) && message.at("/data").is_object() {
                message.put("/data", Value::Null);
            }
        }),
        fault("flag-is-ignored", "Takes the connection params for a malformed request.")
            .on_handshake(|request| request.unset_param("connectionParams")),
        fault("params-are-acknowledged", "Answers the connection params.").on_client(|message| {
            if is_params(message) {
                message.send_back(Message::new(json!({"id": null, "result": {"type": "data"}})));
            }
        }),
        fault("null-params-refused", "Refuses connection params that are null.").on_client(|message| {
            if is_params(message) && message.at("/data").is_null() {
                message.put("/data", 0);
            }
        }),
        fault("null-params-are-empty", "Turns null connection params into `{}`.").on_client(|message| {
            if is_params(message) && message.at("/data").is_null() {
                message.put("/data", json!({}));
            }
        }),
        fault("params-need-not-be-strings", "Takes connection params whose values are not strings.")
            .on_client(|message| {
                if is_params(message)
                    && let Some(params) = message.get_mut("data").and_then(Value::as_object_mut)
                {
                    params.retain(|_, value| value.is_string());
                }
            }),
        fault("params-may-be-skipped", "Serves a client that promised connection params and sent a call.")
            .on_client(|message| {
                if message.index == 0 && promised_params(message) && message.has("/params") {
                    message.prepend(Message::new(json!({"method": "connectionParams", "data": null})));
                }
            }),
        fault("early-call-is-lost", "Loses a call that arrives while the context is being made.").on_client(
            |message| {
                if message.index == 1 && promised_params(message) && message.has("/params") {
                    message.discard();
                }
            },
        ),
        fault("params-leak-between-sockets", "Gives a socket with no params those of the one before.")
            .on_server(|message| match message.pointer("/result/data/connectionParams").cloned() {
                Some(Value::Null) => {
                    let last = message.request.server_notes.get("params");
                    message.put("/result/data/connectionParams", last);
                }
                Some(params) => drop(message.request.server_notes.set("params", params)),
                None => {}
            }),
        fault("params-hide-the-header", "Forgets the handshake's headers while it waits for the params.")
            .on_handshake(|request| {
                if request.param("connectionParams").is_some() {
                    request.headers.unset("authorization");
                }
            }),
        fault("denied-client-is-served", "Sends the refusal, and serves the client anyway.").on_client(
            |message| {
                if is_params(message) && message.at("/data/token") == "deny" {
                    message.put("/data", Value::Null);
                    message.send_back(Message::error(&Value::Null, "UNAUTHORIZED"));
                }
            },
        ),
        fault(
            "denied-client-mutates",
            "Runs a call that was sent right behind refused params, and then closes.",
        )
        .on_client(|message| {
            if is_params(message) && message.at("/data/token") == "deny" {
                message.put("/data", Value::Null);
                message.notes.set("denied", true);
                message.send_back(Message::error(&Value::Null, "UNAUTHORIZED"));
                message.append(Message::new(json!({"id": 0, "method": "query", "params": {"path": "echo"}})));
            }
        })
        .on_server(|message| {
            if message.notes.get("denied").is_some() {
                message.instead(End::Close);
            }
        }),
        fault("refusal-is-silent", "Closes on a refused client without the error.").on_server(|message| {
            if message.code() == "UNAUTHORIZED" && message.id().is_null() {
                message.discard();
            }
        }),
        fault("refusal-is-500", "Turns a socket's refused context into an internal error.").on_server(
            |message| {
                if message.code() == "UNAUTHORIZED" && message.id().is_null() {
                    message.replace(Message::error(&Value::Null, "INTERNAL_SERVER_ERROR"));
                }
            },
        ),
        fault("bad-params-close-silently", "Closes on malformed params without the error.").on_server(
            |message| {
                if message.index == 0 && promised_params(message) && message.code() == "PARSE_ERROR" {
                    message.discard();
                }
            },
        ),
        fault("http-params-are-lost", "Ignores the `connectionParams` parameter over HTTP.")
            .on_request(|request| request.unset_param("connectionParams")),
        fault("sse-params-are-lost", "Ignores the `connectionParams` parameter of a subscription.")
            .on_request(|request| {
                if request.is_subscription() {
                    request.unset_param("connectionParams");
                }
            }),
        fault("malformed-http-params-ignored", "Takes a malformed `connectionParams` parameter for none.")
            .on_request(|request| {
                if request.param("connectionParams").is_some_and(|params| !Text::parse(params).is_json()) {
                    request.unset_param("connectionParams");
                }
            }),
        fault(
            "reconnect-has-type",
            "Follows the documents and sends `type`, which the client does not read.",
        )
        .on_server(|message| {
            if is_reconnect(message) {
                message.shift("/method", "/type");
            }
        }),
        fault("reconnect-has-no-id", "Leaves out the notification's null id.").on_server(|message| {
            if is_reconnect(message) {
                message.unset("/id");
            }
        }),
        fault("reconnect-is-not-sent", "Sends no reconnect notification.").on_server(|message| {
            if is_reconnect(message) {
                message.discard();
            }
        }),
        fault("reconnect-reaches-one-socket", "Sends the notification only to the socket that opened last.")
            .on_client(|message| {
                if message.index == 0 {
                    message.notes.set("rank", message.request.server_notes.count("sockets"));
                }
            })
            .on_server(|message| {
                if is_reconnect(message)
                    && message.notes.get("rank") != message.request.server_notes.get("sockets")
                {
                    message.discard();
                }
            }),
        fault("reconnect-closes-at-once", "Closes right after the notification, so running calls are lost.")
            .on_server(|message| {
                if is_reconnect(message) {
                    message.then(End::Close);
                }
            }),
        fault("later-params-are-taken", "Lets connection params that come later replace the context.")
            .on_client(|message| {
                if is_params(message) && (message.index > 0 || !promised_params(message)) {
                    message.notes.set("params", message.at("/data").clone());
                    message.discard();
                }
            })
            .on_server(|message| {
                if let Some(params) = message.notes.get("params") {
                    message.map("/result/data/connectionParams", |_| params);
                }
            }),
        fault("empty-params-are-null", "Turns connection params of `{}` into null.").on_client(|message| {
            if is_params(message) && *message.at("/data") == json!({}) {
                message.put("/data", Value::Null);
            }
        }),
        fault("http-params-are-decoded-twice", "Percent-decodes the `connectionParams` parameter twice.")
            .on_request(|request| {
                request.map_param("connectionParams", |params| {
                    percent_encoding::percent_decode_str(params).decode_utf8_lossy().into_owned()
                })
            }),
        fault("long-param-is-cut", "Keeps the first 1,024 characters of a param.").on_client(|message| {
            if is_params(message) && message.at("/data/token").is_string() {
                message.map("/data/token", |token| token.str_at("").chars().take(1024).collect::<String>());
            }
        }),
        fault("denied-client-may-query", "Guards mutations and subscriptions after refused params, but not queries.")
            .on_client(|message| {
                if is_params(message) && message.at("/data/token") == "deny" {
                    message.notes.set("denied", true);
                } else if message.notes.get("denied").is_some() && message.method() == "query" {
                    let answer = json!({"id": message.id(), "result": {"type": "data", "data": message.at("/params/input")}});
                    message.answer(Message::new(answer));
                }
            }),
        fault("post-params-are-lost", "Reads the `connectionParams` parameter of a GET only.").on_request(|request| {
            if request.is_post() {
                request.unset_param("connectionParams");
            }
        }),
    ]
}

fn is_params(message: &Message) -> bool {
    message.method() == "connectionParams"
}

fn is_reconnect(message: &Message) -> bool {
    message.method() == "reconnect"
}

fn promised_params(message: &Step<Message>) -> bool {
    message.request.param("connectionParams").as_deref() == Some("1")
}
