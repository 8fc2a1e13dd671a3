//! Reading the input out of a query string or a body.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("plus-is-not-a-space", "Keeps `+` in the query as a plus sign.")
            .on_request(|request| request.query = request.query.replace('+', "%2B")),
        fault("encoded-plus-is-a-space", "Turns `+` into a space after decoding the query.")
            .on_request(|request| request.query = request.query.replace("%2B", "%20")),
        fault("input-decoded-twice", "Percent-decodes the input again after the framework has.").on_request(
            |request| {
                request.map_param("input", |input| {
                    percent_encoding::percent_decode_str(input).decode_utf8_lossy().into_owned()
                })
            },
        ),
        fault("query-split-after-decoding", "Decodes the query and then splits it at `&`.")
            .on_request(|request| request.query = request.query.replace("%26", "&")),
        fault("input-cut-at-equals", "Splits a parameter at every `=`, and keeps the second piece.")
            .on_request(|request| {
                request.map_param("input", |input| input.split('=').next().unwrap_or_default().to_owned())
            }),
        fault("query-is-latin-1", "Reads the query as Latin-1.")
            .on_request(|request| request.map_param("input", mojibake)),
        fault("body-is-latin-1", "Reads a JSON body as Latin-1 when it names no charset.").on_request(
            |request| {
                if request.content_type() == "application/json" {
                    request.body = mojibake(&String::from_utf8_lossy(&request.body)).into();
                }
            },
        ),
        fault("empty-parameter-refused", "Takes an empty `input=` for malformed JSON.").on_request(
            |request| {
                if request.param("input").as_deref() == Some("") {
                    request.refuse("BAD_REQUEST");
                }
            },
        ),
        fault("empty-body-refused", "Takes an empty POST body for malformed JSON.").on_request(|request| {
            if request.content_type() == "application/json" && request.is_post() && request.body.is_empty() {
                request.refuse("BAD_REQUEST");
            }
        }),
        fault("no-input-is-null", "Cannot tell a missing input from null.").on_request(|request| {
            if request.is_get() && !request.is_batch() && request.param("input").is_none() {
                request.set_input("null");
            }
        }),
        fault("no-input-is-an-empty-object", "Gives a mutation `{}` when it has no input.").on_request(
            |request| {
                if request.procedure() == "mutate.echo" && request.body.is_empty() {
                    request.body = "{}".into();
                }
            },
        ),
        fault("byte-order-mark-refused", "Refuses a body that starts with a byte-order mark.").on_request(
            |request| {
                if request.body.starts_with("\u{feff}".as_bytes()) {
                    request.refuse("BAD_REQUEST");
                }
            },
        ),
        fault("unknown-parameter-refused", "Refuses a query parameter that it does not know.").on_request(
            |request| {
                let known = ["", "input", "batch", "connectionParams", "lastEventId", "Last-Event-Id"];
                if !form_urlencoded::parse(request.query.as_bytes()).all(|(name, _)| known.contains(&&*name))
                {
                    request.refuse("BAD_REQUEST");
                }
            },
        ),
        fault("mutation-reads-the-query", "Prefers an `input` parameter to a mutation's body.").on_request(
            |request| {
                if let Some(input) = request.param("input") {
                    request.set_input(&input);
                }
            },
        ),
        fault("chunked-body-ignored", "Reads no body when there is no `content-length`.").on_request(
            |request| {
                if request.headers.get("transfer-encoding") == "chunked" {
                    request.body.clear();
                }
            },
        ),
        fault("body-read-once", "Takes the first 64 KiB of a body for all of it.")
            .on_request(|request| request.body.truncate(64 << 10)),
        fault("long-url-refused", "Refuses a URL of more than 2,048 bytes.").on_request(|request| {
            if request.target().len() > 2048 {
                request.answer(Reply::new(414, "text/plain", "URI Too Long"));
            }
        }),
        fault("malformed-is-parse-error", "Answers malformed JSON with `PARSE_ERROR`.").on_reply(
            PLAIN,
            |request, reply| {
                if request.has_malformed_input() {
                    reply.recode("BAD_REQUEST", "PARSE_ERROR");
                }
            },
        ),
        fault("malformed-is-500", "Lets the JSON parser's exception become an internal error.").on_reply(
            PLAIN,
            |request, reply| {
                if request.has_malformed_input() {
                    reply.recode("BAD_REQUEST", "INTERNAL_SERVER_ERROR");
                }
            },
        ),
        fault(
            "malformed-body-is-plain-400",
            "Leaves a malformed body to the framework, which answers in text.",
        )
        .on_request(|request| {
            if request.content_type() == "application/json" && request.has_malformed_input() {
                request.answer(Reply::new(400, "text/plain", "Invalid JSON"));
            }
        }),
        fault("malformed-is-no-input", "Ignores the JSON parser's error.").on_request(|request| {
            if request.is_get() && request.has_malformed_input() {
                request.set_input("");
            }
        }),
        fault("malformed-is-a-string", "Falls back to the raw text when input is not JSON.").on_request(
            |request| {
                if request.is_get() && request.has_malformed_input() {
                    request.set_input(&json!(request.input().source()).to_string());
                }
            },
        ),
        fault(
            "trailing-text-ignored",
            "Reads one JSON value and ignores what follows, as Go's `Decoder` does.",
        )
        .on_request(|request| {
            let input = request.input();
            let first = serde_json::Deserializer::from_str(input.source()).into_iter::<Value>().next();
            if let Some(Ok(first)) = first.filter(|_| !input.is_json()) {
                request.set_input(&first.to_string());
            }
        }),
        fault("nan-accepted", "Takes `NaN` and `Infinity` for JSON, as Python does.").on_request(|request| {
            if request.has_malformed_input() {
                let lenient =
                    Text::parse(request.input().source().replace("NaN", "null").replace("Infinity", "0"));
                if lenient.is_json() {
                    request.set_input(lenient.source());
                }
            }
        }),
        fault("scalar-body-refused", "Takes only an object or a list as a body, as Express's parser does.")
            .on_request(|request| {
                let input = request.input();
                if request.is_post() && input.is_json() && !input.is_object() && !input.is_array() {
                    request.refuse("BAD_REQUEST");
                }
            }),
        fault("unread-input-is-parsed", "Refuses malformed input to a procedure that takes none.")
            .on_request(|request| {
                if request.procedure() == "whoami" && request.has_malformed_input() {
                    request.refuse("BAD_REQUEST");
                }
            }),
        fault("cut-body-is-taken", "Runs a call with what one read gave, though more of the body is due.")
            .wire(|wire| wire.reads_one_chunk = true),
        fault("exponent-refused", "Reads numbers with a parser that knows no exponent.").on_request(
            |request| {
                if request.procedure() == "add"
                    && request.input().source().contains(['e', 'E'])
                    && request.input().as_object().is_some_and(|fields| fields.len() == 2)
                {
                    request.refuse("BAD_REQUEST");
                }
            },
        ),
        fault("bad-utf-8-drops-the-connection", "Panics on a body that is not UTF-8.").on_request(
            |request| {
                if request.content_type() == "application/json" && str::from_utf8(&request.body).is_err() {
                    request.instead(Shortcut::Disconnect);
                }
            },
        ),
    ]
}
