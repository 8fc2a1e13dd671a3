//! No correct server is blamed.

use trpc_conformance_faults::{Specimen, find, variations};

use crate::trial::{PATIENT, Trial, check_each};

/// Even a server with no optional feature has this many cases to pass.
const FEWEST_CASES: usize = 200;

#[test]
fn every_variation_passes_the_whole_suite() {
    check_each(variations(), 2, |variation| {
        let trial = Trial::of(variation, &[PATIENT]);
        let passed = trial.with_outcome("pass").count();
        if trial.ended.status != 0 || passed < FEWEST_CASES {
            return Err(format!("{passed} passed; {}", trial.summary()));
        }
        check_features(variation, &trial.absent)
    });
}

#[test]
fn the_extra_procedures_are_needed_only_when_they_are_required() {
    check_each(vec![find("lacking/extras").unwrap()], 1, |server| {
        let run =
            |features| Trial::of(server, &["--filter=error.unexpected", "--require", features, PATIENT]);
        let (all, extras) = (run("all"), run("extras"));
        let is_named = all.with_outcome("skip").any(|case| case["reason"].to_string().contains("`panic`"));
        match (all.ended.status, is_named, extras.ended.status) {
            (0, true, 1) => Ok(()),
            _ => Err(format!("with all: {}; with extras: {}", all.summary(), extras.summary())),
        }
    });
}

/// A run could also be green because it skipped a feature that the server has.
fn check_features(variation: &Specimen, absent: &[String]) -> Result<(), String> {
    let lacks = variation.lacks();
    match absent.len() == lacks.len() && absent.iter().all(|feature| lacks.contains(&feature.as_str())) {
        true => Ok(()),
        false => Err(format!("it lacks {lacks:?}, but was taken to lack {absent:?}")),
    }
}
