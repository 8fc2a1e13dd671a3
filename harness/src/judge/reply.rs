//! Checks on the status and headers of a reply.

use serde_json::Value;

use super::invariants::status_of_envelopes;
use super::{Violation, deployment};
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
    let lists =
        |token: &str| holds(&|value| value.split(',').any(|item| item.trim().eq_ignore_ascii_case(token)));
    let lines = || head.headers.get_all(name).iter().map(|line| String::from_utf8_lossy(line.as_bytes()));
    let is_met = match pattern {
        HeaderPattern::Any => actual.is_some(),
        HeaderPattern::Absent => actual.is_none(),
        HeaderPattern::Exactly(text) => holds(&|value| value == text),
        HeaderPattern::MediaType(types) => holds(&|value| types.contains(&media_type(value))),
        HeaderPattern::HasToken(tokens) => tokens.split('|').any(lists),
        HeaderPattern::LacksToken(token) => !lists(token),
        HeaderPattern::Cookie(cookie) => lines().any(|line| sets_cookie(&line, cookie)),
        HeaderPattern::Private(credentials) => match deployment::shared_by(head, credentials) {
            Some((name, value)) => {
                return Err(Violation::Header {
                    name: name.into(),
                    expected: pattern.clone(),
                    actual: Some(shorten(&value)),
                });
            }
            None => true,
        },
        // A refusal for the rate shows nothing, and must not pass.
        HeaderPattern::NoCredentialsFor(origin) => {
            head.status != 429 && !deployment::grants_credentials(head, origin)
        }
    };
    if is_met {
        return Ok(());
    }
    // Joined by commas, lines that were split or merged would look right.
    let is_cookie = matches!(pattern, HeaderPattern::Cookie(_));
    let actual =
        actual.map(|joined| if is_cookie { lines().collect::<Vec<_>>().join("` and `") } else { joined });
    Err(Violation::Header {
        name: name.into(),
        expected: pattern.clone(),
        actual: actual.as_deref().map(shorten),
    })
}

/// The line may have more attributes, and may write a date with hyphens.
fn sets_cookie(line: &str, cookie: &str) -> bool {
    let (mut actual, mut expected) = (line.split(';').map(str::trim), cookie.split(';').map(str::trim));
    let plain = |attribute: &str| match attribute.to_lowercase() {
        date if date.starts_with("expires=") => date.replace('-', " "),
        other => other,
    };
    actual.next() == expected.next()
        && expected.all(|wanted| actual.clone().any(|it| plain(it) == plain(wanted)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cookie_must_be_whole_and_on_a_line_of_its_own() {
        let cookie = "a=1; Expires=Wed, 01 Jan 2031 00:00:00 GMT";
        for (lines, is_met) in [
            (&["b=2", cookie][..], true),
            (&["a=1;path=/;expires=Wed, 01-Jan-2031 00:00:00 GMT"], true),
            (&["a=1; Expires=Wed", "01 Jan 2031 00:00:00 GMT"], false),
            (&["a=1; Expires=Wed, 01 Jan 2031 00:00:00 GMT, b=2"], false),
            (&["A=1; Expires=Wed, 01 Jan 2031 00:00:00 GMT"], false),
            (&[], false),
        ] {
            let headers =
                lines.iter().map(|line| (hyper::header::SET_COOKIE, line.parse().unwrap())).collect();
            let judged =
                header("set-cookie", &HeaderPattern::Cookie(cookie.into()), &Head { status: 200, headers });
            assert_eq!(judged.is_ok(), is_met, "{lines:?}");
        }
    }
}
