//! What every format says about a report in the same words.

use std::collections::{BTreeMap, HashMap};

use super::text::printable;
use super::{CaseResult, Cause, Conclusion, Coverage, Failure, Outcome, Report, Summary, Traffic};
use crate::suite::conditions::Feature;
use crate::suite::ledger::{Level, Protocol, Stake};

impl Conclusion {
    pub fn word(self) -> &'static str {
        match self {
            Self::Ok => "OK",
            Self::Warning => "WARNING",
            Self::Failed => "FAILED",
            Self::NotJudged => "NOT JUDGED",
            Self::Interrupted => "INTERRUPTED",
        }
    }
}

pub fn stake_words(stake: Stake) -> &'static str {
    match stake {
        Stake::BreaksClient => "breaks the client",
        Stake::Unsafe => "unsafe",
        Stake::Deviates => "deviates",
    }
}

/// Such as `1 case` and `2 cases`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub const COVERAGE_COLUMNS: [&str; 6] =
    ["procedure", "type", "calls", "past validation", "findings", "remark"];

impl Coverage {
    pub fn cells(&self) -> [String; 6] {
        let remark = self.remark.clone().unwrap_or_default();
        [
            self.path.clone(),
            self.method.clone(),
            self.calls.to_string(),
            self.accepted.to_string(),
            self.findings.to_string(),
            remark,
        ]
    }
}

impl Report {
    /// Each cause with its cases, the first of which is its example.
    pub fn causes_with_cases(&self) -> Vec<(&Cause, Vec<(&CaseResult, &Failure)>)> {
        let failed: HashMap<_, _> =
            self.cases.iter().filter_map(|case| Some((&case.id, (case, case.failure.as_ref()?)))).collect();
        self.causes
            .iter()
            .map(|cause| (cause, cause.cases.iter().filter_map(|id| failed.get(id).copied()).collect()))
            .collect()
    }

    /// Each reason for a skip, with the evidence where a feature is absent, and how many cases it covers.
    pub fn skip_reasons(&self) -> BTreeMap<String, usize> {
        let mut reasons = BTreeMap::new();
        for case in self.cases.iter().filter(|case| case.outcome == Outcome::Skip) {
            let parts: Vec<&str> = case.reason.iter().chain(&case.absence).map(String::as_str).collect();
            *reasons.entry(parts.join(": ")).or_default() += 1;
        }
        reasons
    }

    pub fn tally(&self) -> String {
        let Summary { pass, fail, skip, known } = self.summary;
        let seconds = self.duration_ms as f64 / 1000.0;
        if let Some(Traffic { seed, conversations, exchanges }) = self.fuzz {
            let known = if known > 0 { format!(" and {known} known") } else { String::new() };
            let sent = match self.procedures.is_empty() {
                true => format!("{conversations} conversations ({exchanges} exchanges, seed {seed})"),
                false => format!("{exchanges} calls (seed {seed})"),
            };
            return format!("{fail} found{known} in {sent} in {seconds:.1} s");
        }
        let failed = self.cases.iter().filter(|case| case.outcome == Outcome::Fail);
        let musts = failed.filter(|case| case.level == Level::Must).count();
        let mut tally = format!("{pass} passed, {fail} failed");
        tally += &match self.verdict {
            Conclusion::Warning => " (SHOULD, which fails the run only with --strict)".into(),
            _ if fail > 0 => format!(" ({musts} MUST, {} SHOULD)", fail - musts),
            _ => String::new(),
        };
        tally.extend((known > 0).then(|| format!(", {known} known")));
        tally.extend((!self.stale.is_empty()).then(|| format!(", {} stale", self.stale.len())));
        format!("{tally}, {skip} skipped in {seconds:.1} s")
    }

    /// The cases under the first word of their ids.
    pub fn topics(&self) -> BTreeMap<&str, Vec<&CaseResult>> {
        let mut topics: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for case in &self.cases {
            topics.entry(case.id.split('/').next().unwrap_or_default()).or_default().push(case);
        }
        topics
    }

    /// A case counts towards every feature that it uses, and towards `http` if it uses none.
    pub fn features_of(&self, case: &CaseResult) -> Vec<&'static str> {
        match (case.protocol, case.features.as_slice()) {
            (Protocol::Utcp, _) => vec!["utcp"],
            _ if case.outcome == Outcome::Skip => Vec::new(),
            (_, []) => vec!["http"],
            (_, features) => features.iter().map(|feature| feature.name()).collect(),
        }
    }

    /// Of the features on which any case was judged.
    pub fn scores(&self) -> Vec<(&'static str, Summary)> {
        let names = ["http"].into_iter().chain(Feature::ALL.map(Feature::name)).chain(["utcp"]);
        let score =
            |name| Summary::of(self.cases.iter().filter(|case| self.features_of(case).contains(&name)));
        names.map(|name| (name, score(name))).filter(|(_, it)| it.pass + it.fail + it.known > 0).collect()
    }
}

impl Failure {
    /// The whole failure as plain lines with no control characters.
    pub fn details(&self) -> Vec<String> {
        let source = if self.source.is_empty() { String::new() } else { format!("  ({})", self.source) };
        let step = self.step.map(|step| format!("step {step}: ")).unwrap_or_default();
        let mut lines = vec![format!("{}{source}", self.rule_text)];
        lines.extend(format!("{step}{}", self.message).split('\n').map(String::from));
        lines.extend(self.exchange.iter().map(|line| format!("{:>5} ms {line}", line.at_ms)));
        if let Some(output) = &self.output {
            lines.push("the target's output ends:".into());
            lines.extend(output.lines().map(|line| format!("| {line}")));
        }
        lines.extend(self.call.iter().flat_map(|call| call.lines()).map(|line| format!("call:  {line}")));
        lines.push(format!("again: {}", self.again));
        lines.extend(self.curl.iter().map(|line| format!("curl:  {line}")));
        lines.iter().map(|line| printable(line)).collect()
    }
}

impl Cause {
    /// Its example as plain lines, under the rule that is really broken.
    pub fn details(&self, case: &CaseResult, failure: &Failure) -> Vec<String> {
        let source = if self.rule == case.rule { failure.source.clone() } else { String::new() };
        Failure { rule_text: self.rule_text.clone(), source, ..failure.clone() }.details()
    }
}
