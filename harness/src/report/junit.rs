//! JUnit XML, with one suite for each topic.

use std::time::Duration;

use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};

use super::text::printable;
use super::{CaseResult, Outcome, Report};

pub fn render(report: &Report) -> Result<String, quick_junit::SerializeError> {
    let mut junit = quick_junit::Report::new(format!("trpc-conformance {}", report.command));
    junit.set_time(Duration::from_millis(report.duration_ms));
    for (topic, cases) in report.topics() {
        let mut suite = TestSuite::new(topic);
        suite.add_test_cases(cases.into_iter().map(|case| test_case(report, case)));
        junit.add_test_suite(suite);
    }
    let stale = report.stale.iter().map(|it| (printable(&it.id), format!("stale entry: {}", it.cause)));
    let interruption = report.interrupted.then(|| ("interrupted".into(), "the run did not finish".into()));
    let not_judged = report.not_judged.as_ref().map(|reason| ("not judged".into(), printable(reason)));
    for (suite, failures) in
        [("baseline", stale.collect()), ("run", Vec::from_iter(interruption.or(not_judged)))]
    {
        let mut suite = TestSuite::new(suite);
        for (name, message) in failures {
            let mut status = TestCaseStatus::non_success(NonSuccessKind::Failure);
            status.set_message(message);
            suite.add_test_case(TestCase::new(name, status));
        }
        junit.add_test_suites(Some(suite).filter(|suite| suite.tests > 0));
    }
    junit.to_string().map(without_skipped_on_root)
}

/// Jenkins's schema, junit-10.xsd, allows that count on each suite but not on `testsuites`.
fn without_skipped_on_root(mut xml: String) -> String {
    let root = xml.find("<testsuites").unwrap_or(0);
    let tag = &xml[root..root + xml[root..].find('>').unwrap_or(0)];
    if let Some((before, after)) = tag.split_once(" skipped=\"") {
        let end = tag.len() - after.split_once('"').map_or(0, |(_, rest)| rest.len());
        xml.replace_range(root + before.len()..root + end, "");
    }
    xml
}

/// Only what fails the run is a failure here, so that a CI system agrees with the exit status.
fn test_case(report: &Report, case: &CaseResult) -> TestCase {
    let reason = case.reason.as_deref().unwrap_or_default();
    let message = case.failure.as_ref().map_or("", |failure| &failure.message);
    let (mut status, message) = match case.outcome {
        Outcome::Pass => (TestCaseStatus::success(), String::new()),
        Outcome::Skip => (TestCaseStatus::skipped(), reason.into()),
        Outcome::Known => (TestCaseStatus::skipped(), format!("known failure: {reason}")),
        Outcome::Fail if report.is_fatal(case) => {
            (TestCaseStatus::non_success(NonSuccessKind::Failure), message.into())
        }
        Outcome::Fail => {
            (TestCaseStatus::skipped(), format!("SHOULD, which fails only with --strict: {message}"))
        }
    };
    status.set_message(printable(&message));
    if let Some(failure) = &case.failure {
        status.set_type(case.level.to_string()).set_description(failure.details().join("\n"));
    }
    let mut test = TestCase::new(printable(&case.id), status);
    test.set_classname(printable(&case.rule)).set_time(Duration::from_millis(case.duration_ms));
    test
}
