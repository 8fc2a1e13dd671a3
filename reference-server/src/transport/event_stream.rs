//! The response to a subscription over HTTP.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use hyper::header::{CACHE_CONTROL, CONNECTION, HeaderName, HeaderValue};
use hyper::{Response, StatusCode};
use tokio::time::Sleep;

use super::Shared;
use super::body::{Body, Source, respond_with};
use crate::router::{Events, PAUSE, Step};
use crate::wire::error::Error;
use crate::wire::sse;

pub fn respond(
    shared: &Shared,
    path: &str,
    last_event_id: Option<String>,
    events: Result<Events, Error>,
) -> Response<Body> {
    let stream = EventStream {
        encoder: sse::Encoder::new(shared.settings.wire_transformer(), last_event_id),
        path: path.to_owned(),
        events,
        pause: None,
    };
    let body = Body::streamed(shared, sse::CONNECTED.to_owned(), stream);
    let body = body.ending_after(shared.settings.stream_duration());
    let mut response = respond_with(StatusCode::OK, HeaderValue::from_static("text/event-stream"), body);
    for (name, value) in [
        (CACHE_CONTROL, "no-cache, no-transform"),
        (HeaderName::from_static("x-accel-buffering"), "no"),
        // hyper leaves this out of HTTP/2.
        (CONNECTION, "keep-alive"),
    ] {
        let value = HeaderValue::from_static(value);
        response.headers_mut().insert(name, value);
    }
    response
}

struct EventStream {
    encoder: sse::Encoder,
    path: String,
    events: Result<Events, Error>,
    pause: Option<Pin<Box<Sleep>>>,
}

impl Source for EventStream {
    fn poll_more(&mut self, cx: &mut Context<'_>, out: &mut String) -> Poll<bool> {
        if let Some(pause) = &mut self.pause {
            ready!(pause.as_mut().poll(cx));
            self.pause = None;
        }
        let step = match &mut self.events {
            Ok(events) => events.step(),
            Err(error) => Step::Failed(error.clone()),
        };
        match &step {
            Step::Idle => return Poll::Pending,
            Step::Pause => self.pause = Some(Box::pin(tokio::time::sleep(PAUSE))),
            Step::Event(id, value) => self.encoder.push_event(out, id.as_ref(), value),
            Step::End => out.push_str(sse::RETURN),
            Step::Failed(error) => self.encoder.push_error(out, error, &self.path),
        }
        Poll::Ready(matches!(step, Step::Event(..) | Step::Pause))
    }

    fn ping(&self) -> &'static str {
        sse::PING
    }
}
