//! One tRPC request over HTTP, and its response.

mod batch;

use bytes::Bytes;
use hyper::header::{ALLOW, AUTHORIZATION, HeaderValue, VARY};
use hyper::http::request::Parts;
use hyper::{Method, Response, StatusCode};

pub use self::batch::{batch_too_large, check_reply_room};

use super::body::{Body, no_content, respond_with};
use super::{Shared, event_stream};
use crate::router::{Context, Output, Procedure};
use crate::wire::error::{Code, Error};
use crate::wire::input::{Input, Payload};
use crate::wire::params::ConnectionParams;
use crate::wire::request::{Media, Request, latin1};
use crate::wire::value::Value;
use crate::wire::{Kind, envelope, json};

/// Enough for a small envelope, so that most replies are allocated once.
const ENVELOPE_BYTES: usize = 128;

pub async fn respond(
    shared: &Shared,
    head: &Parts,
    path: &str,
    body: Result<Bytes, Error>,
) -> Response<Body> {
    if head.method == Method::HEAD {
        return no_content();
    }
    let query = head.uri.query().unwrap_or_default();
    let answer = async {
        let request = Request::parse(&head.method, path, query, &head.headers)?;
        let exchange = Exchange::admit(shared, head, &request)?;
        let payload = Payload::parse(&request, body);
        let payload = payload.as_ref().map_err(Error::clone);
        let mut response = match request.batch {
            true => exchange.batch(payload).await,
            false => exchange.single(payload).await?,
        };
        if let Some(allow) = exchange.allow_header() {
            response.headers_mut().insert(ALLOW, allow);
        }
        for (name, value) in exchange.context.iter().flat_map(Context::reply_headers) {
            response.headers_mut().append(*name, HeaderValue::from_static(value));
        }
        Ok(response)
    };
    let mut response = answer.await.unwrap_or_else(|error: Error| {
        let mut out = String::new();
        envelope::push_error(&mut out, shared.settings.wire_transformer(), &error, None);
        json_response(error.code.status, out.into())
    });
    let vary = HeaderValue::from_static("trpc-accept, accept");
    response.headers_mut().insert(VARY, vary);
    response
}

struct Exchange<'a> {
    shared: &'a Shared,
    request: &'a Request<'a>,
    calls: usize,
    /// The type of every known procedure in the request.
    kind: Option<Kind>,
    context: Result<Context, Error>,
}

impl<'a> Exchange<'a> {
    /// Makes the checks that fail a request as a whole.
    fn admit(shared: &'a Shared, head: &Parts, request: &'a Request<'a>) -> Result<Self, Error> {
        let (mut calls, mut kind, mut mixed) = (0, None, false);
        for procedure in request.paths().map(Procedure::at) {
            calls += 1;
            mixed |= procedure.is_some_and(|it| *kind.get_or_insert(it.kind()) != it.kind());
        }
        if request.batch && calls > shared.settings.batch_limit() {
            return Err(batch_too_large(shared.settings.batch_limit()));
        }
        if mixed {
            return Err(Code::BAD_REQUEST.because("a batch cannot mix procedure types"));
        }
        let params = request.connection_params.as_deref();
        let params = params.map(ConnectionParams::from_query).transpose()?;
        if request.wants_jsonl && !request.batch {
            return Err(Code::BAD_REQUEST.because("a streamed response needs batch=1"));
        }
        let authorization = head.headers.get(AUTHORIZATION).map(latin1);
        Ok(Self {
            shared,
            request,
            calls,
            kind,
            context: Context::create(authorization, params.unwrap_or_default()),
        })
    }

    /// The methods that would have been right, if the request's is wrong.
    fn allow_header(&self) -> Option<HeaderValue> {
        let method = self.request.method;
        let (get, post) = (method == Method::GET, method == Method::POST);
        let (allowed, methods) = match self.kind? {
            Kind::Mutation => (post, "POST"),
            _ if self.shared.settings.method_override => (get || post, "GET, POST"),
            _ => (get, "GET"),
        };
        (!allowed).then(|| HeaderValue::from_static(methods))
    }

    fn call<'i>(&self, path: &str, input: Result<Input<'i>, Error>) -> Result<Output<'i>, Error> {
        let procedure = Procedure::at(path)
            .ok_or_else(|| Code::NOT_FOUND.because(format_args!("no procedure at \"{path}\"")))?;
        if self.allow_header().is_some() {
            let (kind, method) = (procedure.kind().name(), self.request.method);
            let message = format!("a {kind} cannot be called with {method}");
            return Err(Code::METHOD_NOT_SUPPORTED.because(message));
        }
        if self.request.batch && procedure.kind() == Kind::Subscription {
            return Err(Code::BAD_REQUEST.because("subscriptions cannot be batched"));
        }
        let context = self.context.as_ref().map_err(Error::clone)?;
        self.shared.router.call(procedure, input, context)
    }

    async fn single(&self, payload: Result<&Payload, Error>) -> Result<Response<Body>, Error> {
        let path = self.request.paths().next().unwrap_or_default();
        let input = payload.and_then(|payload| payload.single(self.shared.settings.wire_transformer()));
        if self.kind == Some(Kind::Subscription) && self.request.media == Media::Json {
            return Ok(self.subscribe(path, input));
        }
        let result = match self.call(path, input) {
            Ok(Output::Value(value)) => Ok(value),
            Ok(Output::Promise(promise)) => promise.await,
            Ok(Output::Deferred(_) | Output::Events(_)) => return Err(needs_jsonl()),
            Err(error) => Err(error),
        };
        let mut out = String::with_capacity(ENVELOPE_BYTES);
        let status = self.push_envelope(&mut out, path, &result);
        Ok(json_response(status, out.into()))
    }

    fn subscribe(&self, path: &str, input: Result<Input<'_>, Error>) -> Response<Body> {
        let last_event_id = self.request.last_event_id();
        let input = match (input, &last_event_id) {
            (Ok(Input::Value(value)), Some(id)) => Ok(Input::Value(value.resuming_after(&json::quote(id)))),
            (input, _) => input,
        };
        let events = self.call(path, input).and_then(|output| match output {
            Output::Events(events) => Ok(events),
            _ => Err(Code::INTERNAL_SERVER_ERROR.because("the subscription gave no events")),
        });
        event_stream::respond(self.shared, path, last_event_id, events)
    }

    /// Returns the call's status.
    fn push_envelope(&self, out: &mut String, path: &str, result: &Result<Value, Error>) -> u16 {
        let transformer = self.shared.settings.wire_transformer();
        match result {
            Ok(value) => envelope::push_result(out, transformer, value),
            Err(error) => envelope::push_error(out, transformer, error, Some(path)),
        }
        result.as_ref().map_or_else(|e| e.code.status, |_| 200)
    }
}

fn needs_jsonl() -> Error {
    Code::UNSUPPORTED_MEDIA_TYPE.because("this result is a stream: ask for application/jsonl")
}

fn json_response(status: u16, body: Body) -> Response<Body> {
    let status = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    respond_with(status, "application/json", body)
}
