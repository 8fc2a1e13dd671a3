//! Known failures, each with its reason. An entry that no longer holds fails the run.

use std::collections::{BTreeMap, HashSet};

use serde::Deserialize;
use toml::Spanned;
use toml_edit::{Array, ArrayOfTables, DocumentMut, Item, Table, value};

use super::model::Stale;
use super::{Outcome, Report};
use crate::text_file::{line_at, parse_toml};

const FORMAT_VERSION: i64 = 1;
const NEW_FILE: &str =
    "# Known failures for `trpc-conformance --baseline`. Say why each one fails.\nversion = 1\n";

/// Its text is made to follow the file's name.
#[derive(Debug, thiserror::Error)]
#[error(":{line}: {kind}")]
pub struct Mistake {
    line: usize,
    kind: MistakeKind,
}

#[derive(Debug, thiserror::Error)]
enum MistakeKind {
    /// With the TOML parser's message.
    #[error("{0}")]
    Toml(String),
    #[error("this release reads baselines of version {FORMAT_VERSION}; upgrade it")]
    Version,
    #[error("expected a table with `reason` and `cases`")]
    NotATable,
    #[error("say why these cases fail")]
    NoReason,
    #[error("`{0}` is listed twice")]
    Repeated(String),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    version: Option<Spanned<i64>>,
    #[serde(default)]
    known: Vec<Spanned<Known>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Known {
    reason: Spanned<String>,
    cases: Vec<Spanned<String>>,
    /// The fault depends on timing, so a pass does not show that it is gone.
    #[serde(default)]
    intermittent: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Baseline {
    /// The reason for each case id.
    reasons: BTreeMap<String, String>,
    intermittent: HashSet<String>,
    text: String,
}

impl Baseline {
    pub fn parse(text: &str) -> Result<Self, Mistake> {
        let at = |offset: usize, kind| Mistake { line: line_at(text, offset), kind };
        let file: File = parse_toml("", text)
            .map_err(|error| Mistake { line: error.line, kind: MistakeKind::Toml(error.message) })?;
        if let Some(version) = file.version.filter(|version| *version.get_ref() != FORMAT_VERSION) {
            return Err(at(version.span().start, MistakeKind::Version));
        }
        let (mut reasons, mut intermittent) = (BTreeMap::new(), HashSet::new());
        for entry in file.known {
            // Serde also reads an entry from a list, which a rewrite would drop.
            if text[entry.span()].strip_prefix('[').is_some_and(|rest| !rest.starts_with('[')) {
                return Err(at(entry.span().start, MistakeKind::NotATable));
            }
            let Known { reason, cases, intermittent: may_pass } = entry.into_inner();
            intermittent.extend(cases.iter().filter(|_| may_pass).map(|id| id.get_ref().clone()));
            if reason.get_ref().trim().is_empty() {
                return Err(at(reason.span().start, MistakeKind::NoReason));
            }
            for id in cases {
                if reasons.insert(id.get_ref().clone(), reason.get_ref().clone()).is_some() {
                    return Err(at(id.span().start, MistakeKind::Repeated(id.into_inner())));
                }
            }
        }
        Ok(Self { reasons, intermittent, text: text.into() })
    }

    /// Marks the listed failures as known. `existing` holds every case id, whether it was run or not.
    pub fn apply(&self, report: &mut Report, existing: &HashSet<String>) {
        report.stale = self.stale(report, existing);
        for case in report.cases.iter_mut().filter(|case| case.outcome == Outcome::Fail) {
            if let Some(reason) = self.reasons.get(&case.id) {
                (case.outcome, case.reason) = (Outcome::Known, Some(reason.clone()));
            }
        }
    }

    fn stale(&self, report: &Report, existing: &HashSet<String>) -> Vec<Stale> {
        let outcomes: BTreeMap<_, _> = report.cases.iter().map(|case| (&case.id, case.outcome)).collect();
        let stale = self.reasons.keys().filter_map(|id| {
            let cause = match outcomes.get(id) {
                Some(Outcome::Pass) if !self.intermittent.contains(id) => "it passes now",
                None if !existing.contains(id) => "no case has this id",
                _ => return None,
            };
            Some(Stale { id: id.clone(), cause: cause.into() })
        });
        stale.collect()
    }

    /// The file with stale entries taken out and new failures added. Reasons and comments stay.
    pub fn updated(&self, report: &Report, existing: &HashSet<String>) -> Result<String, Mistake> {
        let text = if self.text.trim().is_empty() { NEW_FILE } else { &self.text };
        let mut document: DocumentMut = text.parse().map_err(|error: toml_edit::TomlError| Mistake {
            line: line_at(text, error.span().map_or(0, |span| span.start)),
            kind: MistakeKind::Toml(error.message().into()),
        })?;
        let stale: HashSet<String> = self.stale(report, existing).into_iter().map(|it| it.id).collect();
        let item = document.entry("known").or_insert(Item::ArrayOfTables(ArrayOfTables::new()));
        let mut known = std::mem::take(item).into_array_of_tables().unwrap_or_default();
        for cases in known.iter_mut().filter_map(|table| table.get_mut("cases")?.as_array_mut()) {
            cases.retain(|id| !id.as_str().is_some_and(|id| stale.contains(id)));
        }
        known.retain(|table| table.get("cases").and_then(Item::as_array).is_some_and(|it| !it.is_empty()));

        let mut fresh: BTreeMap<String, Vec<&str>> = BTreeMap::new();
        for case in report.cases.iter().filter(|case| !self.reasons.contains_key(&case.id)) {
            if let Some(failure) = &case.failure {
                let reason = format!("Not yet explained. It breaks {}: {}", case.rule, failure.rule_text);
                fresh.entry(reason).or_default().push(&case.id);
            }
        }
        known.extend(fresh.into_iter().map(|(reason, ids)| entry(reason, &ids)));
        *item = Item::ArrayOfTables(known);
        Ok(document.to_string())
    }
}

fn entry(reason: String, ids: &[&str]) -> Table {
    let mut cases: Array = ids.iter().copied().collect();
    cases.iter_mut().for_each(|id| id.decor_mut().set_prefix("\n  "));
    cases.set_trailing_comma(true);
    cases.set_trailing("\n");
    Table::from_iter([("reason", value(reason)), ("cases", value(cases))])
}
