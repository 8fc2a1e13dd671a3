//! Makes conversations: steps of the case format, with what a model of the contract expects of each.
//!
//! One model serves every transport, so a batch must equal its calls made singly, and transports must agree.

mod calls;
mod http;
mod junk;
mod socket;
mod socket_abuse;
mod streams;
mod values;

use std::collections::HashMap;
use std::sync::Arc;

use serde_json::{Value, json};

use super::tape::{Dice, Tape};
use crate::suite::Suite;
use crate::suite::conditions::{Conditions, Feature, Need};
use crate::suite::format::Step;
use crate::suite::ledger::{Level, Profile, Rule};

const MOST_ACTS: usize = 10;

/// What may be generated for a target.
#[derive(Clone)]
pub struct Grammar {
    pub conditions: Conditions,
    rules: HashMap<String, Arc<Rule>>,
    /// Those that a conversation may rest on.
    allowed: HashMap<String, Arc<Rule>>,
}

#[derive(Clone, Debug)]
pub struct Conversation {
    pub steps: Arc<[Step]>,
    /// For each step, the rule that its failure would most likely break.
    pub rules: Vec<Arc<Rule>>,
    pub needs: Vec<Need>,
    /// The steps for which the model allows more than one answer.
    pub loose: Vec<usize>,
    pub tape: Tape,
}

impl Grammar {
    pub fn new(ledger: &Suite, conditions: Conditions, is_wanted: impl Fn(&Rule) -> bool) -> Self {
        let rules = ledger.topics.iter().flat_map(|topic| &topic.rules);
        let rules: HashMap<_, _> = rules.map(|rule| (rule.id.clone(), rule.clone())).collect();
        let mut allowed = rules.clone();
        allowed.retain(|_, rule| rule.applies_to(conditions.profile) && is_wanted(rule));
        Self { conditions, rules, allowed }
    }

    pub(super) fn rule(&self, id: &str) -> &Arc<Rule> {
        self.rules.get(id).unwrap_or_else(|| panic!("the fuzzer cites `{id}`, which is not in the ledger"))
    }

    pub(super) fn forbid(&mut self, rule: &Rule) {
        self.allowed.remove(&rule.id);
    }

    pub(super) fn conversation(&self, dice: Dice) -> Conversation {
        let mut generator = Generator {
            grammar: self,
            dice,
            steps: Vec::new(),
            model: Model::default(),
            cited: None,
            is_void: false,
        };
        generator.list(1, MOST_ACTS, |generator| generator.act(Generator::any_act));
        if generator.dice.weighted(&[(1, false), (19, true)]) {
            generator.act(Generator::audit_sockets);
            generator.act(Generator::audit_counters);
        }
        let Generator { steps, model: Model { needs, loose, .. }, dice, .. } = generator;
        let (rules, steps): (_, Vec<_>) = steps.into_iter().unzip();
        Conversation { steps: steps.into(), rules, needs, loose, tape: dice.into_tape() }
    }
}

/// What the server should be remembering.
#[derive(Clone, Default)]
struct Model {
    /// `None` for a counter that nothing has named.
    counters: [Option<u32>; 2],
    names_used: usize,
    sockets: [Option<socket::Socket>; 2],
    needs: Vec<Need>,
    loose: Vec<usize>,
}

struct Generator<'a> {
    grammar: &'a Grammar,
    dice: Dice,
    steps: Vec<(Arc<Rule>, Step)>,
    model: Model,
    /// The most particular rule that the next step rests on.
    cited: Option<Arc<Rule>>,
    /// The present act needs what the target lacks, or rests on a rule that is not wanted.
    is_void: bool,
}

impl Generator<'_> {
    fn any_act(&mut self) {
        let act = self.dice.weighted::<fn(&mut Self)>(&[
            (18, Self::plain_calls),
            (18, Self::twisted_request),
            (4, Self::junk_request),
            (2, Self::foreign_request),
            (4, Self::upload),
            (5, Self::streamed_results),
            (3, Self::held_request),
            (10, Self::event_stream),
            (10, Self::socket_calls),
            (8, Self::socket_subscription),
            (10, Self::socket_holds),
            (3, Self::open_socket),
            (8, Self::socket_abuse),
            (3, Self::refused_socket),
        ]);
        act(self);
    }

    /// Keeps all the steps of an act, or none.
    fn act(&mut self, act: fn(&mut Self)) {
        let before = (self.steps.len(), self.model.clone());
        act(self);
        self.cited = None;
        if std::mem::take(&mut self.is_void) {
            self.steps.truncate(before.0);
            self.model = before.1;
        }
    }

    fn part<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> T {
        self.dice.enter();
        let made = make(self);
        self.dice.leave();
        made
    }

    fn list<T>(&mut self, least: usize, most: usize, mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        self.part(|this| (0..this.dice.length(least, most)).map(|_| this.part(&mut make)).collect())
    }

    /// A SHOULD outranks a MUST, since a step that rests on one cannot prove that a MUST is broken.
    fn cite(&mut self, id: &str) {
        let rule = self.grammar.rule(id);
        self.is_void |= !self.grammar.allowed.contains_key(id);
        if rule.level == Level::Should || self.cited.as_ref().is_none_or(|cited| cited.level == Level::Must) {
            self.cited = Some(rule.clone());
        }
    }

    /// Now and then, asks for the detail that this rule adds.
    fn may_ask(&mut self, id: &str, one_in: usize) -> bool {
        let asks = self.dice.one_in(one_in) && self.grammar.allowed.contains_key(id);
        if asks {
            self.cite(id);
        }
        asks
    }

    fn need(&mut self, need: Need) {
        self.is_void |= self.grammar.conditions.unmet(need).is_some();
        if !self.model.needs.contains(&need) {
            self.model.needs.push(need);
        }
    }

    /// For what the steps visibly use, which a finding need not list.
    fn uses(&mut self, feature: Feature) {
        self.is_void |= !self.has(feature);
    }

    fn has(&self, feature: Feature) -> bool {
        self.grammar.conditions.lacks(feature).is_none()
    }

    fn is_release_10(&self) -> bool {
        self.grammar.conditions.profile == Profile::V10
    }

    /// Adds a step, written as in a case file. `usual` is its rule unless a more particular one was cited.
    fn push(&mut self, usual: &str, step: Value) {
        let particular = self.cited.take();
        self.cite(usual);
        let usual = self.cited.take().expect("it was just cited");
        let rule = particular.filter(|it| it.level >= usual.level).unwrap_or(usual);
        self.steps
            .push((rule, serde_json::from_value(step).expect("generated steps follow the case format")));
    }

    fn fresh_name(&mut self, start: &str) -> String {
        self.model.names_used += 1;
        format!("{start}{}", self.model.names_used)
    }

    /// The input for a gate or a hold that nothing has used.
    fn fresh_key(&mut self) -> Value {
        json!({"key": self.fresh_name("{{key}}-")})
    }

    fn open_gate(&mut self, key: &Value) {
        self.need(Need::State);
        self.push(
            "http.independent-requests",
            json!({"mutation": "gate.open", "input": key.to_string(), "data": "null"}),
        );
    }

    fn expect_active(&mut self, key: &Value, count: usize) {
        if self.has(Feature::State) {
            let (input, data) = (key.to_string(), count.to_string());
            let step = json!({"query": "sub.active", "input": input, "data": data, "eventually": count == 0});
            self.push("subscription.cleanup", step);
        }
    }

    /// Shows that each mutation ran as often as it should have, and that no refused one did.
    fn audit_counters(&mut self) {
        for (index, count) in self.model.counters.into_iter().enumerate() {
            if let Some(count) = count {
                let input = calls::counter_key(index).to_string();
                self.push(
                    "http.mutation-is-post",
                    json!({"query": "counter.get", "input": input, "data": count.to_string()}),
                );
            }
        }
    }
}

fn texts(events: impl IntoIterator<Item = Value>) -> Vec<Value> {
    let text = |event: Value| {
        if event.is_string() || event.get("repeat").is_some() { event } else { event.to_string().into() }
    };
    events.into_iter().map(text).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::Transformer;
    use crate::suite::Case;
    use crate::suite::conditions::Absence;

    #[test]
    fn every_conversation_builds_and_comes_back_from_its_tape() {
        let ledger = Suite::ledger().unwrap();
        let (plain, superjson) =
            (Conditions::made_up(Transformer::None), Conditions::made_up(Transformer::Superjson));
        let devalue = Conditions::made_up(Transformer::Devalue);
        for conditions in [Conditions { profile: Profile::V10, ..plain.clone() }, superjson, devalue, plain] {
            let grammar = Grammar::new(&ledger, conditions, |_| true);
            for index in 0..500 {
                let made = grammar.conversation(Dice::seeded(1, index));
                let again = grammar.conversation(Dice::replaying(made.tape.clone()));
                assert_eq!(format!("{made:?}"), format!("{again:?}"));
                let Some(rule) = made.rules.first() else { continue };
                let case = Case::new("a".into(), rule.clone(), made.steps.clone());
                if let Err(mistake) = case.compile(&grammar.conditions, "key") {
                    panic!("{}: {:#?}", mistake, made.steps);
                }
            }
        }
    }

    #[test]
    fn no_conversation_uses_what_the_target_lacks() {
        let ledger = Suite::ledger().unwrap();
        for feature in [Feature::Iterables, Feature::WsCalls, Feature::Subscriptions, Feature::State] {
            let absent = [(feature, Absence::Declared)].into();
            let conditions =
                Conditions { absent, has_router: true, ..Conditions::made_up(Transformer::None) };
            let (grammar, mut on_sockets) = (Grammar::new(&ledger, conditions, |_| true), 0);
            for index in 0..200 {
                let made = grammar.conversation(Dice::seeded(2, index));
                let Some(rule) = made.rules.first() else { continue };
                let case = Case::new("a".into(), rule.clone(), made.steps.clone());
                let features = case.compile(&grammar.conditions, "key").unwrap().demands.features;
                assert!(!features.contains(&feature), "{feature:?}: {}", json!(*made.steps));
                on_sockets += usize::from(features.contains(&Feature::Ws));
            }
            assert!(on_sockets > 20, "{feature:?}: only {on_sockets} conversations use a socket");
        }
    }
}
