//! Stopping subscriptions, their ids, and cleaning up after them.

use super::subscription::failed_to_start;
use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("stop-is-ignored", "Ignores `subscription.stop`.").on_client(|message| {
            if is_stop(message) {
                message.discard();
            }
        }),
        fault("stop-does-not-clean-up", "Confirms a stop, but leaves the subscription running.").on_client(
            |message| {
                if is_stop(message) && message.is_live && message.procedure() == "sub.hold" {
                    message.answer(message.state("stopped"));
                }
            },
        ),
        fault("stop-needs-params", "Refuses a stop that has no `params`.").on_client(|message| {
            if is_stop(message) && !message.has("/params") {
                message.answer(Message::error(&Value::Null, "PARSE_ERROR"));
            }
        }),
        fault("stop-in-an-array-is-ignored", "Handles a stop only when it comes alone.").on_client(
            |message| {
                if let Some(requests) = message.as_array_mut() {
                    requests.retain(|request| request["method"] != "subscription.stop");
                }
            },
        ),
        fault("stop-ends-every-subscription", "Shares one cancellation among a socket's subscriptions.")
            .on_client(|message| {
                if message.method() == "subscription" {
                    message.held.push(message.stop());
                } else if is_stop(message) {
                    message.release();
                }
            }),
        fault("stop-closes-the-socket", "Closes the socket once a subscription is stopped.").on_server(
            |message| {
                if message.is("stopped") && message.procedure() == "sub.hold" {
                    message.then(End::Close);
                }
            },
        ),
        fault(
            "stop-confuses-id-types",
            "Lets a stop for a string of digits end the subscription with that number.",
        )
        .on_client(|message| {
            if is_stop(message)
                && !message.is_live
                && let Ok(id) = message.str_at("/id").parse::<u64>()
            {
                message.put("/id", id);
            }
        }),
        fault("unknown-stop-is-confirmed", "Answers a stop for an unknown id with `stopped`.").on_client(
            |message| {
                if is_stop(message) && !message.is_of_subscription() {
                    message.answer(message.state("stopped"));
                }
            },
        ),
        fault("unknown-stop-is-an-error", "Answers a stop for an unknown id with an error.").on_client(
            |message| {
                if is_stop(message) && !message.is_of_subscription() {
                    message.answer(Message::error(&message.id(), "NOT_FOUND"));
                }
            },
        ),
        fault("duplicate-id-replaces", "Lets a second subscription take over a live id.").on_client(
            |message| {
                if message.method() == "subscription" && message.is_live {
                    message.prepend(message.stop());
                }
            },
        ),
        fault(
            "duplicate-id-ends-the-first",
            "Refuses a live id, and cleans up the subscription that holds it.",
        )
        .on_client(|message| {
            if message.method() == "subscription" && message.is_live {
                message.append(message.stop());
            }
        }),
        fault("duplicate-id-is-ignored", "Says nothing to a subscription with a live id.").on_client(
            |message| {
                if message.method() == "subscription" && message.is_live {
                    message.discard();
                }
            },
        ),
        fault("id-is-never-freed", "Refuses the id of a subscription that has ended.").on_client(|message| {
            if message.method() == "subscription"
                && message.notes.count(&message.id().to_string()) > 1
                && !message.is_live
            {
                message.answer(Message::error(&message.id(), "BAD_REQUEST"));
            }
        }),
        fault("failed-start-keeps-its-id", "Does not free the id of a subscription that could not start.")
            .on_server(|message| {
                if failed_to_start(message) {
                    message.notes.set(&message.id().to_string(), true);
                }
            })
            .on_client(|message| {
                if message.method() == "subscription"
                    && message.notes.get(&message.id().to_string()).is_some()
                {
                    message.answer(Message::error(&message.id(), "BAD_REQUEST"));
                }
            }),
        fault("ids-are-shared-by-sockets", "Keeps one table of subscription ids for all sockets.").on_server(
            |message| {
                if message.procedure() == "sub.hold"
                    && message.is("started")
                    && message.request.server_notes.count(&format!(
                        "{} {}",
                        message.id(),
                        message.call.at("/params/input")
                    )) > 1
                {
                    message.replace(Message::error(&message.id(), "BAD_REQUEST"));
                }
            },
        ),
        fault("blocks-the-socket", "Answers nothing else while a subscription is open.").on_server(
            |message| {
                if message.procedure() == "sub.hold" {
                    if message.is("stopped") {
                        message.notes.take("busy");
                        message.release();
                    } else {
                        message.notes.set("busy", true);
                    }
                } else if message.has("/id") && message.notes.get("busy").is_some() {
                    message.hold();
                }
            },
        ),
        fault("at-most-sixteen", "Refuses a socket's seventeenth held subscription.").on_server(|message| {
            if message.is("started") && message.procedure() == "sub.hold" && message.notes.count("held") > 16
            {
                message.replace(Message::error(&message.id(), "BAD_REQUEST"));
            }
        }),
        fault("no-clean-up-after-a-close", "Keeps subscriptions running after a close frame.").on_client(
            |message| {
                if message.frame == Frame::Close {
                    message.answer(Message::control(Frame::Close));
                    message.then(End::Abandon);
                }
            },
        ),
        fault(
            "no-clean-up-after-a-drop",
            "Cleans up after a close frame, but not after a dropped connection.",
        )
        .on_client(|message| {
            if message.frame == Frame::Gone {
                message.instead(End::Abandon);
            }
        }),
        fault("late-stop-is-confirmed", "Sends a second `stopped` for a stop that comes after the end.")
            .on_client(|message| {
                if is_stop(message)
                    && message.is_of_subscription()
                    && !message.is_live
                    && message.procedure() != "sub.hold"
                {
                    message.answer(message.state("stopped"));
                }
            }),
        fault("zero-id-cannot-be-stopped", "Takes the id 0 of a stop for a missing id.").on_client(
            |message| {
                if is_stop(message) && is_empty(&message.id()) {
                    message.discard();
                }
            },
        ),
        fault("string-id-cannot-be-stopped", "Looks up the id of a stop as a number.").on_client(|message| {
            if is_stop(message) && message.id().is_string() {
                message.discard();
            }
        }),
    ]
}

fn is_stop(message: &Message) -> bool {
    message.method() == "subscription.stop"
}
