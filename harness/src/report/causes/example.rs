//! Chooses the case by which a cause is shown, and the rule that is really broken.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::census::Census;
use super::group::Member;
use super::traits::{Aspect, Traits};
use crate::decode::DecodeError;
use crate::judge::{Failure, Violation};
use crate::trace::TransportError;

/// Topics of the ledger, each with the trait of the cases that it is about.
const TOPICS: [(&str, Aspect, &str); 8] = [
    ("batch.", Aspect::Transport, "batch"),
    ("error.", Aspect::Expectation, ".error"),
    ("http.", Aspect::Transport, "http"),
    ("jsonl.", Aspect::Transport, "jsonl"),
    ("sse.", Aspect::Transport, "sse"),
    ("subscription.", Aspect::Procedure, "subscription"),
    ("tracking.", Aspect::Expectation, "tracked"),
    ("ws.", Aspect::Transport, "socket"),
];

/// The rule that a failure breaks whatever its case is about, if it tells one.
pub fn evident_rule(failure: &Failure) -> Option<&'static str> {
    use DecodeError as Error;
    Some(match (failure.breach(), &failure.violation) {
        (Some(breach), _) => breach.rule(),
        (_, Violation::NoSocket { .. } | Violation::Transport(TransportError::BadUpgrade(_))) => {
            "ws.handshake"
        }
        (_, Violation::NoEventStream { .. }) => "sse.stream",
        (_, Violation::Undecodable(error)) => match error.innermost() {
            Error::NotSuperjson(_) => "superjson.wrapping",
            Error::NotDevalue(_) => "devalue.wrapping",
            Error::UnfinishedLine(_)
            | Error::PlainBatch(_)
            | Error::BadHead(_)
            | Error::BadChunk(_)
            | Error::BadEncodedValue(_) => "jsonl.stream",
            _ => return None,
        },
        _ => return None,
    })
}

/// Puts the example first: the simplest of the most urgent cases, under the rule that the cause is about.
/// A rule that is really broken fails in most of its cases, and belongs to the narrowest topic that all
/// failed cases touch. Gives the evident rule, if most cases agree on one.
pub fn sort(members: &mut [Member], common: &Traits, census: &Census) -> Option<&'static str> {
    let mut evident = HashMap::new();
    let mut failed_under = HashMap::new();
    for &(it, failed) in &*members {
        *evident.entry(evident_rule(&failed.failure)).or_insert(0) += 1;
        *failed_under.entry(&it.case.rule.id).or_insert(0u32) += 1;
    }
    let evident = evident.into_iter().max_by_key(|&(rule, count)| (count, rule)).and_then(|(rule, _)| rule);
    let width_of_topic = |rule: &str| {
        let (_, aspect, name) = TOPICS.iter().find(|(start, ..)| rule.starts_with(start))?;
        common.get(&(*aspect, (*name).into())).map(|held| census.holders(held))
    };
    members.sort_by_cached_key(|(it, failed)| {
        let rule = &it.case.rule.id;
        let passed = census.passed_with([&(Aspect::Rule, rule.clone())]);
        let failed_thirds = 3 * failed_under[rule] / (failed_under[rule] + passed);
        (
            (failed.stake, failed.level, evident_rule(&failed.failure) != evident),
            evident.is_some_and(|evident| evident != rule),
            Reverse(failed_thirds.min(2)),
            width_of_topic(rule).unwrap_or(u32::MAX),
            failed.size,
        )
    });
    evident.filter(|_| members.first().is_some_and(|(_, it)| evident_rule(&it.failure) == evident))
}
