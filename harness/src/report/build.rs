//! Turns finished cases into results, with every secret taken out.

use std::collections::HashMap;

use super::model::{CaseResult, Failure, Outcome, TargetInfo};
use super::{Redactor, curl, exchange, text};
use crate::engine::{Finished, Target, Verdict, golden};
use crate::suite::ledger::Level;

pub struct Recorder<'a> {
    pub target: &'a Target,
    pub redactor: &'a Redactor,
    /// The command line that runs this target again, to which a `--filter` is added.
    pub again: &'a [String],
    /// Under `--golden`: the exchanges to compare with.
    pub goldens: HashMap<String, String>,
}

impl Recorder<'_> {
    pub fn target_info(&self) -> TargetInfo {
        let conditions = &self.target.conditions;
        let absent = conditions
            .absent
            .iter()
            .map(|(feature, why)| (*feature, self.redactor.apply(&super::words::absence(*feature, why))));
        TargetInfo {
            protocol: conditions.protocol(),
            url: self.redactor.apply(&self.target.url()),
            profile: conditions.profile,
            transformer: conditions.transformer,
            absent: absent.collect(),
            leaks_stack_traces: None,
        }
    }

    pub fn result(&self, finished: &Finished) -> CaseResult {
        let case = &finished.case;
        let mut result = CaseResult {
            id: case.id.clone(),
            protocol: case.protocol,
            rule: case.rule.id.clone(),
            level: if finished.crash.is_some() { Level::Must } else { case.rule.level },
            outcome: Outcome::Pass,
            crashed: finished.crash.is_some(),
            features: finished.features.clone(),
            duration_ms: finished.duration.as_millis() as u64,
            reason: None,
            failure: None,
            golden: finished.golden.as_deref().map(|golden| self.redactor.apply(golden)),
        };
        match &finished.verdict {
            Verdict::Skip(reason) => {
                (result.outcome, result.reason) = (Outcome::Skip, Some(self.redactor.apply(reason)))
            }
            Verdict::Fail { step, message } => result.failure = Some(self.failure(finished, *step, message)),
            Verdict::Pass => {
                let pair = self.goldens.get(&case.id).zip(finished.golden.as_ref());
                if let Some(difference) = pair.and_then(|(recorded, seen)| golden::difference(recorded, seen))
                {
                    (result.level, result.failure) =
                        (Level::Should, Some(self.failure(finished, 0, &difference)));
                }
            }
        }
        if result.failure.is_some() {
            result.outcome = Outcome::Fail;
        }
        result
    }

    fn failure(&self, finished: &Finished, step: usize, message: &str) -> Failure {
        let (case, redactor) = (&finished.case, self.redactor);
        let filter = ["--filter".to_owned(), case.id.clone()];
        let again = self.again.iter().chain(filter.iter().filter(|_| !case.steps.is_empty()));
        Failure {
            rule_text: case.rule.text.clone(),
            source: case.rule.source.clone(),
            step: (case.steps.len() > 1 && (1..=case.steps.len()).contains(&step)).then_some(step),
            message: redactor.apply(message),
            exchange: exchange::lines(&finished.trace, &self.target.client, redactor),
            again: text::shell_line(again.map(|word| redactor.apply(word))),
            curl: curl::lines(&finished.trace, &self.target.client, redactor),
            output: finished
                .crash
                .as_deref()
                .filter(|output| !output.is_empty())
                .map(|output| redactor.apply(output)),
        }
    }
}
