//! `trpc-conformance.toml`, shards and completions.

use crate::scripted::Scripted;
use crate::support::{
    assert_holds, command, file, finish, harness, harness_with_report, ids_with, ways_to_save,
};

#[test]
fn the_file_in_the_current_folder_is_read_however_it_was_saved() {
    let text = "# é\nstrict = true\nmax_batch = 7\n\n[run]\nfilter = ['batch/status']\nreport = { json = 'out/r.json' }\n";
    for bytes in ways_to_save(text) {
        let (folder, _) = file("trpc-conformance.toml", bytes);
        let ended = finish(command(&["run"]).current_dir(&folder));
        assert_eq!(ended.status, 0, "{ended:?}");
        let report = std::fs::read(folder.path().join("out/r.json")).unwrap();
        let report = serde_json::from_slice(&report).unwrap();
        assert!(ids_with(&report, "pass").iter().all(|id| id.starts_with("batch/status")));
        assert_eq!(report["strict"], true);
    }
}

#[test]
fn flags_and_variables_win_over_the_file() {
    let (_folder, path) = file("a.toml", "strict = true\nfilter = 'batch'\n");
    let (_, report) = harness_with_report(&["run", "--config", &path, "--filter=upload", "--strict=false"]);
    assert_eq!(report["strict"], false);
    assert!(ids_with(&report, "pass").iter().all(|id| id.starts_with("upload/")));

    let server = Scripted::start(|_| Some((401, String::new())));
    let (_folder, path) = file("a.toml", format!("url = '{}'\nheader = {{ a = 'file' }}", server.url));
    harness(&["run", "--config", &path]);
    assert_eq!(server.take_seen()[0].headers["a"], "file");
    finish(command(&["run", "--config", &path]).env("TRPC_CONFORMANCE_HEADER", "a: variable"));
    assert_eq!(server.take_seen().last().unwrap().headers["a"], "variable");
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (text, message) in [
        ("strict = true\n\nstrikt = true", "a.toml:3: unknown key `strikt`"),
        ("[serve]\nfilter = 'a'", "a.toml:2: unknown key `filter`: it is no flag of `serve`"),
        ("[client]\nstart = 'a'", "a.toml:2: unknown key `start`: it is no flag of `client`"),
        ("[describe]\nstart = 'a'", "a.toml:2: unknown key `start`: it is no flag of `describe`"),
        ("\ntimeout = 5", "a.toml:2: `timeout`: invalid value '5'"),
        ("\nstrict = 'yes'", "a.toml:2: `strict`: expected `true` or `false`"),
        ("\nurl = ['a', 'b']", "a.toml:2: `url`: "),
        ("\n\nurl = http", "a.toml:3: "),
    ] {
        let (_folder, path) = file("a.toml", text);
        let ended = harness(&["run", "--config", &path]);
        assert_holds(&ended.stderr, message);
        assert_eq!(ended.status, 2);
    }
}

#[test]
fn a_tilde_is_the_home_folder() {
    let (home, _) = file("a.toml", "filter = 'batch/status'\nreport = { json = '~/config.json' }");
    let folder = tempfile::tempdir().unwrap();
    for (flags, name) in [
        (&[][..], "config.json"),
        (&["--report", "html=~/apart.html"], "apart.html"),
        (&["--report=html=~/joined.html"], "joined.html"),
        (&["--report", "html=~/not-judged.html", "--config=missing"], "not-judged.html"),
        (&["--write-baseline", "~/baseline.toml"], "baseline.toml"),
    ] {
        let mut run = command(&["run", "--config=~/a.toml"]);
        run.args(flags).env("HOME", home.path()).env("USERPROFILE", home.path());
        let ended = finish(run.current_dir(&folder));
        assert!(home.path().join(name).exists(), "{name}: {ended:?}");
    }
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn a_path_that_cannot_be_written_is_refused_before_any_request() {
    let server = Scripted::start(|_| Some((200, r#"{"result":{}}"#.into())));
    let (_folder, path) = file("a-file", "");
    for (name, flag) in [("run", "--report=html="), ("run", "--write-baseline="), ("fuzz", "--findings=")] {
        let ended = harness(&[name, "--url", &server.url, &format!("{flag}{path}/inside")]);
        assert_holds(&ended.stderr, "cannot write");
        assert_eq!((ended.status, server.take_seen()), (2, vec![]));
    }
}

#[test]
fn a_stored_secret_is_left_out_of_the_again_line() {
    let server = Scripted::start(|_| Some((200, r#"{"result":{}}"#.into())));
    let (_folder, path) = file("a.toml", format!("url = '{}'\nheader = 'x-key: hunter2'", server.url));
    let (_, report) = harness_with_report(&["run", "--config", &path, "--filter=batch/status/mixed-is-207"]);
    let again = report["cases"][0]["failure"]["again"].as_str().unwrap();
    assert!(again.contains(&path) && !again.contains("x-key"), "{again}");
}

#[test]
fn shards_share_out_every_case_once() {
    let run = |shard: &str| harness_with_report(&["run", "--filter=batch", "--shard", shard]).1;
    let (whole, shares) = (run("1/1"), ["1/3", "2/3", "3/3"].map(run));
    let mut shared: Vec<_> = shares.iter().flat_map(|share| ids_with(share, "pass")).collect();
    let mut all = ids_with(&whole, "pass");
    shared.sort_unstable();
    all.sort_unstable();
    assert_eq!(shared, all);
    assert!(shares.iter().all(|share| ids_with(share, "pass").len() < all.len() / 2));
    assert_holds(&harness(&["run", "--shard=0/4"]).stderr, "expected K/N");
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert_holds(&harness(&["completions", shell]).stdout, "write-baseline");
    }
}
