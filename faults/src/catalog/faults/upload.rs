//! Form data and octet streams.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("fields-are-sorted", "Reads a form into a sorted map.")
            .on_parts(|parts| parts.sort_by_key(|part| part.str_at("/name").to_owned())),
        fault("files-come-last", "Keeps fields and files in separate lists.")
            .on_parts(|parts| parts.sort_by_key(|part| part.has("/filename"))),
        fault("repeated-name-keeps-one", "Keeps one part for each name.").on_parts(|parts| {
            let mut names = std::collections::HashSet::new();
            parts.retain(|part| names.insert(part.str_at("/name").to_owned()));
        }),
        fault("empty-field-dropped", "Drops a field whose value is empty.")
            .on_parts(|parts| parts.retain(|part| part["value"] != "")),
        fault("empty-file-dropped", "Drops a file of no bytes.")
            .on_parts(|parts| parts.retain(|part| part["size"] != 0)),
        fault("file-keeps-the-line-end", "Counts the line end before the boundary as part of a file.")
            .on_parts(|parts| {
                for part in parts {
                    part.map("/size", |size| size.as_u64().map(|size| size + 2));
                }
            }),
        fault("filename-is-latin-1", "Reads a file's name as Latin-1, as busboy does.").on_parts(|parts| {
            for part in parts {
                part.map("/filename", |name| mojibake(name.str_at("")));
            }
        }),
        fault("field-is-latin-1", "Reads a field as Latin-1.").on_parts(|parts| {
            for part in parts {
                part.map("/value", |value| mojibake(value.str_at("")));
            }
        }),
        fault("boundary-is-lower-cased", "Lower-cases the content type, boundary included.").on_request(
            |request| {
                if is_form(request) {
                    let lower = request.content_type().to_lowercase();
                    request.headers.set("content-type", &lower);
                }
            },
        ),
        fault("quoted-boundary-refused", "Takes the quotes for part of the boundary.").on_request(
            |request| {
                if is_form(request) && request.content_type().contains('"') {
                    request.refuse("BAD_REQUEST");
                }
            },
        ),
        fault("malformed-form-is-500", "Lets the form parser's exception become an internal error.")
            .on_reply(SINGLE, |request, reply| {
                if is_form(request) {
                    reply.recode("BAD_REQUEST", "INTERNAL_SERVER_ERROR");
                }
            }),
        fault("bytes-are-read-as-text", "Decodes an octet stream as UTF-8.").on_request(|request| {
            if is_octets(request) {
                request.body = String::from_utf8_lossy(&request.body).into_owned().into();
            }
        }),
        fault("bytes-are-read-once", "Takes the first 16 KiB of an octet stream for all of it.").on_request(
            |request| {
                if is_octets(request) {
                    request.body.truncate(16 << 10);
                }
            },
        ),
        fault("no-bytes-refused", "Takes an empty octet stream for a missing one.").on_request(|request| {
            if is_octets(request) && request.body.is_empty() {
                request.refuse("BAD_REQUEST");
            }
        }),
        fault("get-uploads", "Runs an upload sent by GET.").on_request(|request| {
            if is_form(request) || is_octets(request) {
                request.method = Method::POST;
            }
        }),
        fault(
            "form-is-read-as-json",
            "Reads a body labelled as a form as JSON, which lets any web page mutate.",
        )
        .on_request(|request| {
            if is_form(request) && request.is_mutation() {
                request.headers.set("content-type", "application/json");
            }
        }),
        fault(
            "field-is-trimmed",
            "Trims white space from a field, to be rid of the line end before the boundary.",
        )
        .on_parts(|parts| {
            for part in parts {
                part.map("/value", |value| value.str_at("").trim().to_owned());
            }
        }),
        fault("at-most-sixteen-parts", "Drops the parts of a form after the sixteenth.").on_reply(
            SINGLE,
            |request, reply| {
                if let Some(Value::Array(parts)) =
                    reply.pointer_mut("/result/data").filter(|_| request.procedure() == "upload.form")
                {
                    parts.truncate(16);
                }
            },
        ),
    ]
}

fn is_form(request: &Request) -> bool {
    request.content_type().starts_with("multipart/form-data")
}

fn is_octets(request: &Request) -> bool {
    request.content_type() == "application/octet-stream"
}

impl Specimen {
    fn on_parts(self, edit: fn(&mut Vec<Value>)) -> Self {
        self.on_reply(SINGLE, move |request, reply| {
            if is_form(request) {
                reply.pointer_mut("/result/data").and_then(Value::as_array_mut).into_iter().for_each(edit);
            }
        })
    }
}
