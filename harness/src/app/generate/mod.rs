//! Makes inputs for one procedure.

mod change;
mod number;
mod pattern;
mod sweep;
mod text;

use fastrand::Rng;
use serde_json::{Map, Value, json};

pub use pattern::Pattern;
pub use sweep::Sweep;
pub use text::{LONE_SURROGATE, MADE_UP, MADE_UP_LETTERS};

use super::call::Link;
use super::names;
use super::place::visit_leaves;
use super::pool::{Draw, GOOD_MATCH, Owner, Pool, suits, weighted};
use super::shape::{List, Object, Shape, ShapeId, Shapes};
use crate::decode::superjson::{is_undefined, undefined};

/// Deeper than this, only what is required is made; and deeper than the second, nothing.
const RICH_DEPTH: usize = 5;
const MAX_DEPTH: usize = 40;
/// The same for the number of values in one input.
const RICH_SIZE: usize = 150;
const MAX_SIZE: usize = 5000;
/// A long text counts as several values.
const BYTES_PER_VALUE: usize = 64;

/// An input, and where its values came from.
#[derive(Clone, Debug)]
pub struct Input {
    pub value: Value,
    pub draws: Vec<Draw>,
}

impl Input {
    fn draw_of(&self, name: &str, value: &Value) -> Option<&Draw> {
        self.draws.iter().rev().find(|draw| draw.value == *value && draw.name == name)
    }

    pub fn links(&self) -> Vec<Link> {
        let mut links = Vec::new();
        visit_leaves(&self.value, &mut |pointer, name, value| {
            let origin = self.draw_of(name, value).and_then(|draw| draw.origin.clone());
            links.extend(origin.map(|origin| Link { pointer: pointer.into(), origin }));
        });
        links
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    /// Ordinary values, for the required fields only.
    Least,
    /// Ordinary values, for every field.
    Full,
    /// Ordinary values, with random branches and fields.
    Varied,
    /// Awkward values too.
    Awkward,
    /// Each branch is as likely, and numbers and lists are at their ends. This finds bugs that need several.
    Corner,
}

pub struct Generator<'a> {
    pub shapes: &'a Shapes,
    pub root: ShapeId,
    pub owner: Owner<'a>,
    pub hints: &'a [Value],
    pub app_hints: &'a [Value],
    pub pool: &'a mut Pool,
    /// The values of the calls that came just before, in the same sequence.
    pub recent: &'a [Draw],
    pub random: &'a mut Rng,
    pub draws: Vec<Draw>,
    pub size: usize,
}

impl Generator<'_> {
    pub fn input(&mut self, style: Style) -> Input {
        let value = self.value(self.root, "", style, 0);
        Input { value, draws: std::mem::take(&mut self.draws) }
    }

    fn chance(&mut self, percent: u8) -> bool {
        self.random.u8(..100) < percent
    }

    fn value(&mut self, id: ShapeId, name: &str, style: Style, depth: usize) -> Value {
        self.size += 1;
        if depth > MAX_DEPTH || self.size > MAX_SIZE {
            return Value::Null;
        }
        let style = if depth > RICH_DEPTH || self.size > RICH_SIZE { Style::Least } else { style };
        let shapes = self.shapes;
        let branches = shapes.branches(id);
        let chosen = match style {
            Style::Least if depth == 0 => branches.iter().min_by_key(|it| !it.is_nothing()).copied(),
            Style::Least => branches.iter().min_by_key(|it| self.nesting(it)).copied(),
            Style::Full => branches.iter().min_by_key(|it| it.is_nothing()).copied(),
            Style::Corner => self.random.choice(&branches).copied(),
            Style::Varied | Style::Awkward => {
                let weights: Vec<u32> =
                    branches.iter().map(|it| if it.is_nothing() { 1 } else { 4 }).collect();
                weighted(&weights, self.random).map(|at| branches[at])
            }
        };
        chosen.map_or_else(undefined, |shape| self.of_branch(shape, name, style, depth))
    }

    /// Roughly how much a value of this shape must hold, so that recursion can choose its way out.
    fn nesting(&self, shape: &Shape) -> usize {
        let is_nested =
            |id| self.shapes.branches(id).iter().all(|it| matches!(it, Shape::Object(_) | Shape::List(_)));
        match shape {
            Shape::Object(object) => {
                let fields = object.fields.iter().filter(|field| field.is_required);
                2 + fields
                    .filter(|field| self.shapes.branches(field.shape).len() > 1 || is_nested(field.shape))
                    .count()
            }
            Shape::List(list) => 2 + list.min,
            other => other.is_nothing().into(),
        }
    }

    fn of_branch(&mut self, shape: &Shape, name: &str, style: Style, depth: usize) -> Value {
        match shape {
            Shape::Constants(values) if style == Style::Least => values[0].clone(),
            Shape::Constants(values) => values[self.random.usize(..values.len())].clone(),
            Shape::List(list) => {
                let count = match style {
                    Style::Least => usize::from(depth <= 1),
                    Style::Full => 1,
                    Style::Corner => {
                        [0, 1, 2, list.max.filter(|max| *max <= 20).unwrap_or(3)][self.random.usize(..4)]
                    }
                    Style::Varied | Style::Awkward => [0, 1, 1, 2, 2, 3, 6][self.random.usize(..7)],
                };
                self.list(list, count, name, style, depth)
            }
            Shape::Object(object) => {
                match name.ends_with("ursor").then(|| self.draw(name, shape, GOOD_MATCH)) {
                    Some(Some(cursor)) => cursor,
                    _ => self.object(object, name, style, depth),
                }
            }
            _ => self.scalar(shape, name, style),
        }
    }

    fn list(&mut self, list: &List, count: usize, name: &str, style: Style, depth: usize) -> Value {
        let count = count.max(list.min).min(list.max.unwrap_or(MAX_SIZE)).min(MAX_SIZE);
        let shape = |at: usize| list.prefix.get(at).copied().unwrap_or(list.item);
        let item = |at| (self.size <= MAX_SIZE).then(|| self.value(shape(at), name, style, depth + 1));
        tagged(list, (0..count).map_while(item).collect())
    }

    fn object(&mut self, object: &Object, name: &str, style: Style, depth: usize) -> Value {
        let mut members = Map::new();
        for field in &object.fields {
            let is_wanted = match style {
                Style::Least => false,
                Style::Full => self.size < RICH_SIZE,
                Style::Varied | Style::Awkward => self.size < RICH_SIZE && self.random.bool(),
                Style::Corner => self.size < RICH_SIZE && self.chance(65),
            };
            if field.is_required || is_wanted {
                members.insert(field.name.clone(), self.value(field.shape, &field.name, style, depth + 1));
            }
        }
        if let Some((keys, values)) = object.others.filter(|_| style != Style::Least) {
            for _ in 0..if style == Style::Full { 1 } else { self.random.u8(..3) } {
                let key = self.value(keys, "key", style, depth + 1);
                if let Some(key) = self.as_key(&key).filter(|key| !members.contains_key(key)) {
                    members.insert(key, self.value(values, name, style, depth + 1));
                }
            }
        }
        members.retain(|_, member| !is_undefined(member));
        members.into()
    }

    /// A client's transformer refuses to send some keys, and others would read as tags.
    fn as_key(&self, value: &Value) -> Option<String> {
        let key = value.as_str().map_or_else(|| value.to_string(), Into::into);
        let is_refused =
            self.shapes.is_rich && ["__proto__", "constructor", "prototype"].contains(&key.as_str());
        (!is_refused && !key.starts_with('$') && !key.contains(LONE_SURROGATE)).then_some(key)
    }

    fn scalar(&mut self, shape: &Shape, name: &str, style: Style) -> Value {
        let is_identifier = names::is_identifier(name);
        if style == Style::Awkward && self.chance(if is_identifier { 25 } else { 60 }) {
            let edges = self.edges(shape, name);
            return match shape {
                Shape::Number(range) if self.chance(30) => number::number(range.any(self.random)),
                _ => self.random.choice(edges).unwrap_or_default(),
            };
        }
        if style == Style::Corner
            && !(is_identifier && self.chance(90))
            && let Some(corner) = self.corner(shape)
        {
            return corner;
        }
        let is_varied = matches!(style, Style::Varied | Style::Awkward);
        let drawn = match () {
            () if is_identifier && self.chance(if is_varied { 75 } else { 90 }) => self.draw(name, shape, 1),
            () if is_varied && self.chance(35) => self.draw(name, shape, GOOD_MATCH),
            () if is_varied && self.chance(15) => self.draw(name, shape, 1),
            () => None,
        };
        let hinted = |this: &mut Self| {
            let hints = if this.random.bool() { this.hints } else { this.app_hints };
            let hint = this.random.choice(hints).filter(|hint| suits(shape, hint)).cloned();
            hint.filter(|_| is_varied && this.chance(if is_identifier { 80 } else { 35 }))
        };
        drawn.or_else(|| hinted(self)).unwrap_or_else(|| self.ordinary(shape, name))
    }

    /// Now and then `None`, for an ordinary value.
    fn corner(&mut self, shape: &Shape) -> Option<Value> {
        let hint = self.random.choice(self.hints).and_then(Value::as_f64);
        match shape {
            Shape::Number(range) => range.corner(hint, self.random).map(number::number),
            Shape::BigInt(range) => range.corner(hint, self.random).map(number::bigint),
            Shape::Text(text) if text.format.is_none() && text.patterns.is_empty() && self.chance(40) => {
                let empty = Value::from("");
                let word =
                    self.random.choice(self.hints).filter(|hint| hint.is_string() && self.random.bool());
                Some(word.unwrap_or(&empty)).filter(|it| suits(shape, it)).cloned()
            }
            _ => None,
        }
    }

    fn ordinary(&mut self, shape: &Shape, name: &str) -> Value {
        match shape {
            Shape::Text(text) => {
                let text = text.ordinary(name, self.random);
                self.size += text.len() / BYTES_PER_VALUE;
                let value = Value::from(text);
                self.draws.push(Draw { name: name.into(), value: value.clone(), source: None, origin: None });
                value
            }
            Shape::Number(range) => number::number(range.ordinary(self.random)),
            Shape::BigInt(range) => number::bigint(range.ordinary(self.random)),
            Shape::Date(range) => range.ordinary_date(self.random),
            _ => Value::Null,
        }
    }

    /// A value of the latest calls, or else of the pool.
    fn draw(&mut self, name: &str, shape: &Shape, least: u32) -> Option<Value> {
        let recent = if self.chance(85) { self.draw_recent(name, shape) } else { None };
        let draw = recent.or_else(|| self.pool.draw(self.owner, name, shape, least, self.random))?;
        self.draws.push(draw.clone());
        Some(draw.value)
    }

    fn draw_recent(&mut self, name: &str, shape: &Shape) -> Option<Draw> {
        let scores = self.pool.scores(self.owner, name);
        let score = |draw: &Draw| {
            draw.source.map(|at| scores[at]).filter(|it| *it >= GOOD_MATCH && suits(shape, &draw.value))
        };
        let weights: Vec<u32> = self.recent.iter().map(|draw| score(draw).unwrap_or(0)).collect();
        let draw = &self.recent[weighted(&weights, self.random)?];
        Some(Draw { name: name.into(), ..draw.clone() })
    }

    /// The boundaries and awkward values of a scalar, the likeliest to find a bug first.
    fn edges(&mut self, shape: &Shape, name: &str) -> Vec<Value> {
        let hinted_numbers = self.hints.iter().filter_map(Value::as_f64);
        match shape {
            Shape::Constants(values) => values.clone(),
            Shape::Number(range) => {
                let is_open = |limit: f64| self.shapes.is_rich && limit.is_infinite() && range.step.is_none();
                let ends = [(range.max, "Infinity"), (range.min, "-Infinity")]
                    .into_iter()
                    .filter(|(it, _)| is_open(*it));
                let finite = range.edges(hinted_numbers).into_iter().map(number::number);
                finite.chain(ends.map(|(_, name)| json!({"$number": name}))).collect()
            }
            Shape::BigInt(range) => range.edges(hinted_numbers).into_iter().map(number::bigint).collect(),
            Shape::Date(range) => range.date_edges(),
            Shape::Text(text) => {
                let mut edges: Vec<Value> =
                    text.edges(name, self.random).into_iter().map(Value::from).collect();
                let at = edges.len().min(6);
                edges.splice(at..at, self.hints.iter().filter(|hint| suits(shape, hint)).cloned());
                edges
            }
            _ => Vec::new(),
        }
    }
}

fn tagged(list: &List, items: Vec<Value>) -> Value {
    match list.tag {
        Some(tag) => json!({tag: items}),
        None => items.into(),
    }
}
