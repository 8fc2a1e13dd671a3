//! The messages of a tRPC WebSocket.

use super::Kind;
use super::Transformer;
use super::error::{Code, Error};
use super::event_id::EventId;
use super::json::Json;
use super::value::Value;

pub const PING: &str = "PING";
pub const PONG: &str = "PONG";
pub const RECONNECT: &str = r#"{"id":null,"method":"reconnect"}"#;

/// What a reply repeats from its request.
#[derive(Clone, Copy, Debug)]
pub struct Address<'a> {
    /// Canonical JSON, so `1` and `1.0` are one id and `"1"` is another.
    pub id: &'a str,
    pub jsonrpc: bool,
}

#[derive(Debug)]
pub struct Request<'a> {
    pub address: Address<'a>,
    /// `None` stops a subscription.
    pub call: Option<Call<'a>>,
}

#[derive(Debug)]
pub struct Call<'a> {
    pub kind: Kind,
    /// A JSON string.
    pub path: Json<'a>,
    pub input: Value<'a>,
}

/// The requests in a message. One bad member rejects them all.
pub fn parse(message: Json<'_>, transformer: Transformer) -> Result<Vec<Request<'_>>, Error> {
    let alone = (!message.is_array()).then_some(message);
    let members = message.items().chain(alone);
    let requests: Result<_, _> = members.map(|raw| parse_one(raw, transformer)).collect();
    requests.map_err(|cause: String| Code::PARSE_ERROR.because(cause))
}

/// Whom to tell that an array was refused unread: each member that expects an answer.
pub fn callers(array: Json<'_>) -> impl Iterator<Item = Address<'_>> {
    array.items().filter_map(|member| {
        let [id, jsonrpc, method] = member.fields(["id", "jsonrpc", "method"]);
        let id = id.filter(|id| id.is_number() || id.is_string())?.text();
        let jsonrpc = jsonrpc.and_then(Json::escaped) == Some("2.0");
        let stops = method.and_then(Json::escaped) == Some("subscription.stop");
        (!stops).then_some(Address { id, jsonrpc })
    })
}

fn parse_one(raw: Json<'_>, transformer: Transformer) -> Result<Request<'_>, String> {
    if !raw.is_object() {
        return Err("a request must be an object".into());
    }
    let [id, jsonrpc, method, params] = raw.fields(["id", "jsonrpc", "method", "params"]);
    let id = id.filter(|id| id.is_number() || id.is_string() || id.is_null());
    let address =
        Address { id: id.ok_or("`id` must be a number or a string")?.text(), jsonrpc: jsonrpc.is_some() };
    if jsonrpc.is_some_and(|version| version.escaped() != Some("2.0")) {
        return Err("`jsonrpc` must be \"2.0\" or absent".into());
    }
    let kind = match method.and_then(Json::escaped) {
        Some("query") => Some(Kind::Query),
        Some("mutation") => Some(Kind::Mutation),
        Some("subscription") => Some(Kind::Subscription),
        Some("subscription.stop") => None,
        _ => {
            return Err("`method` must be query, mutation, subscription or subscription.stop".into());
        }
    };
    let call = kind.map(|kind| parse_call(kind, params.unwrap_or(Json::NULL), transformer));
    let call = call.transpose()?;
    Ok(Request { address, call })
}

fn parse_call(kind: Kind, params: Json<'_>, transformer: Transformer) -> Result<Call<'_>, String> {
    let [path, input, last_event_id] = params.fields(["path", "input", "lastEventId"]);
    let path = path.filter(|path| path.is_string());
    let path = path.ok_or("`params.path` must be a string")?;
    let mut input = transformer.decode(input)?;
    if let Some(id) = last_event_id {
        if !id.is_string() {
            return Err("`params.lastEventId` must be a string".into());
        }
        input = input.resuming_after(id.text());
    }
    Ok(Call { kind, path, input })
}

impl Address<'_> {
    /// For errors that belong to no request.
    pub const NOBODY: Address<'static> = Address { id: "null", jsonrpc: false };

    fn open(self, rest: &str) -> String {
        let mut out = String::with_capacity(128);
        let version = self.jsonrpc.then_some(r#","jsonrpc":"2.0""#);
        out.extend([r#"{"id":"#, self.id, version.unwrap_or_default(), rest]);
        out
    }

    pub fn started(self) -> String {
        self.open(r#","result":{"type":"started"}}"#)
    }

    pub fn stopped(self) -> String {
        self.open(r#","result":{"type":"stopped"}}"#)
    }

    pub fn data(self, transformer: Transformer, value: &Value<'_>) -> String {
        let mut out = self.open(r#","result":{"type":"data""#);
        if transformer.writes(value) {
            out.push_str(r#","data":"#);
            transformer.push_value(&mut out, value);
        }
        out + "}}"
    }

    pub fn tracked(self, transformer: Transformer, id: &EventId, value: &Value<'_>) -> String {
        let mut number = itoa::Buffer::new();
        let id = id.escaped(&mut number);
        let mut out = self.open(r#","result":{"type":"data","data":"#);
        let event =
            super::value::Surround { before: &[r#"{"id":""#, id, r#"","data":"#], path: "data", after: "}" };
        transformer.push_surrounded(&mut out, value, &event);
        out.extend([r#","id":""#, id, r#""}}"#]);
        out
    }

    /// `path` is a JSON string.
    pub fn error(self, transformer: Transformer, error: &Error, path: Option<&str>) -> String {
        let mut out = self.open(r#","error":"#);
        transformer.push_error(&mut out, error, path);
        out + "}"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STOP: &str = r#"{"id":0,"method":"subscription.stop"}"#;

    #[test]
    fn one_bad_member_rejects_an_array() {
        let read = |other: &str| {
            let text = format!("[{STOP},{other}]");
            let requests = parse(Json::from_canonical(&text), Transformer::None);
            requests.map(|all| all.len()).map_err(|error| error.code)
        };
        assert_eq!(read(r#"{"id":"","jsonrpc":"2.0","method":"query","params":{"path":""}}"#), Ok(2));
        for bad in [
            "[]",
            r#"{"method":"subscription.stop"}"#,
            r#"{"id":{},"method":"subscription.stop"}"#,
            r#"{"id":1,"jsonrpc":"1.0","method":"subscription.stop"}"#,
            r#"{"id":1,"method":"Query","params":{"path":"echo"}}"#,
            r#"{"id":1,"method":"query"}"#,
            r#"{"id":1,"method":"subscription","params":{"path":"sub.echo","lastEventId":1}}"#,
        ] {
            assert_eq!(read(bad), Err(Code::PARSE_ERROR), "{bad}");
        }
    }

    #[test]
    fn a_refused_array_is_answered_only_to_those_who_wait() {
        let text = format!(r#"[{STOP},{{"id":null}},7,{{"id":"a","jsonrpc":"2.0"}}]"#);
        let callers: Vec<_> = callers(Json::from_canonical(&text)).map(|to| (to.id, to.jsonrpc)).collect();
        assert_eq!(callers, [(r#""a""#, true)]);
    }
}
