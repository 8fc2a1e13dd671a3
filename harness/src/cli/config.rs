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
use crate::text_file::{self, line_at};

const USUAL_FILE: &str = "trpc-conformance.toml";
const COMMANDS: [&str; 4] = ["run", "probe", "fuzz", "serve"];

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
pub fn merge(mut arguments: Vec<OsString>) -> Result<Merged, String> {
    let cli = Cli::command();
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

    let mut config = parse(&text_file::read(path)?).map_err(|error| format!("{}:{error}", path.display()))?;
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

/// An error starts with its line.
pub fn parse(text: &str) -> Result<Config, String> {
    let at = |offset: usize, message: &str| format!("{}: {}", line_at(text, offset), message.trim_end());
    let table = DeTable::parse(text)
        .map_err(|error| at(error.span().map_or(0, |span| span.start), error.message()))?;
    let (cli, mut config) = (Cli::command(), Config::new());
    let mut set = |commands: &[&'static str], key: &Spanned<_>, value: &Spanned<DeValue>| {
        let name: &std::borrow::Cow<str> = key.get_ref();
        set_key(&cli, &mut config, commands, name, value.get_ref()).map_err(|it| at(key.span().start, &it))
    };
    let section = |key: &str| COMMANDS.into_iter().find(|command| *command == key);
    for (key, value) in table.get_ref().iter().filter(|(key, _)| section(key.get_ref()).is_none()) {
        set(&COMMANDS, key, value)?;
    }
    for (key, value) in table.get_ref() {
        let Some(command) = section(key.get_ref()) else { continue };
        let settings = value.get_ref().as_table();
        let settings = settings.ok_or_else(|| at(key.span().start, &format!("expected `[{command}]`")))?;
        settings.iter().try_for_each(|(key, value)| set(&[command], key, value))?;
    }
    Ok(config)
}

fn set_key(
    cli: &Command,
    config: &mut Config,
    commands: &[&'static str],
    key: &str,
    value: &DeValue,
) -> Result<(), String> {
    let long = key.replace('_', "-");
    let takers = commands.iter().filter_map(|&name| Some((name, flag(cli.find_subcommand(name)?, &long)?)));
    let takers: Vec<_> = takers.collect();
    if takers.is_empty() {
        let place = if let [command] = commands { format!("`{command}`") } else { "any command".into() };
        return Err(format!("unknown key `{key}`: it is no flag of {place}; `--help` lists them"));
    }
    for (name, arg) in takers {
        let values = values_of(arg, &long, value).map_err(|cause| format!("`{key}`: {cause}"))?;
        let words = values.iter().filter_map(|value| word(arg, &long, value, Path::new("")));
        let alone = cli.clone().try_get_matches_from([String::new(), name.into()].into_iter().chain(words));
        if let Some(error) = alone.err().filter(|error| error.kind() != ErrorKind::MissingRequiredArgument) {
            let message = error.to_string();
            let lines: Vec<&str> =
                message.lines().take_while(|line| !line.is_empty()).map(str::trim).collect();
            return Err(format!("`{key}`: {}", lines.join(" ").trim_start_matches("error: ")));
        }
        config.entry(name).or_default().insert(long.clone(), values);
    }
    Ok(())
}

fn values_of(arg: &Arg, long: &str, value: &DeValue) -> Result<Vec<String>, &'static str> {
    let scalar = |value: &DeValue| match value {
        DeValue::String(text) => Ok(text.to_string()),
        DeValue::Integer(number) if number.radix() == 10 => Ok(number.as_str().into()),
        DeValue::Float(number) => Ok(number.as_str().into()),
        _ => Err("expected a string or a decimal number"),
    };
    let separator = if long == "header" { ": " } else { "=" };
    match value {
        DeValue::Boolean(is_on) if is_switch(arg) => Ok(vec![is_on.to_string()]),
        _ if is_switch(arg) => Err("expected `true` or `false`"),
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
    let placed = |path: &str| folder.join(path).display().to_string();
    let value_name = arg.get_value_names().and_then(<[_]>::first).map_or("", |name| name.as_str());
    let value = match (value_name, value.split_once('=')) {
        _ if is_switch(arg) => return (value == "true").then(|| format!("--{long}")),
        ("FILE" | "PATH" | "FOLDER", _) => placed(value),
        ("FORMAT=FILE", Some((format, path))) => format!("{format}={}", placed(path)),
        _ => value.into(),
    };
    Some(format!("--{long}={value}"))
}
