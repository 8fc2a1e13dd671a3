//! What holds for any tRPC traffic, with no plan behind it: a well-formed envelope, the status that it
//! calls for, and one final answer for each id. An app's error formatter may leave `data` out.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::Value;

use super::Excerpt;
use crate::decode::json::canonical;
use crate::suite::codes::{self, ERROR_CODES};
use crate::suite::plan::Framing;

#[derive(Clone, Debug, PartialEq)]
pub enum Breach {
    /// With neither a `result` object nor an `error`, or with both.
    NoEnvelope(Excerpt),
    /// With no number in `code`, or no string in `message`.
    MalformedError(Excerpt),
    WrongNumber {
        key: &'static str,
        expected: i32,
        actual: Excerpt,
    },
    WrongHttpStatus {
        key: &'static str,
        expected: u16,
        actual: Excerpt,
    },
    WrongStatus {
        expected: u16,
        actual: u16,
        of: StatusOf,
    },
    BatchLength {
        calls: usize,
        answers: usize,
    },
    /// The id is one that was sent, but as a string for a number or the other way round.
    RetypedId {
        sent: Excerpt,
        answered: Excerpt,
    },
    UnaskedId(Excerpt),
    AfterFinalAnswer {
        is_subscription: bool,
        message: Excerpt,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StatusOf {
    Result,
    Error,
    UniformBatch,
    MixedBatch,
}

impl Breach {
    /// The rule of the ledger that states this invariant.
    pub fn rule(&self) -> &'static str {
        match self {
            Self::NoEnvelope(_) | Self::WrongStatus { of: StatusOf::Result, .. } => "http.success-envelope",
            Self::MalformedError(_) => "error.shape",
            Self::WrongNumber { .. }
            | Self::WrongHttpStatus { .. }
            | Self::WrongStatus { of: StatusOf::Error, .. } => "error.codes",
            Self::WrongStatus { of: StatusOf::UniformBatch, .. } => "batch.statuses-agree",
            Self::WrongStatus { of: StatusOf::MixedBatch, .. } => "batch.statuses-differ",
            Self::BatchLength { .. } => "batch.array-in-order",
            Self::RetypedId { .. } | Self::UnaskedId(_) => "ws.id",
            Self::AfterFinalAnswer { is_subscription: false, .. } => "ws.once",
            Self::AfterFinalAnswer { is_subscription: true, .. } => "subscription.lifecycle",
        }
    }
}

/// Judges a whole HTTP reply. `calls` is the number of paths, if the request was a batch.
pub fn check_body(status: u16, body: &Value, calls: Option<usize>) -> Result<(), Breach> {
    let envelopes = match (body, calls) {
        (Value::Array(envelopes), Some(calls)) if envelopes.len() != calls => {
            return Err(Breach::BatchLength { calls, answers: envelopes.len() });
        }
        (Value::Array(envelopes), _) => envelopes.as_slice(),
        (one, _) => std::slice::from_ref(one),
    };
    envelopes.iter().try_for_each(check_envelope)?;
    let Some(expected) = status_of_envelopes(body).ok().filter(|&expected| expected != status) else {
        return Ok(());
    };
    let of = match expected {
        207 => StatusOf::MixedBatch,
        _ if body.is_array() => StatusOf::UniformBatch,
        200 => StatusOf::Result,
        _ => StatusOf::Error,
    };
    Err(Breach::WrongStatus { expected, actual: status, of })
}

/// The status that these envelopes call for, or the error that tells none.
pub fn status_of_envelopes(body: &Value) -> Result<u16, &Value> {
    let envelopes = body.as_array().map_or(std::slice::from_ref(body), Vec::as_slice);
    let statuses = envelopes
        .iter()
        .map(|it| it.get("error").map_or(Ok(200), |error| status_of_error(error).ok_or(error)));
    let statuses = statuses.collect::<Result<Vec<_>, _>>()?;
    let first = statuses.first().copied().unwrap_or(200);
    Ok(if statuses.iter().all(|&status| status == first) { first } else { 207 })
}

/// Where `data` is left out, the number tells the status.
fn status_of_error(error: &Value) -> Option<u16> {
    let by_number = || ERROR_CODES.iter().find(|code| error["code"].as_f64() == Some(code.number.into()));
    error["data"]["httpStatus"].as_f64().map(|status| status as u16).or_else(|| Some(by_number()?.status))
}

fn check_envelope(envelope: &Value) -> Result<(), Breach> {
    match (envelope.get("result"), envelope.get("error")) {
        (Some(Value::Object(_)), None) => Ok(()),
        (None, Some(error)) => check_error(error),
        _ => Err(Breach::NoEnvelope(envelope.into())),
    }
}

fn check_error(error: &Value) -> Result<(), Breach> {
    if !error["code"].is_number() || !error["message"].is_string() {
        return Err(Breach::MalformedError(error.into()));
    }
    let Some(code) = error["data"]["code"].as_str().and_then(|key| codes::find(key).ok()) else {
        return Ok(());
    };
    if error["code"].as_f64() != Some(code.number.into()) {
        return Err(Breach::WrongNumber {
            key: code.key,
            expected: code.number,
            actual: (&error["code"]).into(),
        });
    }
    match error["data"].get("httpStatus").filter(|status| status.as_f64() != Some(code.status.into())) {
        Some(status) => {
            Err(Breach::WrongHttpStatus { key: code.key, expected: code.status, actual: status.into() })
        }
        None => Ok(()),
    }
}

/// Follows the messages of one socket or stream.
#[derive(Default)]
pub struct Monitor {
    /// By the canonical spelling of their ids.
    asked: HashMap<Value, Asked>,
    /// Something was sent whose ids cannot be read, so any id may be a right one.
    has_unknown_ids: bool,
    pub first_breach: Option<Breach>,
}

#[derive(Default)]
struct Asked {
    unanswered: usize,
    is_subscription: bool,
}

#[derive(Deserialize)]
struct SentRequest {
    #[serde(default)]
    id: Value,
    #[serde(default)]
    method: Value,
}

impl Monitor {
    /// `None` stands for a frame, which may be any part of a message.
    pub fn sent(&mut self, text: Option<&str>) {
        let requests = match text.map(str::trim_start) {
            Some("PING" | "PONG") => return,
            Some(list) if list.starts_with('[') => serde_json::from_str::<Vec<SentRequest>>(list).ok(),
            Some(one) => serde_json::from_str(one).ok().map(|request| vec![request]),
            None => None,
        };
        self.has_unknown_ids |= requests.is_none();
        for SentRequest { id, method } in requests.into_iter().flatten() {
            let asked = self.asked.entry(canonical(&id)).or_default();
            asked.unanswered += usize::from(method != "subscription.stop");
            asked.is_subscription |= method == "subscription";
        }
    }

    pub fn received(&mut self, framing: Framing, event: &Value) {
        if self.first_breach.is_none() {
            self.first_breach = match framing {
                Framing::Socket => self.check_message(event),
                _ if event.get("result").is_some() => check_envelope(event),
                _ => event.get("error").or(event.get("throw")).map_or(Ok(()), check_error),
            }
            .err();
        }
    }

    fn check_message(&mut self, message: &Value) -> Result<(), Breach> {
        if message.get("method").is_some() {
            return Ok(());
        }
        check_envelope(message)?;
        let id = canonical(&message["id"]);
        if self.has_unknown_ids || id.is_null() && message.get("error").is_some() {
            return Ok(());
        }
        let Some(asked) = self.asked.get_mut(&id) else {
            let spelling = |id: &Value| id.as_str().map_or_else(|| id.to_string(), String::from);
            return Err(match self.asked.keys().find(|sent| spelling(sent) == spelling(&id)) {
                Some(sent) => Breach::RetypedId { sent: sent.into(), answered: (&id).into() },
                None => Breach::UnaskedId(message.into()),
            });
        };
        if asked.unanswered == 0 {
            return Err(Breach::AfterFinalAnswer {
                is_subscription: asked.is_subscription,
                message: message.into(),
            });
        }
        // The error of a subscription may be followed by `stopped`, so only that is final.
        asked.unanswered -= usize::from(!asked.is_subscription || message["result"]["type"] == "stopped");
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    fn error(key: &str, number: i32, status: u16) -> Value {
        json!({"error": {"message": "", "code": number, "data": {"code": key, "httpStatus": status}}})
    }

    #[test]
    fn a_body_is_held_to_its_envelopes_and_its_status() {
        let (good, missing) = (json!({"result": {"data": 1}}), error("NOT_FOUND", -32004, 404));
        let rule = |status, body: Value, calls| check_body(status, &body, calls).map_err(|it| it.rule());
        assert_eq!(rule(207, json!([good, missing]), Some(2)), Ok(()));
        assert_eq!(rule(404, json!({"error": {"message": "", "code": -32004}}), None), Ok(()));
        assert_eq!(rule(200, json!([good, missing]), Some(2)), Err("batch.statuses-differ"));
        assert_eq!(rule(200, json!([good]), Some(2)), Err("batch.array-in-order"));
        assert_eq!(rule(200, json!({"data": 1}), None), Err("http.success-envelope"));
        assert_eq!(rule(200, missing, None), Err("error.codes"));
        assert_eq!(rule(404, error("NOT_FOUND", -32601, 404), None), Err("error.codes"));
        assert_eq!(rule(500, json!({"error": "failed"}), None), Err("error.shape"));
    }

    #[test]
    fn each_id_gets_one_final_answer() {
        let breach = |method: &str, replies: &[Value]| {
            let mut monitor = Monitor::default();
            monitor.sent(Some(&json!([{"id": 1, "method": method}]).to_string()));
            replies.iter().for_each(|reply| monitor.received(Framing::Socket, reply));
            monitor.first_breach.map(|it| it.rule())
        };
        let reply = |id: Value, kind: &str| json!({"id": id, "result": {"type": kind}});
        let (data, stopped) = (reply(1.into(), "data"), reply(1.into(), "stopped"));
        assert_eq!(breach("subscription", &[data.clone(), data.clone(), stopped.clone()]), None);
        assert_eq!(breach("subscription", &[stopped, data.clone()]), Some("subscription.lifecycle"));
        assert_eq!(breach("query", &[data.clone(), data]), Some("ws.once"));
        assert_eq!(breach("query", &[reply("1".into(), "data")]), Some("ws.id"));
    }
}
