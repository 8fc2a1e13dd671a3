//! Response bodies: whole, or produced as fast as the peer reads.

use std::convert::Infallible;
use std::io::Cursor;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use hyper::body::{Frame, SizeHint};
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::{Response, StatusCode};
use tokio::time::{Instant, Sleep};
use tokio_util::sync::WaitForCancellationFutureOwned;

use super::Shared;
use crate::limits;

pub const JSON: HeaderValue = HeaderValue::from_static("application/json");

/// The producer of a streamed body.
pub trait Source: Send {
    /// Appends a little more. Returns false once the stream is complete.
    fn poll_more(&mut self, cx: &mut Context<'_>, out: &mut String) -> Poll<bool>;

    /// What to send when the stream has been quiet.
    fn ping(&self) -> &'static str;
}

#[derive(Default)]
pub struct Body {
    ready: String,
    rest: Option<Box<Stream>>,
}

struct Stream {
    source: Box<dyn Source>,
    next_ping: Option<(Pin<Box<Sleep>>, Duration)>,
    end: Option<Pin<Box<Sleep>>>,
    stopping: Pin<Box<WaitForCancellationFutureOwned>>,
}

impl From<String> for Body {
    fn from(ready: String) -> Self {
        Self { ready, rest: None }
    }
}

impl Body {
    pub fn streamed(shared: &Shared, start: String, source: impl Source + 'static) -> Self {
        let timer = |interval| (Box::pin(tokio::time::sleep(interval)), interval);
        let stream = Stream {
            source: Box::new(source),
            next_ping: shared.settings.ping_interval().map(timer),
            end: None,
            stopping: Box::pin(shared.stopping.clone().cancelled_owned()),
        };
        Self { ready: start, rest: Some(Box::new(stream)) }
    }

    /// Cuts a stream short, between two of its parts, once it has lasted this long.
    pub fn ending_after(mut self, duration: Option<Duration>) -> Self {
        if let Some(stream) = &mut self.rest {
            stream.end = duration.map(|duration| Box::pin(tokio::time::sleep(duration)));
        }
        self
    }
}

impl Stream {
    /// Appends what is ready, up to one write. Returns false once the body is complete.
    fn fill(&mut self, cx: &mut Context<'_>, out: &mut String) -> bool {
        if self.end.as_mut().is_some_and(|end| end.as_mut().poll(cx).is_ready()) {
            return false;
        }
        while out.len() < limits::WRITE_BYTES {
            match self.source.poll_more(cx, out) {
                Poll::Ready(true) => {}
                Poll::Ready(false) => return false,
                Poll::Pending => break,
            }
        }
        if let Some((timer, interval)) = &mut self.next_ping {
            if out.is_empty() && timer.as_mut().poll(cx).is_ready() {
                out.push_str(self.source.ping());
            }
            if !out.is_empty() {
                timer.as_mut().reset(Instant::now() + *interval);
            }
        }
        // An idle stream ends with the server. It sends no `return`, so its client reconnects.
        !out.is_empty() || self.stopping.as_mut().poll(cx).is_pending()
    }
}

impl hyper::body::Body for Body {
    /// `Bytes` would take one more allocation for each part.
    type Data = Cursor<String>;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Self::Data>, Infallible>>> {
        let mut out = std::mem::take(&mut self.ready);
        self.rest.take_if(|stream| !stream.fill(cx, &mut out));
        match (out.is_empty(), &self.rest) {
            (false, _) => Poll::Ready(Some(Ok(Frame::data(Cursor::new(out))))),
            (true, Some(_)) => Poll::Pending,
            (true, None) => Poll::Ready(None),
        }
    }

    fn is_end_stream(&self) -> bool {
        self.ready.is_empty() && self.rest.is_none()
    }

    fn size_hint(&self) -> SizeHint {
        match self.rest {
            Some(_) => SizeHint::new(),
            None => SizeHint::with_exact(self.ready.len() as u64),
        }
    }
}

pub fn respond_with(status: StatusCode, content_type: HeaderValue, body: Body) -> Response<Body> {
    let mut response = Response::new(body);
    *response.status_mut() = status;
    response.headers_mut().insert(CONTENT_TYPE, content_type);
    response
}

pub fn no_content() -> Response<Body> {
    let mut response = Response::default();
    *response.status_mut() = StatusCode::NO_CONTENT;
    response
}
