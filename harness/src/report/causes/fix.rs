use super::evidence::{Evidence, Failed};
pub fn of(members: &[(&Evidence, &Failed)]) -> Option<String> {
    members.first()?.0.case.rule.fix.clone()
}
