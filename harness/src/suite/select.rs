//! Chooses the cases of a run.

use std::sync::Arc;

use globset::{Glob, GlobSet, GlobSetBuilder};

use super::Case;
use super::ledger::Profile;

pub struct Selection {
    profile: Profile,
    globs: GlobSet,
}

impl Selection {
    /// A filter also selects everything below it: `batch/status` means `batch/status/*` too.
    pub fn new(profile: Profile, filters: &[String]) -> Result<Self, String> {
        let mut globs = GlobSetBuilder::new();
        for filter in filters {
            for glob in [filter.clone(), format!("{}/*", filter.trim_end_matches('/'))] {
                globs.add(Glob::new(&glob).map_err(|error| format!("--filter: {error}"))?);
            }
        }
        Ok(Self { profile, globs: globs.build().map_err(|error| format!("--filter: {error}"))? })
    }

    /// Filters match a case's id or that of its rule.
    pub fn choose(&self, cases: &[Arc<Case>]) -> Result<Vec<Arc<Case>>, String> {
        let is_wanted = |case: &Case| {
            self.globs.is_empty() || self.globs.is_match(&case.id) || self.globs.is_match(&case.rule.id)
        };
        let chosen: Vec<_> =
            cases.iter().filter(|case| case.applies_to(self.profile) && is_wanted(case)).cloned().collect();
        if chosen.is_empty() {
            return Err(
                "no case is selected. `trpc-conformance list` shows the ids; check --filter and --profile"
                    .into(),
            );
        }
        Ok(chosen)
    }
}
