//! Pings and pongs.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("ping-is-ignored", "Does not answer the text `PING`.").on_client(|message| {
            if message.source() == "PING" {
                message.discard();
            }
        }),
        fault("ping-is-malformed", "Parses `PING` as a request.").on_client(|message| {
            if message.source() == "PING" {
                message.replace(Message::raw("?"));
            }
        }),
        fault("pong-is-malformed", "Parses `PONG` as a request.").on_client(|message| {
            if message.source() == "PONG" {
                message.replace(Message::raw("?"));
            }
        }),
        fault("pong-is-quoted", "Sends `PONG` through its JSON encoder.").on_server(|message| {
            if message.source() == "PONG" {
                message.replace(Message::raw("\"PONG\""));
            }
        }),
        fault("pong-is-a-control-frame", "Answers `PING` with a pong frame, which a browser does not show.")
            .on_server(|message| {
                if message.source() == "PONG" {
                    message.replace(Message::control(Frame::Pong));
                }
            }),
        fault("ping-before-params-is-refused", "Takes an early `PING` for the connection params.").on_client(
            |message| {
                if message.index == 0
                    && message.source() == "PING"
                    && message.request.param("connectionParams").is_some()
                {
                    message.replace(Message::raw("?"));
                }
            },
        ),
        fault("never-pings", "Sends no pings, though keepalive is on.")
            .declaring(keepalive)
            .actually(|settings| settings.keepalive = None),
        fault("pings-are-control-frames", "Pings with control frames, which the client does not see.")
            .declaring(keepalive)
            .on_server(|message| {
                if is_ping(message) {
                    message.send_back(Message::raw("PONG"));
                    message.replace(Message::control(Frame::Ping));
                }
            }),
        fault("pings-once", "Does not set its timer again after a pong.").declaring(keepalive).on_server(
            |message| {
                if is_ping(message) && message.notes.count("pings") > 1 {
                    message.answer(Message::raw("PONG"));
                }
            },
        ),
        fault("silent-peer-is-kept", "Never drops a peer that does not answer.")
            .declaring(keepalive)
            .on_server(|message| {
                if is_ping(message) {
                    message.send_back(Message::raw("PONG"));
                }
            }),
        fault("pong-is-not-heard", "Drops a peer that does answer.").declaring(keepalive).on_client(
            |message| {
                if message.source() == "PONG" {
                    message.instead(End::Cut);
                }
            },
        ),
        fault("sse-never-pings", "Pings sockets, but not SSE streams.").declaring(keepalive).on_event(
            |event| {
                if event.name == "ping" {
                    event.discard();
                }
            },
        ),
        fault("sse-ping-is-a-comment", "Pings with a comment, which the client does not see.")
            .declaring(keepalive)
            .on_event(|event| {
                if event.name == "ping" {
                    event.replace(Event::raw(": ping\n\n"));
                }
            }),
        fault("sse-ping-has-no-data", "Sends `ping` with no `data` line, so it is never dispatched.")
            .declaring(keepalive)
            .on_event(|event| {
                if event.name == "ping" {
                    event.has_data = false;
                }
            }),
        fault("sse-ping-is-a-value", "Pings with an unnamed event, which the client takes for a value.")
            .declaring(keepalive)
            .on_event(|event| {
                if event.name == "ping" {
                    event.replace(Event::new("", "\"ping\""));
                }
            }),
        fault("ping-in-any-case", "Takes `ping` for `PING`.").on_client(|message| {
            if message.source().eq_ignore_ascii_case("PING") {
                message.replace(Message::raw("PING"));
            }
        }),
        fault("subscribers-are-not-pinged", "Takes an open subscription for a sign of life.")
            .declaring(keepalive)
            .on_server(|message| {
                if message.is("started") {
                    message.notes.set("subscribed", true);
                } else if is_ping(message) && message.notes.get("subscribed").is_some() {
                    message.answer(Message::raw("PONG"));
                }
            }),
        fault("sse-pings-once", "Does not set the timer of an SSE stream again.")
            .declaring(keepalive)
            .on_event(|event| {
                if event.name == "ping" && event.notes.count("pings") > 1 {
                    event.discard();
                }
            }),
    ]
}

fn is_ping(message: &Message) -> bool {
    message.source() == "PING"
}
