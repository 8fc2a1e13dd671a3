//! Refuses annotations that a superjson reader could not apply.

use std::collections::{HashMap, HashSet};

use super::alias_groups;
use crate::limits;
use crate::wire::TYPED_ARRAYS;
use crate::wire::json::{self, Json};

pub fn annotations(
    json: Option<Json<'_>>,
    values: Option<Json<'_>>,
    equalities: Option<Json<'_>>,
    legacy: bool,
) -> Result<(), String> {
    let mut checker = Checker { legacy, indexes: HashMap::new(), typed: HashSet::new() };
    if let Some(values) = values {
        checker.check_tree((Place::Root, json), values, 0)?;
    }
    for (original, aliases) in equalities.into_iter().flat_map(alias_groups) {
        if !aliases.is_array() || !aliases.items().all(Json::is_string) {
            return Err("superjson's referentialEqualities must hold lists of paths".into());
        }
        for path in aliases.items().filter_map(Json::escaped).chain(original) {
            checker.segments(path, 0)?;
        }
    }
    Ok(())
}

struct Checker<'a> {
    legacy: bool,
    /// The children of each container visited, by its address. Without this, annotating every
    /// item of a list would take quadratic time.
    indexes: HashMap<*const u8, Index<'a>>,
    /// The places that have their type. superjson writes one annotation for a place, and nests those of
    /// its children inside it, so no path may come back to one.
    typed: HashSet<Place>,
}

enum Index<'a> {
    Array(Vec<Json<'a>>),
    Object(HashMap<&'a str, Json<'a>>),
}

type Node<'a> = (Place, Option<Json<'a>>);

/// Many paths can spell one place: `0` and `00`, or `a.b` and `b` within `a`.
#[derive(PartialEq, Eq, Hash)]
enum Place {
    Root,
    Value(*const u8),
    /// A member that this object lacks, which reads as `undefined`.
    Absent(*const u8, String),
}

impl<'a> Checker<'a> {
    fn check_tree(&mut self, (place, target): Node<'a>, tree: Json<'a>, depth: usize) -> Result<(), String> {
        let mut items = tree.items();
        let (name, children) = (items.next(), items.next());
        let children = if tree.is_array() { children.unwrap_or(Json::NULL) } else { tree };
        for (path, subtree) in children.members() {
            let segments = self.segments(path, depth)?;
            let depth = depth + segments.len();
            let mut node = (Place::Root, target);
            for segment in segments {
                node =
                    self.child(node.1, segment).ok_or("a superjson annotation points outside the value")?;
                if self.typed.contains(&node.0) {
                    return Err("two superjson annotations overlap".into());
                }
            }
            self.check_tree(node, subtree, depth)?;
        }
        if tree.is_array() {
            check_type(name.unwrap_or(Json::NULL), target)?;
            self.typed.insert(place);
        }
        Ok(())
    }

    fn child(&mut self, parent: Option<Json<'a>>, key: String) -> Option<Node<'a>> {
        let parent = parent.filter(|parent| parent.is_object() || parent.is_array())?;
        let address = parent.text().as_ptr();
        let index = self.indexes.entry(address).or_insert_with(|| match parent.is_array() {
            true => Index::Array(parent.items().collect()),
            false => Index::Object(parent.members().collect()),
        });
        let child = match index {
            Index::Array(items) => Some(*items.get(key.parse::<usize>().ok()?)?),
            Index::Object(members) => members.get(&*key).copied(),
        };
        Some((child.map_or(Place::Absent(address, key), |child| Place::Value(child.text().as_ptr())), child))
    }

    /// Splits a path at its unescaped dots. The path and the keys are both still JSON-escaped.
    fn segments(&self, path: &str, depth: usize) -> Result<Vec<String>, String> {
        const BACKSLASH: &str = r"\\";
        let (mut segments, mut segment, mut rest) = (Vec::new(), String::new(), path);
        while let Some(character) = rest.chars().next() {
            let (kept, length) = match rest.strip_prefix(BACKSLASH) {
                Some(after) if after.starts_with('.') => (".", 3),
                Some(_) if self.legacy => (BACKSLASH, 2),
                Some(after) if after.starts_with(BACKSLASH) => (BACKSLASH, 4),
                Some(_) => return Err("a superjson path has a stray backslash".into()),
                None if character == '.' => {
                    segments.push(std::mem::take(&mut segment));
                    ("", 1)
                }
                None => (&rest[..character.len_utf8()], character.len_utf8()),
            };
            segment.push_str(kept);
            rest = &rest[length..];
            if depth + segments.len() >= limits::ANNOTATION_DEPTH {
                break;
            }
        }
        segments.push(segment);
        if depth + segments.len() > limits::ANNOTATION_DEPTH {
            let limit = limits::ANNOTATION_DEPTH;
            return Err(format!("a superjson path is more than {limit} levels deep"));
        }
        let reserved = |key: &String| matches!(&**key, "__proto__" | "constructor" | "prototype");
        if segments.iter().any(reserved) {
            return Err("a superjson path names a reserved property".into());
        }
        Ok(segments)
    }
}

fn check_type(name: Json<'_>, target: Option<Json<'_>>) -> Result<(), String> {
    let target = target.unwrap_or(Json::NULL);
    let text = target.escaped();
    let fits = match name.escaped() {
        Some("undefined") => true,
        Some("bigint") => text.is_some_and(json::is_integer),
        Some("Date" | "number") => text.is_some() || target.is_null() || target.is_number(),
        Some("regexp") => text.is_some_and(|text| text.starts_with('/')),
        Some("URL") => text.is_some_and(|text| text.contains(':')),
        Some("Error") => target.is_object(),
        Some("set") => target.is_array(),
        Some("map") => target.is_array() && target.items().all(Json::is_array),
        _ => {
            let mut words = name.items().map(Json::escaped);
            match (words.next().flatten(), words.next().flatten()) {
                (Some("typed-array"), Some(of)) if TYPED_ARRAYS.contains(&of) => target.is_array(),
                _ => return Err("a superjson annotation names an unknown type".into()),
            }
        }
    };
    fits.then_some(()).ok_or_else(|| "a value does not fit its superjson annotation".into())
}
