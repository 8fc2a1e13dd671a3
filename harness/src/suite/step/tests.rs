//! A key that would have no effect is refused, with its line.

use crate::suite::{LoadError, Source, Suite};

/// The step begins on line 10 of its file, or on line 11 below the `protocol`.
fn load(top: &str, over: &str, steps: &str) -> Result<(), LoadError> {
    let text = format!(
        "{top}[[rule]]\nid = 'r'\nlevel = 'must'\ntext = 'A rule.'\n[[case]]\nid = 'a'\nrule = 'r'\n{over}\n\
         [[case.step]]\n{}",
        steps.replace("---", "[[case.step]]")
    );
    Suite::default().add(&[Source { name: "a".into(), text }], true)
}

/// In each text, the last line holds the key that is to blame.
fn assert_refused(top: &str, texts: &[(&str, &str)]) {
    for (steps, key) in texts {
        let message = load(top, "", steps).expect_err(steps).to_string();
        let line = 9 + top.lines().count() + steps.lines().count();
        assert!(message.starts_with(&format!("a:{line}: `{key}`: ")), "{message}, for\n{steps}");
    }
}

#[test]
fn a_key_with_no_effect_on_a_call_is_refused() {
    assert_refused(
        "",
        &[
            ("via = 'ws'\nsubscribe = 'a'\nmessage = 'b'", "message"),
            ("via = 'ws'\nsubscribe = 'a'\nrefused = 'CONFLICT'\nerror = 'CONFLICT'", "error"),
            ("via = 'ws'\nsubscribe = 'a'\nerror = 'CONFLICT'\nopen = true", "open"),
            ("via = 'sse'\nsubscribe = 'a'\nyields = [{ data = '1', to = 2 }]", "to"),
            ("via = 'sse'\nsubscribe = 'a'\npong = false", "pong"),
            ("query = 'a'\nbrowser = true", "browser"),
            ("query = 'a'\nignore = '1'", "ignore"),
            ("via = 'ws'\nquery = 'a'\ncredentials = false", "credentials"),
            ("query = 'a'\nanswer = 'any'\ndata = '1'", "data"),
            ("query = 'a'\nanswer = 'any'\nstack_field = true", "stack_field"),
            ("query = 'a'\nanswer = 'any'\nlisten = '1s'", "listen"),
            ("via = 'ws'\nsubscribe = 'a'\nanswer = 'any'\nyields = []", "yields"),
            ("calls = [{ query = 'a' }]\nkeep = { b = '' }", "keep"),
            ("query = 'a'\nkeep = { key = '' }", "keep"),
            ("query = 'a'\nmay_end = true", "may_end"),
            ("calls = [{ query = 'a' }]\ninput = '1'", "input"),
        ],
    );
}

#[test]
fn a_key_with_no_effect_on_a_request_is_refused() {
    assert_refused(
        "",
        &[
            ("raw = 'a'\nstatus = 200\ninput = '1'", "input"),
            ("raw = 'a'\nstatus = 200\nheaders = { a = 'b' }", "headers"),
            ("raw = 'a'\nstatus = 200\nsend_text = 'b'", "send_text"),
            ("raw = 'a'\nstatus = 200\nform = []", "form"),
            ("post = 'a'\nstatus = 200\nsend_text = '1'\ninput = '1'", "input"),
            ("request = 'PUT a'\nstatus = 200\nsend_hex = '31'\ninput = '1'", "input"),
            ("post = 'a'\nstatus = 200\nsend_text = '1'\nsend_hex = '31'", "send_hex"),
            ("post = 'a'\nstatus = 200\nsend_hex = '31'\nform = []", "form"),
            ("post = 'a'\nstatus = 200\nform = [{ name = 'a', text = '1', hex = '31' }]", "hex"),
            ("get = 'a'\nstream = 'sse'\nbody = '1'\nignore = '1'", "ignore"),
            (
                "on = 'a'\nget = 'a'\nstream = 'sse'\n---\non = 'a'\nevents = ['1']\nheaders = { a = 'b' }",
                "headers",
            ),
            ("on = 'a'\nraw = 'a'\n---\non = 'a'\nraw = 'b'\nstream = 'sse'", "stream"),
        ],
    );
}

#[test]
fn a_key_with_no_effect_on_a_socket_is_refused() {
    assert_refused(
        "",
        &[
            ("send = '1'\n---\nevents = ['1']\nheaders = { a = 'b' }", "headers"),
            ("send = '1'\n---\nvia = 'ws'\nquery = 'a'\nheaders = { a = 'b' }", "headers"),
            ("send = '1'\n---\nsend = '1'\npong = false", "pong"),
            ("send = '1'\n---\nsend = '1'\nbrowser = true", "browser"),
            ("send_frame = { text = '1', hex = '31' }", "hex"),
        ],
    );
}

#[test]
fn a_key_with_no_effect_on_timing_is_refused() {
    assert_refused(
        "",
        &[
            ("query = 'a'\nlater = true\neventually = true", "eventually"),
            ("query = 'a'\ncollect = true\nlater = true", "later"),
            ("send = '1'\nlater = true", "later"),
            ("query = 'a'\ncollect = true", "collect"),
            ("query = 'a'\nstall = true", "stall"),
            ("send = '1'\nmin_keepalives = 2", "min_keepalives"),
            ("query = 'a'\nwait = '2min'", "wait"),
            ("query = 'a'\n---\neventually = true", "eventually"),
            ("query = 'a'\nlater = true\n---\ncollect = true\non = 'a'", "on"),
        ],
    );
}

#[test]
fn a_key_with_no_effect_on_a_provider_is_refused() {
    assert_refused(
        "protocol = 'utcp'\n",
        &[
            ("tool = 'a'\nerror = '<any>'\ndata = '1'", "data"),
            ("tool = 'a'\nerror = '<any>'\nrefused = '1'", "refused"),
            ("tool = 'a'\nrefused = '1'\nyields = []", "yields"),
            ("tool = 'a'\n---\ntool = 'a'\ntoken = 'b'", "token"),
            ("tool = 'a'\nauth = 'none'\ntoken = 'b'", "token"),
            ("tool = 'a'\n---\ntool = 'a'\nheaders = { a = 'b' }", "headers"),
            ("send = '1'\npong = false", "pong"),
            ("send = '1'\nconnection_params = '{}'", "connection_params"),
        ],
    );
}

#[test]
fn a_key_may_be_meant_for_one_transport_of_several() {
    let step = "query = 'a'\npong = false\nignore = '1'\nreply_headers = { a = 'b' }";
    assert!(load("", "over = ['http', 'jsonl', 'ws']", step).is_ok());
    assert!(load("", "over = ['http', 'jsonl']", step).is_err());
    assert!(load("", "over = ['ws']", step).is_err());
}
