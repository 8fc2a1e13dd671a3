//! When a step sends, reads and checks: `wait`, `stall`, `eventually`, `later` and `collect`.

use std::time::Duration;

use super::Compiler;
use crate::suite::conditions::Need;
use crate::suite::mistake::{Built, Problem};
use crate::suite::plan::{Action, Stage};
use crate::suite::skip::Skip;
use crate::suite::step::{Checks, Stall, Timing};

impl Compiler<'_> {
    /// `first` is the place of the step's first stage.
    pub(super) fn add_timing(&mut self, timing: &Timing, first: usize) -> Built<()> {
        if let Some(stall) = timing.stall {
            self.stall_from(first, stall, timing.checks)?;
        }
        if let Some(intervals) = timing.min_keepalives {
            self.hold_to_keepalive(first, intervals, timing.checks)?;
        }
        match timing.checks {
            Checks::Later => self.defer_from(first)?,
            Checks::Now { is_retried: true, .. } => self.retry_from(first)?,
            Checks::Now { .. } => {}
        }
        if let Checks::Now { collects: true, .. } = timing.checks {
            if self.deferred.is_empty() {
                return Err(Problem::Needs("an earlier step with `later = true`").at("collect"));
            }
            self.stages.append(&mut self.deferred);
        }
        if let Some(pause) = timing.wait {
            if self.stages.len() == first {
                self.begin(String::new());
            }
            self.stages[first].pause = pause;
        }
        for stage in self.stages[first..].iter().filter(|stage| stage.has_checks()) {
            self.open.entry(stage.connection.clone()).and_modify(|open| open.takes_more_bytes = false);
        }
        Ok(())
    }

    fn hold_to_keepalive(&mut self, first: usize, intervals: u8, checks: Checks) -> Built<()> {
        let stage = self.stages[first..].last_mut().filter(|it| it.has_checks() && checks != Checks::Later);
        let stage =
            stage.ok_or(Problem::Needs("a check in its step, and no `later`").at("min_keepalives"))?;
        match self.conditions.declared.keepalive {
            // A timer may fire a little early.
            Some(interval) => stage.earliest = interval * intervals.into() * 9 / 10,
            None => self.obstacle = Some(Skip::Unmet(Need::Keepalive)),
        }
        Ok(())
    }

    fn stall_from(&mut self, first: usize, stall: Stall, checks: Checks) -> Built<()> {
        for stage in &mut self.stages[first..] {
            let least = match stall {
                Stall::For(time) => time,
                Stall::UntilNextCheck if checks == Checks::Later || !stage.has_checks() => Duration::ZERO,
                Stall::UntilNextCheck => return Err(Problem::Needs("a time, or `later = true`").at("stall")),
            };
            if let Some(Action::Request(request)) = stage.actions.first_mut() {
                request.needs_new_connection = true;
            }
            let sends = |it: &Action| matches!(it, Action::Request(_) | Action::Connect(_) | Action::Send(_));
            let after_sending = stage.actions.iter().rposition(sends).map_or(0, |last| last + 1);
            stage.actions.insert(after_sending, Action::Stall(least));
        }
        Ok(())
    }

    fn retry_from(&mut self, first: usize) -> Built<()> {
        let stages = &mut self.stages[first..];
        let is_request = |stage: &Stage| matches!(stage.actions.first(), Some(Action::Request(_)));
        if stages.is_empty() || !stages.iter().all(is_request) {
            return Err(Problem::Needs("an HTTP request, as nothing else can be repeated").at("eventually"));
        }
        stages.iter_mut().for_each(|stage| stage.is_retried = true);
        Ok(())
    }

    fn defer_from(&mut self, first: usize) -> Built<()> {
        let mut defers_any = false;
        for stage in &mut self.stages[first..] {
            let is_sent = |action: &Action| !matches!(action, Action::Check(_) | Action::Close(_));
            let (now, actions): (_, Vec<_>) =
                std::mem::take(&mut stage.actions).into_iter().partition(is_sent);
            stage.actions = now;
            defers_any |= !actions.is_empty();
            let later = Stage::new(stage.step, stage.connection.clone());
            self.deferred.push(Stage { actions, may_end: stage.may_end, ..later });
        }
        if defers_any { Ok(()) } else { Err(Problem::Needs("a check in its step").at("later")) }
    }
}
