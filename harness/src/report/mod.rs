//! Results for people and for programs: one model, and a file for each format.

pub mod baseline;
mod build;
mod curl;
mod digest;
mod exchange;
mod grouping;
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

pub use build::Recorder;
pub use model::{CaseResult, Failure, Line, Outcome, Report, Summary, Traffic};
pub use progress::Progress;
pub use redact::{REDACTED, Redactor};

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

impl std::str::FromStr for Destination {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let expected = || "expected json=FILE, junit=FILE, html=FILE or markdown=FILE".to_owned();
        let (format, path) =
            text.split_once('=').filter(|(_, path)| !path.is_empty()).ok_or_else(expected)?;
        Ok(Self {
            format: clap::ValueEnum::from_str(format, true).map_err(|_| expected())?,
            path: path.into(),
        })
    }
}

impl Destination {
    pub fn write(&self, report: &Report) -> Result<(), String> {
        let text = match self.format {
            Format::Json => serde_json::to_string_pretty(report).map_err(|error| error.to_string())? + "\n",
            Format::Junit => junit::render(report)?,
            Format::Html => html::render(report),
            Format::Markdown => markdown::render(report),
        };
        crate::text_file::write(&self.path, &text).map_err(|error| error.to_string())
    }
}
