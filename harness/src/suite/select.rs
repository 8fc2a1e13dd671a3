//! Chooses the cases of a run.

use std::sync::Arc;

use globset::{Glob, GlobSet, GlobSetBuilder};

use super::Case;
use super::ledger::{Profile, Protocol};

#[derive(Debug, thiserror::Error)]
pub enum SelectError {
    #[error("--filter: {0}")]
    NotGlob(#[from] globset::Error),
    #[error("expected K/N with K from 1 to N, such as 2/4")]
    NotShard,
    #[error("no case is selected. `trpc-conformance list` shows the ids; check --filter and --profile")]
    NoMatch,
    #[error("no case is selected: those that match are UTCP's, and need --provider")]
    OnlyUtcp,
    #[error("no case is selected: those that match are tRPC's, and need --url")]
    OnlyTrpc,
    #[error("no case is selected: there are only {0}; use fewer shards")]
    TooFewForShard(usize),
}

pub struct Selection {
    profile: Profile,
    globs: GlobSet,
}

impl Selection {
    /// A filter also selects everything below it: `batch/status` means `batch/status/*` too.
    pub fn new(profile: Profile, filters: &[String]) -> Result<Self, SelectError> {
        let mut globs = GlobSetBuilder::new();
        for filter in filters {
            for glob in [filter.clone(), format!("{}/*", filter.trim_end_matches('/'))] {
                globs.add(Glob::new(&glob)?);
            }
        }
        Ok(Self { profile, globs: globs.build()? })
    }

    /// Filters match a case's id or that of its rule.
    pub fn choose(&self, cases: &[Arc<Case>]) -> Result<Vec<Arc<Case>>, SelectError> {
        let is_wanted = |case: &Case| {
            self.globs.is_empty() || self.globs.is_match(&case.id) || self.globs.is_match(&case.rule.id)
        };
        let chosen: Vec<_> =
            cases.iter().filter(|case| case.applies_to(self.profile) && is_wanted(case)).cloned().collect();
        if chosen.is_empty() {
            return Err(SelectError::NoMatch);
        }
        Ok(chosen)
    }
}

pub fn of_protocol(mut cases: Vec<Arc<Case>>, protocol: Protocol) -> Result<Vec<Arc<Case>>, SelectError> {
    cases.retain(|case| case.protocol == protocol);
    match protocol {
        _ if !cases.is_empty() => Ok(cases),
        Protocol::Trpc => Err(SelectError::OnlyUtcp),
        Protocol::Utcp => Err(SelectError::OnlyTrpc),
    }
}

/// One share of a run that is split over machines.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    /// Counted from 1.
    number: usize,
    count: usize,
}

impl Default for Shard {
    fn default() -> Self {
        Self { number: 1, count: 1 }
    }
}

impl std::str::FromStr for Shard {
    type Err = SelectError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text.split_once('/').map(|(number, count)| (number.parse(), count.parse()));
        match parts {
            Some((Ok(number), Ok(count))) if (1..=count).contains(&number) => Ok(Self { number, count }),
            _ => Err(SelectError::NotShard),
        }
    }
}

impl Shard {
    /// Shares take cases in turn, so that each share gets its part of every topic.
    pub fn take(self, cases: Vec<Arc<Case>>) -> Result<Vec<Arc<Case>>, SelectError> {
        if cases.len() < self.number {
            return Err(SelectError::TooFewForShard(cases.len()));
        }
        Ok(cases.into_iter().skip(self.number - 1).step_by(self.count).collect())
    }
}
