//! The results of a run. This is also the JSON report, so a field may be added but never changed.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::decode::Transformer;
use crate::suite::conditions::Feature;
use crate::suite::ledger::{Level, Profile, Protocol, Stake};

const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Report {
    pub version: u32,
    pub tool_version: String,
    /// `run`, `probe`, `fuzz` or `client`.
    pub command: String,
    #[serde(default)]
    pub verdict: Conclusion,
    /// Why the run has no verdict.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub not_judged: Option<String>,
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
    /// Under `fuzz --router`: how far each procedure was reached.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub procedures: Vec<Coverage>,
    /// Most urgent first. Each failed case is in exactly one.
    #[serde(default)]
    pub causes: Vec<Cause>,
    pub cases: Vec<CaseResult>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Conclusion {
    Ok,
    /// Only SHOULD cases failed.
    Warning,
    Failed,
    #[default]
    NotJudged,
    Interrupted,
}

/// One thing to fix.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cause {
    pub title: String,
    pub stake: Stake,
    /// The rule that is really broken, which may not be that of the example.
    pub rule: String,
    pub rule_text: String,
    pub level: Level,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fix: Option<String>,
    /// The ids of its cases. The first is the example that is shown.
    pub cases: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Coverage {
    pub path: String,
    #[serde(rename = "type")]
    pub method: String,
    pub calls: u64,
    /// The calls that got past validation.
    pub accepted: u64,
    pub findings: usize,
    /// Why it was not called, or never reached.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub remark: Option<String>,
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
    /// How the feature whose absence skips it was told to be absent. The target's `absent` has it in JSON.
    #[serde(skip)]
    pub absence: Option<String>,
    /// It timed out beside other cases, and this is its second try.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub retried: bool,
    /// Under `fuzz --router`: the path at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub procedure: Option<String>,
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
    /// Under `fuzz --router`: the client's call that repeats it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub call: Option<String>,
    /// The end of what a crashed target printed, or what a living one printed during the case.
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
            verdict: Conclusion::NotJudged,
            not_judged: None,
            strict,
            interrupted: false,
            duration_ms: 0,
            targets: Vec::new(),
            notes: Vec::new(),
            summary: Summary::default(),
            stale: Vec::new(),
            fuzz: None,
            procedures: Vec::new(),
            causes: Vec::new(),
            cases: Vec::new(),
        }
    }

    /// Counts the cases, and draws the verdict from them. A fault that was found stands even in a run that
    /// was cut short.
    pub fn conclude(&mut self, mut not_judged: Option<String>) {
        self.summary = Summary::of(&self.cases);
        let has_failed = self.has_failed();
        self.notes.extend(not_judged.take_if(|_| has_failed));
        self.verdict = match () {
            () if self.interrupted => Conclusion::Interrupted,
            () if has_failed => Conclusion::Failed,
            () if not_judged.is_some() => Conclusion::NotJudged,
            () if self.summary.fail > 0 => Conclusion::Warning,
            () => Conclusion::Ok,
        };
        self.not_judged = not_judged;
    }

    /// Whether this result alone makes the run fail.
    pub fn is_fatal(&self, case: &CaseResult) -> bool {
        case.outcome == Outcome::Fail && (self.strict || case.level == Level::Must)
    }

    pub fn has_failed(&self) -> bool {
        !self.stale.is_empty() || self.cases.iter().any(|case| self.is_fatal(case))
    }
}
