//! Which optional procedures a server has. Each is looked for only after its first case, so that the case
//! meets a lazy router unloaded, and a crash is the case's and not the detection's.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, PoisonError};

use serde_json::Value;

use crate::engine::ask::{Asker, is_missing, is_not_found};
use crate::judge::Verdict;
use crate::suite::conditions::{Conditions, Extra, Feature};
use crate::suite::skip::Skip;

#[derive(Clone, Default)]
pub struct Extras {
    are_required: bool,
    exists: Arc<Mutex<BTreeMap<Extra, bool>>>,
}

impl Extras {
    pub fn new(are_required: bool) -> Self {
        Self { are_required, ..Self::default() }
    }

    fn known(&self, extra: &Extra) -> Option<bool> {
        self.exists.lock().unwrap_or_else(PoisonError::into_inner).get(extra).copied()
    }

    /// Why a case that calls these need not run.
    pub fn skip(&self, conditions: &Conditions, used: &BTreeSet<Extra>) -> Option<Skip> {
        let declared = conditions.lacks(Feature::Extras).filter(|_| !used.is_empty());
        declared.or_else(|| {
            used.iter().find(|extra| self.known(extra) == Some(false)).map(|&extra| Skip::LacksExtra(extra))
        })
    }

    /// Looks for those that a case has called, where that is safe.
    pub async fn look_for(
        &self,
        asker: &Asker,
        conditions: &Conditions,
        used: &BTreeSet<Extra>,
        verdict: &Verdict,
    ) {
        let answer = verdict.failure().map(|failure| &failure.answer);
        let seems_missing =
            answer.is_some_and(|it| it.has_error("NOT_FOUND") || matches!(it.status, Some(404 | 501)));
        for extra in used.iter().filter(|extra| !self.are_required && (seems_missing || !extra.may_crash)) {
            if self.known(extra).is_none()
                && let Some(exists) = exists(asker, conditions, extra).await
            {
                self.exists.lock().unwrap_or_else(PoisonError::into_inner).insert(*extra, exists);
            }
        }
    }
}

/// The input has the wrong shape, so that a procedure that takes one does not run.
async fn exists(asker: &Asker, conditions: &Conditions, extra: &Extra) -> Option<bool> {
    let (path, input) = (extra.path, Value::from(1));
    let reply = match extra.method {
        "query" => asker.fetch(&asker.query(path, Some(&input))).await,
        "mutation" => asker.fetch(&asker.mutation(path, &input)).await,
        _ if conditions.has(Feature::Sse) => asker.subscribe(path, Some(&input)).await,
        method => {
            let replies = asker.on_socket(method, path, Some(&input), asker.timeout).await.ok()?;
            return Some(!is_not_found(replies.messages.last()?, 0));
        }
    };
    Some(!is_missing(&reply.ok()??))
}
