//! Correct servers that lack optional features.

use crate::catalog::prelude::*;

const STATEFUL: &[&str] = &["counter.", "gate.", "sub.active", "control.", "stream.deferred"];
const EXTRAS: &[&str] =
    &["reply.", "mutate.wait", "panic", "lazy.", "sub.trackedAs", "sub.badCleanup", "sub.ticks"];

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        variation("batch", "Has batching turned off, and says so.")
            .lacking(&["batch", "jsonl"])
            .on_request(|request| {
                if request.is_batch() {
                    request.refuse("BAD_REQUEST");
                }
            })
            .without_procedures(&["stream."]),
        variation("jsonl", "Answers a request for a stream with a plain batch.")
            .lacking(&["jsonl"])
            .without_jsonl(),
        variation("sse", "Has subscriptions on sockets only.").lacking(&["sse"]).on_request(|request| {
            if request.is_subscription() && !request.is_batch() {
                request.answer(Reply::error_at("METHOD_NOT_SUPPORTED", request));
            }
        }),
        variation("ws", "Has no WebSocket endpoint.").lacking(&["ws"]).without_sockets(),
        variation("uploads", "Takes JSON bodies only.").lacking(&["uploads"]).without_uploads(),
        variation("state", "Remembers nothing between requests.")
            .lacking(&["state"])
            .without_procedures(STATEFUL),
        variation("ws-unanswered", "Never answers a WebSocket handshake, as Next.js does.")
            .lacking(&["ws"])
            .without_sockets()
            .on_handshake(|request| request.instead(Shortcut::Silence)),
        variation("iterables", "Streams batches, but no procedure returns an iterable or a promise.")
            .lacking(&["iterables"])
            .without_procedures(&["stream."]),
        variation("ws-calls", "Has a socket for subscriptions only.").lacking(&["ws-calls"]).on_client(
            |message| {
                let is_call = |request: &Value| matches!(request.str_at("/method"), "query" | "mutation");
                if is_call(message) {
                    message.answer(Message::error(&message.id(), "NOT_FOUND"));
                }
            },
        ),
        variation("subscriptions", "Has a socket for calls, and no subscriptions at all.")
            .lacking(&["sse", "subscriptions"])
            .without_procedures(&["sub."]),
        variation("extras", "Has the procedures that every router has, and none of the extra ones.")
            .without_procedures(EXTRAS),
        variation("everything", "Has single queries and mutations, and has never heard of the rest.")
            .lacking(&["batch", "jsonl", "sse", "ws", "uploads", "state"])
            .on_request(|request| request.unset_param("batch"))
            .without_jsonl()
            .without_sockets()
            .without_uploads()
            .without_procedures(STATEFUL)
            .without_procedures(&["sub."]),
    ]
}

impl Specimen {
    fn without_jsonl(self) -> Self {
        self.on_request(Request::refuse_streams).without_procedures(&["stream."])
    }

    fn without_sockets(self) -> Self {
        self.on_handshake(|request| request.refuse("NOT_FOUND")).without_procedures(&["control."])
    }

    fn without_uploads(self) -> Self {
        self.without_procedures(&["upload."]).on_request(|request| {
            let media = request.content_type();
            if request.is_post() && (media.starts_with("multipart/") || media.contains("octet-stream")) {
                request.refuse("UNSUPPORTED_MEDIA_TYPE");
            }
        })
    }

    /// Renames the procedures whose paths start so, which makes them unknown.
    fn without_procedures(self, prefixes: &'static [&'static str]) -> Self {
        let hide = move |path: &str| {
            prefixes
                .iter()
                .fold(path.to_owned(), |path, prefix| path.replace(prefix, &format!("absent.{prefix}")))
        };
        self.on_request(move |request| request.path = hide(&request.path)).on_client(move |message| {
            message.walk(&|value| {
                if value.at("/params/path").is_string() {
                    value.map("/params/path", |path| hide(path.str_at("")));
                }
            })
        })
    }
}
