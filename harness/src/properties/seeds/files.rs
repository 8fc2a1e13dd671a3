//! Seeds for `files`: single built-in cases, and a small file of each other kind.

use trpc_conformance_fixtures as fixtures;

use super::{Corpus, LONGEST, keep_the_most_varied, seed};
use crate::properties::files::{BASELINE, CASES, CONFIG};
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

pub fn all(suite: &Suite) -> Corpus {
    let files = fixtures::cases();
    let entries = files.iter().flat_map(|file| file.text.split("[[case]]\n").skip(1));
    let mut corpus: Corpus = entries.filter(|entry| entry.len() <= LONGEST).filter_map(case_file).collect();
    keep_the_most_varied(&mut corpus);

    let ids: Vec<&str> = suite.cases.iter().take(3).map(|case| case.id.as_str()).collect();
    let tables = format!("version = 1\n\n# Why\n[[known]]\nreason = \"a\"\ncases = {ids:#?}\n");
    let inline = format!("known = [{{ reason = 'a', cases = {:?} }}]\n", &ids[..2]);
    corpus.extend([
        seed("settings", CONFIG, SETTINGS),
        seed("baseline-tables", BASELINE, tables),
        seed("baseline-inline", BASELINE, inline),
    ]);
    corpus
}

/// One case as a file of its own, citing the target's only rule. `None` if it needs a shared table.
fn case_file(entry: &str) -> Option<(String, Vec<u8>)> {
    let value_of = |key: &str| entry.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(" = \""));
    let (id, rule) = (value_of("id")?.trim_end_matches('"'), value_of("rule")?);
    let text = format!("[[case]]\n{}", entry.replace(&format!("rule = \"{rule}"), "rule = \"r\""));
    value_of("each").is_none().then(|| seed(id, CASES, text))
}
