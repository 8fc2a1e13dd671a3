//! The preflight of an app: what it is, and whether the procedures that the user named work.
//!
//! It sends only GET requests and socket messages, to a path that no router has or to those procedures.

use std::time::Duration;

use serde_json::Value;

use super::deployment::anonymous_replies;
use super::server::patiently;
use super::{PreflightError, ServerError, check_transformer, explain_absence, prefix_advice, url_of};
use crate::decode::envelope::{error_key, error_shape, is_recognisable};
use crate::drive::Reply;
use crate::engine::ask::{UNKNOWN_PATH, envelope_of};
use crate::engine::detect::{self, Choices, Procedure};
use crate::engine::{Gateway, Target};
use crate::suite::conditions::Feature;
use crate::suite::ledger::Profile;
use crate::suite::plan::Request;

pub struct AppFacts {
    pub leaks_stack_traces: bool,
    /// Of each named query: its reply, and the one without the run's credentials if it has any.
    pub replies: Vec<(Reply, Option<Reply>)>,
}

/// Gives a server this long for its first reply. The preflight says what is wrong with one that fails.
pub async fn warm_up(target: &Target, limit: Duration) {
    target.client.fetch(&Request::get(UNKNOWN_PATH), limit.max(target.timeout)).await.ok();
}

/// Fills in the target's conditions. `profile` is the user's choice, if there is one.
pub async fn app(
    target: &mut Target,
    profile: Option<Profile>,
    choices: &Choices,
) -> Result<AppFacts, PreflightError> {
    let queries = &choices.queries;
    let error = unknown_path_error(target).await?;
    target.conditions.transformer = detect::transformer(target).await?;
    target.conditions.profile = match profile {
        Some(profile) => profile,
        None => detect::release(target, choices).await?,
    };
    let (mut anonymous, mut replies) = (anonymous_replies(target, queries).await?.into_iter(), Vec::new());
    for query in queries {
        replies.push((check_query(target, query).await?, anonymous.next().flatten()));
    }
    detect::features(target, choices).await?;
    for subscription in &choices.subscriptions {
        check_subscription(target, subscription).await?;
    }
    // A subscription needs one of the two, and the socket's failure says why there is neither.
    if !choices.subscriptions.is_empty()
        && !target.conditions.has(Feature::Sse)
        && !choices.without.contains(&Feature::Ws)
    {
        target.conditions.absent.remove(&Feature::Ws);
    }
    Ok(AppFacts {
        leaks_stack_traces: error["data"]["stack"].as_str().is_some_and(|stack| !stack.is_empty()),
        replies,
    })
}

async fn unknown_path_error(target: &Target) -> Result<Value, PreflightError> {
    let reply = match patiently(target, UNKNOWN_PATH).await {
        Ok(reply) if is_recognisable(&envelope_of(&reply)) => reply,
        other => return Err(explain_absence(target, other).await),
    };
    Gateway::check(&reply)?;
    if envelope_of(&reply)["error"].is_array() {
        check_transformer(target, &reply).await?;
    }
    let error = error_shape(&envelope_of(&reply)).into_owned();
    if error["data"]["path"].as_str().is_some_and(|path| path.ends_with(&format!("/{UNKNOWN_PATH}"))) {
        return Err(PreflightError::WrongPrefix { url: url_of(target), advice: prefix_advice(target).await });
    }
    Ok(error)
}

async fn check_query(target: &Target, query: &Procedure) -> Result<Reply, PreflightError> {
    let reply =
        target.client.fetch(&target.asker().query(&query.path, query.input.as_ref()), target.timeout).await;
    let reply =
        reply.map_err(|cause| PreflightError::NamedQueryUnanswered { path: query.path.clone(), cause })?;
    if reply.head.status == 429 {
        return Err(Gateway::RateLimit.into());
    }
    check_named("--query", query, &envelope_of(&reply)).map(|()| reply)
}

async fn check_subscription(target: &Target, subscription: &Procedure) -> Result<(), PreflightError> {
    let (asker, conditions, Procedure { path, input }) = (target.asker(), &target.conditions, subscription);
    let mut on_socket = Ok(());
    if conditions.has(Feature::Ws) {
        let replies = asker.on_socket("subscription", path, input.as_ref(), asker.timeout).await?;
        on_socket =
            replies.messages.last().map_or(Ok(()), |last| check_named("--subscription", subscription, last));
    }
    if conditions.has(Feature::Ws) && !conditions.has(Feature::Sse) || conditions.profile == Profile::V10 {
        return on_socket;
    }
    let Some(reply) = asker.subscribe(path, input.as_ref()).await? else { return on_socket };
    let envelope = envelope_of(&reply);
    // A socket says only NOT_FOUND of a query.
    if reply.head.is_success() && reply.head.media_type() == "application/json" {
        return Err(PreflightError::NoSubscription(path.clone()));
    }
    on_socket?;
    // A server that takes no subscription over HTTP says so with another key.
    let is_about_the_call = matches!(
        error_key(&envelope).as_deref(),
        Some("NOT_FOUND" | "UNAUTHORIZED" | "FORBIDDEN" | "BAD_REQUEST")
    );
    if reply.head.is_success() || is_about_the_call {
        check_named("--subscription", subscription, &envelope)
    } else {
        Ok(())
    }
}

/// An app that refuses a call is not breaking the protocol.
fn check_named(flag: &'static str, procedure: &Procedure, envelope: &Value) -> Result<(), PreflightError> {
    match error_shape(envelope).is_null() {
        true => Ok(()),
        false => Err(PreflightError::NamedCallFails {
            flag,
            path: procedure.path.clone(),
            error: ServerError::of(envelope),
        }),
    }
}
