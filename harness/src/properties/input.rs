//! A fuzz input: one byte of options, then the payload. Seeds spell the options as a digit.

use arbitrary::Unstructured;

use crate::decode::Transformer;

pub const SUPERJSON: u8 = 1;
/// The payload steers a generator of valid input, and is not itself the input.
pub const GENERATED: u8 = 2;
/// Each target gives this bit a meaning of its own.
pub const VARIANT: u8 = 4;

#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub options: u8,
    pub payload: &'a [u8],
}

impl<'a> Input<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let (&options, payload) = bytes.split_first().unwrap_or((&0, &[]));
        Self { options, payload }
    }

    pub fn has(self, option: u8) -> bool {
        self.options & option != 0
    }

    pub fn transformer(self) -> Transformer {
        if self.has(SUPERJSON) { Transformer::Superjson } else { Transformer::None }
    }

    pub fn choices(self) -> Choices<'a> {
        Choices(Unstructured::new(self.payload))
    }
}

/// Decisions read from a payload. Once it runs out, each is the first or smallest option.
pub struct Choices<'a>(Unstructured<'a>);

impl<'a> Choices<'a> {
    pub fn any<T: arbitrary::Arbitrary<'a> + Default>(&mut self) -> T {
        self.0.arbitrary().unwrap_or_default()
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.0.choose_index(bound).unwrap_or(0)
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    pub fn bytes(&mut self) -> &'a [u8] {
        let length = self.below(24).min(self.0.len());
        self.0.bytes(length).unwrap_or_default()
    }

    pub fn text(&mut self) -> String {
        String::from_utf8_lossy(self.bytes()).into_owned()
    }

    pub fn several<T>(&mut self, most: usize, mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.below(most + 1)).map(|_| make(self)).collect()
    }
}
