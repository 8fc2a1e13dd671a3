//! Reads canonical JSON in place, and writes scalars as JavaScript does.

use std::fmt::Write;

/// One value inside a canonical document.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Json<'a>(&'a str);

impl<'a> Json<'a> {
    pub const NULL: Json<'static> = Json("null");

    /// `text` must be what [`Document`](super::canonical::Document) would make of it.
    pub const fn from_canonical(text: &'a str) -> Self {
        Self(text)
    }

    pub fn text(self) -> &'a str {
        self.0
    }

    pub fn is_null(self) -> bool {
        self == Json::NULL
    }

    pub fn is_object(self) -> bool {
        self.0.starts_with('{')
    }

    pub fn is_array(self) -> bool {
        self.0.starts_with('[')
    }

    pub fn is_string(self) -> bool {
        self.0.starts_with('"')
    }

    pub fn is_number(self) -> bool {
        matches!(self.0.as_bytes().first(), Some(b'-' | b'0'..=b'9'))
    }

    pub fn number(self) -> Option<f64> {
        self.0.parse().ok()
    }

    /// A string without its quotes, still escaped. Enough to compare it with a plain name.
    pub fn escaped(self) -> Option<&'a str> {
        self.0.strip_prefix('"')?.strip_suffix('"')
    }

    /// The items of an array. Anything else has none.
    pub fn items(self) -> impl Iterator<Item = Json<'a>> {
        Children(self.0.strip_prefix('[').unwrap_or_default())
    }

    /// The escaped keys and the values of an object. Anything else has none.
    pub fn members(self) -> impl Iterator<Item = (&'a str, Json<'a>)> {
        let mut children = Children(self.0.strip_prefix('{').unwrap_or_default());
        std::iter::from_fn(move || Some((children.next()?.escaped()?, children.next()?)))
    }

    /// The named members, found in one pass.
    pub fn fields<const N: usize>(self, names: [&str; N]) -> [Option<Json<'a>>; N] {
        let mut found = [None; N];
        for (key, value) in self.members() {
            if let Some(index) = names.iter().position(|name| *name == key) {
                found[index] = Some(value);
            }
        }
        found
    }

    /// The text of this object with some members removed, and left open for more.
    pub fn reopened_without(self, is_removed: impl Fn(&str) -> bool) -> String {
        let mut out = String::from("{");
        for (key, value) in self.members().filter(|(key, _)| !is_removed(key)) {
            push_key(&mut out, &[key]);
            out.push_str(value.0);
        }
        out
    }
}

/// The keys and values that follow an opening bracket.
struct Children<'a>(&'a str);

impl<'a> Iterator for Children<'a> {
    type Item = Json<'a>;

    fn next(&mut self) -> Option<Json<'a>> {
        let bytes = self.0.as_bytes();
        let (mut at, mut depth) = (0, 0_usize);
        loop {
            match bytes.get(at)? {
                b'"' => at = string_end(bytes, at) - 1,
                b',' | b':' | b']' | b'}' if depth == 0 => break,
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth -= 1,
                _ => {}
            }
            at += 1;
        }
        let child = &self.0[..at];
        self.0 = &self.0[at + 1..];
        (at > 0).then_some(Json(child))
    }
}

/// The offset just past the string whose opening quote is at `start`.
pub(super) fn string_end(bytes: &[u8], start: usize) -> usize {
    let mut at = start + 1;
    while let Some(&byte) = bytes.get(at) {
        match byte {
            b'"' => return at + 1,
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
    bytes.len()
}

/// Whether this is a whole number in decimal digits, of any size.
pub fn is_integer(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// Starts the next item of the array, or member of the object, that is open at the end of `out`.
pub fn push_separator(out: &mut String) {
    if !out.ends_with(['[', '{']) {
        out.push(',');
    }
}

/// Starts a member whose key is the given pieces, which are already escaped.
pub fn push_key(out: &mut String, pieces: &[&str]) {
    push_separator(out);
    out.push('"');
    out.extend(pieces.iter().copied());
    out.push_str("\":");
}

pub fn push_integer(out: &mut String, integer: impl itoa::Integer) {
    out.push_str(itoa::Buffer::new().format(integer));
}

pub fn push_number(out: &mut String, number: f64) {
    if number.is_finite() {
        out.push_str(ryu_js::Buffer::new().format_finite(number));
    } else {
        out.push_str("null");
    }
}

pub(super) fn push_escaped(out: &mut String, character: char) {
    match character {
        '"' => out.push_str("\\\""),
        '\\' => out.push_str("\\\\"),
        '\u{8}' => out.push_str("\\b"),
        '\u{c}' => out.push_str("\\f"),
        '\n' => out.push_str("\\n"),
        '\r' => out.push_str("\\r"),
        '\t' => out.push_str("\\t"),
        ..' ' => {
            let _ = write!(out, "\\u{:04x}", u32::from(character));
        }
        _ => out.push(character),
    }
}

/// `text` as a JSON string.
pub fn quote(text: &str) -> String {
    let mut out = String::with_capacity(text.len() + 2);
    out.push('"');
    text.chars().for_each(|c| push_escaped(&mut out, c));
    out.push('"');
    out
}

/// The text of a canonical string's content. A lone surrogate becomes U+FFFD.
pub fn unescape(escaped: &str) -> String {
    unescape_with(escaped, |out, _| out.push(char::REPLACEMENT_CHARACTER))
}

/// The same for a string that itself holds JSON, where a lone surrogate can stay as its escape.
pub fn unescape_nested(escaped: &str) -> String {
    unescape_with(escaped, |out, digits| out.extend(["\\u", digits]))
}

fn unescape_with(escaped: &str, push_surrogate: impl Fn(&mut String, &str)) -> String {
    let (mut out, mut rest) = (String::with_capacity(escaped.len()), escaped);
    while let Some((plain, escape)) = rest.split_once('\\') {
        out.push_str(plain);
        let (character, length) = match escape.as_bytes().first() {
            Some(b'b') => ('\u{8}', 1),
            Some(b'f') => ('\u{c}', 1),
            Some(b'n') => ('\n', 1),
            Some(b'r') => ('\r', 1),
            Some(b't') => ('\t', 1),
            Some(b'"') => ('"', 1),
            Some(b'u') => {
                let digits = escape.get(1..5).unwrap_or_default();
                let Some(character) = u32::from_str_radix(digits, 16).ok().and_then(char::from_u32) else {
                    push_surrogate(&mut out, digits);
                    rest = &escape[1 + digits.len()..];
                    continue;
                };
                (character, 5)
            }
            _ => ('\\', 1),
        };
        out.push(character);
        rest = escape.get(length..).unwrap_or_default();
    }
    out + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn children_are_split_outside_strings_and_brackets() {
        let object = Json(r#"{"a\"":"\\","":[1,{"b":"],:"}],"c":{}}"#);
        let members: Vec<_> = object.members().map(|(key, value)| (key, value.0)).collect();
        assert_eq!(members, [(r#"a\""#, r#""\\""#), ("", r#"[1,{"b":"],:"}]"#), ("c", "{}")]);
        assert_eq!(object.fields(["c", "b"]), [Some(Json("{}")), None]);
        assert_eq!(Json("[[],0]").items().collect::<Vec<_>>(), [Json("[]"), Json("0")]);
        assert_eq!(Json("[]").items().count() + object.items().count() + Json("1").members().count(), 0);
    }

    #[test]
    fn a_quoted_text_reads_back() {
        let text: String = ('\0'..'\u{100}').chain(['\u{2028}', '😀']).collect();
        assert_eq!(serde_json::from_str::<String>(&quote(&text)).unwrap(), text);
        assert_eq!(unescape(Json(&quote(&text)).escaped().unwrap()), text);
        assert_eq!(unescape(r"a\ud800b"), "a\u{fffd}b");
    }
}
