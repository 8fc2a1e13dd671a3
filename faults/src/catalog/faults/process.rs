//! Input that brings the whole server down.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    faults().into_iter().map(Specimen::crashing).collect()
}

fn faults() -> Vec<Specimen> {
    vec![
        fault("dies-after-bad-params", "Refuses malformed connection params correctly, and then dies.")
            .on_server(|message| {
                if message.index == 0
                    && message.code() == "PARSE_ERROR"
                    && message.request.param("connectionParams").is_some()
                {
                    message.append(Message::control(Frame::Close));
                    message.then(End::Crash);
                }
            }),
        fault("dies-after-a-refused-socket", "Refuses a socket's context correctly, and then dies.")
            .on_server(|message| {
                if message.code() == "UNAUTHORIZED" && message.id().is_null() {
                    message.append(Message::control(Frame::Close));
                    message.then(End::Crash);
                }
            }),
        fault("dies-on-an-asterisk", "Dies on `GET * HTTP/1.1`.").on_request(|request| {
            if request.path == "*" {
                request.instead(Shortcut::Crash);
            }
        }),
        fault("dies-on-a-bad-host", "Dies when it builds a URL from a `host` header that is no host.")
            .on_request(|request| {
                if request.headers.get("host").parse::<hyper::http::uri::Authority>().is_err() {
                    request.instead(Shortcut::Crash);
                }
            }),
        fault("dies-on-a-bad-escape", "Dies on a path that ends in `%`.").on_request(|request| {
            if request.path.ends_with('%') {
                request.instead(Shortcut::Crash);
            }
        }),
        fault("dies-on-a-null-message", "Dies on a socket message that is `null`.").on_client(|message| {
            if message.source() == "null" {
                message.instead(End::Crash);
            }
        }),
        fault(
            "dies-on-an-invalid-frame",
            "Has no error listener on its sockets, and dies on a frame that breaks the protocol.",
        )
        .on_client(|message| {
            if message.is_invalid() {
                message.instead(End::Crash);
            }
        }),
        fault("dies-on-an-unknown-stop", "Dies on a stop for an id that it does not know.").on_client(
            |message| {
                if message.method() == "subscription.stop" && !message.is_of_subscription() {
                    message.instead(End::Crash);
                }
            },
        ),
        fault("dies-when-a-caller-leaves", "Dies when a socket goes while one of its calls is running.")
            .on_client(|message| {
                if message.procedure() == "gate.wait" {
                    message.notes.set("waiting", true);
                } else if matches!(message.frame, Frame::Gone | Frame::Close)
                    && message.notes.get("waiting").is_some()
                {
                    message.instead(End::Crash);
                }
            })
            .on_server(|message| {
                if message.procedure() == "gate.wait" {
                    message.notes.take("waiting");
                }
            }),
        fault("dies-when-a-subscriber-drops", "Dies when a socket that has subscribed is cut.").on_client(
            |message| {
                if message.method() == "subscription" {
                    message.notes.set("subscribed", true);
                } else if message.frame == Frame::Close {
                    message.notes.take("subscribed");
                } else if message.frame == Frame::Gone && message.notes.get("subscribed").is_some() {
                    message.instead(End::Crash);
                }
            },
        ),
        fault("dies-when-a-mutation-is-left", "Dies when the caller of a running mutation disconnects.")
            .on_request(|request| {
                if request.procedure() == "mutate.wait" && !request.input().source().is_empty() {
                    request.instead(Shortcut::CrashIfLeft);
                }
            }),
        fault("dies-of-a-failed-cleanup", "Dies when the clean-up of a stopped subscription fails.")
            .on_server(|message| {
                if message.is("stopped") && message.call.at("/params/input/observable") == true {
                    message.instead(End::Crash);
                }
            }),
        fault("dies-of-an-error-without-data", "Reads `data.httpStatus`, which a formatter may leave out.")
            .on_request(|request| {
                if request.input().at("/formatter") == "no-data" {
                    request.instead(Shortcut::Crash);
                }
            }),
    ]
}
