//! Looks for a smaller conversation that still fails.

use std::collections::HashSet;

use super::Grammar;
use super::generate::Conversation;
use super::tape::Dice;

/// The answer to a handful of candidates.
pub enum Tried<T> {
    /// The one at this place still fails, with this evidence.
    Fails(usize, T),
    AllPass,
    /// No more can be tried.
    Stop,
}

/// The smallest conversation that `judge` saw fail, if any was smaller than the one given.
pub async fn shrink<T>(
    grammar: &Grammar,
    start: &Conversation,
    at_once: usize,
    mut judge: impl AsyncFnMut(&[Conversation]) -> Tried<T>,
) -> Option<(Conversation, T)> {
    let (mut best, mut evidence) = (start.clone(), None);
    let mut tried = HashSet::from([text(start)]);
    let (mut depth, mut has_shrunk) = (0, false);
    'search: while depth < best.tape.depth() {
        let simpler =
            best.tape.simpler(depth).into_iter().map(|tape| grammar.conversation(Dice::replaying(tape)));
        let mut candidates: Vec<_> =
            simpler.filter(|it| !it.steps.is_empty() && size(it) < size(&best)).collect();
        candidates.sort_by_cached_key(size);
        let mut untried = candidates.into_iter().filter(|candidate| tried.insert(text(candidate)));
        loop {
            let mut handful: Vec<_> = untried.by_ref().take(at_once).collect();
            if handful.is_empty() {
                break;
            }
            match judge(&handful).await {
                Tried::Fails(place, seen) => {
                    (best, evidence, has_shrunk) = (handful.swap_remove(place), Some(seen), true);
                    continue 'search;
                }
                Tried::AllPass => {}
                Tried::Stop => break 'search,
            }
        }
        depth += 1;
        // What was needed before may not be, now that something deeper has gone.
        if depth >= best.tape.depth() && std::mem::take(&mut has_shrunk) {
            depth = 0;
        }
    }
    Some((best, evidence?))
}

fn size(conversation: &Conversation) -> (usize, (usize, usize)) {
    (conversation.steps.len(), conversation.tape.weight())
}

fn text(conversation: &Conversation) -> String {
    serde_json::to_string(&*conversation.steps).unwrap_or_default()
}
