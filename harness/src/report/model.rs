//! The results of a run. This is also the JSON report, so a field may be added but never changed.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::decode::Transformer;
use crate::suite::conditions::Feature;
use crate::suite::ledger::{Level, Profile, Protocol};

const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Report {
    pub version: u32,
    pub tool_version: String,
    /// `run`, `probe` or `fuzz`.
    pub command: String,
    pub strict: bool,
    pub interrupted: bool,
    pub duration_ms: u64,
    pub targets: Vec<TargetInfo>,
    /// What the reader should know beyond the verdicts.
    pub notes: Vec<String>,
    pub summary: Summary,
    /// Baseline entries that no longer hold. Each fails the run.
    pub stale: Vec<Stale>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fuzz: Option<Traffic>,
    pub cases: Vec<CaseResult>,
}

/// What `fuzz` sent. Its findings are the report's cases.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Traffic {
    pub seed: u64,
    pub conversations: u64,
    pub exchanges: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stale {
    pub id: String,
    pub cause: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TargetInfo {
    pub protocol: Protocol,
    pub url: String,
    pub profile: Profile,
    pub transformer: Transformer,
    /// The features that it lacks, each with the evidence.
    pub absent: BTreeMap<Feature, String>,
    /// Only `probe` looks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub leaks_stack_traces: Option<bool>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub pass: usize,
    pub fail: usize,
    pub skip: usize,
    pub known: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Pass,
    Fail,
    Skip,
    Known,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CaseResult {
    pub id: String,
    pub protocol: Protocol,
    pub rule: String,
    pub level: Level,
    pub outcome: Outcome,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub crashed: bool,
    /// The features that the case uses.
    pub features: Vec<Feature>,
    pub duration_ms: u64,
    /// Why it was skipped, or why its failure is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<Failure>,
    /// Under `--golden`: the normalised exchange.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub golden: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Failure {
    pub rule_text: String,
    pub source: String,
    /// Counted from 1, where the case has several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub step: Option<usize>,
    pub message: String,
    pub exchange: Vec<Line>,
    /// A command that runs this case again.
    pub again: String,
    /// Commands that repeat its HTTP requests.
    pub curl: Vec<String>,
    /// The end of what a crashed target printed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Line {
    /// Since the case began.
    pub at_ms: u64,
    /// The connection's name, where the case has several.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub connection: String,
    /// `>` for sent, `<` for received, `-` for anything else.
    pub direction: char,
    pub text: String,
}

impl std::fmt::Display for Line {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let name = if self.connection.is_empty() { String::new() } else { format!("[{}] ", self.connection) };
        write!(formatter, "{} {name}{}", self.direction, self.text)
    }
}

impl Outcome {
    pub fn name(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Skip => "skip",
            Self::Known => "known",
        }
    }
}

impl Summary {
    pub fn of<'a>(cases: impl IntoIterator<Item = &'a CaseResult>) -> Self {
        let mut summary = Self::default();
        for case in cases {
            *match case.outcome {
                Outcome::Pass => &mut summary.pass,
                Outcome::Fail => &mut summary.fail,
                Outcome::Skip => &mut summary.skip,
                Outcome::Known => &mut summary.known,
            } += 1;
        }
        summary
    }
}

impl Report {
    pub fn new(command: &str, strict: bool) -> Self {
        Self {
            version: FORMAT_VERSION,
            tool_version: env!("CARGO_PKG_VERSION").into(),
            command: command.into(),
            strict,
            interrupted: false,
            duration_ms: 0,
            targets: Vec::new(),
            notes: Vec::new(),
            summary: Summary::default(),
            stale: Vec::new(),
            fuzz: None,
            cases: Vec::new(),
        }
    }

    /// Whether this result alone makes the run fail.
    pub fn is_fatal(&self, case: &CaseResult) -> bool {
        case.outcome == Outcome::Fail && (self.strict || case.level == Level::Must)
    }

    pub fn has_failed(&self) -> bool {
        !self.stale.is_empty() || self.cases.iter().any(|case| self.is_fatal(case))
    }
}
