//! Runs the built command, and loopback servers for it to meet.

use std::process::Command;
use std::sync::LazyLock;

use serde_json::Value;
use tokio::runtime::Runtime;
use trpc_conformance_faults::Running;

pub const BINARY: &str = env!("CARGO_BIN_EXE_trpc-conformance");

/// Hosts the servers of all tests.
pub static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());

#[derive(Debug)]
pub struct Ended {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// The command, untouched by the environment of whoever runs the tests.
pub fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(BINARY);
    let own = std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("TRPC_CONFORMANCE_"));
    own.for_each(|(name, _)| _ = command.env_remove(name));
    command.env("NO_COLOR", "1").args(arguments);
    command
}

pub fn finish(command: &mut Command) -> Ended {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ended {
        status: output.status.code().unwrap_or(-1),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

pub fn harness(arguments: &[&str]) -> Ended {
    finish(&mut command(arguments))
}

/// With the JSON report, or `null` if none was written.
pub fn harness_with_report(arguments: &[&str]) -> (Ended, Value) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("report.json");
    let ended = finish(command(arguments).arg(format!("--report=json={}", path.display())));
    (ended, std::fs::read(path).map_or(Value::Null, |bytes| serde_json::from_slice(&bytes).unwrap()))
}

/// A named server from the `faults` crate.
pub fn specimen(name: &str) -> Running {
    let specimen = trpc_conformance_faults::find(name).unwrap_or_else(|| panic!("no specimen `{name}`"));
    RUNTIME.block_on(specimen.start()).unwrap()
}

/// A shell command for `--start` that serves a specimen in a process of its own, which a crash ends.
pub fn specimen_command(name: &str) -> String {
    static PROGRAM: LazyLock<String> = LazyLock::new(|| {
        let arguments = ["build", "--workspace", "--example", "serve", "--message-format=json"];
        let built =
            finish(Command::new(env!("CARGO")).args(arguments).current_dir(env!("CARGO_MANIFEST_DIR")));
        let messages = built.stdout.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        let program = { messages }.find_map(|message| Some(message["executable"].as_str()?.to_owned()));
        program.unwrap_or_else(|| panic!("{}", built.stderr))
    });
    format!("'{}' {name}", *PROGRAM)
}

/// A folder that holds one file, and that file's path.
pub fn file(name: &str, content: impl AsRef<[u8]>) -> (tempfile::TempDir, String) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, content).unwrap();
    (folder, path.display().to_string())
}

/// The reference server, with these settings.
pub fn reference(settings: trpc_conformance_server::Settings) -> trpc_conformance_server::Server {
    RUNTIME.block_on(trpc_conformance_server::Server::bind(([127, 0, 0, 1], 0).into(), settings)).unwrap()
}

#[track_caller]
pub fn assert_holds(text: &str, part: &str) {
    assert!(text.contains(part), "expected `{part}` in:\n{text}");
}

/// The same text as editors on different systems save it.
pub fn ways_to_save(text: &str) -> [Vec<u8>; 4] {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let little = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big = windows.encode_utf16().flat_map(u16::to_be_bytes).collect();
    [text.into(), windows.into(), little, big]
}

/// The ids of the report's cases that have this outcome.
pub fn ids_with<'a>(report: &'a Value, outcome: &str) -> Vec<&'a str> {
    let cases = report["cases"].as_array().unwrap().iter().filter(|case| case["outcome"] == outcome);
    cases.map(|case| case["id"].as_str().unwrap()).collect()
}

#[track_caller]
pub fn assert_fits_report_schema(report: &Value) {
    let mut schema: Value = include_str!("../../../docs/report.schema.json").parse().unwrap();
    forbid_unlisted_keys(&mut schema);
    let (mut compiler, mut schemas) = (boon::Compiler::new(), boon::Schemas::new());
    compiler.add_resource("urn:report", schema).unwrap();
    let index = compiler.compile("urn:report", &mut schemas).unwrap();
    schemas.validate(report, index).unwrap_or_else(|error| panic!("{error:#}"));
}

/// The published schema leaves room for later keys, but must describe all of today's.
fn forbid_unlisted_keys(schema: &mut Value) {
    let Some(members) = schema.as_object_mut() else { return };
    members.values_mut().for_each(forbid_unlisted_keys);
    if members.contains_key("properties") {
        members.insert("additionalProperties".into(), false.into());
    }
}
