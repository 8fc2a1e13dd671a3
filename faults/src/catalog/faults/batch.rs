//! Several calls in one HTTP request.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("mixed-status-is-200", "Answers 200 when the calls' statuses differ.").on_mixed_status(|_| 200),
        fault("mixed-status-is-the-highest", "Answers with the highest of the calls' statuses.")
            .on_mixed_status(|statuses| statuses.iter().copied().max().unwrap_or(207)),
        fault("different-errors-take-the-first", "Uses 207 only where successes and errors meet.")
            .on_mixed_status(|statuses| if statuses.contains(&200) { 207 } else { statuses[0] }),
        fault("status-from-the-ends", "Compares only the first and the last call's status.")
            .on_mixed_status(|statuses| if statuses.first() == statuses.last() { statuses[0] } else { 207 }),
        fault("any-error-is-207", "Answers 207 even when every call fails alike.").on_reply(
            BATCH,
            |_, reply| {
                if reply.is_array() && reply.status >= 400 {
                    reply.status = 207;
                }
            },
        ),
        fault("success-is-207", "Answers 207 to several calls that all succeed.").on_reply(
            BATCH,
            |_, reply| {
                if reply.envelopes().len() > 1 && reply.status == 200 {
                    reply.status = 207;
                }
            },
        ),
        fault("reversed", "Answers in reverse order.")
            .on_reply(BATCH, |_, reply| reply.envelopes().reverse()),
        fault("errors-come-last", "Lists results first and errors after them.")
            .on_reply(BATCH, |_, reply| reply.envelopes().sort_by_key(|envelope| envelope.has("/error"))),
        fault("in-order-of-completion", "Lists a slow call after the quick ones.")
            .on_reply(BATCH, |_, reply| {
                reply.envelopes().sort_by_key(|envelope| envelope.at("/result/data") == "open")
            }),
        fault("indexes-sorted-as-text", "Puts call 10 before call 2.").on_list(|envelopes| {
            let mut numbered: Vec<_> = envelopes.drain(..).enumerate().collect();
            numbered.sort_by_key(|(index, _)| index.to_string());
            envelopes.extend(numbered.into_iter().map(|(_, envelope)| envelope));
        }),
        fault("equal-calls-merged", "Answers two equal calls once.").on_list(Vec::dedup),
        fault("stops-at-the-first-error", "Answers no call after one that fails.").on_list(|envelopes| {
            if let Some(failed) = envelopes.iter().position(|envelope| envelope.has("/error")) {
                envelopes.truncate(failed + 1);
            }
        }),
        fault("cut-at-32-calls", "Silently answers only the first 32 calls.")
            .on_list(|envelopes| envelopes.truncate(32)),
        fault("one-call-is-unwrapped", "Answers a batch of one with a bare envelope.").on_reply(
            BATCH,
            |_, reply| {
                if reply.is_array() && reply.envelopes().len() == 1 {
                    reply.map("", |list| list[0].clone());
                }
            },
        ),
        fault("mutations-answered-by-index", "Answers a batch of mutations with an object keyed by index.")
            .on_reply(BATCH, |request, reply| {
                if request.is_post() && reply.is_array() {
                    let keyed: Value = reply
                        .envelopes()
                        .iter()
                        .enumerate()
                        .map(|(index, envelope)| (index.to_string(), envelope.clone()))
                        .collect();
                    reply.body = keyed.into();
                }
            }),
        fault("unknown-path-fails-all", "Refuses the whole batch when one path is unknown.").on_reply(
            BATCH,
            |request, reply| {
                if reply.statuses().contains(&404) && !request.procedure().contains("fail") {
                    *reply = Reply::error("NOT_FOUND");
                }
            },
        ),
        fault("exception-fails-all", "Lets one call's exception fail the whole batch.").on_request(
            |request| {
                if request.is_batch() && request.procedure().contains("crash") {
                    request.refuse("INTERNAL_SERVER_ERROR");
                }
            },
        ),
        fault("error-path-is-the-whole-path", "Gives each error the paths of all the calls.").on_reply(
            BATCH,
            |request, reply| {
                for envelope in reply.envelopes() {
                    envelope.map("/error/data/path", |_| request.procedure());
                }
            },
        ),
        fault("encoded-comma-is-not-a-separator", "Splits the path before decoding it.").on_request(
            |request| request.path = request.path.replace("%2C", "%252C").replace("%2c", "%252c"),
        ),
        fault("empty-paths-dropped", "Skips an empty path between commas.").on_request(|request| {
            if request.is_batch() {
                request.path = request.path.replace(",,", ",").trim_end_matches(',').to_owned();
            }
        }),
        fault("any-flag-value-batches", "Batches on `batch=0` and `batch=true` too.")
            .on_request(|request| request.map_param("batch", |_| "1".into())),
        fault("comma-alone-batches", "Batches any path with a comma, flag or none.").on_request(|request| {
            if request.path.contains(',') && request.param("batch").is_none() {
                request.set_param("batch", "1");
            }
        }),
        fault("sparse-inputs-shift", "Hands out inputs in order, whatever their keys.").on_inputs(|inputs| {
            if let Some(keyed) = inputs.as_object() {
                *inputs = keyed
                    .values()
                    .enumerate()
                    .map(|(index, input)| (index.to_string(), input.clone()))
                    .collect();
            }
        }),
        fault("missing-input-is-null", "Gives null to a call that has no input.").on_request(|request| {
            if request.is_batch() {
                let calls = request.procedures().len();
                request.edit_input(|inputs| {
                    for pointer in (0..calls).map(|call| format!("/{call}")) {
                        if !inputs.has(&pointer) {
                            inputs.put(&pointer, Value::Null);
                        }
                    }
                });
            }
        }),
        fault("falsy-input-is-missing", "Drops an input that is `false`, 0 or empty.").on_inputs(|inputs| {
            if let Some(keyed) = inputs.as_object_mut() {
                keyed.retain(|_, input| !is_empty(input));
            }
        }),
        fault("input-is-required", "Refuses a batch with no `input`.").on_request(|request| {
            if request.is_batch() && request.input().source().is_empty() {
                request.refuse("BAD_REQUEST");
            }
        }),
        fault("extra-input-refused", "Refuses an input whose key matches no call.").on_request(|request| {
            if request.is_batch()
                && request.input().as_object().is_some_and(|keyed| keyed.len() > request.procedures().len())
            {
                request.refuse("BAD_REQUEST");
            }
        }),
        fault("inputs-of-the-wrong-type-ignored", "Takes inputs that are not an object for none.").on_inputs(
            |inputs| {
                if !inputs.is_object() {
                    *inputs = json!({});
                }
            },
        ),
        fault(
            "malformed-input-is-one-error",
            "Answers malformed input with one envelope, not one for each call.",
        )
        .on_reply(BATCH, |request, reply| {
            if reply.is_array() && reply.status == 400 && !request.input().is_json() {
                *reply = Reply::error("BAD_REQUEST");
            }
        }),
        fault("mixed-types-run", "Runs the mutations of a batch that also holds queries.").on_request(
            |request| {
                if request.is_batch() && request.is_post() && request.procedure().contains("mutate.echo") {
                    request.path = format!(
                        "/trpc/{}",
                        request.procedure().replace("mutate.echo", "echo").replace("echo", "mutate.echo")
                    );
                }
            },
        ),
        fault("subscription-runs", "Runs a subscription that is part of a batch.").on_request(|request| {
            if request.is_batch() {
                request.path = request.path.replace("sub.echo", "echo").replace("sub.count", "echo");
            }
        }),
        fault("different-server-errors-are-500", "Answers 500 when every call ends in some 5xx.")
            .on_mixed_status(|statuses| if statuses.iter().all(|status| *status >= 500) { 500 } else { 207 }),
        fault("one-failed-call-is-200", "Answers 200 to a batch of one call that fails.").on_reply(
            BATCH,
            |_, reply| {
                if reply.is_array() && reply.envelopes().len() == 1 {
                    reply.status = 200;
                }
            },
        ),
        fault("same-status-from-two-keys-is-207", "Compares error keys, and not their statuses.").on_reply(
            BATCH,
            |_, reply| {
                if reply
                    .envelopes()
                    .windows(2)
                    .any(|pair| pair[0].at("/error/data/code") != pair[1].at("/error/data/code"))
                {
                    reply.status = 207;
                }
            },
        ),
        fault("flag-must-come-first", "Sees `batch=1` only at the start of the query.").on_request(
            |request| {
                if !request.query.starts_with("batch=1") {
                    request.unset_param("batch");
                }
            },
        ),
        fault("text-plain-mutates", "Does not check the media type of a batch.").on_request(|request| {
            if request.is_post() && request.is_batch() {
                request.headers.set("content-type", "application/json");
            }
        }),
        fault("plus-is-not-a-space", "Keeps `+` in a batch's query as a plus sign.").on_request(|request| {
            if request.is_batch() {
                request.query = request.query.replace('+', "%2B");
            }
        }),
        fault("commas-are-not-split", "Looks up the whole path of a batch as one procedure.").on_request(
            |request| {
                if request.is_batch() && request.procedures().len() > 1 {
                    request.refuse("NOT_FOUND");
                }
            },
        ),
        fault("get-is-refused", "Takes batches by POST only.").on_request(|request| {
            if request.is_batch() && request.is_get() {
                request.refuse("BAD_REQUEST");
            }
        }),
        fault("sparse-input-refused", "Refuses a batch unless every call has an input.").on_request(
            |request| {
                let inputs = request.input().as_object().map(|inputs| inputs.len());
                if request.is_batch() && inputs.is_some_and(|count| count < request.procedures().len()) {
                    request.refuse("BAD_REQUEST");
                }
            },
        ),
        fault("is-500", "Throws on every batch.").on_request(|request| {
            if request.is_batch() {
                request.refuse("INTERNAL_SERVER_ERROR");
            }
        }),
        fault("long-path-is-414", "Takes a route parameter of 100 characters at most, as Fastify does.")
            .on_request(|request| {
                if request.procedure().len() > 100 {
                    request.answer(Reply::new(414, "application/json", r#"{"message":"URI Too Long"}"#));
                }
            }),
        fault("all-failed-is-500", "Answers 500 to any batch in which every call fails.").on_reply(
            BATCH,
            |_, reply| {
                if reply.status >= 400 {
                    reply.status = 500;
                }
            },
        ),
    ]
}

impl Specimen {
    fn on_mixed_status(self, choose: fn(&[u16]) -> u16) -> Self {
        self.on_reply(BATCH, move |_, reply| {
            if reply.status == 207 {
                reply.status = choose(&reply.statuses());
            }
        })
    }

    fn on_list(self, edit: fn(&mut Vec<Value>)) -> Self {
        self.on_reply(BATCH, move |_, reply| reply.as_array_mut().into_iter().for_each(edit))
    }

    fn on_inputs(self, edit: fn(&mut Value)) -> Self {
        self.on_request(move |request| {
            if request.is_batch() {
                request.edit_input(edit);
            }
        })
    }
}
