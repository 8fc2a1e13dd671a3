//! Validation of inputs and outputs.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("invalid-is-500", "Lets the validator's exception become an internal error.").on_reply(
            PLAIN,
            |request, reply| {
                if request.procedure() == "add" {
                    reply.recode("BAD_REQUEST", "INTERNAL_SERVER_ERROR");
                }
            },
        ),
        fault("invalid-is-422", "Answers invalid input with 422, as FastAPI does.").on_reply(
            PLAIN,
            |request, reply| {
                if request.procedure() == "add" {
                    reply.recode("BAD_REQUEST", "UNPROCESSABLE_CONTENT");
                }
            },
        ),
        fault("missing-field-is-zero", "Gives a missing number its zero value, as Go does.").on_addends(
            |input| {
                for field in ["/a", "/b"] {
                    if !input.has(field) {
                        input.put(field, 0);
                    }
                }
            },
        ),
        fault("null-is-zero", "Reads null as 0.").on_addends(|input| {
            input.walk(&|value| {
                if value.is_null() {
                    *value = 0.into();
                }
            })
        }),
        fault("strings-become-numbers", "Reads a string of digits as a number, as pydantic does.")
            .on_addends(|input| {
                input.walk(&|value| {
                    if let Ok(number) = value.str_at("").parse::<f64>() {
                        *value = number.into();
                    }
                })
            }),
        fault("booleans-are-numbers", "Reads `true` as 1, as Python does.").on_addends(|input| {
            input.walk(&|value| {
                if let Some(flag) = value.as_bool() {
                    *value = u8::from(flag).into();
                }
            })
        }),
        fault("fractions-are-cut", "Reads numbers as integers.").on_addends(|input| {
            input.walk(&|value| {
                if let Some(number) = value.as_f64() {
                    *value = number.trunc().into();
                }
            })
        }),
        fault("list-fills-the-fields", "Reads `[1, 2]` as `{a: 1, b: 2}`, as serde does.").on_addends(
            |input| {
                if input.is_array() {
                    *input = json!({"a": input[0], "b": input[1]});
                }
            },
        ),
        fault("unknown-keys-refused", "Refuses an input with a key that it does not know.").on_addends(
            |input| {
                if input.as_object().is_some_and(|fields| fields.len() > 2) {
                    *input = Value::Null;
                }
            },
        ),
        fault("output-is-not-validated", "Returns an output that fails its validation.").on_request(
            |request| {
                if request.procedure() == "badOutput" && !request.is_batch() {
                    request.answer(Reply::json(200, &json!({"result": {"data": 1}})));
                }
            },
        ),
        fault("bad-output-is-400", "Blames the caller for an output that fails its validation.").on_reply(
            PLAIN,
            |request, reply| {
                if request.procedure() == "badOutput" {
                    reply.recode("INTERNAL_SERVER_ERROR", "BAD_REQUEST");
                }
            },
        ),
        fault("socket-skips-validation", "Validates input over HTTP, but not on sockets.").on_server(
            |message| {
                if message.procedure() == "add" && message.is_error() {
                    message.replace(Message::new(
                        json!({"id": message.id(), "result": {"type": "data", "data": null}}),
                    ));
                }
            },
        ),
        fault("keys-ignore-case", "Fills `a` from `A`, as Go does.").on_addends(|input| {
            input.shift("/A", "/a");
            input.shift("/B", "/b");
        }),
        fault("range-is-not-checked", "Takes a negative `to` for 0.").on_client(|message| {
            if message.at("/params/input/to").as_i64().is_some_and(|to| to < 0) {
                message.put("/params/input/to", 0);
            }
        }),
        fault("unknown-error-key-is-500", "Raises an internal error for a `code` that is no error key.")
            .on_reply(PLAIN, |request, reply| {
                if request.procedure() == "fail"
                    && request.input().at("/code") != "BAD_REQUEST"
                    && !request.is_batch()
                {
                    reply.recode("BAD_REQUEST", "INTERNAL_SERVER_ERROR");
                }
            }),
        fault("whole-number-must-have-no-point", "Refuses `1.0` for a whole number, as Go and serde do.")
            .on_request(|request| {
                if request.is_subscription() && request.input().at("/to").is_f64() {
                    request.set_input("{}");
                }
            }),
        fault("upper-bound-is-excluded", "Refuses the largest `to` that is allowed.").on_client(|message| {
            if message.at("/params/input/to") == 100_000 {
                message.put("/params/input/to", 100_001);
            }
        }),
    ]
}

impl Specimen {
    /// The input of a single `add` over HTTP.
    fn on_addends(self, edit: fn(&mut Value)) -> Self {
        self.on_request(move |request| {
            if request.procedure() == "add" && !request.is_batch() {
                request.edit_input(edit);
            }
        })
    }
}
