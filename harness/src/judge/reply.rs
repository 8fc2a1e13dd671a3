//! Checks on the status and headers of a reply.

use serde_json::Value;

use super::Violation;
use super::invariants::status_of_envelopes;
use crate::decode::json::shorten;
use crate::suite::plan::{HeaderPattern, Statuses};
use crate::trace::{Head, media_type};

pub fn status(Statuses(choices): &Statuses, head: &Head) -> Result<(), Violation> {
    let actual = head.status.to_string();
    let allows =
        |choice: &String| choice.chars().zip(actual.chars()).all(|(want, got)| want == 'x' || want == got);
    match choices.iter().any(allows) {
        true => Ok(()),
        false => Err(Violation::Status { expected: choices.clone(), actual: head.status }),
    }
}

pub fn status_of_body(body: &Value, head: &Head) -> Result<(), Violation> {
    match status_of_envelopes(body).map_err(|error| Violation::ErrorWithoutStatus(error.into()))? {
        expected if expected == head.status => Ok(()),
        expected => Err(Violation::StatusOfBody { expected, actual: head.status }),
    }
}

pub fn header(name: &str, pattern: &HeaderPattern, head: &Head) -> Result<(), Violation> {
    let actual = head.header(name);
    let holds = |test: &dyn Fn(&str) -> bool| actual.as_deref().is_some_and(test);
    let is_met = match pattern {
        HeaderPattern::Any => actual.is_some(),
        HeaderPattern::Absent => actual.is_none(),
        HeaderPattern::Exactly(text) => holds(&|value| value == text),
        HeaderPattern::MediaType(types) => holds(&|value| types.contains(&media_type(value))),
        HeaderPattern::HasToken(token) => {
            holds(&|value| value.split(',').any(|item| item.trim().eq_ignore_ascii_case(token)))
        }
    };
    if is_met {
        return Ok(());
    }
    Err(Violation::Header {
        name: name.into(),
        expected: pattern.clone(),
        actual: actual.as_deref().map(shorten),
    })
}
