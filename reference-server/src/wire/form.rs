//! A `multipart/form-data` body.

use std::convert::Infallible;

use bytes::Bytes;
use futures_util::{FutureExt, stream};

use super::error::{Code, Error};
use crate::limits;

pub struct Part {
    pub name: String,
    pub filename: Option<String>,
    pub content: Bytes,
}

pub fn parse(content_type: &str, body: Bytes) -> Result<Vec<Part>, Error> {
    // The whole body is here, so the parser has nothing to wait for.
    let parts = read_parts(content_type, body).now_or_never();
    parts.unwrap_or_else(|| Err(malformed(multer::Error::IncompleteStream)))
}

async fn read_parts(content_type: &str, body: Bytes) -> Result<Vec<Part>, Error> {
    let boundary = multer::parse_boundary(content_type).map_err(malformed)?;
    let mut form = multer::Multipart::new(stream::iter([Ok::<_, Infallible>(body)]), boundary);
    let mut parts = Vec::new();
    while let Some(field) = form.next_field().await.map_err(malformed)? {
        if parts.len() == limits::FORM_PARTS {
            let message = format!("a form may have at most {} parts", limits::FORM_PARTS);
            return Err(Code::PAYLOAD_TOO_LARGE.because(message));
        }
        let name = field.name().map(unescape);
        parts.push(Part {
            name: name.ok_or_else(|| malformed("a part has no name"))?,
            filename: field.file_name().map(unescape),
            content: field.bytes().await.map_err(malformed)?,
        });
    }
    Ok(parts)
}

/// Undoes the three escapes that browsers use in names.
fn unescape(name: &str) -> String {
    let name = name.replace("%0A", "\n").replace("%0D", "\r");
    name.replace("%22", "\"")
}

fn malformed(cause: impl std::fmt::Display) -> Error {
    Code::BAD_REQUEST.because(format_args!("invalid form data: {cause}"))
}
