//! One bug of an app: what tells it from others, its id, and its case file.

use std::collections::HashSet;
use std::sync::Arc;

use toml::Spanned;

use super::call::Call;
use super::{App, Description, Rules, snippet};
use crate::engine::Finished;
use crate::judge::app::Defect;
use crate::judge::{Symptom, Violation};
use crate::suite::format::{CaseEntry, Document};
use crate::suite::{Case, as_template};

/// Findings of one class in one procedure. Further ones count as the first.
pub const MAX_ALIKE: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Class {
    Crash,
    Hang,
    InternalError,
    BadOutput,
    LeakedStack,
    BrokenReply,
}

impl Class {
    pub const ALL: [Self; 6] =
        [Self::Crash, Self::Hang, Self::InternalError, Self::BadOutput, Self::LeakedStack, Self::BrokenReply];

    /// The last word of a finding's id.
    pub fn name(self) -> &'static str {
        match self {
            Self::Crash => "crash",
            Self::Hang => "hang",
            Self::InternalError => "internal-error",
            Self::BadOutput => "bad-output",
            Self::LeakedStack => "leaked-stack",
            Self::BrokenReply => "broken-reply",
        }
    }

    pub fn rule(self) -> &'static str {
        match self {
            Self::Crash => "app.stays-up",
            Self::Hang => "app.answers",
            Self::InternalError => "app.no-internal-error",
            Self::BadOutput => "app.output-fits",
            Self::LeakedStack => "app.no-stack",
            Self::BrokenReply => "app.well-formed",
        }
    }

    /// A busy machine may cause these too, so they count only if they come again.
    pub(super) fn needs_repeating(self) -> bool {
        matches!(self, Self::Hang | Self::BrokenReply)
    }
}

/// What is known of a finding's calls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Replay {
    Untried,
    Repeats,
    /// They failed again on the server as it was, but not on a restarted one.
    NeedsData,
    SeenOnce,
    /// They were among the last before the server died, and none was shown to be the cause.
    Suspects,
}

pub struct Finding {
    pub procedure: usize,
    pub class: Class,
    pub calls: Vec<Call>,
    pub finished: Finished,
    pub replay: Replay,
    /// How many calls failed in this way.
    pub times: u64,
    /// The server answered nobody afterwards.
    pub blocks_server: bool,
    /// Tells it from the others while their list changes.
    pub(super) key: u64,
    /// The calls that may have led to the first failure, in ever longer sequences.
    pub(super) sequences: Vec<Vec<Call>>,
    /// Sequences of one earlier mutation and the call that failed, the latest mutation first.
    pub(super) after_changes: Vec<Vec<Call>>,
}

/// Whether two failures of one class, in one procedure, are probably one bug.
pub(super) fn is_same_bug(left: &Finished, right: &Finished) -> bool {
    use Defect::InternalError;
    match (left.violation(), right.violation()) {
        (
            Some(Violation::App(InternalError { message, frame: Some(frame) })),
            Some(Violation::App(InternalError { message: other_message, frame: Some(other_frame) })),
        ) => message == other_message || file_and_line(frame) == file_and_line(other_frame),
        // A message alone changes with the input, so it does not tell two bugs apart.
        _ => true,
    }
}

fn file_and_line(frame: &str) -> (&str, u32) {
    let mut parts = frame.rsplitn(3, ':').skip(1);
    let line = parts.next().and_then(|line| line.parse().ok()).unwrap_or(0);
    (parts.next().and_then(|file| file.rsplit(['(', ' ']).next()).unwrap_or_default(), line)
}

/// It names no input, so that a baseline holds for any seed. `number` counts from 1.
fn id(path: &str, class: Class, number: usize) -> String {
    let path = path.replace(|char: char| !char.is_alphanumeric() && !"-_.".contains(char), "-");
    let number = if number > 1 { format!("/{number}") } else { String::new() };
    format!("app/{path}/{}{number}", class.name())
}

/// Every id that a finding in this app may get.
pub fn possible_ids(description: &Description) -> HashSet<String> {
    let kinds =
        || Class::ALL.into_iter().flat_map(|class| (1..=MAX_ALIKE).map(move |number| (class, number)));
    let paths = description.procedures.iter().map(|procedure| &procedure.path);
    paths.flat_map(|path| kinds().map(move |(class, number)| id(path, class, number))).collect()
}

/// Puts the findings in the order of the router, and gives each its id and its whole case.
pub(super) fn name_all(findings: &mut [Finding], app: &App, rules: &Rules) {
    findings.sort_by_cached_key(|it| {
        let place = match it.finished.violation() {
            Some(Violation::App(Defect::InternalError { frame: Some(frame), .. })) => file_and_line(frame),
            _ => ("", 0),
        };
        (it.procedure, it.class, place.0.to_owned(), place.1)
    });
    let mut taken = HashSet::new();
    for finding in findings {
        let (at, class) = (finding.procedure, finding.class);
        let mut ids = (1..).map(|number| id(&app.procedure(at).path, class, number));
        let id = ids.find(|id| taken.insert(id.clone())).unwrap_or_default();
        let case = app.case(id, rules.of(class), &finding.calls);
        let mut steps = case.steps.to_vec();
        if let (Class::BadOutput, Some(last), Some(schema)) = (class, steps.last_mut(), &app.outputs[at]) {
            last.output_schema = Some(as_template(&schema.source.to_string()));
        }
        let is_alone = class == Class::Crash || finding.blocks_server;
        finding.finished.case = Arc::new(Case { steps: steps.into(), is_alone, ..case });
    }
}

impl Finding {
    pub(super) fn new(calls: Vec<Call>, class: Class, finished: Finished, replay: Replay) -> Self {
        let procedure = calls.last().map_or(0, |call| call.procedure);
        let (key, sequences, after_changes) = Default::default();
        Self {
            procedure,
            class,
            calls,
            finished,
            replay,
            times: 1,
            blocks_server: false,
            key,
            sequences,
            after_changes,
        }
    }

    /// Whether another failure is this bug again. A reply that is malformed in the same way for any
    /// procedure has one cause, in the adapter or the error formatter.
    pub(super) fn covers(&self, procedure: usize, class: Class, other: &Finished) -> bool {
        let violations = (self.finished.violation(), other.violation());
        let is_app_wide =
            matches!(violations, (Some(own @ Violation::Invariant(_)), Some(other)) if own == other);
        is_app_wide
            || (self.procedure, self.class) == (procedure, class) && is_same_bug(&self.finished, other)
    }

    /// What a replay must end in.
    pub(super) fn goal(&self) -> Goal {
        Goal {
            class: self.class,
            like: Finished::new(self.finished.case.clone(), self.finished.verdict.clone()),
        }
    }

    pub fn file_name(&self) -> String {
        format!("{}.toml", self.finished.case.id.trim_start_matches("app/").replace('/', "-"))
    }

    pub fn case_file(&self) -> Result<String, toml::ser::Error> {
        let case = &self.finished.case;
        let entry = CaseEntry {
            id: case.id.clone(),
            rule: Some(case.rule.id.clone()),
            alone: case.is_alone.then_some(true),
            step: case.steps.iter().map(|step| Spanned::new(0..0, step.clone())).collect(),
            ..CaseEntry::default()
        };
        toml::to_string(&Document { case: vec![Spanned::new(0..0, entry)], ..Document::default() })
    }

    /// Its calls, as code for the official client.
    pub fn client_calls(&self, app: &App) -> String {
        snippet::render(&app.description, &self.calls)
    }
}

pub(super) struct Goal {
    pub class: Class,
    like: Finished,
}

impl Goal {
    pub fn is_met_by(&self, class: Option<Class>, finished: &Finished) -> bool {
        let symptom = |it: &Finished| it.violation().map(Symptom::of);
        class == Some(self.class)
            && is_same_bug(&self.like, finished)
            && symptom(&self.like) == symptom(finished)
    }
}
