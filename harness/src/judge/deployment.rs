//! What a reply's headers allow shared caches, and the pages of other sites, to do.

use crate::trace::Head;

/// A CDN reads these before `cache-control`.
const CDN_HEADERS: [&str; 4] =
    ["cdn-cache-control", "vercel-cdn-cache-control", "cloudflare-cdn-cache-control", "surrogate-control"];

fn members(head: &Head, name: &str) -> Vec<String> {
    let value = head.header(name).unwrap_or_default().to_lowercase();
    value.split(',').map(|member| member.trim().to_owned()).collect()
}

/// The header that lets a shared cache give this reply to another caller (RFC 9111). `credentials` are the
/// request headers that told the server who was calling.
pub fn shared_by(head: &Head, credentials: &[String]) -> Option<(&'static str, String)> {
    let vary = members(head, "vary");
    if vary.iter().any(|name| name == "*" || credentials.contains(name)) {
        return None;
    }
    let name = CDN_HEADERS.into_iter().chain(["cache-control"]).find(|name| head.header(name).is_some())?;
    let directives = members(head, name);
    let has = |word: &str| directives.iter().any(|it| it == word);
    let seconds = |key: &str| {
        directives
            .iter()
            .find_map(|it| it.strip_prefix(key)?.strip_prefix('=')?.trim_matches('"').parse::<u64>().ok())
    };
    let is_fresh = seconds("s-maxage").or(seconds("max-age")).map_or(has("public"), |age| age > 0)
        || seconds("stale-while-revalidate").is_some_and(|age| age > 0);
    // A reply to a request with `authorization` needs an explicit leave.
    let has_leave = !credentials.iter().any(|name| name == "authorization")
        || name != "cache-control"
        || has("public")
        || has("must-revalidate")
        || seconds("s-maxage").is_some();
    let is_forbidden = has("private") || has("no-store") || has("no-cache");
    (is_fresh && has_leave && !is_forbidden).then(|| (name, head.header(name).unwrap_or_default()))
}

/// Whether a page at this origin may read the reply to a request that carries the visitor's cookies.
pub fn grants_credentials(head: &Head, origin: &str) -> bool {
    head.header("access-control-allow-origin").as_deref() == Some(origin)
        && head.header("access-control-allow-credentials").as_deref() == Some("true")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn head(lines: &str) -> Head {
        let pairs = lines.lines().filter_map(|line| line.split_once(": "));
        Head {
            status: 200,
            headers: pairs.map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect(),
        }
    }

    #[test]
    fn a_reply_is_shared_only_where_the_standard_allows_it() {
        for (lines, with_cookie, with_authorization) in [
            ("", false, false),
            ("cache-control: Public, max-age=60", true, true),
            ("cache-control: s-maxage=1, stale-while-revalidate=60", true, true),
            ("cache-control: max-age=60", true, false),
            ("cache-control: public, max-age=0, must-revalidate", false, false),
            ("cache-control: max-age=60, s-maxage=0", false, false),
            ("cache-control: private, max-age=60", false, false),
            ("cache-control: public, max-age=60\nvary: trpc-accept, Cookie", false, true),
            ("cache-control: no-store\ncdn-cache-control: max-age=60", true, true),
        ] {
            let is_shared = |name: &str| shared_by(&head(lines), &[name.into()]).is_some();
            assert_eq!(
                (is_shared("cookie"), is_shared("authorization")),
                (with_cookie, with_authorization),
                "{lines}"
            );
        }
    }
}
