//! What is known of an app's procedures. `describe` stores it, and `docs/app.md` explains the file.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

pub const VERSION: u64 = 1;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Description {
    pub version: u64,
    pub procedures: Vec<Procedure>,
    /// Short strings from the app's source.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hints: Vec<Value>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub deliberate_errors: Vec<String>,
    /// Procedures whose input schema is known only in part.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unread_schemas: Vec<String>,
    /// Imports that the loader replaced with a placeholder.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub replaced_imports: Vec<String>,
    #[serde(default, rename = "$defs", skip_serializing_if = "Map::is_empty")]
    pub definitions: Map<String, Value>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Procedure {
    pub path: String,
    #[serde(rename = "type")]
    pub kind: Kind,
    /// `None` if it takes no input.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub input: Option<Value>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub output: Option<Value>,
    /// Strings and numbers from its resolver and refinements.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hints: Vec<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Query,
    Mutation,
    Subscription,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Query => "query",
            Self::Mutation => "mutation",
            Self::Subscription => "subscription",
        }
    }
}

/// The name in `$defs` that this schema refers to.
pub fn referenced_name(schema: &Value) -> Option<&str> {
    schema.get("$ref")?.as_str()?.strip_prefix("#/$defs/")
}

/// Changes this schema and each one inside it, the innermost first.
pub fn edit_schemas(schema: &mut Value, edit: &mut impl FnMut(&mut Map<String, Value>)) {
    let Value::Object(keywords) = schema else { return };
    for (keyword, value) in keywords.iter_mut() {
        match (keyword.as_str(), value) {
            ("properties" | "patternProperties", Value::Object(named)) => {
                named.values_mut().for_each(|child| edit_schemas(child, edit));
            }
            ("anyOf" | "oneOf" | "allOf" | "prefixItems" | "items", Value::Array(children)) => {
                children.iter_mut().for_each(|child| edit_schemas(child, edit));
            }
            ("items" | "additionalProperties" | "propertyNames" | "not", child) => edit_schemas(child, edit),
            _ => {}
        }
    }
    edit(keywords);
}

impl Description {
    /// A procedure's output schema, with the definitions that it needs.
    pub fn output_schema(&self, procedure: &Procedure) -> Option<Value> {
        let (mut wanted, mut seen) = (Vec::new(), BTreeSet::new());
        let mut root = comparable(procedure.output.as_ref().filter(|it| it.is_object())?, &mut wanted);
        while let Some(name) = wanted.pop() {
            if seen.insert(name.clone()) {
                root["$defs"][&name] = comparable(self.definitions.get(&name)?, &mut wanted);
            }
        }
        Some(root)
    }
}

/// Leaves out the keywords on which two validators may disagree, and lists the references.
fn comparable(schema: &Value, references: &mut Vec<String>) -> Value {
    const UNSURE: [&str; 6] = ["pattern", "format", "minLength", "maxLength", "multipleOf", "propertyNames"];
    let mut schema = schema.clone();
    edit_schemas(&mut schema, &mut |keywords| {
        let has_tags =
            keywords.get("enum").and_then(Value::as_array).into_iter().flatten().any(Value::is_object);
        if keywords.contains_key("x-type") || has_tags {
            keywords.clear();
        }
        keywords.retain(|keyword, _| !UNSURE.contains(&keyword.as_str()));
        if let Some(branches) = keywords.remove("oneOf") {
            keywords.insert("anyOf".into(), branches);
        }
        let name = keywords.get("$ref").and_then(Value::as_str).and_then(|it| it.strip_prefix("#/$defs/"));
        references.extend(name.map(str::to_owned));
    });
    schema
}
