//! Finds the transformer and the features of a tRPC server.
//!
//! A feature is absent only when the server cleanly lacks it. One that is there but broken is tested.

use bytes::Bytes;

use super::{Target, UNKNOWN_PATH};
use crate::decode::Transformer;
use crate::drive::Reply;
use crate::suite::conditions::{Absence, Conditions, Feature};
use crate::suite::ledger::Profile;
use crate::suite::plan::{Framing, Handshake, Request};
use crate::trace::{Head, TransportError};

/// Adds up to 3 as plain JSON, and to 30 once superjson has unwrapped it.
const TELLING_SUM: &str = r#"{"a":1,"b":2,"json":{"a":10,"b":20}}"#;

pub async fn detect_transformer(target: &Target) -> Transformer {
    let sum = if target.conditions.has_router { fetch(target, get("add?", TELLING_SUM)).await } else { None };
    let data = sum.map(|reply| reply.json()["result"]["data"].clone()).unwrap_or_default();
    let is_wrapped = match data.get("json").unwrap_or(&data).as_f64() {
        Some(3.0) => false,
        Some(30.0) => true,
        _ => fetch(target, Request::get(UNKNOWN_PATH))
            .await
            .is_some_and(|it| it.json()["error"]["json"].is_object()),
    };
    if is_wrapped { Transformer::Superjson } else { Transformer::None }
}

/// Release 10 alone knows this way to ask for a stream.
pub async fn is_release_10(target: &Target) -> bool {
    let request = with_header(get(&format!("{UNKNOWN_PATH}?batch=1&"), "{}"), "trpc-batch-mode", "stream");
    fetch(target, request).await.is_some_and(|reply| reply.body.starts_with(b"{\"0\":"))
}

/// Notes each feature that the target lacks, unless it is required.
pub async fn detect_features(target: &mut Target, required: &[Feature]) {
    let known = &*target;
    let absences = futures_util::future::join_all(Feature::ALL.map(async |feature| {
        if !feature.exists_in(known.conditions.profile) {
            return Some((feature, Absence::NotInRelease10));
        }
        if required.contains(&feature) { None } else { Some((feature, absence(known, feature).await?)) }
    }));
    target.conditions.absent = absences.await.into_iter().flatten().collect();
    let head = fetch(target, Request::get(UNKNOWN_PATH)).await.unwrap_or_default().head;
    let software = head.header("server").unwrap_or_default().to_lowercase();
    target.conditions.may_be_proxied = !target.client.address.is_loopback()
        || head.header("via").is_some()
        || ["nginx", "openresty"].iter().any(|proxy| software.contains(proxy));
    if target.client.options.http2 {
        let (address, variables) = (&target.client.address, &target.conditions.variables);
        let (path, host) = (address.path_to(UNKNOWN_PATH), address.authority());
        let body = format!("GET {path} HTTP/1.1\r\nhost: {host}\r\n{}\r\n", variables["headers"]).into();
        let reply = fetch(target, Request { body, is_raw: true, ..Request::get("") }).await;
        target.conditions.lacks_http1 = reply.is_none_or(|reply| reply.head.status == 505);
    }
}

pub(super) async fn absence(target: &Target, feature: Feature) -> Option<Absence> {
    let one = target.conditions.transformer.encode("1").ok()?;
    let Conditions { has_router, profile, .. } = target.conditions;
    let calls = if target.conditions.declared.max_batch == Some(1) { 1 } else { 2 };
    let batch_of = |path: &str| format!("{}?batch=1", [path].repeat(calls).join(","));
    let inputs: Vec<_> = (0..calls).map(|at| format!(r#""{at}":{one}"#)).collect();
    let inputs = format!("{{{}}}", inputs.join(","));
    let batch = get(&(batch_of(if has_router { "echo" } else { UNKNOWN_PATH }) + "&"), &inputs);
    // Release 10 turns a batch down with a plain exception, and `probe` may not know the release.
    let declines = |reply: &Reply| {
        is_refusal(reply) || !reply.head.is_success() && (profile == Profile::V10 || !has_router)
    };
    match feature {
        Feature::Batch => {
            let reply = fetch(target, batch).await?;
            let mut is_absent = declines(&reply) && !reply.json().is_array();
            if is_absent && has_router {
                let posted = post(&batch_of("mutate.echo"), "application/json", inputs.into());
                // A limit of one call gives 400. After a 404, a list here shows that only the commas failed.
                let single = (reply.head.status == 404).then(|| get("echo?batch=1&", "{}"));
                for request in [posted].into_iter().chain(single) {
                    is_absent &= !fetch(target, request).await?.json().is_array();
                }
            }
            is_absent.then(|| answered("a batch", &reply))
        }
        Feature::Jsonl => {
            let ways: &[_] = match target.conditions.profile {
                Profile::V11 => &[("accept", "application/jsonl"), ("trpc-accept", "application/jsonl")],
                Profile::V10 => &[("trpc-batch-mode", "stream")],
            };
            let mut evidence = None;
            for (name, value) in ways {
                let reply = fetch(target, with_header(batch.clone(), name, value)).await?;
                evidence = Some(match reply.json()[0]["result"].is_object() {
                    true => Absence::PlainBatch,
                    false => declines(&reply).then(|| answered("a request for a stream", &reply))?,
                });
            }
            evidence
        }
        Feature::Sse => {
            let mut evidence = None;
            let count = target.conditions.transformer.encode(r#"{"to":1}"#).ok()?;
            for request in [get("sub.count?", &count), get("sub.echo?", &one)] {
                let request = with_header(request, "accept", "text/event-stream");
                let reply = fetch(target, Request { framing: Framing::Sse, ..request }).await?;
                evidence = Some(is_refusal(&reply).then(|| answered("a subscription over HTTP", &reply))?);
            }
            evidence
        }
        Feature::Ws => match target.client.try_connect(&Handshake::default(), target.timeout).await? {
            Ok(head) => no_socket(&head),
            Err(cause) => (!matches!(cause, TransportError::BadUpgrade(_)))
                .then(|| Absence::HandshakeFailed(cause.to_string())),
        },
        Feature::Uploads => {
            let form = "--edge\r\nContent-Disposition: form-data; name=\"a\"\r\n\r\n1\r\n--edge--\r\n";
            let form =
                fetch(target, post("upload.form", "multipart/form-data; boundary=edge", form.into())).await?;
            let bytes = fetch(target, post("upload.bytes", "application/octet-stream", "1".into())).await?;
            (is_refusal(&form) && is_refusal(&bytes)).then(|| answered("an upload", &form))
        }
        Feature::State => {
            let key = format!(r#"{{"key":"detect-{:x}"}}"#, fastrand::u64(..));
            let input = target.conditions.transformer.encode(&key).ok()?;
            let added = fetch(target, post("counter.add", "application/json", input.clone().into())).await?;
            if matches!(added.head.status, 404 | 501) {
                return Some(answered("`counter.add`", &added));
            }
            let data = fetch(target, get("counter.get?", &input)).await?.json()["result"]["data"].clone();
            let is_forgotten =
                added.head.is_success() && data.get("json").unwrap_or(&data).as_f64() == Some(0.0);
            is_forgotten.then(|| Absence::Forgets)
        }
        _ => None,
    }
}

/// Adds one to this counter and gives its count, or 0 from a server with no state.
pub async fn times_seen(target: &Target, key: String) -> u64 {
    let input = target.conditions.transformer.encode(&serde_json::json!({"key": key}).to_string());
    let reply =
        fetch(target, post("counter.add", "application/json", input.unwrap_or_default().into())).await;
    let data = reply.unwrap_or_default().json()["result"]["data"].clone();
    data.get("json").unwrap_or(&data).as_f64().unwrap_or(0.0) as u64
}

pub(super) fn no_socket(head: &Head) -> Option<Absence> {
    (head.status != 101).then_some(Absence::Refused(head.status))
}

pub(super) fn is_refusal(reply: &Reply) -> bool {
    matches!(reply.head.status, 400..=499 | 501)
}

pub(super) fn answered(_: &str, reply: &Reply) -> Absence {
    Absence::Refused(reply.head.status)
}

async fn fetch(target: &Target, request: Request) -> Option<Reply> {
    target.client.fetch(&request, target.timeout).await.ok()
}

pub(super) fn get(start: &str, input: &str) -> Request {
    Request::get(format!(
        "{start}input={}",
        form_urlencoded::byte_serialize(input.as_bytes()).collect::<String>()
    ))
}

fn post(path: &str, media_type: &str, body: Bytes) -> Request {
    with_header(Request { method: "POST".into(), body, ..Request::get(path) }, "content-type", media_type)
}

pub(super) fn with_header(mut request: Request, name: &str, value: &str) -> Request {
    request.headers.push((name.into(), value.into()));
    request
}
