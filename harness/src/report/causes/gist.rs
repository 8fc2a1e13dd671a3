//! The part of a server's own text that stays the same each time that it is written.

/// A message names its values after this many words, if not before.
const WORDS: usize = 4;
/// What Node, Python, the JVM, Go and Rust print on the line that names a fatal error.
const HEADLINE_MARKS: [&str; 6] = ["Error:", "Error [", "Exception", "panic:", "fatal error:", "panicked at"];

/// The first words, without numbers and without what is quoted.
pub fn of(text: &str) -> Vec<&str> {
    words(text).take(WORDS).collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    let unquoted = text.split(['"', '`', '\'']).step_by(2);
    let words = unquoted.flat_map(|part| part.split(|char: char| !char.is_alphanumeric()));
    words.filter(|word| !word.is_empty() && word.chars().all(char::is_alphabetic))
}

/// The line that names the last error, and the lines after it. Earlier errors were survived.
fn from_headline(output: &str) -> Option<Vec<&str>> {
    let mut lines: Vec<_> = output.lines().filter(|line| !line.trim().is_empty()).collect();
    let is_headline = |line: &&str| {
        !line.starts_with(char::is_whitespace) && HEADLINE_MARKS.iter().any(|mark| line.contains(mark))
    };
    let at = lines.iter().rposition(is_headline)?;
    Some(lines.split_off(at))
}

pub fn headline(output: &str) -> Option<&str> {
    from_headline(output)?.first().copied()
}

/// The headline and the line after it, which mostly names the place.
pub fn of_crash(output: &str) -> Option<Vec<&str>> {
    Some(from_headline(output)?.into_iter().take(2).flat_map(words).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_no_part_of_the_gist() {
        assert_eq!(of(r#"no procedure at "a.b" (request 12)"#), of(r#"no procedure at "c" (request 7f3)"#));
        assert_ne!(of("no procedure at"), of("no input at"));
    }

    #[test]
    fn a_crash_is_told_by_its_last_error_and_its_place() {
        let crash = |id: u32, error: &str, place: &str| {
            format!(
                "Error: survived\nlistening\n{error} {id}\n    at {place} (file:///s.js:{id}:3)\n\nNode.js v20\n"
            )
        };
        let first = crash(1, "TypeError: no socket", "send");
        assert_eq!(headline(&first), Some("TypeError: no socket 1"));
        assert_eq!(of_crash(&first), of_crash(&crash(2, "TypeError: no socket", "send")));
        assert_ne!(of_crash(&first), of_crash(&crash(1, "TypeError: no socket", "close")));
        assert_ne!(of_crash(&first), of_crash(&crash(1, "Error: aborted", "send")));
        assert_eq!(of_crash("started\nKilled\n"), None);
    }
}
