//! The procedures that describe an upload.

use std::fmt::Write;

use sha2::{Digest, Sha256};

use crate::wire::error::{Code, Error};
use crate::wire::input::Input;
use crate::wire::json::{self, quote};
use crate::wire::value::Value;

pub fn describe_form(input: Input<'_>) -> Result<Value<'static>, Error> {
    let Input::Form(parts) = input else {
        return Err(Code::BAD_REQUEST.because("the input must be multipart/form-data"));
    };
    let mut out = String::from("[");
    for part in parts {
        json::push_separator(&mut out);
        out.extend([r#"{"name":"#, &quote(&part.name)]);
        if let Some(filename) = &part.filename {
            out.extend([r#","filename":"#, &quote(filename), r#","size":"#]);
            json::push_integer(&mut out, part.content.len());
        } else {
            let value = String::from_utf8_lossy(&part.content);
            out.extend([r#","value":"#, &quote(&value)]);
        }
        out.push('}');
    }
    Ok(Value::Plain((out + "]").into()))
}

pub fn describe_octets(input: Input<'_>) -> Result<Value<'static>, Error> {
    let Input::Octets(bytes) = input else {
        return Err(Code::BAD_REQUEST.because("the input must be application/octet-stream"));
    };
    let mut out = format!(r#"{{"size":{},"sha256":""#, bytes.len());
    for byte in Sha256::digest(bytes) {
        let _ = write!(out, "{byte:02x}");
    }
    Ok(Value::Plain((out + "\"}").into()))
}
