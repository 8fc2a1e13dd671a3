//! What became of one case.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Observation;
use crate::judge::{Verdict, Violation};
use crate::suite::Case;
use crate::suite::conditions::Feature;
use crate::trace::Trace;

#[derive(Clone, Debug)]
pub struct Finished {
    pub case: Arc<Case>,
    pub verdict: Verdict,
    pub trace: Trace,
    pub features: Vec<Feature>,
    pub duration: Duration,
    pub ended: Instant,
    /// What the target printed: its last lines after a crash, else those of the time of a failure.
    pub output: Option<String>,
    /// The normalised exchange of a golden case that passed, when goldens are kept.
    pub golden: Option<String>,
    /// What each stage saw, when the target keeps replies.
    pub observations: Vec<Vec<Observation>>,
    /// It timed out beside other cases, and this is its second try.
    pub is_second_try: bool,
}

impl Finished {
    /// With no traffic and no duration, for the caller to add.
    pub fn new(case: Arc<Case>, verdict: Verdict) -> Self {
        Self {
            case,
            verdict,
            trace: Trace::default(),
            features: Vec::new(),
            duration: Duration::ZERO,
            ended: Instant::now(),
            output: None,
            golden: None,
            observations: Vec::new(),
            is_second_try: false,
        }
    }

    pub fn violation(&self) -> Option<&Violation> {
        self.verdict.failure().map(|failure| &failure.violation)
    }

    pub fn has_failed(&self) -> bool {
        self.violation().is_some()
    }

    pub fn is_crash(&self) -> bool {
        self.violation().is_some_and(Violation::is_crash)
    }

    pub fn started(&self) -> Instant {
        self.ended - self.duration
    }
}
