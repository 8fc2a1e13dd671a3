//! What is known about a UTCP provider, and how a socket to it is opened.

use serde_json::{Value, json};

use super::plan::{Handshake, Request};
use super::skip::ProviderSkip;
use crate::decode::manual::Manual;

/// The page's three ways to show a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Header,
    Query,
    Message,
}

impl Way {
    /// The first keeps the key out of access logs.
    pub const ALL: [Self; 3] = [Self::Header, Self::Query, Self::Message];

    pub fn name(self) -> &'static str {
        match self {
            Self::Header => "header",
            Self::Query => "query",
            Self::Message => "message",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Key {
    /// Of the header or the query parameter.
    pub name: String,
    pub value: String,
    /// Those to try, and after detection those that work. The first is the usual one.
    pub ways: Vec<Way>,
}

#[derive(Clone, Debug)]
pub struct Provider {
    pub subprotocol: Option<String>,
    /// Whether a socket may carry more than one call.
    pub keeps_alive: bool,
    pub header_fields: Vec<String>,
    pub key: Option<Key>,
    /// The URL or the headers may let a caller in who shows no key.
    pub has_other_credentials: bool,
    /// How to ask for the manual over HTTP and on a socket, or why that cannot be done.
    pub manual_request: Result<Request, ProviderSkip>,
    pub discovery_message: Result<String, ProviderSkip>,
    pub manual: Option<Manual>,
}

impl Default for Provider {
    fn default() -> Self {
        Self {
            subprotocol: None,
            keeps_alive: true,
            header_fields: Vec::new(),
            key: None,
            has_other_credentials: false,
            manual_request: Err(ProviderSkip::NoDiscoveryUrl),
            discovery_message: Err(ProviderSkip::NoDiscoveryMessage),
            manual: None,
        }
    }
}

/// A handshake, and the message that must follow it.
pub struct Opening {
    pub handshake: Handshake,
    pub greeting: Option<String>,
}

impl Provider {
    pub fn usual_way(&self) -> Option<Way> {
        self.key.as_ref()?.ways.first().copied()
    }

    /// `token` stands in for the key. `params` are those of the call that the socket is opened for.
    pub fn opening(&self, way: Option<Way>, token: Option<&str>, params: &Value) -> Opening {
        let (mut handshake, mut greeting) = (Handshake { ignores_pings: true, ..Handshake::default() }, None);
        handshake
            .headers
            .extend(self.subprotocol.clone().map(|name| ("sec-websocket-protocol".into(), name)));
        for field in &self.header_fields {
            let text = params.get(field).map(|value| value.as_str().map_or(value.to_string(), String::from));
            let text = text.filter(|text| text.bytes().all(|byte| (b' '..=b'~').contains(&byte)));
            handshake.headers.extend(text.map(|text| (field.to_lowercase(), text)));
        }
        if let Some((way, key)) = way.zip(self.key.as_ref()) {
            let token = token.unwrap_or(&key.value);
            match way {
                Way::Header => handshake.headers.push((key.name.to_lowercase(), token.into())),
                Way::Query => handshake.query = query_pair(&key.name, token),
                Way::Message => greeting = Some(json!({"type": "auth", "token": token}).to_string()),
            }
        }
        Opening { handshake, greeting }
    }
}

pub fn query_pair(name: &str, value: &str) -> String {
    form_urlencoded::Serializer::new(String::new()).append_pair(name, value).finish().replace('+', "%20")
}

/// `params` is JSON, and is sent as it is spelt.
pub fn call(tool: &str, id: &str, params: &str) -> String {
    format!(r#"{{"type":"call","tool":{},"id":{},"params":{params}}}"#, Value::from(tool), Value::from(id))
}
