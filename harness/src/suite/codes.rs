//! tRPC's error keys, from trpc.io/docs/rpc and the official server.

pub struct ErrorCode {
    pub key: &'static str,
    pub status: u16,
    pub number: i32,
}

const fn code(key: &'static str, status: u16, number: i32) -> ErrorCode {
    ErrorCode { key, status, number }
}

pub const ERROR_CODES: [ErrorCode; 21] = [
    code("PARSE_ERROR", 400, -32700),
    code("BAD_REQUEST", 400, -32600),
    code("UNAUTHORIZED", 401, -32001),
    code("PAYMENT_REQUIRED", 402, -32002),
    code("FORBIDDEN", 403, -32003),
    code("NOT_FOUND", 404, -32004),
    code("METHOD_NOT_SUPPORTED", 405, -32005),
    code("TIMEOUT", 408, -32008),
    code("CONFLICT", 409, -32009),
    code("PRECONDITION_FAILED", 412, -32012),
    code("PAYLOAD_TOO_LARGE", 413, -32013),
    code("UNSUPPORTED_MEDIA_TYPE", 415, -32015),
    code("UNPROCESSABLE_CONTENT", 422, -32022),
    code("PRECONDITION_REQUIRED", 428, -32028),
    code("TOO_MANY_REQUESTS", 429, -32029),
    code("CLIENT_CLOSED_REQUEST", 499, -32099),
    code("INTERNAL_SERVER_ERROR", 500, -32603),
    code("NOT_IMPLEMENTED", 501, -32603),
    code("BAD_GATEWAY", 502, -32603),
    code("SERVICE_UNAVAILABLE", 503, -32603),
    code("GATEWAY_TIMEOUT", 504, -32603),
];

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("`{0}` is not a tRPC error key")]
pub struct UnknownCode(String);

pub fn find(key: &str) -> Result<&'static ErrorCode, UnknownCode> {
    ERROR_CODES.iter().find(|code| code.key == key).ok_or_else(|| UnknownCode(key.into()))
}
