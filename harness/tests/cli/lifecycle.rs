//! `--start`, crashes and interrupts.

mod starting;
mod stopping;

use std::io::Read;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use serde_json::Value;

use crate::scripted::Scripted;
use crate::support::{
    BINARY, assert_holds, command, file, harness, harness_with_report, specimen, specimen_command,
};

fn free_address() -> SocketAddr {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap()
}

fn send_signal(name: &str, child: &Child) {
    Command::new("sh").args(["-c", &format!("kill -s {name} {}", child.id())]).status().unwrap();
}

fn ids_where(report: &Value, is_wanted: impl Fn(&Value) -> bool) -> Vec<&str> {
    let cases = report["cases"].as_array().unwrap().iter();
    cases.filter(|case| is_wanted(case)).map(|case| case["id"].as_str().unwrap()).collect()
}

#[test]
fn a_crash_is_traced_to_its_cases_and_the_run_goes_on() {
    let start = specimen_command("process/dies-on-an-asterisk");
    let (ended, report) =
        harness_with_report(&["run", "--start", &start, "--filter=process", "--filter=batch"]);
    assert_eq!(ended.status, 1, "{ended:?}");
    let mut crashed = ids_where(&report, |case| case["crashed"] == true);
    assert_eq!(ids_where(&report, |case| case["outcome"] == "fail"), crashed);
    crashed.retain(|id| !id.contains("asterisk"));
    assert_eq!(crashed, [""; 0]);
    assert_eq!(ids_where(&report, |case| case["reason"].to_string().contains("not run")), [""; 0]);
    assert_holds(&ended.stdout, "crashed, as it is made to");
}

#[test]
fn a_restart_finds_the_router_under_the_same_prefix() {
    let start = specimen_command("process/dies-on-an-asterisk") + " | { read -r url; echo ${url%/trpc}; }";
    let (ended, report) =
        harness_with_report(&["run", "--start", &start, "--filter=process/is-4xx/asterisk"]);
    assert_eq!(ids_where(&report, |case| case["crashed"] == true), ["process/is-4xx/asterisk"], "{ended:?}");
}

#[test]
fn a_server_that_closes_its_port_first_is_heard_to_the_end() {
    let server = specimen_command("process/dies-on-an-asterisk");
    let start = format!("{server}; sleep 0.2; echo the cause comes last; exit 7");
    let (ended, report) =
        harness_with_report(&["run", "--start", &start, "--filter=process/is-4xx/asterisk"]);
    assert_eq!(report["cases"][0]["crashed"], true, "{ended:?}");
    assert_holds(&ended.stdout, "| the cause comes last");
    assert_holds(&ended.stdout, "| (exit status: 7)");
}

#[test]
fn a_death_that_comes_later_is_traced_too() {
    // The command watches the counter that one case raises, and a moment later ends its server.
    let call = |name: &str, step: &str| {
        format!("[[case]]\nid = 'late/{name}'\nrule = 'error.codes'\nstep = [{{ {step} }}]\n")
    };
    let innocent = |name| call(name, "query = 'echo'");
    let poison = call("poison", r#"mutation = 'gate.open', input = '{"key": "poison"}'"#);
    let (folder, cases) = file("late.toml", [innocent("a"), poison, innocent("b"), innocent("c")].concat());
    let watch = folder.path().join("watch.toml");
    std::fs::write(&watch, call("watch", r#"query = 'gate.wait', input = '{"key": "poison"}'"#)).unwrap();
    let start = format!(
        "'{BINARY}' serve --listen 127.0.0.1:0 | {{ read -r _ _ url; echo $url; \
         '{BINARY}' run --url $url --cases '{}' --timeout 1m >/dev/null && sleep 0.2 && kill -KILL 0; }}",
        watch.display()
    );
    let (ended, report) = harness_with_report(&["run", "--start", &start, "--cases", &cases]);
    assert_eq!(ids_where(&report, |case| case["outcome"] == "fail"), ["late/poison"], "{ended:?}");
}

#[test]
fn without_start_a_death_ends_the_run_with_its_suspects() {
    let server = specimen("process/dies-on-an-asterisk");
    let (ended, report) =
        harness_with_report(&["run", "--url", &server.url(), "--filter=process", "--filter=ws"]);
    assert_eq!(ended.status, 1);
    assert_eq!(ids_where(&report, |case| case["outcome"] == "fail"), ["process/stays-up"]);
    assert_holds(&ended.stdout, "process/survives/target/asterisk");
    assert_holds(&ended.stdout, "not run: the target stopped answering");
}

#[test]
fn no_child_is_left_behind() {
    let start = format!("trap '' TERM; '{BINARY}' serve --listen 127.0.0.1:0 & wait");
    let (ended, report) = harness_with_report(&["run", "--start", &start, "--filter=batch/status"]);
    assert_eq!(ended.status, 0, "{ended:?}");
    let url = report["targets"][0]["url"].as_str().unwrap();
    assert!(TcpStream::connect(url.split('/').nth(2).unwrap()).is_err());
}

#[test]
fn a_command_that_does_not_serve_is_explained_with_its_output() {
    for (start, message) in [
        ("echo no such module >&2; exit 3", "ended before it served: it has printed no URL"),
        ("echo no such module >&2; exec >&- 2>&-; sleep 0.2; exit 3", "(exit status: 3)"),
        ("echo no such module, see https://docs.invalid/", "not on this machine"),
    ] {
        let ended = harness(&["run", "--start", start]);
        assert_eq!(ended.status, 2);
        assert_holds(&ended.stderr, message);
        assert_holds(&ended.stderr, "no such module");
    }
}

#[test]
fn an_interrupt_keeps_the_results_so_far() {
    let (reached, is_hanging) = mpsc::channel();
    let server = Scripted::start(move |seen| match seen.line.contains("hang") {
        true => reached.send(()).ok().and(None),
        false => Some((200, r#"{"result":{}}"#.into())),
    });
    let case =
        |path| format!("[[case]]\nid = 'a/{path}'\nrule = 'error.codes'\nstep = [{{ query = '{path}' }}]\n");
    let (folder, cases) = file("a.toml", case("echo") + &case("hang"));
    let path = folder.path().join("report.json");
    let mut run = command(&["run", "--url", &server.url, "--cases", &cases, "--jobs=1", "--timeout=1m"]);
    let mut child =
        run.arg(format!("--report=json={}", path.display())).stdout(Stdio::piped()).spawn().unwrap();
    is_hanging.recv_timeout(Duration::from_secs(60)).unwrap();
    send_signal("INT", &child);
    let mut stdout = String::new();
    child.stdout.take().unwrap().read_to_string(&mut stdout).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_holds(&stdout, "INTERRUPTED  1 passed, 0 failed, 1 skipped");
    assert_holds(&std::fs::read_to_string(path).unwrap(), "not run: the run was interrupted");
}
