//! Case files.

use super::assert_is_placed;
use crate::decode::Transformer;
use crate::suite::conditions::Conditions;
use crate::suite::format::Document;
use crate::suite::ledger::{Profile, Protocol};
use crate::suite::plan::Request;
use crate::suite::provider::{Key, Provider, Way};
use crate::suite::{LoadError, Source, Suite};

/// Stands in for the ledger, which is too slow to load for each input.
const RULE: &str = "rule = [{ id = 'r', level = 'must', text = 'A rule.', source = 'here' }]";
const MOST_PLANNED: usize = 5;

pub fn check(text: &str) {
    if may_be_huge(text) {
        return;
    }
    match load(text) {
        Ok(suite) => {
            can_be_planned_for_any_target(&suite);
            is_saved_without_loss(text, &suite);
        }
        Err(mistake) => assert_is_placed(&mistake.to_string(), "fuzzed:", text),
    }
}

/// A case may ask for a million calls or 64 MiB of text. That is legal, and would stall the fuzzer.
fn may_be_huge(text: &str) -> bool {
    let numbers = text.split(|char: char| !char.is_ascii_digit() && char != '_');
    let mut small = numbers.filter_map(|digits| digits.replace('_', "").parse::<u32>().ok());
    let multiplies = ["times", "repeat", "list"].iter().any(|word| text.contains(word));
    multiplies && (small.any(|number| number > 50) || text.contains("max_body") || text.contains("0x"))
}

fn load(text: &str) -> Result<Suite, LoadError> {
    let mut suite = Suite::default();
    let source = |name: &str, text: &str| [Source { name: name.into(), text: text.into() }];
    suite.add(&source("ledger", RULE), false).expect("a rule");
    suite.add(&source("fuzzed", text), true).map(|()| suite)
}

fn can_be_planned_for_any_target(suite: &Suite) {
    let targets = [
        (Profile::V11, Transformer::None),
        (Profile::V10, Transformer::Superjson),
        (Profile::V11, Transformer::Devalue),
    ];
    for case in suite.cases.iter().take(MOST_PLANNED) {
        for (profile, transformer) in targets {
            let provider = (case.protocol == Protocol::Utcp).then(provider);
            let conditions =
                Conditions { profile, transformer, provider, has_router: true, ..Conditions::default() };
            let Ok(plan) = case.plan(&conditions, "key") else { continue };
            // The control that closes a case is one step more.
            let steps = 1..=case.steps.len() + 1;
            assert!(!plan.stages.is_empty() && plan.stages.iter().all(|stage| steps.contains(&stage.step)));
        }
    }
}

fn provider() -> Provider {
    Provider {
        key: Some(Key { name: "token".into(), value: "a".into(), ways: Way::ALL.into() }),
        manual_request: Ok(Request::get("utcp")),
        discovery_message: Ok("manual".into()),
        ..Provider::default()
    }
}

/// The live fuzzer saves its findings this way.
fn is_saved_without_loss(text: &str, suite: &Suite) {
    let document: Document = toml::from_str(text).expect("a file that loaded");
    let saved = toml::to_string(&document).expect("TOML");
    let reloaded = load(&saved).unwrap_or_else(|mistake| panic!("{mistake} in\n{saved}"));
    let describe = |suite: &Suite| -> Vec<String> {
        suite.cases.iter().map(|case| format!("{} {:?} {:?}", case.id, case.variables, case.steps)).collect()
    };
    assert_eq!(describe(&reloaded), describe(suite));
}
