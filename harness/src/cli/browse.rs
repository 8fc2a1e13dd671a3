//! `list` and `explain`: the cases and rules, for reading.

use std::path::PathBuf;

use serde::Serialize;

use super::Fatal;
use super::print;
use crate::client::ClientSuite;
use crate::report::text::printable;
use crate::suite::format::Step;
use crate::suite::ledger::{Profile, Rule};
use crate::suite::{Case, Selection, Suite, page, probing};

#[derive(Clone, Debug, clap::Args)]
pub struct ListArgs {
    /// List the rules, and not the cases
    #[arg(long)]
    rules: bool,
    /// List the cases of `probe`, and not those of `run`
    #[arg(long, conflicts_with = "cases")]
    probe: bool,
    /// List the cases of `client`, and not those of `run`
    #[arg(long, conflicts_with = "probe")]
    client: bool,
    /// Print all the built-in rules as a Markdown page that explains the protocol
    #[arg(long, exclusive = true)]
    markdown: bool,
    /// Only the cases whose id or rule matches, or that lie under it
    #[arg(long, value_name = "GLOB")]
    filter: Vec<String>,
    /// The release family whose rules apply
    #[arg(long, default_value = "v11")]
    profile: Profile,
    /// Read the cases in this file or folder, and not the built-in ones
    #[arg(long, value_name = "PATH")]
    cases: Vec<PathBuf>,
}

#[derive(Clone, Debug, clap::Args)]
pub struct ExplainArgs {
    /// The id of a case or of a rule
    id: String,
    /// Read the cases in this file or folder, and not the built-in ones
    #[arg(long, value_name = "PATH")]
    cases: Vec<PathBuf>,
}

pub fn list(args: ListArgs) -> Result<u8, Fatal> {
    if args.markdown {
        print(&page::markdown(&Suite::ledger()?.topics));
        return Ok(0);
    }
    let suite = match () {
        () if args.probe => probing::example()?,
        () if args.client => ClientSuite::load(&args.cases)?.suite,
        () => Suite::load(&args.cases)?,
    };
    let cases = Selection::new(args.profile, &args.filter)?.choose(&suite.cases)?;
    let line = |case: &Case| match args.rules {
        true => format!("{}  {}  {}", case.rule.id, case.rule.level, case.rule.text),
        false => format!("{}  {}  {}", case.id, case.rule.level, case.rule.id),
    };
    let mut lines: Vec<String> = cases.iter().map(|case| printable(&line(case)) + "\n").collect();
    if args.rules {
        lines.sort();
        lines.dedup();
    }
    print(&lines.concat());
    Ok(0)
}

pub fn explain(args: ExplainArgs) -> Result<u8, Fatal> {
    let id = args.id.as_str();
    let (suite, script) = match () {
        () if id.starts_with("probe") => (probing::example()?, None),
        () if ClientSuite::is_meant_by(id, &args.cases) => {
            let loaded = ClientSuite::load(&args.cases)?;
            let script = loaded.script_text(id);
            (loaded.suite, script)
        }
        () => (Suite::load(&args.cases)?, None),
    };
    let ids = |belongs: &dyn Fn(&Case) -> bool| -> String {
        suite.cases.iter().filter(|case| belongs(case)).map(|case| format!("  {}\n", case.id)).collect()
    };
    let text = if let Some(case) = suite.cases.iter().find(|case| is_named(case, id)) {
        let steps = script.map_or_else(|| describe_steps(case), Ok)?;
        format!("{id}  ({})\n\n{}\n{steps}", case.origin, describe_rule(&case.rule))
    } else if let Some(rule) = suite.rule(id) {
        format!("{}\nCases:\n{}", describe_rule(rule), ids(&|case| case.rule.id == id))
    } else {
        let near = ids(&|case| case.id.contains(id));
        let advice = match near.lines().take(10).collect::<Vec<_>>().join("\n") {
            near if near.is_empty() => "`trpc-conformance list` shows them.".into(),
            near => format!("These are near it:\n{near}"),
        };
        return Err(format!("no case or rule has the id `{id}`. {advice}").into());
    };
    print(&text.lines().map(|line| printable(line) + "\n").collect::<String>());
    Ok(0)
}

/// The id of a case of `probe` holds the name of one of the user's procedures.
fn is_named(case: &Case, id: &str) -> bool {
    let around = case.id.split_once("/NAME").filter(|_| id.starts_with("probe/"));
    case.id == id
        || around.is_some_and(|(start, end)| id.starts_with(&format!("{start}/")) && id.ends_with(end))
}

fn describe_rule(rule: &Rule) -> String {
    let facts = [
        ("Source", Some(&rule.source).filter(|source| !source.is_empty())),
        ("Since", rule.since.as_ref()),
        ("Until", rule.until.as_ref()),
        ("The documents say", rule.documents_say.as_ref()),
        ("Fix", rule.fix.as_ref()),
    ];
    let facts: String =
        facts.iter().filter_map(|(name, fact)| Some(format!("  {name}: {}\n", (*fact)?))).collect();
    format!("{} {}\n  {}\n{facts}", rule.level, rule.id, rule.text)
}

fn describe_steps(case: &Case) -> Result<String, Fatal> {
    #[derive(Serialize)]
    struct Shown<'a> {
        via: Option<&'a str>,
        #[serde(flatten)]
        variables: std::collections::BTreeMap<&'a String, &'a String>,
        step: &'a [Step],
    }
    let variables = case.variables.iter().filter(|(name, _)| *name != "name").collect();
    let shown = Shown { via: case.transport.map(|transport| transport.name()), variables, step: &case.steps };
    toml::to_string_pretty(&shown).map_err(Into::into)
}
