//! `--provider`: the file as users write it, and what is said when nothing can be judged.

use serde_json::{Value, json};
use trpc_conformance_server::{Server, Settings};

use crate::support::{
    assert_fits_report_schema, assert_holds, command, file, finish, harness, harness_with_report, ids_with,
    reference, specimen, ways_to_save,
};

const TOKEN: &str = "s3cret/token+value";

fn guarded() -> (Server, Value) {
    let mut settings = Settings::default();
    settings.utcp_token = Some(TOKEN.into());
    let server = reference(settings);
    let config = json!({
        "name": "guarded",
        "provider_type": "websocket",
        "url": format!("ws://{}/utcp/ws", server.local_addr()),
        "auth": {"auth_type": "api_key", "api_key": "$THE_KEY", "var_name": "token"},
    });
    (server, config)
}

#[test]
fn a_bare_run_judges_the_embedded_provider_and_skips_nothing() {
    let (ended, report) = harness_with_report(&["run", "--strict", "--filter", "utcp"]);
    assert_eq!((ended.status, &report["summary"]["skip"]), (0, &json!(0)), "{}", ended.stdout);
    assert!(ids_with(&report, "pass").len() >= 40);
    assert_fits_report_schema(&report);
}

#[test]
fn the_file_is_read_however_it_was_saved() {
    let (_server, config) = guarded();
    for bytes in ways_to_save(&format!("{config:#}\n")) {
        let (_folder, path) = file("provider.json", bytes);
        let ended =
            finish(command(&["run", "--provider", &path, "--filter", "utcp/auth"]).env("THE_KEY", TOKEN));
        assert_holds(&ended.stdout, "17 passed, 0 failed, 0 skipped");
    }
}

#[test]
fn a_1_x_configuration_takes_its_key_from_a_dotenv_file() {
    let (_server, mut socket) = guarded();
    socket["name"] = "my_ws".into();
    let config = json!({
        "variables": {"my__ws_THE_KEY": "${OTHER}"},
        "load_variables_from": [{"variable_loader_type": "dotenv", "env_file_path": "keys.env"}],
        "manual_call_templates": [socket],
    });
    let (folder, path) = file("provider.json", config.to_string());
    let run = || harness(&["run", "--provider", &path, "--filter", "utcp/auth"]);
    assert_holds(&run().stderr, "the variable `OTHER` is not set, and there is no file keys.env");
    for bytes in ways_to_save(&format!("OTHER={TOKEN}\n")) {
        std::fs::write(folder.path().join("keys.env"), bytes).unwrap();
        assert_holds(&run().stdout, "17 passed, 0 failed, 0 skipped");
    }
}

#[test]
fn an_unset_variable_or_a_wrong_key_is_named() {
    let (_server, config) = guarded();
    let (_folder, path) = file("provider.json", config.to_string());
    let unset = harness(&["run", "--provider", &path]);
    assert_eq!(unset.status, 2);
    assert_holds(&unset.stderr, "provider.json: `auth.api_key`: the variable `THE_KEY` is not set");
    let wrong = finish(command(&["run", "--provider", &path]).env("THE_KEY", "not-the-key"));
    assert_eq!(wrong.status, 2);
    assert_holds(&wrong.stderr, "Check `auth`");
}

#[test]
fn no_report_holds_the_key() {
    let (_server, config) = guarded();
    let (folder, path) = file("provider.json", config.to_string());
    let case = "protocol = 'utcp'\n[[case]]\nid = 'a'\nrule = 'utcp.auth'\n\
        each = [{ name = 'query' }, { name = 'header' }, { name = 'message' }]\n\
        step = [{ auth = '{{name}}', tool = 'echo', input = '{\"text\": \"{{token}}\"}', data = '1' }]";
    let (_cases, cases) = file("a.toml", case);
    let report = folder.path().join("report.json");
    let mut run = command(&["run", "--provider", &path, "--cases", &cases]);
    let ended = finish(run.arg(format!("--report=json={}", report.display())).env("THE_KEY", TOKEN));
    let all = ended.stdout + &std::fs::read_to_string(report).unwrap();
    assert_holds(&all, "0 passed, 3 failed");
    assert_holds(&all, "?token=[redacted]");
    assert!(!all.contains("s3cret"), "{all}");
}

#[test]
fn a_socket_that_is_not_the_provider_is_not_judged() {
    let server = reference(Settings::default());
    for (path, message) in
        [("nowhere", "the handshake is answered with"), ("trpc", "does not serve the tool")]
    {
        let url = format!("ws://{}/{path}", server.local_addr());
        let (_folder, path) =
            file("p.json", json!({"name": "a", "provider_type": "websocket", "url": url}).to_string());
        let ended = harness(&["run", "--provider", &path, "--timeout=1s"]);
        assert_eq!(ended.status, 2, "{}", ended.stdout);
        assert_holds(&ended.stderr, message);
    }
}

#[test]
fn without_keep_alive_no_socket_carries_two_calls() {
    let server = specimen("utcp/stream-end-closes");
    let mut config = server.provider();
    config["keep_alive"] = false.into();
    let (_folder, path) = file("provider.json", config.to_string());
    let ended = harness(&["run", "--strict", "--provider", &path]);
    assert_eq!(ended.status, 0, "{}", ended.stdout);
    assert_holds(&ended.stdout, "the provider has `keep_alive: false`");
}
