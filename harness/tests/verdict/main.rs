//! Tests of the suite itself: it fails every broken server, and no correct one.
//! `docs/verdict.md` explains them.

#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod support;

mod causes;
mod faults;
mod fuzz;
mod impostors;
mod probe;
mod trial;
mod utcp;
mod variations;
