//! Builds devalue's list as its `stringify` does: depth first, with one entry for equal scalars.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::{NUMBERS, UNDEFINED};
use crate::decode::superjson::as_tagged;

/// The list, or the negative number that stands for the whole value.
pub(super) fn flatten(value: &Value, reads_tags: bool) -> Value {
    let mut writer = Writer { entries: Vec::new(), scalars: HashMap::new(), reads_tags };
    let root = writer.add(value);
    if writer.entries.is_empty() { root } else { writer.entries.into() }
}

struct Writer<'a> {
    entries: Vec<Value>,
    scalars: HashMap<&'a Value, usize>,
    reads_tags: bool,
}

impl<'a> Writer<'a> {
    /// Returns the index of the value.
    fn add(&mut self, value: &'a Value) -> Value {
        let tagged = as_tagged(value).filter(|_| self.reads_tags);
        match tagged {
            Some(("undefined", _)) => return UNDEFINED.into(),
            Some(("number", content)) => {
                let constant = NUMBERS.iter().find(|(_, name)| content == name);
                return constant.map_or_else(|| self.add(content), |(index, _)| (*index).into());
            }
            _ => {}
        }
        let at = self.entries.len();
        if !value.is_array() && !value.is_object() {
            let first = *self.scalars.entry(value).or_insert(at);
            self.entries.extend((first == at).then(|| value.clone()));
            return first.into();
        }
        self.entries.push(Value::Null);
        self.entries[at] = match (tagged, value) {
            (Some((name, content)), _) => self.typed_entry(name, content),
            (_, Value::Object(members)) => members.iter().map(|(key, it)| (key, self.add(it))).collect(),
            _ => items(value).map(|item| self.add(item)).collect(),
        };
        at.into()
    }

    /// `name` is superjson's name for the type.
    fn typed_entry(&mut self, name: &str, content: &'a Value) -> Value {
        let mut listed = |name: &str, values: Vec<&'a Value>| -> Value {
            [name.into()].into_iter().chain(values.into_iter().map(|value| self.add(value))).collect()
        };
        match name {
            "set" => listed("Set", items(content).collect()),
            "map" => listed("Map", items(content).flat_map(items).collect()),
            // devalue has no errors. An app that adds them writes them so.
            "Error" => listed(name, vec![content]),
            "bigint" => json!(["BigInt", content]),
            "regexp" => match content.as_str().and_then(|text| text.strip_prefix('/')?.rsplit_once('/')) {
                Some((source, "")) => json!(["RegExp", source]),
                Some((source, flags)) => json!(["RegExp", source, flags]),
                None => json!(["RegExp", content]),
            },
            _ => json!([name, content]),
        }
    }
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}
