//! Single requests to a target, for the questions that come before the cases.

use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::timeout;

use super::Gateway;
use crate::decode::envelope::{error_key, error_shape, is_recognisable};
use crate::decode::sse::SseDecoder;
use crate::decode::{Event, StreamDecoder, Transformer, json, superjson};
use crate::drive::{Client, Reply, SocketReplies};
use crate::limits::{LIGHT_VALUE_WEIGHT, MAX_REPLY_BYTES};
use crate::suite::plan::{Framing, Handshake, Request};
use crate::trace::Arrival;

/// No router has this, so asking for it runs nothing. It begins like no usual prefix.
pub const UNKNOWN_PATH: &str = "noSuchProcedure.trpcConformance";
/// A subscription that is refused says so at once, and one that is not may stay quiet for good.
const FIRST_EVENT_WAIT: Duration = Duration::from_millis(500);

/// A request that gets no answer tells nothing, so it gives `None`. A gateway's refusal would look like a
/// missing feature, so it is an error.
pub type Asked<T> = Result<Option<T>, Gateway>;

#[derive(Clone)]
pub struct Asker {
    pub client: Arc<Client>,
    pub transformer: Transformer,
    pub timeout: Duration,
}

impl Asker {
    pub async fn fetch(&self, request: &Request) -> Asked<Reply> {
        let Ok(reply) = self.client.fetch(request, self.timeout).await else { return Ok(None) };
        match Gateway::check(&reply) {
            Err(Gateway::RateLimit) => Err(Gateway::RateLimit),
            // A gateway may refuse one kind of request for good, or all of them for a while.
            Err(_) if !is_recognisable(&envelope_of(&reply)) => {
                if let Ok(control) = self.client.fetch(&Request::get(UNKNOWN_PATH), self.timeout).await
                    && !is_recognisable(&envelope_of(&control))
                {
                    Gateway::check(&control)?;
                }
                Ok(self.client.fetch(request, self.timeout).await.ok())
            }
            _ => Ok(Some(reply)),
        }
    }

    /// The wire form of an input.
    pub fn wire(&self, input: &Value) -> String {
        self.transformer.encode_value(input).to_string()
    }

    pub fn query(&self, path: &str, input: Option<&Value>) -> Request {
        let path = escaped(path);
        input.map_or(Request::get(&path), |input| get(&format!("{path}?"), &self.wire(input)))
    }

    pub fn mutation(&self, path: &str, input: &Value) -> Request {
        post(path, "application/json", self.wire(input))
    }

    /// The output in this reply, or `null`.
    pub fn output(&self, reply: &Reply) -> Value {
        self.transformer.decode(envelope_of(reply)["result"]["data"].clone()).unwrap_or_default()
    }

    /// The reply to a subscription over HTTP. Where it is a stream that begins with an error, its body is
    /// that error's envelope.
    pub async fn subscribe(&self, path: &str, input: Option<&Value>) -> Asked<Reply> {
        let request = with_header(self.query(path, input), "accept", "text/event-stream");
        let request = Request { framing: Framing::Sse, ..request };
        let (mut reply, mut decoder) = (None::<Reply>, SseDecoder::new(self.transformer, ""));
        self.client.take_turn().await;
        let Ok(Ok(mut connection)) =
            timeout(self.timeout, self.client.request(&request, MAX_REPLY_BYTES)).await
        else {
            return Ok(None);
        };
        let mut deadline = tokio::time::Instant::now() + self.timeout;
        while let Ok(arrival) = tokio::time::timeout_at(deadline, connection.next()).await {
            let mut events = Vec::new();
            match (arrival, &mut reply) {
                (Arrival::Head(head), _) => {
                    if head.media_type() == "text/event-stream" {
                        deadline = tokio::time::Instant::now() + FIRST_EVENT_WAIT;
                    }
                    reply = Some(Reply { head, body: Vec::new() });
                }
                (Arrival::Bytes(bytes), Some(reply)) if reply.head.media_type() == "text/event-stream" => {
                    let is_unreadable = decoder.feed(&bytes, &mut events).is_err();
                    let mut messages = events
                        .iter()
                        .filter_map(|it| if let Event::Message(it) = it { Some(it) } else { None });
                    let first = messages.find(|event| event["event"] != "connected");
                    if let Some(error) = first.and_then(|event| event.get("error")) {
                        reply.body = json!({"error": error}).to_string().into();
                    }
                    if first.is_some() || is_unreadable {
                        break;
                    }
                }
                (Arrival::Bytes(bytes), Some(reply)) => reply.body.extend(bytes),
                _ => break,
            }
        }
        if reply.as_ref().is_some_and(|reply| reply.head.status == 429) {
            Err(Gateway::RateLimit)
        } else {
            Ok(reply)
        }
    }

    /// Makes one call on a new socket, and waits this long for the first message.
    pub async fn on_socket(
        &self,
        method: &str,
        path: &str,
        input: Option<&Value>,
        limit: Duration,
    ) -> Result<SocketReplies, Gateway> {
        let mut params = json!({"path": path});
        if input.is_some() || self.transformer != Transformer::None {
            params["input"] = self.transformer.encode_value(input.unwrap_or(&superjson::undefined()));
        }
        let message = json!({"id": 1, "method": method, "params": params}).to_string();
        let is_answer = |last: Option<&Value>| last.is_some_and(|it| it.get("method").is_none());
        let replies = self.client.converse(&Handshake::default(), &[message], limit, is_answer).await;
        if replies.head.as_ref().is_some_and(|head| head.status == 429) {
            Err(Gateway::RateLimit)
        } else {
            Ok(replies)
        }
    }
}

/// The JSON of a reply, or `null`. No question here has a large answer, and several are asked at once.
pub fn envelope_of(reply: &Reply) -> Value {
    if json::weight(&reply.body) > LIGHT_VALUE_WEIGHT { Value::Null } else { reply.json() }
}

/// Ports get the key, the number or the status wrong, so a key that is missing is told by the others.
pub fn is_not_found(envelope: &Value, status: u16) -> bool {
    error_key(envelope)
        .map_or(status == 404 || error_shape(envelope)["code"] == -32004, |key| key == "NOT_FOUND")
}

/// Whether the reply says that there is no such procedure.
pub fn is_missing(reply: &Reply) -> bool {
    is_not_found(&envelope_of(reply), reply.head.status) || reply.head.status == 501
}

pub fn is_refusal(reply: &Reply) -> bool {
    matches!(reply.head.status, 400..=499 | 501)
}

/// `start` ends in `?` or `&`.
pub fn get(start: &str, input: &str) -> Request {
    Request::get(format!("{start}input={}", escaped(input)))
}

pub fn post(path: &str, media_type: &str, body: impl Into<bytes::Bytes>) -> Request {
    with_header(
        Request { method: "POST".into(), body: body.into(), ..Request::get(path) },
        "content-type",
        media_type,
    )
}

pub fn with_header(mut request: Request, name: &str, value: &str) -> Request {
    request.headers.push((name.into(), value.into()));
    request
}

fn escaped(text: &str) -> String {
    // A server that reads `+` as itself is still to be understood.
    form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>().replace('+', "%20")
}
