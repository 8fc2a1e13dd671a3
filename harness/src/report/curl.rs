//! Shell lines that repeat the HTTP requests of a case.

use super::Redactor;
use super::redact::shown_header;
use super::text::{Shell, printable};
use crate::drive::Client;
use crate::suite::plan::{Framing, Request};
use crate::trace::{Arrival, Record, Trace};

const MAX_LINES: usize = 6;
/// A longer request is no use on a command line; `again` repeats it.
const MAX_REQUEST_BYTES: usize = 2048;

/// None at all unless they repeat the whole exchange, which rules out sockets and raw bytes.
pub fn lines(trace: &Trace, client: &Client, redactor: &Redactor) -> Vec<String> {
    let entries = || trace.first.iter().chain(&trace.last);
    let encoding = entries().find_map(|entry| match &entry.record {
        Record::Arrived(Arrival::Head(head)) => head.header("content-encoding"),
        _ => None,
    });
    let encoding = encoding.as_deref().filter(|name| ["gzip", "deflate", "br"].contains(name));
    let lines = entries().filter_map(|entry| match &entry.record {
        Record::Request(request) => Some(line(request, encoding, client, redactor)),
        Record::Handshake(_) => Some(None),
        _ => None,
    });
    let mut lines: Vec<String> = lines.collect::<Option<_>>().unwrap_or_default();
    lines.dedup();
    if lines.len() > MAX_LINES { Vec::new() } else { lines }
}

/// `encoding` is the one that the server chose. curl offers others too, and might be given one of those.
fn line(request: &Request, encoding: Option<&str>, client: &Client, redactor: &Redactor) -> Option<String> {
    if request.is_raw || request.body.len() + request.target.len() > MAX_REQUEST_BYTES {
        return None;
    }
    let (options, address, shell) = (&client.options, &client.address, Shell::of_user());
    let url = redactor.apply(&(address.http_origin() + &client.request_target(request)));
    // In Windows PowerShell, `curl` is another command.
    let program = if shell == Shell::Posix { "curl" } else { "curl.exe" };
    let mut words = Vec::from([program, "-i", "--compressed"].map(String::from));
    let mut add =
        |applies: bool, more: &[&str]| words.extend(more.iter().filter(|_| applies).map(|&word| word.into()));
    let has_body = !request.body.is_empty() || request.method == "POST";
    add(request.framing != Framing::Body, &["--no-buffer"]);
    add(request.target.contains("./") || request.target.ends_with('.'), &["--path-as-is"]);
    add(url.contains(['[', ']', '{', '}']), &["--globoff"]);
    add(options.is_insecure, &["--insecure"]);
    add(options.http2, &["--http2-prior-knowledge"]);
    add(!options.http2 && address.is_secure(), &["--http1.1"]);
    options.ca_cert.iter().for_each(|path| add(true, &["--cacert", &path.to_string_lossy()]));
    match request.method.as_str() {
        "HEAD" => add(true, &["--head"]),
        method => add(method != if has_body { "POST" } else { "GET" }, &["-X", method]),
    }
    for (name, value) in &request.headers {
        // curl takes `name:` to mean that the header is left out.
        let header = if value.is_empty() { format!("{name};") } else { format!("{name}: {value}") };
        add(true, &["-H", &redactor.apply(&header)]);
    }
    for (name, value) in client.own_headers(&request.headers) {
        add(
            !request.omits_credentials || name == "host",
            &["-H", &redactor.apply(&shown_header(name, value))],
        );
    }
    let is_set = |name: &str| request.headers.iter().chain(&options.headers).any(|(other, _)| other == name);
    if let Some(encoding) = encoding {
        add(!is_set("accept-encoding"), &["-H", &format!("accept-encoding: {encoding}")]);
    }
    // curl would label the body itself.
    add(has_body && !is_set("content-type"), &["-H", "content-type:"]);
    let body = redacted_body(&request.body, redactor);
    let plain_body = str::from_utf8(&body).ok().filter(|body| printable(body) == *body);
    add(has_body, &plain_body.map_or(["--data-binary", "@-"], |body| ["--data-raw", body]));
    add(true, &[&url]);
    let command = shell.line(words);
    Some(if plain_body.is_some() { command } else { format!("{} | {command}", shell.print_bytes(&body)?) })
}

fn redacted_body(body: &[u8], redactor: &Redactor) -> Vec<u8> {
    body.utf8_chunks().flat_map(|it| [redactor.apply(it.valid()).as_bytes(), it.invalid()].concat()).collect()
}
