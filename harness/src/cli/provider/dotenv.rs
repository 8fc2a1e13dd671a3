//! A `.env` file as python-dotenv reads it, since that is what the Python client uses.
//!
//! The dotenvy crate follows a shell's rules: it refuses `KEY=Bearer abc`, and cuts `pa$word` short.

use std::collections::HashMap;

use super::variables::{Environment, MAX_VALUE_BYTES};

/// A line that cannot be read is skipped.
pub fn parse(mut text: &str, environment: Environment) -> HashMap<String, String> {
    let mut values = HashMap::new();
    let mut room = MAX_VALUE_BYTES;
    while !text.is_empty() {
        text = text.trim_start();
        if let Some((name, value)) = binding(&mut text) {
            let look_up = |name: &str| values.get(name).cloned().or_else(|| environment(name));
            let filled = interpolate(&value, look_up, &mut room);
            values.insert(name.into(), filled);
        }
        text = text.split_once('\n').map_or("", |(_, rest)| rest);
    }
    values
}

/// Leaves `text` on the last line of the binding.
fn binding<'a>(text: &mut &'a str) -> Option<(&'a str, String)> {
    let is_blank = |char: char| char.is_whitespace() && char != '\n';
    let line = text.strip_prefix("export").filter(|rest| rest.starts_with(is_blank)).unwrap_or(text);
    let line = line.trim_start_matches(is_blank);
    let (name, rest) = line.split_at(line.find(|char: char| char.is_whitespace() || "=#".contains(char))?);
    let spaced = rest.trim_start_matches(is_blank).strip_prefix('=').filter(|_| !name.is_empty())?;
    let name = name.trim_matches('\'');
    let value = spaced.trim_start_matches(is_blank);
    if !value.starts_with(['\'', '"']) {
        let line = spaced.split('\n').next()?;
        let comment = line.match_indices('#').find(|(at, _)| line[..*at].ends_with(is_blank));
        return Some((name, line[..comment.map_or(line.len(), |(at, _)| at)].trim().into()));
    }
    let (value, rest) = quoted(value)?;
    *text = rest.trim_start_matches(is_blank);
    (text.is_empty() || text.starts_with(['#', '\n'])).then_some((name, value))
}

/// The value between the quotes at the start, and what follows them.
fn quoted(text: &str) -> Option<(String, &str)> {
    let (mut chars, mut value) = (text.chars(), String::new());
    let quote = chars.next()?;
    loop {
        match chars.next()? {
            char if char == quote => return Some((value, chars.as_str())),
            '\\' => match (chars.next()?, quote) {
                (char @ ('\\' | '\''), _) | (char @ '"', '"') => value.push(char),
                ('n', '"') => value.push('\n'),
                ('r', '"') => value.push('\r'),
                ('t', '"') => value.push('\t'),
                (other, _) => value.extend(['\\', other]),
            },
            char => value.push(char),
        }
    }
}

/// Fills `${NAME}` and `${NAME:-DEFAULT}` while there is `room`. `$NAME` is text.
fn interpolate(mut text: &str, look_up: impl Fn(&str) -> Option<String>, room: &mut usize) -> String {
    let mut filled = String::new();
    while let Some((before, after)) = text.split_once("${").filter(|_| *room > 0)
        && let Some((inside, rest)) = after.split_once('}')
    {
        let (name, default) = inside.split_once(":-").unwrap_or((inside, ""));
        let value = look_up(name).unwrap_or_else(|| default.into());
        *room = room.saturating_sub(value.len());
        filled.extend([before, &value]);
        text = rest;
    }
    filled + text
}
