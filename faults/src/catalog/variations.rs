//! Correct servers that write the same things differently.

use crate::catalog::prelude::*;
use crate::hooks::Coding;
use crate::traffic::Transport;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        variation("own-wording", "Words its own error messages differently.").on_error(EVERYWHERE, |error| {
            if !error.str_at("/data/path").ends_with("fail") {
                error.put("/message", "Ça n’a pas marché.");
            }
        }),
        variation("extra-error-data", "Adds a stack and other keys to `error.data`.").on_error(
            EVERYWHERE,
            |error| {
                error.put("/data/stack", "Error\n    at handler (server.js:1:1)");
                error.put("/data/zodError", Value::Null);
            },
        ),
        variation("keys-reversed", "Writes the keys of every object in reverse order.")
            .wire(|wire| wire.json.reverse_keys = true),
        variation("white-space", "Puts white space around every JSON element, and a newline after a body.")
            .wire(|wire| wire.json.padding = " \t")
            .on_reply(PLAIN, |_, reply| {
                if reply.is_json() {
                    reply.body = Text::raw(format!(
                        "\r\n{}\n",
                        reply.render(Style { padding: "\n  ", ..Style::default() })
                    ));
                }
            }),
        variation("decimal-points", "Writes every whole number as `1.0`.")
            .wire(|wire| wire.json.decimal_point = true),
        variation("escapes", "Writes all but letters and digits as `\\u` escapes.")
            .wire(|wire| wire.json.escapes = true),
        variation("header-spelling", "Adds a charset to content types, and headers of its own.").on_reply(
            HTTP,
            |_, reply| {
                let media = format!("{}; charset=UTF-8", reply.headers.get("content-type"));
                if reply.status != 204 {
                    reply.headers.set("content-type", &media);
                }
                let vary = format!("Origin, {}", reply.headers.get("vary").to_uppercase());
                reply.headers.set("vary", &vary);
                reply.headers.set("x-powered-by", "specimen");
            },
        ),
        variation(
            "request-errors-labelled-text",
            "Labels errors of the whole request `text/plain`, as the official server does.",
        )
        .on_reply(PLAIN, |_, reply| {
            if reply.has("/error") && !reply.has("/error/data/path") {
                reply.headers.set("content-type", "text/plain;charset=UTF-8");
            }
        }),
        variation("connection-per-request", "Closes the connection after each reply.")
            .on_reply(PLAIN, |_, reply| reply.headers.set("connection", "close")),
        variation("idle-connections-close", "Closes each idle connection just as the next request arrives.")
            .wire(|wire| wire.closes_idle_late = true),
        variation("byte-by-byte", "Sends one byte at a time.").wire(|wire| wire.bytewise = true),
        variation("slow-network", "Delays everything by 15 ms each way.")
            .wire(|wire| wire.latency = Duration::from_millis(15)),
        variation("gzip", "Compresses every body, streams included.")
            .wire(|wire| wire.coding = Some(Coding::Gzip)),
        variation("fragmented-messages", "Splits every socket message into frames.")
            .wire(|wire| wire.fragments = true),
        variation("replies-reordered", "Sends the replies to different calls in reverse order.")
            .wire(|wire| wire.reorder = true),
        variation("pings-everywhere", "Pings before every message, event and line.")
            .on_server(|message| {
                if message.is_json() {
                    message.prepend(Message::raw("PING"));
                    message.prepend(Message::control(Frame::Ping));
                }
            })
            .on_event(|event| event.prepend(Event::new("ping", "")))
            .on_line(|line| line.prepend(Line::raw("  "))),
        variation("own-close-code", "Closes a refused socket with a code of its own.").on_server(|message| {
            if message.code() == "UNAUTHORIZED" && message.id().is_null() {
                message.then(End::Close);
            }
        }),
        variation("sse-crlf", "Ends SSE lines with CRLF, with no space after the colon.")
            .wire(|wire| (wire.sse.line_end, wire.sse.colon) = ("\r\n", ":")),
        variation("sse-cr", "Ends SSE lines with CR alone.").wire(|wire| wire.sse.line_end = "\r"),
        variation(
            "sse-comments",
            "Puts comments between SSE events and fields, and the fields in reverse order.",
        )
        .wire(|wire| (wire.sse.comments, wire.sse.reverse_fields) = (true, true)),
        variation("sse-multiline", "Spreads JSON over several `data` lines.")
            .wire(|wire| wire.sse.multiline = true),
        variation(
            "sse-optional-parts",
            "Sends a byte-order mark, a `retry` field and the default event name.",
        )
        .on_event(|event| {
            if event.index == 0 {
                event.prepend(Event::raw("\u{feff}retry: 1000\n\n"));
            } else if event.is_data() {
                event.name = "message".into();
            }
        }),
        variation(
            "jsonl-own-numbers",
            "Numbers JSONL chunks downwards from a million, and gives the stream a label of its own.",
        )
        .on_reply(JSONL, |_, reply| reply.headers.set("content-type", "text/event-stream"))
        .on_line(|line| {
            line.slots().into_iter().for_each(|slot| slot.map("/2", renumber));
            if !line.is_head {
                line.map("/0", renumber);
            }
        }),
        variation("jsonl-fewer-chunks", "Sends a whole result in one JSONL line where it can.")
            .on_line(inline_result),
        variation("jsonl-more-chunks", "Sends each JSONL value through one more promise.").on_line(|line| {
            if !line.is_head && !line.is_of_iterable() && line.at("/1") == 0 {
                let (chunk, extra) = (line.at("/0").clone(), renumber(line.at("/0").clone()));
                line.prepend(Line::new(json!([chunk, 0, [[0], [null, 0, extra]]])));
                line.map("/0", |_| extra);
            }
        }),
        variation("superjson", "Uses superjson, with its keys in reverse order.")
            .declaring(superjson)
            .wire(|wire| wire.json.reverse_keys = true),
        variation("every-setting", "Has method override, keepalive and both limits.")
            .declaring(keepalive)
            .declaring(|settings| {
                settings.method_override = true;
                settings.max_batch = Some(20);
                settings.max_body = Some(10_000);
            }),
        variation(
            "jsonl-as-the-client-allows",
            "Sends the head late and as a list, and a failed call as a rejected promise.",
        )
        .on_line(|line| {
            if line.is_head {
                line.map("", |head| {
                    head.as_object().into_iter().flat_map(|calls| calls.values().cloned()).collect::<Value>()
                });
                return line.hold();
            }
            line.flush();
            if line.has("/2/0/0/error/code") {
                line.map("", |parts| json!([parts[0], 1, parts[2][0][0]["error"]]));
            }
        }),
        variation(
            "framework-edges",
            "Has no route for the empty path, and refuses an empty array of requests.",
        )
        .on_request(|request| {
            if request.path == "/trpc/" {
                request.answer(Reply::new(404, "text/html", "<pre>Cannot GET</pre>"));
            }
        })
        .on_client(|message| {
            if *message.text == json!([]) {
                message.answer(Message::error(&Value::Null, "BAD_REQUEST"));
            }
        }),
        variation(
            "calls-run-backwards",
            "Runs the calls that arrive together in reverse order, as threads may.",
        )
        .wire(|wire| wire.reorder_requests = true)
        .on_request(|request| {
            if is_reversible(request) {
                reverse_batch(request);
            }
        })
        .on_reply(BATCH, |request, reply| {
            if is_reversible(request) {
                reply.envelopes().reverse();
            }
        }),
        variation("pings-afterwards", "Pings after every message, event and line, the last one included.")
            .on_server(|message| {
                if message.is_json() {
                    message.append(Message::raw("PING"));
                    message.append(Message::control(Frame::Pong));
                }
            })
            .on_event(|event| event.append(Event::new("ping", "")))
            .on_line(|line| line.ending = "\r\n  "),
        variation(
            "undeclared-settings",
            "Has keepalive and the lowest limits that need no flag, and declares none of them.",
        )
        .actually(keepalive)
        .actually(|settings| (settings.max_batch, settings.max_body) = (Some(20), Some(64 << 10))),
        variation(
            "sse-extras",
            "Gives `connected` options and `return` data, and adds events that the client does not know.",
        )
        .on_event(|event| match event.name.as_str() {
            "connected" => event.data = json!({"reconnectAfterInactivityMs": 60_000}).into(),
            "return" => event.data = Value::Null.into(),
            _ => event.prepend(Event::new("heartbeat", "not JSON")),
        }),
        variation(
            "middleware",
            "Answers preflights, sets cookies, and spreads lists over several header lines.",
        )
        .on_request(|request| {
            if request.method == Method::OPTIONS {
                let mut reply = Reply::new(204, "text/plain", "");
                reply.headers.set("access-control-allow-origin", "*");
                reply.headers.set("access-control-allow-headers", "*");
                request.answer(reply);
            }
        })
        .on_reply(EVERYWHERE, |_, reply| {
            reply.headers.set("access-control-allow-origin", "*");
            reply.headers.add("set-cookie", "session=1; HttpOnly");
            for (name, first) in [("vary", "Origin"), ("cache-control", "private")] {
                let list = format!("{first},{}", reply.headers.get(name));
                reply.headers.unset(name);
                list.split_terminator(',').for_each(|item| reply.headers.add(name, item.trim()));
            }
        }),
        variation(
            "superjson-respelled",
            "Uses superjson with a `meta` on every value, escapes and decimal points.",
        )
        .declaring(superjson)
        .wire(|wire| (wire.json.escapes, wire.json.decimal_point) = (true, true))
        .on_output(
            &[Transport::Single, Transport::Batch, Transport::Sse, Transport::Socket],
            |wrapped| {
                if wrapped.has("/json") && !wrapped.has("/meta") {
                    wrapped.put("/meta", json!({"values": {}}));
                }
            },
        ),
    ]
}

/// A plain batch whose inputs can be renumbered without changing what is wrong with them.
fn is_reversible(request: &Request) -> bool {
    request.is_batch() && !request.wants_jsonl() && request.input().is_object()
}

fn reverse_batch(request: &mut Request) {
    let Some(paths) =
        request.path.strip_prefix("/trpc/").map(|paths| paths.replace("%2C", ",").replace("%2c", ","))
    else {
        return;
    };
    let paths: Vec<&str> = paths.rsplit(',').collect();
    request.path = format!("/trpc/{}", paths.join(","));
    request.edit_input(|inputs| {
        let moved = (0..paths.len())
            .filter_map(|at| Some(((paths.len() - 1 - at).to_string(), inputs.get(at.to_string())?.clone())));
        *inputs = moved.collect();
    });
}

fn renumber(chunk: Value) -> u64 {
    1_000_000 - chunk.as_u64().unwrap_or_default()
}

/// The reference server sends a result as three lines in a row: envelope, `result` and `data`.
pub(super) fn inline_result(line: &mut Step<Line>) {
    match ["result", "data"].get(line.held.len()) {
        Some(key) if !line.is_head && line.at("/2/1/0") == key => line.hold(),
        None if line.slots().is_empty() => {
            let call = line.held[0].at("/0").clone();
            let result: Value =
                line.pointer("/2/0/0").map(|data| ("data", data.clone())).into_iter().collect();
            line.held.clear();
            line.replace(Line::new(json!([call, 0, [[{"result": result}]]])));
        }
        _ => line.flush(),
    }
}
