use super::evidence::{Evidence, Failed};
use crate::judge::invariants::Breach;
pub fn of(_: &Evidence, failed: &Failed, breach: Option<&Breach>) -> String {
    failed
        .finding
        .clone()
        .filter(|it| !it.is_empty())
        .unwrap_or_else(|| breach.map_or_else(|| failed.failure.violation.to_string(), Breach::to_string))
}
