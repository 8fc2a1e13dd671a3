//! Rewrites JSON as `JSON.parse` followed by `JSON.stringify` would, without building a tree.
//!
//! The result has no white space and no repeated keys, and each string and number has one
//! spelling. So it can be copied into any frame, and equal scalars are equal text.

mod recognise;

use std::fmt::Write;
use std::ops::Range;

use serde::de::IgnoredAny;

use super::json::{self, Json};
use crate::limits;

#[derive(Debug, thiserror::Error)]
pub enum Malformed {
    #[error("invalid JSON: {0}")]
    Syntax(#[from] serde_json::Error),
    #[error("JSON is nested more than {} levels deep", limits::NESTING)]
    TooDeep,
}

/// A JSON text in canonical form.
#[derive(Debug)]
pub struct Document(String);

impl Document {
    pub fn parse(text: &str) -> Result<Self, Malformed> {
        if recognise::is_canonical(text) { Ok(Self(text.to_owned())) } else { Self::rewrite(text) }
    }

    fn rewrite(text: &str) -> Result<Self, Malformed> {
        // Skipping a value checks its syntax without recursion, and lets through the lone
        // surrogates and huge numbers that JavaScript accepts.
        serde_json::from_str::<IgnoredAny>(text)?;
        let mut rewriter = Rewriter { out: String::with_capacity(text.len()), ..Rewriter::default() };
        rewriter.rewrite(text)?;
        Ok(Self(rewriter.finish()))
    }

    pub fn root(&self) -> Json<'_> {
        Json::from_canonical(&self.0)
    }
}

#[derive(Default)]
struct Rewriter {
    out: String,
    /// The members of every open object, innermost last.
    members: Vec<Member>,
    /// Members that a later one with the same key replaces.
    replaced: Vec<Range<usize>>,
}

/// Offsets into the output.
struct Member {
    depth: usize,
    key: Range<usize>,
    /// Where the next member of the same object starts.
    end: usize,
}

impl Rewriter {
    fn rewrite(&mut self, text: &str) -> Result<(), Malformed> {
        let bytes = text.as_bytes();
        let (mut at, mut depth, mut last_string) = (0, 0, 0);
        while let Some(&byte) = bytes.get(at) {
            let start = at;
            at += 1;
            match byte {
                b' ' | b'\t' | b'\n' | b'\r' => continue,
                b'"' => {
                    at = json::string_end(bytes, start);
                    last_string = self.out.len();
                    push_string(&mut self.out, &text[start..at]);
                    continue;
                }
                b'-' | b'0'..=b'9' => {
                    let in_number = |b: &&u8| b.is_ascii_digit() || b"+-.eE".contains(b);
                    at += bytes[at..].iter().take_while(in_number).count();
                    push_number(&mut self.out, &text[start..at]);
                    continue;
                }
                b'[' | b'{' if depth == limits::NESTING => return Err(Malformed::TooDeep),
                b'[' | b'{' => depth += 1,
                b':' => self.open_member(depth, last_string..self.out.len()),
                b']' => depth -= 1,
                b'}' => {
                    self.close_object(depth);
                    depth -= 1;
                }
                _ => {}
            }
            self.out.push(char::from(byte));
        }
        Ok(())
    }

    fn open_member(&mut self, depth: usize, key: Range<usize>) {
        if let Some(previous) = self.members.last_mut().filter(|last| last.depth == depth) {
            previous.end = key.start;
        }
        let end = key.end;
        self.members.push(Member { depth, key, end });
    }

    fn close_object(&mut self, depth: usize) {
        let first = self.members.partition_point(|member| member.depth < depth);
        let key = |member: &Member| &self.out.as_bytes()[member.key.clone()];
        let own = &mut self.members[first..];
        own.sort_unstable_by_key(|member| (key(member), member.key.start));
        for pair in own.windows(2) {
            if key(&pair[0]) == key(&pair[1]) {
                self.replaced.push(pair[0].key.start..pair[0].end);
            }
        }
        self.members.truncate(first);
    }

    fn finish(mut self) -> String {
        if self.replaced.is_empty() {
            return self.out;
        }
        self.replaced.sort_unstable_by_key(|range| range.start);
        let mut kept = String::with_capacity(self.out.len());
        let mut at = 0;
        for range in self.replaced {
            if range.start >= at {
                kept.push_str(&self.out[at..range.start]);
                at = range.end;
            }
        }
        kept + &self.out[at..]
    }
}

fn push_number(out: &mut String, literal: &str) {
    let digits = literal.strip_prefix('-').unwrap_or(literal);
    let exact = digits.len() <= 15 && digits.bytes().all(|byte| byte.is_ascii_digit());
    if exact && literal != "-0" {
        out.push_str(literal);
    } else {
        json::push_number(out, literal.parse().unwrap_or(f64::NAN));
    }
}

fn push_string(out: &mut String, literal: &str) {
    let mut rest = literal;
    while let Some(at) = memchr::memchr(b'\\', rest.as_bytes()) {
        out.push_str(&rest[..at]);
        rest = &rest[at..];
        let length = match rest.as_bytes()[1] {
            b'u' => push_unicode_escape(out, rest),
            b'/' => {
                out.push('/');
                2
            }
            _ => {
                out.push_str(&rest[..2]);
                2
            }
        };
        rest = &rest[length..];
    }
    out.push_str(rest);
}

/// Rewrites the `\u` escape, or surrogate pair, that starts `text`. Returns its length.
fn push_unicode_escape(out: &mut String, text: &str) -> usize {
    let unit = |at: usize| {
        let digits = text.get(at..at + 6)?.strip_prefix("\\u")?;
        u16::from_str_radix(digits, 16).ok()
    };
    match char::decode_utf16([0, 6].into_iter().map_while(unit)).next() {
        Some(Ok(character)) => {
            json::push_escaped(out, character);
            6 * character.len_utf16()
        }
        Some(Err(lone)) => {
            let _ = write!(out, "\\u{:04x}", lone.unpaired_surrogate());
            6
        }
        None => 2,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each expected text is what Node prints for `JSON.stringify(JSON.parse(text))`.
    #[test]
    fn text_is_rewritten_as_javascript_would() {
        for (text, expected) in [
            (" {\r\n\t\"a\" : [ 1 , true , null ] } ", r#"{"a":[1,true,null]}"#),
            ("[1.0,1e2,-0,-0.0,1E21,1e-7,0.000001]", "[1,100,0,0,1e+21,1e-7,0.000001]"),
            ("[9007199254740993,1e999,1e-999,5e-324]", "[9007199254740992,null,0,5e-324]"),
            (r#""\u0041\/\u000A\u001F\u0022\\u0041""#, r#""A/\n\u001f\"\\u0041""#),
            (r#""\uD83D\uDE00 \uD83D \uDE00\uD83D\u0041""#, r#""😀 \ud83d \ude00\ud83dA""#),
            (r#"{"a":1,"\u0061":2}"#, r#"{"a":2}"#),
            (r#"{"a":{"b":1,"b":2},"a":{"c":1,"c":{"c":3}}}"#, r#"{"a":{"c":{"c":3}}}"#),
            (r#"[{"a":1},{"a":" :,}"}]"#, r#"[{"a":1},{"a":" :,}"}]"#),
        ] {
            assert_eq!(Document::parse(text).unwrap().root().text(), expected);
        }
    }

    #[test]
    fn what_javascript_refuses_is_refused() {
        for text in [
            "",
            "01",
            "1.",
            "+1",
            "NaN",
            "[1,]",
            "{a:1}",
            "1 2",
            "\"\n\"",
            r#""\x""#,
            r#""\u12""#,
            "\u{feff}1",
        ] {
            assert!(matches!(Document::parse(text), Err(Malformed::Syntax(_))), "{text}");
        }
    }
}
