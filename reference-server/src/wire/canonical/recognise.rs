//! Recognises, in one pass, JSON that is canonical as it stands. Nearly all that `JSON.stringify` writes is.
//!
//! A "no" is always safe, as the text is then checked and rewritten in full. So whatever is rare gets one.

use crate::wire::word::Word;

const DEEPEST: usize = 32;
const MOST_KEYS: usize = 64;
/// A decimal with so few digits is the shortest spelling of its float.
const MOST_DIGITS: usize = 15;

pub fn is_canonical(text: &str) -> bool {
    after_value(text.as_bytes(), DEEPEST).is_some_and(<[u8]>::is_empty)
}

/// Each `after_` function gives what follows its part.
#[inline(always)]
fn after_value(bytes: &[u8], depth: usize) -> Option<&[u8]> {
    match bytes {
        [b'"', rest @ ..] => after_string(rest),
        [b'{', b'}', rest @ ..] | [b'[', b']', rest @ ..] => Some(rest),
        [b'{', rest @ ..] => after_members(rest, depth.checked_sub(1)?),
        [b'[', rest @ ..] => after_items(rest, depth.checked_sub(1)?),
        [b't', ..] => bytes.strip_prefix(b"true"),
        [b'f', ..] => bytes.strip_prefix(b"false"),
        [b'n', ..] => bytes.strip_prefix(b"null"),
        _ => after_number(bytes),
    }
}

fn after_items(mut bytes: &[u8], depth: usize) -> Option<&[u8]> {
    loop {
        match after_value(bytes, depth)? {
            [b',', rest @ ..] => bytes = rest,
            other => return other.strip_prefix(b"]"),
        }
    }
}

fn after_members(mut bytes: &[u8], depth: usize) -> Option<&[u8]> {
    // Keys whose hashes differ are not repeated.
    let mut hashes = [0; MOST_KEYS];
    for count in 0..MOST_KEYS {
        bytes = bytes.strip_prefix(b"\"")?;
        let (key, rest) = bytes.split_at_checked(plain_length(bytes)?)?;
        let hash = hash(key);
        if hashes[..count].contains(&hash) {
            return None;
        }
        hashes[count] = hash;
        match after_value(rest.strip_prefix(b"\":")?, depth)? {
            [b',', rest @ ..] => bytes = rest,
            other => return other.strip_prefix(b"}"),
        }
    }
    None
}

#[inline(always)]
fn after_string(mut bytes: &[u8]) -> Option<&[u8]> {
    loop {
        match bytes.get(plain_length(bytes)?..)? {
            [b'\\', b'"' | b'\\' | b'b' | b'f' | b'n' | b'r' | b't', rest @ ..] => bytes = rest,
            other => return other.strip_prefix(b"\""),
        }
    }
}

/// How many bytes stand for themselves in a string, before one that does not.
#[inline(always)]
fn plain_length(bytes: &[u8]) -> Option<usize> {
    let mut length = 0;
    while let Some(word) = bytes[length..].first_chunk().map(Word::from) {
        match (word.below(b' ') | word.equal_to(b'"') | word.equal_to(b'\\')).first() {
            Some(at) => return Some(length + at),
            None => length += Word::BYTES,
        }
    }
    Some(length + bytes[length..].iter().position(|byte| matches!(byte, ..b' ' | b'"' | b'\\'))?)
}

/// Of a key's two ends and its length.
#[inline(always)]
fn hash(key: &[u8]) -> u32 {
    match (key.first_chunk(), key.last_chunk()) {
        (Some(first), Some(last)) => {
            u32::from_le_bytes(*first).rotate_left(5).wrapping_add(u32::from_le_bytes(*last))
                ^ key.len() as u32
        }
        _ => key.iter().fold(0, |hash, byte| hash << 8 | u32::from(*byte)),
    }
}

/// Takes no exponent, so one that follows is refused by the caller.
fn after_number(bytes: &[u8]) -> Option<&[u8]> {
    fn split_digits(bytes: &[u8]) -> (&[u8], &[u8]) {
        bytes.split_at(bytes.iter().take_while(|byte| byte.is_ascii_digit()).count())
    }
    let (whole, rest) = split_digits(bytes.strip_prefix(b"-").unwrap_or(bytes));
    let (fraction, rest) = match rest.strip_prefix(b".").map(split_digits) {
        Some(([] | [.., b'0'], _)) => return None,
        Some(parts) => parts,
        None => (&[][..], rest),
    };
    let is_shortest = match whole {
        // `-0` is written `0`, and a number below 0.000001 gets an exponent.
        [b'0'] if fraction.is_empty() => bytes[0] != b'-',
        [b'0'] => !fraction.starts_with(b"000000"),
        [] | [b'0', ..] => false,
        _ => true,
    };
    (is_shortest && whole.len() + fraction.len() <= MOST_DIGITS).then_some(rest)
}

#[cfg(test)]
mod tests {
    use super::super::Document;
    use super::*;

    const USUAL: &str =
        r#"{"a":[0,-1,10.25,-0.000001,123456789012345,true,false,null,{},[]],"b":{"a":"é\"\\\n/","":1}}"#;

    #[track_caller]
    fn assert_no_wrong_yes(text: &str) {
        if is_canonical(text) {
            assert_eq!(Document::rewrite(text).ok().map(|it| it.0).as_deref(), Some(text));
        }
    }

    #[test]
    fn what_clients_usually_send_is_recognised() {
        assert!(is_canonical(USUAL));
    }

    #[test]
    fn no_small_change_is_taken_for_canonical_unless_it_is() {
        let insertions = r#"|0|9|99|-|.|.0|e|e1|+|,|:|"|\|\/|\u0041|{|}|[|]|a|b|"a":1,|null| |	"#.split('|');
        let bounds: Vec<_> = (0..=USUAL.len()).filter(|at| USUAL.is_char_boundary(*at)).collect();
        for insertion in insertions {
            for (index, &start) in bounds.iter().enumerate() {
                for &end in bounds[index..].iter().take(4) {
                    assert_no_wrong_yes(&[&USUAL[..start], insertion, &USUAL[end..]].concat());
                }
            }
        }
    }

    #[test]
    fn no_number_is_taken_for_canonical_unless_it_is() {
        for digits in ["0", "1", "10", "999999999999999", "9007199254740993", "30000000000000004"] {
            for zeros in 0..22 {
                for padded in ["0".repeat(zeros) + digits, digits.to_owned() + &"0".repeat(zeros)] {
                    assert_no_wrong_yes(&padded);
                    assert_no_wrong_yes(&format!("-{padded}"));
                    (0..=padded.len())
                        .for_each(|at| assert_no_wrong_yes(&[&padded[..at], &padded[at..]].join(".")));
                }
            }
        }
    }
}
