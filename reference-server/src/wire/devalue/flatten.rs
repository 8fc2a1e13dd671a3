//! Writes a reply as a devalue string.

use std::collections::HashMap;

use super::entry::{self, NAN, NEGATIVE_INFINITY, NEGATIVE_ZERO, POSITIVE_INFINITY, UNDEFINED};
use crate::wire::json::{self, Json};
use crate::wire::value::{Surround, Value};

/// Stands in the surrounding JSON for a value that JSON cannot spell.
const PLACEHOLDER: &str = "@";

/// `text` is JSON that the server made, so it is only a few levels deep.
pub fn push_json(out: &mut String, text: &str) {
    push_list(out, text, &Value::Undefined);
}

pub fn push_surrounded(out: &mut String, value: &Value<'_>, at: &Surround<'_>) {
    let mut text = at.before.concat();
    match value {
        Value::Plain(plain) | Value::Annotated(plain, _) => text.push_str(plain),
        Value::Number(number) if constant(*number).is_none() => json::push_number(&mut text, *number),
        _ => text.push_str(PLACEHOLDER),
    }
    push_list(out, &(text + at.after), value);
}

fn push_list(out: &mut String, text: &str, replacement: &Value<'_>) {
    let mut list = List { entries: Vec::new(), scalars: HashMap::new(), replacement };
    let root = list.add(Json::from_canonical(text));
    let text = if root < 0 { root.to_string() } else { format!("[{}]", list.entries.join(",")) };
    out.push_str(&json::quote(&text));
}

fn constant(number: f64) -> Option<i64> {
    match number {
        f64::INFINITY => Some(POSITIVE_INFINITY),
        f64::NEG_INFINITY => Some(NEGATIVE_INFINITY),
        0.0 if number.is_sign_negative() => Some(NEGATIVE_ZERO),
        _ => number.is_nan().then_some(NAN),
    }
}

struct List<'a> {
    entries: Vec<String>,
    /// Equal scalars share an entry.
    scalars: HashMap<&'a str, i64>,
    /// What [`PLACEHOLDER`] stands for.
    replacement: &'a Value<'a>,
}

impl<'a> List<'a> {
    /// Returns the reference to the value.
    fn add(&mut self, value: Json<'a>) -> i64 {
        let at = self.entries.len();
        if value.text() == PLACEHOLDER {
            return self.add_replacement();
        }
        if !value.is_array() && !value.is_object() {
            return *self.scalars.entry(value.text()).or_insert_with(|| {
                self.entries.push(value.text().to_owned());
                at as i64
            });
        }
        self.entries.push(String::new());
        let (open, close) = if value.is_array() { ("[", "]") } else { ("{", "}") };
        let mut entry = String::from(open);
        for item in value.items() {
            json::push_separator(&mut entry);
            json::push_integer(&mut entry, self.add(item));
        }
        for (key, member) in value.members() {
            json::push_key(&mut entry, &[key]);
            json::push_integer(&mut entry, self.add(member));
        }
        self.entries[at] = entry + close;
        at as i64
    }

    fn add_replacement(&mut self) -> i64 {
        let start = self.entries.len();
        match self.replacement {
            Value::Flattened(entries) => {
                let moved =
                    |text: &String| entry::renumber(Json::from_canonical(text), |old| Some(start + old));
                self.entries.extend(entries.0.iter().map(|text| moved(text).expect("checked when read")));
                start as i64
            }
            Value::Number(number) => constant(*number).unwrap_or(UNDEFINED),
            _ => UNDEFINED,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected text is what the npm package writes.
    #[test]
    fn plain_json_is_numbered_depth_first() {
        let mut out = String::new();
        push_json(&mut out, r#"{"a":[1,{"b":"1"}],"c":1,"d":null}"#);
        assert_eq!(out, json::quote(r#"[{"a":1,"c":2,"d":5},[2,3],1,{"b":4},"1",null]"#));
    }
}
