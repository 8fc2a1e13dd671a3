//! The lines that pass between the harness and a driver. `docs/client.md` describes them.

use std::collections::{BTreeMap, BTreeSet};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::decode::Transformer;
use crate::judge::client::CallType;
use crate::suite::format::Transport;
use crate::suite::unfit::{Ability, Unfit};

pub const VERSION: u64 = 1;
pub const TRANSFORMERS: [Transformer; 2] = [Transformer::None, Transformer::Superjson];

#[derive(Debug, thiserror::Error)]
pub enum HelloError {
    #[error(
        "its first line is not a hello. Standard output is for the protocol alone: send logs and banners to \
         standard error"
    )]
    NotHello,
    #[error("it speaks version {0} of the protocol, and this release speaks version {VERSION}")]
    Version(Value),
    #[error("its hello cannot be read: {0}")]
    Shape(#[from] serde_json::Error),
    #[error("its hello names none of the links http, batch, jsonl, sse and ws")]
    NoLink,
    #[error("its hello names neither of the transformers none and superjson")]
    NoTransformer,
}

/// What a driver has.
#[derive(Clone, Debug, Default)]
pub struct Hello {
    pub links: Vec<Transport>,
    pub transformers: Vec<Transformer>,
    pub lacks: BTreeSet<Ability>,
    /// Names that this release does not know. A later one may.
    pub unknown: Vec<String>,
}

impl Hello {
    pub fn parse(line: &Value) -> Result<Self, HelloError> {
        #[derive(Deserialize)]
        struct Lists {
            links: Vec<String>,
            transformers: Option<Vec<String>>,
            lacks: Option<Vec<String>>,
        }
        let version = line.get("hello").ok_or(HelloError::NotHello)?;
        if version.as_f64() != Some(VERSION as f64) {
            return Err(HelloError::Version(version.clone()));
        }
        let (lists, mut unknown) = (Lists::deserialize(line)?, Vec::new());
        let links: Vec<_> = known(lists.links, &mut unknown);
        let mut transformers: Vec<_> = known(lists.transformers.unwrap_or(vec!["none".into()]), &mut unknown);
        transformers.retain(|it| TRANSFORMERS.contains(it));
        let lacks = known(lists.lacks.unwrap_or_default(), &mut unknown).into_iter().collect();
        match () {
            () if links.is_empty() => Err(HelloError::NoLink),
            () if transformers.is_empty() => Err(HelloError::NoTransformer),
            () => Ok(Self { links, transformers, lacks, unknown }),
        }
    }

    pub fn has(&self, ability: Ability) -> bool {
        !self.lacks.contains(&ability)
    }

    pub fn unfit(&self, link: Transport, transformer: Transformer) -> Option<Unfit> {
        match () {
            () if !self.links.contains(&link) => Some(Unfit::Link(link)),
            () if !self.transformers.contains(&transformer) => Some(Unfit::Transformer(transformer)),
            () => None,
        }
    }
}

fn known<T: DeserializeOwned>(names: Vec<String>, unknown: &mut Vec<String>) -> Vec<T> {
    let parse =
        |name: String| T::deserialize(Value::from(name.as_str())).map_err(|_| unknown.push(name)).ok();
    names.into_iter().filter_map(parse).collect()
}

/// A line to the driver.
#[derive(Debug, Serialize)]
#[serde(tag = "op", rename_all = "lowercase", rename_all_fields = "camelCase")]
pub enum Order<'a> {
    Open {
        client: &'a str,
        url: &'a str,
        link: Transport,
        #[serde(skip_serializing_if = "Option::is_none")]
        transformer: Option<Transformer>,
        #[serde(skip_serializing_if = "BTreeMap::is_empty")]
        headers: &'a BTreeMap<String, String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        connection_params: Option<&'a BTreeMap<String, String>>,
    },
    Start {
        client: &'a str,
        calls: Vec<OrderedCall<'a>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        pause_ms: Option<u64>,
    },
    Abort {
        id: &'a str,
    },
    Stop {
        id: &'a str,
    },
    Close {
        client: &'a str,
    },
}

#[derive(Debug, Serialize)]
pub struct OrderedCall<'a> {
    pub id: String,
    #[serde(rename = "type")]
    pub kind: CallType,
    pub path: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub input: Option<&'a Value>,
}

/// A line from the driver, about one call, promise or iterable.
#[derive(Clone, Debug)]
pub struct ReportLine {
    pub id: String,
    pub line: Value,
}

#[derive(Clone, Copy, Debug)]
pub enum Report<'a> {
    Value(Option<&'a Value>),
    End,
    Error(&'a Value),
}

impl ReportLine {
    pub fn new(line: Value) -> Option<Self> {
        Some(Self { id: line["id"].as_str()?.to_owned(), line })
    }

    /// One line may hold both the last value and the end.
    pub fn reports(&self) -> Vec<Report<'_>> {
        match (self.line.get("value"), &self.line["error"], self.line["end"] == true) {
            (_, error, _) if !error.is_null() => vec![Report::Error(error)],
            (None | Some(Value::Null), _, true) => vec![Report::End],
            (value, _, true) => vec![Report::Value(value), Report::End],
            (value, _, false) => vec![Report::Value(value)],
        }
    }

    /// The ids under which the promises and iterables of this value report.
    pub fn children(&self) -> Vec<String> {
        let found =
            super::values::members(&self.line["value"]).into_iter().filter(|(key, _)| *key == "$async");
        found.filter_map(|(_, id)| id.as_str().map(Into::into)).collect()
    }
}
