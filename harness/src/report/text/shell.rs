//! Command lines for the user's shell. Each is one line of printable text.

use super::{is_hidden, marks_ci_command, printable};

/// PowerShell takes typographic quotes for plain ones.
const SINGLE_QUOTES: &str = "'‘’‚‛";
const DOUBLE_QUOTES: &str = "\"“”„";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shell {
    Posix,
    /// Release 7.3 or later. Earlier ones drop the double quotes in an argument.
    Pwsh,
}

pub fn shell_line(words: impl IntoIterator<Item = String>) -> String {
    Shell::of_user().line(words)
}

impl Shell {
    /// Git Bash sets `MSYSTEM`.
    pub fn of_user() -> Self {
        if cfg!(windows) && std::env::var_os("MSYSTEM").is_none() { Self::Pwsh } else { Self::Posix }
    }

    pub fn line(self, words: impl IntoIterator<Item = String>) -> String {
        let quote = if self == Self::Posix { posix_word } else { powershell_word };
        words.into_iter().map(|word| quote(&word)).collect::<Vec<_>>().join(" ")
    }

    /// A command that prints exactly these bytes into a pipe, if the shell has one.
    pub fn print_bytes(self, bytes: &[u8]) -> Option<String> {
        (self == Self::Posix).then(|| printf(bytes))
    }
}

fn has_only(word: &str, signs: &str) -> bool {
    !word.is_empty() && word.chars().all(|char| char.is_ascii_alphanumeric() || signs.contains(char))
}

fn posix_word(word: &str) -> String {
    if printable(word) != word {
        format!("\"$({})\"", printf(word.as_bytes()))
    } else if has_only(word, "/-_.:,=@%+") {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

fn printf(bytes: &[u8]) -> String {
    let escaped = bytes.iter().enumerate().map(|(at, &byte)| match byte {
        b'\'' | b'\\' | b'%' | b'-' | ..b' ' | 0x7f.. => format!("\\{byte:03o}"),
        b'#' | b':' if bytes[..at].ends_with(&[byte]) => format!("\\{byte:03o}"),
        _ => char::from(byte).into(),
    });
    format!("printf '{}'", escaped.collect::<String>())
}

fn powershell_word(word: &str) -> String {
    // PowerShell splits a word such as `-a.b` in two.
    let is_plain = has_only(word, if word.starts_with('-') { "-" } else { "/\\-_.:=" });
    if printable(word) != word {
        let escaped = word.char_indices().map(|(at, char)| {
            let is_special = "`$".contains(char) || DOUBLE_QUOTES.contains(char);
            match is_special || is_hidden(char) || marks_ci_command(word, at) {
                true => format!("`u{{{:x}}}", u32::from(char)),
                false => char.into(),
            }
        });
        format!("\"{}\"", escaped.collect::<String>())
    } else if is_plain {
        word.into()
    } else {
        let times = |char| if SINGLE_QUOTES.contains(char) { 2 } else { 1 };
        format!(
            "'{}'",
            word.chars().flat_map(|char| std::iter::repeat_n(char, times(char))).collect::<String>()
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WORDS: [&str; 10] = [
        "",
        "a b",
        "it's ‘so’",
        "$(id) `id` \\ \" !",
        "-é\r\n\u{1b}[2J%s\u{202e}$x“\"",
        "a,b",
        "@a",
        "-a.b",
        "##[error]a",
        "::error::a",
    ];

    #[cfg(unix)]
    fn assert_words_are_read_back(shell: Shell, program: &str) {
        let words = ["/usr/bin/printf", "<%s>"].into_iter().chain(WORDS);
        let line = shell.line(words.map(String::from));
        assert_eq!(printable(&line), line);
        let output = std::process::Command::new(program).args(["-c", &line]).output().unwrap();
        assert_eq!(String::from_utf8(output.stdout).unwrap(), WORDS.map(|word| format!("<{word}>")).concat());
    }

    #[cfg(unix)]
    #[test]
    fn sh_reads_each_word_back_as_it_was() {
        assert_words_are_read_back(Shell::Posix, "sh");
    }

    #[cfg(unix)]
    #[test]
    #[ignore = "needs PowerShell"]
    fn powershell_reads_each_word_back_as_it_was() {
        assert_words_are_read_back(Shell::Pwsh, "pwsh");
    }

    #[test]
    fn powershell_has_its_own_quotes() {
        assert_eq!(
            Shell::Pwsh.line(WORDS.map(String::from)),
            "'' 'a b' 'it''s ‘‘so’’' '$(id) `id` \\ \" !' \
             \"-é`u{d}`u{a}`u{1b}[2J%s`u{202e}`u{24}x`u{201c}`u{22}\" 'a,b' '@a' '-a.b' \
             \"#`u{23}[error]a\" \":`u{3a}error::a\""
        );
    }
}
