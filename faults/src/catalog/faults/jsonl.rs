//! Streamed batches.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("buffered", "Sends nothing until every call has finished.").on_line(Step::hold),
        fault("answers-in-order", "Holds a quick call's result behind a slow one before it.").on_line(
            |line| {
                if line.request.procedure().starts_with("gate.wait")
                    && line.call().is_some_and(|call| call > 0)
                {
                    line.hold();
                }
            },
        ),
        fault("deferred-value-is-awaited", "Sends a result only when the promise in it has settled.")
            .on_line(|line| {
                if !line.is_head && line.request.procedure().contains("stream.deferred") {
                    line.hold();
                }
            }),
        fault("last-line-has-no-newline", "Joins lines with newlines, so the client never reads the last.")
            .on_line(|line| {
                if line.is_last {
                    line.ending = "";
                }
            }),
        fault("lines-are-indented", "Writes indented JSON, which spreads a value over lines.").on_line(
            |line| {
                if line.outputs().iter().any(|output| output.is_object()) {
                    line.text = Text::raw(format!("{:#}", *line.text));
                }
            },
        ),
        fault("input-is-echoed-raw", "Copies the input's own bytes, line breaks included, into a line.")
            .on_line(|line| {
                if line.request.input().source().contains('\n') && !line.outputs().is_empty() {
                    line.text = Text::raw(line.source().replacen(",[[", ",[[\n", 1));
                }
            }),
        fault("blank-line-between", "Ends each line with two newlines.").on_line(|line| line.ending = "\n\n"),
        fault("never-ends", "Leaves the response open after the last line.")
            .wire(|wire| wire.stays_open = JSONL),
        fault("ends-by-dropping", "Drops the connection before the last line of an iterable.").on_line(
            |line| {
                if line.is_return() {
                    line.instead(End::Cut);
                }
            },
        ),
        fault("status-is-207", "Answers 207, as if it knew the calls' statuses.").on_reply(
            JSONL,
            |request, reply| {
                if request.procedure().contains("fail") {
                    reply.status = 207;
                }
            },
        ),
        fault("accept-header-ignored", "Streams for `trpc-accept` only.")
            .on_request(|request| request.headers.unset("accept")),
        fault("trpc-accept-header-ignored", "Streams for `accept` only.")
            .on_request(|request| request.headers.unset("trpc-accept")),
        fault(
            "mutations-are-not-streamed",
            "Answers a POST with a plain list, though a stream was asked for.",
        )
        .on_request(|request| {
            if request.is_post() {
                request.refuse_streams();
            }
        }),
        fault("single-call-is-not-refused", "Ignores a request for a stream that is not a batch.")
            .on_request(|request| {
                if !request.is_batch() {
                    request.refuse_streams();
                }
            }),
        fault("head-swaps-two-calls", "Gives the first two calls each other's chunk.").on_line(|line| {
            if line.is_head && line.has("/1") {
                line.map("", |mut head| {
                    let first = head["0"].take();
                    head["0"] = std::mem::replace(&mut head["1"], first);
                    head
                });
            }
        }),
        fault("failed-call-is-never-settled", "Sends no line for a call that fails.").on_line(|line| {
            if line.has("/2/0/0/error/code") {
                line.discard();
            }
        }),
        fault("failed-call-ends-the-stream", "Ends the response at the first call that fails.").on_line(
            |line| {
                if line.has("/2/0/0/error/code") {
                    line.then(End::Close);
                }
            },
        ),
        fault("no-output-is-null", "Writes `[[null]]` for a call that returns nothing.").on_line(|line| {
            if !line.is_of_iterable() && *line.at("/2") == json!([[]]) {
                line.map("/2", |_| json!([[null]]));
            }
        }),
        fault("list-output-is-spread", "Forgets the inner brackets around an output that is a list.")
            .on_line(|line| {
                if line.at("/2/0/0").is_array() {
                    line.map("/2/0", |wrapped| wrapped[0].clone());
                }
            }),
        fault("iterable-is-called-a-promise", "Gives an iterable the slot kind of a promise.").on_line(
            |line| {
                for slot in line.slots() {
                    slot[1] = 0.into();
                }
            },
        ),
        fault("iterable-has-no-return", "Sends no line when an iterable ends.").on_line(|line| {
            if line.is_return() {
                line.discard();
            }
        }),
        fault("iterable-error-is-a-return", "Ends an iterable that raised as if it had finished.").on_line(
            |line| {
                if line.is_of_iterable() && line.is_failure() {
                    line.map("", |parts| json!([parts[0], 0, [[]]]));
                }
            },
        ),
        fault("iterable-error-has-promise-status", "Fails an iterable with status 1, which means a value.")
            .on_line(|line| {
                if line.is_of_iterable() && line.is_failure() {
                    line.map("/1", |_| 1);
                }
            }),
        fault("iterable-error-is-a-string", "Sends only the message of an iterable's error.").on_line(
            |line| {
                if line.is_failure() {
                    line.map("/2", |shape| shape["message"].clone());
                }
            },
        ),
        fault("iterable-skips-its-first-value", "Uses up the first value to see whether there is one.")
            .on_line(|line| {
                if line.is_yield() && line.at("/2/0/0") == 1 {
                    line.discard();
                }
            }),
        fault("long-iterable-loses-a-value", "Drops a value when its queue of 256 is full.").on_line(
            |line| {
                if line.is_yield() && line.index == 256 {
                    line.discard();
                }
            },
        ),
        fault("iterables-share-a-chunk", "Sends every iterable's values under the first one's chunk.")
            .on_line(|line| {
                if line.is_yield() {
                    let first = line.notes.get("chunk").unwrap_or_else(|| line.at("/0").clone());
                    line.notes.set("chunk", first.clone());
                    line.map("/0", |_| first);
                }
            }),
        fault(
            "iterable-without-stream-is-empty",
            "Answers `{}` for an iterable when no stream was asked for.",
        )
        .on_reply(PLAIN, |request, reply| {
            if request.procedure().starts_with("stream.") && reply.status == 415 {
                reply.status = 200;
                reply.envelopes().fill(json!({"result": {"data": {}}}));
            }
        }),
        fault("streams-unasked", "Streams whenever there is a `trpc-accept` header, whatever it says.")
            .on_request(|request| {
                if !request.headers.get("trpc-accept").is_empty() {
                    request.headers.set("trpc-accept", "application/jsonl");
                }
            }),
        fault("accept-list-is-not-split", "Compares the whole `accept` header with `application/jsonl`.")
            .on_request(|request| {
                if request.headers.get("accept").contains(',') {
                    request.headers.unset("accept");
                }
            }),
        fault(
            "deferred-slot-has-no-key",
            "Leaves the key out of a promise's slot, so it stands for the whole output.",
        )
        .on_line(|line| {
            for slot in line.slots() {
                if slot[0] == "later" {
                    slot[0] = Value::Null;
                }
            }
        }),
        fault(
            "deferred-value-is-never-sent",
            "Ends the response without waiting for a promise inside a result.",
        )
        .on_line(|line| {
            if line.slots().iter().any(|slot| slot[0] == "later") {
                line.then(End::Close);
            }
        }),
        fault("mutation-runs-twice", "Runs a streamed mutation once for its status and once for its lines.")
            .on_request(|request| {
                if request.is_post() && request.wants_jsonl() {
                    request.instead(Shortcut::SendTwice);
                }
            }),
        fault("chunk-number-is-one-digit", "Writes only the last digit of a call's chunk in the head.")
            .on_line(|line| {
                if line.is_head {
                    for slot in line.slots() {
                        slot.map("/2", |chunk| chunk.as_u64().map(|chunk| chunk % 10));
                    }
                }
            }),
        fault("text-plain-mutates", "Does not check the media type of a streamed batch.").on_request(
            |request| {
                if request.is_post() && request.wants_jsonl() {
                    request.headers.set("content-type", "application/json");
                }
            },
        ),
        fault("stream-is-500", "Throws when it starts a stream.").on_request(|request| {
            if request.wants_jsonl() {
                request.refuse("INTERNAL_SERVER_ERROR");
            }
        }),
        fault("queue-overflows", "Drops the values that do not fit in a queue of 4,096.").on_line(|line| {
            if line.is_yield() && line.notes.count("values") > 4096 {
                line.discard();
            }
        }),
        // The reference server does not count iterables, so the proxy does.
        fault("iterable-outlives-its-client", "Goes on with an iterable after its client has left.")
            .on_line(|line| {
                line.request.server_notes.set(line.request.input().str_at("/0/key"), "running");
            })
            .on_reply(SINGLE, |request, reply| {
                let is_running = request.server_notes.get(request.input().str_at("/key")).is_some();
                if request.procedure() == "sub.active" && is_running {
                    reply.put("/result/data", 1);
                }
            }),
    ]
}
