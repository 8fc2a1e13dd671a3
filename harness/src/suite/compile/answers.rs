//! Steps with `answer`, which judge an app's own procedures, and `keep`.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};

use super::Compiler;
use crate::decode::json;
use crate::decode::schema::Schema;
use crate::suite::mistake::{AtKey, Built, Problem};
use crate::suite::plan::{Check, Handling, Kept, Lane, Statuses};
use crate::suite::step::Answer;

const USUAL_LISTEN: Duration = Duration::from_millis(300);

impl Compiler<'_> {
    /// Any well-formed answer: the body, or the first event with this key and value.
    pub(super) fn expect_any_answer(&mut self, answer: &Answer, lane: Option<Value>) -> Built<()> {
        let lane = lane.map(|source| Lane::of_pattern(self.framing(), &source));
        self.check(Check::Answer { lane, handling: self.handling(answer)? });
        Ok(())
    }

    /// Judges the events of a stream, or of this id on a socket, for a short time. Later ones are passed over.
    pub(super) fn listen_for_answers(&mut self, answer: &Answer, id: Option<u64>) -> Built<()> {
        let source = id.map_or("<any>".into(), |id| json!({"id": id}));
        let (lane, time) = (Lane::of_pattern(self.framing(), &source), answer.listen.unwrap_or(USUAL_LISTEN));
        // The head has the step's whole deadline.
        self.check(Check::Status(Statuses(vec!["xxx".into()])));
        self.check(Check::Listen { lane, time, handling: self.handling(answer)? });
        self.ignore(&source)
    }

    fn handling(&self, answer: &Answer) -> Built<Option<Handling>> {
        let Some(handled) = &answer.handled else { return Ok(None) };
        let schema = self.fill_some("output_schema", handled.output_schema)?;
        let output = schema.map(|text| Schema::new(&json::parse(text.as_bytes())?)).transpose();
        let deliberate = handled.deliberate.iter().map(|start| self.fill("deliberate", start));
        Ok(Some(Handling {
            output: output.at("output_schema")?.map(Arc::new),
            allows_stack_field: handled.allows_stack_field,
            deliberate: deliberate.collect::<Built<_>>()?,
        }))
    }

    /// From here on each name is a variable: `null`, until the plan is built again with what came.
    pub(super) fn keep(&mut self, pointers: &BTreeMap<String, String>) -> Built<()> {
        for (name, pointer) in pointers {
            let pointer = self.fill("keep", pointer)?;
            if !pointer.is_empty() && !pointer.starts_with('/') {
                return Err(Problem::Expected("a JSON Pointer, such as `/id`").at("keep"));
            } else if self.variables.has(name) {
                return Err(Problem::VariableExists(name.clone()).at("keep"));
            }
            self.variables.set(name, self.kept.get(name).map_or("null".into(), Value::to_string));
            self.stages.last_mut().into_iter().for_each(|stage| {
                stage.keeps.push(Kept { name: name.clone(), pointer: pointer.clone() });
            });
        }
        Ok(())
    }
}
