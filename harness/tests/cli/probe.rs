//! `probe`: what it finds, and all that it sends.

use std::io::Write;
use std::time::Instant;

use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::Message;
use trpc_conformance_server::{Settings, Transformer};

use crate::scripted::{Scripted, Seen, only_echo};
use crate::support::{
    assert_fits_report_schema, assert_holds, file, harness, harness_with_report, ids_with, reference,
    specimen,
};
use crate::tap::Tap;

const QUICK: &str = "--rate=1000";
const UNKNOWN: &str = "noSuchProcedure.trpcConformance";
const NAMED: [&str; 2] = [r#"--query=echo={"a":"{{b}}"}"#, r#"--subscription=sub.hold={"key":"probe"}"#];

#[test]
fn it_sends_only_reads_of_what_it_was_told_and_keeps_to_its_rate() {
    let server = reference(Settings::default());
    let (tap, started) = (Tap::before(server.local_addr()), Instant::now());
    let url = format!("http://{}/trpc", tap.address);
    let ended = harness(&[&["probe", "--strict", "--rate=25", "--url", &url], &NAMED[..]].concat());
    assert_eq!(ended.status, 0, "{}{}", ended.stdout, ended.stderr);

    let (traffic, seconds) = (tap.traffic(), started.elapsed().as_secs_f64());
    assert!((30..100).contains(&traffic.requests.len()), "{traffic:#?}");
    assert!(traffic.requests.len() as f64 <= 1.0 + 25.0 * seconds);
    let is_allowed = |path: &str| path.starts_with(UNKNOWN) || ["echo", "sub.hold"].contains(&path);
    for request in &traffic.requests {
        let target = request
            .strip_prefix("GET /trpc")
            .or(request.strip_prefix("OPTIONS /trpc"))
            .unwrap_or_else(|| panic!("{request}"));
        let paths = target.split(['?', ' ']).next().unwrap().trim_start_matches('/').replace("%2C", ",");
        assert!(paths.is_empty() || paths.split(',').all(is_allowed), "{request}");
        assert!(!request.contains("connectionParams"), "{request}");
    }
    let texts = traffic.messages.iter().filter(|message| !message.is_close()).map(|it| it.to_text().unwrap());
    let messages: Vec<Value> =
        texts.filter(|text| *text != "PING").map(|text| text.parse().unwrap()).collect();
    assert!(messages.len() > 15);
    for call in messages.iter().flat_map(|it| it.as_array().map_or(std::slice::from_ref(it), Vec::as_slice)) {
        match call["method"].as_str() {
            Some("query" | "subscription") => assert!(is_allowed(call["params"]["path"].as_str().unwrap())),
            method => assert_eq!(method, Some("subscription.stop")),
        }
    }
}

#[test]
fn it_says_what_it_found() {
    let mut settings = Settings::default();
    settings.transformer = Transformer::Superjson;
    let server = reference(settings);
    let (ended, report) = harness_with_report(
        &[&["probe", "--strict", QUICK, "--url", &server.trpc_url()], &NAMED[..]].concat(),
    );
    assert_eq!(ended.status, 0, "{}{}", ended.stdout, ended.stderr);
    assert_holds(&ended.stdout, "release 11, superjson; transports: http, batch, jsonl, ws, sse");
    assert_holds(&ended.stdout, "a batch of 200 calls is accepted");
    assert!(!ended.stdout.contains("buffers the stream"));
    assert_eq!(report["targets"][0]["leaks_stack_traces"], false);
    assert_fits_report_schema(&report);
    let case = *ids_with(&report, "pass").iter().find(|id| id.contains("/echo/batch")).unwrap();
    assert_holds(&harness(&["explain", case]).stdout, "http.success-envelope");
}

#[test]
fn a_mixed_batch_that_is_answered_with_200_fails() {
    let server = specimen("batch/mixed-status-is-200");
    let ended = harness(&["probe", QUICK, "--url", &server.url(), NAMED[0]]);
    assert_eq!(ended.status, 1);
    assert_holds(&ended.stdout, "status: expected 207 for this body, got 200");
}

#[test]
fn an_error_formatter_may_trim_the_data_and_a_stack_is_reported() {
    let error = json!({"error": {"message": "no", "code": -32004, "data": {"stack": "at app.js:1"}}});
    let server = Scripted::start(move |_| Some((404, error.to_string())));
    let (ended, report) = harness_with_report(&["probe", QUICK, "--url", &server.url]);
    assert_eq!(ended.status, 0, "{}", ended.stdout);
    assert_eq!(ids_with(&report, "fail"), ["probe/error/has-data/http", "probe/error/has-path/http"]);
    assert_holds(&ended.stdout, "errors leak stack traces");
}

#[test]
fn a_call_that_the_app_refuses_is_explained_and_not_blamed() {
    let server = reference(Settings::default());
    for (flag, message) in [
        ("--query=nothing", "--query nothing gives NOT_FOUND"),
        ("--query=add", "Give its input as PATH=JSON"),
        ("--query=mutate.echo", "gives METHOD_NOT_SUPPORTED"),
        ("--query=echo=hello", "A string needs its double quotes"),
        ("--query=echo,add", "expected one name"),
        ("--subscription=sub.count", "--subscription sub.count gives BAD_REQUEST"),
        ("--subscription=echo", "is not a subscription"),
    ] {
        let ended = harness(&["probe", QUICK, "--url", &server.trpc_url(), flag]);
        assert_eq!(ended.status, 2, "{flag}: {}", ended.stdout);
        assert_holds(&ended.stderr, message);
    }
    let denied = harness(&[
        "probe",
        QUICK,
        "--url",
        &server.trpc_url(),
        "--query=echo",
        "-Hauthorization: Bearer deny",
    ]);
    assert_holds(&denied.stderr, "gives UNAUTHORIZED");
    let elsewhere = harness(&["probe", QUICK, "--url", &server.local_addr().to_string()]);
    assert_holds(&elsewhere.stderr, &format!("use --url {}", server.trpc_url()));
}

#[test]
fn of_a_provider_it_calls_only_the_named_tools() {
    let server = reference(Settings::default());
    for (tools, called) in [(&[][..], &[][..]), (&[r#"--tool=count={"to":3}"#], &["count"])] {
        let tap = Tap::before(server.local_addr());
        let config = json!({"name": "a", "call_template_type": "websocket", "url": format!("ws://{}/utcp/ws", tap.address)});
        let (_folder, path) = file("provider.json", config.to_string());
        let (ended, report) =
            harness_with_report(&[&["probe", "--strict", QUICK, "--provider", &path], tools].concat());
        assert_eq!(ended.status, 0, "{}{}", ended.stdout, ended.stderr);
        assert_eq!(ids_with(&report, "pass").len(), 6 + 6 * tools.len(), "{}", ended.stdout);
        let texts = tap.traffic().messages.into_iter().filter(Message::is_text);
        let mut seen: Vec<Value> =
            texts.map(|text| text.to_text().unwrap().parse::<Value>().unwrap()["tool"].take()).collect();
        seen.dedup();
        assert_eq!(seen, called);
    }
}

/// `me` needs a login, and `echo` is public.
fn with_login(seen: &Seen) -> Option<(u16, String)> {
    let is_known = seen.headers.contains_key("cookie");
    Some(match seen.line.split([' ', '?']).collect::<Vec<_>>()[..] {
        ["GET", "/trpc/me", ..] if is_known => (200, json!({"result": {"data": "Ada"}}).to_string()),
        ["GET", "/trpc/me", ..] => (401, "Log in".into()),
        _ => only_echo(seen),
    })
}

/// The failed cases of the deployment, and the output.
fn probe_deployment(server: &Scripted, flags: &[&str]) -> (Vec<String>, String) {
    let own = ["probe", QUICK, "--url", &server.url, "--query=me", "--query=echo=1", "-Hcookie: id=k3y4ada"];
    let (ended, report) = harness_with_report(&[&own[..], &["--without=batch,jsonl"], flags].concat());
    assert_eq!(ended.status, 0, "{ended:?}");
    (ids_with(&report, "fail").into_iter().map(Into::into).collect(), ended.stdout)
}

#[test]
fn only_a_private_reply_must_stay_out_of_shared_caches() {
    let shared =
        Scripted::with_headers(with_login, |_| vec![("cache-control", "public, s-maxage=60".into())]);
    let (failed, output) = probe_deployment(&shared, &[]);
    assert_eq!(failed, ["probe/cache/private-reply/me/http"]);
    assert_holds(&output, "shared caches may keep the reply of echo");
    assert_holds(&output, "echo also answers without the credentials");
    assert!(!output.contains("me also answers"));
    let private =
        Scripted::with_headers(with_login, |_| vec![("cache-control", "private, max-age=60".into())]);
    assert_eq!(probe_deployment(&private, &[]).0, [""; 0]);
}

#[test]
fn cors_may_not_give_credentials_to_strangers_and_must_answer_its_preflight() {
    fn grant(origin: &str) -> Vec<(&'static str, String)> {
        let allowed =
            [("access-control-allow-credentials", "true"), ("access-control-allow-headers", "Content-Type")];
        [("access-control-allow-origin", origin)]
            .into_iter()
            .chain(allowed)
            .map(|(name, it)| (name, it.into()))
            .collect()
    }
    let with_preflight = |seen: &Seen| {
        if seen.line.starts_with("OPTIONS") { Some((204, String::new())) } else { with_login(seen) }
    };
    let reflects =
        Scripted::with_headers(with_preflight, |seen| grant(seen.headers.get("origin").map_or("", |it| it)));
    let (failed, _) = probe_deployment(&reflects, &[]);
    assert!(
        failed.len() == 6 && failed.iter().all(|id| id.starts_with("probe/cors/no-credentials")),
        "{failed:?}"
    );

    let own_site = |_: &Seen| grant("https://app.invalid");
    let correct = Scripted::with_headers(with_preflight, own_site);
    assert_eq!(probe_deployment(&correct, &[]).0, [""; 0]);
    assert_eq!(
        probe_deployment(&correct, &["--origin=https://other.invalid/"]).0,
        ["probe/cors/preflight/other.invalid"]
    );
    let no_preflight = Scripted::with_headers(with_login, own_site);
    assert_eq!(probe_deployment(&no_preflight, &[]).0, ["probe/cors/preflight/app.invalid"]);
}

#[test]
fn a_limit_on_batches_takes_the_note_away() {
    let mut settings = Settings::default();
    settings.max_batch = Some(10);
    let server = reference(settings);
    let ended = harness(&["probe", "--strict", QUICK, "--url", &server.trpc_url()]);
    assert_eq!((ended.status, ended.stdout.contains("maxBatchSize")), (0, false), "{ended:?}");
}

#[test]
fn a_stream_that_comes_with_a_length_has_been_buffered() {
    let server = reference(Settings::default());
    let upstream = server.local_addr();
    // To HTTP/1.0 a server sends no chunks, and closes at the end.
    let collecting = Scripted::start(move |seen| {
        let mut stream = std::net::TcpStream::connect(upstream).unwrap();
        let accept =
            seen.headers.get("trpc-accept").map(|it| format!("trpc-accept: {it}\r\n")).unwrap_or_default();
        write!(stream, "{} HTTP/1.0\r\n{accept}\r\n", seen.line).unwrap();
        let reply = tokio::task::block_in_place(|| std::io::read_to_string(stream)).unwrap();
        Some((reply[9..12].parse().unwrap(), reply.split_once("\r\n\r\n").unwrap().1.into()))
    });
    let ended = harness(&["probe", QUICK, "--url", &collecting.url, "--filter=probe/jsonl/each-call-fails"]);
    assert_holds(&ended.stdout, "something buffers the stream");
}
