//! Declared settings that are not honoured.

use crate::catalog::prelude::*;

const MAX_BATCH: usize = 20;
const MAX_BODY: usize = 10_000;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("override-is-ignored", "Refuses a query sent by POST, though method override is on.")
            .declaring(method_override)
            .actually(|settings| settings.method_override = false),
        fault("override-lets-get-mutate", "Turns off every check of the method.")
            .declaring(method_override)
            .on_request(|request| {
                if request.is_get() && request.is_mutation() {
                    request.resend_as(Method::POST);
                }
            }),
        fault("override-refuses-get", "Takes queries by POST only.").declaring(method_override).on_request(
            |request| {
                if request.is_get() && request.procedure() == "add" {
                    request.refuse("METHOD_NOT_SUPPORTED");
                }
            },
        ),
        fault("override-reads-the-query", "Looks for a posted query's input in the URL.")
            .declaring(method_override)
            .on_request(|request| {
                if request.is_post() && request.procedure() == "echo" {
                    request.body.clear();
                }
            }),
        fault("override-skips-batches", "Refuses a batch of queries sent by POST.")
            .declaring(method_override)
            .on_request(|request| {
                if request.is_post() && request.is_batch() && !request.is_mutation() {
                    request.refuse("METHOD_NOT_SUPPORTED");
                }
            }),
        fault("override-skips-subscriptions", "Refuses a subscription sent by POST.")
            .declaring(method_override)
            .on_request(|request| {
                if request.is_post() && request.is_subscription() {
                    request.refuse("METHOD_NOT_SUPPORTED");
                }
            }),
        fault("batch-limit-is-one-too-high", "Takes one call more than its limit.")
            .declaring(batch_limit)
            .actually(|settings| settings.max_batch = Some(MAX_BATCH + 1)),
        fault("batch-limit-is-one-too-low", "Refuses a batch of exactly its limit.")
            .declaring(batch_limit)
            .actually(|settings| settings.max_batch = Some(MAX_BATCH - 1)),
        fault("batch-limit-skips-streams", "Does not limit a streamed batch.")
            .declaring(batch_limit)
            .actually(|settings| settings.max_batch = None)
            .on_request(|request| {
                if is_over_batch_limit(request) && !request.wants_jsonl() {
                    request.refuse("BAD_REQUEST");
                }
            }),
        fault("batch-over-the-limit-runs", "Runs a batch that is too large, and then refuses it.")
            .declaring(batch_limit)
            .actually(|settings| settings.max_batch = None)
            .on_reply(HTTP, |request, reply| {
                if is_over_batch_limit(request) {
                    *reply = Reply::error("BAD_REQUEST");
                }
            }),
        fault("batch-over-the-limit-is-500", "Answers a batch that is too large with an internal error.")
            .declaring(batch_limit)
            .on_request(|request| {
                if is_over_batch_limit(request) {
                    request.refuse("INTERNAL_SERVER_ERROR");
                }
            }),
        fault("body-limit-is-ignored", "Takes a body over its limit.")
            .declaring(body_limit)
            .actually(|settings| settings.max_body = None),
        fault("body-limit-is-one-too-low", "Refuses a body of exactly its limit.")
            .declaring(body_limit)
            .actually(|settings| settings.max_body = Some(MAX_BODY - 1)),
        fault("body-limit-trusts-the-header", "Limits only a body that states its length.")
            .declaring(body_limit)
            .actually(|settings| settings.max_body = None)
            .on_request(|request| {
                if request.headers.get("content-length").parse().is_ok_and(|length: usize| length > MAX_BODY)
                {
                    request.answer(Reply::error_at("PAYLOAD_TOO_LARGE", request));
                }
            }),
        fault("body-over-the-limit-resets", "Drops the connection at a body over its limit.")
            .declaring(body_limit)
            .on_request(|request| {
                if request.body.len() > MAX_BODY {
                    request.instead(Shortcut::Disconnect);
                }
            }),
        fault("body-over-the-limit-is-plain-413", "Refuses a body over its limit in text.")
            .declaring(body_limit)
            .on_request(|request| {
                if request.body.len() > MAX_BODY {
                    request.answer(Reply::new(413, "text/plain", "Payload Too Large"));
                }
            }),
        fault(
            "body-over-the-limit-is-cut",
            "Reads a body up to its limit and parses that, as Go's `LimitReader` does.",
        )
        .declaring(body_limit)
        .on_request(|request| request.body.truncate(MAX_BODY)),
        fault("override-lets-text-plain-mutate", "Stops checking the media type when method override is on.")
            .declaring(method_override)
            .on_request(|request| {
                if request.is_post() {
                    request.headers.set("content-type", "application/json");
                }
            }),
        fault("body-limit-counts-characters", "Counts the characters of a body, and not its bytes.")
            .declaring(body_limit)
            .actually(|settings| settings.max_body = None)
            .on_request(|request| {
                if String::from_utf8_lossy(&request.body).chars().count() > MAX_BODY {
                    request.answer(Reply::error_at("PAYLOAD_TOO_LARGE", request));
                }
            }),
        fault("body-limit-skips-uploads", "Limits JSON bodies only.")
            .declaring(body_limit)
            .actually(|settings| settings.max_body = None)
            .on_request(|request| {
                if request.body.len() > MAX_BODY && !request.procedure().starts_with("upload.") {
                    request.answer(Reply::error_at("PAYLOAD_TOO_LARGE", request));
                }
            }),
        fault("batch-limit-skips-mutations", "Limits batches of queries only.")
            .declaring(batch_limit)
            .actually(|settings| settings.max_batch = None)
            .on_request(|request| {
                if is_over_batch_limit(request) && request.is_get() {
                    request.refuse("BAD_REQUEST");
                }
            }),
        fault("batch-limit-spares-sockets", "Holds only HTTP to the batch limit.")
            .declaring(|settings| settings.max_batch = Some(5))
            .on_client(|message| {
                if let Some(requests) = message.as_array().cloned() {
                    message.discard();
                    requests.into_iter().for_each(|request| message.append(Message::new(request)));
                }
            }),
    ]
}

fn method_override(settings: &mut Settings) {
    settings.method_override = true;
}

fn batch_limit(settings: &mut Settings) {
    settings.max_batch = Some(MAX_BATCH);
}

fn body_limit(settings: &mut Settings) {
    settings.max_body = Some(MAX_BODY);
}

fn is_over_batch_limit(request: &Request) -> bool {
    request.is_batch() && request.procedures().len() > MAX_BATCH
}
