//! One case for a client, with its variables filled in. `docs/client-cases.md` explains each key.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer};
use serde_json::{Value, json};

use crate::decode::json;
use crate::judge::client::CallType;
use crate::suite::codes;
use crate::suite::format::{OneOrMany, Transport};
use crate::suite::unfit::Ability;

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Script {
    pub needs: Vec<Ability>,
    pub headers: BTreeMap<String, String>,
    pub connection_params: Option<BTreeMap<String, String>>,
    pub url_suffix: String,
    pub pause_ms: Option<u64>,
    pub style: Vec<Style>,
    pub split: Option<Number<NonZeroUsize>>,
    pub status: Option<Number<u16>>,
    pub steps: Vec<Step>,
}

impl Script {
    /// One call, which the server answers with a result or with this error.
    pub fn one_call(kind: CallType, error: Option<ErrorShape>) -> Self {
        let call = CallEntry { kind: Some(kind), error, ..CallEntry::default() };
        Self { steps: vec![Step::Call(OneOrMany(vec![call]))], ..Self::default() }
    }
}

/// A way in which correct servers differ.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Style {
    Escaped,
    Indented,
    ExtraKeys,
    KeysReversed,
    Charset,
    UntilClose,
    Crlf,
    Pings,
    OneChunk,
    NoSpace,
    NoConnected,
    NoStopped,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Step {
    Call(OneOrMany<CallEntry>),
    Start(OneOrMany<CallEntry>),
    Begin(OneOrMany<CallEntry>),
    Abort(OneOrMany<String>),
    Stop(String),
    Close,

    Answer(OneOrMany<String>),
    Event {
        #[serde(default = "first_name")]
        to: String,
        data: Option<Json>,
        tracked: Option<String>,
        times: Option<Number<u16>>,
    },
    End(String),
    Fail {
        #[serde(default = "first_name")]
        to: String,
        error: ErrorShape,
    },
    Reject {
        error: ErrorShape,
        #[serde(default)]
        list: bool,
    },
    Notice(String),
    Ping(String),

    Write {
        #[serde(default = "first_name")]
        to: String,
        text: String,
    },
    Envelope(String),
    Reply {
        status: Number<u16>,
        #[serde(rename = "type")]
        media_type: String,
        body: String,
    },
    WrongList(WrongList),
    Drop(Ending),
    CloseWith(Number<u16>),
    CloseOlder(String),
    Refuse {
        how: Refusal,
        times: Option<usize>,
    },

    Expect {
        of: Option<String>,
        outcome: Outcome,
    },
    Reports {
        #[serde(default = "first_name")]
        of: String,
        value: Json,
    },
    Arrived(OneOrMany<String>),
    Resumed(String),
    ResumedOrFailed(String),
    Released(String),
    Wait,
    Watch(u16),
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum WrongList {
    TooShort,
    TooLong,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ending {
    Cut,
    Close,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Refusal {
    Handshake,
    Cut,
    Error,
    LateError,
    Close,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    OwnError,
    Error,
    EndOrError,
}

fn first_name() -> String {
    "a".into()
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CallEntry {
    name: Option<String>,
    #[serde(rename = "type")]
    kind: Option<CallType>,
    path: Option<String>,
    key: Option<String>,
    input: Option<Json>,
    text: Option<Json>,
    data: Option<Json>,
    error: Option<ErrorShape>,
    times: Option<u8>,
    silent: bool,
    may_fail: bool,
}

/// An output or no output, or else an error.
pub type Answer = Result<Option<Value>, Value>;

#[derive(Clone, Debug)]
pub struct Call {
    pub name: String,
    pub kind: CallType,
    pub path: String,
    pub input: Option<Value>,
    pub answer: Answer,
    /// The server does not confirm this subscription when it first arrives.
    pub is_silent: bool,
    /// The client may turn this call down.
    pub may_fail: bool,
}

impl Call {
    /// A call that even a typed client can make.
    pub fn typed(name: &str, kind: CallType) -> Self {
        let path = match kind {
            CallType::Query => "item.get",
            CallType::Mutation => "item.set",
            CallType::Subscription => "item.watch",
        };
        let (input, answer) = (Some(json!({"key": name})), Ok(Some(format!("result of {name}").into())));
        Self { name: name.into(), kind, path: path.into(), input, answer, is_silent: false, may_fail: false }
    }

    pub fn is_typed(&self) -> bool {
        self.path.starts_with("item.")
    }

    pub fn list(entries: &OneOrMany<CallEntry>, link: Transport) -> Vec<Self> {
        let calls = entries.0.iter().flat_map(|entry| {
            let name = entry.name.clone().unwrap_or_else(first_name);
            let names = match entry.times {
                Some(times) => (1..=times).map(|n| format!("{name}{n}")).collect(),
                None => vec![name],
            };
            names.into_iter().map(move |name| entry.call(&name, link))
        });
        calls.collect()
    }
}

impl CallEntry {
    fn call(&self, name: &str, link: Transport) -> Call {
        let usual = if link == Transport::Sse { CallType::Subscription } else { CallType::Query };
        let mut call = Call::typed(name, self.kind.unwrap_or(usual));
        (call.is_silent, call.may_fail) = (self.silent, self.may_fail);
        if let Some(path) = &self.path {
            call.path = path.clone();
        } else if self.input.is_some() || self.data.is_some() {
            call.path = format!("any.{}", call.kind);
        }
        if let Some(input) = &self.input {
            call.input = input.0.clone();
        } else if let Some(key) = &self.key {
            call.input = Some(json!({"key": key}));
        }
        if let Some(error) = &self.error {
            call.answer = Err(error.0.clone());
        } else if let Some(data) = self.data.as_ref().or(self.text.as_ref()) {
            call.answer = Ok(data.0.clone());
        }
        call
    }
}

/// JSON in a string, which is blank for no value.
#[derive(Debug)]
pub struct Json(pub Option<Value>);

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let value = (!text.trim().is_empty()).then(|| json::parse(text.as_bytes()));
        value.transpose().map(Self).map_err(D::Error::custom)
    }
}

/// An error key, or a whole error as JSON.
#[derive(Debug)]
pub struct ErrorShape(pub Value);

impl ErrorShape {
    pub fn of(code: &codes::ErrorCode) -> Self {
        let data = json!({"code": code.key, "httpStatus": code.status, "path": "item.get"});
        Self(json!({"message": "The case wants this call to fail", "code": code.number, "data": data}))
    }
}

impl<'de> Deserialize<'de> for ErrorShape {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match String::deserialize(deserializer)? {
            text if text.starts_with('{') => json::parse(text.as_bytes()).map(Self).map_err(D::Error::custom),
            key => codes::find(&key).map(Self::of).map_err(D::Error::custom),
        }
    }
}

/// A number, or one that a template has put in a string.
#[derive(Clone, Copy, Debug)]
pub struct Number<T>(pub T);

impl<'de, T: DeserializeOwned> Deserialize<'de> for Number<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let parsed = match Value::deserialize(deserializer)? {
            Value::String(text) => serde_json::from_str(&text),
            number => T::deserialize(number),
        };
        parsed.map(Self).map_err(D::Error::custom)
    }
}
