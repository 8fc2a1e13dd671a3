//! A server with the superjson transformer.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    faults().into_iter().map(|fault| fault.declaring(superjson)).collect()
}

fn faults() -> Vec<Specimen> {
    vec![
        fault("output-loses-meta", "Wraps outputs in `json`, and never writes `meta`.")
            .on_output(PLAIN, |output| output.unset("/meta")),
        fault("socket-loses-meta", "Writes no `meta` on sockets.")
            .on_output(SOCKET, |output| output.unset("/meta")),
        fault("sse-loses-meta", "Writes no `meta` in SSE events.")
            .on_output(SSE, |output| output.unset("/meta")),
        fault("jsonl-loses-meta", "Writes no `meta` in JSONL lines.").on_line(|line| line.unset("/meta")),
        fault("mutation-input-loses-meta", "Reads only `json` from a mutation's input.").on_request(
            |request| {
                if request.is_post() {
                    request.edit_input(|input| input.unset("/meta"));
                }
            },
        ),
        fault("errors-are-bare", "Does not wrap errors.")
            .on_envelope(PLAIN, |envelope| envelope.map("/error", unwrap)),
        fault("socket-errors-are-bare", "Does not wrap errors on sockets.")
            .on_envelope(SOCKET, |envelope| envelope.map("/error", unwrap)),
        fault("request-errors-are-bare", "Does not wrap an error that concerns the whole request.")
            .on_envelope(PLAIN, |envelope| {
                if !envelope.has("/error/json/data/path") {
                    envelope.map("/error", unwrap);
                }
            }),
        fault("sse-errors-are-bare", "Does not wrap errors in SSE events.").on_event(|event| {
            if event.is_error() {
                event.map("", unwrap);
            }
        }),
        fault("sse-values-are-bare", "Does not wrap values in SSE events.")
            .on_output(SSE, |output| output.map("", unwrap)),
        fault("sse-connected-is-wrapped", "Wraps the options in `connected`, which the client reads bare.")
            .on_event(|event| {
                if event.name == "connected" {
                    event.map("", |options| json!({"json": options}));
                }
            }),
        fault("jsonl-head-is-bare", "Does not wrap the first line of a stream.").on_line(|line| {
            if line.is_head {
                line.map("", unwrap);
            }
        }),
        fault("batch-input-is-wrapped-once", "Expects one wrapper around all of a batch's inputs.")
            .on_request(|request| {
                if request.is_batch() && request.input().has("/0") {
                    request.set_input("{}");
                }
            }),
        fault("no-output-is-bare", "Leaves out `data` where superjson wraps `undefined`.").on_envelope(
            PLAIN,
            |envelope| {
                if *envelope.at("/result/data/meta/values") == json!(["undefined"]) {
                    envelope.put("/result/data", json!({"json": null}));
                }
            },
        ),
        fault("tracked-value-is-wrapped-inside", "Wraps a tracked event's value, and not the event.")
            .on_server(|message| {
                if message.has("/result/id") {
                    message.map(
                        "/result/data",
                        |event| json!({"id": event["json"]["id"], "data": {"json": event["json"]["data"]}}),
                    );
                }
            }),
        fault("connection-params-are-unwrapped", "Expects connection params in a wrapper.").on_client(
            |message| {
                if message.method() == "connectionParams" {
                    message.map("/data", |params| params["json"].clone());
                }
            },
        ),
        fault("sets-become-lists", "Forgets that a set was one.").on_output(EVERYWHERE, |output| {
            if output.at("/meta").to_string().contains("\"set\"") {
                output.unset("/meta");
            }
        }),
        fault("big-integers-are-rounded", "Passes a big integer through a float.").on_output(
            EVERYWHERE,
            |output| {
                if output.at("/meta").to_string().contains("bigint") {
                    output.walk(&|value| {
                        if let Ok(number) = value.str_at("").parse::<f64>() {
                            *value = format!("{number:.0}").into();
                        }
                    });
                }
            },
        ),
        fault(
            "dots-in-keys-are-not-escaped",
            "Does not escape a dot in a key when it writes a path in `meta`.",
        )
        .on_output(EVERYWHERE, |output| {
            output.map("/meta", |meta| Value::clone(&Text::parse(meta.to_string().replace("\\\\.", "."))))
        }),
        fault(
            "validates-before-unwrapping",
            "Validates the JSON that stands for a value, so a date passes for a string.",
        )
        .on_request(|request| {
            if !request.procedure().contains("echo") {
                request.edit_input(|input| input.unset("/meta"));
            }
        }),
        fault("meta-version-refused", "Refuses the `v` that newer clients put in `meta`.").on_request(
            |request| {
                if request.input().has("/meta/v") {
                    request.refuse("BAD_REQUEST");
                }
            },
        ),
        fault(
            "status-is-read-after-wrapping",
            "Looks for an error's status after wrapping it, finds none and sends 200.",
        )
        .on_reply(PLAIN, |request, reply| {
            if request.is_batch() && reply.is_array() {
                reply.status = 200;
            }
        }),
        fault("iterable-values-are-wrapped-twice", "Wraps each value of an iterable, and then its line.")
            .on_line(|line| {
                if line.is_yield() {
                    line.map("/json/2/0/0", |value| json!({"json": value}));
                }
            }),
        fault("resume-id-is-merged-outside", "Merges the last event id into the wrapper, and not the input.")
            .on_client(|message| message.unset("/params/lastEventId")),
    ]
}

fn unwrap(mut wrapped: Value) -> Value {
    wrapped.unwrapped().take()
}
