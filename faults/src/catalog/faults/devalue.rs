//! Servers whose transformer is devalue.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    let faults =
        [
            fault("output-is-a-list", "Sends the parsed list of an object in place of its string.")
                .on_output(SINGLE, |output| {
                    // Plain values are left alone, so that the transformer is still recognised.
                    if let Ok(list @ [_, _, ..]) =
                        serde_json::from_str::<Vec<Value>>(output.str_at("")).as_deref()
                    {
                        *output = list.into();
                    }
                }),
            fault("set-becomes-a-list", "Writes a set as a plain list.")
                .on_string(EVERYWHERE, |text| text.replace("\"Set\",", "")),
            fault("no-prototype-is-refused", "Cannot read an object that has no prototype.").on_request(
                |request| {
                    if request.input().str_at("").contains("\"null\"") {
                        request.answer(error("BAD_REQUEST"));
                    }
                },
            ),
            fault("unknown-type-is-500", "Takes a type that it does not know for its own failure.")
                .on_request(|request| {
                    if request.input().str_at("").contains("nonsense") {
                        request.answer(error("INTERNAL_SERVER_ERROR"));
                    }
                }),
        ];
    faults.map(|fault| fault.declaring(devalue)).into()
}

/// A well-formed error, as devalue writes it.
fn error(code: &str) -> Reply {
    let mut reply = Reply::error(code);
    reply.map("/error", |shape| {
        let [root, data] = [json!({"message": 1, "code": 2, "data": 3}), json!({"code": 4, "httpStatus": 5})];
        json!([root, shape["message"], shape["code"], data, code, shape["data"]["httpStatus"]]).to_string()
    });
    reply
}
