//! Reads rule and case files into a suite, naming the file and line of any mistake.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use trpc_conformance_fixtures as fixtures;

use super::Case;
use super::conditions::Conditions;
use super::format::{CaseEntry, Document, OneOrMany, Row, Rows};
use super::ledger::{Rule, Topic};
use super::mistake::Mistake;
use crate::decode::Transformer;
use crate::text_file::{self, line_at};

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error(transparent)]
    File(#[from] text_file::FileError),
    #[error(transparent)]
    Toml(#[from] text_file::TomlError),
    #[error("cannot read {}: {cause}", .path.display())]
    Folder { path: PathBuf, cause: std::io::Error },
    #[error("{} holds no `[[case]]`; docs/cases.md shows the format", .0.display())]
    NoCases(PathBuf),
    /// `place` is `FILE:LINE`.
    #[error("{place}: {problem}")]
    At { place: String, problem: FileProblem },
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum FileProblem {
    #[error("the rule `{0}` is defined twice")]
    RuleTwice(String),
    #[error("the table `{0}` is defined twice")]
    TableTwice(String),
    #[error("the id `{id}` is already used at {first}")]
    IdTwice { id: String, first: String },
    #[error("the id {0:?} may hold only letters, digits and `/-_.`")]
    OddId(String),
    #[error("there is no table `{0}`")]
    UnknownTable(String),
    #[error("there is no rule `{0}`; see `list --rules`, or add a `[[rule]]`")]
    UnknownRule(String),
    #[error("the case has no `rule`")]
    NoRule,
    #[error("`over` names no transport")]
    NoTransport,
    #[error("{mistake} (in `{id}`)")]
    InCase { id: String, mistake: Box<Mistake> },
}

impl FileProblem {
    pub fn at(self, place: String) -> LoadError {
        LoadError::At { place, problem: self }
    }
}

/// The name and text of one file.
pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn embedded(files: Vec<fixtures::File>) -> Vec<Self> {
        files.into_iter().map(|file| Self { name: file.name, text: file.text.to_owned() }).collect()
    }

    /// This file, or the `.toml` files under this folder.
    pub fn read(path: &Path, sources: &mut Vec<Self>) -> Result<(), LoadError> {
        if !path.is_dir() {
            sources.push(Self { name: path.display().to_string(), text: text_file::read(path)? });
            return Ok(());
        }
        let mut children: Vec<PathBuf> = std::fs::read_dir(path)
            .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect())
            .map_err(|cause| LoadError::Folder { path: path.into(), cause })?;
        children.sort();
        let is_toml = |path: &Path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml"));
        children
            .iter()
            .filter(|child| is_toml(child) || child.is_dir() && !child.is_symlink())
            .try_for_each(|child| Self::read(child, sources))
    }

    /// `FILE:LINE` of the first `key = …` from this offset on, or else of the offset itself.
    pub fn locate(&self, offset: usize, key: &str) -> String {
        let rest = &self.text[offset..];
        let table = &rest[..rest.find("\n[[case").unwrap_or(rest.len())];
        let is_assigned = |&(at, _): &(usize, &str)| {
            !key.is_empty()
                && table[..at].ends_with(['\n', ' ', '\t', '{', ','])
                && table[at + key.len()..].trim_start().starts_with('=')
        };
        let within = table.match_indices(key).find(is_assigned).map_or(0, |(at, _)| at);
        format!("{}:{}", self.name, line_at(&self.text, offset + within))
    }
}

#[derive(Default)]
pub struct Suite {
    pub topics: Vec<Topic>,
    pub cases: Vec<Arc<Case>>,
    pub tables: BTreeMap<String, Vec<Row>>,
    rules: HashMap<String, Arc<Rule>>,
}

impl Suite {
    /// The built-in rules, with no cases yet.
    pub fn ledger() -> Result<Self, LoadError> {
        let mut suite = Self::default();
        suite.add(&Source::embedded(fixtures::spec()), false)?;
        Ok(suite)
    }

    /// The built-in cases, or else those at these paths, which may cite the built-in rules.
    pub fn load(paths: &[PathBuf]) -> Result<Self, LoadError> {
        let mut suite = Self::ledger()?;
        if paths.is_empty() {
            // A test builds every embedded case, so that no run has to.
            suite.add(&Source::embedded(fixtures::cases()), false)?;
            return Ok(suite);
        }
        let mut sources = Vec::new();
        paths.iter().try_for_each(|path| Source::read(path, &mut sources))?;
        suite.add(&sources, true)?;
        if suite.cases.is_empty() {
            return Err(LoadError::NoCases(paths[0].clone()));
        }
        Ok(suite)
    }

    /// The cases of `probe`, with one row in these tables for each thing that it may call.
    pub fn for_probe(tables: BTreeMap<String, Vec<Row>>) -> Result<Self, LoadError> {
        let mut suite = Self { tables, ..Self::ledger()? };
        suite.add(&Source::embedded(fixtures::probe()), false)?;
        Ok(suite)
    }

    pub fn ids(&self) -> HashSet<String> {
        self.cases.iter().map(|case| case.id.clone()).collect()
    }

    pub fn rule(&self, id: &str) -> Option<&Arc<Rule>> {
        self.rules.get(id)
    }

    /// Adds the rules, tables and cases of these files, and with `verify` builds each case once.
    pub fn add(&mut self, sources: &[Source], verify: bool) -> Result<(), LoadError> {
        let mut rule_ids = HashSet::new();
        let mut table_names = HashSet::new();
        let mut entries = Vec::new();
        for source in sources {
            let document: Document = text_file::parse_toml(&source.name, &source.text)?;
            let mut rules = Vec::new();
            for rule in document.rule {
                if !rule_ids.insert(rule.get_ref().id.clone()) {
                    let place = source.locate(rule.span().start, "id");
                    return Err(FileProblem::RuleTwice(rule.into_inner().id).at(place));
                }
                let rule = Arc::new(rule.into_inner());
                self.rules.insert(rule.id.clone(), rule.clone());
                rules.push(rule);
            }
            if let Some(title) = document.title {
                let (intro, order) = (document.intro.unwrap_or_default(), document.order.unwrap_or(0));
                self.topics.push(Topic { title, intro, order, rules, untestable: document.untestable });
            }
            for (name, rows) in document.table {
                if !table_names.insert(name.clone()) {
                    let place = source.locate(0, &name);
                    return Err(FileProblem::TableTwice(name).at(place));
                }
                self.tables.insert(name, rows);
            }
            let protocol = document.protocol.unwrap_or_default();
            entries.extend(document.case.into_iter().map(|entry| (source, protocol, entry)));
        }
        self.topics.sort_by_key(|topic| topic.order);

        let mut origins: HashMap<String, String> = HashMap::new();
        for (source, protocol, entry) in &entries {
            for mut case in self.expand(source, entry.span().start, entry.get_ref())? {
                case.protocol = *protocol;
                if let Some(first) = origins.insert(case.id.clone(), case.origin.clone()) {
                    return Err(FileProblem::IdTwice { id: case.id, first }.at(case.origin));
                }
                if verify {
                    build_once(&case, source, entry.get_ref())?;
                }
                self.cases.push(Arc::new(case));
            }
        }
        Ok(())
    }

    /// A case for each row and transport of the entry that begins at this offset of the file.
    pub fn expand(&self, source: &Source, start: usize, entry: &CaseEntry) -> Result<Vec<Case>, LoadError> {
        let mistake = |key: &str, problem: FileProblem| problem.at(source.locate(start, key));
        let no_row = [Row::default()];
        let rows = match &entry.each {
            None => &no_row[..],
            Some(Rows::Inline(rows)) => rows,
            Some(Rows::Named(name)) => self
                .tables
                .get(name)
                .ok_or_else(|| mistake("each", FileProblem::UnknownTable(name.clone())))?,
        };
        let transports: Vec<_> = match &entry.over {
            Some(over) if over.is_empty() => return Err(mistake("over", FileProblem::NoTransport)),
            Some(over) => over.iter().copied().map(Some).collect(),
            None => vec![None],
        };
        let steps: Arc<[_]> = entry.step.iter().map(|step| step.get_ref().clone()).collect();
        let origin = source.locate(start, "");
        let mut cases = Vec::new();
        for row in rows {
            let rule = row.rule.as_ref().or(entry.rule.as_ref());
            let rule = rule.ok_or_else(|| mistake("id", FileProblem::NoRule))?;
            let rule =
                self.rule(rule).ok_or_else(|| mistake("rule", FileProblem::UnknownRule(rule.clone())))?;
            for &transport in &transports {
                let words = [
                    entry.id.as_str(),
                    row.name.as_str(),
                    transport.map_or("", |transport| transport.name()),
                ];
                let id = words.into_iter().filter(|word| !word.is_empty()).collect::<Vec<_>>().join("/");
                let is_plain = |char: char| char.is_alphanumeric() || "/-_.".contains(char);
                if entry.id.is_empty() || !id.chars().all(is_plain) {
                    return Err(mistake("id", FileProblem::OddId(id)));
                }
                let variables = row.variables.iter().map(|(name, value)| (name.clone(), value.to_string()));
                // `fix` was an ordinary variable in format 1, so it stays one as well.
                let own_keys = [("name", Some(&row.name)), ("fix", row.fix.as_ref())].into_iter();
                let own_keys = own_keys.filter_map(|(key, text)| Some((key.to_owned(), text?.clone())));
                cases.push(Case {
                    transport,
                    over: entry.over.clone().unwrap_or_default(),
                    variables: variables.chain(own_keys).collect(),
                    needs: [OneOrMany::items(&entry.needs), OneOrMany::items(&row.needs)].concat(),
                    profile: row.profile.or(entry.profile),
                    is_alone: entry.alone == Some(true),
                    is_golden: entry.golden == Some(true),
                    fix: row.fix.clone().or_else(|| entry.fix.clone()),
                    origin: origin.clone(),
                    ..Case::new(id, rule.clone(), steps.clone())
                });
            }
        }
        Ok(cases)
    }
}

/// Builds the case for a made-up target, so that a mistake shows before any traffic.
fn build_once(case: &Case, source: &Source, entry: &CaseEntry) -> Result<(), LoadError> {
    let conditions = Conditions::made_up(Transformer::Superjson);
    case.compile(&conditions, "key").map(drop).map_err(|mistake| {
        let place = match mistake.step.and_then(|index| entry.step.get(index)) {
            Some(step) => source.locate(step.span().start, mistake.key.unwrap_or_default()),
            None => case.origin.clone(),
        };
        FileProblem::InCase { id: case.id.clone(), mistake: mistake.into() }.at(place)
    })
}
