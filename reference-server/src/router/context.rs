//! Who is calling, and what the calls add to the response.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::wire::error::{Code, Error};
use crate::wire::json::{self, Json};
use crate::wire::params::ConnectionParams;
use crate::wire::value::Value;

/// What `reply.headers` sets.
const REPLY_HEADERS: [(&str, &str); 3] = [
    ("x-conformance", "set"),
    ("set-cookie", "a=1; Expires=Wed, 01 Jan 2031 00:00:00 GMT"),
    ("set-cookie", "b=2"),
];

pub struct Context {
    authorization: Option<String>,
    params: ConnectionParams,
    sets_headers: AtomicBool,
}

impl Context {
    pub fn create(authorization: Option<String>, params: ConnectionParams) -> Result<Self, Error> {
        let [token] = params.json().fields(["token"]);
        if authorization.as_deref() == Some("Bearer deny") || token.and_then(Json::escaped) == Some("deny") {
            return Err(Code::UNAUTHORIZED.because("denied on purpose"));
        }
        Ok(Self { authorization, params, sets_headers: AtomicBool::new(false) })
    }

    pub(super) fn set_headers(&self) {
        self.sets_headers.store(true, Ordering::Relaxed);
    }

    /// The headers that the calls so far have set. A socket has no response to put them in.
    pub fn reply_headers(&self) -> &'static [(&'static str, &'static str)] {
        if self.sets_headers.load(Ordering::Relaxed) { &REPLY_HEADERS } else { &[] }
    }

    pub(super) fn describe(&self) -> Value<'static> {
        let authorization = self.authorization.as_deref().map(json::quote);
        let authorization = authorization.as_deref().unwrap_or("null");
        let params = self.params.json().text();
        let text = format!(r#"{{"authorization":{authorization},"connectionParams":{params}}}"#);
        Value::Plain(text.into())
    }
}
