//! The report on standard output: each cause by its example, then the list of causes and the verdict.

use std::fmt::{Result, Write};

use anstyle::{AnsiColor, Style};

use super::digest::{COVERAGE_COLUMNS, counted, stake_words};
use super::text::printable;
use super::{CaseResult, Cause, Conclusion, Coverage, Failure, Line, Report};
use crate::suite::ledger::Level;

const RED: Style = AnsiColor::Red.on_default().bold();
const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
const GREEN: Style = AnsiColor::Green.on_default().bold();
const BOLD: Style = Style::new().bold();
const DIM: Style = Style::new().dimmed();
const NAMED_OTHERS: usize = 3;
/// A gap this long in an exchange is worth showing.
const NOTABLE_MS: u64 = 250;
/// With more causes than this, each is shown in brief. Its `again` line shows it in full.
const CAUSES_IN_FULL: usize = 12;
/// The lines of an exchange, and of a server's output, in brief.
const BRIEF_LINES: usize = 3;

/// Holds colour codes, which `anstream` drops where they do not belong.
pub fn render(report: &Report, lists_failures: bool) -> String {
    let mut text = String::new();
    write_report(&mut text, report, lists_failures).ok();
    text
}

fn write_report(out: &mut String, report: &Report, lists_failures: bool) -> Result {
    let is_brief = report.causes.len() > CAUSES_IN_FULL && !lists_failures;
    for (number, (cause, cases)) in (1..).zip(report.causes_with_cases()) {
        let Some(((example, failure), others)) = cases.split_first() else { continue };
        write_example(out, number, cause, example, failure, is_brief)?;
        if lists_failures {
            for (other, failure) in others {
                writeln!(out, "  also {}: {}", printable(&other.id), printable(&failure.message))?;
            }
        } else if !others.is_empty() && !is_brief {
            let ids: Vec<_> =
                others.iter().take(NAMED_OTHERS).map(|(other, _)| printable(&other.id)).collect();
            let more = if others.len() > NAMED_OTHERS { ", …" } else { "" };
            writeln!(out, "  {DIM}{} more like it:{DIM:#} {}{more}", others.len(), ids.join(", "))?;
        }
        writeln!(out)?;
    }
    write_procedures(out, &report.procedures)?;
    for (reason, count) in report.skip_reasons() {
        writeln!(out, "{DIM}skipped {count}: {}{DIM:#}", printable(&reason))?;
    }
    for note in &report.notes {
        writeln!(out, "{BOLD}note:{BOLD:#} {}", printable(note))?;
    }
    for stale in &report.stale {
        writeln!(
            out,
            "{RED}STALE{RED:#} {}: {}; take it out of the baseline",
            printable(&stale.id),
            stale.cause
        )?;
    }
    write_causes(out, &report.causes, lists_failures)?;
    let style = match report.verdict {
        Conclusion::Ok => GREEN,
        Conclusion::Failed => RED,
        Conclusion::Warning | Conclusion::NotJudged | Conclusion::Interrupted => YELLOW,
    };
    writeln!(out, "{style}{}{style:#}  {}", report.verdict.word(), report.tally())
}

fn style_of(level: Level) -> Style {
    if level == Level::Must { RED } else { YELLOW }
}

fn write_causes(out: &mut String, causes: &[Cause], lists_failures: bool) -> Result {
    if causes.is_empty() {
        return Ok(());
    }
    let order = if causes.len() > 1 { ", most urgent first" } else { "" };
    let has_unnamed = !lists_failures && causes.iter().any(|cause| cause.cases.len() > 1);
    let advice = if has_unnamed { " (--list-failures names every case)" } else { "" };
    writeln!(out, "\n{BOLD}{}{order}{BOLD:#}{DIM}{advice}{DIM:#}\n", counted(causes.len(), "cause"))?;
    let digits = causes.len().to_string().len();
    for (number, cause) in (1..).zip(causes) {
        let (style, stake) = (style_of(cause.level), stake_words(cause.stake));
        let (title, rule, cases) =
            (printable(&cause.title), printable(&cause.rule), counted(cause.cases.len(), "case"));
        writeln!(
            out,
            "{number:>digits$}  {style}{stake:<17}{style:#}  {title}  {DIM}{cases}  {rule}{DIM:#}"
        )?;
    }
    writeln!(out)
}

fn write_example(
    out: &mut String,
    number: usize,
    cause: &Cause,
    case: &CaseResult,
    failure: &Failure,
    is_brief: bool,
) -> Result {
    let (style, crashed) = (style_of(cause.level), if case.crashed { "  CRASH" } else { "" });
    let (id, stake) = (printable(&case.id), stake_words(cause.stake));
    writeln!(
        out,
        "{style}FAIL{style:#} {BOLD}{id}{BOLD:#}  {style}{}{crashed}{style:#}  {DIM}cause {number}, {stake}{DIM:#}",
        cause.level
    )?;
    let has_source = cause.rule == case.rule && !failure.source.is_empty();
    let source = if has_source { format!("  ({})", printable(&failure.source)) } else { String::new() };
    writeln!(out, "  {}{DIM}{source}{DIM:#}", printable(&cause.rule_text))?;
    let step = failure.step.map(|step| format!("step {step}: ")).unwrap_or_default();
    let mut message = failure.message.split('\n');
    writeln!(out, "  {BOLD}{step}{}{BOLD:#}", printable(message.next().unwrap_or_default()))?;
    // The bar keeps a server's text from starting a line, where CI systems look for commands.
    message.try_for_each(|line| writeln!(out, "  | {}", printable(line)))?;
    write_exchange(out, &failure.exchange, is_brief)?;
    if let Some(output) = &failure.output {
        writeln!(out, "  the target's output {}:", if case.crashed { "ends" } else { "at the time" })?;
        let shown = if is_brief && !case.crashed { BRIEF_LINES } else { usize::MAX };
        output.lines().take(shown).try_for_each(|line| writeln!(out, "  | {}", printable(line)))?;
    }
    cause.fix.iter().try_for_each(|fix| writeln!(out, "  {GREEN}fix:{GREEN:#}   {}", printable(fix)))?;
    let mut call = failure.call.iter().flat_map(|call| call.lines());
    call.try_for_each(|line| writeln!(out, "  {DIM}call:{DIM:#}  {}", printable(line)))?;
    writeln!(out, "  {DIM}again:{DIM:#} {}", printable(&failure.again))?;
    let mut curl = failure.curl.iter().filter(|_| !is_brief);
    curl.try_for_each(|line| writeln!(out, "  {DIM}curl:{DIM:#}  {}", printable(line)))
}

/// In brief: the last thing that was sent, and the last that came.
fn write_exchange(out: &mut String, lines: &[Line], is_brief: bool) -> Result {
    let last_sent = lines.iter().rposition(|line| line.direction == '>');
    let tail = lines.len().saturating_sub(BRIEF_LINES - 1);
    let mut previous_ms = 0;
    for (at, line) in lines.iter().enumerate() {
        let gap = line.at_ms.saturating_sub(std::mem::replace(&mut previous_ms, line.at_ms));
        if !is_brief || at >= tail || Some(at) == last_sent {
            let gap =
                if gap >= NOTABLE_MS { format!("  {DIM}(after {gap} ms){DIM:#}") } else { String::new() };
            writeln!(out, "  {}{gap}", printable(&line.to_string()))?;
        }
    }
    Ok(())
}

fn write_procedures(out: &mut String, procedures: &[Coverage]) -> Result {
    if procedures.is_empty() {
        return Ok(());
    }
    let rows = procedures.iter().map(|procedure| procedure.cells().map(|cell| printable(&cell)));
    let rows: Vec<_> = [COVERAGE_COLUMNS.map(String::from)].into_iter().chain(rows).collect();
    let [paths, types, calls, accepted, findings, _] =
        std::array::from_fn(|at| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0));
    for [path, method, called, past, found, remark] in &rows {
        let line = format!(
            "  {path:<paths$}  {method:<types$}  {called:>calls$}  {past:>accepted$}  {found:>findings$}  {remark}"
        );
        writeln!(out, "{}", line.trim_end())?;
    }
    writeln!(out)
}
