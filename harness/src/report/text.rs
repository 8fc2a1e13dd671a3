//! Keeps text from a server or a user from acting on a terminal, a CI log or a shell.

mod shell;

pub use shell::{Shell, shell_line};

/// Spells out control characters, line breaks included, those that reorder text, and CI commands.
///
/// GitLab's commands need control characters, so they are covered too.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for (at, char) in text.char_indices() {
        if is_hidden(char) {
            shown.extend(char.escape_default());
        } else if marks_ci_command(text, at) {
            shown.extend(char.escape_unicode());
        } else {
            shown.push(char);
        }
    }
    shown
}

/// The same JSON value, in a spelling that is safe to print as [`printable`] text is.
pub fn inert_json(json: &str) -> String {
    let mut inert = String::with_capacity(json.len());
    for (at, char) in json.char_indices() {
        // Outside strings, JSON has none of these but white space.
        if is_hidden(char) && !char.is_ascii_whitespace() || marks_ci_command(json, at) {
            inert += &format!("\\u{:04x}", u32::from(char));
        } else {
            inert.push(char);
        }
    }
    inert
}

fn is_hidden(char: char) -> bool {
    let reorders = matches!(char, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    char.is_control() || reorders || matches!(char, '\u{feff}' | '\u{fffe}' | '\u{ffff}')
}

/// Whether this is the second character of a command: `##[error]` (GitHub, Azure), `##vso[…]` (Azure),
/// `##teamcity[…]`, or `::error::` (GitHub).
fn marks_ci_command(text: &str, at: usize) -> bool {
    let (before, rest) = text.split_at(at);
    let is_name = |char: char| char.is_ascii_alphabetic() || char == '-';
    if let Some(after) = rest.strip_prefix('#') {
        return before.ends_with('#') && after.trim_start_matches(is_name).starts_with('[');
    }
    let Some((before, after)) = before.strip_suffix(':').zip(rest.strip_prefix(':')) else { return false };
    // A path such as `std::error::Error` is common in a server's output, and is no command.
    let is_in_path = before.ends_with(|char: char| char.is_alphanumeric() || "_>".contains(char));
    let after_name = after.trim_start_matches(is_name);
    !is_in_path && after.starts_with(is_name) && (after_name.starts_with("::") || after_name.starts_with(' '))
}

#[cfg(test)]
mod tests {
    use super::*;

    const COMMANDS: [&str; 8] = [
        "a ##[error]b",
        "###[group]",
        "##vso[task.setvariable variable=a]b",
        "##teamcity[buildProblem description='a']",
        "::error::a",
        "  ::error file=a::b",
        "a\n::stop-commands::b",
        "\u{1b}[0Ksection_start:1:a\r\u{1b}[0K",
    ];

    fn assert_holds_no_command(text: &str) {
        for mark in ["##[", "##vso[", "##teamcity[", "::error", "\r", "\u{1b}"] {
            assert!(!text.contains(mark), "{text}");
        }
        assert!(text.lines().all(|line| !line.trim_start().starts_with("::")), "{text}");
    }

    #[test]
    fn a_ci_command_stays_text() {
        for command in COMMANDS {
            let shown = printable(command);
            assert_holds_no_command(&shown);
            assert_eq!(printable(&shown), shown);
        }
    }

    #[test]
    fn other_text_is_left_as_it_is() {
        for text in
            ["std::error::Error", "<T>::new ()", "[::1]:80", "::ffff:127.0.0.1", "## a [b]", "#[test] é"]
        {
            assert_eq!(printable(text), text);
        }
    }

    #[test]
    fn inert_json_has_the_same_value() {
        let value = serde_json::json!({"commands": COMMANDS, "hidden": "\u{9b}\u{202e}\\##["});
        let inert = inert_json(&format!("{value:#}"));
        assert_holds_no_command(&inert);
        assert!(inert.is_ascii());
        assert_eq!(inert.parse::<serde_json::Value>().unwrap(), value);
    }
}
