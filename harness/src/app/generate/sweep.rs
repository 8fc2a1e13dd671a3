//! Goes through an input one place at a time: each branch, absence, boundary and awkward value, and
//! last the values that its schema forbids.

use std::sync::Arc;

use serde_json::{Value, json};

use super::change::{copy, siblings};
use super::number::number;
use super::{Generator, Input, MAX_SIZE, Style, tagged};
use crate::app::names;
use crate::app::place::{Place, places, put, value_at};
use crate::app::shape::{List, Object, Shape, ShapeId};
use crate::decode::superjson::undefined;

const MAX_EDITS: usize = 5000;
/// Roughly, the values that one sweep may hold.
const MAX_WEIGHT: usize = 200_000;
/// How many optional parts or other branches, one inside the other, are gone through.
const MAX_LEVELS: usize = 3;
/// More than the 999 parameters that SQLite once allowed, and than most page sizes.
const LONG_LIST: usize = 1100;
/// The rank from which inputs are invalid. Long lists of awkward values go on past it.
const INVALID_RANK: usize = 40;

#[derive(Clone)]
enum Change {
    Put(Value),
    /// Another value that the app has returned.
    Draw(ShapeId),
    /// The value of this place, with its name.
    Copy(String, String),
    /// The list's first item, twice.
    Repeat,
}

struct Edit {
    base: Arc<Input>,
    pointer: String,
    name: String,
    change: Change,
    rank: usize,
}

/// The edits that are left, the next one last.
#[derive(Default)]
pub struct Sweep(Vec<Edit>);

impl Sweep {
    pub fn is_done(&self) -> bool {
        self.0.is_empty()
    }
}

impl<'a> Generator<'a> {
    /// What is invalid does not depend on the base, so only the first sweep tries that.
    pub fn sweep(&mut self, base: &Input, is_first: bool) -> Sweep {
        let (mut edits, mut weight) = (Vec::new(), 0);
        let mut waiting =
            std::collections::VecDeque::from([(Arc::new(base.clone()), Place::root(self.root), 0)]);
        while let Some((base, start, level)) = waiting.pop_front().filter(|_| edits.len() < MAX_EDITS) {
            let (all, base_weight) =
                (places(self.shapes, &base.value, start), base.value.to_string().len() / 16);
            // The first place of an inner level has been gone through, by the level above.
            for place in all.iter().skip(usize::from(level > 0)) {
                let (parts, valid, mut invalid) = self.changes(&base.value, &all, place);
                invalid.retain(|_| is_first);
                let edit = |base: &Arc<Input>, rank, change| Edit {
                    base: base.clone(),
                    pointer: place.pointer.clone(),
                    name: place.name.into(),
                    change,
                    rank,
                };
                for part in parts {
                    weight += base_weight;
                    let mut inner = Input::clone(&base);
                    put(&mut inner.value, &place.pointer, part.value);
                    inner.draws.extend(part.draws);
                    let inner = Arc::new(inner);
                    edits.push(edit(&inner, level, Change::Copy(place.pointer.clone(), place.name.into())));
                    waiting.extend(
                        (level < MAX_LEVELS && waiting.len() < 200)
                            .then(|| (inner, place.clone(), level + 1)),
                    );
                }
                let ranked =
                    (level..).zip(valid).chain((INVALID_RANK..).zip(invalid.into_iter().map(Change::Put)));
                edits.extend(ranked.map(|(rank, change)| edit(&base, rank, change)));
                weight += self.size;
                if edits.len() > MAX_EDITS * 4 || weight > MAX_WEIGHT {
                    waiting.clear();
                    break;
                }
            }
        }
        edits.sort_by_key(|edit| edit.rank);
        edits.truncate(MAX_EDITS);
        edits.reverse();
        Sweep(edits)
    }

    pub fn next_of(&mut self, sweep: &mut Sweep) -> Option<Input> {
        let Edit { base, pointer, name, change, .. } = sweep.0.pop()?;
        let mut input = self.refreshed(&base);
        let place = |pointer, name| Place { pointer, name, ..Place::root(self.root) };
        let value = match change {
            Change::Put(value) => value,
            Change::Copy(from, its_name) => {
                copy(&mut input, &place(from, &its_name), &Place { name: &name, ..Place::root(0) })
            }
            Change::Repeat => {
                json!([value_at(&input.value, &pointer)[0], value_at(&input.value, &pointer)[0]])
            }
            Change::Draw(shape) => self.value(shape, &name, Style::Varied, 1),
        };
        put(&mut input.value, &pointer, value);
        input.draws.append(&mut self.draws);
        Some(input)
    }

    /// For one place: new objects and lists that have places of their own, valid changes, and invalid values.
    fn changes(
        &mut self,
        root: &Value,
        all: &[Place<'a>],
        place: &Place<'a>,
    ) -> (Vec<Input>, Vec<Change>, Vec<Value>) {
        let (shapes, old) = (self.shapes, value_at(root, &place.pointer));
        let current = shapes.branch_of(place.shape, &old);
        let (mut parts, mut lists, mut invalid) = (Vec::new(), Vec::<Vec<Change>>::new(), Vec::new());
        lists.extend(place.is_optional.then(|| vec![Change::Put(undefined())]));
        for shape in shapes.branches(place.shape) {
            self.size = 0;
            let is_current = current.is_some_and(|it| std::ptr::eq(it, shape));
            let is_empty = old.as_array().is_some_and(Vec::is_empty)
                || old == json!({}) && matches!(shape, Shape::Object(it) if it.fields.is_empty());
            if matches!(shape, Shape::Object(_) | Shape::List(_)) && (!is_current || is_empty) {
                let has_fields = matches!(shape, Shape::Object(object) if !object.fields.is_empty());
                let value =
                    self.of_branch(shape, place.name, if has_fields { Style::Least } else { Style::Full }, 1);
                parts.push(Input { value, draws: std::mem::take(&mut self.draws) });
            }
            let values = match shape {
                Shape::List(list) => self.list_edges(list, place.name),
                Shape::Object(object) => self.object_edges(object, place.name),
                Shape::Constants(values) => values.iter().filter(|it| **it != old).cloned().collect(),
                _ => {
                    let draws = if names::is_identifier(place.name) { 12 } else { 3 };
                    lists.push(vec![Change::Draw(place.shape); draws]);
                    self.edges(shape, place.name)
                }
            };
            self.draws.clear();
            lists.push(values.into_iter().map(Change::Put).collect());
            invalid.extend(just_outside(shape));
        }
        let copies = siblings(root, all, place).into_iter().take(2);
        lists.push(copies.map(|from| Change::Copy(from.pointer.clone(), from.name.into())).collect());
        lists.extend(old.get(0).map(|_| vec![Change::Repeat]));
        let wrong_types = [undefined(), Value::Null, json!("a"), json!(1), json!([]), json!({})];
        invalid.extend(wrong_types.into_iter().filter(|it| shapes.branch_of(place.shape, it).is_none()));
        let longest = lists.iter().map(Vec::len).max().unwrap_or(0);
        let valid =
            (0..longest).flat_map(|at| lists.iter().filter_map(move |list| list.get(at).cloned())).collect();
        (parts, valid, invalid)
    }

    fn list_edges(&mut self, list: &List, name: &str) -> Vec<Value> {
        let mut edges: Vec<Value> =
            [0, 1, 2, 3, 11, 101].map(|count| self.list(list, count, name, Style::Full, 3)).into();
        let longest = list.max.unwrap_or(LONG_LIST).min(LONG_LIST);
        if list.prefix.is_empty() {
            self.size = 0;
            let item = self.value(list.item, name, Style::Least, 3);
            let count = longest.min(MAX_SIZE / self.size);
            self.size *= count;
            edges.push(tagged(list, vec![item; count]));
        }
        edges.dedup_by_key(|edge| edge.as_array().map_or(edge.to_string().len(), Vec::len));
        edges
    }

    fn object_edges(&mut self, object: &Object, name: &str) -> Vec<Value> {
        let least = self.object(object, name, Style::Least, 1);
        let mut edges = vec![least.clone(), self.object(object, name, Style::Full, 1)];
        let Some((_, values)) = object.others else { return edges };
        for key in ["", "__proto__", "constructor", "a.b", "toString", "a b", "0", "'", "(", "id", "length"] {
            if let Some(key) = self.as_key(&key.into()) {
                let mut edge = least.clone();
                edge[key] = self.value(values, name, Style::Least, 3);
                edges.push(edge);
            }
        }
        edges
    }
}

fn just_outside(shape: &Shape) -> Vec<Value> {
    let is_small = |size: &usize| *size < 10_000;
    match shape {
        Shape::Number(range) => {
            let values = [range.min - 1.0, range.max + 1.0, 1.5].into_iter();
            values.filter(|it| it.is_finite() && !range.allows(*it)).map(number).collect()
        }
        Shape::Text(text) => {
            let lengths = [
                text.min.checked_sub(1),
                text.max.map(|max| max.saturating_add(1)),
                text.format.as_ref().map(|_| 1),
            ];
            lengths.into_iter().flatten().filter(is_small).map(|length| "a".repeat(length).into()).collect()
        }
        Shape::Constants(values) if values[0].is_string() => vec!["constructor".into()],
        Shape::List(list) if list.min > 0 => vec![tagged(list, Vec::new())],
        _ => Vec::new(),
    }
}
