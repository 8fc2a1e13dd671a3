//! One TCP connection: HTTP/1.1 or HTTP/2, and then perhaps a WebSocket.

use std::convert::Infallible;
use std::future::poll_fn;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;

use bytes::Bytes;
use futures_util::future::{BoxFuture, Either, FutureExt, Ready, ready};
use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::body::{Body as _, Incoming};
use hyper::header::{CONNECTION, HeaderValue};
use hyper::http::request::Parts;
use hyper::service::service_fn;
use hyper::upgrade::OnUpgrade;
use hyper::{Request, Response, Version};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto;
use tokio::net::TcpStream;
use tokio_util::sync::CancellationToken;

use super::answer::Answer;
use super::body::Body;
use super::conversation::Conversation;
use super::linger::Lingering;
use super::{Shared, routes, websocket};
use crate::limits;
use crate::wire::error::{Code, Error};

type Upgrade = (OnUpgrade, Box<dyn Conversation>);
type Responded = Result<Response<Body>, Infallible>;
type Responding = Either<Ready<Responded>, BoxFuture<'static, Responded>>;

struct Connection {
    shared: Arc<Shared>,
    local_addr: SocketAddr,
    had_request: AtomicBool,
    upgrade: Mutex<Option<Upgrade>>,
}

pub async fn serve(stream: TcpStream, shared: Arc<Shared>) {
    let (Ok(()), Ok(local_addr)) = (stream.set_nodelay(true), stream.local_addr()) else {
        return;
    };
    // A token of its own, so that connections do not contend for one lock each time they wake.
    let stopping = shared.stopping.child_token();
    let ping_interval = shared.settings.ping_interval();
    let connection = Arc::new(Connection {
        shared,
        local_addr,
        had_request: AtomicBool::new(false),
        upgrade: Mutex::new(None),
    });
    // Boxed, so that a long-lived socket does not keep the room that HTTP needed.
    Box::pin(serve_http(stream, &connection, &stopping)).await;
    let upgrade = connection.upgrade().take();
    if let Some((upgrade, conversation)) = upgrade
        && let Ok(io) = upgrade.await
    {
        websocket::serve(io, conversation, ping_interval, &stopping).await;
    }
}

async fn serve_http(stream: TcpStream, connection: &Arc<Connection>, stopping: &CancellationToken) {
    let head_timeout = connection.shared.timeouts.head;
    let mut builder = auto::Builder::new(TokioExecutor::new());
    builder
        .http1()
        .timer(TokioTimer::new())
        .header_read_timeout(head_timeout)
        .max_buf_size(limits::HEAD_BYTES)
        .writev(false);
    builder
        .http2()
        .timer(TokioTimer::new())
        .keep_alive_interval(head_timeout)
        .max_concurrent_streams(limits::HTTP2_STREAMS)
        .max_header_list_size(limits::HEAD_BYTES as u32);
    let io = TokioIo::new(Lingering::new(stream, stopping.clone()));
    let service = service_fn(|request| connection.handle(request));
    let mut serving = pin!(builder.serve_connection_with_upgrades(io, service));
    // hyper's own timer starts only once the first bytes have shown which HTTP this is.
    let mut first_head = pin!(tokio::time::sleep(head_timeout));
    let silent = poll_fn(|cx| match connection.had_request.load(Ordering::Relaxed) {
        true => Poll::Pending,
        false => first_head.as_mut().poll(cx),
    });
    tokio::select! {
        biased;
        _ = serving.as_mut() => {}
        () = silent => {}
        () = stopping.cancelled() => {
            serving.as_mut().graceful_shutdown();
            let _ = serving.await;
        }
    }
}

/// hyper checks its own limit only between reads, so it lets a larger head through now and then.
fn head_bytes(request: &Request<Incoming>) -> usize {
    let target = request.uri().path_and_query().map_or(0, |target| target.as_str().len());
    let lines = request.headers().iter().map(|(name, value)| name.as_str().len() + value.len());
    target + lines.sum::<usize>()
}

fn at_once(response: Response<Body>) -> Responding {
    Either::Left(ready(Ok(response)))
}

fn later(response: impl Future<Output = Response<Body>> + Send + 'static) -> Responding {
    Either::Right(response.map(Ok).boxed())
}

impl Connection {
    fn handle(self: &Arc<Self>, mut request: Request<Incoming>) -> Responding {
        self.had_request.store(true, Ordering::Relaxed);
        if head_bytes(&request) > limits::HEAD_BYTES {
            return at_once(routes::head_too_large());
        }
        if websocket::is_requested(request.headers()) {
            let upgrade = hyper::upgrade::on(&mut request);
            let (head, _) = request.into_parts();
            let (response, conversation) = routes::open_socket(&self.shared, head, self.local_addr);
            *self.upgrade() = conversation.map(|conversation| (upgrade, conversation));
            return at_once(response);
        }
        let (head, body) = request.into_parts();
        if !body.is_end_stream() {
            return later(self.clone().handle_with_body(head, body));
        }
        match routes::respond(&self.shared, &head, Ok(Bytes::new()), self.local_addr) {
            Answer { response, waiting: None } => at_once(response),
            answer => later(answer.finish()),
        }
    }

    async fn handle_with_body(self: Arc<Self>, head: Parts, body: Incoming) -> Response<Body> {
        let body = self.read_body(body).await;
        let unread = body.is_err();
        let mut response = routes::respond(&self.shared, &head, body, self.local_addr).finish().await;
        if unread && head.version < Version::HTTP_2 {
            let close = HeaderValue::from_static("close");
            response.headers_mut().insert(CONNECTION, close);
        }
        response
    }

    fn upgrade(&self) -> MutexGuard<'_, Option<Upgrade>> {
        self.upgrade.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn read_body(&self, body: Incoming) -> Result<Bytes, Error> {
        let limit = self.shared.settings.body_limit();
        if body.size_hint().lower() > limit as u64 {
            return Err(routes::body_too_large(limit));
        }
        let read = async {
            let mut body = Limited::new(body, limit);
            // Frames are copied, since a short one would keep its whole read buffer alive.
            let mut content = Vec::new();
            while let Some(frame) = body.frame().await {
                let frame = frame.map_err(|cause| match cause.is::<LengthLimitError>() {
                    true => routes::body_too_large(limit),
                    false => Code::BAD_REQUEST.because(cause),
                })?;
                content.extend_from_slice(frame.data_ref().map_or(&[], |data| data));
            }
            Ok(content.into())
        };
        let late = |_| Err(Code::TIMEOUT.because("the request body did not arrive in time"));
        let read = tokio::time::timeout(self.shared.timeouts.body, read);
        read.await.unwrap_or_else(late)
    }
}
