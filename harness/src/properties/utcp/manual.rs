//! A UTCP manual, and the output schemas in it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use serde_json::{Value, json};
use trpc_conformance_server::{Settings, fuzzing};

use crate::decode::schema::Schema;
use crate::decode::{json, manual};

static DECLARED: LazyLock<BTreeMap<String, Schema>> = LazyLock::new(|| {
    let outputs = manual::read(&of_the_reference_provider()).expect("a manual").outputs;
    outputs.into_iter().map(|(tool, schema)| (tool, Schema::new(&schema).expect("a schema"))).collect()
});

pub fn of_the_reference_provider() -> Value {
    let reply = fuzzing::http(&Settings::default(), "GET", "/utcp", &[], b"").expect("a reply");
    json::parse(&reply.body).expect("JSON")
}

#[track_caller]
pub fn assert_is_as_declared(tool: &str, result: &Value) {
    assert_eq!(DECLARED[tool].check(result), Ok(()), "{tool} gave {result}");
}

/// A manual is found bare or wrapped, and holds each named tool with a schema that the tool declares.
pub fn check(text: &str) {
    let Ok(message) = json::parse(text.as_bytes()) else { return };
    let Some(found) = manual::in_message(&message) else { return assert!(manual::read(&message).is_err()) };
    assert_eq!(manual::in_message(&json!({"type": "manual", "manual": found})), Some(found));
    let read = manual::read(found);
    assert_eq!(read.is_ok(), found["tools"].is_array());
    let (Ok(read), Some(tools)) = (read, found["tools"].as_array()) else { return };
    let names: BTreeSet<&str> = tools.iter().filter_map(|tool| tool["name"].as_str()).collect();
    assert!(read.outputs.keys().eq(names), "{read:?}");
    for (name, schema) in &read.outputs {
        assert!(tools.iter().any(|tool| tool["name"] == *name && tool["outputs"] == *schema), "{read:?}");
    }
    if let Some(schema) = read.outputs.values().next() {
        its_negation_gives_the_opposite_verdicts(schema, &message);
    }
}

fn its_negation_gives_the_opposite_verdicts(source: &Value, sample: &Value) {
    let Ok(schema) = Schema::new(source) else { return };
    let samples =
        [&json!(null), &json!(1.5), &json!("a"), &json!([1, 1]), &json!({"n": 1, "text": "a"}), sample];
    let verdicts = |schema: &Schema| samples.map(|sample| schema.check(sample).is_ok());
    let opposite = verdicts(&schema).map(|passes| !passes);
    // `$ref` and `$schema` mean something else below the root.
    if !source.to_string().contains("\"$") {
        assert_eq!(verdicts(&Schema::new(&json!({"not": source})).expect("a schema")), opposite, "{source}");
    }
}
