//! The reply to one successful call over HTTP.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("mutation-is-201", "Answers a mutation with 201, as REST frameworks do for a POST.").on_reply(
            SINGLE,
            |request, reply| {
                if request.is_post() && reply.status == 200 {
                    reply.status = 201;
                }
            },
        ),
        fault("no-output-is-204", "Answers a call that returns nothing with an empty 204.").on_reply(
            SINGLE,
            |_, reply| {
                if reply.status == 200 && !reply.has("/result/data") {
                    *reply = Reply::new(204, "application/json", "");
                }
            },
        ),
        fault("no-output-is-null", "Writes `data: null` for a call that returns nothing.").on_envelope(
            PLAIN,
            |envelope| {
                if !envelope.has("/result/data") {
                    envelope.put("/result/data", Value::Null);
                }
            },
        ),
        fault("no-output-has-no-result", "Leaves out `result` when a call returns nothing.").on_envelope(
            PLAIN,
            |envelope| {
                if !envelope.has("/result/data") {
                    envelope.unset("/result");
                }
            },
        ),
        fault("null-output-is-dropped", "Leaves out `data` when it is null.").on_envelope(
            PLAIN,
            |envelope| {
                if envelope.at("/result/data").is_null() {
                    envelope.unset("/result/data");
                }
            },
        ),
        fault("result-is-bare", "Puts the output straight under `result`, as JSON-RPC does.")
            .on_envelope(PLAIN, |envelope| envelope.map("/result", |result| result.at("/data").clone())),
        fault("result-has-no-wrapper", "Sends `{data}` with no `result` around it.").on_envelope(
            PLAIN,
            |envelope| {
                if envelope.has("/result") {
                    *envelope = envelope["result"].take();
                }
            },
        ),
        fault("result-has-null-error", "Writes `error: null` beside a result.").on_envelope(
            PLAIN,
            |envelope| {
                if envelope.has("/result") {
                    envelope.put("/error", Value::Null);
                }
            },
        ),
        fault("output-encoded-twice", "Sends a mutation's output as a string of JSON.").on_reply(
            SINGLE,
            |request, reply| {
                if request.is_post() {
                    reply.map("/result/data", |data| data.to_string());
                }
            },
        ),
        fault("single-reply-is-a-list", "Wraps the result of one mutation in a list.").on_reply(
            SINGLE,
            |request, reply| {
                if request.is_post() && reply.status == 200 {
                    reply.map("", |envelope| json!([envelope]));
                }
            },
        ),
        fault("labelled-text", "Labels results `text/plain`, as Go does when no type is set.").on_reply(
            PLAIN,
            |_, reply| {
                if reply.status == 200 {
                    reply.headers.set("content-type", "text/plain; charset=utf-8");
                }
            },
        ),
        fault("unlabelled", "Sends no content type.")
            .on_reply(PLAIN, |_, reply| reply.headers.unset("content-type")),
        fault("errors-labelled-html", "Labels errors `text/html`, so a browser runs what they quote.")
            .on_reply(PLAIN, |_, reply| {
                if reply.status >= 400 {
                    reply.headers.set("content-type", "text/html");
                }
            }),
        fault("no-vary", "Does not tell caches that the reply depends on `trpc-accept`.")
            .on_reply(HTTP, |_, reply| reply.headers.unset("vary")),
        fault("result-after-error", "Forgets to return after writing an error, and writes a result too.")
            .on_reply(SINGLE, |_, reply| {
                if reply.code() == "BAD_REQUEST" {
                    reply.body = Text::raw(format!(r#"{}{{"result":{{}}}}"#, reply.source()));
                }
            }),
        fault(
            "length-in-characters",
            "Counts characters for `content-length`, which cuts off a reply that is not ASCII.",
        )
        .on_reply(PLAIN, |_, reply| {
            let text = reply.source().to_owned();
            reply.body = Text::raw(String::from_utf8_lossy(&text.as_bytes()[..text.chars().count()]));
        }),
        fault("mutation-runs-twice", "Runs each mutation twice, as a retrying proxy may.").on_request(
            |request| {
                if request.is_post() {
                    request.instead(Shortcut::SendTwice);
                }
            },
        ),
        fault("queries-are-cached", "Answers a repeated GET from a cache.").on_reply(
            SINGLE,
            |request, reply| {
                if request.is_get() && reply.status == 200 {
                    let first =
                        request.server_notes.get(&request.target()).unwrap_or_else(|| reply.source().into());
                    reply.body = Text::parse(first.str_at(""));
                    request.server_notes.set(&request.target(), first);
                }
            },
        ),
        fault("post-is-never-answered", "Waits for a body that a middleware has already read.").on_request(
            |request| {
                if request.is_post() && request.content_type() == "application/json" {
                    request.instead(Shortcut::Silence);
                }
            },
        ),
        fault("no-input-drops-the-connection", "Panics in `echo` when there is no input, and stays up.")
            .on_request(|request| {
                if request.is_get() && request.procedure() == "echo" && request.param("input").is_none() {
                    request.instead(Shortcut::Disconnect);
                }
            }),
    ]
}
