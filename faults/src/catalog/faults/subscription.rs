//! The messages of a subscription on a socket.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("no-started", "Never sends `started`.").on_server(|message| {
            if message.is("started") {
                message.discard();
            }
        }),
        fault("started-comes-second", "Lets the first value overtake `started`.").on_server(|message| {
            if message.is("started") {
                message.hold();
            } else {
                message.release();
            }
        }),
        fault("started-twice", "Sends `started` twice.").on_server(|message| {
            if message.is("started") {
                message.repeat();
            }
        }),
        fault("empty-stream-has-no-started", "Sends `started` only with the first value.").on_server(
            |message| {
                if message.is("started") && message.call.at("/params/input/to") == 0 {
                    message.discard();
                }
            },
        ),
        fault("started-before-validation", "Sends `started` before it has checked the input.").on_server(
            |message| {
                if failed_to_start(message) {
                    message.prepend(message.state("started"));
                }
            },
        ),
        fault("stopped-after-bad-input", "Sends `stopped` for a subscription that never started.").on_server(
            |message| {
                if failed_to_start(message) {
                    message.append(message.state("stopped"));
                }
            },
        ),
        fault("no-stopped-at-the-end", "Sends no `stopped` when a subscription ends by itself.").on_server(
            |message| {
                if message.is("stopped") && message.procedure() != "sub.hold" {
                    message.discard();
                }
            },
        ),
        fault("no-stopped-after-an-error", "Sends no `stopped` after a subscription's error.").on_server(
            |message| {
                if message.is("stopped") && message.call.has("/params/input/failWith") {
                    message.discard();
                }
            },
        ),
        fault("no-stopped-after-a-stop", "Does not confirm a stop.").on_server(|message| {
            if message.is("stopped") && message.procedure() == "sub.hold" {
                message.discard();
            }
        }),
        fault("stopped-twice", "Sends `stopped` from both the stop handler and the clean-up.").on_server(
            |message| {
                if message.is("stopped") && message.procedure() == "sub.hold" {
                    message.repeat();
                }
            },
        ),
        fault("stopped-before-the-error", "Sends `stopped`, and then the error.").on_server(|message| {
            if message.is_error() && message.is_live && message.call.has("/params/input/failWith") {
                message.hold();
            } else {
                message.release();
            }
        }),
        fault("value-after-stopped", "Sends one more value after confirming a stop.").on_server(|message| {
            if message.is("stopped") && message.procedure() == "sub.hold" {
                message.append(Message::new(
                    json!({"id": message.id(), "result": {"type": "data", "data": "ready"}}),
                ));
            }
        }),
        fault("stop-is-an-error", "Reports the cancellation as an error before `stopped`.").on_server(
            |message| {
                if message.is("stopped") && message.procedure() == "sub.hold" {
                    message.prepend(Message::error(&message.id(), "INTERNAL_SERVER_ERROR"));
                }
            },
        ),
        fault("error-is-swallowed", "Ends a subscription that raised with `stopped` alone.").on_server(
            |message| {
                if message.is_error() && message.is_live && message.procedure() == "sub.count" {
                    message.discard();
                }
            },
        ),
        fault("error-closes-the-socket", "Closes the socket when a subscription raises.").on_server(
            |message| {
                if message.is("stopped") && message.call.has("/params/input/failWith") {
                    message.then(End::Close);
                }
            },
        ),
        fault("output-is-not-validated", "Sends a value that fails its validation.").on_server(|message| {
            if message.is_error() && message.procedure() == "sub.badOutput" {
                message.replace(message.state("data"));
                message.put("/result/data", "two");
            }
        }),
        fault("null-is-skipped", "Takes a null value for no value.").on_server(|message| {
            if message.is("data") && message.is_of_subscription() && message.at("/result/data").is_null() {
                message.discard();
            }
        }),
        fault("values-swap-places", "Sends each value from its own task, so two change places.").on_server(
            |message| {
                if message.procedure() == "sub.count" && message.at("/result/data") == 50 {
                    message.hold();
                } else {
                    message.release();
                }
            },
        ),
        fault("long-stream-loses-a-value", "Drops a value when its queue of 256 is full.").on_server(
            |message| {
                if message.procedure() == "sub.count" && message.at("/result/data") == 256 {
                    message.discard();
                }
            },
        ),
        fault("bad-input-just-stops", "Answers a subscription that cannot start with `stopped` alone.")
            .on_server(|message| {
                if failed_to_start(message) {
                    message.replace(message.state("stopped"));
                }
            }),
        fault("unknown-path-is-not-answered", "Says nothing to a subscription at an unknown path.")
            .on_server(|message| {
                if failed_to_start(message) && message.code() == "NOT_FOUND" {
                    message.discard();
                }
            }),
        fault(
            "equal-values-are-merged",
            "Does not send a value that equals the one before it on the socket.",
        )
        .on_server(|message| {
            if message.is("data")
                && message.is_of_subscription()
                && message.notes.set("last", message.at("/result").clone()).as_ref()
                    == Some(message.at("/result"))
            {
                message.discard();
            }
        }),
        fault("queue-overflows", "Drops the values that do not fit in a queue of 4,096.").on_server(
            |message| {
                if message.is("data") && message.is_live && message.notes.count("values") > 4096 {
                    message.discard();
                }
            },
        ),
    ]
}

pub(super) fn failed_to_start(message: &Message) -> bool {
    message.is_error() && message.is_of_subscription() && !message.is_live
}
