//! The places inside a value, named by JSON pointers, and changes to one of them.

use serde_json::Value;

use super::shape::{Shape, ShapeId, Shapes};
use crate::decode::superjson::{is_undefined, undefined};

const MAX_PLACES: usize = 400;
/// Later items of a list are like the first ones.
const ITEMS_VISITED: usize = 3;

#[derive(Clone, Debug)]
pub struct Place<'a> {
    pub pointer: String,
    pub shape: ShapeId,
    /// The nearest field's name, which is empty for the input itself.
    pub name: &'a str,
    pub is_optional: bool,
}

pub fn child(pointer: &str, key: &str) -> String {
    format!("{pointer}/{}", key.replace('~', "~0").replace('/', "~1"))
}

pub fn parent(pointer: &str) -> &str {
    pointer.rsplit_once('/').unwrap_or_default().0
}

/// `start` and the places below it, outer ones first. Fields that are absent count too.
pub fn places<'a>(shapes: &'a Shapes, root: &Value, start: Place<'a>) -> Vec<Place<'a>> {
    let (mut places, mut next) = (vec![start], 0);
    while let Some(Place { pointer, shape, name, .. }) = places.get(next).cloned() {
        next += 1;
        let Some(value) = root.pointer(&pointer).filter(|_| places.len() < MAX_PLACES) else { continue };
        match shapes.branch_of(shape, value) {
            Some(Shape::Object(object)) => {
                places.extend(object.fields.iter().map(|field| Place {
                    pointer: child(&pointer, &field.name),
                    shape: field.shape,
                    name: &field.name,
                    is_optional: !field.is_required,
                }));
                let Some((_, shape)) = object.others else { continue };
                let keys = value.as_object().into_iter().flat_map(|members| members.keys());
                let others = keys.filter(|key| object.fields.iter().all(|field| field.name != **key));
                let place =
                    |key: &String| Place { pointer: child(&pointer, key), shape, name, is_optional: true };
                places.extend(others.take(ITEMS_VISITED).map(place));
            }
            Some(Shape::List(list)) => {
                let pointer = list.tag.map_or(pointer.clone(), |tag| child(&pointer, tag));
                let count = root.pointer(&pointer).and_then(Value::as_array).map_or(0, Vec::len);
                places.extend((0..count.min(list.prefix.len() + ITEMS_VISITED)).map(|at| Place {
                    pointer: format!("{pointer}/{at}"),
                    shape: list.prefix.get(at).copied().unwrap_or(list.item),
                    name,
                    is_optional: false,
                }));
            }
            _ => {}
        }
    }
    places
}

impl Place<'_> {
    pub fn root(shape: ShapeId) -> Self {
        Self { pointer: String::new(), shape, name: "", is_optional: false }
    }
}

/// Puts a value at this place, if its parent is there. In an object, `undefined` removes the field.
pub fn put(root: &mut Value, pointer: &str, value: Value) {
    let Some((parent, key)) = pointer.rsplit_once('/') else { return *root = value };
    match root.pointer_mut(parent) {
        Some(Value::Object(members)) => {
            let key = key.replace("~1", "/").replace("~0", "~");
            drop(if is_undefined(&value) { members.shift_remove(&key) } else { members.insert(key, value) });
        }
        Some(Value::Array(items)) => {
            key.parse()
                .ok()
                .and_then(|at: usize| items.get_mut(at))
                .into_iter()
                .for_each(|item| *item = value.clone());
        }
        _ => {}
    }
}

pub fn value_at(root: &Value, pointer: &str) -> Value {
    root.pointer(pointer).cloned().unwrap_or_else(undefined)
}

/// Visits each value that holds no other, with its pointer and the name of its field.
pub fn visit_leaves(value: &Value, visit: &mut impl FnMut(&str, &str, &Value)) {
    fn walk(value: &Value, pointer: &str, name: &str, visit: &mut impl FnMut(&str, &str, &Value)) {
        match value {
            Value::Array(items) => {
                items
                    .iter()
                    .enumerate()
                    .for_each(|(at, item)| walk(item, &format!("{pointer}/{at}"), name, visit));
            }
            Value::Object(members) if !is_scalar(value) => members.iter().for_each(|(key, member)| {
                walk(member, &child(pointer, key), if key.starts_with('$') { name } else { key }, visit);
            }),
            leaf => visit(pointer, name, leaf),
        }
    }
    walk(value, "", "", visit);
}

/// Whether this is neither a list nor an object. A date counts as one value.
pub fn is_scalar(value: &Value) -> bool {
    let is_collection = value.get("$set").or(value.get("$map")).is_some();
    !value.is_array() && (!value.is_object() || super::shape::is_tagged(value) && !is_collection)
}
