//! Checks on the status and headers of a reply.

use serde_json::Value;

use crate::decode::json::{preview, shorten};
use crate::suite::codes::ERROR_CODES;
use crate::suite::plan::{HeaderPattern, Statuses};
use crate::trace::{Head, media_type};

pub fn status(Statuses(choices): &Statuses, head: &Head) -> Result<(), String> {
    let actual = head.status.to_string();
    let allows =
        |choice: &String| choice.chars().zip(actual.chars()).all(|(want, got)| want == 'x' || want == got);
    match choices.iter().any(allows) {
        true => Ok(()),
        false => Err(format!("status: expected {}, got {actual}", choices.join(" or "))),
    }
}

pub fn status_of_body(body: &Value, head: &Head) -> Result<(), String> {
    let envelopes = body.as_array().map_or(std::slice::from_ref(body), Vec::as_slice);
    let statuses = envelopes.iter().map(|envelope| match envelope.get("error") {
        Some(error) => status_of_error(error).ok_or_else(|| {
            format!("body: expected a number in error.data.httpStatus, got the error {}", preview(error))
        }),
        None => Ok(200.0),
    });
    let mut statuses = statuses.collect::<Result<Vec<_>, _>>()?.into_iter();
    let first = statuses.next().unwrap_or(200.0);
    let expected = if statuses.all(|status| status == first) { first } else { 207.0 };
    match expected == f64::from(head.status) {
        true => Ok(()),
        false => Err(format!("status: expected {expected} for this body, got {}", head.status)),
    }
}

/// An app's error formatter may leave `data` out, and then the number tells the status.
fn status_of_error(error: &Value) -> Option<f64> {
    let by_number = || ERROR_CODES.iter().find(|code| error["code"].as_f64() == Some(code.number.into()));
    error["data"]["httpStatus"].as_f64().or_else(|| Some(by_number()?.status.into()))
}

pub fn header(name: &str, pattern: &HeaderPattern, head: &Head) -> Result<(), String> {
    let actual = head.header(name);
    let holds = |test: &dyn Fn(&str) -> bool| actual.as_deref().is_some_and(test);
    let (is_met, expected) = match pattern {
        HeaderPattern::Any => (actual.is_some(), "a value".into()),
        HeaderPattern::Absent => (actual.is_none(), "none".into()),
        HeaderPattern::Exactly(text) => (holds(&|value| value == text), format!("`{text}`")),
        HeaderPattern::MediaType(types) => {
            (holds(&|value| types.contains(&media_type(value))), types.join(" or "))
        }
        HeaderPattern::HasToken(token) => (
            holds(&|value| value.split(',').any(|item| item.trim().eq_ignore_ascii_case(token))),
            format!("a list with `{token}`"),
        ),
    };
    if is_met {
        return Ok(());
    }
    let actual = actual.map_or("none".into(), |value| format!("`{}`", shorten(&value)));
    Err(format!("header {name}: expected {expected}, got {actual}"))
}
