//! Results for people and for programs: one model, and a file for each format.

pub mod baseline;
mod build;
pub mod causes;
mod curl;
mod digest;
mod exchange;
mod html;
mod junit;
mod markdown;
mod model;
mod progress;
mod redact;
pub mod terminal;
pub mod text;
pub mod words;

use std::path::PathBuf;

pub use build::{Recorder, target_info};
pub use model::{CaseResult, Cause, Conclusion, Coverage, Failure, Line, Outcome, Report, Summary, Traffic};
pub use progress::Progress;
pub use redact::{REDACTED, Redactor, shown_header};

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Format {
    Json,
    Junit,
    Html,
    Markdown,
}

/// One `--report FORMAT=FILE`.
#[derive(Clone, Debug)]
pub struct Destination {
    pub format: Format,
    pub path: PathBuf,
}

#[derive(Debug, thiserror::Error)]
#[error("expected json=FILE, junit=FILE, html=FILE or markdown=FILE")]
pub struct BadDestination;

impl std::str::FromStr for Destination {
    type Err = BadDestination;

    fn from_str(text: &str) -> Result<Self, BadDestination> {
        let (format, path) =
            text.split_once('=').filter(|(_, path)| !path.is_empty()).ok_or(BadDestination)?;
        Ok(Self {
            format: clap::ValueEnum::from_str(format, true).map_err(|_| BadDestination)?,
            path: path.into(),
        })
    }
}

impl Destination {
    pub fn write(&self, report: &Report) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        let text = match self.format {
            Format::Json => text::inert_json(&serde_json::to_string_pretty(report)?) + "\n",
            Format::Junit => junit::render(report)?,
            Format::Html => html::render(report),
            Format::Markdown => markdown::render(report),
        };
        Ok(crate::text_file::write(&self.path, &text)?)
    }

    /// Whether what is written here replaces what was, as it does not in a pipe or on a terminal.
    pub fn is_replaced(&self) -> bool {
        let is_stream = self.path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
        !is_stream && !self.path.starts_with("/dev") && !self.path.starts_with("/proc")
    }
}
