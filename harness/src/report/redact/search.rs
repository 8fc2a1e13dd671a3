//! Finds a secret in text however it is escaped.
//!
//! Escapes mix and nest, so a list of spellings is never complete. The text is unescaped instead, one
//! layer at a time, and each layer is searched.

use std::collections::BTreeSet;
use std::ops::Range;

use data_encoding::{BASE64, BASE64URL, HEXLOWER};

use super::SHORTEST;

const MAX_LAYERS: usize = 5;
/// Shorter base64 might stand in other text by chance.
const SHORTEST_ENCODED: usize = 6;
/// Marks where a message has cut a long value.
const ELLIPSIS: &[u8] = "…".as_bytes();
const LONGEST_ESCAPE: usize = 10;
const ENTITIES: [(&str, char); 5] =
    [("&amp;", '&'), ("&lt;", '<'), ("&gt;", '>'), ("&quot;", '"'), ("&apos;", '\'')];

/// What to search for, to find this secret.
pub fn spellings(secret: &str) -> Vec<Vec<u8>> {
    // Node reads the bytes of a header as Latin-1.
    let as_latin_1: String = secret.bytes().map(char::from).collect();
    let mut texts = vec![secret.to_owned(), as_latin_1, HEXLOWER.encode(secret.as_bytes())];
    for encoding in [BASE64, BASE64URL] {
        texts.push(encoding.encode(secret.as_bytes()));
        // Inside longer base64: the characters that depend on no neighbour, for each of three offsets.
        for offset in 0..3 {
            let bytes = [&[0, 0][..offset], secret.as_bytes()].concat();
            let inner = encoding.encode(&bytes)[(offset * 8).div_ceil(6)..bytes.len() * 8 / 6].to_owned();
            texts.extend((inner.len() >= SHORTEST_ENCODED).then_some(inner));
        }
    }
    texts
        .iter()
        .flat_map(|text| layers(text))
        .map(|layer| layer.bytes)
        .filter(|it| it.len() >= SHORTEST)
        .collect()
}

/// Where the text holds one of these spellings, or a part of one next to a cut.
pub fn find(text: &str, spellings: &BTreeSet<Vec<u8>>) -> Vec<Range<usize>> {
    let mut found = Vec::new();
    for Layer { bytes, starts } in layers(text).take_while(|_| !spellings.is_empty()) {
        let cuts: Vec<usize> = positions(&bytes, ELLIPSIS).collect();
        for spelling in spellings {
            let whole = positions(&bytes, spelling).map(|at| at..at + spelling.len());
            let parts = cuts.iter().flat_map(|&cut| parts_at_cut(&bytes, cut, spelling));
            found.extend(whole.chain(parts).map(|range| starts[range.start]..starts[range.end]));
        }
    }
    found
}

fn positions(bytes: &[u8], part: &[u8]) -> impl Iterator<Item = usize> {
    let is_at = move |(_, window): &(usize, &[u8])| window[0] == part[0] && *window == part;
    bytes.windows(part.len()).enumerate().filter(is_at).map(|(at, _)| at)
}

fn parts_at_cut(bytes: &[u8], cut: usize, spelling: &[u8]) -> impl Iterator<Item = Range<usize>> + use<> {
    let lengths = || (SHORTEST..spelling.len()).rev();
    let start_before = |end: usize| {
        lengths().find(|&length| bytes[..end].ends_with(&spelling[..length])).map(|length| end - length..cut)
    };
    // The cut may have left half of an escape.
    let escape = (cut.saturating_sub(LONGEST_ESCAPE)..cut).rfind(|&at| b"%\\&".contains(&bytes[at]));
    let is_in_escape = |byte: &u8| byte.is_ascii_alphanumeric() || b"#{".contains(byte);
    let escape = escape.filter(|at| bytes[at + 1..cut].iter().all(is_in_escape));
    let after = cut + ELLIPSIS.len();
    let end = lengths().find(|length| bytes[after..].starts_with(&spelling[spelling.len() - length..]));
    [start_before(cut), escape.and_then(start_before), end.map(|length| after..after + length)]
        .into_iter()
        .flatten()
}

struct Layer {
    /// With a space for each `+`, since forms write one as the other.
    bytes: Vec<u8>,
    /// Where each byte, and then the end, is in the original text.
    starts: Vec<usize>,
}

fn layers(text: &str) -> impl Iterator<Item = Layer> + use<> {
    let first = Layer { bytes: text.replace('+', " ").into_bytes(), starts: (0..=text.len()).collect() };
    std::iter::successors(Some(first), unescaped).take(MAX_LAYERS)
}

/// `None` if the layer holds no escape.
fn unescaped(layer: &Layer) -> Option<Layer> {
    let (mut next, mut at) = (Layer { bytes: Vec::new(), starts: Vec::new() }, 0);
    while at < layer.bytes.len() {
        let (unit, length) = escape(&layer.bytes[at..]).unwrap_or((Unit::Byte(layer.bytes[at]), 1));
        match unit {
            Unit::Byte(b'+') | Unit::Char('+') => next.bytes.push(b' '),
            Unit::Byte(byte) => next.bytes.push(byte),
            Unit::Char(char) => next.bytes.extend(char.encode_utf8(&mut [0; 4]).bytes()),
        }
        next.starts.resize(next.bytes.len(), layer.starts[at]);
        at += length;
    }
    next.starts.push(layer.starts[at]);
    (next.bytes.len() < layer.bytes.len()).then_some(next)
}

enum Unit {
    Byte(u8),
    Char(char),
}

/// The escape at the start, of a URL, a string literal or HTML, and its length.
fn escape(bytes: &[u8]) -> Option<(Unit, usize)> {
    let number = |digits: Range<usize>, radix| {
        u32::from_str_radix(str::from_utf8(bytes.get(digits)?).ok()?, radix).ok()
    };
    let byte = |start| Some((Unit::Byte(number(start..start + 2, 16)? as u8), start + 2));
    let char_until = |start, closer, radix| {
        let end = bytes.iter().take(LONGEST_ESCAPE).position(|&byte| byte == closer)?;
        Some((Unit::Char(char::from_u32(number(start..end, radix)?)?), end + 1))
    };
    match bytes {
        [b'%', ..] => byte(1),
        [b'\\', b'x', ..] => byte(2),
        [b'\\', b'u', b'{', ..] => char_until(3, b'}', 16),
        [b'\\', b'u', ..] => {
            let second = number(8..12, 16).filter(|_| bytes[6..].starts_with(b"\\u"));
            let units = [number(2..6, 16)?].into_iter().chain(second).map(|unit| unit as u16);
            let char = char::decode_utf16(units).next()?.ok()?;
            Some((Unit::Char(char), 6 * char.len_utf16()))
        }
        [b'\\', b'n', ..] => Some((Unit::Byte(b'\n'), 2)),
        [b'\\', b'r', ..] => Some((Unit::Byte(b'\r'), 2)),
        [b'\\', b't', ..] => Some((Unit::Byte(b'\t'), 2)),
        [b'\\', sign, ..] if sign.is_ascii_punctuation() => Some((Unit::Byte(*sign), 2)),
        [b'&', b'#', b'x' | b'X', ..] => char_until(3, b';', 16),
        [b'&', b'#', ..] => char_until(2, b';', 10),
        [b'&', ..] => {
            let (name, char) = ENTITIES.iter().find(|(name, _)| bytes.starts_with(name.as_bytes()))?;
            Some((Unit::Char(*char), name.len()))
        }
        _ => None,
    }
}
