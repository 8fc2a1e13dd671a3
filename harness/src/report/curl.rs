//! Shell lines that repeat the HTTP requests of a case.

use super::text::{printable, printf, shell_line};
use super::{REDACTED, Redactor};
use crate::drive::Client;
use crate::suite::plan::{Framing, Request};
use crate::trace::{Record, Trace};

const MAX_LINES: usize = 6;
/// A longer request is no use on a command line; `again` repeats it.
const MAX_REQUEST_BYTES: usize = 2048;

/// None at all unless they repeat the whole exchange, which rules out sockets and raw bytes.
pub fn lines(trace: &Trace, client: &Client, redactor: &Redactor) -> Vec<String> {
    let mut lines = Vec::new();
    for entry in trace.first.iter().chain(&trace.last) {
        match &entry.record {
            Record::Request(request)
                if request.is_raw || request.body.len() + request.target.len() > MAX_REQUEST_BYTES =>
            {
                return Vec::new();
            }
            Record::Request(request) => lines.push(line(request, client, redactor)),
            Record::Handshake(_) => return Vec::new(),
            _ => {}
        }
    }
    lines.dedup();
    if lines.len() > MAX_LINES { Vec::new() } else { lines }
}

fn line(request: &Request, client: &Client, redactor: &Redactor) -> String {
    let (options, address) = (&client.options, &client.address);
    let mut words: Vec<String> = vec!["curl".into(), "-i".into()];
    let mut add =
        |applies: bool, more: &[&str]| words.extend(more.iter().filter(|_| applies).map(|&word| word.into()));
    let has_body = !request.body.is_empty() || request.method == "POST";
    add(request.framing != Framing::Body, &["--no-buffer"]);
    add(request.target.contains("./") || request.target.ends_with('.'), &["--path-as-is"]);
    add(options.is_insecure, &["--insecure"]);
    add(options.http2, &["--http2-prior-knowledge"]);
    add(!options.http2 && address.is_secure(), &["--http1.1"]);
    options.ca_cert.iter().for_each(|path| add(true, &["--cacert", &path.to_string_lossy()]));
    match request.method.as_str() {
        "HEAD" => add(true, &["--head"]),
        method => add(method != if has_body { "POST" } else { "GET" }, &["-X", method]),
    }
    request.headers.iter().for_each(|(name, value)| add(true, &["-H", &format!("{name}: {value}")]));
    client
        .own_headers(&request.headers)
        .for_each(|(name, _)| add(true, &["-H", &format!("{name}: {REDACTED}")]));
    // curl would label the body itself.
    add(has_body && request.header("content-type").is_none(), &["-H", "content-type:"]);
    let plain_body = std::str::from_utf8(&request.body).ok().filter(|body| printable(body) == *body);
    add(has_body, &plain_body.map_or(["--data-binary", "@-"], |body| ["--data-raw", body]));
    add(true, &[&(address.http_origin() + &address.path_to(&request.target))]);
    let command = shell_line(words.iter().map(|word| redactor.apply(word)));
    if plain_body.is_some() { command } else { format!("{} | {command}", printf(&request.body)) }
}
