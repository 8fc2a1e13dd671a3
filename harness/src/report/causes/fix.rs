//! What to change, for the causes that are often met. A cause is found without this, and only named by it.

use super::group::Member;
use super::traits::Aspect;
use crate::judge::Violation;
use crate::suite::ledger::{Profile, Rule};

const BODY_PARSER: &str = "A body parser answered before tRPC saw the request. Mount the tRPC handler ahead of it \
                           (in Express, before `express.json()`), or keep the parser off tRPC's path.";
const BUFFERING: &str = "If the server does send in time, something in front of it buffers the stream. Turn that \
                         off for tRPC's path: `proxy_buffering off` in nginx, and no compression that waits.";
const PATH_LIMIT: &str = "The framework refused a long path before tRPC saw it. Raise its limit (in Fastify, \
                          `maxParamLength`), or give the client `maxURLLength`.";

/// `rule` is the one that the cause breaks, and the first member is its example.
pub fn of(members: &[Member], rule: &Rule, profile: Profile) -> Option<String> {
    let mostly =
        |test: &dyn Fn(&Member) -> bool| 2 * members.iter().filter(|it| test(it)).count() > members.len();
    let example = &members.first()?.0.case;
    let is_page = |(it, failed): &Member, statuses: &[u16], aspect, name: &str| {
        let answer = &failed.failure.answer;
        answer.foreign_body.is_some()
            && answer.status.is_some_and(|status| statuses.contains(&status))
            && it.traits.contains(&(aspect, name.into()))
    };
    // A page that GET requests get too comes from something else.
    let has_body_parser = members.iter().all(|(it, _)| it.traits.contains(&(Aspect::Wire, "POST".into())))
        && mostly(&|it| is_page(it, &[400, 413, 415], Aspect::Wire, "POST"));
    let known = match () {
        () if has_body_parser => Some(BODY_PARSER),
        () if mostly(&|(_, it)| {
            matches!(it.failure.violation, Violation::Timeout { may_be_buffered: true, .. })
        }) =>
        {
            Some(BUFFERING)
        }
        () => None,
    };
    // The case's own fix fits only if the cause does not reach far beyond the cases that have it.
    let of_case = example.fix.as_deref().filter(|_| mostly(&|(it, _)| it.case.fix == example.fix));
    let has_path_limit = mostly(&|it| {
        is_page(it, &[404, 414], Aspect::Wire, "calls from 2")
            || is_page(it, &[414], Aspect::Transport, "http")
    });
    let fix =
        known.or(of_case).or(rule.fix.as_deref()).or(has_path_limit.then_some(PATH_LIMIT)).map(String::from);
    fix.or_else(|| later_release(members, profile))
}

/// Where no early release of the family keeps any of the failed rules.
fn later_release(members: &[Member], profile: Profile) -> Option<String> {
    let family = if profile == Profile::V10 { 10 } else { 11 };
    let release = |(it, _): &Member| {
        let parts = it.case.rule.since.as_ref()?.split('.').map(|part| part.parse().ok());
        <[u32; 3]>::try_from(parts.collect::<Option<Vec<_>>>()?).ok().filter(|&it| it > [family, 0, 0])
    };
    let [major, minor, patch] = members.iter().map(release).collect::<Option<Vec<_>>>()?.into_iter().max()?;
    Some(format!("If this is `@trpc/server`, update it: it keeps this rule from {major}.{minor}.{patch}."))
}
