//! Finds the transformer, the release and the features of a tRPC server, for every command.
//!
//! A feature is absent only when the server plainly lacks it. One that is there but broken is tested.

mod extras;
mod http;
mod socket;
mod transformer;

use futures_util::future::try_join_all;
use serde_json::{Value, json};

use super::ask::{Asked, Asker, UNKNOWN_PATH, envelope_of, get, with_header};
use super::{Gateway, Target};
use crate::decode::envelope::error_shape;
use crate::suite::conditions::{Absence, Conditions, Feature};
use crate::suite::ledger::Profile;
use crate::suite::plan::Request;
pub use extras::Extras;
pub use transformer::{has_unknown_transformer, transformer};

/// What the user has said, so that it is not looked for.
#[derive(Clone, Debug, Default)]
pub struct Choices {
    pub required: Vec<Feature>,
    pub without: Vec<Feature>,
    /// On a server without the conformance router, the only ones that may be called.
    pub queries: Vec<Procedure>,
    pub subscriptions: Vec<Procedure>,
}

/// One that the user has called safe.
#[derive(Clone, Debug)]
pub struct Procedure {
    pub path: String,
    pub input: Option<Value>,
}

/// Notes each feature that the target lacks, and what stands in front of it.
pub async fn features(target: &mut Target, choices: &Choices) -> Result<(), Gateway> {
    use Feature::{Batch, Iterables, Jsonl, Reconnect, Sse, State, Subscriptions, Uploads, Ws, WsCalls};
    let asker = target.asker();
    target.conditions.absent = choices.without.iter().map(|&feature| (feature, Absence::Declared)).collect();
    target.extras = Extras::new(choices.required.contains(&Feature::Extras));
    // The finer features are looked for only where their transport is there.
    for features in
        [&[Batch, Jsonl, Sse, Ws, Uploads, State][..], &[Iterables, WsCalls, Subscriptions, Reconnect]]
    {
        let conditions = &target.conditions;
        let absences = features.iter().filter(|&&feature| conditions.has(feature)).map(async |&feature| {
            let absence = match feature {
                _ if !feature.exists_in(conditions.profile) => Some(Absence::NotInRelease10),
                _ => absence(&asker, conditions, choices, feature).await?,
            };
            Ok::<_, Gateway>(absence.map(|absence| (feature, absence)))
        });
        let absences = try_join_all(absences).await?;
        target.conditions.absent.extend(absences.into_iter().flatten());
    }
    if target.conditions.has_router {
        find_proxy(target, &asker).await?;
    }
    Ok(())
}

async fn absence(
    asker: &Asker,
    conditions: &Conditions,
    choices: &Choices,
    feature: Feature,
) -> Asked<Absence> {
    let has = |feature| conditions.has(feature);
    match feature {
        // A socket that is required still has to be told how to be opened.
        Feature::Ws => socket::socket(asker, conditions, choices.required.contains(&feature)).await,
        _ if choices.required.contains(&feature) => Ok(None),
        Feature::Batch => http::batch(asker, conditions).await,
        Feature::Jsonl => http::jsonl(asker, conditions).await,
        Feature::Sse if !conditions.has_router => http::sse(asker, &choices.subscriptions).await,
        Feature::WsCalls if !conditions.has_router && has(Feature::Ws) => {
            socket::calls_of_an_app(asker, choices).await
        }
        _ if !conditions.has_router => Ok(None),
        Feature::Sse => http::sse(asker, &own_subscriptions()).await,
        Feature::Uploads => http::uploads(asker).await,
        Feature::State => http::state(asker).await,
        Feature::Iterables if has(Feature::Jsonl) && conditions.profile == Profile::V11 => {
            http::missing(
                asker,
                [asker.query("stream.count", None), asker.query("stream.deferred", None)],
                "stream.count",
            )
            .await
        }
        Feature::Reconnect if has(Feature::Ws) && has(Feature::State) => {
            http::missing(asker, [asker.mutation("control.reconnect", &Value::Null)], "control.reconnect")
                .await
        }
        Feature::WsCalls if has(Feature::Ws) => socket::calls(asker).await,
        Feature::Subscriptions if has(Feature::Ws) && !has(Feature::Sse) => {
            socket::subscriptions(asker).await
        }
        _ => Ok(None),
    }
}

fn own_subscriptions() -> [Procedure; 2] {
    [("sub.count", json!({"to": 1})), ("sub.echo", json!(1))]
        .map(|(path, input)| Procedure { path: path.into(), input: Some(input) })
}

async fn find_proxy(target: &mut Target, asker: &Asker) -> Result<(), Gateway> {
    let head = asker.fetch(&Request::get(UNKNOWN_PATH)).await?.unwrap_or_default().head;
    let software = head.header("server").unwrap_or_default().to_lowercase();
    target.conditions.may_be_proxied = !target.client.address.is_loopback()
        || head.header("via").is_some()
        || ["nginx", "openresty"].iter().any(|proxy| software.contains(proxy));
    if target.client.options.http2 {
        let (address, variables) = (&target.client.address, &target.conditions.variables);
        let (path, host) = (address.path_to(UNKNOWN_PATH), address.authority());
        let body = format!("GET {path} HTTP/1.1\r\nhost: {host}\r\n{}\r\n", variables["headers"]).into();
        let reply = asker.fetch(&Request { body, is_raw: true, ..Request::get("") }).await?;
        target.conditions.lacks_http1 = reply.is_none_or(|reply| reply.head.status == 505);
    }
    Ok(())
}

/// Release 10 words its errors and streams its batches in its own way, but ports keep those habits beside
/// what only release 11 has.
pub async fn release(target: &Target, choices: &Choices) -> Result<Profile, Gateway> {
    let asker = target.asker();
    let request = with_header(get(&format!("{UNKNOWN_PATH}?batch=1&"), "{}"), "trpc-batch-mode", "stream");
    let reply = asker.fetch(&request).await?.unwrap_or_default();
    let envelope = envelope_of(&reply);
    let error = error_shape(envelope.get(0).unwrap_or(&envelope));
    let is_worded_as_10 = error["message"].as_str().is_some_and(|text| text.contains("\"query\"-procedure"));
    if !reply.body.starts_with(b"{\"0\":") && !is_worded_as_10 {
        return Ok(Profile::V11);
    }
    let own = own_subscriptions();
    for subscription in if target.conditions.has_router { &own[..] } else { &choices.subscriptions } {
        let reply = asker.subscribe(&subscription.path, subscription.input.as_ref()).await?;
        if reply.is_some_and(|reply| reply.head.media_type() == "text/event-stream") {
            return Ok(Profile::V11);
        }
    }
    let request =
        with_header(get(&format!("{UNKNOWN_PATH}?batch=1&"), "{}"), "trpc-accept", "application/jsonl");
    let streams_as_11 = asker
        .fetch(&request)
        .await?
        .is_some_and(|reply| reply.head.status == 200 && !reply.body.starts_with(b"["));
    Ok(if streams_as_11 { Profile::V11 } else { Profile::V10 })
}

/// Adds one to this counter and gives its count, or 0 from a server with no state.
pub async fn times_seen(target: &Target, key: String) -> u64 {
    let asker = target.asker();
    let reply = asker.fetch(&asker.mutation("counter.add", &json!({"key": key}))).await;
    reply.ok().flatten().and_then(|reply| asker.output(&reply).as_f64()).unwrap_or(0.0) as u64
}
