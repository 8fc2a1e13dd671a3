//! Markdown for a job summary. All text from a server or a user sits in code, where it is inert.

use std::fmt::{Result, Write};

use super::grouping::Group;
use super::text::printable;
use super::{Outcome, Report};

/// GitHub refuses a job summary past 1 MiB.
const MAX_BYTES: usize = 512 << 10;

pub fn render(report: &Report) -> String {
    let mut text = String::new();
    write_report(&mut text, report).ok();
    text
}

fn write_report(out: &mut String, report: &Report) -> Result {
    writeln!(out, "## trpc-conformance {}: {}\n\n{}\n", report.command, report.verdict(), report.tally())?;
    report.targets.iter().try_for_each(|target| writeln!(out, "- Target: {}", code(&target.url)))?;
    report.notes.iter().try_for_each(|note| writeln!(out, "- Note: {}", code(note)))?;
    for (reason, count) in report.skip_reasons() {
        writeln!(out, "- Skipped {count}: {}", code(&reason))?;
    }
    writeln!(out, "\n| Feature | Passed | Failed | Known |\n|---|--:|--:|--:|")?;
    for (feature, score) in report.scores() {
        writeln!(out, "| {feature} | {} | {} | {} |", score.pass, score.fail, score.known)?;
    }
    if !report.stale.is_empty() {
        writeln!(out, "\n### Stale baseline entries\n")?;
        report.stale.iter().try_for_each(|it| writeln!(out, "- {}: {}", code(&it.id), it.cause))?;
    }
    let groups = report.failure_groups();
    for (index, group) in groups.iter().enumerate() {
        if out.len() > MAX_BYTES {
            return writeln!(
                out,
                "\n{} more kinds of failure are in the other reports.",
                groups.len() - index
            );
        }
        write_failure(out, group)?;
    }
    let known = report.cases.iter().filter(|case| case.outcome == Outcome::Known);
    let mut reasons: Vec<&str> = known.filter_map(|case| case.reason.as_deref()).collect();
    reasons.sort_unstable();
    if !reasons.is_empty() {
        writeln!(out, "\n### Known failures\n")?;
    }
    reasons.chunk_by(PartialEq::eq).try_for_each(|same| writeln!(out, "- {}: {}", same.len(), code(same[0])))
}

fn write_failure(out: &mut String, Group { case, failure, others }: &Group) -> Result {
    let crash = if case.crashed { ", crash" } else { "" };
    let more = if others.is_empty() { String::new() } else { format!(", and {} more like it", others.len()) };
    let details = failure.details().join("\n");
    let fence = "`".repeat(longest_run_of_backticks(&details).max(2) + 1);
    writeln!(out, "\n### {} ({}{crash}){more}\n\n{fence}text\n{details}\n{fence}", code(&case.id), case.level)
}

fn code(text: &str) -> String {
    let fence = "`".repeat(longest_run_of_backticks(text) + 1);
    format!("{fence} {} {fence}", printable(text))
}

fn longest_run_of_backticks(text: &str) -> usize {
    text.split(|char| char != '`').map(str::len).max().unwrap_or(0)
}
