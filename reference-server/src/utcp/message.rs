//! The messages of a UTCP socket.

use super::tool::Tool;
use crate::wire::Transformer;
use crate::wire::error::{Code, Error};
use crate::wire::json::Json;
use crate::wire::value::Value;

/// The id of a reply to a message that had no usable one.
pub const NO_ID: &str = "null";

pub enum Request<'a> {
    Discover,
    /// With the token, if it is a string.
    Auth(Option<String>),
    Call(Tool, Json<'a>),
}

/// The id to answer with, and what is asked. On the socket of one tool, a message with no `type`
/// is that tool's params.
pub fn parse(message: Json<'_>, only: Option<Tool>) -> (&str, Result<Request<'_>, Error>) {
    let [kind, id, tool, params, token] = message.fields(["type", "id", "tool", "params", "token"]);
    let id = id.filter(|id| id.is_string() || id.is_number());
    let request = match (kind.and_then(Json::escaped), only) {
        (Some("utcp" | "discover"), _) => Ok(Request::Discover),
        (Some("auth"), _) => {
            let token = token.and_then(|token| serde_json::from_str(token.text()).ok());
            Ok(Request::Auth(token))
        }
        (Some("call"), _) if id.is_none() => Err(invalid("`id` must be a string or a number")),
        (Some("call"), _) => parse_call(tool, params),
        (_, Some(tool)) => return (NO_ID, Ok(Request::Call(tool, message))),
        (_, None) => Err(invalid("`type` must be call, auth or discover")),
    };
    (id.map_or(NO_ID, Json::text), request)
}

fn parse_call<'a>(tool: Option<Json<'_>>, params: Option<Json<'a>>) -> Result<Request<'a>, Error> {
    let name = tool.and_then(Json::escaped);
    let name = name.ok_or_else(|| invalid("`tool` must be a string"))?;
    let tool = Tool::named(name)
        .ok_or_else(|| Code::NOT_FOUND.because(format_args!("no tool is named \"{name}\"")))?;
    let params = params.unwrap_or(Json::from_canonical("{}"));
    Ok(Request::Call(tool, params))
}

fn invalid(message: &str) -> Error {
    Code::BAD_REQUEST.because(message)
}

/// Only the results of a stream say whether they are `partial`.
pub fn result(id: &str, value: &Value<'_>, partial: Option<bool>) -> String {
    let mut out = String::with_capacity(128);
    out.extend([r#"{"type":"result","id":"#, id, r#","result":"#]);
    Transformer::None.push_value(&mut out, value);
    out + match partial {
        None => "}",
        Some(true) => r#","partial":true}"#,
        Some(false) => r#","partial":false}"#,
    }
}

pub fn error(id: &str, error: &Error) -> String {
    let (code, message) = (error.code.key, &error.message);
    format!(r#"{{"type":"error","id":{id},"error":{{"code":"{code}","message":{message}}}}}"#)
}
