//! Reads a client's requests and socket messages as the official server does.

use bytes::Bytes;
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};

use super::{Judged, demand, same};
use crate::client::script::Script;
use crate::decode::superjson::is_undefined;
use crate::decode::{Transformer, json};
use crate::judge::client::Fault;
use crate::suite::format::Transport;
use crate::trace::media_type;

#[derive(Debug)]
pub struct Request(pub hyper::Request<Bytes>);

impl Request {
    pub fn header(&self, name: &str) -> Option<String> {
        let values = self.0.headers().get_all(name).iter();
        let values: Vec<_> = values.map(|value| String::from_utf8_lossy(value.as_bytes())).collect();
        (!values.is_empty()).then(|| values.join(", "))
    }

    fn parameter(&self, name: &str) -> Option<String> {
        let mut pairs = form_urlencoded::parse(self.0.uri().query().unwrap_or_default().as_bytes());
        pairs.find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
    }

    fn asks_for_jsonl(&self) -> bool {
        let accepted = self.header("trpc-accept").or(self.header("accept")).unwrap_or_default();
        accepted.split(',').any(|it| it.trim() == "application/jsonl")
    }
}

/// How a request is to be answered.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Single,
    Batch,
    Jsonl,
    Sse,
    Socket { awaits_params: bool },
}

#[derive(Debug)]
pub struct SentCall {
    /// The id on a socket, or the position in a request.
    pub id: Value,
    /// The HTTP method, or the `method` of a socket message.
    pub method: String,
    pub path: String,
    pub input: Option<Value>,
    /// Where a subscription is to go on, if that is said outside its input.
    pub position: Option<String>,
}

#[derive(Debug)]
pub enum Message {
    Call(SentCall),
    Stop(Value),
}

/// What the client was opened with.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub link: Transport,
    pub transformer: Transformer,
    /// The path of the client's URL.
    pub prefix: &'a str,
    pub script: &'a Script,
}

impl Setup<'_> {
    pub fn read_request(&self, request: &Request) -> Judged<(Form, Vec<SentCall>)> {
        let form = self.form(request)?;
        let paths = match request.0.uri().path().strip_prefix(self.prefix) {
            Some("" | "/") if self.link == Transport::Ws => "",
            Some(rest) if self.link != Transport::Ws && rest.starts_with('/') => &rest[1..],
            _ => return Err(Fault::OutsideBaseUrl.into()),
        };
        let base_query = self.script.url_suffix.split_once('?').map_or("", |(_, query)| query);
        for (key, value) in form_urlencoded::parse(base_query.as_bytes()) {
            demand(request.parameter(&key).is_some_and(|it| it == value), Fault::LostBaseQuery)?;
        }
        for (name, value) in &self.script.headers {
            same("headers", Some(&json!({name: value})), Some(&json!({name: request.header(name)})))?;
        }
        match form {
            Form::Socket { awaits_params: true } => return Ok((form, Vec::new())),
            Form::Socket { .. } => return self.check_params(None).map(|()| (form, Vec::new())),
            _ => {}
        }
        let params = request.parameter("connectionParams").map(|text| json::parse(text.as_bytes()));
        self.check_params(params.transpose()?.as_ref())?;
        Ok((form, self.calls(request, form, &percent_decode_str(paths).decode_utf8_lossy())?))
    }

    fn form(&self, request: &Request) -> Judged<Form> {
        let is_set = |name| request.parameter(name).is_some_and(|value| value == "1");
        let is_handshake = request.header("upgrade").is_some_and(|it| it.eq_ignore_ascii_case("websocket"));
        match (self.link, is_handshake, is_set("batch")) {
            (Transport::Ws, true, _) => Ok(Form::Socket { awaits_params: is_set("connectionParams") }),
            (Transport::Sse, false, false) => Ok(Form::Sse),
            (Transport::Http | Transport::Batch | Transport::Jsonl, false, true)
                if request.asks_for_jsonl() =>
            {
                Ok(Form::Jsonl)
            }
            (Transport::Http | Transport::Batch, false, true) => Ok(Form::Batch),
            (Transport::Http | Transport::Batch, false, false) => Ok(Form::Single),
            _ => Err(Fault::WrongLink(self.link).into()),
        }
    }

    fn calls(&self, request: &Request, form: Form, paths: &str) -> Judged<Vec<SentCall>> {
        let method = request.0.method().as_str();
        let text = if method == "POST" {
            let media_type = media_type(&request.header("content-type").unwrap_or_default());
            demand(media_type == "application/json", Fault::BodyNotJson { media_type })?;
            request.0.body().clone()
        } else {
            request.parameter("input").unwrap_or_default().into()
        };
        let inputs = (!text.is_empty()).then(|| json::parse(&text)).transpose()?;
        let parameters = ["lastEventId", "Last-Event-Id"].map(|name| request.parameter(name));
        let position = request.header("last-event-id").or(parameters.into_iter().flatten().next());
        let call = |at: usize, path: &str, input: Option<&Value>| {
            let input = input.map(|input| self.decode(input)).transpose()?.flatten();
            Ok(SentCall {
                id: at.into(),
                method: method.into(),
                path: path.into(),
                input,
                position: position.clone(),
            })
        };
        if matches!(form, Form::Single | Form::Sse) {
            return Ok(vec![call(0, paths, inputs.as_ref())?]);
        }
        demand(inputs.as_ref().is_none_or(Value::is_object), Fault::BatchInputsNotObject)?;
        let input = |at: usize| inputs.as_ref()?.get(at.to_string());
        paths.split(',').enumerate().map(|(at, path)| call(at, path, input(at))).collect()
    }

    /// The first message of a socket that announced connection params.
    pub fn read_params(&self, text: &str) -> Judged {
        let message = json::parse(text.as_bytes())?;
        demand(message.get("data").is_some(), Fault::NoParamsFirst)?;
        self.check_params(message.get("data"))
    }

    fn check_params(&self, sent: Option<&Value>) -> Judged {
        let given = self.script.connection_params.as_ref();
        given.map_or(Ok(()), |given| same("connectionParams", Some(&json!(given)), sent))
    }

    pub fn read_messages(&self, text: &str) -> Judged<Vec<Message>> {
        match json::parse(text.as_bytes())? {
            Value::Array(messages) => messages.iter().map(|message| self.message(message)).collect(),
            message => Ok(vec![self.message(&message)?]),
        }
    }

    fn message(&self, message: &Value) -> Judged<Message> {
        let (id, params) = (message["id"].clone(), &message["params"]);
        let text = |value: &Value, name| value.as_str().map(String::from).ok_or(Fault::BadMember(name));
        demand(id.is_string() || id.is_number(), Fault::BadMember("id"))?;
        demand(message.get("jsonrpc").is_none_or(|it| it == "2.0"), Fault::BadMember("jsonrpc"))?;
        let method = text(&message["method"], "method")?;
        if method == "subscription.stop" {
            return Ok(Message::Stop(id));
        }
        let path = text(&params["path"], "params.path")?;
        let position = params.get("lastEventId").map(|it| text(it, "params.lastEventId")).transpose()?;
        // Unlike over HTTP, the server hands even a missing input to the transformer.
        let is_missing = self.transformer != Transformer::None && params.get("input").is_none();
        demand(!is_missing, Fault::BadMember("params.input"))?;
        let input = params.get("input").map(|input| self.decode(input)).transpose()?.flatten();
        Ok(Message::Call(SentCall { id, method, path, input, position }))
    }

    fn decode(&self, input: &Value) -> Judged<Option<Value>> {
        Ok(Some(self.transformer.decode(input.clone())?).filter(|input| !is_undefined(input)))
    }
}
