//! The parameters of a URL, decoded as `URLSearchParams` does.
//!
//! A query's whole input passes through here. The `form_urlencoded` crate takes five passes over it, which
//! was over a third of the server's own work on a kilobyte.

use std::borrow::Cow;

use memchr::{memchr, memchr2};

use super::word::Word;

/// Each byte's value as a hex digit, or more than a byte holds.
const HEX_DIGITS: [u32; 256] = {
    let (mut digits, mut byte) = ([0x100; 256], 0);
    while byte < 256 {
        if let Some(digit) = (byte as u8 as char).to_digit(16) {
            digits[byte] = digit;
        }
        byte += 1;
    }
    digits
};

/// The first value of each named parameter.
pub fn parameters<'a, const N: usize>(query: &'a str, names: [&str; N]) -> [Option<Cow<'a, str>>; N] {
    let (mut found, mut rest) = ([const { None }; N], query);
    while !rest.is_empty() {
        let pair;
        (pair, rest) = split_at_first(b'&', rest);
        let (key, value) = split_at_first(b'=', pair);
        let key = decode(key);
        if let Some(index) = names.iter().position(|name| *name == key) {
            found[index].get_or_insert_with(|| decode(value));
        }
    }
    found
}

fn split_at_first(separator: u8, text: &str) -> (&str, &str) {
    memchr(separator, text.as_bytes()).map_or((text, ""), |at| (&text[..at], &text[at + 1..]))
}

fn decode(text: &str) -> Cow<'_, str> {
    let bytes = text.as_bytes();
    if memchr2(b'%', b'+', bytes).is_none() {
        return Cow::Borrowed(text);
    }
    let mut decoded = vec![0; bytes.len()];
    let (mut rest, mut length) = (bytes, 0);
    // Copies a whole word, and counts only what comes before its first `%` or `+`.
    while let (Some(word), Some(slots)) = (rest.first_chunk(), decoded[length..].first_chunk_mut()) {
        *slots = *word;
        let word = Word::from(word);
        let Some(plain) = (word.equal_to(b'%') | word.equal_to(b'+')).first() else {
            (rest, length) = (&rest[Word::BYTES..], length + Word::BYTES);
            continue;
        };
        (slots[plain], rest) = first_byte(&rest[plain..]);
        length += plain + 1;
        while let Some((byte, after)) = first_escape(rest) {
            (decoded[length], rest) = (byte, after);
            length += 1;
        }
    }
    while !rest.is_empty() {
        (decoded[length], rest) = first_byte(rest);
        length += 1;
    }
    decoded.truncate(length);
    let lossy = |error: std::string::FromUtf8Error| String::from_utf8_lossy(error.as_bytes()).into_owned();
    Cow::Owned(String::from_utf8(decoded).unwrap_or_else(lossy))
}

#[inline(always)]
fn first_byte(bytes: &[u8]) -> (u8, &[u8]) {
    first_escape(bytes).unwrap_or_else(|| (if bytes[0] == b'+' { b' ' } else { bytes[0] }, &bytes[1..]))
}

#[inline(always)]
fn first_escape(bytes: &[u8]) -> Option<(u8, &[u8])> {
    let [b'%', high, low, rest @ ..] = bytes else { return None };
    let byte = HEX_DIGITS[usize::from(*high)] << 4 | HEX_DIGITS[usize::from(*low)];
    Some((u8::try_from(byte).ok()?, rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_of_a_repeated_parameter_counts() {
        let found = parameters("a=1+%32&a=3&b", ["a", "b", "c"]);
        assert_eq!(found, [Some("1 2".into()), Some("".into()), None]);
    }

    #[test]
    fn every_short_query_is_read_as_the_url_standard_says() {
        const PIECES: [&str; 11] = ["a", "=", "&", "%", "+", "6", "1", "%C3", "%a9", "é", "G"];
        for mut number in 0..PIECES.len().pow(5) {
            let mut query = String::from("b&");
            while number > 0 {
                query.push_str(PIECES[number % PIECES.len()]);
                number /= PIECES.len();
            }
            // Repeated, so that each piece also meets the ends of a word.
            let long = format!("b={}", query[2..].replace('&', "").repeat(4));
            for query in [&query, &query.replacen('&', "=", 1), &long] {
                let first = |name| form_urlencoded::parse(query.as_bytes()).find(|(key, _)| key == name);
                let expected = ["a", "b"].map(|name| first(name).map(|(_, value)| value));
                assert_eq!(parameters(query, ["a", "b"]), expected, "{query}");
            }
        }
    }
}
