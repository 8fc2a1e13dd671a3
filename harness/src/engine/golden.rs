//! Golden exchanges: what a case saw, less all that is never judged, and how that differs from tRPC's own.

use std::collections::HashMap;
use std::fmt::Write;

use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::Observation;
use crate::decode::{Transformer, json, superjson};
use crate::suite::Case;
use crate::suite::conditions::Conditions;
use crate::suite::plan::{Action, Outgoing};
use crate::trace::Head;

const KEY: &str = "KEY";
const SHOWN_MAX_BATCH: usize = 2;
const SHOWN_MAX_BODY: usize = 16;
const HEADING: &str = "## ";

/// The embedded exchanges by case id.
pub fn recorded() -> HashMap<String, String> {
    let mut exchanges = HashMap::new();
    for file in trpc_conformance_fixtures::golden() {
        for section in file.text.replace("\r\n", "\n").split(&format!("\n{HEADING}")).skip(1) {
            let (id, exchange) = section.split_once('\n').unwrap_or((section, ""));
            exchanges.insert(id.to_owned(), exchange.trim_end().to_owned());
        }
    }
    exchanges
}

pub fn difference(recorded: &str, observed: &str) -> Option<String> {
    let (recorded, observed) = (format!("{recorded}\n"), format!("{observed}\n"));
    (recorded != observed).then(|| {
        let diff = similar::TextDiff::from_lines(&recorded, &observed);
        diff.unified_diff()
            .context_radius(1)
            .header("golden", "this server")
            .to_string()
            .trim_end()
            .to_owned()
    })
}

/// Requests are shown with no transformer and with fixed limits, so that one golden serves any settings.
pub(super) fn render(
    case: &Case,
    conditions: &Conditions,
    key: &str,
    observations: &[Vec<Observation>],
) -> String {
    let mut plain = Conditions { transformer: Transformer::None, provider: None, ..conditions.clone() };
    (plain.declared.max_batch, plain.declared.max_body) = (Some(SHOWN_MAX_BATCH), Some(SHOWN_MAX_BODY));
    plain
        .variables
        .extend([("host", "HOST"), ("prefix", ""), ("headers", "")].map(|(k, v)| (k.into(), v.into())));
    let stages = case.compile(&plain, KEY).map(|plan| plan.stages).unwrap_or_default();
    let mut text = String::new();
    for (stage, seen) in stages.iter().zip(observations).filter(|(stage, _)| stage.step <= case.steps.len()) {
        for line in stage.actions.iter().filter_map(sent) {
            writeln!(text, "> {}", json::shorten(&line).escape_debug().to_string().replace("\\\"", "\""))
                .ok();
        }
        for observation in seen {
            let line = match observation {
                Observation::Head(head) => status_line(head),
                Observation::Value(value) => normalised(json::canonical(value), false).to_string(),
                Observation::End => "<end>".into(),
            };
            writeln!(text, "< {}", line.replace(key, KEY)).ok();
        }
    }
    text.trim_end().to_owned()
}

fn sent(action: &Action) -> Option<String> {
    let line = match action {
        Action::Request(request) if request.is_raw => String::from_utf8_lossy(&request.body).into_owned(),
        Action::Request(request) => {
            let target = percent_decode_str(&request.target).decode_utf8_lossy();
            let headers = request.headers.iter().filter(|(_, value)| value != "application/json");
            let headers: String = headers.map(|(name, value)| format!(" [{name}: {value}]")).collect();
            format!("{} {target}{headers} {}", request.method, String::from_utf8_lossy(&request.body))
        }
        Action::Connect(handshake) => format!("CONNECT {}", handshake.query),
        Action::Send(Outgoing::Text(text)) => text.clone(),
        Action::Send(Outgoing::Frame { opcode, payload, .. }) => {
            format!("frame {opcode}: {}", hex::encode(payload))
        }
        _ => return None,
    };
    Some(line.trim_end().to_owned())
}

/// The official server labels some errors `text/plain`, which no server need copy.
fn status_line(head: &Head) -> String {
    let media_type = if matches!(head.status, 200 | 207) { head.media_type() } else { String::new() };
    let allow = head.header("allow").map(|methods| format!("[allow: {}]", methods.replace(' ', "")));
    let parts = [head.status.to_string(), media_type, allow.unwrap_or_default()];
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ")
}

fn normalised(value: Value, is_error: bool) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(|item| normalised(item, false)).collect(),
        Value::Object(members) => {
            let is_shape = is_error && members.contains_key("code");
            let kept = members.into_iter().filter(|(key, value)| {
                !superjson::is_undefined(value)
                    && (!is_shape
                        || ["code", "message", "data", "httpStatus", "path"].contains(&key.as_str()))
            });
            kept.map(|(key, value)| match key.as_str() {
                "message" if is_shape => (key, "<message>".into()),
                name => {
                    let value = normalised(value, is_shape || name == "error" || name == "throw");
                    (key, value)
                }
            })
            .collect()
        }
        scalar => scalar,
    }
}
