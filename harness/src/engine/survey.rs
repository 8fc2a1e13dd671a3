//! The first check of `probe`: what a tRPC app is, and whether the procedures that the user named work.
//!
//! It sends only GET requests and socket queries, to a path that no router has or to those procedures.

use serde_json::{Value, json};

use super::detect::{absence, answered, get, is_refusal, with_header};
use super::first_check::{check_gateway, explain_absence, prefix_advice};
use super::{Target, UNKNOWN_PATH, detect_transformer, is_release_10};
use crate::decode::Transformer;
use crate::decode::envelope::{error_key, error_shape, is_recognisable};
use crate::decode::json::{preview, shorten};
use crate::decode::superjson;
use crate::drive::SocketReplies;
use crate::suite::conditions::{Absence, Feature};
use crate::suite::ledger::Profile;
use crate::suite::plan::{Framing, Handshake, Request};

/// One that the user has called safe.
#[derive(Clone, Debug)]
pub struct Procedure {
    pub path: String,
    pub input: Option<Value>,
}

pub struct Wishes<'a> {
    pub profile: Option<Profile>,
    pub required: Vec<Feature>,
    pub queries: &'a [Procedure],
    pub subscriptions: &'a [Procedure],
}

/// Fills in the target's conditions, and says whether its errors hold stack traces.
pub async fn survey(target: &mut Target, wishes: &Wishes<'_>) -> Result<bool, String> {
    let error = unknown_path_error(target).await?;
    target.conditions.transformer = detect_transformer(target).await;
    // Only release 10 names the type of procedure that it looked for.
    let is_worded_as_10 = error["message"].as_str().is_some_and(|text| text.contains("\"query\"-procedure"));
    target.conditions.profile = match wishes.profile {
        Some(profile) => profile,
        None if is_worded_as_10 || is_release_10(target).await => Profile::V10,
        None => Profile::V11,
    };
    for query in wishes.queries {
        check_query(target, query).await?;
    }
    for feature in [Feature::Batch, Feature::Jsonl, Feature::Ws, Feature::Sse] {
        let evidence = match feature {
            _ if !feature.exists_in(target.conditions.profile) => Some(Absence::NotInRelease10),
            _ if wishes.required.contains(&feature) => None,
            Feature::Ws => socket_absence(target).await,
            Feature::Sse => event_stream_absence(target, wishes.subscriptions).await?,
            _ => absence(target, feature).await,
        };
        target.conditions.absent.extend(evidence.map(|evidence| (feature, evidence)));
    }
    let absent = &mut target.conditions.absent;
    // A subscription needs one of the two, and the socket's failure says why there is neither.
    if !wishes.subscriptions.is_empty() && absent.contains_key(&Feature::Sse) {
        absent.remove(&Feature::Ws);
    }
    if !absent.contains_key(&Feature::Ws) {
        for subscription in wishes.subscriptions {
            let talk = ask_on_socket(target, "subscription", subscription).await;
            talk.messages.last().map_or(Ok(()), |last| check_named("--subscription", subscription, last))?;
        }
    }
    Ok(error["data"]["stack"].as_str().is_some_and(|stack| !stack.is_empty()))
}

async fn unknown_path_error(target: &Target) -> Result<Value, String> {
    let reply = match target.client.fetch(&Request::get(UNKNOWN_PATH), target.timeout).await {
        Ok(reply) if is_recognisable(&reply.json()) => reply,
        other => return Err(explain_absence(target, other).await),
    };
    check_gateway(&reply)?;
    let error = error_shape(&reply.json()).into_owned();
    if error["data"]["path"].as_str().is_some_and(|path| path.ends_with(&format!("/{UNKNOWN_PATH}"))) {
        let (url, advice) = (&target.client.address, prefix_advice(target).await);
        return Err(format!("{url} is the wrong prefix: the server takes it for part of a path. {advice}"));
    }
    Ok(error)
}

impl Procedure {
    fn request(&self, transformer: Transformer) -> Result<Request, String> {
        let input = self.input.as_ref().map(|input| transformer.encode(&input.to_string())).transpose()?;
        let path: String = form_urlencoded::byte_serialize(self.path.as_bytes()).collect();
        Ok(input.map_or(Request::get(&path), |input| get(&format!("{path}?"), &input)))
    }
}

async fn check_query(target: &Target, query: &Procedure) -> Result<(), String> {
    let request = query.request(target.conditions.transformer)?;
    let reply = target.client.fetch(&request, target.timeout).await;
    let reply =
        reply.map_err(|cause| format!("--query {}: {cause}. Is it a query, and this quick?", query.path))?;
    check_named("--query", query, &reply.json())
}

/// An app that refuses a call is not breaking the protocol.
fn check_named(flag: &str, procedure: &Procedure, envelope: &Value) -> Result<(), String> {
    let error = error_shape(envelope);
    if error.is_null() {
        return Ok(());
    }
    let advice = match error_key(envelope).as_deref() {
        Some("UNAUTHORIZED" | "FORBIDDEN") => "Pass credentials with --header or --connection-param.",
        Some("BAD_REQUEST") => "Give its input as PATH=JSON.",
        _ => "Check its path and type: `probe` needs a call that succeeds.",
    };
    let said = error["message"].as_str().map_or_else(|| preview(&error), shorten);
    Err(format!(
        "{flag} {} gives {}: {said}. {advice}",
        procedure.path,
        error_key(envelope).as_deref().unwrap_or("an error")
    ))
}

async fn ask_on_socket(target: &Target, method: &str, procedure: &Procedure) -> SocketReplies {
    let mut params = json!({"path": procedure.path});
    match (target.conditions.transformer, &procedure.input) {
        (transformer @ (Transformer::Superjson | Transformer::Devalue), input) => {
            params["input"] = transformer.encode_value(&input.clone().unwrap_or_else(superjson::undefined));
        }
        (Transformer::None, Some(input)) => params["input"] = input.clone(),
        (Transformer::None, None) => {}
    }
    let message = json!({"id": 1, "method": method, "params": params}).to_string();
    target.client.converse(&Handshake::default(), &[message], target.timeout, |last| last.is_some()).await
}

async fn socket_absence(target: &Target) -> Option<Absence> {
    let talk = ask_on_socket(target, "query", &Procedure { path: UNKNOWN_PATH.into(), input: None }).await;
    match (&talk.head, talk.messages.last().and_then(error_key).as_deref()) {
        (None, _) => Some(talk.fault.map_or(Absence::HandshakeUnanswered(target.timeout), |it| {
            Absence::HandshakeFailed(it.to_string())
        })),
        (_, Some("UNAUTHORIZED" | "FORBIDDEN")) => Some(Absence::NeedsCredentials),
        (Some(head), _) => super::detect::no_socket(head),
    }
}

async fn event_stream_absence(
    target: &Target,
    subscriptions: &[Procedure],
) -> Result<Option<Absence>, String> {
    let mut evidence = None;
    for subscription in subscriptions {
        let request =
            with_header(subscription.request(target.conditions.transformer)?, "accept", "text/event-stream");
        // Silence is what a buffering proxy gives, and a case says so.
        let Ok(reply) =
            target.client.fetch(&Request { framing: Framing::Sse, ..request }, target.timeout).await
        else {
            continue;
        };
        if reply.head.is_success() && reply.head.media_type() == "application/json" {
            return Err(format!(
                "--subscription {} is not a subscription; name it with --query",
                subscription.path
            ));
        } else if matches!(
            error_key(&reply.json()).as_deref(),
            Some("NOT_FOUND" | "UNAUTHORIZED" | "FORBIDDEN")
        ) && target.conditions.lacks(Feature::Ws).is_some()
        {
            check_named("--subscription", subscription, &reply.json())?;
        }
        evidence = evidence.or(is_refusal(&reply).then(|| answered("a subscription over HTTP", &reply)));
    }
    Ok(evidence)
}
