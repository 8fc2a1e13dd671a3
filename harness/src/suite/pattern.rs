//! What a reply is expected to be: JSON with placeholders.

use std::sync::Arc;

use serde_json::{Map, Value};

use super::codes::{self, ErrorCode, UnknownCode};
use crate::decode::schema::Schema;
use crate::decode::{DecodeError, json};

#[derive(Clone, Debug)]
pub enum Pattern {
    Any,
    Absent,
    OfType(&'static str),
    Exactly(Value),
    Array(Vec<Pattern>),
    Object {
        members: Vec<(String, Pattern)>,
        is_open: bool,
    },
    OneOf(Vec<Pattern>),
    AllOf(Vec<Pattern>),
    /// A list in which every item matches.
    Each(Box<Pattern>),
    /// A list in which at least one item matches.
    Containing(Box<Pattern>),
    /// A list in which no two items have the same value under this key.
    Distinct(String),
    Schema(Arc<Schema>),
    /// An error of any key, whose number and status belong to that key.
    ConsistentError,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum PatternError {
    #[error("`{0}` is not a placeholder")]
    NotPlaceholder(String),
    #[error(transparent)]
    Code(#[from] UnknownCode),
    #[error(transparent)]
    Json(#[from] DecodeError),
}

/// Where in a reply a pattern stands, which decides whether extra keys are tolerated.
#[derive(Clone, Copy, PartialEq)]
enum Position {
    Envelope,
    Result,
    Error,
    Payload,
}

impl Position {
    fn of_member(self, key: &str) -> Self {
        match (self, key) {
            (Self::Envelope, "result") => Self::Result,
            (Self::Envelope, "error" | "throw") | (Self::Error, _) => Self::Error,
            _ => Self::Payload,
        }
    }
}

/// The JSON of a pattern as a case writes it, where a lone placeholder needs no quotes.
pub fn source(text: &str) -> Result<Value, PatternError> {
    match text.trim() {
        placeholder if placeholder.starts_with('<') => match Pattern::placeholder(placeholder)? {
            Some(_) => Ok(placeholder.into()),
            None => Err(PatternError::NotPlaceholder(placeholder.into())),
        },
        text => Ok(json::parse(text.as_bytes())?),
    }
}

impl Pattern {
    /// The pattern of an envelope, a batch of them, or an event.
    pub fn new(source: &Value) -> Result<Self, PatternError> {
        Self::at(Position::Envelope, source)
    }

    fn at(position: Position, source: &Value) -> Result<Self, PatternError> {
        match source {
            Value::String(text) => {
                Ok(Self::placeholder(text)?.unwrap_or_else(|| Self::Exactly(source.clone())))
            }
            Value::Array(items) => Self::list(position, items).map(Self::Array),
            Value::Object(members) => match members.iter().next().filter(|_| members.len() == 1) {
                Some((key, value)) if key == "<literal>" => Ok(Self::Exactly(value.clone())),
                Some((key, Value::Array(items))) if key == "<one of>" => {
                    Self::list(position, items).map(Self::OneOf)
                }
                Some((key, Value::Array(items))) if key == "<all of>" => {
                    Self::list(position, items).map(Self::AllOf)
                }
                Some((key, item)) if key == "<each>" => Ok(Self::Each(Self::at(position, item)?.into())),
                Some((key, item)) if key == "<some>" => {
                    Ok(Self::Containing(Self::at(position, item)?.into()))
                }
                Some((key, Value::String(by))) if key == "<distinct>" => Ok(Self::Distinct(by.clone())),
                Some((key, Value::String(part))) if key == "<contains>" => Self::containing_text(part),
                Some((key, schema)) if key == "<schema>" => Ok(Self::Schema(Schema::new(schema)?.into())),
                _ => Self::object(position, members),
            },
            scalar => Ok(Self::Exactly(scalar.clone())),
        }
    }

    fn containing_text(part: &str) -> Result<Self, PatternError> {
        let escape = |char: char| r"\^$.|?*+()[]{}".contains(char).then_some('\\').into_iter().chain([char]);
        let schema = serde_json::json!({"type": "string", "pattern": String::from_iter(part.chars().flat_map(escape))});
        Ok(Self::Schema(Schema::new(&schema)?.into()))
    }

    fn list(position: Position, items: &[Value]) -> Result<Vec<Self>, PatternError> {
        items.iter().map(|item| Self::at(position, item)).collect()
    }

    fn object(position: Position, source: &Map<String, Value>) -> Result<Self, PatternError> {
        let mut is_open = position != Position::Payload;
        let mut members = Vec::with_capacity(source.len());
        for (key, value) in source {
            match value {
                Value::Bool(open) if key == "..." => is_open = *open,
                _ => members.push((key.clone(), Self::at(position.of_member(key), value)?)),
            }
        }
        if position == Position::Envelope {
            for (wanted, other) in [("result", "error"), ("error", "result")] {
                let is_wanted = source.get(wanted).is_some_and(|value| value != "<absent>");
                // First, so that the message shows what came instead of what is missing.
                if is_wanted && !source.contains_key(other) {
                    members.insert(0, (other.into(), Self::Absent));
                }
            }
        }
        Ok(Self::Object { members, is_open })
    }

    fn placeholder(text: &str) -> Result<Option<Self>, PatternError> {
        let Some(name) = text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')) else {
            return Ok(None);
        };
        if let Some(key) = name.strip_prefix("error ") {
            return Ok(Some(Self::error(codes::find(key)?)));
        }
        Ok(match name {
            "any" => Some(Self::Any),
            "absent" => Some(Self::Absent),
            "error" => Some(Self::ConsistentError),
            _ => ["string", "number", "boolean", "object", "array"]
                .into_iter()
                .find(|&kind| kind == name)
                .map(Self::OfType),
        })
    }

    pub fn error(code: &ErrorCode) -> Self {
        let open = |members: Vec<(&str, Self)>| Self::Object {
            members: members.into_iter().map(|(key, pattern)| (key.into(), pattern)).collect(),
            is_open: true,
        };
        let data =
            vec![("code", Self::Exactly(code.key.into())), ("httpStatus", Self::Exactly(code.status.into()))];
        open(vec![
            ("data", open(data)),
            ("code", Self::Exactly(code.number.into())),
            ("message", Self::OfType("string")),
        ])
    }

    /// The pattern as a case would write it, for messages.
    pub fn to_json(&self) -> Value {
        let list = |patterns: &[Self]| patterns.iter().map(Self::to_json).collect::<Value>();
        match self {
            Self::Any => "<any>".into(),
            Self::Absent => "<absent>".into(),
            Self::OfType(kind) => format!("<{kind}>").into(),
            Self::Exactly(value) => value.clone(),
            Self::Array(items) => list(items),
            Self::Object { members, .. } => members
                .iter()
                .filter(|(_, pattern)| !matches!(pattern, Self::Absent))
                .map(|(key, pattern)| (key.clone(), pattern.to_json()))
                .collect(),
            Self::OneOf(choices) => serde_json::json!({"<one of>": list(choices)}),
            Self::AllOf(parts) => serde_json::json!({"<all of>": list(parts)}),
            Self::Each(item) => serde_json::json!({"<each>": item.to_json()}),
            Self::Containing(item) => serde_json::json!({"<some>": item.to_json()}),
            Self::Distinct(key) => serde_json::json!({"<distinct>": key}),
            Self::Schema(schema) => serde_json::json!({"<schema>": schema.source}),
            Self::ConsistentError => "<error>".into(),
        }
    }
}
