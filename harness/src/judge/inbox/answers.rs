//! Judges answers about which a case expects nothing in particular, by what holds for any.

use serde_json::Value;

use super::Inbox;
use crate::judge::app::{self, Expectation};
use crate::judge::{Judgement, Violation, invariants};
use crate::suite::pattern::Pattern;
use crate::suite::plan::{Expected, Framing, Handling, Lane};

impl Inbox {
    /// The body, or else the next event of this lane.
    pub(super) fn judge_answer(&mut self, lane: Option<&Lane>, handling: Option<&Handling>) -> Judgement {
        let Some(lane) = lane.filter(|_| !self.is_error_page()) else { return self.judge_any_body(handling) };
        match self.claim(&Expected { lane: lane.clone(), pattern: Pattern::Any, or_end: false }, false) {
            Judgement::Met(Some(event)) => self.judge_any_event(event, handling),
            other => other,
        }
    }

    /// The next event of this lane, or [`Judgement::OptionalEventAbsent`] once no more can come.
    pub(super) fn judge_next_event(&mut self, lane: &Lane, handling: Option<&Handling>) -> Judgement {
        if std::mem::take(&mut self.has_heard_last) {
            return Judgement::OptionalEventAbsent;
        }
        let (judgement, is_last) = if self.is_error_page() {
            (self.judge_any_body(handling), true)
        } else {
            match self.claim(&Expected { lane: lane.clone(), pattern: Pattern::Any, or_end: false }, true) {
                Judgement::Met(Some(event)) => {
                    let is_last = event["event"] == "return"
                        || event["result"]["type"] == "stopped"
                        || event.get("error").is_some() && event.get("call").is_none();
                    (self.judge_any_event(event, handling), is_last)
                }
                other => (other, false),
            }
        };
        self.has_heard_last = is_last && matches!(judgement, Judgement::Met(_));
        judgement
    }

    /// A request for a stream may be refused as a whole, with a plain body.
    fn is_error_page(&self) -> bool {
        self.framing != Framing::Socket && self.head.as_ref().is_some_and(|head| !head.is_success())
    }

    fn judge_any_body(&self, handling: Option<&Handling>) -> Judgement {
        let (Some(head), Some(body)) = (&self.head, self.whole_body()) else { return Judgement::Waiting };
        let judged = body.and_then(|body| {
            invariants::check_body(head.status, &body, self.batch_size).map_err(Violation::Invariant)?;
            let envelopes = body.as_array().map_or(std::slice::from_ref(&body), Vec::as_slice);
            envelopes.iter().try_for_each(|envelope| check_handling(envelope, handling))?;
            Ok(body)
        });
        judged.map_or_else(Judgement::Failed, |body| Judgement::Met(Some(body)))
    }

    fn judge_any_event(&self, event: Value, handling: Option<&Handling>) -> Judgement {
        match self.monitor.first_breach.clone().map(Violation::Invariant) {
            Some(violation) => Judgement::Failed(violation),
            None => check_handling(&event, handling)
                .map_or_else(Judgement::Failed, |()| Judgement::Met(Some(event))),
        }
    }
}

fn check_handling(message: &Value, handling: Option<&Handling>) -> Result<(), Violation> {
    let Some(Handling { output, allows_stack_field, deliberate }) = handling.cloned() else { return Ok(()) };
    let defect = app::check(message, &Expectation { output, allows_stack_field, deliberate });
    defect.map_or(Ok(()), |defect| Err(Violation::App(defect)))
}
