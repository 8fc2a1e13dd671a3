//! Reads the text files that users write, however their editor saved them, and writes those they keep.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::limits::MAX_FILE_BYTES;

/// The file's text with `\n` line ends, or a message that names the file and the cause.
pub fn read(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    decode(&bytes).map_err(|cause| format!("{}: {cause}", path.display()))
}

/// Replaces the file in one step, so that a failure leaves the old one whole.
pub fn write(path: &Path, text: &str) -> Result<(), String> {
    let written = std::fs::create_dir_all(path.parent().unwrap_or(Path::new(""))).and_then(|()| {
        // A link, a pipe or a device such as /dev/stdout must stay what it is.
        if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
            return std::fs::write(path, text);
        }
        let draft = path.with_extension(format!("{:x}.tmp", fastrand::u64(..)));
        let replaced = std::fs::write(&draft, text).and_then(|()| std::fs::rename(&draft, path));
        replaced.inspect_err(|_| drop(std::fs::remove_file(&draft)))
    });
    written.map_err(|error| format!("cannot write {}: {error}", path.display()))
}

pub fn decode(bytes: &[u8]) -> Result<String, String> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(format!("the file is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20));
    }
    // With no mark, UTF-16 shows in the zero half of the first character, which is ASCII here.
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [0, 1..=255, ..] => (UTF_16BE, 0),
        [1..=255, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if malformed {
        let line = line_at(&text, text.find('\u{fffd}').unwrap_or(0));
        return Err(format!("line {line} is not valid {}; save the file as UTF-8", encoding.name()));
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The line, counted from 1, that holds this byte.
pub fn line_at(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
}

/// Parses TOML, naming the file and line of a mistake.
pub fn parse_toml<T: serde::de::DeserializeOwned>(name: &str, text: &str) -> Result<T, String> {
    toml::from_str(text).map_err(|error| {
        let line = line_at(text, error.span().map_or(0, |span| span.start));
        format!("{name}:{line}: {}", error.message().trim_end())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let marked = "\u{feff}a = 'é'\r\nb = 1\r\n";
        let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [marked.as_bytes(), &little, &big, &little[2..], &big[2..]] {
            assert_eq!(decode(bytes).unwrap(), "a = 'é'\nb = 1\n");
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line() {
        let error = decode(b"a = 1\nb = '\xe9'\n").unwrap_err();
        assert!(error.contains("line 2 is not valid UTF-8"), "{error}");
    }
}
