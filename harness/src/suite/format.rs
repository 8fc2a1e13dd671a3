//! The case file as it is written. `docs/cases.md` explains each key.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::conditions::Need;
use super::ledger::{Profile, Protocol, Rule, Untestable};

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Document {
    pub title: Option<String>,
    pub intro: Option<String>,
    pub order: Option<i64>,
    pub protocol: Option<Protocol>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub table: BTreeMap<String, Vec<Row>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rule: Vec<Spanned<Rule>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub untestable: Vec<Untestable>,
    pub case: Vec<Spanned<CaseEntry>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CaseEntry {
    pub id: String,
    pub rule: Option<String>,
    pub over: Option<Vec<Transport>>,
    pub each: Option<Rows>,
    pub needs: Option<OneOrMany<Need>>,
    pub profile: Option<Profile>,
    pub alone: Option<bool>,
    pub golden: Option<bool>,
    pub fix: Option<String>,
    pub step: Vec<Spanned<Step>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a table's name, or a list of rows that each have a `name`")]
pub enum Rows {
    Named(String),
    Inline(Vec<Row>),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Row {
    pub name: String,
    pub rule: Option<String>,
    pub needs: Option<OneOrMany<Need>>,
    pub profile: Option<Profile>,
    pub fix: Option<String>,
    #[serde(flatten)]
    pub variables: BTreeMap<String, Scalar>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Transport {
    Http,
    Batch,
    Jsonl,
    Ws,
    Sse,
}

impl Transport {
    pub const ALL: [Self; 5] = [Self::Http, Self::Batch, Self::Jsonl, Self::Ws, Self::Sse];

    pub fn name(self) -> &'static str {
        match self {
            Self::Http => "http",
            Self::Batch => "batch",
            Self::Jsonl => "jsonl",
            Self::Ws => "ws",
            Self::Sse => "sse",
        }
    }
}

/// Declares [`Step`] and [`UnreadKeys`] from one list, so that no key can be in one and not in the other.
macro_rules! step_keys {
    ($($(#[$attribute:meta])* $key:ident: $kind:ty,)*) => {
        /// A step as it is written. It only gets a meaning as a [`super::step::Step`].
        #[derive(Clone, Debug, Default, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct Step {
            $($(#[$attribute])* pub $key: Option<$kind>,)*
        }

        /// The keys of a step that the parser has not taken yet. One that is left over has no effect.
        pub(super) struct UnreadKeys<'a> {
            $(pub $key: Option<&'a $kind>,)*
        }

        impl<'a> UnreadKeys<'a> {
            pub fn of(step: &'a Step) -> Self {
                Self { $($key: step.$key.as_ref(),)* }
            }

            pub fn first(&self) -> Option<&'static str> {
                None$(.or(self.$key.map(|_| stringify!($key))))*
            }
        }
    };
}

step_keys! {
    on: String,
    via: String,

    query: String,
    mutation: String,
    subscribe: String,
    calls: Vec<Call>,
    times: Scalar,
    last_event_id: String,
    connection_params: String,

    tool: String,
    id: String,
    discover: String,
    auth: String,
    token: String,

    get: String,
    post: String,
    request: String,
    raw: String,
    stream: Stream,
    connect: String,
    pong: bool,
    headers: BTreeMap<String, String>,

    input: String,
    form: Vec<FormPart>,
    send: OneOrMany<String>,
    send_text: OneOrMany<String>,
    send_hex: String,
    send_frame: OneOrMany<Frame>,

    data: String,
    yields: Vec<EventEntry>,
    open: bool,
    refused: String,
    error: String,
    message: String,
    status: Scalar,
    reply_headers: BTreeMap<String, String>,
    body: String,
    events: Vec<EventEntry>,
    ignore: OneOrMany<String>,

    close: String,
    later: bool,
    collect: bool,
    eventually: bool,

    // A finding's id is a hash of its steps as JSON, so a newer key must not show where it is unused.
    #[serde(skip_serializing_if = "Option::is_none")]
    browser: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    credentials: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    cookies: OneOrMany<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    may_end: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    wait: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    stall: Scalar,
    #[serde(skip_serializing_if = "Option::is_none")]
    answer: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    listen: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    output_schema: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    stack_field: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    deliberate: OneOrMany<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    keep: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    min_keepalives: u8,
}

impl Step {
    /// Whether it sends a request or a message.
    pub fn sends(&self) -> bool {
        let Self { query, mutation, subscribe, get, post, request, raw, tool, discover, send_hex, .. } = self;
        [query, mutation, subscribe, get, post, request, raw, tool, discover, send_hex]
            .iter()
            .any(|it| it.is_some())
            || self.calls.is_some()
            || self.send.is_some()
            || self.send_text.is_some()
            || self.send_frame.is_some()
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Call {
    pub query: Option<String>,
    pub mutation: Option<String>,
    pub input: Option<String>,
    pub data: Option<String>,
    pub error: Option<String>,
    pub message: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Stream {
    Sse,
    Jsonl,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Closing {
    Clean,
    Drop,
    /// With a TCP reset.
    Reset,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FormPart {
    pub name: String,
    pub text: Option<String>,
    pub hex: Option<String>,
    pub filename: Option<String>,
    #[serde(rename = "type")]
    pub media_type: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Frame {
    pub opcode: Option<u8>,
    pub text: Option<String>,
    pub hex: Option<String>,
    pub fin: Option<bool>,
    pub rsv1: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(
    untagged,
    expecting = "expected a pattern in a string, or a table with `repeat`, `from`, `to`, `min`, `tracked` or `data`"
)]
pub enum EventEntry {
    Pattern(String),
    Table(EventTable),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EventTable {
    pub tracked: Option<String>,
    pub data: Option<String>,
    pub repeat: Option<String>,
    pub from: Option<Scalar>,
    pub to: Option<Scalar>,
    pub min: Option<Scalar>,
}

/// A value that may be written bare, or as a template in a string.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a string, a whole number, `true` or `false`")]
pub enum Scalar {
    Text(String),
    Integer(i64),
    Boolean(bool),
}

impl std::fmt::Display for Scalar {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Text(text) => text.fmt(formatter),
            Self::Integer(integer) => integer.fmt(formatter),
            Self::Boolean(boolean) => boolean.fmt(formatter),
        }
    }
}

/// A list, which may be written without brackets when it has one item.
#[derive(Clone, Debug)]
pub struct OneOrMany<T>(pub Vec<T>);

impl<T> OneOrMany<T> {
    pub fn items(list: &Option<Self>) -> &[T] {
        list.as_ref().map_or(&[], |list| &list.0)
    }
}

impl<T: Serialize> Serialize for OneOrMany<T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.as_slice() {
            [one] => one.serialize(serializer),
            many => many.serialize(serializer),
        }
    }
}

// An untagged enum would hide why an item was refused.
impl<'de, T: serde::de::DeserializeOwned> Deserialize<'de> for OneOrMany<T> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let items = match toml::Value::deserialize(deserializer)? {
            toml::Value::Array(items) => items,
            item => vec![item],
        };
        let items: Result<_, toml::de::Error> = items.into_iter().map(toml::Value::try_into).collect();
        items.map(Self).map_err(|error| serde::de::Error::custom(error.message()))
    }
}
