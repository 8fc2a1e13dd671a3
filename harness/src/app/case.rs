//! Calls as a case, which is both what the fuzzer runs and what it saves.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::call::{Call, input_text};
use super::finding::Class;
use super::place::put;
use super::{App, Kind};
use crate::suite::format::{OneOrMany, Step, Transport};
use crate::suite::ledger::{Level, Rule};
use crate::suite::{Case, Suite, as_template};

/// Marks the place of a kept value in an input's text. No input has this character.
const KEPT: char = '\u{10fffc}';

/// The rule that each class of finding breaks.
pub struct Rules(Vec<(Class, Arc<Rule>)>);

impl Rules {
    pub fn new(ledger: &Suite) -> Self {
        let rule = |class: Class| {
            let id = class.rule();
            (class, ledger.rule(id).cloned().unwrap_or_else(|| Rule::new(id, Level::Must, "").into()))
        };
        Self(Class::ALL.map(rule).into())
    }

    pub fn of(&self, class: Class) -> Arc<Rule> {
        self.0.iter().find(|(it, _)| *it == class).unwrap_or(&self.0[0]).1.clone()
    }
}

impl App {
    /// Only the last call is judged. The others prepare for it.
    pub(super) fn case(&self, id: String, rule: Arc<Rule>, calls: &[Call]) -> Case {
        let (mut steps, mut kept_count) = (Vec::<Step>::new(), 0);
        for call in calls {
            let (mut input, mut names) = (call.input.clone(), Vec::new());
            for link in &call.links {
                let kept = steps[link.origin.call].keep.get_or_insert_with(BTreeMap::new);
                let pointer = as_template(&link.origin.pointer);
                let name = kept.iter().find(|(_, it)| **it == pointer).map(|(name, _)| name.clone());
                let name = name.unwrap_or_else(|| {
                    kept_count += 1;
                    format!("value{kept_count}")
                });
                kept.insert(name.clone(), pointer);
                put(&mut input, &link.pointer, format!("{KEPT}{name}").into());
                names.push(name);
            }
            let fill = |text: String, name: &String| {
                text.replace(&format!("\"{KEPT}{name}\""), &format!("{{{{{name}}}}}"))
            };
            let text = input_text(&input, self.shapes.is_rich);
            steps.push(self.step(call.procedure, text.map(|it| names.iter().fold(as_template(&it), fill))));
        }
        if let Some(last) = steps.last_mut() {
            let deliberate = &self.description.deliberate_errors;
            last.answer = Some("handled".into());
            last.stack_field = self.has_stack_field.then_some(true);
            last.deliberate = (!deliberate.is_empty())
                .then(|| OneOrMany(deliberate.iter().map(|it| as_template(it)).collect()));
        }
        Case::new(id, rule, steps.into())
    }

    fn step(&self, at: usize, input: Option<String>) -> Step {
        let (procedure, transport) = (self.procedure(at), self.transport(at));
        let path = |kind| (procedure.kind == kind).then(|| as_template(&procedure.path));
        Step {
            via: (transport != Transport::Http).then(|| transport.name().into()),
            query: path(Kind::Query),
            mutation: path(Kind::Mutation),
            subscribe: path(Kind::Subscription),
            input,
            answer: Some("any".into()),
            ..Step::default()
        }
    }
}
