//! Chooses each next call, and learns from each reply. No I/O and no clock.
//!
//! Calls come in short sequences, several at a time. Within one, a call prefers the values of those before it.

mod choose;

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use serde_json::Value;

use super::call::Call;
use super::description::Kind;
use super::generate::{Generator, Input, Style, Sweep};
use super::history::{Entry, History};
use super::place::{is_scalar, visit_leaves};
use super::pool::{Draw, Pool};
use super::{App, names};

const MAX_ACCEPTED: usize = 48;
const MAX_RECENT_VALUES: usize = 120;

/// How a call ended.
pub enum Reply {
    /// Its output, or a subscription's values.
    Results(Vec<Value>),
    /// An error that the app chose.
    Refusal {
        key: String,
        message: String,
    },
    NoSuchProcedure,
    Failure,
    /// It tells nothing about the procedure.
    Unknown,
}

impl Reply {
    pub fn is_throttled(&self) -> bool {
        matches!(self, Self::Refusal { key, .. } if key == "TOO_MANY_REQUESTS")
    }
}

/// Why a procedure is not called, or no more.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stopped {
    /// `--mutations` does not name it.
    Mutation,
    Ignored,
    /// A subscription, on a server with neither SSE nor a socket.
    NoTransport,
    NotOnServer,
    Crashes,
    Hangs,
    Blocks,
    /// It blocks the server, but for less than the timeout.
    Slow,
}

#[derive(Clone, Debug, Default)]
pub struct Counts {
    pub calls: u64,
    /// Neither invalid nor denied.
    pub past_validation: u64,
    pub succeeded: u64,
    pub denied: u64,
    /// Those of the denied that were for the rate.
    pub throttled: u64,
    /// The latest refusal.
    pub refusal: Option<(String, String)>,
}

#[derive(Default)]
pub struct Tested {
    pub counts: Counts,
    pub stopped: Option<Stopped>,
    running: usize,
    /// Inputs that each got a new kind of result.
    accepted: Vec<Input>,
    /// The same for refusals.
    refused: Vec<Input>,
    outcomes: HashSet<u64>,
    sweep: Sweep,
    /// How many of `accepted` have had a sweep.
    swept: usize,
    successes_since_start: u64,
    average_milliseconds: f64,
    nouns: Vec<String>,
    is_destructive: bool,
    has_failed: bool,
}

struct Sequence {
    id: usize,
    calls_left: usize,
    repeats_left: usize,
    done: Vec<(usize, Input)>,
    recent: Vec<Draw>,
}

pub struct Explorer {
    app: Arc<App>,
    pub procedures: Vec<Tested>,
    pub history: History,
    /// How many have been begun.
    pub sequences: u64,
    pool: Pool,
    waiting: Vec<Sequence>,
    running: HashMap<usize, (Sequence, Input)>,
    random: Rng,
    /// How much of the run is over, from 0 to 1.
    pub progress: f64,
}

impl Explorer {
    pub fn new(app: Arc<App>, seed: u64) -> Self {
        let tested = |(at, procedure): (usize, &super::Procedure)| Tested {
            stopped: app.left_out[at],
            nouns: names::nouns(&procedure.path),
            is_destructive: procedure.kind == Kind::Mutation && names::is_destructive(&procedure.path),
            ..Tested::default()
        };
        let procedures = app.description.procedures.iter().enumerate().map(tested).collect();
        let (history, pool, waiting, running) = Default::default();
        Self {
            app,
            procedures,
            history,
            sequences: 0,
            pool,
            waiting,
            running,
            random: Rng::with_seed(seed),
            progress: 0.0,
        }
    }

    /// Begins again on a server that may have lost its data.
    pub fn forget(&mut self) {
        (self.history, self.waiting, self.running) = Default::default();
        self.pool.clear();
        for tested in &mut self.procedures {
            (tested.running, tested.successes_since_start) = (0, 0);
        }
    }

    /// The next call's place in the history. `None` if none can start now.
    pub fn next(&mut self) -> Option<usize> {
        let mut sequence = self.waiting.pop().unwrap_or_else(|| Sequence {
            id: self.history.0.len(),
            calls_left: [1, 2, 3, 4, 6, 8, 14][self.random.usize(..7)],
            repeats_left: 0,
            done: Vec::new(),
            recent: Vec::new(),
        });
        let (procedure, input) = match self.repeat(&mut sequence) {
            Some(repeated) => repeated,
            None => {
                let Some(procedure) = self.choose(&sequence) else {
                    self.waiting.extend((!sequence.done.is_empty()).then_some(sequence));
                    return None;
                };
                (procedure, self.input(procedure, &sequence.recent))
            }
        };
        self.sequences += u64::from(sequence.id == self.history.0.len());
        let mut call = Call { procedure, input: input.value.clone(), links: input.links() };
        self.pool.link_identifiers(&call.input, &mut call.links);
        let identifiers = identifiers(&call.input);
        let may_have_changed_data = self.app.procedure(procedure).kind == Kind::Mutation;
        self.history.0.push(Entry { call, sequence: sequence.id, may_have_changed_data, identifiers });
        self.procedures[procedure].running += 1;
        self.procedures[procedure].counts.calls += 1;
        self.running.insert(self.history.0.len() - 1, (sequence, input));
        Some(self.history.0.len() - 1)
    }

    /// Now and then a call that succeeded is made again, and rarely many times.
    fn repeat(&mut self, sequence: &mut Sequence) -> Option<(usize, Input)> {
        let roll = self.random.u8(..100);
        let earlier = match roll {
            _ if sequence.repeats_left > 0 => sequence.done.last(),
            0..12 => sequence.done.last(),
            12..18 => self.random.choice(&sequence.done),
            _ => None,
        };
        sequence.repeats_left = if roll == 0 && sequence.repeats_left == 0 {
            11
        } else {
            sequence.repeats_left.saturating_sub(1)
        };
        let is_worth_it = |at: usize| {
            self.app.procedure(at).kind == Kind::Mutation
                || roll.is_multiple_of(3)
                || sequence.repeats_left > 0
        };
        earlier.filter(|(at, _)| self.procedures[*at].stopped.is_none() && is_worth_it(*at)).cloned()
    }

    fn input(&mut self, at: usize, recent: &[Draw]) -> Input {
        let (app, tested, roll) = (&*self.app, &mut self.procedures[at], self.random.u8(..100));
        let is_sweeping_first = tested.swept <= 1 && !tested.sweep.is_done();
        let bases =
            if tested.accepted.is_empty() || roll % 8 == 0 { &tested.refused } else { &tested.accepted };
        let base = self.random.choice(bases).cloned();
        let mut generator = Generator {
            shapes: &app.shapes,
            root: app.inputs[at],
            owner: (at, &app.procedure(at).path),
            hints: &app.procedure(at).hints,
            app_hints: &app.description.hints,
            pool: &mut self.pool,
            recent,
            random: &mut self.random,
            draws: Vec::new(),
            size: 0,
        };
        let is_first_success = tested.swept == 0 && !tested.accepted.is_empty();
        if is_first_success || tested.sweep.is_done() && tested.swept < tested.accepted.len() {
            tested.sweep = generator.sweep(&tested.accepted[tested.swept], is_first_success);
            tested.swept += 1;
        } else if tested.sweep.is_done() && tested.accepted.is_empty() && tested.counts.calls % 512 == 6 {
            // It may never succeed, and its boundaries are still worth a try.
            let base = generator.input(Style::Full);
            tested.sweep = generator.sweep(&base, true);
        }
        generator.size = 0;
        // A later call of a sequence should mostly succeed, so that the sequence gets somewhere.
        let sweep_share = match (is_sweeping_first && !tested.accepted.is_empty(), recent.is_empty()) {
            (true, true) => 80,
            (true, false) => 60,
            (false, _) => 25,
        };
        let swept = (roll < sweep_share).then(|| generator.next_of(&mut tested.sweep)).flatten();
        match (tested.counts.calls, swept, base, generator.random.u8(..14)) {
            (0, ..) => generator.input(Style::Least),
            (1, ..) => generator.input(Style::Full),
            (_, Some(input), ..) => input,
            (_, _, Some(base), 0..4) => generator.changed(&base),
            (_, _, Some(base), 4..6) if !tested.accepted.is_empty() => generator.refreshed(&base),
            (.., 6) => generator.input(Style::Awkward),
            (_, _, Some(base), 10..12) => generator.cornered(&base),
            (.., 10..) => generator.input(Style::Corner),
            (.., 7) => generator.input(Style::Least),
            _ => generator.input(Style::Varied),
        }
    }

    pub fn observe(&mut self, place: usize, reply: Reply, took: Duration) {
        let Some((mut sequence, input)) = self.running.remove(&place) else { return };
        let entry = &mut self.history.0[place];
        let at = entry.call.procedure;
        let (tested, procedure) = (&mut self.procedures[at], self.app.procedure(at));
        tested.running -= 1;
        // A subscription that stays quiet only waits.
        let cost = if procedure.kind == Kind::Subscription { 0.0 } else { took.as_secs_f64() * 1000.0 };
        tested.average_milliseconds += (cost - tested.average_milliseconds) / 8.0;
        let mut outcome = DefaultHasher::new();
        match reply {
            Reply::Results(outputs) => {
                tested.counts.past_validation += 1;
                tested.counts.succeeded += 1;
                tested.successes_since_start += 1;
                if procedure.kind == Kind::Mutation {
                    sequence.recent.extend(self.pool.add((at, &procedure.path), &input.value, None));
                }
                // Only a whole output can be kept by a later step of a case.
                let origin = (procedure.kind != Kind::Subscription).then_some(place);
                for output in outputs.iter().take(2) {
                    hash_outline(output, 0, &mut outcome);
                    let mut values = self.pool.add((at, &procedure.path), output, origin);
                    if values.len() > MAX_RECENT_VALUES / 8 && procedure.kind == Kind::Query {
                        self.random.shuffle(&mut values);
                        values.truncate(MAX_RECENT_VALUES / 8);
                    }
                    sequence.recent.extend(values);
                    entry.identifiers.extend(identifiers(output));
                }
                sequence.recent.extend(input.draws.iter().filter(|draw| draw.source.is_some()).cloned());
                sequence.recent.drain(..sequence.recent.len().saturating_sub(MAX_RECENT_VALUES));
                let is_small = input.draws.len() < 200 && input.value.to_string().len() < 2000;
                hash_outline(&input.value, 2, &mut outcome);
                if is_small
                    && tested.accepted.len() < MAX_ACCEPTED
                    && tested.outcomes.insert(outcome.finish())
                {
                    tested.accepted.push(input.clone());
                }
                sequence.done.push((at, input));
            }
            Reply::Refusal { key, message } => {
                entry.may_have_changed_data = false;
                let is_denied = ["UNAUTHORIZED", "FORBIDDEN", "TOO_MANY_REQUESTS"].contains(&key.as_str());
                let is_invalid = [
                    "BAD_REQUEST",
                    "PARSE_ERROR",
                    "UNSUPPORTED_MEDIA_TYPE",
                    "METHOD_NOT_SUPPORTED",
                    "PAYLOAD_TOO_LARGE",
                ]
                .contains(&key.as_str());
                tested.counts.throttled += u64::from(key == "TOO_MANY_REQUESTS");
                tested.counts.denied += u64::from(is_denied);
                tested.counts.past_validation += u64::from(!is_denied && !is_invalid);
                (&key, message.split_whitespace().next()).hash(&mut outcome);
                if tested.refused.len() < MAX_ACCEPTED / 4 && tested.outcomes.insert(outcome.finish()) {
                    tested.refused.push(input);
                }
                // The refusal of an ordinary input says more than that of an invalid one.
                if !is_invalid || tested.counts.refusal.is_none() {
                    tested.counts.refusal = Some((key, message));
                }
            }
            Reply::NoSuchProcedure => tested.stopped = Some(Stopped::NotOnServer),
            Reply::Failure => {
                tested.counts.past_validation += 1;
                tested.has_failed = true;
            }
            Reply::Unknown => {}
        }
        sequence.calls_left = sequence.calls_left.saturating_sub(1);
        if sequence.calls_left + sequence.repeats_left > 0 {
            self.waiting.push(sequence);
        }
    }
}

fn identifiers(value: &Value) -> Vec<String> {
    let mut found = Vec::new();
    if !value.is_array() || value.as_array().is_some_and(|items| items.len() < 4) {
        visit_leaves(value, &mut |_, name, leaf| {
            let is_key = leaf.as_str().is_some_and(|text| text.contains(super::generate::MADE_UP))
                || names::is_identifier(name);
            found.extend(
                (found.len() < 8 && is_key && !leaf.is_null() && !leaf.is_object()).then(|| leaf.to_string()),
            );
        });
    }
    found
}

/// Two values with the same outline probably took the same way through the code.
fn hash_outline(value: &Value, depth: usize, hasher: &mut DefaultHasher) {
    std::mem::discriminant(value).hash(hasher);
    match value {
        Value::Bool(flag) => flag.hash(hasher),
        Value::Array(items) if depth < 3 => {
            items.iter().take(1).for_each(|item| hash_outline(item, depth + 1, hasher))
        }
        Value::Object(members) if depth < 3 && !is_scalar(value) => {
            members.len().min(12).hash(hasher);
            members.values().take(12).for_each(|member| hash_outline(member, depth + 1, hasher));
        }
        _ => {}
    }
}
