//! A connection that the server has no room for.

use std::convert::Infallible;
use std::future::ready;
use std::sync::Arc;

use hyper::body::Incoming;
use hyper::header::{HeaderValue, RETRY_AFTER};
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto;
use tokio::net::TcpStream;

use super::body::{Body, JSON, respond_with};
use super::linger::Lingering;
use super::{Shared, cors};
use crate::limits;
use crate::wire::envelope;
use crate::wire::error::Code;

/// Answers in the caller's own version of HTTP, so that any client can show the reason.
pub async fn refuse(stream: TcpStream, shared: Arc<Shared>) {
    let mut builder = auto::Builder::new(TokioExecutor::new());
    builder.http1().keep_alive(false).max_buf_size(limits::HEAD_BYTES);
    builder.http2().max_header_list_size(limits::HEAD_BYTES as u32);
    let io = TokioIo::new(Lingering::new(stream, shared.stopping.clone()));
    let service = service_fn(|request| ready(Ok::<_, Infallible>(answer(&shared, request))));
    let _ = tokio::time::timeout(shared.timeouts.refusal, builder.serve_connection(io, service)).await;
}

fn answer(shared: &Shared, request: Request<Incoming>) -> Response<Body> {
    let (head, settings) = (request.into_parts().0, &shared.settings);
    let limit = settings.connection_limit();
    let error =
        Code::SERVICE_UNAVAILABLE.because(format_args!("the server has its limit of {limit} connections"));
    let mut out = String::new();
    envelope::push_error(&mut out, settings.wire_transformer(), &error, None);
    let mut response = respond_with(StatusCode::SERVICE_UNAVAILABLE, JSON, out.into());
    response.headers_mut().insert(RETRY_AFTER, HeaderValue::from_static("1"));
    cors::label(&settings.cors_origins, &head, response.headers_mut());
    response
}
