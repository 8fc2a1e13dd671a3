//! Every broken UTCP provider is caught, and no correct one is blamed.

use std::collections::BTreeSet;

use serde_json::Value;
use trpc_conformance_faults::{Specimen, utcp_faults, utcp_variations};

use crate::support::{Ended, RUNTIME, file, harness, harness_with_report, ids_with};
use crate::trial::{PATIENT, check_each};

/// A fault, a rule that catches it, and a part of the message.
const CAUGHT: &[(&str, &str, &str)] = &[
    ("manual-is-not-json", "utcp.manual", "body: not JSON"),
    ("tools-are-keyed-by-name", "utcp.manual", "body.tools: expected a list"),
    ("tool-has-no-name", "utcp.manual", "body.tools[3].name: expected \"<string>\", got none"),
    ("tool-has-no-name", "utcp.manual-lists-tools", "expected a list with {\"name\":\"fail\"}"),
    ("tool-is-listed-twice", "utcp.manual-fields", "two items have the `name` \"echo\""),
    ("output-schema-is-wrong", "utcp.output-schema", "at `/sum`, want string, but got number"),
    ("result-has-no-type", "utcp.result", "event.type: expected \"result\", got none"),
    ("result-is-called-response", "utcp.result", "event.type: expected \"result\", got \"response\""),
    ("result-is-under-data", "utcp.result", "event.result: expected"),
    ("result-is-a-string", "utcp.result", "event.result: expected"),
    ("result-has-no-id", "utcp.result", "a message without that id is {\"type\":\"result\""),
    ("result-has-its-own-id", "utcp.id", "a message without that id is"),
    ("result-is-sent-twice", "utcp.result", "an event came that no step expects"),
    ("single-result-is-partial", "utcp.result", "event.partial: expected none or null or false, got true"),
    ("text-is-latin-1", "utcp.values", "event.result.text: expected \"é"),
    ("stream-never-ends", "utcp.stream", "event.partial: expected false, got true"),
    ("stream-end-is-unmarked", "utcp.stream", "event.partial: expected false, got none"),
    ("stream-is-unmarked", "utcp.stream", "event.partial: expected true, got none"),
    ("stream-loses-a-result", "utcp.stream", "event.result.n: expected 2, got 3"),
    ("stream-end-closes", "utcp.many-calls", "the socket was closed"),
    ("one-call-at-a-time", "utcp.out-of-order", "nothing came within"),
    ("waiting-call-is-lost", "utcp.sockets-apart", "nothing came within"),
    ("failure-is-silent", "utcp.failure", "nothing came within"),
    ("unknown-tool-is-silent", "utcp.failure", "nothing came within"),
    ("failure-has-no-id", "utcp.failure", "a message without that id is {\"type\":\"error\""),
    ("failure-closes", "utcp.failure-spares-socket", "the socket was closed"),
    ("dies-on-malformed-text", "utcp.stays-up", "the target stopped answering"),
    ("ping-is-ignored", "utcp.heartbeat", "had not been answered by a pong frame"),
    ("subprotocol-is-not-confirmed", "utcp.subprotocol", "header sec-websocket-protocol: expected `utcp`"),
    ("token-is-not-checked", "utcp.auth-refuses", "the caller should have been refused"),
    ("token-is-optional", "utcp.auth-refuses", "the caller should have been refused"),
    ("stream-end-closes", "utcp.reconnect", "the socket was closed"),
    ("second-call-is-refused", "utcp.auth", "event.type: expected \"result\", got \"error\""),
];
/// Nothing can be judged on it, which the first check says.
const UNREACHABLE: &str = "right-token-is-refused";

fn run(specimen: &Specimen, arguments: &[&str]) -> (Ended, Value) {
    let server = RUNTIME.block_on(specimen.start()).unwrap();
    let (_folder, path) = file("provider.json", server.provider().to_string());
    harness_with_report(&[&["run", "--strict", "--provider", &path], arguments].concat())
}

fn short_name(specimen: &Specimen) -> &str {
    specimen.name().rsplit('/').next().unwrap()
}

#[test]
fn every_variation_passes() {
    check_each(utcp_variations(), 2, |variation| {
        let (ended, report) = run(variation, &[PATIENT]);
        let passed = if ended.status == 0 { ids_with(&report, "pass") } else { Vec::new() };
        let has = |start: &str| passed.iter().any(|id| id.starts_with(start));
        let has_token = variation.name().ends_with("token");
        match passed.len() >= 70 && has("utcp/manual") && (!has_token || has("utcp/auth/wrong-key")) {
            true => Ok(()),
            false => Err(format!("{}{}", ended.stdout, ended.stderr)),
        }
    });
}

#[test]
fn every_fault_is_caught_with_a_message_that_points_at_it() {
    check_each(utcp_faults(), 4, |fault| {
        if short_name(fault) == UNREACHABLE {
            let (ended, _) = run(fault, &[PATIENT]);
            let is_named = ended.status == 2 && ended.stderr.contains("however the key is shown");
            return is_named.then_some(()).ok_or(ended.stderr);
        }
        let mut catches = CAUGHT.iter().filter(|(name, ..)| *name == short_name(fault)).peekable();
        catches.peek().ok_or("nothing is said to catch it")?;
        catches.try_for_each(|(_, rule, fragment)| {
            let mut last = String::new();
            let is_caught = ["--timeout=1s", "--timeout=10s"].iter().any(|timeout| {
                let (ended, report) = run(fault, &["--filter", rule, timeout]);
                last = ended.stdout + &ended.stderr;
                let messages = report["cases"].as_array().into_iter().flatten();
                let mut messages = messages.filter_map(|case| case["failure"]["message"].as_str());
                ended.status == 1 && messages.any(|message| message.contains(fragment))
            });
            is_caught.then_some(()).ok_or(format!("no case of {rule} failed with `{fragment}`:\n{last}"))
        })
    });
}

#[test]
fn every_rule_is_failed_by_a_fault() {
    let listing = harness(&["list", "--rules", "--filter", "utcp"]).stdout;
    let rules: BTreeSet<_> = listing.lines().filter_map(|line| line.split(' ').next()).collect();
    let mut proven: BTreeSet<_> = CAUGHT.iter().map(|(_, rule, _)| *rule).collect();
    // A provider that opens no socket does not get past the first check.
    proven.insert("utcp.handshake");
    assert_eq!(rules, proven);
}
