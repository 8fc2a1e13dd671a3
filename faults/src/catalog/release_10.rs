//! The reference server made to behave as release 10 does, and faults of such a server.

use super::variations::inline_result;
use crate::catalog::prelude::*;

pub(super) fn correct() -> Specimen {
    as_release_10(variation("release-10", "Behaves as release 10 does.")).lacking(&["sse", "uploads"])
}

pub(super) fn faults() -> Vec<Specimen> {
    let fault = |name, description| as_release_10(fault(name, description));
    vec![
        fault("batch-input-is-optional", "Runs a batch that has no input.").on_request(|request| {
            if request.is_batch() && request.input().source().is_empty() {
                request.shortcut = None;
            }
        }),
        fault("malformed-is-bad-request", "Answers malformed JSON with `BAD_REQUEST`.")
            .on_reply(PLAIN, |_, reply| reply.recode("PARSE_ERROR", "BAD_REQUEST")),
        fault("wrong-method-is-405", "Answers a GET to a mutation with 405.").on_reply(
            PLAIN,
            |request, reply| {
                if request.is_get() && request.is_mutation() {
                    reply.recode("NOT_FOUND", "METHOD_NOT_SUPPORTED");
                }
            },
        ),
        fault("stream-has-no-commas", "Leaves out the comma that starts each later line of a stream.")
            .on_line(|line| line.text = Text::raw(line.source().trim_start_matches(','))),
        fault("stream-drops-errors", "Sends no line for a call that fails.").on_line(|line| {
            if line.source().starts_with(',') && line.source().contains(r#"{"error""#) {
                line.discard();
            }
        }),
        fault("stream-is-buffered", "Sends nothing until every call has finished.").on_line(Step::hold),
        fault(
            "subscription-over-http-is-a-result",
            "Answers an HTTP request for a subscription with its serialised observable.",
        )
        .on_request(|request| {
            if request.is_subscription() {
                request.answer(Reply::json(200, &json!({"result": {"data": {}}})));
            }
        }),
        fault("stopped-follows-an-error", "Sends `stopped` after a subscription's error.").on_server(
            |message| {
                if message.is_error() && message.is_live {
                    message.append(message.state("stopped"));
                }
            },
        ),
    ]
}

fn as_release_10(specimen: Specimen) -> Specimen {
    specimen
        .under_release_10()
        .on_request(|request| {
            request.refuse_streams();
            if request.is_batch() && request.headers.get("trpc-batch-mode") == "stream" {
                request.headers.set("trpc-accept", "application/jsonl");
            }
            let is_head = request.method == Method::HEAD;
            if request.is_batch() && request.input().source().is_empty() && !is_head {
                request.refuse("BAD_REQUEST");
            }
            if request.is_subscription() {
                request.refuse("NOT_FOUND");
            }
        })
        .on_reply(PLAIN, |request, reply| {
            if request.is_get() && request.is_mutation()
                || request.is_post() && !request.procedure().contains("fail")
            {
                reply.recode("METHOD_NOT_SUPPORTED", "NOT_FOUND");
            }
            if request.has_malformed_input() {
                reply.recode("BAD_REQUEST", "PARSE_ERROR");
            }
        })
        .on_line(inline_result)
        .on_line(as_keyed_line)
        .on_server(|message| {
            let id = message.id().to_string();
            if message.is_error() && message.is_live && message.procedure() != "sub.hold" {
                message.notes.set(&id, "failed");
            } else if message.is("stopped") && message.notes.take(&id).is_some() {
                message.discard();
            }
        })
}

/// Release 10 streams one JSON object, with a line for each call.
pub(super) fn as_keyed_line(line: &mut Step<Line>) {
    if line.is_head {
        return line.discard();
    }
    let sent = line.notes.count("lines");
    let start = if sent == 1 { '{' } else { ',' };
    line.replace(Line::raw(&format!(
        "{start}\"{}\":{}\n",
        line.at("/0"),
        Style::default().print(line.at("/2/0/0"))
    )));
    if sent == line.request.procedures().len() as u64 {
        line.append(Line::raw("}"));
    }
}
