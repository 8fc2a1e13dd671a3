//! The properties under proptest, from a fixed seed, and on every input that ever broke one.

use std::fs;
use std::path::PathBuf;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::seeds::Seeds;

const CASES: u32 = 400;

fn folder(kind: &str, target: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "..", "fuzz", kind, target].iter().collect()
}

fn inputs(kind: &str, target: &str) -> Vec<(PathBuf, Vec<u8>)> {
    let mut paths: Vec<_> =
        fs::read_dir(folder(kind, target)).into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.into_iter().map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

/// Random bytes, which suit the generators, and seeds with parts of other seeds spliced in.
fn strategy(seeds: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let splice = (any::<[Index; 2]>(), 0..6_usize, select(seeds.clone()), 0..12_usize);
    let spliced = (select(seeds), vec(splice, 1..3)).prop_map(|(mut bytes, splices)| {
        for ([at, from], removed, donor, added) in splices {
            let at = at.index(bytes.len() + 1);
            let piece = donor.iter().skip(from.index(donor.len())).take(added);
            bytes.splice(at..(at + removed).min(bytes.len()), piece.copied());
        }
        bytes
    });
    prop_oneof![vec(any::<u8>(), 0..200), spliced]
}

fn holds(target: &str, property: fn(&[u8])) {
    let seeds = inputs("seeds", target);
    assert!(!seeds.is_empty(), "{} holds no seeds", folder("seeds", target).display());
    for (path, bytes) in seeds.iter().chain(&inputs("regressions", target)) {
        println!("{}", path.display());
        property(bytes);
    }
    let config =
        Config { cases: CASES, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let outcome = TestRunner::new(config).run(
        &strategy(seeds.into_iter().map(|(_, bytes)| bytes).collect()),
        |bytes| {
            property(&bytes);
            Ok(())
        },
    );
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}

macro_rules! targets {
    ($($target:ident)*) => {$(
        #[test]
        fn $target() {
            holds(stringify!($target), super::$target);
        }
    )*};
}

targets!(conversation devalue envelope files http_request jsonl socket_message sse superjson utcp);

#[test]
#[ignore = "rewrites fuzz/seeds"]
fn write_seeds() {
    for (target, seeds) in Seeds::from_cases().0 {
        let folder = folder("seeds", target);
        fs::remove_dir_all(&folder).ok();
        fs::create_dir_all(&folder).unwrap();
        seeds.iter().for_each(|(name, bytes)| fs::write(folder.join(name), bytes).unwrap());
    }
}
