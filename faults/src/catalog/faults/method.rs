//! HTTP methods and media types.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("get-mutates", "Runs a mutation sent by GET.").on_request(mutate_by_get),
        fault("get-mutates-then-refuses", "Runs a mutation sent by GET, and only then checks the method.")
            .on_request(mutate_by_get)
            .on_reply(SINGLE, |request, reply| {
                if request.is_get() && request.is_mutation() {
                    *reply = Reply::error_at("METHOD_NOT_SUPPORTED", request).with_header("allow", "POST");
                }
            }),
        fault("batched-get-mutates", "Checks the method of a single call, but not of a batch.").on_request(
            |request| {
                if request.is_batch() {
                    mutate_by_get(request);
                }
            },
        ),
        fault("streamed-get-mutates", "Does not check the method of a streamed batch.").on_request(
            |request| {
                if request.wants_jsonl() {
                    mutate_by_get(request);
                }
            },
        ),
        fault("post-runs-queries", "Runs a query sent by POST, with method override off.")
            .actually(|settings| settings.method_override = true),
        fault("put-mutates", "Takes every method but GET and HEAD for a POST.").on_request(|request| {
            if is_unusual(request) {
                request.method = Method::POST;
            }
        }),
        fault(
            "other-methods-are-plain-405",
            "Leaves PUT and DELETE to the framework, which answers in text.",
        )
        .on_request(|request| {
            if is_unusual(request) {
                request.answer(Reply::new(405, "text/plain", "Method Not Allowed"));
            }
        }),
        fault("wrong-method-is-404", "Answers the wrong method with `NOT_FOUND`.")
            .on_reply(PLAIN, |_, reply| reply.recode("METHOD_NOT_SUPPORTED", "NOT_FOUND")),
        fault("no-allow-header", "Sends 405 without `allow`.")
            .on_reply(PLAIN, |_, reply| reply.headers.unset("allow")),
        fault("allow-names-both-methods", "Always sends `allow: GET, POST` with a 405.").on_reply(
            PLAIN,
            |_, reply| {
                if reply.status == 405 {
                    reply.headers.set("allow", "GET, POST");
                }
            },
        ),
        fault("head-is-405", "Refuses HEAD.").on_request(|request| {
            if request.method == Method::HEAD {
                request.refuse("METHOD_NOT_SUPPORTED");
            }
        }),
        fault("head-mutates", "Runs a mutation sent by HEAD, and answers 204.")
            .on_request(|request| {
                if request.method == Method::HEAD && request.is_mutation() {
                    request.method = Method::GET;
                    mutate_by_get(request);
                }
            })
            .on_reply(PLAIN, |request, reply| {
                if request.method == Method::HEAD {
                    *reply = Reply::new(204, "application/json", "");
                }
            }),
        fault("text-plain-mutates", "Runs a mutation sent as `text/plain`, which any web page can send.")
            .on_request(|request| read_as_json(request, |media| media.starts_with("text/plain"))),
        fault(
            "text-plain-mutates-then-refuses",
            "Runs a mutation sent as `text/plain`, and only then checks the type.",
        )
        .on_request(|request| read_as_json(request, |media| media.starts_with("text/plain")))
        .on_reply(PLAIN, |request, reply| {
            if request.is_post() && request.content_type().starts_with("text/plain") {
                *reply = Reply::error("UNSUPPORTED_MEDIA_TYPE");
            }
        }),
        fault("form-encoding-mutates", "Reads a body labelled as a URL-encoded form as JSON.")
            .on_request(|request| read_as_json(request, |media| media.contains("x-www-form-urlencoded"))),
        fault("unlabelled-body-mutates", "Takes a body with no media type for JSON.")
            .on_request(|request| read_as_json(request, str::is_empty)),
        fault("media-type-by-prefix", "Takes any media type that starts with `application/json`.")
            .on_request(|request| read_as_json(request, |media| media.starts_with("application/json"))),
        fault("media-type-by-substring", "Finds `application/json` in a parameter of another media type.")
            .on_request(|request| {
                read_as_json(request, |media| {
                    media.split_once(';').is_some_and(|(_, rest)| rest.contains("application/json"))
                })
            }),
        fault("charset-refused", "Compares the whole content type, parameters included.").on_request(
            |request| {
                if request.content_type().starts_with("application/json;") {
                    request.refuse("UNSUPPORTED_MEDIA_TYPE");
                }
            },
        ),
        fault("media-type-is-case-sensitive", "Refuses `Application/JSON`.").on_request(|request| {
            if request.content_type().split(';').next().is_some_and(|media| media != media.to_lowercase()) {
                request.refuse("UNSUPPORTED_MEDIA_TYPE");
            }
        }),
        fault(
            "get-with-media-type-reads-body",
            "Looks for a GET's input in the body when it has a content type.",
        )
        .on_request(|request| {
            if request.is_get() && !request.content_type().is_empty() {
                request.unset_param("input");
            }
        }),
        fault("wrong-media-type-is-400", "Answers an unknown media type with `BAD_REQUEST`.")
            .on_reply(PLAIN, |_, reply| reply.recode("UNSUPPORTED_MEDIA_TYPE", "BAD_REQUEST")),
        fault("slow-mutation-is-cancelled", "Takes the end of a request's body for its caller's leaving.")
            .on_reply(SINGLE, |request, reply| {
                if request.procedure() == "mutate.wait" && reply.status == 200 {
                    *reply = Reply::error_at("INTERNAL_SERVER_ERROR", request);
                }
            }),
    ]
}

fn mutate_by_get(request: &mut Request) {
    if request.is_get() && request.is_mutation() {
        request.resend_as(Method::POST);
    }
}

fn is_unusual(request: &Request) -> bool {
    [Method::PUT, Method::PATCH, Method::DELETE].contains(&request.method)
}

fn read_as_json(request: &mut Request, accepts: fn(&str) -> bool) {
    if request.is_post() && accepts(request.content_type()) {
        request.headers.set("content-type", "application/json");
    }
}
