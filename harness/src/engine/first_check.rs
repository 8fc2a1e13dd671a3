//! Tells a server that can be judged from one that is down, elsewhere, guarded or without the router.

use super::target::{Health, Target};
use crate::decode::envelope::{error_key, error_shape, is_recognisable};
use crate::decode::json::shorten;
use crate::drive::{Client, Reply};
use crate::suite::plan::Request;

/// No router has this, so asking for it runs nothing.
pub const UNKNOWN_PATH: &str = "trpcConformance.noSuchProcedure";
/// `{"json":1}` is a good input with and without superjson.
const ECHO: &str = "echo?input=%7B%22json%22%3A1%7D";
pub const RATE_LIMITED: &str = "the target limits the rate of requests (429). Lift the limit for this client, or slow down with --jobs 1 (for `probe`, --rate).";
const USUAL_PREFIXES: [&str; 3] = ["/trpc", "/api/trpc", ""];

pub async fn first_check(target: &mut Target) -> Result<(), String> {
    let (client, limit) = (target.client.clone(), target.timeout);
    let fetch = async |path: &str| client.fetch(&Request::get(path), limit).await;
    let (echo, unknown) = tokio::join!(fetch(ECHO), fetch(UNKNOWN_PATH));
    let is_trpc = |reply: &Result<Reply, crate::trace::TransportError>| {
        reply.as_ref().is_ok_and(|reply| is_recognisable(&reply.json()))
    };
    let url = &client.address;
    if is_trpc(&echo) {
        target.health = Health::Answers(ECHO);
    } else if !is_trpc(&unknown) {
        return Err(explain_absence(target, echo.or(unknown)).await);
    }
    let Ok(echo) = echo else { return Ok(()) };
    match error_key(&echo.json()).as_deref() {
        Some("NOT_FOUND") if fetch("add").await.is_ok_and(|add| add.head.status == echo.head.status) => {
            Err(match working_prefix(target).await {
                Some(advice) => format!("{url} is the wrong prefix: `echo` is not found there. {advice}"),
                None => format!(
                    "{url} is a tRPC server without the conformance router: it has no `echo`. \
                     Mount the router (docs/router.md), or use `trpc-conformance probe`, which needs none."
                ),
            })
        }
        Some("UNAUTHORIZED" | "FORBIDDEN" | "TOO_MANY_REQUESTS") => check_gateway(&echo),
        _ => Ok(()),
    }
}

/// Why no tRPC server gave this reply, and what to do next.
pub(super) async fn explain_absence(
    target: &Target,
    reply: Result<Reply, crate::trace::TransportError>,
) -> String {
    let url = &target.client.address;
    match reply.as_ref().map(|reply| (reply, check_gateway(reply))) {
        Err(cause) => {
            format!(
                "cannot reach {url}: {cause}. Check that the server is running, and that the URL is right."
            )
        }
        Ok((_, Err(gateway))) => gateway,
        Ok((reply, Ok(()))) => {
            format!(
                "no tRPC server answers at {url}: it gave {}. {}",
                summary(reply),
                prefix_advice(target).await
            )
        }
    }
}

/// Explains an answer that comes from something in front of the server.
pub fn check_gateway(reply: &Reply) -> Result<(), String> {
    let status = reply.head.status;
    let body = String::from_utf8_lossy(&reply.body).to_lowercase();
    let is_login = reply.head.media_type() == "text/html"
        && ["password", "log in", "login", "sign in"].iter().any(|word| body.contains(word));
    Err(match status {
        300..=399 => {
            let location = reply.head.header("location").unwrap_or_default();
            // The query of a login redirect holds tokens.
            let place = shorten(location.split(['?', '#']).next().unwrap_or_default());
            format!(
                "the target redirects ({status}) to `{place}`, and redirects are not followed. \
                 Pass the final URL, or credentials with --header if that is a login page."
            )
        }
        401 | 403 | 407 => {
            format!("the target refuses the request ({status}). Pass credentials with --header.")
        }
        429 => RATE_LIMITED.into(),
        502..=504 => {
            format!("a gateway answers {status}: the server behind it is down or unreachable. Start it.")
        }
        _ if is_login => "the target answers with a login page. Pass a cookie or token with --header.".into(),
        _ => return Ok(()),
    })
}

fn summary(reply: &Reply) -> String {
    match reply.head.media_type().as_str() {
        "text/html" => format!("{} and a web page", reply.head.status),
        _ => format!("{} `{}`", reply.head.status, shorten(String::from_utf8_lossy(&reply.body).trim())),
    }
}

pub(super) async fn prefix_advice(target: &Target) -> String {
    let usual = "The URL must end in the prefix where the router is mounted, such as /trpc.";
    working_prefix(target).await.unwrap_or_else(|| usual.into())
}

async fn working_prefix(target: &Target) -> Option<String> {
    let own = &target.client;
    for prefix in USUAL_PREFIXES.into_iter().filter(|&prefix| prefix != own.address.prefix()) {
        let client = Client::new(own.address.with_prefix(prefix), None, own.options.clone()).ok()?;
        own.take_turn().await;
        let path = if target.conditions.has_router { ECHO } else { UNKNOWN_PATH };
        let body = client.fetch(&Request::get(path), target.timeout).await.ok()?.json();
        if body["result"].is_object() || error_shape(&body)["data"]["path"] == UNKNOWN_PATH {
            return Some(format!("The router is under another prefix: use --url {}", client.address));
        }
    }
    None
}
