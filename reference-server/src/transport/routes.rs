//! Which part of the server a request is for.

use std::net::SocketAddr;
use std::sync::Arc;

use bytes::Bytes;
use hyper::header::{ALLOW, HeaderValue, SEC_WEBSOCKET_PROTOCOL, WWW_AUTHENTICATE};
use hyper::http::request::Parts;
use hyper::{Method, Request, Response, StatusCode};
use tokio_tungstenite::tungstenite::handshake::server::create_response_with_body;

use super::answer::Answer;
use super::body::{Body, JSON, respond_with};
use super::conversation::Conversation;
use super::session::Session;
use super::{Shared, cors, exchange};
use crate::limits;
use crate::utcp::{self, Refusal};
use crate::wire::error::{Code, Error};
use crate::wire::request::header_items;

enum Route<'a> {
    /// With the procedure paths.
    Trpc(&'a str),
    Manual,
    /// With the name of the tool, for a one-call socket.
    ToolSocket(Option<&'a str>),
    Unknown,
}

fn route(path: &str) -> Route<'_> {
    if let Some(procedures) = below(path, "/trpc") {
        return Route::Trpc(procedures);
    }
    match (below(path, "/utcp"), below(path, "/utcp/ws")) {
        (Some(""), _) => Route::Manual,
        (_, Some(tool)) => Route::ToolSocket(Some(tool).filter(|tool| !tool.is_empty())),
        _ => Route::Unknown,
    }
}

fn below<'a>(path: &'a str, prefix: &str) -> Option<&'a str> {
    match path.strip_prefix(prefix)? {
        "" => Some(""),
        rest => Some(rest.strip_prefix('/')?.trim_end_matches('/')),
    }
}

pub fn body_too_large(limit: usize) -> Error {
    Code::PAYLOAD_TOO_LARGE.because(format_args!("the request body is over {limit} bytes"))
}

pub fn head_too_large() -> Response<Body> {
    let text = format!("the URL and headers are over {} bytes", limits::HEAD_BYTES);
    plain(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, &text)
}

/// Answers a request that is not a WebSocket handshake.
pub fn respond(shared: &Shared, head: &Parts, body: Result<Bytes, Error>, local_addr: SocketAddr) -> Answer {
    let origins = &shared.settings.cors_origins;
    let mut answer = match route(head.uri.path()) {
        Route::Unknown => not_found().into(),
        _ if cors::is_allowed_preflight(origins, head) => cors::preflight(head).into(),
        Route::Trpc(path) => exchange::respond(shared, head, path, body),
        Route::Manual => manual(shared, head, local_addr).into(),
        Route::ToolSocket(_) => plain(StatusCode::BAD_REQUEST, "this URL is a WebSocket").into(),
    };
    cors::label(origins, head, answer.response.headers_mut());
    answer
}

fn manual(shared: &Shared, head: &Parts, local_addr: SocketAddr) -> Response<Body> {
    if head.method != Method::GET && head.method != Method::HEAD {
        let mut response = plain(StatusCode::METHOD_NOT_ALLOWED, "read the manual with GET");
        let allow = HeaderValue::from_static("GET, HEAD");
        response.headers_mut().insert(ALLOW, allow);
        return response;
    }
    match shared.utcp.manual(head, local_addr) {
        Ok(manual) => respond_with(StatusCode::OK, JSON, manual.into()),
        Err(refusal) => refuse(refusal),
    }
}

/// Answers a WebSocket handshake, with the conversation to hold if it succeeds.
pub fn open_socket(
    shared: &Arc<Shared>,
    head: Parts,
    local_addr: SocketAddr,
) -> (Response<Body>, Option<Box<dyn Conversation>>) {
    let request = Request::from_parts(head, ());
    let mut response = match create_response_with_body(&request, Body::default) {
        Ok(response) => response,
        Err(cause) => return (plain(StatusCode::BAD_REQUEST, &cause.to_string()), None),
    };
    let (head, ()) = request.into_parts();
    let mut offered = header_items(&head.headers, SEC_WEBSOCKET_PROTOCOL);
    let (conversation, protocol): (Box<dyn Conversation>, _) = match route(head.uri.path()) {
        // Browsers fail a handshake that picks none of their protocols, so Node's takes the first.
        Route::Trpc(_) => (Box::new(Session::open(shared.clone(), &head)), offered.next()),
        Route::ToolSocket(tool) => match shared.utcp.open(&head, tool, local_addr) {
            Ok(session) => (Box::new(session), offered.find(|p| *p == utcp::SUBPROTOCOL)),
            Err(refusal) => return (refuse(refusal), None),
        },
        Route::Manual | Route::Unknown => return (not_found(), None),
    };
    if let Some(Ok(protocol)) = protocol.map(HeaderValue::from_str) {
        let headers = response.headers_mut();
        headers.insert(SEC_WEBSOCKET_PROTOCOL, protocol);
    }
    (response, Some(conversation))
}

fn refuse(refusal: Refusal) -> Response<Body> {
    match refusal {
        Refusal::UnknownTool => not_found(),
        Refusal::Full => plain(StatusCode::SERVICE_UNAVAILABLE, "too many UTCP connections"),
        Refusal::WrongToken => {
            let mut response = plain(StatusCode::UNAUTHORIZED, "wrong token");
            let scheme = HeaderValue::from_static("Bearer");
            response.headers_mut().insert(WWW_AUTHENTICATE, scheme);
            response
        }
    }
}

fn not_found() -> Response<Body> {
    plain(StatusCode::NOT_FOUND, "not found")
}

fn plain(status: StatusCode, text: &str) -> Response<Body> {
    let line = format!("{text}\n");
    respond_with(status, HeaderValue::from_static("text/plain; charset=utf-8"), line.into())
}
