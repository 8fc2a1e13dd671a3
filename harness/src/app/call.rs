//! One call to a procedure, and sequences in which a call uses an earlier one's output.

use serde_json::Value;

use super::generate::{LONE_SURROGATE, MADE_UP, MADE_UP_LETTERS};
use super::place::{put, visit_leaves};
use crate::decode::superjson::is_undefined;

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    /// Its place in the description.
    pub procedure: usize,
    /// `undefined` for no input.
    pub input: Value,
    pub links: Vec<Link>,
}

/// A part of an input that was taken from an output.
#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    pub pointer: String,
    pub origin: Origin,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Origin {
    /// The earlier call's place in the same list of calls.
    pub call: usize,
    pub pointer: String,
}

/// The calls at these places, which ascend. A link to any other call is dropped, and its value stays.
pub fn subset<'a>(calls: impl Fn(usize) -> &'a Call, places: &[usize]) -> Vec<Call> {
    let moved = |link: &Link| {
        let call = places.binary_search(&link.origin.call).ok()?;
        Some(Link { pointer: link.pointer.clone(), origin: Origin { call, ..link.origin.clone() } })
    };
    let relinked =
        |call: &Call| Call { links: call.links.iter().filter_map(moved).collect(), ..call.clone() };
    places.iter().map(|&at| relinked(calls(at))).collect()
}

/// These sequences, one after another.
pub fn joined<'a>(sequences: impl Iterator<Item = &'a Vec<Call>>) -> Vec<Call> {
    let mut all: Vec<Call> = Vec::new();
    for sequence in sequences {
        let start = all.len();
        all.extend_from_slice(sequence);
        all[start..].iter_mut().flat_map(|call| &mut call.links).for_each(|link| link.origin.call += start);
    }
    all
}

/// An input as JSON. Without a transformer, `undefined` in a list becomes `null`, as in `JSON.stringify`.
pub fn input_text(input: &Value, is_rich: bool) -> Option<String> {
    let text = (!is_undefined(input)).then(|| input.to_string())?.replace(LONE_SURROGATE, "\\ud800");
    Some(if is_rich { text } else { text.replace(r#"{"$undefined":true}"#, "null") })
}

/// These places and those of all the calls that they take values from, in order.
pub fn with_origins<'a>(
    calls: impl Fn(usize) -> &'a Call,
    places: impl IntoIterator<Item = usize>,
) -> Vec<usize> {
    let (mut found, mut waiting) = (std::collections::BTreeSet::new(), Vec::from_iter(places));
    while let Some(at) = waiting.pop() {
        if found.insert(at) {
            waiting.extend(calls(at).links.iter().map(|link| link.origin.call));
        }
    }
    found.into_iter().collect()
}

/// The same calls with other random words, so that they do not meet the data of an earlier try.
pub fn renewed(calls: &[Call], random: &mut fastrand::Rng) -> Vec<Call> {
    let shifts: [u8; MADE_UP_LETTERS] = std::array::from_fn(|_| random.u8(..26));
    let shifted = |after: &str| -> String {
        let shift = |(at, char): (usize, char)| match shifts.get(at) {
            Some(shift) if char.is_ascii_lowercase() => char::from(b'a' + (char as u8 - b'a' + shift) % 26),
            _ => char,
        };
        after.chars().enumerate().map(shift).collect()
    };
    let renew = |call: &Call| {
        let mut new = call.clone();
        visit_leaves(&call.input, &mut |pointer, _, value| {
            if let Some((start, rest)) = value.as_str().and_then(|text| text.split_once(MADE_UP)) {
                put(&mut new.input, pointer, format!("{start}{MADE_UP}{}", shifted(rest)).into());
            }
        });
        new
    };
    calls.iter().map(renew).collect()
}
