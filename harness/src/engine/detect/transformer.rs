//! Tells which data transformer a server uses.

use serde_json::Value;

use crate::decode::{Transformer, devalue};
use crate::engine::ask::{Asker, UNKNOWN_PATH, envelope_of, get};
use crate::engine::{Gateway, Target};
use crate::suite::plan::Request;

/// Adds up to 3 as plain JSON, and to 30 once superjson has unwrapped it.
const TELLING_SUM: &str = r#"{"a":1,"b":2,"json":{"a":10,"b":20}}"#;

pub async fn transformer(target: &Target) -> Result<Transformer, Gateway> {
    let asker = target.asker();
    if target.conditions.has_router {
        let data = envelope_of(&asker.fetch(&get("add?", TELLING_SUM)).await?.unwrap_or_default())["result"]
            ["data"]
            .clone();
        match data.get("json").unwrap_or(&data).as_f64() {
            Some(3.0) => return Ok(Transformer::None),
            Some(30.0) => return Ok(Transformer::Superjson),
            _ => {}
        }
    }
    let error =
        envelope_of(&asker.fetch(&Request::get(UNKNOWN_PATH)).await?.unwrap_or_default())["error"].clone();
    Ok(match error {
        _ if error["json"].is_object() => Transformer::Superjson,
        Value::String(_) if devalue::decode(error).is_ok_and(|it| it.is_object()) => Transformer::Devalue,
        _ => Transformer::None,
    })
}

/// For a server whose errors cannot be read: its error, if it still answers a batch as only tRPC does,
/// and understands no input that we can write.
pub async fn has_unknown_transformer(asker: &Asker, has_router: bool) -> Result<Option<Value>, Gateway> {
    let batch = Request::get(format!("{UNKNOWN_PATH},{UNKNOWN_PATH}?batch=1"));
    let envelopes = envelope_of(&asker.fetch(&batch).await?.unwrap_or_default());
    let Some([first, second]) = envelopes.as_array().map(Vec::as_slice) else { return Ok(None) };
    if first.get("error").is_none() || second.get("error").is_none() {
        return Ok(None);
    }
    for transformer in Transformer::ALL.into_iter().filter(|_| has_router) {
        let asker = Asker { transformer, ..asker.clone() };
        let sum = asker.fetch(&asker.query("add", Some(&serde_json::json!({"a": 1, "b": 2})))).await?;
        if sum.is_some_and(|reply| asker.output(&reply).as_f64() == Some(3.0)) {
            return Ok(None);
        }
    }
    Ok(Some(first["error"].clone()))
}
