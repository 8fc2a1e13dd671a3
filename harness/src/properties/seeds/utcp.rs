//! Seeds for `utcp`: a call of each tool in the reference provider's manual.

use serde_json::{Value, json};
use trpc_conformance_server::{Settings, fuzzing};

use super::{Corpus, seed};
use crate::decode::json;
use crate::properties::input::VARIANT;
use crate::properties::utcp::TOKEN;

pub fn all() -> Corpus {
    let manual = fuzzing::http(&Settings::default(), "GET", "/utcp", &[], b"").unwrap();
    let manual = json::parse(&manual.body).unwrap();
    let auth = json!({"type": "auth", "token": TOKEN});
    let seeds = manual["tools"].as_array().unwrap().iter().flat_map(|tool| {
        let (name, params) = (tool["name"].as_str().unwrap(), params_of(tool));
        let call = json!({"type": "call", "id": name, "tool": name, "params": params});
        [
            seed(name, VARIANT, format!("\n{auth}\n{call}\n")),
            seed(name, 0, format!("/{name}\nmanual\n{params}\n")),
        ]
    });
    seeds.collect()
}

fn params_of(tool: &Value) -> Value {
    let example = |schema: &Value| if schema["type"] == "string" { json!("a") } else { json!(2) };
    let fields = tool["inputs"]["properties"].as_object().into_iter().flatten();
    fields.map(|(name, schema)| (name.clone(), example(schema))).collect()
}
