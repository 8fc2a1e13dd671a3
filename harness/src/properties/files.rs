//! The files that users write.

mod baseline;
mod cases;
mod config;
mod provider;

use super::input::Input;
use crate::text_file;

pub const CASES: u8 = 0;
pub const CONFIG: u8 = 1;
pub const BASELINE: u8 = 2;
pub const PROVIDER: u8 = 3;

/// The payload is a file, and the options say which kind.
pub fn files(bytes: &[u8]) {
    let input = Input::new(bytes);
    let Ok(text) = text_file::decode(input.payload) else { return };
    match input.options % 8 {
        CASES => cases::check(&text),
        CONFIG => config::check(&text),
        BASELINE => baseline::check(&text),
        PROVIDER => provider::check(&text),
        _ => every_way_of_saving_gives_the_same_text(&text),
    }
}

fn every_way_of_saving_gives_the_same_text(text: &str) {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for saved in [marked.as_bytes(), &little, &big] {
        assert_eq!(text_file::decode(saved).as_deref(), Ok(text));
    }
}

/// A mistake reads `PREFIX` `LINE: CAUSE`, with a line that the file has.
#[track_caller]
fn assert_is_placed(mistake: &impl ToString, prefix: &str, text: &str) {
    let mistake = mistake.to_string();
    let line = mistake.strip_prefix(prefix).and_then(|rest| rest.split_once(": ")?.0.parse().ok());
    let lines = 1..=text_file::line_at(text, text.len());
    assert!(line.is_some_and(|line| lines.contains(&line)), "no line of the file: {mistake}");
}
