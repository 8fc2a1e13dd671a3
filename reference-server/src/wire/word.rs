//! Looks for a byte among eight at once. The texts here are too short for `memchr` to repay its call.

use std::ops::BitOr;

const ONES: u64 = u64::MAX / 0xff;

#[derive(Clone, Copy)]
pub struct Word(u64);

/// The high bit of each byte that matched. Only the first is exact, since a borrow may mark later ones.
#[derive(Clone, Copy)]
pub struct Matches(u64);

impl From<&[u8; Word::BYTES]> for Word {
    fn from(bytes: &[u8; Word::BYTES]) -> Self {
        Self(u64::from_le_bytes(*bytes))
    }
}

impl Word {
    pub const BYTES: usize = 8;

    /// `limit` is at most 128.
    pub fn below(self, limit: u8) -> Matches {
        Matches(self.0.wrapping_sub(ONES * u64::from(limit)) & !self.0 & (ONES << 7))
    }

    pub fn equal_to(self, byte: u8) -> Matches {
        Self(self.0 ^ (ONES * u64::from(byte))).below(1)
    }
}

impl Matches {
    pub fn first(self) -> Option<usize> {
        (self.0 != 0).then(|| self.0.trailing_zeros() as usize / 8)
    }
}

impl BitOr for Matches {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_match_is_exact_whatever_stands_beside_it() {
        for (first, second) in (0..=u16::MAX).map(|pair| pair.to_le_bytes().into()) {
            let bytes = [b'a', b'a', b'a', first, second, b'a', b'a', second];
            let word = Word::from(&bytes);
            let expected = bytes.iter().position(|&byte| byte < b' ' || byte == b'"');
            assert_eq!((word.below(b' ') | word.equal_to(b'"')).first(), expected, "{bytes:?}");
        }
    }
}
