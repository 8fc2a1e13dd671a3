//! tRPC's error codes and the shape that carries them.

use super::json::{self, Json};

/// An error key with its HTTP status and JSON-RPC number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    pub key: &'static str,
    pub status: u16,
    number: i16,
}

macro_rules! codes {
    ($($key:ident $status:literal $number:literal,)*) => {
        impl Code {
            $(pub const $key: Self = Self { key: stringify!($key), status: $status, number: $number };)*

            pub fn from_key(key: &str) -> Option<Self> {
                [$(Self::$key),*].into_iter().find(|code| code.key == key)
            }
        }
    };
}

codes! {
    PARSE_ERROR 400 -32700,
    BAD_REQUEST 400 -32600,
    UNAUTHORIZED 401 -32001,
    PAYMENT_REQUIRED 402 -32002,
    FORBIDDEN 403 -32003,
    NOT_FOUND 404 -32004,
    METHOD_NOT_SUPPORTED 405 -32005,
    TIMEOUT 408 -32008,
    CONFLICT 409 -32009,
    PRECONDITION_FAILED 412 -32012,
    PAYLOAD_TOO_LARGE 413 -32013,
    UNSUPPORTED_MEDIA_TYPE 415 -32015,
    UNPROCESSABLE_CONTENT 422 -32022,
    PRECONDITION_REQUIRED 428 -32028,
    TOO_MANY_REQUESTS 429 -32029,
    CLIENT_CLOSED_REQUEST 499 -32099,
    INTERNAL_SERVER_ERROR 500 -32603,
    NOT_IMPLEMENTED 501 -32603,
    BAD_GATEWAY 502 -32603,
    SERVICE_UNAVAILABLE 503 -32603,
    GATEWAY_TIMEOUT 504 -32603,
}

impl Code {
    pub fn because(self, message: impl ToString) -> Error {
        Error { code: self, message: json::quote(&message.to_string()) }
    }

    /// Takes a caller's own JSON string, which may hold what a Rust string cannot.
    pub fn quoting(self, message: Json<'_>) -> Error {
        Error { code: self, message: message.text().to_owned() }
    }
}

#[derive(Clone, Debug)]
pub struct Error {
    pub code: Code,
    /// A JSON string, quotes included.
    pub message: String,
}

impl Error {
    /// Writes `{message, code, data}`. `path` is a JSON string.
    pub fn push_shape(&self, out: &mut String, path: Option<&str>) {
        out.extend([r#"{"message":"#, &self.message, r#","code":"#]);
        json::push_integer(out, self.code.number);
        out.extend([r#","data":{"code":""#, self.code.key, r#"","httpStatus":"#]);
        json::push_integer(out, self.code.status);
        if let Some(path) = path {
            out.extend([r#","path":"#, path]);
        }
        out.push_str("}}");
    }
}
