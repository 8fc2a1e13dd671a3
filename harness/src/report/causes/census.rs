//! Which judged cases have which traits.

use std::collections::HashMap;

use super::evidence::Evidence;
use super::traits::{Trait, Traits};

/// One bit for each judged case.
type Bits = Vec<u64>;

pub struct Census<'a> {
    holders: HashMap<&'a Trait, Bits>,
    passed: Bits,
}

impl<'a> Census<'a> {
    pub fn of(evidence: &'a [Evidence]) -> Self {
        let none = vec![0; evidence.len().div_ceil(64)];
        let mut census = Self { holders: HashMap::new(), passed: none.clone() };
        for (at, it) in evidence.iter().enumerate() {
            let set = |bits: &mut Bits| bits[at / 64] |= 1 << (at % 64);
            if it.failed.is_none() {
                set(&mut census.passed);
            }
            for held in &it.traits {
                set(census.holders.entry(held).or_insert_with(|| none.clone()));
            }
        }
        census
    }

    /// How many cases pass although they have all of these traits.
    pub fn passed_with<'t>(&self, traits: impl IntoIterator<Item = &'t Trait>) -> u32 {
        let mut bits = self.passed.clone();
        for holders in traits.into_iter().filter_map(|it| self.holders.get(it)) {
            bits.iter_mut().zip(holders).for_each(|(bits, holders)| *bits &= holders);
        }
        count(&bits)
    }

    pub fn holders(&self, held: &Trait) -> u32 {
        self.holders.get(held).map_or(0, |bits| count(bits))
    }
}

fn count(bits: &[u64]) -> u32 {
    bits.iter().map(|it| it.count_ones()).sum()
}

pub fn common_traits<'t>(mut all: impl Iterator<Item = &'t Traits>) -> Traits {
    let mut common = all.next().cloned().unwrap_or_default();
    all.for_each(|traits| common.retain(|it| traits.contains(it)));
    common
}
