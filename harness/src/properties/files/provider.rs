//! UTCP provider files.

use hyper::header::{HeaderName, HeaderValue};
use serde_json::{Value, json};

use crate::cli::provider::{self, Configured, Sources};

/// The value of the only variable that is set.
const SECRET: &str = "7f3kq9zw";

pub fn check(text: &str) {
    match parse(text) {
        Ok(configured) => {
            every_handshake_can_be_sent(&configured);
            if !text.contains(SECRET) {
                a_used_variable_is_a_secret(&configured);
            }
            is_the_same_in_a_list(text, &configured);
        }
        Err(mistake) => assert!(!mistake.contains(SECRET) || text.contains(SECRET), "leaked: {mistake}"),
    }
}

fn parse(text: &str) -> Result<Configured, String> {
    let sources = Sources { environment: &|name| (name == "A").then(|| SECRET.into()), ..Sources::NONE };
    provider::parse(text, sources).map_err(|mistake| mistake.to_string())
}

fn every_handshake_can_be_sent(Configured { socket, headers, provider, .. }: &Configured) {
    assert!(socket.to_string().starts_with("ws"), "{socket}");
    let params: Value = provider.header_fields.iter().map(|field| (field, "a")).collect();
    let ways = provider.key.iter().flat_map(|key| key.ways.iter().copied().map(Some));
    for way in ways.chain([None]) {
        for (name, value) in provider.opening(way, None, &params).handshake.headers.iter().chain(headers) {
            let is_valid =
                name.parse::<HeaderName>().is_ok() && HeaderValue::from_bytes(value.as_bytes()).is_ok();
            assert!(is_valid, "not a header: {name:?}: {value:?}");
        }
    }
}

/// Unless it names the host, which a report has to show.
fn a_used_variable_is_a_secret(Configured { socket, origin, headers, provider, secrets }: &Configured) {
    let is_used = format!("{socket} {origin} {headers:?} {provider:?}").contains(SECRET);
    let is_host = [socket, origin].iter().any(|address| address.authority().contains(SECRET));
    assert!(!is_used || is_host || secrets.iter().any(|secret| secret == SECRET), "{secrets:?}");
}

fn is_the_same_in_a_list(text: &str, configured: &Configured) {
    let document: Value = serde_json::from_str(text).expect("JSON");
    if !document.is_object() || document.get("manual_call_templates").is_some() {
        return;
    }
    let templates = json!([{"name": "other", "call_template_type": "http"}, document]);
    let listed = json!({"variables": document["variables"], "manual_call_templates": templates});
    let describe =
        |it: &Configured| format!("{} {} {:?} {:?}", it.socket, it.origin, it.headers, it.provider);
    match parse(&listed.to_string()) {
        Ok(listed) => assert_eq!(describe(&listed), describe(configured)),
        Err(mistake) => assert!(mistake.contains("recursion limit"), "{mistake}"),
    }
}
