//! `trpc-conformance.toml`. Its keys are the long flags, so a new flag needs nothing here.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, Command, CommandFactory};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::Cli;
use crate::text_file::{self, FileError, expand_home, line_at};

const USUAL_FILE: &str = "trpc-conformance.toml";
const COMMANDS: [&str; 6] = ["run", "probe", "fuzz", "client", "describe", "serve"];

#[derive(Debug, thiserror::Error)]
pub enum ConfigError {
    #[error(transparent)]
    File(#[from] FileError),
    #[error("{}:{mistake}", path.display())]
    Invalid { path: PathBuf, mistake: Mistake },
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{line}: {kind}")]
pub struct Mistake {
    line: usize,
    kind: MistakeKind,
}

#[derive(Debug, PartialEq, thiserror::Error)]
enum MistakeKind {
    /// With the TOML parser's message.
    #[error("{0}")]
    Syntax(String),
    #[error("expected `[{0}]`")]
    NotASection(&'static str),
    #[error("unknown key `{0}`: it is no flag of any command; `--help` lists them")]
    UnknownKey(String),
    #[error("unknown key `{key}`: it is no flag of `{command}`; `--help` lists them")]
    UnknownInSection { key: String, command: &'static str },
    #[error("`{key}`: {cause}")]
    BadValue { key: String, cause: ValueError },
}

#[derive(Debug, PartialEq, thiserror::Error)]
enum ValueError {
    #[error("expected `true` or `false`")]
    NotASwitch,
    #[error("expected a string or a decimal number")]
    NotAScalar,
    /// With the flag parser's message.
    #[error("{0}")]
    Refused(String),
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Config file")]
pub struct ConfigArgs {
    /// Read settings from this file, and not from ./trpc-conformance.toml
    #[arg(long, value_name = "FILE", global = true)]
    config: Option<PathBuf>,
    /// Read no config file
    #[arg(long, global = true, conflicts_with = "config")]
    no_config: bool,
}

impl ConfigArgs {
    pub fn words(&self) -> Vec<String> {
        match &self.config {
            Some(path) => vec!["--config".into(), path.display().to_string()],
            None => Vec::from_iter(self.no_config.then(|| "--no-config".into())),
        }
    }
}

/// The values of each long flag, by command. A switch has `true` or `false`.
pub type Config = BTreeMap<&'static str, BTreeMap<String, Vec<String>>>;

pub struct Merged {
    pub arguments: Vec<OsString>,
    /// The long flags that the user typed.
    pub typed: BTreeSet<String>,
}

/// Adds a flag for each setting in the file that neither a flag nor a variable has given.
pub fn merge(mut arguments: Vec<OsString>) -> Result<Merged, ConfigError> {
    let cli = Cli::command();
    expand_homes(&cli, &mut arguments);
    let turned_off = take_switches_turned_off(&cli, &mut arguments);
    let matches = cli.clone().ignore_errors(true).try_get_matches_from(&arguments).ok();
    let chosen = matches.as_ref().and_then(|matches| matches.subcommand());
    let Some((name, matches)) = chosen.filter(|(name, _)| COMMANDS.contains(name)) else {
        return Ok(Merged { arguments, typed: BTreeSet::new() });
    };
    let command = cli.find_subcommand(name).unwrap_or(&cli);
    let source = |arg: &Arg| matches.value_source(arg.get_id().as_str());
    let typed = command.get_arguments().filter(|arg| source(arg) == Some(ValueSource::CommandLine));
    let typed = typed.filter_map(|arg| arg.get_long().map(String::from)).collect();
    let usual = Some(Path::new(USUAL_FILE)).filter(|path| path.exists());
    let path = matches.get_one::<PathBuf>("config").map(PathBuf::as_path).or(usual);
    let Some(path) = path.filter(|_| matches.get_one("no_config") != Some(&true)) else {
        return Ok(Merged { arguments, typed });
    };

    let parsed = parse(&text_file::read(path)?, Some(name));
    let mut config = parsed.map_err(|mistake| ConfigError::Invalid { path: path.into(), mistake })?;
    let is_given = |arg: &Arg| source(arg).is_some_and(|source| source != ValueSource::DefaultValue);
    let conflicts = |one: &Arg, other: &Arg| command.get_arg_conflicts_with(one).contains(&other);
    for (long, values) in config.remove(name).unwrap_or_default() {
        let Some(arg) = flag(command, &long) else { continue };
        let mut given = command.get_arguments().filter(|other| is_given(other));
        let is_overruled = given.any(|other| other == arg || conflicts(arg, other) || conflicts(other, arg));
        if !is_overruled && !turned_off.contains(&long) {
            let folder = path.parent().unwrap_or(Path::new(""));
            arguments
                .extend(values.iter().filter_map(|value| word(arg, &long, value, folder)).map(Into::into));
        }
    }
    Ok(Merged { arguments, typed })
}

/// `--strict=false` is how a flag wins over `strict = true`.
fn take_switches_turned_off(cli: &Command, arguments: &mut Vec<OsString>) -> Vec<String> {
    let turned_off = |argument: &OsString| {
        let long = argument.to_str()?.strip_prefix("--")?.strip_suffix("=false")?;
        cli.get_subcommands().any(|command| flag(command, long).is_some_and(is_switch)).then(|| long.into())
    };
    let longs = arguments.iter().filter_map(turned_off).collect();
    arguments.retain(|argument| turned_off(argument).is_none());
    longs
}

/// A shell leaves the `~` in `--report html=~/r.html` as it is, and those of Windows leave all.
fn expand_homes(cli: &Command, arguments: &mut [OsString]) {
    let chosen = arguments.iter().skip(1).find_map(|argument| cli.find_subcommand(argument));
    let named = |long: &str| chosen.and_then(|command| flag(command, long)).or_else(|| flag(cli, long));
    let mut previous_flag = None;
    for argument in arguments {
        let (text, owner) = (argument.to_str().unwrap_or_default(), previous_flag.take());
        let long = text.strip_prefix("--");
        let expanded = match long.map(|long| long.split_once('=').ok_or(long)) {
            Some(Ok((long, value))) => {
                named(long).map(|arg| format!("--{long}={}", placed(arg, value, Path::new(""))))
            }
            Some(Err(long)) => {
                previous_flag = named(long);
                None
            }
            None => owner.map(|arg| placed(arg, text, Path::new(""))),
        };
        if let Some(expanded) = expanded.filter(|_| text.contains('~')) {
            *argument = expanded.into();
        }
    }
}

/// A key at the top must suit the `running` command, if that has the flag, and at least one command.
pub fn parse(text: &str, running: Option<&str>) -> Result<Config, Mistake> {
    let at = |offset: usize, kind| Mistake { line: line_at(text, offset), kind };
    let table = DeTable::parse(text).map_err(|error| {
        at(error.span().map_or(0, |span| span.start), MistakeKind::Syntax(error.message().trim_end().into()))
    })?;
    let (cli, mut config) = (Cli::command(), Config::new());
    let mut set = |commands: &[&'static str], key: &Spanned<_>, value: &Spanned<DeValue>| {
        let name: &std::borrow::Cow<str> = key.get_ref();
        let set = set_key(&cli, &mut config, commands, running, name, value.get_ref());
        set.map_err(|kind| at(key.span().start, kind))
    };
    let section = |key: &str| COMMANDS.into_iter().find(|command| *command == key);
    for (key, value) in table.get_ref().iter().filter(|(key, _)| section(key.get_ref()).is_none()) {
        set(&COMMANDS, key, value)?;
    }
    for (key, value) in table.get_ref() {
        let Some(command) = section(key.get_ref()) else { continue };
        let settings = value.get_ref().as_table();
        let settings = settings.ok_or_else(|| at(key.span().start, MistakeKind::NotASection(command)))?;
        settings.iter().try_for_each(|(key, value)| set(&[command], key, value))?;
    }
    Ok(config)
}

/// Two commands may give one flag different values, so a refusal by another command is no mistake.
fn set_key(
    cli: &Command,
    config: &mut Config,
    commands: &[&'static str],
    running: Option<&str>,
    key: &str,
    value: &DeValue,
) -> Result<(), MistakeKind> {
    let long = key.replace('_', "-");
    let bad_value = |cause| MistakeKind::BadValue { key: key.into(), cause };
    let (mut is_taken, mut refusal) = (false, None);
    for &name in commands {
        let Some(arg) = cli.find_subcommand(name).and_then(|command| flag(command, &long)) else { continue };
        match values_of(arg, &long, value).and_then(|values| checked(cli, name, arg, &long, values)) {
            Ok(values) => {
                config.entry(name).or_default().insert(long.clone(), values);
                is_taken = true;
            }
            Err(cause) if running == Some(name) => return Err(bad_value(cause)),
            Err(cause) => refusal = refusal.or(Some(cause)),
        }
    }
    match (refusal, commands) {
        _ if is_taken => Ok(()),
        (Some(cause), _) => Err(bad_value(cause)),
        (None, &[command]) => Err(MistakeKind::UnknownInSection { key: key.into(), command }),
        (None, _) => Err(MistakeKind::UnknownKey(key.into())),
    }
}

/// The values, if the command takes them for this flag.
fn checked(
    cli: &Command,
    command: &str,
    arg: &Arg,
    long: &str,
    values: Vec<String>,
) -> Result<Vec<String>, ValueError> {
    let words = values.iter().filter_map(|value| word(arg, long, value, Path::new("")));
    let alone = cli.clone().try_get_matches_from([String::new(), command.into()].into_iter().chain(words));
    let Some(error) = alone.err().filter(|error| error.kind() != ErrorKind::MissingRequiredArgument) else {
        return Ok(values);
    };
    let message = error.to_string();
    let lines: Vec<&str> = message.lines().take_while(|line| !line.is_empty()).map(str::trim).collect();
    Err(ValueError::Refused(lines.join(" ").trim_start_matches("error: ").into()))
}

fn values_of(arg: &Arg, long: &str, value: &DeValue) -> Result<Vec<String>, ValueError> {
    let scalar = |value: &DeValue| match value {
        DeValue::String(text) => Ok(text.to_string()),
        DeValue::Integer(number) if number.radix() == 10 => Ok(number.as_str().into()),
        DeValue::Float(number) => Ok(number.as_str().into()),
        _ => Err(ValueError::NotAScalar),
    };
    let separator = if long == "header" { ": " } else { "=" };
    match value {
        DeValue::Boolean(is_on) if is_switch(arg) => Ok(vec![is_on.to_string()]),
        _ if is_switch(arg) => Err(ValueError::NotASwitch),
        DeValue::Array(items) => items.iter().map(|item| scalar(item.get_ref())).collect(),
        DeValue::Table(pairs) if matches!(arg.get_action(), ArgAction::Append) => pairs
            .iter()
            .map(|(name, value)| Ok(format!("{}{separator}{}", name.get_ref(), scalar(value.get_ref())?)))
            .collect(),
        other => Ok(vec![scalar(other)?]),
    }
}

fn flag<'a>(command: &'a Command, long: &str) -> Option<&'a Arg> {
    command.get_arguments().find(|arg| arg.get_long() == Some(long))
}

fn is_switch(arg: &Arg) -> bool {
    matches!(arg.get_action(), ArgAction::SetTrue)
}

/// The flag for one value. A path in the file starts from the file's folder.
fn word(arg: &Arg, long: &str, value: &str, folder: &Path) -> Option<String> {
    if is_switch(arg) {
        return (value == "true").then(|| format!("--{long}"));
    }
    Some(format!("--{long}={}", placed(arg, value, folder)))
}

/// The value with its path, if it has one, taken from the home folder or from this one.
fn placed(arg: &Arg, value: &str, folder: &Path) -> String {
    let place = |path: &str| folder.join(expand_home(path)).display().to_string();
    let value_name = arg.get_value_names().and_then(<[_]>::first).map_or("", |name| name.as_str());
    match (value_name, value.split_once('=')) {
        ("FILE" | "PATH" | "FOLDER", _) => place(value),
        ("FORMAT=FILE", Some((format, path))) => format!("{format}={}", place(path)),
        _ => value.into(),
    }
}
