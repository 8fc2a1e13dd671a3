use super::evidence::{Evidence, Failed};
use crate::judge::Symptom;
use crate::judge::invariants::Breach;
use std::collections::HashMap;
pub type Member<'a> = (&'a Evidence, &'a Failed);
pub fn by_cause<'a>(evidence: &'a [Evidence], is_shown: impl Fn(&Evidence) -> bool) -> Vec<Vec<Member<'a>>> {
    let mut groups: Vec<Vec<Member>> = Vec::new();
    for member in evidence.iter().filter(|it| is_shown(it)).filter_map(|it| Some((it, it.failed.as_ref()?))) {
        let key = |(it, failed): &Member| (it.case.rule.id.clone(), Symptom::of(&failed.failure.violation));
        match groups.iter_mut().find(|group| member.1.finding.is_none() && key(&group[0]) == key(&member)) {
            Some(group) => group.push(member),
            None => groups.push(vec![member]),
        }
    }
    groups
}
pub fn common_breach<'a>(members: &[Member<'a>]) -> Option<&'a Breach> {
    members.first()?.1.failure.breach.as_ref()
}
pub fn failing_share_of_rules<'a>(members: &[Member<'a>], _: &[Evidence]) -> HashMap<&'a str, usize> {
    members.iter().map(|(it, _)| (&*it.case.rule.id, 0)).collect()
}
