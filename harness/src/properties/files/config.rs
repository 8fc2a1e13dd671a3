//! `trpc-conformance.toml`.

use std::collections::BTreeMap;

use toml::{Table, Value};

use super::assert_is_placed;
use crate::cli::config::{self, Config};

pub fn check(text: &str) {
    match config::parse(text, None) {
        Ok(config) => {
            no_key_is_dropped(text, &config);
            // Spelled out under each command, the settings are the same.
            let written = write(&config);
            assert_eq!(config::parse(&written, None), Ok(config), "{written}");
        }
        Err(mistake) => assert_is_placed(&mistake, "", text),
    }
}

fn no_key_is_dropped(text: &str, config: &Config) {
    let is_set = |command: &str, key: &str| {
        config.get(command).is_some_and(|flags| flags.contains_key(&key.replace('_', "-")))
    };
    // A number may suit a flag and still be too large for a TOML value.
    for (key, value) in text.parse::<Table>().unwrap_or_default() {
        let is_shared = config.keys().any(|command| is_set(command, &key));
        let is_section = value.as_table().is_some_and(|flags| flags.keys().all(|flag| is_set(&key, flag)));
        assert!(is_shared || is_section, "`{key}` was dropped from {config:?}");
    }
}

fn write(config: &Config) -> String {
    let setting = |command: &str, long: &str, values: &[String]| match values {
        [only] if ["true", "false"].contains(&only.as_str()) && is_switch(command, long) => {
            Value::from(only == "true")
        }
        _ => Value::from(values.to_vec()),
    };
    let section = |(command, flags): (&&str, &BTreeMap<String, Vec<String>>)| {
        let settings = flags.iter().map(|(long, values)| (long.clone(), setting(command, long, values)));
        (command.to_string(), Value::Table(settings.collect()))
    };
    config.iter().map(section).collect::<Table>().to_string()
}

fn is_switch(command: &str, long: &str) -> bool {
    config::parse(&format!("{command}.{long} = false"), None).is_ok()
}
