//! A trace as short lines for a person.

use percent_encoding::percent_decode_str;

use super::{Line, Redactor};
use crate::drive::Client;
use crate::suite::format::Closing;
use crate::suite::plan::Outgoing;
use crate::trace::{Arrival, Entry, Head, Record, Trace};

const MAX_LINE_CHARS: usize = 400;
/// Other headers are left out, since any of them might be a session's cookie or token.
const SHOWN_HEADERS: [&str; 3] = ["content-type", "content-encoding", "allow"];

pub fn lines(trace: &Trace, client: Option<&Client>, redactor: &Redactor) -> Vec<Line> {
    let entries = || trace.first.iter().chain(&trace.last);
    let is_shared = entries().any(|entry| entry.connection != trace.first[0].connection);
    let mut lines: Vec<Line> = Vec::new();
    let mut body_of = None;
    for (index, Entry { at, connection, record }) in entries().enumerate() {
        let at_ms = at.as_millis() as u64;
        if index == trace.first.len() && trace.left_out > 0 {
            let text = format!("{} more", trace.left_out);
            lines.push(Line { at_ms, connection: String::new(), direction: '-', text });
            body_of = None;
        }
        let (direction, text) = describe(record, client);
        let continues = std::mem::replace(
            &mut body_of,
            matches!(record, Record::Arrived(Arrival::Bytes(_))).then_some(connection),
        );
        match (lines.last_mut(), record) {
            (Some(last), Record::Arrived(Arrival::Bytes(_))) if continues == Some(connection) => {
                last.text += &text
            }
            (_, Record::Arrived(Arrival::End(None))) if continues == Some(connection) => {}
            _ => {
                let connection = if is_shared && !connection.starts_with('#') {
                    connection.clone()
                } else {
                    String::new()
                };
                lines.push(Line { at_ms, connection, direction, text });
            }
        }
    }
    for line in &mut lines {
        line.text = redactor.apply(line.text.trim_end_matches(' '));
        if let Some((end, _)) = line.text.char_indices().nth(MAX_LINE_CHARS) {
            line.text.replace_range(end.., "…");
        }
    }
    lines
}

fn describe(record: &Record, client: Option<&Client>) -> (char, String) {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let headers = |headers: &[(String, String)]| {
        headers.iter().map(|(name, value)| format!(" [{name}: {value}]")).collect::<String>()
    };
    match record {
        Record::Request(request) if request.is_raw => ('>', text(&request.body)),
        Record::Request(request) => {
            // An escape in the path may be the point of the case, but the input is easier read without.
            let (start, input) =
                request.target.split_at(request.target.find("input=").unwrap_or(request.target.len()));
            let target = format!(
                "{}/{start}{}",
                client.map_or("", |client| client.address.prefix()),
                percent_decode_str(input).decode_utf8_lossy()
            );
            ('>', format!("{} {target}{} {}", request.method, headers(&request.headers), text(&request.body)))
        }
        Record::Handshake(handshake) => (
            '>',
            format!(
                "open {}{}",
                client.map(|client| client.socket_address.socket_url(&handshake.query)).unwrap_or_default(),
                headers(&handshake.headers)
            ),
        ),
        Record::Sent(Outgoing::Text(message)) => ('>', message.clone()),
        Record::Sent(Outgoing::Frame { opcode, is_final, rsv1, payload }) => {
            let flags = [(!is_final, ", not final"), (*rsv1, ", rsv1")]
                .map(|(is_set, flag)| if is_set { flag } else { "" });
            ('>', format!("(opcode {opcode}{}) {}", flags.concat(), text(payload)))
        }
        Record::Text { direction, text } => (*direction, text.clone()),
        Record::Closed(Closing::Clean) => ('-', "closed".into()),
        Record::Closed(Closing::Drop) => ('-', "cut".into()),
        Record::Closed(Closing::Reset) => ('-', "cut with a reset".into()),
        Record::Stalled(true) => ('-', "stopped reading".into()),
        Record::Stalled(false) => ('-', "went on reading".into()),
        Record::Arrived(Arrival::Head(head)) => ('<', status_line(head)),
        Record::Arrived(Arrival::Bytes(bytes)) => ('<', text(bytes)),
        Record::Arrived(Arrival::Text(message)) => ('<', message.clone()),
        Record::Arrived(Arrival::Binary(bytes)) => ('<', format!("(binary) {}", text(bytes))),
        Record::Arrived(Arrival::End(Some(code))) => ('<', format!("(close {code})")),
        Record::Arrived(Arrival::End(None)) => ('<', "(end)".into()),
        Record::Arrived(Arrival::Broken(cause)) => ('-', cause.to_string()),
    }
}

fn status_line(head: &Head) -> String {
    let headers = SHOWN_HEADERS.iter().filter_map(|name| Some(format!(" [{name}: {}]", head.header(name)?)));
    format!("{}{}", head.status, headers.collect::<String>())
}
