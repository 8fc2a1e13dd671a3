//! `fuzz --router` and `describe`, on a scripted app and a stored description, so that no Node is needed.
//! `ci/interop apps` loads real modules, and has the crashes.

use std::collections::HashSet;
use std::sync::Mutex;

use serde_json::{Value, json};

use crate::scripted::{Scripted, Seen, error};
use crate::support::{
    Ended, assert_fits_report_schema, assert_holds, file, harness, harness_with_report, ids_with,
    ways_to_save,
};

const DESCRIPTION: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/1/description.json");
const FINDING: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/1/app-finding.toml");

fn refusal(key: &str, number: i32, status: u16) -> (u16, Value) {
    (status, json!({"error": {"message": key, "code": number, "data": {"code": key, "httpStatus": status}}}))
}

fn call_in(seen: &Seen) -> (&str, Value) {
    let target = seen.line.split(' ').nth(1).unwrap().trim_start_matches("/trpc/");
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let input = form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "input");
    let text = input.map_or(seen.body.to_vec(), |(_, input)| input.as_bytes().into());
    (path, serde_json::from_slice(&text).unwrap_or_default())
}

/// The app of the stored description. `note.close` fails the second time, `note.find` on a quote, and
/// `note.count` returns text for the largest limit.
fn app() -> Scripted {
    let notes = Mutex::new((HashSet::new(), HashSet::new()));
    Scripted::start(move |seen| {
        let ((path, input), (open, closed)) = (call_in(seen), &mut *notes.lock().unwrap());
        let result = |data: Value| (200, json!({"result": {"data": data}}));
        let (id, text) = (input["id"].as_str().unwrap_or_default(), input["text"].as_str());
        let (status, body) = match path {
            "note.open" => {
                let id = format!("{:032x}", fastrand::u128(..));
                open.insert(id.clone());
                result(json!({"note": {"id": id}}))
            }
            "note.close" if !open.contains(id) => refusal("NOT_FOUND", -32004, 404),
            "note.close" if !closed.insert(id.to_owned()) => (500, error("INTERNAL_SERVER_ERROR", path)),
            "note.find" if text.is_some_and(|it| it.contains('\'')) => {
                (500, error("INTERNAL_SERVER_ERROR", path))
            }
            "note.find" if text.is_none() => refusal("BAD_REQUEST", -32600, 400),
            "note.count" => result(if input["limit"] == 40 { "40".into() } else { 1.into() }),
            "note.close" | "note.find" => result(true.into()),
            "me" if seen.headers.contains_key("authorization") => {
                result(json!(seen.headers["authorization"]))
            }
            "me" => refusal("UNAUTHORIZED", -32001, 401),
            "closed" => (500, error("INTERNAL_SERVER_ERROR", path)),
            _ => (404, error("NOT_FOUND", path)),
        };
        Some((status, body.to_string()))
    })
}

/// With the JSON report, and the folder of findings.
fn fuzz(url: &str, flags: &[&str]) -> (Ended, Value, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let own = ["fuzz", "--router", DESCRIPTION, "--url", url, "--seed=1", "--count=800", "--timeout=30s"];
    let findings = ["--findings", folder.path().to_str().unwrap()];
    let (ended, report) = harness_with_report(&[&own[..], &findings, flags].concat());
    (ended, report, folder)
}

fn row<'a>(report: &'a Value, path: &str) -> &'a Value {
    report["procedures"].as_array().unwrap().iter().find(|row| row["path"] == path).unwrap()
}

#[test]
fn no_mutation_is_called_unless_it_is_named_and_the_table_says_why() {
    let server = app();
    let (ended, report, _folder) = fuzz(&server.url, &[]);
    assert_eq!(
        ids_with(&report, "fail"),
        ["app/note.find/internal-error", "app/note.count/bad-output"],
        "{ended:?}"
    );
    assert_fits_report_schema(&report);
    assert!(
        server
            .take_seen()
            .iter()
            .all(|seen| seen.line.starts_with("GET ") && !seen.line.contains("note.open"))
    );
    assert_holds(&ended.stdout, "--mutations GLOB: note.open, note.close");
    assert_eq!(
        (&row(&report, "me")["accepted"], &row(&report, "me")["remark"]),
        (&0.into(), &"never got past UNAUTHORIZED".into())
    );
    assert_eq!(report["cases"][0]["failure"]["call"], r#"await client.note.find.query({ text: "'" });"#);

    fuzz(&server.url, &["--mutations=note.open"]);
    let posts: HashSet<_> =
        server.take_seen().into_iter().map(|it| it.line).filter(|it| it.starts_with("POST")).collect();
    assert_eq!(Vec::from_iter(posts), ["POST /trpc/note.open"]);
}

#[test]
fn a_bug_behind_a_sequence_is_shrunk_and_replays_on_another_server() {
    let (ended, report, folder) = fuzz(&app().url, &["--mutations=note.open,note.close"]);
    let finding = report["cases"].as_array().unwrap().iter().find(|it| it["procedure"] == "note.close");
    let close = "await client.note.close.mutate({ id: result1.note.id });";
    let expected = format!("const result1 = await client.note.open.mutate();\n{close}\n{close}");
    assert_eq!(finding.unwrap_or_else(|| panic!("{ended:?}"))["failure"]["call"], expected);
    let (_, replay) =
        harness_with_report(&["run", "--url", &app().url, "--cases", folder.path().to_str().unwrap()]);
    assert_eq!((ids_with(&replay, "fail").len(), ids_with(&report, "fail").len()), (3, 3));

    let mended = Scripted::start(|_| Some((404, error("NOT_FOUND", "any").to_string())));
    for (server, status) in [(app(), 1), (mended, 0)] {
        assert_eq!(harness(&["run", "--url", &server.url, "--cases", FINDING]).status, status);
    }
}

#[test]
fn a_baseline_holds_for_another_run_and_every_report_names_the_procedure() {
    let (server, (folder, baseline)) = (app(), file("known.toml", ""));
    let formats = ["junit", "html", "markdown"].map(|it| (it, folder.path().join(it)));
    let flags = formats.each_ref().map(|(format, path)| format!("--report={format}={}", path.display()));
    assert_eq!(fuzz(&server.url, &flags.each_ref().map(String::as_str)).0.status, 1);
    formats.iter().for_each(|(_, path)| {
        assert_holds(&std::fs::read_to_string(path).unwrap(), "client.note.find.query")
    });

    assert_eq!(fuzz(&server.url, &["--write-baseline", &baseline]).0.status, 0);
    // A finding that is not met this time does not make its entry stale.
    let (ended, report, _folder) = fuzz(&server.url, &["--baseline", &baseline, "--ignore=note.count"]);
    assert_eq!((ended.status, ids_with(&report, "known")), (0, vec!["app/note.find/internal-error"]));
    assert_eq!(fuzz(&server.url, &["--baseline", &baseline, "--mutations=*"]).0.status, 1);
}

#[test]
fn credentials_reach_the_app_and_stay_out_of_what_is_written() {
    let (ended, report, _folder) = fuzz(&app().url, &["-Hauthorization: Bearer it's-a-secret"]);
    assert!(row(&report, "me")["accepted"].as_u64() > Some(0));
    assert!(!format!("{ended:?}{report}").contains("s-a-secret"));
}

#[test]
fn the_limit_of_findings_says_why_the_run_ended() {
    let (ended, report, _folder) = fuzz(&app().url, &["--max-findings=1"]);
    assert!(report["fuzz"]["exchanges"].as_u64() < Some(800));
    assert_holds(&ended.stdout, "the run ended early, at its limit of findings");
}

#[test]
fn a_procedure_that_hangs_is_reported_and_the_others_go_on() {
    let server = Scripted::start(|seen| match call_in(seen) {
        ("note.find", _) => None,
        _ => Some((404, error("NOT_FOUND", "any").to_string())),
    });
    let (_folder, findings) = file("unused", "");
    let flags = ["--time=4s", "--timeout=2s", &format!("--findings={findings}.d"), "--url", &server.url];
    let (ended, report) = harness_with_report(&[&["fuzz", "--router", DESCRIPTION], &flags[..]].concat());
    assert_eq!(ids_with(&report, "fail"), ["app/note.find/hang"], "{ended:?}");
    assert!(row(&report, "note.count")["calls"].as_u64() > row(&report, "note.find")["calls"].as_u64());
}

#[test]
fn a_run_that_reaches_no_procedure_is_not_judged() {
    let unknown = |seen: &Seen| {
        let mut body = error("NOT_FOUND", call_in(seen).0);
        body["error"]["message"] = format!("No procedure found on path \"{}\"", call_in(seen).0).into();
        (404, body.to_string())
    };
    let guarded = move |seen: &Seen| match call_in(seen).0.starts_with("noSuch") {
        true => unknown(seen),
        false => (307, "To the login page".into()),
    };
    for (server, message) in [
        (Scripted::start(move |seen| Some(unknown(seen))), "the server has none of the procedures"),
        (Scripted::start(move |seen| Some(guarded(seen))), "no call got past validation"),
    ] {
        let ended = fuzz(&server.url, &[]).0;
        assert_eq!(ended.status, 2, "{ended:?}");
        assert_holds(&ended.stderr, message);
    }
}

#[test]
fn a_mistake_is_named_before_any_request() {
    let server = app();
    for (content, message) in [
        ("{\"version\": 2, \"procedures\": []}", "has version 2"),
        ("{\"version\": 1, \"procedures\": []}", "no procedures"),
        (r#"{"version": 1, "procedures": [{"path": "a,b", "type": "query"}]}"#, "`a,b` cannot be the path"),
        (r#"{"version": 1, "procedures": [{"path": "a", "type": "mutation"}]}"#, "need --mutations"),
        ("Hello", "neither a module"),
    ] {
        let (_folder, path) = file("router.json", content);
        let ended = harness(&["fuzz", "--url", &server.url, "--router", &path]);
        assert_eq!(ended.status, 2);
        assert_holds(&ended.stderr, message);
    }
    assert_holds(&harness(&["describe", "no/such/root.ts"]).stderr, "there is no such file");
    assert_holds(&harness(&["fuzz", "--router", DESCRIPTION]).stderr, "needs the app's server");
    assert_holds(&harness(&["fuzz", "--mutations=*"]).stderr, "--mutations needs --router");
    assert_holds(&fuzz(&server.url, &["--mutations=post.*"]).0.stderr, "The app has note.open, note.close");
    assert_eq!(server.take_seen(), []);
}

#[test]
fn a_stored_description_opens_whole_however_it_was_saved() {
    let text = std::fs::read_to_string(DESCRIPTION).unwrap();
    for bytes in ways_to_save(&text) {
        let (_folder, path) = file("router.json", bytes);
        assert_eq!(
            harness(&["describe", "--router", &path]).stdout.parse::<Value>().unwrap(),
            text.parse::<Value>().unwrap()
        );
    }
}

#[test]
fn a_schema_that_no_value_can_end_or_fill_is_still_tried() {
    let itself = json!({"$ref": "#/$defs/a"});
    let endless = json!({"type": "object", "properties": {"l": itself, "r": itself}, "required": ["l", "r"]});
    let list = |items| json!({"type": "array", "minItems": 1_000_000_000, "items": items});
    let huge = list(list(json!({"type": "string", "minLength": 1_000_000_000})));
    let server = Scripted::start(|_| Some((404, error("NOT_FOUND", "any").to_string())));
    for schema in [endless, huge, itself.clone(), json!({"allOf": [itself, itself]}), json!(false)] {
        let procedures = json!([{"path": "a", "type": "mutation", "input": itself}]);
        let description = json!({"version": 1, "procedures": procedures, "$defs": {"a": schema}});
        let (_folder, path) = file("router.json", description.to_string());
        let flags = ["--mutations=a", "--count=10", "--timeout=60s", &format!("--findings={path}.d")];
        let ended = harness(&[&["fuzz", "--url", &server.url, "--router", &path], &flags[..]].concat());
        assert_eq!(ended.status, 0, "{schema}: {ended:?}");
    }
}
