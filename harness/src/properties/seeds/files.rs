//! Seeds for `files`: a case from each built-in file, and a small file of each other kind.

use trpc_conformance_fixtures as fixtures;

use super::{Corpus, LONGEST, keep_the_most_varied, seed};
use crate::properties::files::{BASELINE, CASES, CONFIG, PROVIDER};
use crate::suite::Suite;

const SETTINGS: &str = r#"url = "localhost:3000/trpc"
strict = true
timeout = "5s"
header = { authorization = "Bearer a" }

[run]
jobs = 4
shard = "2/4"
filter = ["batch/*"]
report = { json = "report.json" }

[serve]
listen = "127.0.0.1:0"
max_batch = 10
"#;

const PROVIDER_0_1: &str = r#"{"name":"a","provider_type":"websocket","url":"ws://localhost/ws?a=$A",
"protocol":"utcp","keep_alive":true,"discovery_url":"http://localhost/utcp","headers":{"X-A":"${A}"},
"header_fields":["a"],"auth":{"auth_type":"api_key","api_key":"$A","var_name":"token","location":"cookie"}}"#;

const PROVIDER_1: &str = r#"{"variables":{"B":"b"},"manual_call_templates":[{"name":"a","url":"wss://localhost",
"call_template_type":"websocket","auth":{"auth_type":"basic","username":"$B","password":"$A"}}]}"#;

pub fn all(suite: &Suite) -> Corpus {
    let mut corpus = Corpus::new();
    for file in fixtures::cases() {
        let protocol = file.text.lines().find(|line| line.starts_with("protocol = ")).unwrap_or_default();
        let entries = file.text.split("[[case]]\n").skip(1).filter(|entry| entry.len() <= LONGEST);
        let mut cases: Corpus = entries.filter_map(|entry| case_file(protocol, entry)).collect();
        // UTCP has few files, and steps of its own.
        keep_the_most_varied(&mut cases, if protocol.is_empty() { 1 } else { 4 });
        corpus.append(&mut cases);
    }

    let ids: Vec<&str> = suite.cases.iter().take(3).map(|case| case.id.as_str()).collect();
    let tables = format!("version = 1\n\n# Why\n[[known]]\nreason = \"a\"\ncases = {ids:#?}\n");
    let inline = format!("known = [{{ reason = 'a', cases = {:?} }}]\n", &ids[..2]);
    corpus.extend([
        seed("settings", CONFIG, SETTINGS),
        seed("baseline-tables", BASELINE, tables),
        seed("baseline-inline", BASELINE, inline),
        seed("provider-0.1", PROVIDER, PROVIDER_0_1),
        seed("provider-1.x", PROVIDER, PROVIDER_1),
    ]);
    corpus
}

/// One case as a file of its own, citing the target's only rule. `None` if it needs a shared table.
fn case_file(protocol: &str, entry: &str) -> Option<(String, Vec<u8>)> {
    let value_of = |key: &str| entry.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(" = \""));
    let (id, rule) = (value_of("id")?.trim_end_matches('"'), value_of("rule")?);
    let text =
        format!("{protocol}\n[[case]]\n{}", entry.replace(&format!("rule = \"{rule}"), "rule = \"r\""));
    value_of("each").is_none().then(|| seed(id, CASES, text))
}
