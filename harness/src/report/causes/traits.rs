use crate::suite::Case;
use crate::suite::plan::Stage;
use std::collections::BTreeSet;
pub type Traits = BTreeSet<(&'static str, String)>;
pub fn of(case: &Case, _stages: &[Stage], _failed: bool) -> Traits {
    [("rule", case.rule.id.clone())].into()
}
