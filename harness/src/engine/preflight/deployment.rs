//! What `probe` learns of a deployment by comparing replies. Every request is a GET, for a path that no
//! router has or for a query that the user named.

use crate::drive::Reply;
use crate::engine::ask::{UNKNOWN_PATH, envelope_of, get, with_header};
use crate::engine::detect::Procedure;
use crate::engine::{Gateway, Target};
use crate::judge::deployment::shared_by;
use crate::suite::conditions::Feature;
use crate::suite::ledger::Profile;
use crate::suite::plan::Request;
use crate::suite::probing::FOREIGN_ORIGIN;

/// More than any page needs, in a URL that is still below the usual limit of 8 KiB.
pub const LARGE_BATCH: usize = 200;
/// Any other header that the user gives is taken for a credential.
const PLAIN_HEADERS: [&str; 8] =
    ["accept", "content-type", "host", "origin", "referer", "user-agent", "x-forwarded-", "x-trpc-source"];

#[derive(Default)]
pub struct Deployment {
    /// The names of the run's headers that say who is calling.
    pub credentials: Vec<String>,
    /// The named queries whose reply depends on them.
    pub private: Vec<Procedure>,
    /// The named queries that give the same reply, or at least a result, without them.
    pub open: Vec<String>,
    /// Replies that are not known to be private, each with the header that lets shared caches keep it.
    /// No path stands for an error.
    pub shared: Vec<(Option<String>, String)>,
    /// One whose pages the server lets read its replies.
    pub allowed_origin: Option<String>,
    /// A streamed batch came with a length, so it had been collected before it was sent on.
    pub collects_streams: bool,
}

/// The replies to the named queries without the run's credentials. They are asked for first, or a cache
/// might give back what it had just kept.
pub(super) async fn anonymous_replies(
    target: &Target,
    queries: &[Procedure],
) -> Result<Vec<Option<Reply>>, Gateway> {
    let mut replies = Vec::new();
    for query in queries.iter().filter(|_| !credentials(target).is_empty()) {
        let request =
            Request { omits_credentials: true, ..target.asker().query(&query.path, query.input.as_ref()) };
        replies.push(fetch(target, &request).await?);
    }
    Ok(replies)
}

fn credentials(target: &Target) -> Vec<String> {
    let names = target.client.options.headers.iter().map(|(name, _)| name.clone());
    names.filter(|name| !PLAIN_HEADERS.iter().any(|plain| name.starts_with(plain))).collect()
}

/// Here a refusal is an answer like any other, unless it is for the rate.
async fn fetch(target: &Target, request: &Request) -> Result<Option<Reply>, Gateway> {
    match target.client.fetch(request, target.timeout).await.ok() {
        Some(reply) if reply.head.status == 429 => Err(Gateway::RateLimit),
        reply => Ok(reply),
    }
}

/// `replies` has each named query's, with the run's credentials and without.
pub async fn deployment(
    target: &Target,
    queries: &[Procedure],
    replies: &[(Reply, Option<Reply>)],
) -> Result<Deployment, Gateway> {
    let mut found = Deployment { credentials: credentials(target), ..Deployment::default() };
    for (query, (own, anonymous)) in queries.iter().zip(replies) {
        let is_private = match anonymous {
            None => false,
            Some(anonymous) if !envelope_of(anonymous)["result"].is_object() => true,
            // A reply that changes by itself says nothing by being different.
            Some(anonymous) if anonymous.body != own.body => {
                let again = fetch(target, &target.asker().query(&query.path, query.input.as_ref())).await?;
                again.is_some_and(|again| again.body == own.body)
            }
            Some(_) => false,
        };
        if is_private {
            found.private.push(query.clone());
        } else {
            found.open.extend(anonymous.as_ref().map(|_| query.path.clone()));
            found.note_sharing(Some(&query.path), own);
        }
    }
    if let Some(reply) =
        fetch(target, &with_header(Request::get(UNKNOWN_PATH), "origin", FOREIGN_ORIGIN)).await?
    {
        found.note_sharing(None, &reply);
        found.allowed_origin = match reply.head.header("access-control-allow-origin").as_deref() {
            Some("*") => Some(FOREIGN_ORIGIN.into()),
            other => other.filter(|it| url::Url::parse(it).is_ok() && it.is_ascii()).map(Into::into),
        };
    }
    let conditions = &target.conditions;
    if conditions.has(Feature::Jsonl) && conditions.has(Feature::Batch) && conditions.profile == Profile::V11
    {
        let request = with_header(batch_of(2), "trpc-accept", "application/jsonl");
        let head = fetch(target, &request).await?.map(|reply| reply.head);
        found.collects_streams =
            head.is_some_and(|it| it.is_success() && it.header("content-length").is_some());
    }
    Ok(found)
}

impl Deployment {
    fn note_sharing(&mut self, path: Option<&str>, reply: &Reply) {
        let header =
            shared_by(&reply.head, &self.credentials).map(|(name, value)| format!("{name}: {value}"));
        self.shared.extend(header.map(|header| (path.map(Into::into), header)));
    }
}

fn batch_of(calls: usize) -> Request {
    get(&format!("{}?batch=1&", vec![UNKNOWN_PATH; calls].join(",")), "{}")
}

/// Ask this last: a limit on the rate may count each call of the batch.
pub async fn takes_large_batch(target: &Target) -> Result<bool, Gateway> {
    let request = batch_of(LARGE_BATCH);
    let reply = match fetch(target, &request).await {
        // A 429 that comes each time is the limit on batches.
        Err(limit) if fetch(target, &request).await.is_ok() => return Err(limit),
        reply => reply.unwrap_or_default(),
    };
    let envelopes = reply.filter(|reply| reply.head.status == 404).map(|reply| envelope_of(&reply));
    Ok(envelopes.is_some_and(|it| it.as_array().is_some_and(|all| all.len() == LARGE_BATCH)))
}
