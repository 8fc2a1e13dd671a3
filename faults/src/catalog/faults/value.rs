//! Values that do not come back as they were sent.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    [on_every_transport(), on_one_transport()].concat()
}

fn on_every_transport() -> Vec<Specimen> {
    vec![
        fault("null-members-dropped", "Leaves out the members of an object that are null.")
            .on_members(|members| members.retain(|_, member| !member.is_null())),
        fault("proto-key-dropped", "Loses a key named `__proto__`.")
            .on_members(|members| members.retain(|key, _| key != "__proto__")),
        fault("empty-key-dropped", "Loses a key that is the empty string.")
            .on_members(|members| members.retain(|key, _| !key.is_empty())),
        fault("json-key-unwrapped", "Takes any object with a `json` key for superjson's wrapper.")
            .on_output(EVERYWHERE, |output| *output = output.unwrapped().take()),
        fault("empty-list-is-null", "Writes an empty list as null, as Go does with a nil slice.").on_value(
            EVERYWHERE,
            |value| {
                if *value == json!([]) {
                    *value = Value::Null;
                }
            },
        ),
        fault("empty-object-is-a-list", "Writes an empty object as `[]`, as PHP and Lua do.").on_value(
            EVERYWHERE,
            |value| {
                if *value == json!({}) {
                    *value = json!([]);
                }
            },
        ),
        fault("astral-characters-replaced", "Decodes each half of a surrogate pair alone.")
            .on_string(EVERYWHERE, |text| text.replace(|c| c > '\u{ffff}', "\u{fffd}\u{fffd}")),
        fault("cut-at-nul", "Ends a string at its first NUL, as C does.")
            .on_string(EVERYWHERE, |text| text.split('\0').next().unwrap_or_default().to_owned()),
        fault("html-escaped", "Turns `<` into `&lt;`.")
            .on_string(EVERYWHERE, |text| text.replace('<', "&lt;")),
        fault("strings-trimmed", "Trims white space from strings, as Laravel does.")
            .on_string(EVERYWHERE, |text| text.trim().to_owned()),
        fault("line-ends-normalised", "Turns CRLF into LF inside strings.")
            .on_string(EVERYWHERE, |text| text.replace("\r\n", "\n")),
        fault("unicode-normalised", "Composes an `e` and its accent into one character.")
            .on_string(EVERYWHERE, |text| text.replace("e\u{301}", "\u{e9}")),
        fault(
            "dates-reformatted",
            "Parses strings that look like dates and writes them its own way, as Json.NET does.",
        )
        .on_string(EVERYWHERE, |text| {
            if text.starts_with(char::is_numeric) && text.contains('T') && text.ends_with('Z') {
                text.replace('Z', "+00:00")
            } else {
                text.to_owned()
            }
        }),
        fault("json-strings-parsed", "Parses an output again if it is a string that holds JSON.").on_output(
            EVERYWHERE,
            |output| {
                if let Ok(inner) = output.str_at("").parse() {
                    *output = inner;
                }
            },
        ),
        fault("fifteen-digits", "Writes fractions with 15 significant digits.").on_value(
            EVERYWHERE,
            |value| {
                if let Some(number) = value.as_f64().filter(|_| value.is_f64()) {
                    *value = format!("{number:.14e}").parse::<f64>().unwrap_or(number).into();
                }
            },
        ),
        fault("whole-numbers-are-64-bit", "Casts every whole number to a 64-bit integer.").on_value(
            EVERYWHERE,
            |value| {
                if let Some(number) = value.as_f64().filter(|number| number.fract() == 0.0) {
                    *value = (number as i64).into();
                }
            },
        ),
        fault(
            "large-integers-are-strings",
            "Quotes integers that do not fit in 32 bits, as protobuf's JSON does.",
        )
        .on_value(EVERYWHERE, |value| {
            if value.as_i64().is_some_and(|number| i32::try_from(number).is_err()) {
                *value = value.to_string().into();
            }
        }),
        fault("shallow-nesting-limit", "Refuses input that is nested more than 20 deep.").on_request(
            |request| {
                if depth(&request.input()) > 20 {
                    request.refuse("BAD_REQUEST");
                }
            },
        ),
        fault(
            "lone-surrogate-is-plain-500",
            "Fails outside tRPC when it encodes a lone surrogate, as Python does.",
        )
        .on_reply(PLAIN, |_, reply| {
            if reply.is_json() && reply.source().contains("\\ud") && reply.source().parse::<Value>().is_err()
            {
                *reply = Reply::new(500, "text/plain", "UnicodeEncodeError");
            }
        }),
        fault("wide-objects-cut", "Keeps the first 64 keys of an object.").on_value(EVERYWHERE, |value| {
            if let Value::Object(members) = value {
                *members = std::mem::take(members).into_iter().take(64).collect();
            }
        }),
        fault("equal-neighbours-merged", "Drops a list's item if it equals the one before.").on_value(
            EVERYWHERE,
            |value| {
                value.as_array_mut().into_iter().for_each(Vec::dedup);
            },
        ),
    ]
}

/// Each transport tends to have its own encoder, so each can have these alone.
fn on_one_transport() -> Vec<Specimen> {
    let transports = [("http", SINGLE), ("batch", BATCH), ("jsonl", JSONL), ("sse", SSE), ("ws", SOCKET)];
    let faults = transports.map(|(name, scope)| {
        [
            fault(&format!("falsy-is-null-on-{name}"), "Writes `false`, 0 and the empty string as null.")
                .on_output(scope, |output| {
                    if is_empty(output) && !output.is_array() && !output.is_object() {
                        *output = Value::Null;
                    }
                }),
            fault(&format!("latin-1-on-{name}"), "Encodes UTF-8 twice.").on_string(scope, mojibake),
            fault(&format!("float32-on-{name}"), "Passes fractions through a 32-bit float.").on_value(
                scope,
                |value| {
                    if let Some(number) = value.as_f64().filter(|number| number.fract() != 0.0) {
                        *value = (number as f32).to_string().parse::<f64>().unwrap_or(number).into();
                    }
                },
            ),
            fault(&format!("long-strings-cut-on-{name}"), "Keeps the first 4,096 characters of a string.")
                .on_string(scope, |text| text.chars().take(4096).collect()),
        ]
    });
    faults.concat()
}

fn depth(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
        Value::Object(members) => 1 + members.values().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}

impl Specimen {
    fn on_members(self, edit: fn(&mut serde_json::Map<String, Value>)) -> Self {
        self.on_value(EVERYWHERE, move |value| value.as_object_mut().into_iter().for_each(edit))
    }
}
