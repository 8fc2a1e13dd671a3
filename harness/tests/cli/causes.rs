//! What a run says about a cause. `verdict/causes.rs` tests how failures are grouped.

use crate::scripted::Scripted;
use crate::support::{
    assert_fits_report_schema, assert_holds, harness, harness_with_report, ids_with, specimen,
};

#[test]
fn a_body_parser_that_answers_first_is_named() {
    let page = "<!DOCTYPE html><pre>SyntaxError: Unexpected token</pre>";
    let server = Scripted::start(move |_| Some((400, page.into())));
    let run = |filter| harness_with_report(&["run", "--no-first-check", "--url", &server.url, filter]);
    let (ended, report) = run("--filter=http.mutation-is-post");
    assert_eq!(report["causes"].as_array().unwrap().len(), 1, "{}", ended.stdout);
    assert_holds(&ended.stdout, "fix:   A body parser answered before tRPC saw the request.");
    assert_fits_report_schema(&report);

    let (ended, _) = run("--filter=http.success-envelope");
    assert!(ended.status == 1 && !ended.stdout.contains("body parser"), "{}", ended.stdout);
}

#[test]
fn a_cause_is_shown_once_and_a_flag_lists_all_its_cases() {
    let server = specimen("error/status-is-200");
    let run = ["run", "--url", &server.url(), "--filter=error/status"];
    let (ended, report) = harness_with_report(&run);
    assert_eq!(ended.stdout.matches("FAIL ").count(), 1, "{}", ended.stdout);
    assert_holds(&ended.stdout, "An error comes with status 200, not ");
    let (failed, listed) = (ids_with(&report, "fail"), harness(&[&run[..], &["--list-failures"]].concat()));
    assert!(failed.len() > 10);
    failed.iter().for_each(|id| assert_holds(&listed.stdout, id));
}

#[cfg(unix)]
#[test]
fn the_log_of_a_server_that_drops_a_connection_and_lives_is_shown() {
    use crate::support::{BINARY, file, specimen_command};

    // Gates make the command print in the middle of the case.
    let gate = |how: &str, key: &str| format!(r#"{{ {how}, input = '{{"key": "{key}"}}' }}"#);
    let (open, wait) = ("mutation = 'gate.open'", "query = 'gate.wait'");
    let case = |steps: &[&str]| {
        file(
            "case.toml",
            format!("[[case]]\nid = 'a/b'\nrule = 'error.codes'\nstep = [{}]\n", steps.join(",")),
        )
    };
    let (_own, own) = case(&[&gate(open, "began"), &gate(wait, "printed"), "{ query = 'echo' }"]);
    let ((_first, began), (_second, printed)) =
        (case(&[&gate(wait, "began")]), case(&[&gate(open, "printed")]));
    let run = |cases: &str| format!("'{BINARY}' run --url $url --cases '{cases}' --timeout 1m >/dev/null");
    let start = format!(
        "{} | {{ read -r url; echo $url; until {}; do :; done; echo 'panic: nil map'; {}; cat; }}",
        specimen_command("http/no-input-drops-the-connection"),
        run(&began),
        run(&printed)
    );
    let ended = harness(&["run", "--start", &start, "--cases", &own, "--timeout=1m"]);
    assert_holds(&ended.stdout, "the target's output at the time:\n  | panic: nil map");
}
