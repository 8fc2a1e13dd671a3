//! Puts the outcome of `fuzz --router` in the report, and saves the case files.

use std::collections::BTreeMap;

use super::AppError;
use crate::app::{App, Counts, Description, Ending, Finding, Outcome, Stopped};
use crate::cli::Fatal;
use crate::cli::conclude::Job;
use crate::cli::fuzz::{Args, limit_note, unconfirmed_note};
use crate::engine::Target;
use crate::judge::Violation;
use crate::judge::app::Defect;
use crate::report::{Coverage, Traffic, target_info, words};
use crate::text_file;

const NAMED: usize = 12;
/// When this many procedures only ever throw one error, the cause is probably outside them.
const ALIKE_FOR_A_NOTE: usize = 3;

pub struct Record<'a> {
    pub args: &'a Args,
    pub app: &'a App,
    pub target: &'a Target,
    pub seed: u64,
    pub has_stack_field: bool,
}

/// A list that stays short.
pub fn some_of(names: &[String]) -> String {
    let more = names.len().saturating_sub(NAMED);
    names[..names.len() - more].join(", ")
        + &if more > 0 { format!(" and {more} more") } else { String::new() }
}

fn naming(names: &[String], words: &str) -> Option<String> {
    (!names.is_empty()).then(|| format!("{words}: {}", some_of(names)))
}

pub fn notes_on_loading(description: &Description) -> impl Iterator<Item = String> {
    let unread =
        naming(&description.unread_schemas, "these inputs have no whole schema, so some values are guesses");
    let replaced =
        naming(&description.replaced_imports, "these imports were replaced by placeholders for loading");
    unread.into_iter().chain(replaced)
}

impl Record<'_> {
    pub fn write(&self, job: &mut Job, outcome: Outcome) -> Result<(), AppError> {
        let exchanges = outcome.reached.iter().map(|(counts, _)| counts.calls).sum();
        job.report.fuzz = Some(Traffic { seed: self.seed, conversations: outcome.sequences, exchanges });
        let mut info = target_info(self.target, &job.redactor);
        info.leaks_stack_traces = Some(self.has_stack_field);
        job.report.targets.push(info);
        outcome.findings.iter().for_each(|finding| self.add_finding(job, finding));
        for (at, (counts, stopped)) in outcome.reached.iter().enumerate() {
            let procedure = self.app.procedure(at);
            job.report.procedures.push(Coverage {
                path: procedure.path.clone(),
                method: procedure.kind.name().into(),
                calls: counts.calls,
                accepted: counts.past_validation,
                findings: outcome.findings.iter().filter(|it| it.procedure == at).count(),
                remark: words::app::coverage(counts, *stopped).map(|it| job.redactor.apply(&it)),
            });
        }
        let notes: Vec<_> = self.notes(&outcome).map(|note| job.redactor.apply(&note)).collect();
        job.report.notes.extend(notes);
        let mut called = outcome.reached.iter().filter(|(counts, _)| counts.calls > 0);
        match outcome.ending {
            Ending::Stopped(stop) => job.stop = Some(stop),
            _ if job.interrupt.is_cancelled()
                || called.clone().any(|(counts, _)| counts.past_validation > 0) => {}
            _ if called.all(|(_, stopped)| *stopped == Some(Stopped::NotOnServer)) && exchanges > 0 => {
                return Err(AppError::OtherRouter);
            }
            _ => return Err(AppError::NothingReached),
        }
        Ok(())
    }

    fn add_finding(&self, job: &mut Job, finding: &Finding) {
        let (file, path) =
            (self.args.findings.join(finding.file_name()), &self.app.procedure(finding.procedure).path);
        let flags = [self.args.target.words(), vec!["--cases".into(), file.display().to_string()]].concat();
        let redactor = job.redactor.clone();
        let result =
            job.record_finding(&finding.finished, self.target, flags, words::app::title(finding, path));
        result.procedure = Some(path.clone());
        if let Some(failure) = result.failure.as_mut() {
            failure.message.extend(words::app::remarks(finding).map(|line| format!("\n{line}")));
            failure.call = Some(redactor.apply(&finding.client_calls(self.app)));
            // A request would hold ids that only this run's server knew.
            if finding.calls.iter().any(|call| !call.links.is_empty()) {
                failure.curl.clear();
            }
        }
        // The report still shows a finding whose file cannot be written.
        let written =
            || -> Result<(), Fatal> { Ok(text_file::write(&file, &redactor.apply(&finding.case_file()?))?) };
        job.report.notes.extend(written().err().map(|error| error.to_string()));
    }

    fn notes(&self, outcome: &Outcome) -> impl Iterator<Item = String> {
        let paths = |is_wanted: &dyn Fn(&Counts, Option<Stopped>) -> bool| -> Vec<String> {
            let wanted = outcome
                .reached
                .iter()
                .enumerate()
                .filter(|(_, (counts, stopped))| is_wanted(counts, *stopped));
            wanted.map(|(at, _)| self.app.procedure(at).path.clone()).collect()
        };
        let mutations = paths(&|_, stopped| stopped == Some(Stopped::Mutation));
        let denied = paths(&|counts, _| counts.past_validation == 0 && counts.denied > counts.throttled);
        let throttled = paths(&|counts, _| counts.throttled * 2 > counts.calls);
        let ending = match outcome.ending {
            Ending::MaxFindings => Some(limit_note(outcome.findings.len())),
            Ending::NothingLeft => Some("the run ended early, as no procedure was left to call".into()),
            Ending::AsAsked | Ending::Stopped(_) => None,
        };
        let development = "every error has a stack in `data.stack`, as on a development server; that is no finding here, \
                           and `probe` checks a deployment for it";
        let notes = [
            naming(
                &mutations,
                "these mutations were left out; on data that you can lose, name them with --mutations GLOB",
            ),
            naming(
                &denied,
                "these turned every call away; for a login, pass --header 'cookie: …' or 'authorization: …'",
            ),
            naming(&throttled, "a limit on the rate turned most calls of these away; lift it for this run"),
            common_error(outcome),
            self.has_stack_field.then(|| development.into()),
            unconfirmed_note(outcome.unconfirmed),
            ending,
        ];
        notes_on_loading(&self.app.description).chain(notes.into_iter().flatten())
    }
}

fn common_error(outcome: &Outcome) -> Option<String> {
    let mut counts = BTreeMap::<&str, usize>::new();
    for finding in outcome.findings.iter().filter(|it| outcome.reached[it.procedure].0.succeeded == 0) {
        if let Some(Violation::App(Defect::InternalError { message, .. })) = finding.finished.violation() {
            *counts.entry(message).or_default() += 1;
        }
    }
    let count = counts.into_values().max().filter(|count| *count >= ALIKE_FOR_A_NOTE)?;
    Some(format!(
        "{count} procedures never succeed, and throw the same error; check that the app's database and other services are up"
    ))
}
