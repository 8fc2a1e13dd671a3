//! Headers that a procedure sets, and a context that takes time.

use crate::catalog::prelude::*;

const COOKIES: [&str; 2] = ["a=1; Expires=Wed, 01 Jan 2031 00:00:00 GMT", "b=2"];

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("reply-header-is-lost", "Builds a new reply, without the headers that middleware set.")
            .on_reply(PLAIN, |_, reply| reply.headers.unset("x-conformance")),
        fault("reply-header-is-lost-in-batches", "Gives each call of a batch its own, unused, headers.")
            .on_reply(BATCH, |_, reply| reply.headers.unset("x-conformance")),
        fault("reply-header-is-lost-on-errors", "Sends the headers that were set only with status 200.")
            .on_reply(PLAIN, |_, reply| {
                if reply.status != 200 {
                    reply.headers.unset("x-conformance");
                }
            }),
        fault("reply-header-sticks", "Keeps one set of reply headers for all requests.").on_reply(
            PLAIN,
            |request, reply| {
                if !reply.headers.get("x-conformance").is_empty() {
                    request.server_notes.set("x-conformance", true);
                } else if request.server_notes.get("x-conformance").is_some() {
                    reply.headers.set("x-conformance", "set");
                }
            },
        ),
        fault("cookies-are-split-at-commas", "Splits a cookie at the comma in its date.")
            .with_cookie_lines(|| COOKIES.join(",").split(',').map(|part| part.trim().to_owned()).collect()),
        fault("cookies-share-a-line", "Joins the cookies with commas, as for any other header.")
            .with_cookie_lines(|| vec![COOKIES.join(", ")]),
        fault("only-the-last-cookie", "Lets each cookie replace the one before it.")
            .with_cookie_lines(|| vec![COOKIES[1].to_owned()]),
        fault("slow-context-refuses-messages", "Refuses a message that comes before the context is ready.")
            .on_client(|message| {
                if message.index == 0 && has_slow_context(&message.request) {
                    message.answer(Message::error(&Value::Null, "PARSE_ERROR"));
                }
            }),
        fault("slow-context-loses-the-body", "Starts to listen for the body once the context is ready.")
            .on_request(|request| {
                if has_slow_context(request) {
                    request.body.clear();
                }
            }),
    ]
}

fn has_slow_context(request: &Request) -> bool {
    request.headers.get("authorization") == "Bearer slow"
}

impl Specimen {
    fn with_cookie_lines(self, lines: fn() -> Vec<String>) -> Self {
        self.on_reply(PLAIN, move |_, reply| {
            if !reply.headers.get("set-cookie").is_empty() {
                reply.headers.unset("set-cookie");
                lines().iter().for_each(|line| reply.headers.add("set-cookie", line));
            }
        })
    }
}
