//! Tracked events, and resuming after one.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("sse-has-no-ids", "Sends tracked events with no `id` line.").on_event(|event| event.id = None),
        fault("sse-id-is-quoted", "Writes the id as JSON, quotes included.").on_event(|event| {
            if event.is_tracked() {
                event.id = event.id.as_ref().map(|id| format!("\"{id}\""));
            }
        }),
        fault("sse-id-is-a-counter", "Numbers the events of each response from 1.").on_event(|event| {
            if event.is_tracked() {
                event.id = Some(event.notes.count("events").to_string());
            }
        }),
        fault(
            "sse-id-follows-its-event",
            "Writes the id after the blank line, so it belongs to the next event.",
        )
        .on_event(|event| {
            if event.is_tracked()
                && let Some(id) = event.id.take()
            {
                event.append(Event::raw(format!("id: {id}\n")));
            }
        }),
        fault("sse-data-repeats-the-id", "Wraps a tracked value in `{id, data}`, as a socket does.")
            .on_event(|event| {
                if event.is_tracked() {
                    event.data = json!({"id": event.id, "data": *event.data}).into();
                }
            }),
        fault("sse-untracked-events-have-ids", "Numbers events that are not tracked.").on_event(|event| {
            if event.is_data() && event.id.is_none() {
                event.id = Some(event.index.to_string());
            }
        }),
        fault("sse-untracked-event-inherits", "Lets an untracked event inherit the id before it.").on_event(
            |event| {
                if event.name == "restore-id" {
                    event.discard();
                } else if !event.is_tracked() {
                    event.id = None;
                }
            },
        ),
        fault("sse-id-is-not-restored", "Clears the id for an untracked event, and does not restore it.")
            .on_event(|event| {
                if event.name == "restore-id" {
                    event.discard();
                }
            }),
        fault("sse-header-ignored", "Ignores the `last-event-id` header.")
            .on_request(|request| request.headers.unset("last-event-id")),
        fault("sse-parameter-ignored", "Ignores the `lastEventId` parameter.")
            .on_request(|request| request.unset_param("lastEventId")),
        fault(
            "sse-parameter-beats-header",
            "Prefers the parameter, which is stale after a reconnect, to the header.",
        )
        .on_request(|request| {
            if request.param("lastEventId").is_some() {
                request.headers.unset("last-event-id");
            }
        }),
        fault(
            "sse-input-beats-header",
            "Prefers the input's own `lastEventId`, which is stale after a reconnect.",
        )
        .on_request(|request| {
            if request.input().has("/lastEventId") {
                request.headers.unset("last-event-id");
                request.unset_param("lastEventId");
            }
        }),
        fault("sse-resume-repeats", "Sends the last event again on resuming.").on_request(|request| {
            if let Ok(id) = request.headers.get("last-event-id").parse::<u64>() {
                request.headers.set("last-event-id", &id.saturating_sub(1).to_string());
            }
        }),
        fault("sse-resume-needs-an-input", "Has nothing to merge the id into when there is no input.")
            .on_request(|request| {
                if request.param("input").is_none() {
                    request.headers.unset("last-event-id");
                    request.unset_param("lastEventId");
                }
            }),
        fault("sse-resume-replaces-the-input", "Replaces the input with `{lastEventId}`.").on_request(
            |request| {
                if !request.headers.get("last-event-id").is_empty() {
                    request.unset_param("input");
                }
            },
        ),
        fault("query-gets-the-id", "Merges `last-event-id` into the input of a query too.").on_request(
            |request| {
                let id = request.headers.get("last-event-id").to_owned();
                if !id.is_empty() && !request.is_subscription() {
                    request.edit_input(|input| input.put("/lastEventId", id));
                }
            },
        ),
        fault("ws-has-no-outer-id", "Leaves out `result.id`, which the client resumes from.")
            .on_server(|message| message.unset("/result/id")),
        fault("ws-data-is-bare", "Does not wrap a tracked value in `{id, data}`.").on_server(|message| {
            if message.has("/result/id") {
                message.map("/result/data", |event| event["data"].clone());
            }
        }),
        fault("ws-id-is-a-number", "Sends an id of digits as a number.")
            .on_server(|message| message.map("/result/id", |id| id.str_at("").parse::<u64>().ok())),
        fault("ws-untracked-event-inherits", "Gives an untracked event the id before it.").on_server(
            |message| {
                if message.procedure() == "sub.mixed" && message.at("/result/data") == "b" {
                    message.put("/result/id", "1");
                }
            },
        ),
        fault("ws-untracked-id-is-empty", "Writes an empty id on events that are not tracked.").on_server(
            |message| {
                if message.is("data") && message.is_of_subscription() && !message.has("/result/id") {
                    message.put("/result/id", "");
                }
            },
        ),
        fault("ws-resume-ignored", "Ignores `params.lastEventId`.")
            .on_client(|message| message.unset("/params/lastEventId")),
        fault("ws-resume-skips", "Skips one event on resuming.").on_client(|message| {
            if let Ok(id) = message.str_at("/params/lastEventId").parse::<u32>() {
                message.put("/params/lastEventId", id.saturating_add(1).to_string());
            }
        }),
        fault(
            "ws-input-beats-params",
            "Prefers the input's own `lastEventId`, which is stale after a reconnect.",
        )
        .on_client(|message| {
            if message.has("/params/input/lastEventId") {
                message.unset("/params/lastEventId");
            }
        }),
        fault("ws-resume-needs-an-input", "Has nothing to merge the id into when there is no input.")
            .on_client(|message| {
                if !message.has("/params/input") {
                    message.unset("/params/lastEventId");
                }
            }),
        fault("ws-resume-replaces-a-scalar", "Replaces an input that is not an object with `{lastEventId}`.")
            .on_client(|message| {
                if message.has("/params/lastEventId") && !message.at("/params/input").is_object() {
                    message.unset("/params/input");
                }
            }),
        fault(
            "ws-input-id-is-overwritten",
            "Overwrites the input's `lastEventId` even when `params` has none.",
        )
        .on_client(|message| message.unset("/params/input/lastEventId")),
        fault("ws-merges-after-validation", "Merges the id into the input after validating it.").on_client(
            |message| {
                if message.procedure() == "sub.tracked"
                    && message.at("/params/lastEventId").as_str().is_some_and(|id| id.parse::<u64>().is_err())
                {
                    message.unset("/params/lastEventId");
                }
            },
        ),
        fault("ws-id-may-be-a-number", "Takes a `lastEventId` that is a number.").on_client(|message| {
            if message.at("/params/lastEventId").is_number() {
                message.map("/params/lastEventId", |id| id.to_string());
            }
        }),
        fault("ws-zero-is-no-id", "Takes the id `0` for none, as PHP does.").on_client(|message| {
            if message.at("/params/lastEventId") == "0" {
                message.unset("/params/lastEventId");
            }
        }),
        fault("sse-id-is-parsed", "Reads the last event id as a number, and writes it back.").on_request(
            |request| {
                if let Ok(id) = request.headers.get("last-event-id").parse::<u64>() {
                    request.headers.set("last-event-id", &id.to_string());
                }
            },
        ),
        fault("ws-id-is-16-bit", "Keeps an event's id in 16 bits.").on_server(|message| {
            if let Ok(id) = message.str_at("/result/id").parse::<u32>() {
                message.put("/result/id", (id as u16).to_string());
            }
        }),
        fault("id-is-pasted", "Writes an id into the stream as it is, line breaks included.").on_event(
            |event| {
                if event.is_error() && event.request.procedure() == "sub.trackedAs" {
                    let id = event.request.input().str_at("/id").to_owned();
                    event.replace(Event::raw(format!("data: \"event\"\nid: {id}\n\n")));
                }
            },
        ),
        fault("client-id-is-pasted", "Gives the client's id back as it is, line breaks included.").on_event(
            |event| {
                if let Some(id) = event.request.param("lastEventId").filter(|_| event.is_data()) {
                    event.append(Event::raw(format!("event: restore-id\ndata:\nid: {id}\n\n")));
                }
            },
        ),
        fault("id-is-trimmed", "Trims the white space around an id.")
            .on_event(|event| event.id = event.id.take().map(|id| id.trim().to_owned())),
        fault("resumed-stream-hides-errors", "Ends a resumed stream with `return` after an error.").on_event(
            |event| {
                if event.is_error() && !event.request.headers.get("last-event-id").is_empty() {
                    event.replace(Event::new("return", ""));
                }
            },
        ),
    ]
}
