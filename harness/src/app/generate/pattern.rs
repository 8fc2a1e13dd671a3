//! Strings that match a JavaScript regular expression.

use std::sync::OnceLock;

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

const MAX_PATTERN_BYTES: usize = 4096;
const MAX_TEXT_BYTES: usize = 100_000;
/// How often `*` and `+` may repeat, for short texts and for long ones.
const REPEATS: [u32; 3] = [2, 10, 48];

#[derive(Debug)]
pub struct Pattern {
    source: String,
    generators: OnceLock<Vec<rand_regex::Regex>>,
}

impl Pattern {
    pub fn new(source: &str) -> Self {
        Self { source: source.into(), generators: OnceLock::new() }
    }

    pub fn fixes_start(&self) -> bool {
        self.source.starts_with('^')
    }

    pub fn fixes_end(&self) -> bool {
        self.source.ends_with('$')
    }

    /// `None` for a pattern that cannot be read, such as one with a back reference.
    pub fn sample(&self, random: &mut fastrand::Rng) -> Option<String> {
        let generators = self.generators.get_or_init(|| {
            let translated = (self.source.len() <= MAX_PATTERN_BYTES).then(|| translate(&self.source));
            let compile = |repeat| rand_regex::Regex::compile(translated.as_ref()?, repeat).ok();
            let is_usable = |it: &rand_regex::Regex| it.is_utf8() && it.capacity() <= MAX_TEXT_BYTES;
            // A repeat inside a repeat multiplies, and that must not overflow the size.
            let is_small = largest_size(&self.source) <= 1e15;
            REPEATS.into_iter().filter(|_| is_small).filter_map(compile).filter(is_usable).collect()
        });
        let generator = random.choice(generators)?;
        Some(SmallRng::seed_from_u64(random.u64(..)).sample(generator))
    }
}

/// A bound on the length of a match, by multiplying the repeats of nested groups.
fn largest_size(source: &str) -> f64 {
    let (mut sums, mut last) = (vec![0.0_f64], 0.0_f64);
    for (at, char) in source.char_indices() {
        let counted = || source[at + 1..].split('}').next()?.split(',').flat_map(str::parse::<f64>).last();
        last = match char {
            '(' => {
                sums.push(0.0);
                0.0
            }
            ')' if sums.len() > 1 => sums.pop().unwrap_or_default(),
            '*' | '+' => last * f64::from(REPEATS[2]),
            '{' => last * (counted().unwrap_or(1.0) + f64::from(REPEATS[2])),
            _ => 4.0,
        };
        sums.last_mut().into_iter().for_each(|sum| *sum += last);
    }
    sums.iter().sum()
}

/// Drops anchors and lookarounds, and keeps classes to printable ASCII.
fn translate(source: &str) -> String {
    let chars: Vec<char> = source.chars().collect();
    let mut translated = String::new();
    // For each open group, where the output is cut back to if it is a lookaround.
    let mut groups: Vec<Option<usize>> = Vec::new();
    let (mut at, mut class_is_negated) = (0, None);
    while let Some(&char) = chars.get(at) {
        at += 1;
        let rest = &chars[at..];
        match (char, class_is_negated) {
            ('\\', _) => {
                at += 1;
                match rest.first().copied().unwrap_or('\\') {
                    'd' => translated += "[0-9]",
                    'w' => translated += "[0-9A-Za-z_]",
                    's' => translated += "[ ]",
                    'D' => translated += "[A-Za-z]",
                    'W' => translated += "[!-/]",
                    'S' => translated += "[!-~]",
                    'b' | 'B' => {}
                    plain @ ('<' | '>' | '/') => translated.push(plain),
                    other => translated.extend(['\\', other]),
                }
            }
            ('[', None) => {
                class_is_negated = Some(rest.first() == Some(&'^'));
                translated += if class_is_negated == Some(true) { "[[ -~]&&[" } else { "[" };
            }
            (']', Some(is_negated)) => {
                class_is_negated = None;
                translated += if is_negated { "]]" } else { "]" };
            }
            ('[' | '&' | '~', Some(_)) => translated.extend(['\\', char]),
            ('^' | '$', None) => {}
            ('.', None) => translated += "[0-9A-Za-z]",
            ('(', None) => {
                let is_lookaround = matches!(rest, ['?', '=' | '!', ..] | ['?', '<', '=' | '!', ..]);
                groups.push(is_lookaround.then_some(translated.len()));
                translated.push('(');
            }
            (')', None) => match groups.pop().flatten() {
                Some(start) => translated.truncate(start),
                None => translated.push(')'),
            },
            _ => translated.push(char),
        }
    }
    translated
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::schema::Schema;
    use serde_json::json;

    #[test]
    fn samples_match_their_pattern() {
        let mut random = fastrand::Rng::with_seed(1);
        for source in [r"^[A-Z]{3}-\d{2,4}$", r"^[^\s@]+@\w+\.io$", r"^#([\da-f]{3}){1,2}$", r"^a\/.*[&~]$"] {
            let (pattern, schema) = (Pattern::new(source), Schema::new(&json!({"pattern": source})).unwrap());
            for _ in 0..50 {
                let sample = pattern.sample(&mut random).unwrap();
                assert!(schema.check(&json!(sample)).is_ok(), "{source} gave {sample}");
            }
        }
    }

    #[test]
    fn a_lookaround_is_dropped_and_a_runaway_pattern_gives_nothing() {
        let mut random = fastrand::Rng::with_seed(1);
        assert_eq!(Pattern::new(r"^(?!(x|y))a(?<=a)b$").sample(&mut random).unwrap(), "ab");
        for source in [r"(((a{999999}){999999}){999999}){999999}", r"(a)\1", "(", "a{9999999}"] {
            assert_eq!(Pattern::new(source).sample(&mut random), None, "{source}");
        }
    }
}
