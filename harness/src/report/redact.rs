//! Keeps the run's secrets out of all that it prints or writes, even when a server echoes them.

mod parts;
mod search;

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Arc, PoisonError, RwLock};

use crate::drive::{Address, Options};

pub const REDACTED: &str = "[redacted]";
/// Shorter text is no secret, and blanking it would make a report unreadable.
const SHORTEST: usize = 4;

/// Clones share their secrets, since a server from `--start` may print a new one at each restart.
#[derive(Clone, Debug, Default)]
pub struct Redactor(Arc<RwLock<Known>>);

#[derive(Debug, Default)]
struct Known {
    spellings: BTreeSet<Vec<u8>>,
    /// The targets' hosts and ports, which stay readable even if a secret is part of one.
    authorities: BTreeSet<String>,
}

/// A header of the user's as a command line shows it.
pub fn shown_header(name: &str, value: &str) -> String {
    format!("{name}: {}", if parts::is_public_header(name, value) { value } else { REDACTED })
}

impl Redactor {
    pub fn add_options(&self, options: &Options) {
        self.add_headers(&options.headers);
        options.connection_params.values().for_each(|value| self.add(value));
    }

    pub fn add_headers(&self, headers: &[(String, String)]) {
        for (name, value) in headers {
            if parts::is_public_header(name, value) {
                self.add_query_of(value);
            } else {
                self.add(value);
            }
        }
    }

    pub fn add_address(&self, address: &Address) {
        self.add_query_of(&address.to_string());
        self.0.write().unwrap_or_else(PoisonError::into_inner).authorities.insert(address.authority().into());
    }

    fn add_query_of(&self, url: &str) {
        parts::of_query(url).for_each(|value| self.add(value));
    }

    pub fn add(&self, secret: &str) {
        let spellings = parts::of_credential(secret).into_iter().flat_map(|part| search::spellings(&part));
        self.0.write().unwrap_or_else(PoisonError::into_inner).spellings.extend(spellings);
    }

    pub fn apply(&self, text: &str) -> String {
        let known = self.0.read().unwrap_or_else(PoisonError::into_inner);
        // Text may pass through here twice.
        let readable = known.authorities.iter().map(String::as_str).chain([REDACTED]);
        let readable: Vec<_> = readable.flat_map(|part| text.match_indices(part)).collect();
        let mut ranges = search::find(text, &known.spellings);
        ranges.retain(|it| !readable.iter().any(|(at, part)| *at <= it.start && it.end <= at + part.len()));
        ranges.extend(passwords_in_urls(text));
        ranges.sort_by_key(|range| range.start);
        let (mut redacted, mut done) = (Vec::new(), 0);
        for range in ranges {
            if range.start >= done {
                redacted.extend([&text.as_bytes()[done..range.start], REDACTED.as_bytes()].concat());
            }
            done = done.max(range.end);
        }
        redacted.extend(&text.as_bytes()[done..]);
        String::from_utf8_lossy(&redacted).into_owned()
    }
}

/// As in `postgres://ann:PASSWORD@localhost`, which a server may print when it fails to start.
fn passwords_in_urls(text: &str) -> impl Iterator<Item = Range<usize>> {
    text.match_indices("://").filter_map(|(at, mark)| {
        let start = at + mark.len();
        let authority =
            text[start..].split(|char: char| char.is_whitespace() || "/?#\"\\".contains(char)).next()?;
        let (colon, end) = authority.find(':').zip(authority.rfind('@'))?;
        (colon + 1 < end).then_some(start + colon + 1..start + end)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_header(name: &str, value: &str) -> Redactor {
        let redactor = Redactor::default();
        redactor.add_headers(&[(name.into(), value.into())]);
        redactor
    }

    #[track_caller]
    fn assert_hidden(redactor: &Redactor, spellings: &[&str]) {
        for spelling in spellings {
            assert_eq!(redactor.apply(&format!("é <{spelling}> %41")), "é <[redacted]> %41", "{spelling}");
        }
    }

    #[test]
    fn a_secret_goes_in_every_spelling() {
        assert_hidden(
            &with_header("authorization", "Bearer ab/c\"d+é&f"),
            &[
                "Bearer ab/c\"d+é&f",
                "ab/c\"d é&f",
                r#"ab\/c\"d+\u00e9\u0026f"#,
                r#"ab/c\\\"d+é&f"#,
                r#"ab/c\"d+\xc3\xa9&f"#,
                r#"ab/c\"d+\u{e9}&f"#,
                "ab%2Fc%22d%2B%C3%A9%26f",
                "ab%2fc%22d%2b%c3%a9&f",
                "ab%252Fc%2522d%252B%25C3%25A9%2526f",
                "ab%2Fc%5C%22d%2B%C3%A9%26f",
                "ab&#x2F;c&quot;d&#43;é&amp;f",
                "ab/c\"d+Ã©&f",
                "YWIvYyJkK8OpJmY=",
                "61622f6322642bc3a92666",
            ],
        );
    }

    #[test]
    fn a_secret_goes_from_inside_base64() {
        let redactor = with_header("x-key", "0123456789???>>>");
        for before in ["", "a", "ab"] {
            for encoding in [data_encoding::BASE64, data_encoding::BASE64URL_NOPAD] {
                let shown = redactor.apply(&encoding.encode(format!("{before}0123456789???>>>z").as_bytes()));
                assert!(shown.contains(REDACTED) && shown.len() <= REDACTED.len() + 8, "{shown}");
            }
        }
    }

    #[test]
    fn a_secret_that_a_message_has_cut_goes_too() {
        let redactor = with_header("x-key", "ab/c\"d+efgh");
        assert_eq!(redactor.apply("got \"ab/c\\\"d… and 1…"), "got \"[redacted]… and 1…");
        assert_eq!(redactor.apply("ab%2Fc%22d%2… and …d%2Befgh."), "[redacted]… and …[redacted].");
    }

    #[test]
    fn a_query_is_secret_as_typed_and_as_decoded() {
        for (query, spellings) in [
            ("key=Ab+Cd/Ef==", &["Ab+Cd/Ef==", "Ab Cd/Ef==", "Ab%20Cd%2FEf%3D%3D", "Ab%2BCd%2FEf%3D%3D"][..]),
            ("a=1&key=Ab%2fCd", &["Ab%2fCd", "Ab%2FCd", "Ab/Cd"]),
            ("TOKEN", &["TOKEN"]),
            ("TOKEN==", &["TOKEN==", "TOKEN"]),
        ] {
            let redactor = Redactor::default();
            redactor.add_address(&Address::parse(&format!("http://localhost/?{query}")).unwrap());
            assert_hidden(&redactor, spellings);
        }
    }

    #[test]
    fn what_a_server_decodes_from_a_credential_is_secret() {
        let cookies = with_header("cookie", "a=1; sid=s%3AAbCd.signature; b=\"quoted\"");
        assert_hidden(&cookies, &["s%3AAbCd.signature", "s:AbCd.signature", "AbCd", "quoted"]);
        let basic = with_header("authorization", "Basic YW5uYTpodW50ZXI6Mg==");
        assert_hidden(&basic, &["YW5uYTpodW50ZXI6Mg==", "anna:hunter:2", "anna", "hunter:2"]);
        assert_hidden(&with_header("x-auth", r#"{"token": ["inner"]}"#), &["inner"]);
    }

    #[test]
    fn what_is_no_secret_stays_readable() {
        let text = r#"http://localhost:3000/trpc application/json {"ok": true}"#;
        for (name, value) in [
            ("origin", "http://localhost:3000"),
            ("referer", "http://localhost:3000/trpc"),
            ("host", "localhost"),
            ("accept", "application/json"),
            ("content-type", "application/json"),
            ("x-app-url", "http://localhost:3000"),
            ("x-tenant", "local"),
            ("x-debug", "true"),
        ] {
            let redactor = with_header(name, value);
            redactor.add_address(&Address::parse("localhost:3000").unwrap());
            assert_eq!(redactor.apply(text), text, "{name}");
        }
        assert_hidden(&with_header("referer", "http://localhost/?key=hunter2"), &["hunter2"]);
    }

    #[test]
    fn the_password_of_any_url_goes() {
        let shown = Redactor::default().apply("postgres://ann:p@ss@localhost:5432/a@b http://localhost:1/@a");
        assert_eq!(shown, "postgres://ann:[redacted]@localhost:5432/a@b http://localhost:1/@a");
    }
}
