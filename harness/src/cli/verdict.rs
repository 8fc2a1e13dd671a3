//! The flags that decide what fails a run, and where its reports go.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::Fatal;
use crate::report::baseline::{Baseline, Mistake};
use crate::report::{Destination, Report};
use crate::text_file::{self, FileError};

#[derive(Debug, thiserror::Error)]
pub enum BaselineError {
    #[error(transparent)]
    File(#[from] FileError),
    #[error("{}{mistake}", path.display())]
    Invalid { path: PathBuf, mistake: Mistake },
}

fn in_file(path: &Path) -> impl Fn(Mistake) -> BaselineError {
    |mistake| BaselineError::Invalid { path: path.into(), mistake }
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Verdict and reports")]
pub struct VerdictArgs {
    /// Fail on SHOULD cases too
    #[arg(long)]
    pub strict: bool,
    /// Write a report: json, junit, html or markdown
    #[arg(long, value_name = "FORMAT=FILE")]
    pub report: Vec<Destination>,
    /// Name every failed case under its cause, and show each cause in full
    #[arg(long)]
    pub list_failures: bool,
}

impl VerdictArgs {
    /// Those of arguments that cannot be parsed as a whole.
    pub fn found_in(arguments: &[OsString]) -> Self {
        let words: Vec<&str> = arguments.iter().map(|word| word.to_str().unwrap_or_default()).collect();
        let values = words.windows(2).filter_map(|pair| {
            if pair[0] == "--report" { Some(pair[1]) } else { pair[1].strip_prefix("--report=") }
        });
        let at_home =
            |it: Destination| Destination { path: text_file::expand_home(&it.path.to_string_lossy()), ..it };
        Self {
            strict: false,
            report: values.filter_map(|value| value.parse().ok()).map(at_home).collect(),
            list_failures: false,
        }
    }

    /// Replaces the reports of an earlier run by ones that say why this one has no verdict.
    pub fn replace_reports(&self, command: &str, reason: &dyn std::fmt::Display) -> Result<(), Fatal> {
        let mut report = Report::new(command, self.strict);
        report.conclude(Some(reason.to_string()));
        let written: Vec<_> =
            self.report.iter().filter(|it| it.is_replaced()).map(|it| it.write(&report)).collect();
        written.into_iter().collect()
    }
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Verdict and reports")]
pub struct BaselineArgs {
    /// Let the failures listed in this file pass. An entry that no longer holds fails the run
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Make this baseline list today's failures, keeping its reasons and comments
    #[arg(long, value_name = "FILE")]
    write_baseline: Option<PathBuf>,
}

/// A baseline, read before the run so that a mistake in it costs no time.
#[derive(Default)]
pub struct Known {
    baseline: Baseline,
    write_to: Option<PathBuf>,
}

impl BaselineArgs {
    pub fn read(&self) -> Result<Known, BaselineError> {
        let read = |path: &Path| Baseline::parse(&text_file::read(path)?).map_err(in_file(path));
        self.write_baseline.iter().try_for_each(|path| text_file::check_writable(path))?;
        let baseline = match (&self.write_baseline, &self.baseline) {
            (Some(path), _) if !path.exists() => Baseline::default(),
            (Some(path), _) | (None, Some(path)) => read(path)?,
            (None, None) => Baseline::default(),
        };
        Ok(Known { baseline, write_to: self.write_baseline.clone() })
    }
}

impl Known {
    /// A run that was cut short says too little to rewrite the file by.
    pub fn settle(
        &mut self,
        report: &mut Report,
        ids: &HashSet<String>,
        is_whole: bool,
    ) -> Result<(), Fatal> {
        if let Some(path) = self.write_to.as_ref().filter(|_| is_whole) {
            let text = self.baseline.updated(report, ids).map_err(in_file(path))?;
            self.baseline = Baseline::parse(&text).map_err(in_file(path))?;
            text_file::write(path, &text)?;
            report.notes.push(format!("wrote {}; give each new entry its reason", path.display()));
        }
        self.baseline.apply(report, ids);
        Ok(())
    }
}
