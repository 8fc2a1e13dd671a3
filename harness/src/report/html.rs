//! One HTML page that needs no other file. The template escapes all text.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use sha2::{Digest, Sha256};

use super::digest::{COVERAGE_COLUMNS, counted, stake_words};
use super::text::printable;
use super::{CaseResult, Conclusion, Outcome, Report, Summary};
use crate::suite::ledger::Level;

const STYLE: &str = include_str!("html.css");
/// The page's policy lets it load nothing, and run no script but this one.
const SCRIPT: &str = include_str!("html.js");

pub fn render(report: &Report) -> String {
    let digest = data_encoding::BASE64.encode(&Sha256::digest(SCRIPT));
    let policy = format!("default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'");
    let mut cases: Vec<&CaseResult> = report.cases.iter().collect();
    cases.sort_by_key(|case| {
        (case.outcome != Outcome::Fail, case.failure.is_none(), !case.crashed, case.level)
    });
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(policy);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "trpc-conformance: " (report.verdict.word()) }
                style { (PreEscaped(STYLE)) }
            }
            body {
                (heading(report))
                (causes(report))
                (facts(report))
                section .scores aria-label="Score per feature" {
                    @for (feature, summary) in report.scores() { (score(feature, summary)) }
                }
                (filters(report))
                main { @for case in cases { (row(report, case)) } }
                p #nothing hidden { "No case matches the filters." }
                script { (PreEscaped(SCRIPT)) }
            }
        }
    };
    page.into_string()
}

fn heading(report: &Report) -> Markup {
    let colour = match report.verdict {
        Conclusion::Ok => "pass",
        Conclusion::Failed => "fail",
        Conclusion::Warning | Conclusion::NotJudged | Conclusion::Interrupted => "known",
    };
    html! {
        header {
            h1 { span class=(colour) { (report.verdict.word()) } " trpc-conformance " (report.command) }
            p { (report.tally()) }
            @if let Some(reason) = &report.not_judged { pre { (lines(reason)) } }
        }
    }
}

fn lines(text: &str) -> String {
    text.lines().map(printable).collect::<Vec<_>>().join("\n")
}

fn causes(report: &Report) -> Markup {
    let order = if report.causes.len() > 1 { ", most urgent first" } else { "" };
    html! {
        @if !report.causes.is_empty() {
            section #causes {
                h2 { (counted(report.causes.len(), "cause")) (order) }
                @for (index, (cause, cases)) in report.causes_with_cases().iter().enumerate() {
                    details open[index == 0] {
                        summary {
                            b class=(if cause.level == Level::Must { "fail" } else { "known" }) { (stake_words(cause.stake)) }
                            span { (printable(&cause.title)) }
                            small { (counted(cases.len(), "case")) ", " (cause.level) " " (printable(&cause.rule)) }
                        }
                        @if let Some(fix) = &cause.fix { p { strong .pass { "Fix: " } (printable(fix)) } }
                        @if let Some((case, failure)) = cases.first() { pre { (cause.details(case, failure).join("\n")) } }
                        p .ids { @for id in &cause.cases { code { (printable(id)) } " " } }
                    }
                }
            }
        }
    }
}

fn facts(report: &Report) -> Markup {
    html! {
        ul .notes {
            @for target in &report.targets { li { "Target: " code { (printable(&target.url)) } } }
            @for stale in &report.stale {
                li .fail { "Stale baseline entry " code { (printable(&stale.id)) } ": " (stale.cause) }
            }
            @for note in &report.notes { li { "Note: " (printable(note)) } }
            @for (reason, count) in report.skip_reasons() { li { "Skipped " (count) ": " (printable(&reason)) } }
        }
        @if !report.procedures.is_empty() {
            table {
                tr { @for column in COVERAGE_COLUMNS { th { (column) } } }
                @for procedure in &report.procedures { tr { @for cell in procedure.cells() { td { (printable(&cell)) } } } }
            }
        }
    }
}

fn score(feature: &str, Summary { pass, fail, known, .. }: Summary) -> Markup {
    let judged = pass + fail + known;
    html! {
        div {
            h2 { (feature) }
            // Rounded down, so that 100% means all.
            strong .pass[pass == judged] .fail[fail > 0] { (pass * 100 / judged.max(1)) "%" }
            meter value=(pass) max=(judged) {}
            small { (pass) " of " (judged) }
        }
    }
}

fn filters(report: &Report) -> Markup {
    let Summary { pass, fail, skip, known } = report.summary;
    html! {
        form #filters {
            @for (outcome, count) in [("fail", fail), ("known", known), ("pass", pass), ("skip", skip)] {
                label {
                    input type="checkbox" name=(outcome) checked[fail == 0 || outcome == "fail"];
                    " " (outcome) " (" (count) ")"
                }
            }
            select name="level" aria-label="Level" {
                option value="" { "any level" }
                option { "MUST" }
                option { "SHOULD" }
            }
            select name="feature" aria-label="Feature" {
                option value="" { "any feature" }
                @for (feature, _) in report.scores() { option { (feature) } }
            }
            input type="search" name="text" placeholder="id or rule" aria-label="Id or rule";
        }
    }
}

fn row(report: &Report, case: &CaseResult) -> Markup {
    let outcome = case.outcome.name();
    html! {
        details data-outcome=(outcome) data-level=(case.level)
            data-features=(report.features_of(case).join(" "))
        {
            summary {
                b class=(outcome) { (if case.crashed { "crash" } else { outcome }) }
                code { (printable(&case.id)) }
                small { (case.level) " " (printable(&case.rule)) }
            }
            @if let Some(reason) = &case.reason { p { (printable(reason)) } }
            @if let Some(failure) = &case.failure { pre { (failure.details().join("\n")) } }
            @if case.outcome == Outcome::Pass { p { "Passed in " (case.duration_ms) " ms." } }
        }
    }
}
