//! Which values are secrets, and which parts of one a server may show on their own.

use std::collections::BTreeSet;

use data_encoding::BASE64_NOPAD;
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::SHORTEST;

const PUBLIC_HEADERS: [&str; 16] = [
    "accept",
    "cache-control",
    "connection",
    "forwarded",
    "host",
    "origin",
    "pragma",
    "priority",
    "referer",
    "trpc-accept",
    "user-agent",
    "x-forwarded-for",
    "x-forwarded-host",
    "x-forwarded-proto",
    "x-requested-with",
    "x-trpc-source",
];
const PUBLIC_HEADER_PREFIXES: [&str; 4] = ["accept-", "content-", "sec-ch-", "sec-fetch-"];
/// Every report is full of these.
const PUBLIC_WORDS: [&str; 5] = ["true", "false", "null", "json", "trpc"];
/// How often a part is taken apart again, as for JSON in base64 in a cookie.
const MAX_DEPTH: usize = 4;
/// A part between dots is a secret of its own from this length on, as in a JWT.
const SHORTEST_DOTTED_PART: usize = 16;

/// Any other header is taken for a secret, since an API key may have any name.
pub fn is_public_header(name: &str, value: &str) -> bool {
    let is_origin = url::Url::parse(value).is_ok_and(|url| url.origin().ascii_serialization() == value);
    PUBLIC_HEADERS.contains(&name)
        || PUBLIC_HEADER_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
        || is_origin
}

/// The values in a URL's query as they were typed. A name with no value is a token.
pub fn of_query(url: &str) -> impl Iterator<Item = &str> {
    let query = url.split_once('?').map_or("", |(_, query)| query);
    query.split('&').map(|pair| value_of(pair).unwrap_or(pair))
}

/// The signs at the end of base64 do not make a pair.
fn value_of(pair: &str) -> Option<&str> {
    pair.split_once('=').map(|(_, value)| value).filter(|value| value.contains(|char| char != '='))
}

/// The credential and its parts.
pub fn of_credential(credential: &str) -> BTreeSet<String> {
    let mut all = BTreeSet::new();
    let mut next = vec![credential.to_owned()];
    for _depth in 0..=MAX_DEPTH {
        let trimmed = next.iter().map(|part| part.trim().to_owned());
        let new: Vec<_> = trimmed.filter(|part| can_be_secret(part) && all.insert(part.clone())).collect();
        next = new.iter().flat_map(|part| split(part).chain(decode(part))).collect();
    }
    all
}

fn can_be_secret(text: &str) -> bool {
    text.chars().count() >= SHORTEST && !PUBLIC_WORDS.contains(&text)
}

fn split(text: &str) -> impl Iterator<Item = String> {
    let scheme =
        |(name, _): &(&str, &str)| name.chars().all(|char| char.is_ascii_alphanumeric() || char == '-');
    let token = text.split_once(' ').filter(scheme).map(|(_, token)| token);
    let values = text.split([';', ',']).filter_map(value_of);
    // Express signs a cookie as `s:VALUE.SIGNATURE`.
    let signed = text.strip_prefix("s:").map(|rest| rest.rsplit_once('.').map_or(rest, |(value, _)| value));
    let dotted = text.split('.').filter(|part| part.len() >= SHORTEST_DOTTED_PART);
    let bare = [text.trim_matches('"'), text.trim_end_matches('=')];
    token.into_iter().chain(values).chain(signed).chain(dotted).chain(bare).map(String::from)
}

fn decode(text: &str) -> Vec<String> {
    let mut decoded = vec![percent_decode_str(text).decode_utf8_lossy().into_owned()];
    decoded.extend(serde_json::from_str(text).iter().flat_map(strings_in));
    let standard = text.trim_end_matches('=').replace('-', "+").replace('_', "/");
    let plain = BASE64_NOPAD.decode(standard.as_bytes()).ok().and_then(|bytes| String::from_utf8(bytes).ok());
    if let Some(plain) = plain.filter(|plain| !plain.contains(char::is_control)) {
        if let Some((user, password)) = plain.split_once(':').filter(|_| !plain.starts_with('{')) {
            decoded.extend([user.into(), password.into()]);
        }
        decoded.push(plain);
    }
    decoded
}

fn strings_in(json: &Value) -> Vec<String> {
    match json {
        Value::String(text) => vec![text.clone()],
        Value::Array(items) => items.iter().flat_map(strings_in).collect(),
        Value::Object(members) => members.values().flat_map(strings_in).collect(),
        _ => Vec::new(),
    }
}
