//! Tells a target that can be judged from one that is down, elsewhere, guarded or of another kind.

mod app;
mod deployment;
mod provider;
mod server;

use serde_json::Value;

use super::ask::{UNKNOWN_PATH, envelope_of};
use super::{Gateway, Target, detect};
use crate::decode::envelope::{error_key, error_shape};
use crate::decode::json::{preview, sample, shorten};
use crate::drive::{Address, Client, Reply};
use crate::suite::plan::Request;
use crate::trace::TransportError;
pub use app::{app, warm_up};
pub use deployment::{Deployment, LARGE_BATCH, deployment, takes_large_batch};
pub use provider::{ToolCall, provider};
pub use server::server;

const USUAL_PREFIXES: [&str; 3] = ["/trpc", "/api/trpc", ""];

#[derive(Debug, thiserror::Error)]
pub enum PreflightError {
    #[error(transparent)]
    Gateway(#[from] Gateway),
    #[error("cannot reach {url}: {cause}. Check that the server is running, and that the URL is right.")]
    Unreachable { url: Box<Address>, cause: TransportError },
    #[error("no tRPC server answers at {url}: it gave {reply}. {advice}")]
    NotTrpc { url: Box<Address>, reply: ForeignReply, advice: PrefixAdvice },
    #[error("{url} is the wrong prefix: the server takes it for part of a path. {advice}")]
    WrongPrefix { url: Box<Address>, advice: PrefixAdvice },
    #[error(
        "{url} is a tRPC server with a transformer that is not known: it writes an error as {error}. \
         Only superjson and devalue (`stringify` and `parse`) can be judged; use one, or none, in the test build."
    )]
    UnknownTransformer { url: Box<Address>, error: String },
    #[error(
        "{url} is a tRPC server without the conformance router: `echo` gives {error}. \
         Mount the router (docs/router.md), or use `trpc-conformance probe`, which needs none."
    )]
    NoRouter { url: Box<Address>, error: ServerError },
    #[error(
        "{url} looks for the path `{path}` when it is asked for `echo`: {error}. The prefix that the \
         adapter takes off does not match the one in the URL; check its `endpoint` or `basePath`."
    )]
    PathChanged { url: Box<Address>, path: String, error: ServerError },
    #[error(
        "{url} answers every call with {status} and {error}, so nothing can be judged. \
         Check how the router and its context are mounted, and what the server logs."
    )]
    AlwaysFails { url: Box<Address>, status: u16, error: ServerError },
    #[error("{flag} {path} gives {error}. {}", .error.advice())]
    NamedCallFails { flag: &'static str, path: String, error: ServerError },
    #[error("--query {path}: {cause}. Is it a query, and this quick?")]
    NamedQueryUnanswered { path: String, cause: TransportError },
    #[error("--subscription {0} is not a subscription; name it with --query")]
    NoSubscription(String),
}

#[derive(Debug, thiserror::Error)]
pub enum ForeignReply {
    #[error("{0} and a web page")]
    Page(u16),
    #[error("{0} `{1}`")]
    Other(u16, String),
}

#[derive(Debug, thiserror::Error)]
pub enum PrefixAdvice {
    #[error("The router is under another prefix: use --url {0}")]
    Found(Box<Address>),
    #[error("The URL must end in the prefix where the router is mounted, such as /trpc.")]
    General,
}

/// An error as the server gave it.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{}: {message}", .key.as_deref().unwrap_or("an error"))]
pub struct ServerError {
    key: Option<String>,
    message: String,
}

impl ServerError {
    fn of(envelope: &Value) -> Self {
        let error = error_shape(envelope);
        Self {
            key: error_key(envelope),
            message: error["message"].as_str().map_or_else(|| preview(&error), shorten),
        }
    }

    fn advice(&self) -> &'static str {
        match self.key.as_deref() {
            Some("UNAUTHORIZED" | "FORBIDDEN") => "Pass credentials with --header or --connection-param.",
            Some("BAD_REQUEST") => "Give its input as PATH=JSON.",
            _ => "Check its path and type: `probe` needs a call that succeeds.",
        }
    }
}

fn url_of(target: &Target) -> Box<Address> {
    Box::new(target.client.address.clone())
}

/// Why no tRPC server that we can read gave this reply.
async fn explain_absence(target: &Target, reply: Result<Reply, TransportError>) -> PreflightError {
    let url = url_of(target);
    let reply = match reply {
        Ok(reply) => reply,
        Err(cause) => return PreflightError::Unreachable { url, cause },
    };
    if let Err(error) =
        Gateway::check(&reply).map_err(Into::into).and(check_transformer(target, &reply).await)
    {
        return error;
    }
    let reply = match reply.head.media_type().as_str() {
        "text/html" => ForeignReply::Page(reply.head.status),
        _ => ForeignReply::Other(reply.head.status, sample(reply.body.trim_ascii())),
    };
    PreflightError::NotTrpc { url, reply, advice: prefix_advice(target).await }
}

/// For a reply that has the keys of an envelope, but nothing in them that can be read.
async fn check_transformer(target: &Target, reply: &Reply) -> Result<(), PreflightError> {
    let envelope = envelope_of(reply);
    if envelope.get("error").or(envelope.get("result")).is_none() {
        return Ok(());
    }
    match detect::has_unknown_transformer(&target.asker(), target.conditions.has_router).await? {
        Some(error) => {
            Err(PreflightError::UnknownTransformer { url: url_of(target), error: preview(&error) })
        }
        None => Ok(()),
    }
}

async fn prefix_advice(target: &Target) -> PrefixAdvice {
    let own = &target.client;
    for prefix in USUAL_PREFIXES.into_iter().filter(|&prefix| prefix != own.address.prefix()) {
        let Ok(client) = Client::new(own.address.with_prefix(prefix), None, own.options.clone()) else {
            break;
        };
        own.take_turn().await;
        let path = if target.conditions.has_router { server::ECHO } else { UNKNOWN_PATH };
        let Ok(reply) = client.fetch(&Request::get(path), target.timeout).await else { break };
        let body = envelope_of(&reply);
        let named = error_shape(&body)["data"]["path"].clone();
        if body["result"].is_object() || named == UNKNOWN_PATH || named == "echo" && reply.head.status == 400
        {
            return PrefixAdvice::Found(Box::new(client.address.clone()));
        }
    }
    PrefixAdvice::General
}
