//! Seeds for `utcp`: the messages of the built-in cases, and each tool of the reference provider's manual.

use serde_json::{Value, json};

use super::{Corpus, LONGEST, MOST_PER_TARGET, keep_the_most_varied, seed};
use crate::properties::input::VARIANT;
use crate::properties::utcp::{MANUAL, TOKEN, manual};
use crate::suite::Suite;
use crate::suite::conditions::Conditions;
use crate::suite::ledger::Protocol;
use crate::suite::plan::{Action, Outgoing};
use crate::suite::provider::{Key, Provider, Way};

pub fn all(suite: &Suite) -> Corpus {
    let mut corpus = from_cases(suite);
    keep_the_most_varied(&mut corpus, MOST_PER_TARGET);
    for tool in manual::of_the_reference_provider()["tools"].as_array().unwrap() {
        let name = tool["name"].as_str().unwrap();
        let manual = json!({"tools": [{"name": name, "outputs": tool["outputs"]}]});
        corpus.extend([
            seed(&format!("one-call-{name}"), 0, format!("/{name}\nmanual\n{}\n", params_of(tool))),
            seed(&format!("manual-{name}"), MANUAL, manual.to_string()),
        ]);
    }
    corpus
}

fn from_cases(suite: &Suite) -> Corpus {
    let key = Key { name: "token".into(), value: TOKEN.into(), ways: vec![Way::Message] };
    let provider = Some(Provider { key: Some(key), ..Provider::default() });
    let conditions = Conditions { provider, ..Conditions::default() };
    let cases = suite.cases.iter().filter(|case| case.protocol == Protocol::Utcp);
    let seeds = cases.filter_map(|case| {
        let plan = case.plan(&conditions, "k").ok()?;
        let mut payload = String::new();
        for action in plan.stages.iter().flat_map(|stage| &stage.actions) {
            if let Action::Send(Outgoing::Text(text)) = action {
                payload.extend(["\n", &text.replace('\n', " ")]);
            }
        }
        (payload.len() <= LONGEST).then(|| seed(&case.id, VARIANT, payload))
    });
    seeds.collect()
}

fn params_of(tool: &Value) -> Value {
    let example = |schema: &Value| if schema["type"] == "string" { json!("a") } else { json!(2) };
    let fields = tool["inputs"]["properties"].as_object().into_iter().flatten();
    fields.map(|(name, schema)| (name.clone(), example(schema))).collect()
}
