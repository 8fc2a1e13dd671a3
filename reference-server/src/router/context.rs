//! Who is calling.

use crate::wire::error::{Code, Error};
use crate::wire::json::{self, Json};
use crate::wire::params::ConnectionParams;
use crate::wire::value::Value;

pub struct Context {
    authorization: Option<String>,
    params: ConnectionParams,
}

impl Context {
    pub fn create(authorization: Option<String>, params: ConnectionParams) -> Result<Self, Error> {
        let [token] = params.json().fields(["token"]);
        if authorization.as_deref() == Some("Bearer deny") || token.and_then(Json::escaped) == Some("deny") {
            return Err(Code::UNAUTHORIZED.because("denied on purpose"));
        }
        Ok(Self { authorization, params })
    }

    pub(super) fn describe(&self) -> Value<'static> {
        let authorization = self.authorization.as_deref().map(json::quote);
        let authorization = authorization.as_deref().unwrap_or("null");
        let params = self.params.json().text();
        let text = format!(r#"{{"authorization":{authorization},"connectionParams":{params}}}"#);
        Value::Plain(text.into())
    }
}
