//! The report on standard output. A failure reads like a compiler's.

use std::fmt::{Result, Write};

use anstyle::{AnsiColor, Style};

use super::Report;
use super::grouping::Group;
use super::text::printable;
use crate::suite::ledger::Level;

const RED: Style = AnsiColor::Red.on_default().bold();
const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
const GREEN: Style = AnsiColor::Green.on_default().bold();
const BOLD: Style = Style::new().bold();
const DIM: Style = Style::new().dimmed();
const NAMED_OTHERS: usize = 3;
/// A gap this long in an exchange is worth showing.
const NOTABLE_MS: u64 = 250;

/// Holds colour codes, which `anstream` drops where they do not belong.
pub fn render(report: &Report) -> String {
    let mut text = String::new();
    write_report(&mut text, report).ok();
    text
}

fn write_report(out: &mut String, report: &Report) -> Result {
    report.failure_groups().iter().try_for_each(|group| write_failure(out, group))?;
    for (reason, count) in report.skip_reasons() {
        writeln!(out, "{DIM}skipped {count}: {}{DIM:#}", printable(&reason))?;
    }
    for note in &report.notes {
        writeln!(out, "{BOLD}note:{BOLD:#} {}", printable(note))?;
    }
    for stale in &report.stale {
        let id = printable(&stale.id);
        writeln!(out, "{RED}STALE{RED:#} {id}: {}; take it out of the baseline", stale.cause)?;
    }
    let style = match () {
        () if report.interrupted => YELLOW,
        () if report.has_failed() => RED,
        () => GREEN,
    };
    writeln!(out, "{style}{}{style:#}  {}", report.verdict(), report.tally())
}

fn write_failure(out: &mut String, Group { case, failure, others }: &Group) -> Result {
    let style = if case.level == Level::Must { RED } else { YELLOW };
    let crashed = if case.crashed { "  CRASH" } else { "" };
    writeln!(
        out,
        "{style}FAIL{style:#} {BOLD}{}{BOLD:#}  {style}{}{crashed}{style:#}",
        printable(&case.id),
        case.level
    )?;
    let source =
        if failure.source.is_empty() { String::new() } else { format!("  ({})", printable(&failure.source)) };
    writeln!(out, "  {}{DIM}{source}{DIM:#}", printable(&failure.rule_text))?;
    let step = failure.step.map(|step| format!("step {step}: ")).unwrap_or_default();
    let mut message = failure.message.split('\n');
    writeln!(out, "  {BOLD}{step}{}{BOLD:#}", printable(message.next().unwrap_or_default()))?;
    // The bar keeps a server's text from starting a line, where CI systems look for commands.
    message.try_for_each(|line| writeln!(out, "  | {}", printable(line)))?;
    let mut previous_ms = 0;
    for line in &failure.exchange {
        let gap = line.at_ms - std::mem::replace(&mut previous_ms, line.at_ms);
        let gap = if gap >= NOTABLE_MS { format!("  {DIM}(after {gap} ms){DIM:#}") } else { String::new() };
        writeln!(out, "  {}{gap}", printable(&line.to_string()))?;
    }
    if let Some(output) = &failure.output {
        writeln!(out, "  the target's output ends:")?;
        output.lines().try_for_each(|line| writeln!(out, "  | {}", printable(line)))?;
    }
    writeln!(out, "  {DIM}again:{DIM:#} {}", printable(&failure.again))?;
    failure.curl.iter().try_for_each(|line| writeln!(out, "  {DIM}curl:{DIM:#}  {}", printable(line)))?;
    if !others.is_empty() {
        let ids: Vec<_> = others.iter().take(NAMED_OTHERS).map(|other| printable(&other.id)).collect();
        let more = if others.len() > NAMED_OTHERS { ", …" } else { "" };
        writeln!(out, "  {style}{} more like it:{style:#} {}{more}", others.len(), ids.join(", "))?;
    }
    writeln!(out)
}
