//! A confirmed failure: its id and its case file.

use std::sync::Arc;

use sha2::{Digest, Sha256};
use toml::Spanned;

use super::trial::FailedTrial;
use crate::engine::Finished;
use crate::judge::Symptom;
use crate::suite::Case;
use crate::suite::format::{CaseEntry, Document, OneOrMany};

pub struct Finding {
    /// 0 for the target, and 1 for the server of `--against`.
    pub side: usize,
    pub finished: Finished,
    /// The cases of its file: the one that failed, or the suspects of a death that was not traced.
    pub cases: Vec<Arc<Case>>,
    /// How many conversations failed in this way.
    pub times: u64,
}

/// Failures that differ only in their values are not worth shrinking twice.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Likeness {
    side: usize,
    rule: String,
    symptom: Option<Symptom>,
}

impl Likeness {
    pub fn of(FailedTrial { side, finished }: &FailedTrial) -> Self {
        Self {
            side: *side,
            rule: finished.case.rule.id.clone(),
            symptom: finished.violation().map(Symptom::of),
        }
    }
}

/// The case under an id that the same steps always get.
pub(super) fn named(case: &Case) -> Arc<Case> {
    let digest = Sha256::digest(serde_json::to_vec(&*case.steps).unwrap_or_default());
    Arc::new(Case { id: format!("fuzz/{}/{}", case.rule.id, hex::encode(&digest[..4])), ..case.clone() })
}

impl Finding {
    pub(super) fn new(FailedTrial { side, mut finished }: FailedTrial) -> Self {
        finished.case = named(&finished.case);
        Self { side, cases: vec![finished.case.clone()], finished, times: 1 }
    }

    pub fn file_name(&self) -> String {
        match &self.cases[..] {
            [only] => format!("{}.toml", only.id.trim_start_matches("fuzz/").replace('/', "-")),
            all => format!(
                "suspects-{}.toml",
                all.last().and_then(|it| it.id.rsplit('/').next()).unwrap_or("none")
            ),
        }
    }

    pub fn case_file(&self) -> Result<String, toml::ser::Error> {
        let entry = |case: &Arc<Case>| CaseEntry {
            id: case.id.clone(),
            rule: Some(case.rule.id.clone()),
            needs: (!case.needs.is_empty()).then(|| OneOrMany(case.needs.clone())),
            step: case.steps.iter().map(|step| Spanned::new(0..0, step.clone())).collect(),
            ..CaseEntry::default()
        };
        let case = self.cases.iter().map(|case| Spanned::new(0..0, entry(case))).collect();
        toml::to_string(&Document { case, ..Document::default() })
    }
}
