//! The ledger as one Markdown page, for someone who is writing a server.

use super::ledger::{Rule, Topic};

const PREFACE: &str = include_str!("page.md");

pub fn markdown(topics: &[Topic]) -> String {
    let contents =
        topics.iter().map(|topic| format!("- [{}](#{})\n", topic.title, anchor(&topic.title))).collect();
    let sections = topics.iter().map(section);
    let closing = [disagreements(topics), untestable(topics)];
    [PREFACE.into(), contents].into_iter().chain(sections).chain(closing).collect::<Vec<String>>().join("\n")
}

fn section(topic: &Topic) -> String {
    let row = |rule: &Rule| {
        let releases = match (&rule.since, &rule.until) {
            (since, Some(until)) => format!("{}, before {until}", since.as_deref().unwrap_or("any")),
            (since, None) => since.clone().unwrap_or_default(),
        };
        [format!("`{}`", rule.id), rule.level.to_string(), rule.text.clone(), releases, rule.source.clone()]
    };
    let rules = table(["Id", "Level", "Rule", "Since", "Source"], topic.rules.iter().map(|rule| row(rule)));
    format!("## {}\n\n{}\n\n{rules}", topic.title, topic.intro.trim())
}

fn disagreements(topics: &[Topic]) -> String {
    let rows = topics
        .iter()
        .flat_map(|topic| &topic.rules)
        .filter_map(|rule| Some([format!("`{}`", rule.id), rule.documents_say.clone()?, rule.text.clone()]));
    format!(
        "## Where the documents and the software disagree\n\nThe suite follows the software.\n\n{}",
        table(["Id", "The documents", "The rule"], rows)
    )
}

fn untestable(topics: &[Topic]) -> String {
    let statements = topics.iter().flat_map(|topic| &topic.untestable);
    let rows = statements.map(|it| [it.text.clone(), it.reason.clone(), it.source.clone()]);
    format!("## Statements that are not tested\n\n{}", table(["Statement", "Why not", "Source"], rows))
}

fn table<const N: usize>(head: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let line = |cells: [String; N]| {
        format!("| {} |\n", cells.map(|cell| cell.trim().replace('|', r"\|").replace('\n', " ")).join(" | "))
    };
    format!("{}{}|\n{}", line(head.map(Into::into)), "|---".repeat(N), rows.map(line).collect::<String>())
}

/// The name that GitHub gives a heading.
fn anchor(title: &str) -> String {
    title.to_lowercase().replace(' ', "-").replace(|char: char| !char.is_alphanumeric() && char != '-', "")
}
