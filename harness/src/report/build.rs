//! Turns finished cases into results, with every secret taken out.

use super::model::{CaseResult, Failure, Outcome, TargetInfo};
use super::{Redactor, curl, exchange, text, words};
use crate::engine::{Finished, Target};
use crate::judge::{self, Verdict, Violation};
use crate::suite::conditions::Feature;
use crate::suite::ledger::Level;
use crate::suite::skip::Skip;

/// A case is listed and scored under these, and not under the finer features that follow them.
const COARSE_FEATURES: usize = 6;

pub struct Recorder<'a> {
    /// `None` where the harness plays the server.
    pub target: Option<&'a Target>,
    pub redactor: &'a Redactor,
    /// The command line that runs this target again, to which a `--filter` is added.
    pub again: &'a [String],
}

pub fn target_info(target: &Target, redactor: &Redactor) -> TargetInfo {
    let conditions = &target.conditions;
    let absent = conditions
        .absent
        .iter()
        .map(|(&feature, why)| (feature, redactor.apply(&words::absence(feature, why))));
    TargetInfo {
        protocol: conditions.protocol(),
        url: redactor.apply(&target.url()),
        profile: conditions.profile,
        transformer: conditions.transformer,
        absent: absent.collect(),
        leaks_stack_traces: None,
    }
}

impl Recorder<'_> {
    pub fn result(&self, finished: &Finished) -> CaseResult {
        let (case, redactor) = (&finished.case, self.redactor);
        let (outcome, skip) = match &finished.verdict {
            Verdict::Pass => (Outcome::Pass, None),
            Verdict::Fail(_) => (Outcome::Fail, None),
            Verdict::Skip(skip) => (Outcome::Skip, Some(skip)),
        };
        let absence = match (skip, self.target) {
            (Some(&Skip::Lacks(feature)), Some(target)) => {
                target.conditions.absent.get(&feature).map(|why| words::absence(feature, why))
            }
            _ => None,
        };
        CaseResult {
            id: case.id.clone(),
            protocol: case.protocol,
            rule: case.rule.id.clone(),
            level: match finished.violation() {
                Some(violation) if violation.is_crash() => Level::Must,
                Some(Violation::Golden(_)) => Level::Should,
                _ => case.rule.level,
            },
            outcome,
            crashed: finished.is_crash(),
            features: finished
                .features
                .iter()
                .copied()
                .filter(|it| Feature::ALL[..COARSE_FEATURES].contains(it))
                .collect(),
            duration_ms: finished.duration.as_millis() as u64,
            reason: skip.map(|skip| redactor.apply(&skip.to_string())),
            absence: absence.map(|absence| redactor.apply(&absence)),
            retried: finished.is_second_try,
            procedure: None,
            failure: finished.verdict.failure().map(|failure| self.failure(finished, failure)),
            golden: finished.golden.as_deref().map(|golden| redactor.apply(golden)),
        }
    }

    fn failure(&self, finished: &Finished, failure: &judge::Failure) -> Failure {
        let (case, redactor, step) = (&finished.case, self.redactor, failure.step);
        let client = self.target.map(|target| &*target.client);
        let filter = ["--filter".to_owned(), case.id.clone()];
        let is_case = !matches!(failure.violation, Violation::UntracedCrash { .. });
        let again = self.again.iter().chain(filter.iter().filter(|_| is_case));
        // Other cases ran meanwhile, so the log is shown only where the reply itself says little.
        let shows_output = match failure.violation {
            Violation::Transport(_) | Violation::EndedEarly { .. } | Violation::App(_) => true,
            ref other => {
                other.is_crash()
                    || failure.answer.status >= Some(500) && failure.answer.foreign_body.is_some()
            }
        };
        Failure {
            rule_text: case.rule.text.clone(),
            source: case.rule.source.clone(),
            step: (case.steps.len() > 1 && (1..=case.steps.len()).contains(&step)).then_some(step),
            message: redactor.apply(&failure.violation.to_string()),
            exchange: exchange::lines(&finished.trace, client, redactor),
            again: text::shell_line(again.map(|word| redactor.apply(word))),
            curl: client.map(|client| curl::lines(&finished.trace, client, redactor)).unwrap_or_default(),
            call: None,
            output: finished
                .output
                .as_deref()
                .filter(|it| shows_output && !it.is_empty())
                .map(|it| redactor.apply(it)),
        }
    }
}
