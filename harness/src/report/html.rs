//! One HTML page that needs no other file. The template escapes all text.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use sha2::{Digest, Sha256};

use super::text::printable;
use super::{CaseResult, Outcome, Report, Summary};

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
                title { "trpc-conformance: " (report.verdict()) }
                style { (PreEscaped(STYLE)) }
            }
            body {
                (heading(report))
                section .scores aria-label="Score per feature" {
                    @for (feature, summary) in report.scores() { (score(feature, summary)) }
                }
                (filters(report))
                main { @for (index, case) in cases.iter().enumerate() { (row(report, case, index == 0)) } }
                p #nothing hidden { "No case matches the filters." }
                script { (PreEscaped(SCRIPT)) }
            }
        }
    };
    page.into_string()
}

fn heading(report: &Report) -> Markup {
    let is_ok = !report.has_failed() && !report.interrupted;
    html! {
        header {
            h1 { span .pass[is_ok] .fail[!is_ok] { (report.verdict()) } " trpc-conformance " (report.command) }
            p { (report.tally()) }
            ul .notes {
                @for target in &report.targets { li { "Target: " code { (printable(&target.url)) } } }
                @for stale in &report.stale {
                    li .fail { "Stale baseline entry " code { (printable(&stale.id)) } ": " (stale.cause) }
                }
                @for note in &report.notes { li { "Note: " (printable(note)) } }
                @for (reason, count) in report.skip_reasons() {
                    li { "Skipped " (count) ": " (printable(&reason)) }
                }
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

fn row(report: &Report, case: &CaseResult, is_first: bool) -> Markup {
    let outcome = case.outcome.name();
    html! {
        details open[is_first && case.failure.is_some()] data-outcome=(outcome) data-level=(case.level)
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
