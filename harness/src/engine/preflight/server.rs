//! The preflight of a server that should have the conformance router.

use super::{
    PrefixAdvice, PreflightError, ServerError, check_transformer, explain_absence, prefix_advice, url_of,
};
use crate::decode::envelope::{error_key, error_shape, is_recognisable};
use crate::decode::json::{sample, shorten};
use crate::drive::Reply;
use crate::engine::ask::{Asker, UNKNOWN_PATH, envelope_of, post};
use crate::engine::{Gateway, HealthCheck, Target, detect};
use crate::suite::plan::Request;
use crate::trace::TransportError;

/// `{"json":1}` is a good input with and without superjson.
pub(super) const ECHO: &str = "echo?input=%7B%22json%22%3A1%7D";

pub async fn server(target: &mut Target) -> Result<(), PreflightError> {
    let (echo, unknown) = tokio::join!(patiently(target, ECHO), patiently(target, UNKNOWN_PATH));
    let is_trpc =
        |reply: &Result<Reply, _>| reply.as_ref().is_ok_and(|reply| is_recognisable(&envelope_of(reply)));
    match (is_trpc(&echo), is_trpc(&unknown)) {
        (false, false) => return Err(explain_absence(target, echo.or(unknown)).await),
        (false, true) => {
            if let advice @ PrefixAdvice::Found(_) = prefix_advice(target).await {
                return Err(PreflightError::WrongPrefix { url: url_of(target), advice });
            }
        }
        (true, _) => target.health = HealthCheck::Answers(ECHO),
    }
    let Ok(echo) = echo else { return Ok(()) };
    match error_key(&envelope_of(&echo)).as_deref() {
        Some("NOT_FOUND") => check_router_is_there(target, &echo).await?,
        Some("UNAUTHORIZED" | "FORBIDDEN" | "TOO_MANY_REQUESTS") => Gateway::check(&echo)?,
        _ if echo.head.status >= 500 => check_some_call_works(target, &echo).await?,
        _ => {}
    }
    let has_usual_error =
        is_trpc(&unknown) && unknown.as_ref().is_ok_and(|it| envelope_of(it)["error"].is_object());
    match unknown {
        Ok(unknown) if !has_usual_error => check_transformer(target, &unknown).await,
        _ => Ok(()),
    }
}

/// A server may be slow over its first request, so one that gives no answer is asked once more.
pub(super) async fn patiently(target: &Target, path: &str) -> Result<Reply, TransportError> {
    let request = Request::get(path);
    match target.client.fetch(&request, target.timeout).await {
        Err(TransportError::NoAnswer(_)) => target.client.fetch(&request, target.timeout).await,
        outcome => outcome,
    }
}

async fn check_router_is_there(target: &Target, echo: &Reply) -> Result<(), PreflightError> {
    if !patiently(target, "add").await.is_ok_and(|add| add.head.status == echo.head.status) {
        return Ok(());
    }
    let (url, envelope) = (url_of(target), envelope_of(echo));
    let (error, path) =
        (ServerError::of(&envelope), error_shape(&envelope)["data"]["path"].as_str().map(shorten));
    Err(match (prefix_advice(target).await, path) {
        (advice @ PrefixAdvice::Found(_), _) => PreflightError::WrongPrefix { url, advice },
        (_, Some(path)) if path != "echo" => PreflightError::PathChanged { url, path, error },
        _ => PreflightError::NoRouter { url, error },
    })
}

/// A context or a mount that throws would otherwise fail every case for one reason.
async fn check_some_call_works(target: &Target, echo: &Reply) -> Result<(), PreflightError> {
    let asker = Asker { transformer: detect::transformer(target).await?, ..target.asker() };
    let sum = serde_json::json!({"a": 1, "b": 2});
    for request in [asker.query("add", Some(&sum)), post("mutate.echo", "application/json", asker.wire(&sum))]
    {
        if asker.fetch(&request).await?.is_none_or(|reply| reply.head.status != echo.head.status) {
            return Ok(());
        }
    }
    let envelope = envelope_of(echo);
    let error = match is_recognisable(&envelope) {
        true => ServerError::of(&envelope),
        false => ServerError { key: None, message: sample(&echo.body) },
    };
    Err(PreflightError::AlwaysFails { url: url_of(target), status: echo.head.status, error })
}
