//! What is not a tRPC server passes nothing, and a gateway is named as the cause.

use trpc_conformance_faults::{gateways, non_servers};

use crate::trial::{PATIENT, Trial, check_each};

const SILENCE: &str = "not-trpc/silence";
const ENDLESS: &str = "not-trpc/endless-body";

#[test]
fn no_case_passes_on_a_non_server_without_the_first_check() {
    let finite = non_servers().into_iter().filter(|server| server.name() != ENDLESS).collect();
    check_each(finite, 2, |server| {
        let pace =
            if server.name() == SILENCE { ["--timeout=50ms", "--jobs=64"] } else { [PATIENT, "--jobs=16"] };
        let trial = Trial::of(server, &[&["--no-first-check", "--require=all"], &pace[..]].concat());
        let passed: Vec<_> = trial.with_outcome("pass").map(|case| case["id"].to_string()).collect();
        match trial.ended.status == 1 && passed.is_empty() && trial.with_outcome("fail").count() > 1000 {
            true => Ok(()),
            false => Err(format!("passed: {}; {}", passed.join(", "), trial.summary())),
        }
    });
}

#[test]
fn the_first_check_ends_a_run_on_what_is_not_trpc() {
    let causes = [
        ("not-trpc/empty-object", "no tRPC server answers"),
        ("not-trpc/empty-reply", "it gave 204"),
        ("not-trpc/always-not-found", "without the conformance router"),
        ("not-trpc/web-page", "a web page"),
        (SILENCE, "no whole answer came"),
        ("not-trpc/reset", "the connection broke"),
        (ENDLESS, "more than 8 MiB"),
    ];
    check_explained(non_servers(), &causes);
}

#[test]
fn a_gateway_is_explained_once() {
    let causes = [
        ("gateway/redirect", "redirects (302) to `/login`"),
        ("gateway/login-page", "a login page"),
        ("gateway/unauthorized", "refuses the request (401)"),
        ("gateway/rate-limit", "limits the rate of requests (429)"),
        ("gateway/bad-gateway", "a gateway answers 502"),
    ];
    assert_eq!(causes.len(), gateways().len());
    check_explained(gateways(), &causes);
}

fn check_explained(mut specimens: Vec<trpc_conformance_faults::Specimen>, causes: &[(&str, &str)]) {
    let cause = |name: &str| causes.iter().find(|(other, _)| *other == name).map(|(_, cause)| *cause);
    specimens.retain(|specimen| cause(specimen.name()).is_some());
    assert_eq!(specimens.len(), causes.len());
    check_each(specimens, 2, |specimen| {
        let trial =
            Trial::of(specimen, &[if specimen.name() == SILENCE { "--timeout=500ms" } else { PATIENT }]);
        let mentions = trial.ended.stderr.matches(cause(specimen.name()).unwrap()).count();
        match trial.ended.status == 2 && mentions == 1 && !trial.ended.stdout.contains("FAIL") {
            true => Ok(()),
            false => Err(trial.summary()),
        }
    });
}

/// Going past the cap aborts the process, which then has no exit status. Every case reads 8 MiB, so
/// this takes a quarter of them, which together read four times the cap.
#[cfg(target_os = "linux")]
#[test]
fn endless_bodies_pass_nothing_and_are_read_in_bounded_memory() {
    use crate::support::{BINARY, assert_holds, finish, specimen};

    let server = specimen(ENDLESS);
    let mut capped = std::process::Command::new("sh");
    capped.args(["-c", r#"ulimit -d 600000 && exec "$@""#, "sh", BINARY, "run", "--url", &server.url()]);
    capped.args(["--no-first-check", "--require=all", "--shard=1/4", PATIENT]);
    let ended = finish(capped.env("TOKIO_WORKER_THREADS", "2"));
    assert_eq!(ended.status, 1, "{}", ended.stderr);
    assert_holds(&ended.stdout, "too many values to hold");
    assert_holds(&ended.stdout, " 0 passed");
}
