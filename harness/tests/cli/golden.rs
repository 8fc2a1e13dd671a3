//! The golden exchanges. They are recorded from the reference server here, and `ci/interop` holds the
//! official server to them. After a change to a golden case: `cargo insta test --review`.

use std::collections::BTreeMap;

use crate::scripted::Scripted;
use crate::support::{assert_holds, harness, harness_with_report};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/golden");

/// Between them, these two runs skip no golden case.
const SETTINGS: [&[&str]; 2] = [
    &[],
    &[
        "--transformer=superjson",
        "--method-override",
        "--keepalive=100ms",
        "--max-batch=20",
        "--max-body=4096",
    ],
];

/// Each golden case's exchange, by id.
fn exchanges() -> BTreeMap<String, String> {
    let mut exchanges = BTreeMap::new();
    for settings in SETTINGS {
        let (ended, report) =
            harness_with_report(&[&["run", "--golden", "--timeout=20s"], settings].concat());
        assert_eq!(ended.status, 0, "{}{}", ended.stdout, ended.stderr);
        for case in report["cases"].as_array().unwrap() {
            let (id, Some(exchange)) = (case["id"].as_str().unwrap(), case["golden"].as_str()) else {
                continue;
            };
            let first = exchanges.entry(id.to_owned()).or_insert_with(|| exchange.to_owned());
            assert_eq!(first, exchange, "{id} changes with the settings, so it cannot be golden");
        }
    }
    exchanges
}

#[test]
fn the_goldens_are_what_the_reference_server_does() {
    let mut topics = BTreeMap::<String, String>::new();
    for (id, exchange) in exchanges() {
        let topic = id.split('/').next().unwrap();
        let text = topics.entry(topic.into()).or_insert_with(|| format!("# {topic}\n"));
        text.push_str(&format!("\n## {id}\n{exchange}\n"));
    }
    insta::with_settings!({snapshot_path => FOLDER, prepend_module_to_snapshot => false, omit_expression => true}, {
        for (topic, text) in &topics {
            insta::assert_snapshot!(topic.as_str(), text);
        }
    });
    for file in std::fs::read_dir(FOLDER).unwrap() {
        let name = file.unwrap().file_name().into_string().unwrap();
        let is_stray = name.strip_suffix(".snap").is_some_and(|topic| !topics.contains_key(topic));
        assert!(!is_stray, "no golden case is left for fixtures/golden/{name}");
    }
}

#[test]
fn a_harmless_difference_fails_as_a_should_and_only_under_golden() {
    let server = Scripted::start(|seen| {
        let no_path =
            r#"{"error":{"message":"","code":-32004,"data":{"code":"NOT_FOUND","httpStatus":404}}}"#;
        let is_echo = seen.line.contains("/echo");
        Some(if is_echo { (200, r#"{"result":{"data":"control"}}"#.into()) } else { (404, no_path.into()) })
    });
    let run = ["run", "--url", &server.url, "--filter", "error/unknown-path/is-404"];
    let status = |flag| harness(&[&run[..], &[flag]].concat()).status;
    assert_eq!((status("--strict"), status("--golden")), (0, 0));

    let (ended, report) = harness_with_report(&[&run[..], &["--strict", "--golden"]].concat());
    assert_eq!((ended.status, report["cases"][0]["level"].as_str()), (1, Some("should")));
    assert_holds(&ended.stdout, "the exchange differs from the golden one");
    let message = report["cases"][0]["failure"]["message"].as_str().unwrap();
    let changed = |mark| message.lines().find(|line| line.starts_with(mark)).unwrap();
    assert_holds(changed("-<"), r#""path":"missing""#);
    assert!(!changed("+<").contains("path"), "{message}");
}
