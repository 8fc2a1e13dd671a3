//! Reads the rules and cases for clients. Each case runs on each of its links, under each transformer.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use serde::Deserialize;
use toml::{Spanned, Table, Value};
use trpc_conformance_fixtures as fixtures;

use super::needs::{Needs, StepError, needs};
use super::protocol::TRANSFORMERS;
use super::script::Script;
use crate::decode::Transformer;
use crate::suite::format::{CaseEntry, Row, Rows, Transport};
use crate::suite::ledger::Rule;
use crate::suite::{Case, LoadError, Source, Suite, TemplateError, Variables};
use crate::text_file::{self, TomlError};

const FORMAT: u32 = 1;

#[derive(Debug, thiserror::Error)]
pub enum ClientLoadError {
    #[error(transparent)]
    Suite(#[from] LoadError),
    #[error(transparent)]
    Toml(#[from] TomlError),
    #[error(
        "{0}: a file of cases for clients starts with `version = {FORMAT}`; docs/client-cases.md shows the format"
    )]
    Version(String),
    #[error("{} holds no `[[case]]`; docs/client-cases.md shows the format", .0.display())]
    NoCases(PathBuf),
    #[error("{origin}: the name `{name}` is already in use")]
    NameUsedTwice { origin: String, name: String },
    #[error("{origin}: {mistake} (in `{id}`)")]
    InCase { origin: String, id: String, mistake: Box<ScriptError> },
}

#[derive(Debug, thiserror::Error)]
pub enum ScriptError {
    #[error(transparent)]
    Template(#[from] TemplateError),
    #[error("{}", .0.message())]
    Shape(#[from] toml::de::Error),
    #[error(transparent)]
    Step(#[from] StepError),
}

#[derive(Deserialize)]
struct Versioned {
    version: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    #[serde(rename = "version")]
    _version: u32,
    #[serde(default)]
    rule: Vec<Rule>,
    #[serde(default)]
    table: BTreeMap<String, Vec<Row>>,
    #[serde(default)]
    case: Vec<Spanned<Entry>>,
}

#[derive(Deserialize)]
struct Entry {
    id: String,
    rule: Option<String>,
    over: Vec<Transport>,
    each: Option<Rows>,
    fix: Option<String>,
    transformer: Option<Transformer>,
    #[serde(default)]
    basic: bool,
    /// A [`Script`], once its variables are filled in.
    #[serde(flatten)]
    template: Table,
}

#[derive(Default)]
pub struct ClientSuite {
    /// Its cases have no steps: those are here, by the case's id.
    pub suite: Suite,
    templates: HashMap<String, (Arc<Table>, Transformer)>,
    basic_ids: HashSet<String>,
}

impl ClientSuite {
    /// The built-in cases, or else those at these paths.
    pub fn load(paths: &[PathBuf]) -> Result<Self, ClientLoadError> {
        let mut loaded = Self::default();
        loaded.suite.add(&Source::embedded(fixtures::client_rules()), false)?;
        let Some(first) = paths.first() else {
            // A test builds every embedded case, so that no run has to.
            return loaded.add(&Source::embedded(fixtures::client_cases())).map(|()| loaded);
        };
        let mut sources = Vec::new();
        paths.iter().try_for_each(|path| Source::read(path, &mut sources))?;
        loaded.add(&sources)?;
        loaded.build_all()?;
        if loaded.suite.cases.is_empty() { Err(ClientLoadError::NoCases(first.clone())) } else { Ok(loaded) }
    }

    /// Whether this id is one for clients: by its start, or else because the user's files are for clients.
    pub fn is_meant_by(id: &str, paths: &[PathBuf]) -> bool {
        match paths {
            [] => id.starts_with("client/") || id.starts_with("client."),
            _ => Self::load(paths).is_ok(),
        }
    }

    fn add(&mut self, sources: &[Source]) -> Result<(), ClientLoadError> {
        let mut entries = Vec::new();
        for source in sources {
            if text_file::parse_toml::<Versioned>(&source.name, &source.text)?.version != Some(FORMAT) {
                return Err(ClientLoadError::Version(source.name.clone()));
            }
            let document: Document = text_file::parse_toml(&source.name, &source.text)?;
            let text = toml::to_string(&BTreeMap::from([("rule", document.rule)])).unwrap_or_default();
            self.suite.add(&[Source { name: source.name.clone(), text }], false)?;
            for (name, rows) in document.table {
                if self.suite.tables.insert(name.clone(), rows).is_some() {
                    return Err(ClientLoadError::NameUsedTwice { origin: source.locate(0, &name), name });
                }
            }
            entries.extend(document.case.into_iter().map(|entry| (source, entry)));
        }
        entries.into_iter().try_for_each(|(source, entry)| self.add_entry(source, entry))
    }

    fn add_entry(&mut self, source: &Source, entry: Spanned<Entry>) -> Result<(), ClientLoadError> {
        let (span, Entry { id, rule, over, each, fix, transformer, basic, template }) =
            (entry.span(), entry.into_inner());
        let entry = CaseEntry { id, rule, over: Some(over), each, fix, ..CaseEntry::default() };
        let template = Arc::new(template);
        for case in self.suite.expand(source, span.start, &entry)? {
            for it in TRANSFORMERS.into_iter().filter(|it| transformer.is_none_or(|only| only == *it)) {
                let id = format!("{}/{}", case.id, if it == Transformer::None { "plain" } else { it.name() });
                if self.templates.insert(id.clone(), (template.clone(), it)).is_some() {
                    return Err(ClientLoadError::NameUsedTwice { origin: case.origin, name: id });
                }
                self.basic_ids.extend(basic.then(|| id.clone()));
                self.suite.cases.push(Arc::new(Case { id, ..case.clone() }));
            }
        }
        Ok(())
    }

    fn build_all(&self) -> Result<(), ClientLoadError> {
        self.suite.cases.iter().try_for_each(|case| {
            let (origin, id) = (case.origin.clone(), case.id.clone());
            self.script(case, "key").map(drop).map_err(|it| ClientLoadError::InCase {
                origin,
                id,
                mistake: it.into(),
            })
        })
    }

    /// Basic cases run before the others, which build on them.
    pub fn is_basic(&self, case: &Case) -> bool {
        self.basic_ids.contains(&case.id)
    }

    /// The kind of client that one of this suite's cases is for.
    pub(super) fn kind_of(&self, case: &Case) -> (Transport, Transformer) {
        (case.transport.unwrap_or(Transport::Http), self.templates[&case.id].1)
    }

    /// The script of one of this suite's cases, and what it needs of a client.
    pub(super) fn script(&self, case: &Case, key: &str) -> Result<(Script, Needs), ScriptError> {
        let script = self.filled(case, key)?.try_into()?;
        let needs = needs(&script, self.kind_of(case).0)?;
        Ok((script, needs))
    }

    /// The steps of one of this suite's cases as TOML, for reading.
    pub fn script_text(&self, id: &str) -> Option<String> {
        let case = self.suite.cases.iter().find(|case| case.id == id)?;
        let line = |(key, value): (&String, &Value)| match value {
            Value::Array(steps) if key == "steps" => {
                format!(
                    "steps = [\n{}]\n",
                    steps.iter().map(|step| format!("  {step},\n")).collect::<String>()
                )
            }
            _ => format!("{key} = {value}\n"),
        };
        let variables = case.variables.iter().filter(|(_, text)| !text.is_empty());
        let variables = variables.map(|(name, text)| format!("# {name} = {}\n", Value::from(text.as_str())));
        Some(variables.chain(self.templates[id].0.iter().map(line)).collect())
    }

    fn filled(&self, case: &Case, key: &str) -> Result<Value, TemplateError> {
        let (template, transformer) = &self.templates[&case.id];
        let variables =
            Variables::new([("key".into(), key.into())].into(), case.variables.clone(), *transformer);
        let mut script = Value::Table(Table::clone(template));
        let mut open = vec![&mut script];
        while let Some(value) = open.pop() {
            match value {
                Value::String(text) => *text = variables.fill(text)?,
                Value::Array(items) => open.extend(items),
                Value::Table(table) => open.extend(table.iter_mut().map(|(_, member)| member)),
                _ => {}
            }
        }
        Ok(script)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::suite::unfit::Ability;

    #[test]
    fn every_case_builds_and_every_rule_has_one() {
        let loaded = ClientSuite::load(&[]).unwrap();
        loaded.build_all().unwrap_or_else(|error| panic!("{error}"));
        for rule in loaded.suite.topics.iter().flat_map(|topic| &topic.rules) {
            assert!(loaded.suite.cases.iter().any(|case| case.rule.id == rule.id), "{} has no case", rule.id);
        }
    }

    #[test]
    fn what_a_case_needs_follows_from_its_steps() {
        let loaded = ClientSuite::load(&[]).unwrap();
        let needs = |id: &str| {
            let case = loaded.suite.cases.iter().find(|case| case.id == id).unwrap();
            Vec::from_iter(loaded.script(case, "key").unwrap().1.abilities)
        };
        assert_eq!(needs("client/call/query/http/plain"), []);
        assert_eq!(needs("client/output/value/null/batch/plain"), [Ability::AnyJson, Ability::Absent]);
        assert_eq!(needs("client/superjson/input/set/http/superjson"), [Ability::AnyJson, Ability::Set]);
        let resume = [Ability::Tracking, Ability::Reconnect, Ability::WsSubscriptions];
        assert_eq!(needs("client/resume/tracked/cut/ws/plain"), resume);
    }
}
