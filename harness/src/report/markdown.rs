//! Markdown for a job summary. All text from a server or a user sits in code, where it is inert.

use std::fmt::{Result, Write};

use super::digest::{COVERAGE_COLUMNS, counted, stake_words};
use super::text::printable;
use super::{CaseResult, Cause, Failure, Outcome, Report};

/// GitHub refuses a job summary past 1 MiB.
const MAX_BYTES: usize = 512 << 10;
const MAX_LISTED: usize = 500;

pub fn render(report: &Report) -> String {
    let mut text = String::new();
    write_report(&mut text, report).ok();
    text
}

fn write_report(out: &mut String, report: &Report) -> Result {
    writeln!(
        out,
        "## trpc-conformance {}: {}\n\n{}\n",
        report.command,
        report.verdict.word(),
        report.tally()
    )?;
    report.not_judged.iter().try_for_each(|reason| writeln!(out, "Not judged: {}\n", code(reason)))?;
    for (number, cause) in (1..).zip(report.causes.iter().take(MAX_LISTED)) {
        let (stake, cases) = (stake_words(cause.stake), counted(cause.cases.len(), "case"));
        writeln!(out, "{number}. **{stake}** {} ({cases}, {})", code(&cause.title), code(&cause.rule))?;
    }
    for (index, (cause, cases)) in report.causes_with_cases().iter().enumerate() {
        if out.len() > MAX_BYTES {
            writeln!(out, "\n{} more causes are in the other reports.", report.causes.len() - index)?;
            break;
        }
        cases.first().map_or(Ok(()), |(case, failure)| write_cause(out, index + 1, cause, case, failure))?;
    }
    writeln!(out, "{}", if report.causes.is_empty() { "" } else { "\n### The run\n" })?;
    report.targets.iter().try_for_each(|target| writeln!(out, "- Target: {}", code(&target.url)))?;
    report.notes.iter().try_for_each(|note| writeln!(out, "- Note: {}", code(note)))?;
    for (reason, count) in report.skip_reasons() {
        writeln!(out, "- Skipped {count}: {}", code(&reason))?;
    }
    if !report.procedures.is_empty() {
        writeln!(out, "\n| {} |\n|---|---|--:|--:|--:|---|", COVERAGE_COLUMNS.join(" | "))?;
        let cell = |text: String| if text.is_empty() { text } else { code(&text).replace('|', "\\|") };
        let mut rows = report.procedures.iter().take(MAX_LISTED);
        rows.try_for_each(|procedure| writeln!(out, "| {} |", procedure.cells().map(cell).join(" | ")))?;
    } else if !report.scores().is_empty() {
        writeln!(out, "\n| Feature | Passed | Failed | Known |\n|---|--:|--:|--:|")?;
        for (feature, score) in report.scores() {
            writeln!(out, "| {feature} | {} | {} | {} |", score.pass, score.fail, score.known)?;
        }
    }
    if !report.stale.is_empty() {
        writeln!(out, "\n### Stale baseline entries\n")?;
        report.stale.iter().try_for_each(|it| writeln!(out, "- {}: {}", code(&it.id), it.cause))?;
    }
    let known = report.cases.iter().filter(|case| case.outcome == Outcome::Known);
    let mut reasons: Vec<&str> = known.filter_map(|case| case.reason.as_deref()).collect();
    reasons.sort_unstable();
    if !reasons.is_empty() {
        writeln!(out, "\n### Known failures\n")?;
    }
    reasons.chunk_by(PartialEq::eq).try_for_each(|same| writeln!(out, "- {}: {}", same.len(), code(same[0])))
}

fn write_cause(
    out: &mut String,
    number: usize,
    cause: &Cause,
    case: &CaseResult,
    failure: &Failure,
) -> Result {
    let crash = if case.crashed { ", crash" } else { "" };
    let others = cause.cases.len() - 1;
    let more = if others == 0 { String::new() } else { format!(", and {others} more like it") };
    writeln!(out, "\n### {number}. {} ({}{crash}){more}\n", code(&case.id), cause.level)?;
    cause.fix.iter().try_for_each(|fix| writeln!(out, "Fix: {}\n", code(fix)))?;
    let details = cause.details(case, failure).join("\n");
    let fence = "`".repeat(longest_run_of_backticks(&details).max(2) + 1);
    writeln!(out, "{fence}text\n{details}\n{fence}")
}

fn code(text: &str) -> String {
    let fence = "`".repeat(longest_run_of_backticks(text) + 1);
    format!("{fence} {} {fence}", printable(text))
}

fn longest_run_of_backticks(text: &str) -> usize {
    text.split(|char| char != '`').map(str::len).max().unwrap_or(0)
}
