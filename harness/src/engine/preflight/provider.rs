//! The preflight of a UTCP provider: how it takes its key, and where its manual is.

use futures_util::StreamExt;
use futures_util::future::join_all;
use futures_util::stream::FuturesUnordered;
use serde_json::{Value, json};

use crate::decode::json::preview;
use crate::decode::manual::{self, Manual};
use crate::drive::{Address, Reply, SocketReplies};
use crate::engine::{Gateway, HealthCheck, Target};
use crate::suite::plan::Request;
use crate::suite::provider::{self, Opening, Provider, Way};
use crate::suite::skip::ProviderSkip;
use crate::trace::TransportError;

/// The page does not say what a discovery message is. These are what clients and providers use.
const DISCOVERY_MESSAGES: [&str; 3] =
    [r#"{"type":"utcp"}"#, r#"{"type":"discover"}"#, r#"{"type":"discovery"}"#];
const USUAL_MANUAL_PATH: &str = "utcp";
const ID: &str = "first-check";
const MARK: &str = "trpcconformancemark";

#[derive(Debug, thiserror::Error)]
pub enum ProviderError {
    #[error("`auth` leaves no way to show the key")]
    NoWayToShowKey,
    #[error("no socket opens at {url}: {cause}")]
    NoSocket { url: Box<Address>, cause: HandshakeError },
    #[error(
        "{url} does not serve `{tool}`, however the key is shown: {outcome}. Check `auth`, and that the tool is there."
    )]
    KeyNeverWorks { url: Box<Address>, tool: String, outcome: Outcome },
    #[error(
        "{url} does not serve the tool `echo`: {outcome}. Add `auth` if it needs a key. For a provider \
         without the conformance tools (docs/utcp.md), use `trpc-conformance probe --provider`."
    )]
    NoEcho { url: Box<Address>, outcome: Outcome },
    #[error("--tool {tool}: {outcome}. Check its name and params.")]
    NamedToolFails { tool: String, outcome: Outcome },
}

#[derive(Debug, thiserror::Error)]
pub enum HandshakeError {
    #[error("{0}. Check that the provider is running, and that `url` is right.")]
    Unanswered(Outcome),
    #[error("the handshake is refused ({0}). Check `auth` and `headers`.")]
    Refused(u16),
    #[error(transparent)]
    Gateway(#[from] Gateway),
    #[error(
        "the handshake is answered with {0}. Check `url` and `protocol`, and that nothing in front of the \
         provider drops the Upgrade header."
    )]
    NoUpgrade(u16),
}

/// What became of a call.
#[derive(Debug, thiserror::Error)]
pub enum Outcome {
    #[error("it answers {0}")]
    Answered(String),
    #[error(transparent)]
    Broken(TransportError),
    #[error("no answer came")]
    Silence,
}

/// A call that is safe to make.
#[derive(Clone, Debug)]
pub struct ToolCall {
    pub tool: String,
    pub params: Value,
}

impl ToolCall {
    fn echo() -> Self {
        Self { tool: "echo".into(), params: json!({"text": MARK}) }
    }

    fn message(&self) -> String {
        provider::call(&self.tool, ID, &self.params.to_string())
    }
}

/// Completes what is known of the provider. Without the contract's tools, it calls only those `named`.
pub async fn provider(
    target: &mut Target,
    mut provider: Provider,
    named: &[ToolCall],
) -> Result<(), ProviderError> {
    let echo = target.conditions.has_router.then(ToolCall::echo);
    let first_call = echo.as_ref().or(named.first());
    let mut tried = Vec::new();
    let ways = provider.key.as_ref().map_or(vec![None], |key| key.ways.iter().copied().map(Some).collect());
    if echo.is_some() {
        tried = join_all(ways.iter().map(|&way| call(target, &provider, way, first_call))).await;
    }
    // A deployed provider may count wrong attempts, so the first way that works ends the search.
    while let Some(&way) =
        ways.get(tried.len()).filter(|_| first_call.is_none() || !tried.iter().any(is_served))
    {
        tried.push(call(target, &provider, way, first_call).await);
    }
    let url = Box::new(target.client.socket_address.clone());
    let best = tried
        .iter()
        .max_by_key(|replies| (is_served(replies), is_open(replies), !replies.messages.is_empty()));
    let best = best.ok_or(ProviderError::NoWayToShowKey)?;
    check_handshake(best).map_err(|cause| ProviderError::NoSocket { url: url.clone(), cause })?;
    if let Some(key) = &mut provider.key {
        let works = |replies: &SocketReplies| {
            if first_call.is_some() { is_served(replies) } else { is_open(replies) }
        };
        let working = ways.iter().zip(&tried).filter(|(_, replies)| works(replies));
        key.ways = working.filter_map(|(way, _)| *way).collect();
        if let (true, Some(call)) = (key.ways.is_empty(), first_call) {
            return Err(ProviderError::KeyNeverWorks {
                url,
                tool: call.tool.clone(),
                outcome: outcome(best),
            });
        }
    }
    find_manual(target, &mut provider, echo.as_ref()).await;
    let lists = |tool: &str| provider.manual.as_ref().map(|manual| manual.outputs.contains_key(tool));
    if echo.is_some() && !is_served(best) && (lists("echo") != Some(true) || is_error(best)) {
        return Err(ProviderError::NoEcho { url, outcome: outcome(best) });
    }
    for named in named {
        let replies = call(target, &provider, provider.usual_way(), Some(named)).await;
        if is_error(&replies) || lists(&named.tool) == Some(false) && !is_served(&replies) {
            return Err(ProviderError::NamedToolFails {
                tool: named.tool.clone(),
                outcome: outcome(&replies),
            });
        }
    }
    (target.conditions.provider, target.health) = (Some(provider), HealthCheck::Listens);
    Ok(())
}

async fn call(
    target: &Target,
    provider: &Provider,
    way: Option<Way>,
    call: Option<&ToolCall>,
) -> SocketReplies {
    let params = call.map_or(&Value::Null, |call| &call.params);
    let Opening { handshake, greeting } = provider.opening(way, None, params);
    let messages: Vec<_> = greeting.into_iter().chain(call.map(ToolCall::message)).collect();
    let is_enough = |last: Option<&Value>| call.is_none() || last.is_some_and(is_answer);
    target.client.converse(&handshake, &messages, target.timeout, is_enough).await
}

fn is_answer(message: &Value) -> bool {
    message["id"] == ID || message.to_string().contains(MARK)
}

fn is_open(replies: &SocketReplies) -> bool {
    replies.head.as_ref().is_some_and(|head| head.status == 101)
}

fn is_error(replies: &SocketReplies) -> bool {
    replies.messages.last().is_some_and(|last| {
        let kind = last["type"].as_str().unwrap_or_default();
        let errors = [&last["error"], &last["result"]["error"]];
        errors.iter().any(|error| !error.is_null()) || kind.contains("error") || kind.contains("fail")
    })
}

/// However wrong the answer is in detail, which the cases will say.
fn is_served(replies: &SocketReplies) -> bool {
    replies.messages.last().is_some_and(is_answer) && !is_error(replies)
}

fn outcome(replies: &SocketReplies) -> Outcome {
    let said = replies.messages.last().map(|last| Outcome::Answered(preview(last)));
    said.or(replies.fault.clone().map(Outcome::Broken)).unwrap_or(Outcome::Silence)
}

fn check_handshake(replies: &SocketReplies) -> Result<(), HandshakeError> {
    let head = replies.head.as_ref().ok_or_else(|| HandshakeError::Unanswered(outcome(replies)))?;
    match head.status {
        101 => Ok(()),
        status @ (401 | 403) => Err(HandshakeError::Refused(status)),
        status => {
            Gateway::check(&Reply { head: head.clone(), body: Vec::new() })?;
            Err(HandshakeError::NoUpgrade(status))
        }
    }
}

async fn find_manual(target: &Target, provider: &mut Provider, echo: Option<&ToolCall>) {
    if let Ok(request) = provider.manual_request.clone() {
        (provider.manual_request, provider.manual) = ask_over_http(target, provider, request).await;
    } else if let (Ok(request), Some(manual)) =
        ask_over_http(target, provider, Request::get(USUAL_MANUAL_PATH)).await
    {
        (provider.manual_request, provider.manual) = (Ok(request), Some(manual));
    }
    let candidates: Vec<String> = match &provider.discovery_message {
        Ok(given) => vec![given.clone()],
        Err(_) if echo.is_none() && provider.manual_request.is_ok() => return,
        Err(_) => DISCOVERY_MESSAGES.map(String::from).into(),
    };
    // Where this is only a second way to the manual, an answered call after it will do for a no.
    let last_call = echo.filter(|_| provider.manual_request.is_ok()).map(ToolCall::message);
    let ways = provider.key.as_ref().map_or(vec![None], |key| key.ways.iter().copied().map(Some).collect());
    for (place, way) in ways.into_iter().enumerate().take(if echo.is_some() { 1 } else { Way::ALL.len() }) {
        let known = &*provider;
        let ask = async |message| {
            Some((ask_on_socket(target, known, way, String::as_str(message), &last_call).await?, message))
        };
        // A provider may ignore the messages that it does not know, so the first answer ends the wait.
        let asked: FuturesUnordered<_> = candidates.iter().map(ask).collect();
        let found = asked.filter_map(std::future::ready).next().await;
        if let Some((found, message)) = found {
            provider.manual = provider.manual.take().or(manual::read(&found).ok());
            provider.discovery_message = Ok(message.clone());
            return provider.key.iter_mut().for_each(|key| key.ways.swap(0, place));
        }
    }
}

/// The key goes along only if the endpoint asks for one.
async fn ask_over_http(
    target: &Target,
    provider: &Provider,
    plain: Request,
) -> (Result<Request, ProviderSkip>, Option<Manual>) {
    let mut with_key = provider.key.iter().flat_map(|key| {
        let in_header =
            Request { headers: vec![(key.name.to_lowercase(), key.value.clone())], ..plain.clone() };
        [in_header, Request::get(format!("{}?{}", plain.target, provider::query_pair(&key.name, &key.value)))]
    });
    let mut request = plain.clone();
    while let Ok(reply) = target.client.fetch(&request, target.timeout).await {
        match with_key.next().filter(|_| matches!(reply.head.status, 401 | 403)) {
            Some(next) => request = next,
            None => {
                let manual = manual::read(&reply.json()).ok();
                let gateway =
                    Gateway::check(&reply).map_err(|_| ProviderSkip::ManualGuarded(reply.head.status));
                return (gateway.map(|()| request), manual);
            }
        }
    }
    (Ok(request), None)
}

async fn ask_on_socket(
    target: &Target,
    provider: &Provider,
    way: Option<Way>,
    message: &str,
    last_call: &Option<String>,
) -> Option<Value> {
    let Opening { handshake, greeting } = provider.opening(way, None, &Value::Null);
    let messages: Vec<_> = greeting.into_iter().chain([message.into()]).chain(last_call.clone()).collect();
    let is_enough =
        |last: Option<&Value>| last.is_some_and(|it| is_answer(it) || manual::in_message(it).is_some());
    let replies = target.client.converse(&handshake, &messages, target.timeout, is_enough).await;
    manual::in_message(replies.messages.last()?).cloned()
}
