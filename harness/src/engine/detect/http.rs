//! How a server shows that it lacks a feature of HTTP.

use serde_json::{Value, json};

use super::Procedure;
use crate::drive::Reply;
use crate::engine::ask::{
    Asked, Asker, UNKNOWN_PATH, envelope_of, get, is_missing, is_refusal, post, with_header,
};
use crate::suite::conditions::{Absence, Conditions};
use crate::suite::ledger::Profile;
use crate::suite::plan::Request;

/// The path and the inputs of a small batch.
fn small_batch(asker: &Asker, conditions: &Conditions, path: &str) -> (String, String) {
    let calls = if conditions.declared.max_batch == Some(1) { 1 } else { 2 };
    let inputs: Value =
        (0..calls).map(|at| (at.to_string(), asker.transformer.encode_value(&1.into()))).collect();
    (format!("{}?batch=1", [path].repeat(calls).join(",")), inputs.to_string())
}

fn batch_of_queries(asker: &Asker, conditions: &Conditions) -> Request {
    let (target, inputs) =
        small_batch(asker, conditions, if conditions.has_router { "echo" } else { UNKNOWN_PATH });
    get(&format!("{target}&"), &inputs)
}

/// Release 10 turns a batch down with a plain exception, and `probe` may not know the release.
fn declines(conditions: &Conditions, reply: &Reply) -> bool {
    is_refusal(reply)
        || !reply.head.is_success() && (conditions.profile == Profile::V10 || !conditions.has_router)
}

pub async fn batch(asker: &Asker, conditions: &Conditions) -> Asked<Absence> {
    let Some(reply) = asker.fetch(&batch_of_queries(asker, conditions)).await? else { return Ok(None) };
    if !declines(conditions, &reply) || envelope_of(&reply).is_array() {
        return Ok(None);
    }
    if conditions.has_router {
        let (target, inputs) = small_batch(asker, conditions, "mutate.echo");
        // A limit of one call gives 400. After a 404, a list here shows that only the commas failed.
        let single = (reply.head.status == 404).then(|| get("echo?batch=1&", "{}"));
        for request in [post(&target, "application/json", inputs)].into_iter().chain(single) {
            if asker.fetch(&request).await?.is_none_or(|reply| envelope_of(&reply).is_array()) {
                return Ok(None);
            }
        }
    }
    Ok(Some(Absence::Refused(reply.head.status)))
}

pub async fn jsonl(asker: &Asker, conditions: &Conditions) -> Asked<Absence> {
    let ways: &[_] = match conditions.profile {
        Profile::V11 => &[("accept", "application/jsonl"), ("trpc-accept", "application/jsonl")],
        Profile::V10 => &[("trpc-batch-mode", "stream")],
    };
    let mut absence = None;
    for (name, value) in ways {
        absence = match asker.fetch(&with_header(batch_of_queries(asker, conditions), name, value)).await? {
            Some(reply) if envelope_of(&reply)[0]["result"].is_object() => Some(Absence::PlainBatch),
            Some(reply) if declines(conditions, &reply) => Some(Absence::Refused(reply.head.status)),
            _ => return Ok(None),
        };
    }
    // A router with streamed results is meant to stream, so something has dropped the header that asks.
    if absence == Some(Absence::PlainBatch) && conditions.has_router && conditions.profile == Profile::V11 {
        let lacking = missing(asker, [asker.query("stream.count", None)], "stream.count").await?;
        return Ok(lacking.and(absence));
    }
    Ok(absence)
}

/// Silence is what a buffering proxy gives, and a case says so.
pub async fn sse(asker: &Asker, subscriptions: &[Procedure]) -> Asked<Absence> {
    let mut absence = None;
    for Procedure { path, input } in subscriptions {
        let Some(refusal) = asker.subscribe(path, input.as_ref()).await?.filter(is_refusal) else {
            return Ok(None);
        };
        absence = Some(Absence::Refused(refusal.head.status));
    }
    Ok(absence)
}

/// Where the procedures exist, a refused upload is a fault.
pub async fn uploads(asker: &Asker) -> Asked<Absence> {
    let form = "--edge\r\nContent-Disposition: form-data; name=\"a\"\r\n\r\n1\r\n--edge--\r\n";
    for upload in [
        post("upload.form", "multipart/form-data; boundary=edge", form),
        post("upload.bytes", "application/octet-stream", "1"),
    ] {
        if !asker.fetch(&upload).await?.is_some_and(|reply| is_refusal(&reply)) {
            return Ok(None);
        }
    }
    missing(
        asker,
        ["upload.form", "upload.bytes"].map(|path| asker.mutation(path, &Value::Null)),
        "upload.form",
    )
    .await
}

pub async fn state(asker: &Asker) -> Asked<Absence> {
    let input = json!({"key": format!("detect-{:x}", fastrand::u64(..))});
    let Some(added) = asker.fetch(&asker.mutation("counter.add", &input)).await? else { return Ok(None) };
    if matches!(added.head.status, 404 | 501) {
        return Ok(Some(Absence::Refused(added.head.status)));
    }
    let count = asker.fetch(&asker.query("counter.get", Some(&input))).await?;
    let is_forgotten =
        added.head.is_success() && count.is_some_and(|it| asker.output(&it).as_f64() == Some(0.0));
    Ok(is_forgotten.then_some(Absence::Forgets))
}

/// Whether none of the procedures that these requests call is there. `path` stands for them all.
pub async fn missing(
    asker: &Asker,
    requests: impl IntoIterator<Item = Request>,
    path: &'static str,
) -> Asked<Absence> {
    for request in requests {
        if !asker.fetch(&request).await?.is_some_and(|reply| is_missing(&reply)) {
            return Ok(None);
        }
    }
    Ok(Some(Absence::Error { path, key: "NOT_FOUND".into() }))
}
