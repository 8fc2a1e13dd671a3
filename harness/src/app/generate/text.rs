//! Ordinary strings, and those that are known to break code and databases.
//!
//! None names a host that can exist, or would destroy data if it were run as SQL or used as a path.

use fastrand::Rng;

use crate::app::names;
use crate::app::shape::Text;

/// Stands for a lone surrogate, which a Rust string cannot hold. `Call::input_text` writes the escape.
pub const LONE_SURROGATE: char = '\u{10fffd}';
/// Starts each random word, so that a replay can tell it and put another in its place.
pub const MADE_UP: &str = "zq";
pub const MADE_UP_LETTERS: usize = 4;
const MAX_CHARS: usize = 100_000;

/// The likeliest to find a bug come first.
#[rustfmt::skip]
const AWKWARD: [&str; 76] = [
    "", " ", "a", "O'Brien", "(", "%", "constructor", "__proto__", "😀", "\u{0}", "0", "null", "日本語", "\"",
    "\\", "a b", "-1", "[", "*", "{", "\n", "!!!", "é", "1.5", "{}", "[]", "\u{10fffd}", "a  b ", " a", "A",
    "a,b", "a.b", "a:b", "a/b", "a-b", "a=b&c", "a@b", "1", "toString", "undefined", "NaN", "true", "1e999",
    "99999999999999999999", "007", "%E0%A4%A", "+", "?", ")", "$&", "${a}", "{{a}}", "{0}", "%s", "<b>&",
    "a\r\nb", "\t", ",", ".", "-", "_", "#", ";", "İß", "e\u{301}\u{200b}", "\u{202e}a", "{\"a\":1}", "[null]",
    "\"a\"", "e30=", "2024-02-30", "2024-01-15", "hasOwnProperty", "length", "a😀😀😀😀😀😀😀😀😀😀😀😀😀😀😀😀",
    "../no-such-file",
];

/// Ordinary values of a format, then its awkward ones. `#` stands for a random digit, `@@` for random letters.
#[rustfmt::skip]
fn examples(format: &str) -> Option<(&'static [&'static str], &'static [&'static str])> {
    Some(match format {
        "email" | "idn-email" => (&["@@@example.invalid"], &[
            "a@example.invalid", "A@EXAMPLE.INVALID", "@@+tag@example.invalid", "o'@@@example.invalid",
            "@@.b.c@mail.a-b.invalid", "#@a.invalid", "constructor@example.invalid", "_@example.invalid",
        ]),
        "uri" | "uri-reference" | "iri" => (&["https://example.invalid/@@"], &[
            "https://example.invalid", "http://a.b.example.invalid:8080/a/b.png?c=1&c=2", "mailto:a@example.invalid",
            "https://example.invalid/%", "https://example.invalid/é😀 '", "https://u:p@example.invalid//?",
            "data:,", "ftp://example.invalid/",
        ]),
        "uuid" => (&["########-####-4###-8###-############"], &[
            "00000000-0000-0000-0000-000000000000", "ABCDEF##-####-4###-A###-############",
            "########-####-7###-8###-############", "ffffffff-ffff-ffff-ffff-ffffffffffff",
        ]),
        "date-time" => (&["202#-0%-1#T1#:3#:00.000Z", "202#-0%-1#T1#:3#:00Z"], &[
            "1970-01-01T00:00:00.000Z", "2024-02-29T23:59:59.999Z", "9999-12-31T23:59:59.999Z",
            "0000-01-01T00:00:00.000Z", "1969-12-31T23:59:59Z", "2023-12-31T00:00:00Z", "2024-01-31T12:00:00Z",
            "2038-01-19T03:14:08Z", "2024-03-10T02:30:00+05:30", "2024-01-15T10:00:00", "2099-06-15T10:00:00Z",
        ]),
        "date" => (&["202#-0%-1#"], &[
            "2024-02-29", "1970-01-01", "2023-12-31", "9999-12-31", "0000-01-01", "2024-01-31", "2023-02-30",
            "2024-13-01", "1969-12-31", "2099-06-15",
        ]),
        "time" => (&["1#:3#:00"], &["00:00:00", "23:59:59", "23:59", "12:00:00.123456", "12:00:00Z"]),
        "duration" => (&["P%D"], &["PT0S", "P1Y2M3DT4H5M6S", "P1W", "PT0.5S", "P99999999Y"]),
        // The ranges that are reserved for documentation.
        "ipv4" => (&["192.0.2.%#"], &["192.0.2.0", "203.0.113.255"]),
        "ipv6" => (&["2001:db8::%#"], &["2001:DB8:0:0:0:0:0:1"]),
        "cidrv4" => (&["192.0.2.0/24"], &["192.0.2.1/32"]),
        "cidrv6" => (&["2001:db8::/32"], &["2001:db8::1/128"]),
        "hostname" | "idn-hostname" | "domain" => (&["@@.invalid"], &["A.B-C.EXAMPLE.INVALID"]),
        "cuid" | "cuid2" => (&["c@@@@@@######"], &[]),
        "ulid" => (&["01HZ######################"], &[]),
        "nanoid" => (&["@@@@@@###"], &[]),
        "base64" | "base64url" | "byte" => (&["@@##"], &["", "e30=", "AA==", "bnVsbA=="]),
        "emoji" => (&["😀"], &["👩‍👩‍👧", "❤️"]),
        "e164" => (&["+1202555010#"], &[]),
        "jwt" => (&["eyJhbGciOiJIUzI1NiIsInR5cCI6IkpXVCJ9.e30.@@"], &[]),
        "zone" => (&["UTC", "Europe/Paris"], &["Asia/Kolkata", "Mars/Olympus"]),
        "locale" => (&["en-US", "en", "de"], &["en_US", "zz", "ar-EG"]),
        "currency" => (&["USD", "EUR"], &["JPY", "usd", "GBP", "XXX"]),
        "country" => (&["US", "DE"], &["us", "GB", "ZZ"]),
        "colour" => (&["\u{1}33669#"], &["\u{1}fff", "red"]),
        "json" => (&["{\"a\":#}"], &["null", "[1]", "1"]),
        "lines" => (&["a,b\n#,#"], &["a,b\n1", "a,b\n", "a,\"b"]),
        "file" => (&["@@.txt", "@@.png"], &[".env-none", "a.tar.gz", "a.", "A.PNG"]),
        "person" => (&["Ada @@"], &[]),
        "password" => (&["Aa1!@@##"], &[]),
        "digits" => (&["%#", "%####"], &[]),
        "version" => (&["1.#.#"], &["1", "1.0", "v1.0.0-rc.1"]),
        _ => return None,
    })
}

/// The format that a field's name suggests.
fn suggested_format(name: &str) -> Option<&'static str> {
    Some(match names::words(name).last()?.as_str() {
        "email" => "email",
        "url" | "uri" | "link" | "href" | "website" | "webhook" | "endpoint" | "avatar" | "image" => "uri",
        "host" | "hostname" | "domain" => "hostname",
        "ip" => "ipv4",
        "at" | "timestamp" | "since" | "until" | "before" | "after" | "start" | "end" | "when" => "date-time",
        "date" | "day" | "from" | "to" | "birthday" | "due" | "deadline" => "date",
        "time" => "time",
        "timezone" | "zone" | "tz" => "zone",
        "locale" | "lang" | "language" => "locale",
        "currency" => "currency",
        "country" => "country",
        "color" | "colour" => "colour",
        "json" | "payload" | "config" | "metadata" | "setting" | "filter" => "json",
        "csv" => "lines",
        "file" | "filename" => "file",
        "name" | "author" => "person",
        "password" => "password",
        "phone" => "e164",
        "amount" | "price" | "zip" | "number" | "count" | "page" => "digits",
        "version" => "version",
        _ => return None,
    })
}

/// In an example, `%` before `#`, `-` or `D` is a digit from 1 to 9, and U+0001 is a real `#`.
fn fill(example: &str, random: &mut Rng) -> String {
    let (mut filled, mut chars) = (String::new(), example.chars().peekable());
    while let Some(char) = chars.next() {
        match char {
            '#' => filled.push(random.digit(10)),
            '%' if chars.peek().is_some() => filled.push(random.char('1'..='9')),
            '@' if chars.next_if_eq(&'@').is_some() => {
                filled.extend(MADE_UP.chars().chain((0..MADE_UP_LETTERS).map(|_| random.lowercase())));
            }
            '\u{1}' => filled.push('#'),
            other => filled.push(other),
        }
    }
    filled
}

/// JavaScript's length.
pub fn length(text: &str) -> usize {
    text.chars().map(|char| if char == LONE_SURROGATE { 1 } else { char.len_utf16() }).sum()
}

impl Text {
    pub fn has_room_for(&self, text: &str) -> bool {
        (self.min..=self.max.unwrap_or(usize::MAX)).contains(&length(text))
    }

    /// Repeats or cuts a text to a length that is allowed.
    fn fitted(&self, text: &str) -> String {
        let count = text.chars().count().max(self.min).min(self.max.unwrap_or(MAX_CHARS)).min(MAX_CHARS);
        let mut fitted: String = text.chars().cycle().take(count).collect();
        while length(&fitted) > self.max.unwrap_or(usize::MAX) {
            fitted.pop();
        }
        fitted
    }

    /// A text for all the patterns at once.
    fn matching(&self, random: &mut Rng) -> Option<String> {
        if let Some(whole) = self.patterns.iter().find(|it| it.fixes_start() && it.fixes_end()) {
            let samples: Vec<String> = (0..12).filter_map(|_| whole.sample(random)).collect();
            return samples.iter().find(|it| self.has_room_for(it)).or(samples.first()).cloned();
        }
        let (mut before, after) = self.surroundings(random)?;
        let used = length(&before) + length(&after);
        let wanted = (used + 3).max(self.min).min(self.max.unwrap_or(MAX_CHARS)).min(MAX_CHARS);
        before.extend((used..wanted).map(|_| random.lowercase()));
        Some(before + &after)
    }

    /// What must stand before and after any other text, where each pattern fixes only the start, the end or a part.
    fn surroundings(&self, random: &mut Rng) -> Option<(String, String)> {
        if self.patterns.is_empty() || self.patterns.iter().any(|it| it.fixes_start() && it.fixes_end()) {
            return None;
        }
        let (mut start, mut middle, mut end) = (String::new(), String::new(), String::new());
        for pattern in &self.patterns {
            let part = match (pattern.fixes_start(), pattern.fixes_end()) {
                (true, _) => &mut start,
                (_, true) => &mut end,
                _ => &mut middle,
            };
            part.push_str(&pattern.sample(random)?);
        }
        Some((start + &middle, end))
    }

    /// A pattern could spell the address of a real host.
    fn harmless_match(&self, random: &mut Rng) -> Option<String> {
        let text = self.matching(random)?;
        Some(match text.split_once("://") {
            Some((scheme, _)) => format!("{scheme}://example.invalid/{}", fill("@@", random)),
            None => text,
        })
    }

    /// A value that a user might send. It differs from call to call, for fields that must be unique.
    pub fn ordinary(&self, name: &str, random: &mut Rng) -> String {
        let mut example = |format: Option<&str>| {
            let example = random.choice(examples(format?)?.0)?;
            Some(fill(example, random))
        };
        if let Some(text) = example(self.format.as_deref()) {
            return text;
        }
        let suggested = example(suggested_format(name)).filter(|text| self.has_room_for(text));
        match suggested {
            Some(text) if random.u8(..10) < if self.patterns.is_empty() { 8 } else { 4 } => text,
            _ => self.harmless_match(random).unwrap_or_else(|| self.fitted(&fill("@@", random))),
        }
    }

    /// The boundaries and the awkward values that it may allow.
    pub fn edges(&self, name: &str, random: &mut Rng) -> Vec<String> {
        let declared = self.format.as_deref().and_then(examples);
        let of_format = declared.or_else(|| examples(suggested_format(name)?)).map_or(&[][..], |it| it.1);
        let of_format: Vec<String> = of_format.iter().map(|example| fill(example, random)).collect();
        if declared.is_some() {
            return of_format;
        }
        let mut edges: Vec<String> = AWKWARD.iter().map(|text| self.fitted(text)).collect();
        let longest = "a".repeat(self.max.unwrap_or(300).min(MAX_CHARS));
        edges.splice(8..8, std::iter::once(longest).chain(of_format));
        // Long texts, and those on which a careless regular expression takes exponential time.
        let slow = ["a", "1", "a ", "a-"].map(|unit| self.fitted(&(unit.repeat(40 / unit.len() + 8) + "!")));
        edges.extend(
            [self.fitted(&"a".repeat(5000)), self.fitted(&"a b ".repeat(300))].into_iter().chain(slow),
        );
        if let Some((before, after)) = self.surroundings(random) {
            let before = match before.split_once("://") {
                Some((scheme, _)) => format!("{scheme}://example.invalid/"),
                None => before,
            };
            let surrounded = AWKWARD.iter().map(|text| format!("{before}{text}{after}"));
            edges.splice(0..0, surrounded.filter(|it| self.has_room_for(it)).collect::<Vec<_>>());
        }
        if let Some(sample) = self.harmless_match(random) {
            let digits = |digit| sample.replace(|it: char| it.is_ascii_digit(), digit);
            let mut matches = vec![digits("0"), digits("9"), sample.to_uppercase()];
            matches.extend((0..16).filter_map(|_| self.harmless_match(random)));
            edges.splice(0..0, matches);
        }
        let mut seen = std::collections::HashSet::new();
        edges.retain(|edge| seen.insert(edge.clone()));
        edges
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::app::generate::pattern::Pattern;

    fn edges_of(patterns: &[&str]) -> Vec<String> {
        let patterns = patterns.iter().map(|it| Pattern::new(it)).collect();
        Text { patterns, ..Text::default() }.edges("field", &mut Rng::with_seed(1))
    }

    #[test]
    fn awkward_texts_are_put_inside_what_the_patterns_demand() {
        assert!(edges_of(&["^/", r"\.md$"]).contains(&"/%.md".into()));
    }

    #[test]
    fn no_edge_spells_a_host_after_a_demanded_scheme() {
        let urls: Vec<_> = edges_of(&["^https://"]).into_iter().filter(|it| it.contains("://")).collect();
        assert!(urls.len() > AWKWARD.len());
        assert!(urls.iter().all(|it| it.to_lowercase().starts_with("https://example.invalid/")), "{urls:?}");
    }
}
