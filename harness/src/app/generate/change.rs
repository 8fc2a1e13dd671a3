//! Makes a new input from one that the app has accepted.

use serde_json::Value;

use super::{Generator, Input, Style};
use crate::app::names;
use crate::app::place::{Place, is_scalar, parent, places, put, value_at};
use crate::app::pool::Draw;
use crate::app::shape::Shape;
use crate::decode::superjson::undefined;

impl Generator<'_> {
    /// The same input with today's values: things that exist now, and new text where it was made up.
    /// A mutation often accepts each only once.
    pub fn refreshed(&mut self, base: &Input) -> Input {
        let (mut value, shapes) = (base.value.clone(), self.shapes);
        for Place { pointer, shape, name, .. } in places(shapes, &base.value, Place::root(self.root)) {
            let Some(old) = base.value.pointer(&pointer).filter(|it| is_scalar(it)) else { continue };
            let Some(shape) = shapes.branch_of(shape, old).filter(|it| !matches!(it, Shape::Constants(_)))
            else {
                continue;
            };
            let (draw, is_identifier) = (base.draw_of(name, old), names::is_identifier(name));
            let source = draw.and_then(|draw| draw.source);
            let is_linked = source.is_some() || is_identifier;
            let recent = (is_linked && self.chance(80)).then(|| self.draw_recent(name, shape)).flatten();
            match recent.or_else(|| self.pool.draw_from(source?, name, shape, self.random)) {
                Some(new) => {
                    put(&mut value, &pointer, new.value.clone());
                    self.draws.push(new);
                }
                None if draw.is_some() && source.is_none() && self.chance(85) => {
                    put(&mut value, &pointer, self.ordinary(shape, name));
                }
                // Its origin may be a call to a server that has been restarted since.
                None => self.draws.extend(draw.map(|draw| Draw { origin: None, ..draw.clone() })),
            }
        }
        Input { value, draws: std::mem::take(&mut self.draws) }
    }

    /// Changes a few places at random.
    pub fn changed(&mut self, base: &Input) -> Input {
        let mut input = self.refreshed(base);
        for _ in 0..[1, 1, 1, 2, 2, 3][self.random.usize(..6)] {
            let all = places(self.shapes, &input.value, Place::root(self.root));
            let place = &all[self.random.usize(usize::from(all.len() > 1)..all.len())];
            let old = value_at(&input.value, &place.pointer);
            let sibling = self.random.choice(siblings(&input.value, &all, place));
            let new = match (self.random.u8(..10), &old, sibling) {
                (0, ..) if place.is_optional => undefined(),
                (1, _, Some(sibling)) => copy(&mut input, sibling, place),
                (2 | 3, Value::String(text), _) if !text.contains("://") && !text.contains('@') => {
                    self.spliced(text, place)
                }
                (2, Value::Number(number), _) => {
                    let factor = [(1.0, 1.0), (1.0, -1.0), (2.0, 0.0), (-1.0, 0.0)][self.random.usize(..4)];
                    super::number::number(number.as_f64().unwrap_or(0.0) * factor.0 + factor.1)
                }
                (2..=4, Value::Array(items), _) if (1..50).contains(&items.len()) => {
                    items.iter().chain(self.random.choice(items)).cloned().collect()
                }
                (roll, ..) => {
                    let style = if roll < 7 { Style::Awkward } else { Style::Varied };
                    self.value(place.shape, place.name, style, 1)
                }
            };
            put(&mut input.value, &place.pointer, new);
        }
        input.draws.append(&mut self.draws);
        input
    }

    /// Keeps the texts, which a refinement may be strict about, and puts most other fields at an end.
    pub fn cornered(&mut self, base: &Input) -> Input {
        let mut input = self.refreshed(base);
        for place in places(self.shapes, &input.value, Place::root(self.root)).iter().skip(1).rev() {
            let is_free = match self.shapes.branch_of(place.shape, &value_at(&input.value, &place.pointer)) {
                Some(Shape::Text(_) | Shape::Object(_)) => place.is_optional && self.chance(40),
                _ => !names::is_identifier(place.name) || place.is_optional,
            };
            if is_free && self.chance(80) {
                let is_absent = place.is_optional && self.chance(25);
                let new = if is_absent {
                    undefined()
                } else {
                    self.value(place.shape, place.name, Style::Corner, 1)
                };
                put(&mut input.value, &place.pointer, new);
            }
        }
        input.draws.append(&mut self.draws);
        input
    }

    /// The text with another one before, inside or after it, cut short, or in capitals.
    fn spliced(&mut self, text: &str, place: &Place) -> Value {
        let other = self.value(place.shape, place.name, Style::Awkward, 1);
        let other = other.as_str().filter(|it| !it.contains("://")).unwrap_or_default();
        let cut = self.random.choice(text.char_indices().map(|(at, _)| at).collect::<Vec<_>>());
        let (start, end) = text.split_at(cut.unwrap_or(0));
        Value::from(match self.random.u8(..6) {
            0 => format!("{other}{text}"),
            1 => format!("{start}{other}{end}"),
            2 => start.into(),
            3 => text.to_uppercase(),
            _ => format!("{text}{other}"),
        })
    }
}

/// The places beside this one that hold the same type, such as `from` beside `to`.
pub(super) fn siblings<'a>(root: &Value, all: &'a [Place<'a>], place: &Place) -> Vec<&'a Place<'a>> {
    let kind = |pointer: &str| root.pointer(pointer).filter(|it| is_scalar(it)).map(std::mem::discriminant);
    let own = kind(&place.pointer);
    let is_beside =
        |other: &&Place| other.pointer != place.pointer && parent(&other.pointer) == parent(&place.pointer);
    all.iter().filter(is_beside).filter(|other| own.is_some() && kind(&other.pointer) == own).collect()
}

/// The value at one place, for use at another.
pub(super) fn copy(input: &mut Input, from: &Place, to: &Place) -> Value {
    let value = value_at(&input.value, &from.pointer);
    let draw = input.draw_of(from.name, &value).map(|draw| Draw { name: to.name.into(), ..draw.clone() });
    input.draws.extend(draw);
    value
}
