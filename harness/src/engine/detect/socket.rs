//! How a server shows that it has no socket, or a socket for only some kinds of call.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::{Choices, Procedure};
use crate::decode::envelope::error_key;
use crate::engine::Gateway;
use crate::engine::ask::{Asked, Asker, UNKNOWN_PATH, is_not_found};
use crate::suite::conditions::{Absence, Conditions};
use crate::suite::plan::{Handshake, Request};
use crate::trace::TransportError;

/// Some hosts leave what they do not have unanswered. That is told within this time, whatever `--timeout` is.
const SILENCE: Duration = Duration::from_secs(3);
/// A server that takes this long over a request may only have been too busy to answer the socket.
const SLOW: Duration = Duration::from_millis(300);
const TRIES: usize = 3;

pub async fn socket(asker: &Asker, conditions: &Conditions, is_required: bool) -> Asked<Absence> {
    let mut absence = handshake(asker, is_required).await?;
    if matches!(absence, Some(Absence::Refused(_) | Absence::Redirected { .. } | Absence::HandshakeFailed(_)))
    {
        // Some sockets open only for a browser, which names its page's origin.
        asker.client.omits_origin.store(false, Relaxed);
        match handshake(asker, is_required).await? {
            None => absence = None,
            Some(_) => asker.client.omits_origin.store(true, Relaxed),
        }
    }
    if absence.is_none() && !conditions.has_router && !is_required {
        let replies = asker.on_socket("query", UNKNOWN_PATH, None, asker.timeout.min(SILENCE)).await?;
        let is_guarded = matches!(
            replies.messages.last().and_then(error_key).as_deref(),
            Some("UNAUTHORIZED" | "FORBIDDEN")
        );
        absence = is_guarded.then_some(Absence::NeedsCredentials);
    }
    Ok(absence.filter(|_| !is_required))
}

async fn handshake(asker: &Asker, is_required: bool) -> Asked<Absence> {
    let limit = asker.timeout.min(SILENCE);
    for _ in 0..TRIES {
        let connecting =
            async { Ok::<_, Gateway>(asker.client.try_connect(&Handshake::default(), limit).await) };
        let (answer, was_quick) = while_timing_requests(asker, connecting).await?;
        return Ok(match answer {
            Some(Ok(head)) if head.status == 429 => return Err(Gateway::RateLimit),
            Some(Ok(head)) if (300..400).contains(&head.status) => {
                Some(Absence::Redirected { status: head.status, place: head.redirect_place() })
            }
            Some(Ok(head)) => (head.status != 101).then_some(Absence::Refused(head.status)),
            Some(Err(TransportError::BadUpgrade(_))) => None,
            Some(Err(error)) => Some(Absence::HandshakeFailed(error.to_string())),
            None if was_quick || is_required => Some(Absence::HandshakeUnanswered(limit)),
            None => continue,
        });
    }
    Ok(None)
}

/// Also says whether a request that was sent in the middle of a long wait was answered quickly.
async fn while_timing_requests<T>(
    asker: &Asker,
    waiting: impl Future<Output = Result<T, Gateway>>,
) -> Result<(T, bool), Gateway> {
    let mut waiting = std::pin::pin!(waiting);
    if let Ok(outcome) = tokio::time::timeout(asker.timeout.min(SILENCE) / 2, &mut waiting).await {
        return Ok((outcome?, true));
    }
    let control = async {
        let sent = Instant::now();
        let reply = asker.fetch(&Request::get(UNKNOWN_PATH)).await?;
        Ok(reply.is_some() && sent.elapsed() < SLOW + asker.client.options.pause.unwrap_or_default() * 8)
    };
    tokio::try_join!(waiting, control)
}

enum Served {
    Yes,
    /// With the key of an error that says that there is no such thing.
    Unknown(String),
    Silent,
    /// In some other way, which the cases will judge.
    Wrongly,
}

async fn served(asker: &Asker, method: &str, path: &str, input: Value) -> Result<Served, Gateway> {
    served_as(asker, method, &Procedure { path: path.into(), input: Some(input) }).await
}

async fn served_as(asker: &Asker, method: &str, call: &Procedure) -> Result<Served, Gateway> {
    let asking = asker.on_socket(method, &call.path, call.input.as_ref(), asker.timeout.min(SILENCE));
    let (replies, was_quick) = while_timing_requests(asker, asking).await?;
    let is_open = replies.head.is_some_and(|head| head.status == 101);
    let Some(message) = replies.messages.last() else {
        return Ok(if is_open && was_quick { Served::Silent } else { Served::Wrongly });
    };
    Ok(match error_key(message) {
        _ if message["result"].is_object() => Served::Yes,
        Some(key)
            if ["METHOD_NOT_SUPPORTED", "NOT_IMPLEMENTED", "BAD_REQUEST", "PARSE_ERROR"].contains(&&*key) =>
        {
            Served::Unknown(key)
        }
        _ if is_not_found(message, 0) => Served::Unknown("NOT_FOUND".into()),
        _ => Served::Wrongly,
    })
}

/// The socket takes a subscription, and neither a query nor a mutation.
pub async fn calls(asker: &Asker) -> Asked<Absence> {
    let is_unserved = |served: &Served| matches!(served, Served::Unknown(_) | Served::Silent);
    let (query, mutation) = tokio::try_join!(
        served(asker, "query", "echo", json!(1)),
        served(asker, "mutation", "mutate.echo", json!(1))
    )?;
    if !is_unserved(&query)
        || !is_unserved(&mutation)
        || !matches!(served(asker, "subscription", "sub.echo", json!(1)).await?, Served::Yes)
    {
        return Ok(None);
    }
    Ok(Some(if let Served::Unknown(key) = query {
        Absence::Error { path: "echo", key }
    } else {
        Absence::QueryUnanswered
    }))
}

/// As [`calls`], without the conformance router. A named query has been answered over HTTP.
pub async fn calls_of_an_app(asker: &Asker, choices: &Choices) -> Asked<Absence> {
    let unknown = Procedure { path: UNKNOWN_PATH.into(), input: None };
    let (query, subscription) = (choices.queries.first(), choices.subscriptions.first());
    let absence = match served_as(asker, "query", query.unwrap_or(&unknown)).await? {
        Served::Silent => Absence::QueryUnanswered,
        Served::Unknown(key) => match &*key {
            "NOT_FOUND" if query.is_none() => return Ok(None),
            // A socket without the transformer says this too, unless a real subscription works.
            "BAD_REQUEST" | "PARSE_ERROR" if subscription.is_none() => return Ok(None),
            _ => Absence::Error { path: UNKNOWN_PATH, key },
        },
        Served::Yes | Served::Wrongly => return Ok(None),
    };
    Ok(match served_as(asker, "subscription", subscription.unwrap_or(&unknown)).await? {
        Served::Yes => Some(absence),
        Served::Unknown(key) if subscription.is_none() && key == "NOT_FOUND" => Some(absence),
        _ => None,
    })
}

/// The socket takes a query, and knows no subscription of the router.
pub async fn subscriptions(asker: &Asker) -> Asked<Absence> {
    let (count, echo, query) = tokio::try_join!(
        served(asker, "subscription", "sub.count", json!({"to": 1})),
        served(asker, "subscription", "sub.echo", json!(1)),
        served(asker, "query", "echo", json!(1)),
    )?;
    Ok(match (count, echo, query) {
        (Served::Unknown(key), Served::Unknown(_), Served::Yes) => {
            Some(Absence::Error { path: "sub.count", key })
        }
        _ => None,
    })
}
