//! Finds the URLs in a line of a command's output.

use serde_json::Value;

use crate::drive::Address;

const SCHEMES: [&str; 4] = ["http://", "https://", "ws://", "wss://"];

pub fn in_line(line: &str) -> Vec<Address> {
    let json = line.find('{').and_then(|start| Some((start, serde_json::from_str(&line[start..]).ok()?)));
    match json {
        Some((start, json)) => [in_text(&line[..start]), in_json(&json)].concat(),
        None => in_text(line),
    }
}

fn in_json(value: &Value) -> Vec<Address> {
    match value {
        Value::String(text) => in_text(&anstream::adapter::strip_str(text).to_string()),
        Value::Array(items) => items.iter().flat_map(in_json).collect(),
        Value::Object(members) => members.values().flat_map(in_json).collect(),
        _ => Vec::new(),
    }
}

fn in_text(text: &str) -> Vec<Address> {
    let (mut rest, mut found) = (text, Vec::new());
    while let Some(start) = SCHEMES.iter().filter_map(|scheme| rest.find(scheme)).min() {
        let (url, after) = rest[start..].split_at(url_length(&rest[start..]));
        found.extend(Address::parse(url.trim_end_matches(['.', ',', ';', ':', '!', '?', '*'])).ok());
        rest = after;
    }
    found
}

fn url_length(text: &str) -> usize {
    let mut is_in_brackets = false;
    let ends = |&(at, char): &(usize, char)| match char {
        // Only those of an IPv6 address belong to the URL.
        '[' => {
            is_in_brackets = text[..at].ends_with("://");
            !is_in_brackets
        }
        ']' => !std::mem::take(&mut is_in_brackets),
        ',' | ';' => SCHEMES.iter().any(|scheme| text[at + 1..].starts_with(scheme)),
        _ => !char.is_ascii_graphic() || "\"'`<>(){}|\\^".contains(char),
    };
    text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn urls(line: &str) -> Vec<String> {
        in_line(line).iter().map(Address::to_string).collect()
    }

    #[test]
    fn a_url_ends_where_a_reader_would_end_it() {
        for line in [
            "listening on http://127.0.0.1:3000/trpc.",
            "ready (http://0.0.0.0:3000/trpc)",
            "Server running on [http://127.0.0.1:3000/trpc].",
            "│http://127.0.0.1:3000/trpc│",
            "**http://127.0.0.1:3000/trpc**",
            "{url=http://127.0.0.1:3000/trpc}",
            r#"level=info msg="at http://127.0.0.1:3000/trpc\n""#,
            r#"{"msg":"at http://127.0.0.1:3000/trpc\n","level":30}"#,
            r#"api | {"at":[{"url":"http:\/\/127.0.0.1:3000\/trpc"}]}"#,
            r#"{"msg":"http://127.0.0.1:\u001b[1m3000\u001b[22m/trpc"}"#,
        ] {
            assert_eq!(urls(line), ["http://127.0.0.1:3000/trpc"], "{line}");
        }
    }

    #[test]
    fn every_url_of_a_line_is_found() {
        assert_eq!(
            urls("[http://[::]:1/a],http://localhost:2,ws://localhost:3"),
            ["http://[::1]:1/a", "http://localhost:2/", "ws://localhost:3/"]
        );
        assert_eq!(urls(r#"{"url":"http://localhost:1/?a=1\u0026b=2"}"#), ["http://localhost:1/?a=1&b=2"]);
        assert_eq!(urls("compiling http:// and {"), [""; 0]);
    }
}
