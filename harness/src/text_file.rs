//! Reads the text files that users write, however their editor saved them, and writes those they keep.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Component, Path, PathBuf, is_separator};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::limits::MAX_FILE_BYTES;

#[derive(Debug, thiserror::Error)]
pub enum FileError {
    #[error("cannot read {}: {cause}", path.display())]
    Read { path: PathBuf, cause: io::Error },
    #[error("{}: {cause}", path.display())]
    Decode { path: PathBuf, cause: DecodeError },
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum DecodeError {
    #[error("the file is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20)]
    TooLarge,
    #[error("line {line} is not valid {encoding}; save the file as UTF-8")]
    Malformed { line: usize, encoding: &'static str },
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{name}:{line}: {message}")]
pub struct TomlError {
    pub name: String,
    pub line: usize,
    pub message: String,
}

/// The file's text with `\n` line ends.
pub fn read(path: &Path) -> Result<String, FileError> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| FileError::Read { path: path.into(), cause })?;
    decode(&bytes).map_err(|cause| FileError::Decode { path: path.into(), cause })
}

/// Replaces the file in one step, so that a failure leaves the old one whole.
pub fn write(path: &Path, text: &str) -> Result<(), FileError> {
    let written = fs::create_dir_all(folder_of(path)).and_then(|()| {
        // A link, a pipe or a device such as /dev/stdout must stay what it is.
        if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
            return fs::write(path, text);
        }
        let draft = folder_of(path).join(format!(".{:x}.tmp", fastrand::u64(..)));
        let replaced = fs::write(&draft, text).and_then(|()| fs::rename(&draft, path));
        match replaced.inspect_err(|_| drop(fs::remove_file(&draft))) {
            Err(error) if is_fixed_in_place(&error) && path.is_file() => fs::write(path, text),
            replaced => replaced,
        }
    });
    written.map_err(|cause| FileError::Write { path: path.into(), cause })
}

/// As with a file that is mounted into a container: it can be written, but not replaced.
fn is_fixed_in_place(error: &io::Error) -> bool {
    use ErrorKind::{PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem | ResourceBusy)
}

/// Tells before a run whether [`write`] will work after it. Changes and leaves nothing.
pub fn check_writable(path: &Path) -> Result<(), FileError> {
    try_writing(path).map_err(|cause| FileError::Write { path: path.into(), cause })
}

/// As [`check_writable`], for new files in a folder that may not exist yet.
pub fn check_folder_writable(folder: &Path) -> Result<(), FileError> {
    try_creating(&folder.join("file")).map_err(|cause| FileError::Write { path: folder.into(), cause })
}

fn try_writing(path: &Path) -> io::Result<()> {
    if path.is_dir() || path.to_string_lossy().ends_with(is_separator) {
        return Err(io::Error::new(ErrorKind::IsADirectory, "it is a folder; name a file"));
    }
    let open = || File::options().append(true).open(path).map(drop);
    match (path.metadata(), path.read_link()) {
        // Opening and closing a pipe would end its reader.
        (Ok(found), _) if !found.is_file() => Ok(()),
        (Ok(_), Ok(_)) => open(),
        (Ok(_), Err(_)) => open().or_else(|_| try_creating(path)),
        (Err(error), _) if error.kind() != ErrorKind::NotFound => Err(error),
        (Err(_), Ok(linked)) => {
            let linked = folder_of(path).join(linked);
            folder_of(&linked).metadata().and_then(|_| try_creating(&linked))
        }
        (Err(_), Err(_)) => try_creating(path),
    }
}

/// Makes the missing part of the path inside a temporary folder, in the nearest folder that exists.
fn try_creating(path: &Path) -> io::Result<()> {
    let existing = path.ancestors().skip(1).find(|folder| folder.symlink_metadata().is_ok());
    let missing = existing.and_then(|folder| path.strip_prefix(folder).ok()).unwrap_or(path);
    let names: PathBuf = missing.components().filter(|part| matches!(part, Component::Normal(_))).collect();
    let temporary = existing.unwrap_or(Path::new("")).join(format!(".{:x}.tmp", fastrand::u64(..)));
    fs::create_dir(&temporary)?;
    let trial = temporary.join(names);
    let created = fs::create_dir_all(folder_of(&trial)).and_then(|()| fs::write(&trial, ""));
    fs::remove_dir_all(&temporary).and(created)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Reads `~` at the start as the home folder, for paths that no shell has seen.
pub fn expand_home(path: &str) -> PathBuf {
    let rest = path.strip_prefix('~').filter(|rest| rest.is_empty() || rest.starts_with(is_separator));
    match rest.zip(std::env::home_dir()) {
        Some((rest, home)) => home.join(rest.trim_start_matches(is_separator)),
        None => path.into(),
    }
}

pub fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(DecodeError::TooLarge);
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
        return Err(DecodeError::Malformed { line, encoding: encoding.name() });
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The line, counted from 1, that holds this byte.
pub fn line_at(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
}

/// Parses TOML, naming the file and line of a mistake.
pub fn parse_toml<T: serde::de::DeserializeOwned>(name: &str, text: &str) -> Result<T, TomlError> {
    toml::from_str(text).map_err(|error| TomlError {
        name: name.into(),
        line: line_at(text, error.span().map_or(0, |span| span.start)),
        message: error.message().trim_end().into(),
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
        assert_eq!(
            decode(b"a = 1\nb = '\xe9'\n"),
            Err(DecodeError::Malformed { line: 2, encoding: "UTF-8" })
        );
    }

    #[test]
    fn the_check_changes_nothing_and_agrees_with_writing() {
        let long = format!("new/{}", "x".repeat(300));
        for (name, is_writable) in [
            ("old", true),
            ("new", true),
            ("new/folders/file", true),
            ("folder", false),
            ("new/", false),
            ("old/file", false),
            ("old/folder/file", false),
            (&long, false),
        ] {
            let root = tempfile::tempdir().unwrap();
            let path = root.path().join(name);
            fs::write(root.path().join("old"), "kept").unwrap();
            fs::create_dir(root.path().join("folder")).unwrap();
            assert_eq!(check_writable(&path).is_ok(), is_writable, "{name}");
            assert_eq!(fs::read_dir(&root).unwrap().count(), 2, "{name}");
            assert_eq!(read(&root.path().join("old")).unwrap(), "kept");
            assert_eq!(write(&path, "text").is_ok(), is_writable, "{name}");
        }
    }

    #[test]
    fn a_folder_may_be_missing_but_may_not_be_a_file() {
        let root = tempfile::tempdir().unwrap();
        fs::write(root.path().join("old"), "").unwrap();
        assert!(check_folder_writable(root.path()).is_ok());
        assert!(check_folder_writable(&root.path().join("a/b")).is_ok());
        assert!(check_folder_writable(&root.path().join("old")).is_err());
        assert_eq!(fs::read_dir(&root).unwrap().count(), 1);
    }
}
