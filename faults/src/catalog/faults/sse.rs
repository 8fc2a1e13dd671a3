//! Subscriptions over HTTP.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("buffered", "Sends nothing until the subscription ends.").on_event(Step::hold),
        fault("one-event-behind", "Flushes before each write, so an event waits for the next.").on_event(
            |event| {
                event.flush();
                if event.is_data() {
                    event.hold();
                }
            },
        ),
        fault("labelled-json", "Labels the stream `application/json`.")
            .on_reply(SSE, |_, reply| reply.headers.set("content-type", "application/json")),
        fault("cacheable", "Sends no `cache-control`.")
            .on_reply(SSE, |_, reply| reply.headers.unset("cache-control")),
        fault("proxy-may-buffer", "Sends no `x-accel-buffering`.")
            .on_reply(SSE, |_, reply| reply.headers.unset("x-accel-buffering")),
        fault("no-connected-event", "Starts with the first value.").on_event(|event| {
            if event.name == "connected" {
                event.discard();
            }
        }),
        fault("connected-comes-second", "Sends `connected` after the first value.").on_event(|event| {
            if event.name == "connected" {
                event.hold();
            } else {
                event.release();
            }
        }),
        fault("connected-is-empty", "Sends `connected` with empty data, which the client cannot parse.")
            .on_event(|event| {
                if event.name == "connected" {
                    event.data = Text::raw("");
                }
            }),
        fault("data-events-are-named", "Names its data events `data`.").on_event(|event| {
            if event.is_data() {
                event.name = "data".into();
            }
        }),
        fault("data-is-an-envelope", "Wraps each value as a socket does.")
            .on_output(SSE, |output| *output = json!({"result": {"type": "data", "data": output}})),
        fault("strings-are-bare", "Writes a string value without its quotes.").on_event(|event| {
            if event.is_data() && event.is_string() {
                event.data = Text::raw(event.str_at(""));
            }
        }),
        fault("null-is-skipped", "Takes a null value for no value.").on_event(|event| {
            if event.is_data() && event.is_null() {
                event.discard();
            }
        }),
        fault(
            "input-is-echoed-raw",
            "Copies the input's own bytes, line breaks included, into a `data` line.",
        )
        .on_event(|event| {
            if event.is_data() && event.request.procedure() == "sub.echo" && event.request.input().is_json() {
                event.replace(Event::raw(format!("data: {}\n\n", event.request.input().source())));
            }
        }),
        fault(
            "split-at-unicode-line-ends",
            "Starts a new `data` line at U+2028, as Python's `splitlines` does.",
        )
        .on_event(|event| event.data = Text::raw(event.source().replace('\u{2028}', "\n"))),
        fault("no-blank-line-between-values", "Ends a value with one newline.").on_event(|event| {
            if event.is_data() && event.is_number() {
                event.replace(Event::raw(format!("data: {}\n", event.source())));
            }
        }),
        fault("no-return-event", "Just closes, so the client reconnects for ever.").on_event(|event| {
            if event.name == "return" {
                event.discard();
            }
        }),
        fault("return-has-no-data", "Sends `return` with no `data` line, so it is never dispatched.")
            .on_event(|event| {
                if event.name == "return" {
                    event.has_data = false;
                }
            }),
        fault("return-is-unfinished", "Closes before the blank line that ends `return`.").on_event(|event| {
            if event.name == "return" {
                event.replace(Event::raw("event: return\ndata: \n"));
            }
        }),
        fault("return-before-the-last-value", "Lets `return` overtake the last value.").on_event(|event| {
            if event.name != "return" && event.request.procedure() == "sub.count" {
                event.flush();
                if event.is_data() {
                    event.hold();
                }
            }
        }),
        fault("never-ends", "Leaves the response open after `return`.").wire(|wire| wire.stays_open = SSE),
        fault("idle-stream-ends", "Ends a subscription that has nothing to say.").on_event(|event| {
            if event.at("") == "ready" {
                event.append(Event::new("return", ""));
                event.then(End::Close);
            }
        }),
        fault("long-stream-loses-a-value", "Drops a value when its queue of 256 is full.").on_event(
            |event| {
                if event.is_data() && event.index == 256 {
                    event.discard();
                }
            },
        ),
        fault("error-is-named-error", "Names its error event `error`.").on_event(|event| {
            if event.is_error() {
                event.name = "error".into();
            }
        }),
        fault("error-is-an-envelope", "Wraps the error shape in `error`.")
            .on_error(SSE, |error| *error = json!({"error": error})),
        fault("error-is-swallowed", "Ends a subscription that raised with `return`.").on_event(|event| {
            if event.is_error() && event.index > 1 {
                event.replace(Event::new("return", ""));
            }
        }),
        fault("error-drops-the-connection", "Drops the connection when a subscription raises.").on_event(
            |event| {
                if event.is_error() && event.index > 1 {
                    event.instead(End::Cut);
                }
            },
        ),
        fault("error-loses-its-code", "Reports whatever a subscription raises as an internal error.")
            .on_event(|event| {
                if event.is_error() && event.index > 1 {
                    event.replace(Event::error("INTERNAL_SERVER_ERROR"));
                }
            }),
        fault("bad-input-is-400", "Answers bad input with a status, which an `EventSource` cannot read.")
            .on_request(|request| {
                if request.procedure() == "sub.count" && !request.input().at("/to").is_u64() {
                    request.refuse("BAD_REQUEST");
                }
            }),
        fault("output-is-not-validated", "Sends a value that fails its validation.").on_event(|event| {
            if event.is_error() && event.request.procedure() == "sub.badOutput" {
                event.replace(Event::new("", "\"two\""));
                event.append(Event::new("return", ""));
            }
        }),
        fault("post-subscribes", "Starts a subscription sent by POST, with method override off.").on_request(
            |request| {
                if request.is_post() && request.is_subscription() {
                    request.resend_as(Method::GET);
                }
            },
        ),
        fault("no-clean-up", "Keeps a subscription running after its client has left.")
            .wire(|wire| wire.outlives_client = SSE),
        fault(
            "unknown-path-is-a-stream",
            "Starts a stream for any request that accepts one, and reports an unknown path in it.",
        )
        .on_reply(SINGLE, |request, reply| {
            if reply.status == 404 && request.headers.get("accept") == "text/event-stream" {
                *reply = Reply::new(
                    200,
                    "text/event-stream",
                    &format!("event: serialized-error\ndata: {}\n\n", reply.at("/error")),
                );
            }
        }),
        fault("batch-flag-is-ignored", "Streams a subscription that is sent as a batch of one.").on_request(
            |request| {
                if request.is_subscription() && request.is_batch() {
                    request.unset_param("batch");
                    request.edit_input(|inputs| *inputs = inputs.at("/0").clone());
                }
            },
        ),
        fault("needs-the-accept-header", "Refuses a subscription that does not ask for `text/event-stream`.")
            .on_request(|request| {
                if request.is_subscription() && !request.headers.get("accept").contains("text/event-stream") {
                    request.refuse("BAD_REQUEST");
                }
            }),
        fault("malformed-input-is-400", "Answers input that is not JSON with a status, and no stream.")
            .on_request(|request| {
                if request.is_subscription() && request.has_malformed_input() {
                    request.refuse("BAD_REQUEST");
                }
            }),
        fault("return-follows-an-error", "Sends `return` after an error, so the client does not retry.")
            .on_event(|event| {
                if event.is_error() {
                    event.append(Event::new("return", ""));
                }
            }),
        fault("connected-twice", "Sends `connected` twice.").on_event(|event| {
            if event.name == "connected" {
                event.repeat();
            }
        }),
        fault("input-decoded-twice", "Percent-decodes a subscription's input twice.").on_request(|request| {
            if request.is_subscription() {
                request.query = request.query.replace("%25", "%");
            }
        }),
        fault("plus-is-not-a-space", "Keeps `+` in a subscription's query as a plus sign.").on_request(
            |request| {
                if request.is_subscription() {
                    request.query = request.query.replace('+', "%2B");
                }
            },
        ),
        fault("empty-subscription-is-204", "Answers 204 when a subscription ends with no value.").on_request(
            |request| {
                if request.procedure() == "sub.count" && *request.input() == json!({"to": 0}) {
                    request.answer(Reply::new(204, "text/plain", ""));
                }
            },
        ),
        fault("scalar-input-refused", "Takes only an object as the input of a subscription.").on_request(
            |request| {
                if request.is_subscription() && request.input().is_json() && !request.input().is_object() {
                    request.refuse("BAD_REQUEST");
                }
            },
        ),
        fault("queue-overflows", "Drops the values that do not fit in a queue of 4,096.").on_event(|event| {
            if event.is_data() && event.notes.count("values") > 4096 {
                event.discard();
            }
        }),
    ]
}
