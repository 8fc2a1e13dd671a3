//! One tRPC request over HTTP, and its response.

mod batch;

use bytes::Bytes;
use hyper::header::{ALLOW, HeaderValue, VARY};
use hyper::http::request::Parts;
use hyper::{Method, Response};

pub use self::batch::{batch_too_large, check_reply_room};

use super::answer::Answer;
use super::body::{Body, no_content};
use super::{Shared, event_stream};
use crate::router::{Context, Output, Procedure};
use crate::wire::error::{Code, Error};
use crate::wire::input::{Input, Payload};
use crate::wire::params::ConnectionParams;
use crate::wire::request::{Media, Request, latin1};
use crate::wire::value::Value;
use crate::wire::{Kind, Transformer, envelope, json};

/// Enough for a small envelope, so that most replies are allocated once.
const ENVELOPE_BYTES: usize = 128;

pub fn respond(shared: &Shared, head: &Parts, path: &str, body: Result<Bytes, Error>) -> Answer {
    if head.method == Method::HEAD {
        return no_content().into();
    }
    let mut answer = answer(shared, head, path, body).unwrap_or_else(|error| {
        let mut out = String::new();
        envelope::push_error(&mut out, shared.settings.wire_transformer(), &error, None);
        Answer::json(error.code.status, out.into())
    });
    let vary = const { HeaderValue::from_static("trpc-accept, accept") };
    answer.response.headers_mut().insert(VARY, vary);
    answer
}

/// The error is about the request as a whole.
fn answer(shared: &Shared, head: &Parts, path: &str, body: Result<Bytes, Error>) -> Result<Answer, Error> {
    let request = Request::parse(&head.method, path, head.uri.query().unwrap_or_default(), &head.headers)?;
    let exchange = Exchange::admit(shared, &request)?;
    let payload = Payload::parse(&request, body);
    let payload = payload.as_ref().map_err(Error::clone);
    let mut answer = if request.batch { exchange.batch(payload) } else { exchange.single(payload)? };
    let headers = answer.response.headers_mut();
    if let Some(allow) = exchange.allow_header() {
        headers.insert(ALLOW, allow);
    }
    for (name, value) in exchange.context.as_ref().map_or(&[][..], Context::reply_headers) {
        headers.append(*name, HeaderValue::from_static(value));
    }
    Ok(answer)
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
    fn admit(shared: &'a Shared, request: &'a Request<'a>) -> Result<Self, Error> {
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
        let authorization = request.authorization.map(latin1);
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

    fn single(&self, payload: Result<&Payload, Error>) -> Result<Answer, Error> {
        let path = self.request.paths().next().unwrap_or_default();
        let transformer = self.shared.settings.wire_transformer();
        let input = payload.and_then(|payload| payload.single(transformer));
        if self.kind == Some(Kind::Subscription) && self.request.media == Media::Json {
            return Ok(self.subscribe(path, input).into());
        }
        let result = match self.call(path, input) {
            Ok(Output::Value(value)) => Ok(value),
            Ok(Output::Promise(promise)) => {
                let (mut out, path) = (String::new(), path.to_owned());
                return Ok(Answer::json_later(async move {
                    let result = promise.await;
                    (push_envelope(&mut out, transformer, &path, &result), out)
                }));
            }
            Ok(Output::Deferred(_) | Output::Events(_)) => return Err(needs_jsonl()),
            Err(error) => Err(error),
        };
        let mut out = String::with_capacity(ENVELOPE_BYTES + result.as_ref().map_or(0, Value::length_hint));
        let status = push_envelope(&mut out, transformer, path, &result);
        Ok(Answer::json(status, out.into()))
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
}

/// Returns the call's status.
fn push_envelope(
    out: &mut String,
    transformer: Transformer,
    path: &str,
    result: &Result<Value, Error>,
) -> u16 {
    match result {
        Ok(value) => envelope::push_result(out, transformer, value),
        Err(error) => envelope::push_error(out, transformer, error, Some(path)),
    }
    result.as_ref().map_or_else(|e| e.code.status, |_| 200)
}

fn needs_jsonl() -> Error {
    Code::UNSUPPORTED_MEDIA_TYPE.because("this result is a stream: ask for application/jsonl")
}
