//! Values that the app has returned or accepted, to be used in later inputs.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use fastrand::Rng;
use serde_json::Value;

use super::call::{Link, Origin};
use super::names;
use super::place::{child, is_scalar, visit_leaves};
use super::shape::Shape;

/// A source keeps its first values, which are the app's own data, and its latest.
const KEPT_FIRST: usize = 48;
const KEPT_LATEST: usize = 16;
const MAX_SOURCES: usize = 4000;
const MAX_VALUES_OF_A_CALL: usize = 600;
const MAX_TEXT_BYTES: usize = 512;
/// From this score on, a source probably holds what a field refers to.
pub const GOOD_MATCH: u32 = 100;

/// A value from the pool, or one that was made up and may be replaced by another like it.
#[derive(Clone, Debug)]
pub struct Draw {
    pub name: String,
    pub value: Value,
    pub source: Option<usize>,
    pub origin: Option<Origin>,
}

/// A field, by its name and the kind of thing that it belongs to.
#[derive(Clone, Debug)]
struct Meaning {
    words: Vec<String>,
    owners: Vec<String>,
}

/// One field of one procedure's outputs or inputs.
struct Source {
    meaning: Meaning,
    is_output: bool,
    values: Vec<(Value, Option<Origin>)>,
    held: HashSet<String>,
}

#[derive(Default)]
pub struct Pool {
    sources: Vec<Source>,
    by_key: HashMap<(usize, bool, String, String), usize>,
    /// Where each value first appeared. `None`: in an input, so no call is needed to get it.
    origins: HashMap<String, Option<Origin>>,
    /// The score of each source so far, for a procedure's field.
    scores: HashMap<(usize, String), Vec<u32>>,
}

/// A procedure's place in the description, and its path.
pub type Owner<'a> = (usize, &'a str);

impl Meaning {
    fn new(name: &str, parent: &str, path: &str) -> Self {
        let own = names::nouns(parent);
        let owners = if own.is_empty() { names::nouns(path) } else { own };
        Self { words: names::words(name), owners }
    }

    fn is_id(&self) -> bool {
        self.words.last().is_none_or(|last| last == "id")
    }

    /// What an id refers to: `post` for `postId`, and for `id` in `post.byId`.
    fn things(&self) -> &[String] {
        if self.words.len() > 1 { &self.words[..self.words.len() - 1] } else { &self.owners }
    }

    fn score(&self, source: &Source) -> u32 {
        let other = &source.meaning;
        let share = |left: &[String], right: &[String]| left.iter().any(|word| right.contains(word));
        let is_near = share(&self.owners, &other.owners);
        let is_reference =
            |word: &String| ["cursor", "after", "before", "from", "to", "parent"].contains(&word.as_str());
        let score = match () {
            () if self.is_id() && other.is_id() && share(self.things(), other.things()) => 600,
            () if self.words == other.words && !self.is_id() => {
                if is_near {
                    600
                } else {
                    300
                }
            }
            () if self.words.last() == other.words.last() && !self.is_id() => {
                if is_near {
                    400
                } else {
                    100
                }
            }
            // `author` or `users` for the id of one.
            () if other.is_id() && share(&self.words, other.things()) => 300,
            () if self.is_id() && other.is_id() => {
                if is_near {
                    150
                } else {
                    30
                }
            }
            () if other.is_id() && self.words.iter().any(is_reference) => {
                if is_near {
                    150
                } else {
                    20
                }
            }
            () if share(&self.words, &other.words) || share(&self.words, &other.owners) => 30,
            () => {
                if is_near {
                    4
                } else {
                    1
                }
            }
        };
        if source.is_output { score } else { score.div_ceil(2) }
    }
}

impl Pool {
    /// Forgets the values, as the server has. Sources keep their numbers.
    pub fn clear(&mut self) {
        self.origins.clear();
        for source in &mut self.sources {
            source.values.clear();
            source.held.clear();
        }
    }

    /// Adds a link for each id in this input that is known from an output, however it got there.
    pub fn link_identifiers(&self, input: &Value, links: &mut Vec<Link>) {
        visit_leaves(input, &mut |pointer, name, value| {
            let origin = value.as_str().and_then(|text| self.origins.get(text)?.clone());
            if names::is_identifier(name) && links.iter().all(|link| link.pointer != pointer) {
                links.extend(origin.map(|origin| Link { pointer: pointer.into(), origin }));
            }
        });
    }

    /// Takes in the values of an input (`call` is `None`) or of that call's output, and gives them back.
    pub fn add(&mut self, owner: Owner, value: &Value, call: Option<usize>) -> Vec<Draw> {
        let (mut draws, mut waiting) = (Vec::new(), vec![(value, String::new(), "", "")]);
        while let Some((value, pointer, name, parent)) =
            waiting.pop().filter(|_| draws.len() < MAX_VALUES_OF_A_CALL)
        {
            if is_worth_keeping(value, name) {
                let origin = call.map(|call| Origin { call, pointer: pointer.clone() });
                draws.extend(self.keep(owner, (name, parent), value, origin));
            }
            match value {
                Value::Array(items) => {
                    let item = |at: usize| (&items[at], format!("{pointer}/{at}"), name, parent);
                    waiting.extend(both_ends(items.len()).into_iter().flatten().rev().map(item));
                }
                Value::Object(members) if !is_scalar(value) => {
                    waiting.extend(members.iter().take(MAX_VALUES_OF_A_CALL).map(|(key, member)| {
                        let (name, parent) =
                            if key.starts_with('$') { (name, parent) } else { (key.as_str(), name) };
                        (member, child(&pointer, key), name, parent)
                    }));
                }
                _ => {}
            }
        }
        draws
    }

    fn keep(
        &mut self,
        owner: Owner,
        (name, parent): (&str, &str),
        value: &Value,
        origin: Option<Origin>,
    ) -> Option<Draw> {
        let is_output = origin.is_some();
        // Keys that are data, as in a table of counts, would each make a source.
        let is_field =
            |key: &str| key.len() <= 32 && key.chars().all(|it| it.is_ascii_alphabetic() || it == '_');
        let (name, parent) =
            (Some(name).filter(|it| is_field(it))?, if is_field(parent) { parent } else { "" });
        let key = (owner.0, is_output, name.to_owned(), parent.to_owned());
        if !self.by_key.contains_key(&key) && self.sources.len() < MAX_SOURCES {
            self.by_key.insert(key.clone(), self.sources.len());
            let meaning = Meaning::new(name, parent, owner.1);
            self.sources.push(Source { meaning, is_output, values: Vec::new(), held: HashSet::new() });
        }
        let index = *self.by_key.get(&key)?;
        let (source, text) =
            (&mut self.sources[index], value.as_str().map_or_else(|| value.to_string(), Into::into));
        // The same number means different things in different fields.
        let identity = match (value.is_number(), source.meaning.is_id()) {
            (false, _) => text.clone(),
            (true, true) => format!("{} {text}", source.meaning.things().first().map_or("", String::as_str)),
            (true, false) => format!("{name}: {text}"),
        };
        let origin = self.origins.entry(identity).or_insert(origin).clone();
        if source.held.insert(text) {
            if source.values.len() == KEPT_FIRST + KEPT_LATEST {
                source.values.remove(KEPT_FIRST);
            }
            source.values.push((value.clone(), origin.clone()));
        }
        Some(Draw { name: name.into(), value: value.clone(), source: Some(index), origin })
    }

    /// How well each source suits this field.
    pub fn scores(&mut self, owner: Owner, name: &str) -> &[u32] {
        let scores = self.scores.entry((owner.0, name.to_owned())).or_default();
        if scores.len() < self.sources.len() {
            let meaning = Meaning::new(name, "", owner.1);
            let new = self.sources[scores.len()..].iter().map(|source| meaning.score(source));
            scores.extend(new);
        }
        scores
    }

    pub fn draw_from(&self, source: usize, name: &str, shape: &Shape, random: &mut Rng) -> Option<Draw> {
        let values = &self.sources[source].values;
        let part = match random.u8(..3) {
            0 => &values[..values.len().min(8)],
            1 => &values[values.len().saturating_sub(4)..],
            _ => values,
        };
        let (value, origin) = random.choice(part).filter(|(value, _)| suits(shape, value))?.clone();
        Some(Draw { name: name.into(), value, source: Some(source), origin })
    }

    /// A value for this field, from a source whose score is at least `least`.
    pub fn draw(
        &mut self,
        owner: Owner,
        name: &str,
        shape: &Shape,
        least: u32,
        random: &mut Rng,
    ) -> Option<Draw> {
        let mut weights = self.scores(owner, name).to_vec();
        for (weight, source) in weights.iter_mut().zip(&self.sources) {
            if *weight < least || !source.values.first().is_some_and(|(value, _)| shape.has_type_of(value)) {
                *weight = 0;
            }
        }
        (0..4).find_map(|_| self.draw_from(weighted(&weights, random)?, name, shape, random))
    }
}

fn both_ends(count: usize) -> [Range<usize>; 2] {
    let first = count.min(KEPT_FIRST);
    [0..first, count.saturating_sub(4).max(first)..count]
}

fn is_worth_keeping(value: &Value, name: &str) -> bool {
    match value {
        // A URL of the app's may name a real host, and no input may send the app there.
        Value::String(text) => {
            (1..=MAX_TEXT_BYTES).contains(&text.len()) && (!text.contains("://") || text.contains(".invalid"))
        }
        Value::Number(_) => true,
        Value::Object(members) if is_scalar(value) => {
            members.contains_key("$date") || members.contains_key("$bigint")
        }
        Value::Object(_) => name.ends_with("ursor"),
        _ => false,
    }
}

pub fn suits(shape: &Shape, value: &Value) -> bool {
    match (shape, value) {
        (Shape::Text(limits), Value::String(text)) => limits.has_room_for(text),
        (Shape::Number(range), Value::Number(number)) => number.as_f64().is_some_and(|it| range.allows(it)),
        _ => shape.has_type_of(value),
    }
}

/// A place in the list, each as likely as its weight says.
pub fn weighted(weights: &[u32], random: &mut Rng) -> Option<usize> {
    let total: u64 = weights.iter().copied().map(u64::from).sum();
    let mut left = (total > 0).then(|| random.u64(..total))?;
    weights.iter().position(|&weight| left.checked_sub(weight.into()).map(|rest| left = rest).is_none())
}
