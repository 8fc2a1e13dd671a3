//! Keeps text from a server or a user from acting on a terminal or a shell.

/// Spells out control characters, line breaks included, and those that reorder text.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for char in text.chars() {
        let reorders = matches!(char, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if char.is_control() || reorders || matches!(char, '\u{feff}' | '\u{fffe}' | '\u{ffff}') {
            shown.extend(char.escape_default());
        } else {
            shown.push(char);
        }
    }
    shown
}

/// One word for a POSIX shell, on one line.
pub fn shell_word(word: &str) -> String {
    let is_plain = |char: char| char.is_ascii_alphanumeric() || "/-_.:,=@%+".contains(char);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.into()
    } else if printable(word) == word {
        format!("'{}'", word.replace('\'', r"'\''"))
    } else {
        format!("\"$({})\"", printf(word.as_bytes()))
    }
}

pub fn shell_line(words: impl IntoIterator<Item = String>) -> String {
    words.into_iter().map(|word| shell_word(&word)).collect::<Vec<_>>().join(" ")
}

/// A command that prints exactly these bytes.
pub fn printf(bytes: &[u8]) -> String {
    let escaped = bytes.iter().map(|&byte| match byte {
        b'\'' | b'\\' | b'%' | b'-' | ..b' ' | 0x7f.. => format!("\\{byte:03o}"),
        _ => char::from(byte).into(),
    });
    format!("printf '{}'", escaped.collect::<String>())
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_shell_reads_each_word_back_as_it_was() {
        for word in ["", "a b", "it's", "$(id) `id` \\ \" !", "-é\r\n\u{1b}[2J%s\u{202e}x"] {
            let line = format!("printf %s {}", shell_word(word));
            assert_eq!(printable(&line), line);
            let output = std::process::Command::new("sh").args(["-c", &line]).output().unwrap();
            assert_eq!(String::from_utf8(output.stdout).unwrap(), word);
        }
    }
}
