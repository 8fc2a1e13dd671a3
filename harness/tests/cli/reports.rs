//! The report formats, fed by a server whose every word is hostile.

use std::sync::LazyLock;

use pulldown_cmark::{Event, Parser, Tag};
use serde_json::{Value, json};

use crate::scripted::Scripted;
use crate::support::{assert_fits_report_schema, assert_holds, command, finish, ids_with};

const HOSTILE: &str = "</pre><script>MARK</script>]]>&amp;\u{1b}[2J\u{0}\u{202e}\u{ffff}\n```\n# MARK [a](b) <img src=x>\n::error::MARK\r````";

struct Reports {
    terminal: String,
    json: Value,
    junit: String,
    html: String,
    markdown: String,
}

static REPORTS: LazyLock<Reports> = LazyLock::new(|| {
    let server = Scripted::start(|seen| match seen.line.contains("batch=1") {
        true => Some((200, HOSTILE.into())),
        false => Some((200, json!({"result": {"data": HOSTILE, HOSTILE: 1}}).to_string())),
    });
    let folder = tempfile::tempdir().unwrap();
    let baseline = json!({"reason": HOSTILE, "id": HOSTILE});
    let baseline = format!(
        "[[known]]\nreason = {}\ncases = ['batch/status/mixed-is-207', {}]",
        baseline["reason"], baseline["id"]
    );
    std::fs::write(folder.path().join("known.toml"), baseline).unwrap();
    let mut run =
        command(&["run", "--url", &server.url, "--filter=batch", "--filter=http", "--baseline=known.toml"]);
    run.args(["json", "junit", "html", "markdown"].map(|format| format!("--report={format}={format}")));
    let ended = finish(run.current_dir(&folder));
    assert_eq!(ended.status, 1, "{ended:?}");
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let json = read("json").parse().unwrap();
    Reports {
        terminal: ended.stdout,
        json,
        junit: read("junit"),
        html: read("html"),
        markdown: read("markdown"),
    }
});

#[test]
fn json_fits_its_published_schema() {
    assert_fits_report_schema(&REPORTS.json);
    assert_eq!(ids_with(&REPORTS.json, "known"), ["batch/status/mixed-is-207"]);
}

#[test]
fn no_format_holds_a_control_character() {
    for text in [&REPORTS.terminal, &REPORTS.junit, &REPORTS.html, &REPORTS.markdown] {
        assert_holds(text, "MARK");
        assert_eq!(text.chars().find(|&char| char != '\n' && char.is_control() || char == '\u{202e}'), None);
    }
    assert_eq!(REPORTS.terminal.lines().find(|line| line.trim_start().starts_with("::")), None);
}

#[test]
fn junit_is_well_formed_and_agrees_with_the_verdict() {
    let document = roxmltree::Document::parse(&REPORTS.junit).unwrap();
    let count = |tag| document.descendants().filter(|node| node.has_tag_name(tag)).count();
    let cases = REPORTS.json["cases"].as_array().unwrap();
    let fatal = cases.iter().filter(|case| case["outcome"] == "fail" && case["level"] == "must").count();
    let stale = REPORTS.json["stale"].as_array().unwrap().len();
    assert_eq!(
        (count("testcase"), count("failure"), count("script")),
        (cases.len() + stale, fatal + stale, 0)
    );
    // Jenkins's junit-10.xsd allows no others.
    let allowed = ["name", "time", "tests", "failures", "errors"];
    assert!(document.root_element().attributes().all(|it| allowed.contains(&it.name())));
    assert!(document.descendants().any(|node| node.text().is_some_and(|it| it.contains("<script>MARK"))));
}

#[test]
fn html_has_no_element_but_its_own() {
    let html = &REPORTS.html;
    assert_eq!(html.matches("<script").count(), 1);
    assert_eq!(html.matches("<pre>").count(), html.matches("</pre>").count());
    assert!(!html.contains("<img"));
    assert_holds(html, "&lt;script&gt;MARK");
}

#[test]
fn markdown_keeps_foreign_text_in_code() {
    let mut is_in_block = false;
    for event in Parser::new(&REPORTS.markdown) {
        match event {
            Event::Start(Tag::CodeBlock(_)) => is_in_block = true,
            Event::End(_) => is_in_block = false,
            Event::Text(text) => assert!(is_in_block || !text.contains("MARK"), "{text}"),
            Event::Html(_) | Event::InlineHtml(_) | Event::Start(Tag::Link { .. }) => panic!("{event:?}"),
            _ => {}
        }
    }
}
