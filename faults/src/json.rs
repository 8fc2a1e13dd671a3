//! JSON that hooks can edit, and that keeps its bytes when they do not.

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};

use serde_json::{Value, value::RawValue};

/// Marks a string that stands for JSON which `Value` cannot hold: a lone surrogate, or deep nesting.
const VERBATIM: &str = "\0verbatim\0";
/// Deep enough to reach the payload inside any envelope.
const ENVELOPE_DEPTH: usize = 6;

/// A piece of text and, where it is JSON, its value. It dereferences to that value, or to `null`.
#[derive(Clone, Default)]
pub(crate) struct Text {
    value: Value,
    source: String,
    parsed: Option<Value>,
}

impl Text {
    pub fn parse(source: impl Into<String>) -> Self {
        let source = source.into();
        let parsed = source.parse().ok().or_else(|| {
            let raw = serde_json::from_str(&source).ok()?;
            Some(parse_outer_layers(raw, ENVELOPE_DEPTH))
        });
        Self { value: parsed.clone().unwrap_or_default(), source, parsed }
    }

    /// Text that is sent exactly as given.
    pub fn raw(source: impl Into<String>) -> Self {
        Self { source: source.into(), ..Self::default() }
    }

    /// The text as it arrived.
    pub fn source(&self) -> &str {
        &self.source
    }

    pub fn is_json(&self) -> bool {
        self.parsed.is_some()
    }

    pub fn render(&self, style: Style) -> String {
        let untouched = match &self.parsed {
            Some(parsed) => style == Style::default() && *parsed == self.value,
            None => self.value.is_null(),
        };
        if untouched { self.source.clone() } else { style.print(&self.value) }
    }
}

impl From<Value> for Text {
    fn from(value: Value) -> Self {
        Self::parse(Style::default().print(&value))
    }
}

impl Deref for Text {
    type Target = Value;
    fn deref(&self) -> &Value {
        &self.value
    }
}

impl DerefMut for Text {
    fn deref_mut(&mut self) -> &mut Value {
        &mut self.value
    }
}

fn parse_outer_layers(raw: &RawValue, layers: usize) -> Value {
    let text = raw.get();
    if let Ok(value) = text.parse() {
        return value;
    }
    if layers > 0 {
        let inner = |raw| parse_outer_layers(raw, layers - 1);
        if let Ok(items) = serde_json::from_str::<Vec<&RawValue>>(text) {
            return items.into_iter().map(inner).collect();
        }
        if let Ok(members) = serde_json::from_str::<BTreeMap<String, &RawValue>>(text) {
            return members.into_iter().map(|(key, raw)| (key, inner(raw))).collect();
        }
    }
    format!("{VERBATIM}{text}").into()
}

/// Ways to write the same value.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Style {
    pub reverse_keys: bool,
    /// White space on both sides of every element.
    pub padding: &'static str,
    /// `1.0` for `1`.
    pub decimal_point: bool,
    /// `\u` escapes for all but ASCII letters, digits and spaces.
    pub escapes: bool,
}

impl Style {
    pub fn print(self, value: &Value) -> String {
        let mut out = String::new();
        self.write(value, &mut out);
        out
    }

    fn write(self, value: &Value, out: &mut String) {
        match value {
            Value::Array(items) => self.list(['[', ']'], items.iter().map(|item| (None, item)), out),
            Value::Object(members) => {
                let members = members.iter().map(|(key, item)| (Some(key), item));
                if self.reverse_keys {
                    self.list(['{', '}'], members.rev(), out);
                } else {
                    self.list(['{', '}'], members, out);
                }
            }
            Value::String(text) => match text.strip_prefix(VERBATIM) {
                Some(json) => out.push_str(json),
                None => self.string(text, out),
            },
            Value::Number(number) if self.decimal_point && !number.is_f64() => {
                out.push_str(&format!("{number}.0"));
            }
            scalar => out.push_str(&scalar.to_string()),
        }
    }

    fn list<'a>(
        self,
        [open, close]: [char; 2],
        items: impl Iterator<Item = (Option<&'a String>, &'a Value)>,
        out: &mut String,
    ) {
        out.push(open);
        for (index, (key, item)) in items.enumerate() {
            if index > 0 {
                out.push(',');
            }
            out.push_str(self.padding);
            if let Some(key) = key {
                self.string(key, out);
                out.extend([":", self.padding]);
            }
            self.write(item, out);
            out.push_str(self.padding);
        }
        out.push(close);
    }

    fn string(self, text: &str, out: &mut String) {
        if !self.escapes {
            return out.push_str(&Value::from(text).to_string());
        }
        out.push('"');
        for unit in text.encode_utf16() {
            match u8::try_from(unit) {
                Ok(byte) if byte.is_ascii_alphanumeric() || byte == b' ' => out.push(byte.into()),
                _ => out.push_str(&format!("\\u{unit:04X}")),
            }
        }
        out.push('"');
    }
}

/// Edits by JSON pointer. Each does nothing where the pointer leads nowhere.
pub(crate) trait Edit {
    /// The value there, or `null`.
    fn at(&self, pointer: &str) -> &Value;
    /// The string there, or an empty one.
    fn str_at(&self, pointer: &str) -> &str;
    fn has(&self, pointer: &str) -> bool;
    /// Sets a member of an object that exists.
    fn put(&mut self, pointer: &str, value: impl Into<Value>);
    fn unset(&mut self, pointer: &str);
    /// Moves a member to another place.
    fn shift(&mut self, from: &str, to: &str);
    /// Replaces a value that exists with one made from it.
    fn map<V: Into<Value>>(&mut self, pointer: &str, change: impl FnOnce(Value) -> V);
    /// Visits this value and every value in it, innermost first.
    fn walk(&mut self, visit: &dyn Fn(&mut Value));
    /// What is inside superjson's wrapper, or this value if it has none.
    fn unwrapped(&mut self) -> &mut Value;
}

impl Edit for Value {
    fn at(&self, pointer: &str) -> &Value {
        self.pointer(pointer).unwrap_or(&Value::Null)
    }

    fn str_at(&self, pointer: &str) -> &str {
        self.at(pointer).as_str().unwrap_or_default()
    }

    fn has(&self, pointer: &str) -> bool {
        self.pointer(pointer).is_some()
    }

    fn put(&mut self, pointer: &str, value: impl Into<Value>) {
        if let Some((members, key)) = parent(self, pointer) {
            members.insert(key.to_owned(), value.into());
        }
    }

    fn unset(&mut self, pointer: &str) {
        if let Some((members, key)) = parent(self, pointer) {
            members.shift_remove(key);
        }
    }

    fn shift(&mut self, from: &str, to: &str) {
        if let Some(value) = self.pointer(from).cloned() {
            self.unset(from);
            self.put(to, value);
        }
    }

    fn map<V: Into<Value>>(&mut self, pointer: &str, change: impl FnOnce(Value) -> V) {
        if let Some(value) = self.pointer_mut(pointer) {
            *value = change(value.take()).into();
        }
    }

    fn walk(&mut self, visit: &dyn Fn(&mut Value)) {
        match self {
            Value::Array(items) => items.iter_mut().for_each(|item| item.walk(visit)),
            Value::Object(members) => members.values_mut().for_each(|item| item.walk(visit)),
            _ => {}
        }
        visit(self);
    }

    fn unwrapped(&mut self) -> &mut Value {
        if self.get("json").is_some() { &mut self["json"] } else { self }
    }
}

type Members = serde_json::Map<String, Value>;

fn parent<'v, 'p>(root: &'v mut Value, pointer: &'p str) -> Option<(&'v mut Members, &'p str)> {
    let (parent, key) = pointer.rsplit_once('/')?;
    Some((root.pointer_mut(parent)?.as_object_mut()?, key))
}

/// Whether `if value:` would be false in Python, or `omitempty` would drop it in Go.
pub(crate) fn is_empty(value: &Value) -> bool {
    match value {
        Value::Null => true,
        Value::Bool(flag) => !flag,
        Value::Number(number) => number.as_f64() == Some(0.0),
        Value::String(text) => text.is_empty(),
        Value::Array(items) => items.is_empty(),
        Value::Object(members) => members.is_empty(),
    }
}

/// UTF-8 read as Latin-1.
pub(crate) fn mojibake(text: &str) -> String {
    text.bytes().map(char::from).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edit_keeps_what_value_cannot_hold() {
        let deep = format!("{}{}", "[".repeat(300), "]".repeat(300));
        for payload in [r#""\ud800""#, &deep] {
            let mut text = Text::parse(format!(r#"{{"data":{payload},"id":1}}"#));
            text.put("/id", 2);
            assert_eq!(text.render(Style::default()), format!(r#"{{"data":{payload},"id":2}}"#));
        }
    }

    #[test]
    fn a_style_changes_only_the_spelling() {
        let style = Style { reverse_keys: true, padding: " ", decimal_point: true, escapes: true };
        let printed = Text::parse(r#"{"a":[1,0.5],"b":"x😀"}"#).render(style);
        assert_eq!(printed, r#"{ "b": "x\uD83D\uDE00" , "a": [ 1.0 , 0.5 ] }"#);
    }
}
