//! Which cases are not worth running. A hang or a crash costs seconds, and one fault can cause hundreds.

use std::collections::HashSet;

use super::needs::Uses;
use crate::decode::Transformer;
use crate::suite::Case;
use crate::suite::format::Transport;
use crate::suite::unfit::Unfit;

/// So many crashes are each pinned on their case, whatever their rules.
const CRASHES_ALWAYS_TRACED: usize = 10;

#[derive(Default)]
pub struct Hopeless {
    /// The basic cases that hung or crashed.
    basics: Vec<(Transport, Transformer, Uses)>,
    crashed_ids: HashSet<String>,
    crashed_rules: HashSet<(String, &'static str)>,
}

impl Hopeless {
    pub fn add_basic(&mut self, link: Transport, transformer: Transformer, uses: Uses) {
        self.basics.push((link, transformer, uses));
    }

    pub fn add_crash(&mut self, case: &Case, link: Transport) {
        self.crashed_ids.insert(case.id.clone());
        self.crashed_rules.insert((case.rule.id.clone(), link.name()));
    }

    pub fn reason(
        &self,
        case: &Case,
        link: Transport,
        transformer: Transformer,
        uses: &Uses,
    ) -> Option<Unfit> {
        let builds_on =
            |basic: &(_, _, Uses)| (basic.0, basic.1) == (link, transformer) && basic.2.is_subset(uses);
        // The crash tracer runs a culprit again to make sure of it.
        let would_crash_too = self.crashed_ids.len() >= CRASHES_ALWAYS_TRACED
            && !self.crashed_ids.contains(&case.id)
            && self.crashed_rules.contains(&(case.rule.id.clone(), link.name()));
        match () {
            () if self.basics.iter().any(builds_on) => Some(Unfit::BasicCaseFailed),
            () if would_crash_too => Some(Unfit::TooManyCrashes),
            () => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::client::needs::Use;
    use crate::judge::client::CallType;
    use crate::suite::ledger::{Level, Rule};

    fn case(id: usize, rule: &str) -> Case {
        Case::new(id.to_string(), Arc::new(Rule::new(rule, Level::Must, "")), Arc::new([]))
    }

    #[test]
    fn a_basic_case_stops_only_those_that_build_on_it() {
        let (mut hopeless, query) = (Hopeless::default(), Use::Call(CallType::Query));
        hopeless.add_basic(Transport::Ws, Transformer::None, [query, Use::Error].into());
        let reason = |link, uses: &[Use]| {
            hopeless.reason(&case(0, "a"), link, Transformer::None, &uses.iter().copied().collect())
        };
        let more = [query, Use::Error, Use::Call(CallType::Mutation)];
        assert_eq!(reason(Transport::Ws, &more), Some(Unfit::BasicCaseFailed));
        assert_eq!([reason(Transport::Ws, &[query]), reason(Transport::Http, &more)], [None, None]);
    }

    #[test]
    fn many_crashes_stop_only_further_cases_of_their_rule_and_link() {
        let mut hopeless = Hopeless::default();
        let stops = |hopeless: &Hopeless, case, link| {
            hopeless.reason(&case, link, Transformer::None, &Uses::new()).is_some()
        };
        for id in 0..CRASHES_ALWAYS_TRACED {
            assert!(!stops(&hopeless, case(id, "a"), Transport::Ws));
            hopeless.add_crash(&case(id, "a"), Transport::Ws);
        }
        assert!(stops(&hopeless, case(99, "a"), Transport::Ws));
        assert!(!stops(&hopeless, case(0, "a"), Transport::Ws));
        assert!(!stops(&hopeless, case(99, "b"), Transport::Ws));
        assert!(!stops(&hopeless, case(99, "a"), Transport::Sse));
    }
}
