//! devalue's flat list of values, inside a JSON string.
//!
//! References are checked and carried along, never followed to build a tree. So a cycle, or a value
//! that is shared many times, costs no more than its text.

mod entry;
mod flatten;

pub use self::flatten::{push_json, push_surrounded};

use self::entry::{NAN, NEGATIVE_INFINITY, NEGATIVE_ZERO, POSITIVE_INFINITY, UNDEFINED};
use super::canonical::{Document, Malformed};
use super::json::{self, Json};
use super::value::{Field, Value};

#[derive(Debug, thiserror::Error)]
pub enum Invalid {
    #[error(r#"expected a devalue string, such as "[1]""#)]
    NoString,
    #[error("a devalue string must hold a list of values")]
    NoList,
    #[error("a devalue string holds {0}")]
    Json(#[from] Malformed),
    #[error("a devalue reference names no value")]
    Reference,
    #[error("a devalue value has an unknown type")]
    UnknownType,
    #[error("a devalue value does not fit its type")]
    Content,
    #[error("a devalue object has the key `__proto__`")]
    ReservedKey,
}

/// The entries of a list whose root is no JSON scalar, as canonical JSON. The root comes first.
#[derive(Clone, Debug)]
pub struct Entries(Vec<String>);

pub fn decode(raw: Option<Json<'_>>) -> Result<Value<'static>, Invalid> {
    let text = json::unescape_nested(raw.and_then(Json::escaped).ok_or(Invalid::NoString)?);
    let document = Document::parse(&text)?;
    let given: Vec<Json<'_>> = document.root().items().collect();
    match (document.root().text().parse(), given.first()) {
        (Ok(UNDEFINED), _) => Ok(Value::Undefined),
        (Ok(NAN), _) => Ok(Value::Number(f64::NAN)),
        (Ok(POSITIVE_INFINITY), _) => Ok(Value::Number(f64::INFINITY)),
        (Ok(NEGATIVE_INFINITY), _) => Ok(Value::Number(f64::NEG_INFINITY)),
        (Ok(NEGATIVE_ZERO), _) => Ok(Value::Number(-0.0)),
        (_, None) => Err(Invalid::NoList),
        (_, Some(root)) if root.is_array() || root.is_object() => reachable(&given).map(Value::Flattened),
        (_, Some(root)) => Ok(Value::Plain(root.text().to_owned().into())),
    }
}

/// The entries that the root leads to, checked and numbered afresh. devalue never reads the others.
fn reachable(given: &[Json<'_>]) -> Result<Entries, Invalid> {
    let (mut found, mut entries) = (vec![0], Vec::new());
    let mut new_indexes = vec![None; given.len()];
    new_indexes[0] = Some(0);
    while let Some(&at) = found.get(entries.len()) {
        entry::check_wrapped(given[at], given)?;
        entries.push(entry::renumber(given[at], |old| {
            Some(*new_indexes.get_mut(old)?.get_or_insert_with(|| {
                found.push(old);
                found.len() - 1
            }))
        })?);
    }
    Ok(Entries(entries))
}

impl Entries {
    fn root(&self) -> Json<'_> {
        Json::from_canonical(&self.0[0])
    }

    /// The named member of the root, or `None` if that is not a plain object.
    pub fn field(&self, name: &str) -> Option<Field<'_>> {
        let members = entry::members(self.root())?;
        let Some((_, reference)) = members.into_iter().rfind(|(key, _)| *key == name) else {
            return Some(Field::Absent);
        };
        // These are not JSON, but `Json::number` reads them.
        let text = match reference.text().parse().ok()? {
            UNDEFINED => return Some(Field::Absent),
            NAN => "NaN",
            POSITIVE_INFINITY => "Infinity",
            NEGATIVE_INFINITY => "-Infinity",
            NEGATIVE_ZERO => "-0",
            index => self.0.get(usize::try_from(index).ok()?)?,
        };
        Some(if text.starts_with(['[', '{']) {
            Field::Rich
        } else {
            Field::Plain(Json::from_canonical(text))
        })
    }

    /// Sets a member as JavaScript's `{...root, [name]: value}` would. A list or a big integer is left
    /// alone. `value` is a JSON scalar.
    pub fn with_member(mut self, name: &str, value: &str) -> Self {
        let root = self.root();
        if root.is_array() && entry::type_name(root).is_none_or(|name| name == "BigInt") {
            return self;
        }
        let mut object = String::from("{");
        for (key, reference) in entry::members(root).into_iter().flatten().filter(|(key, _)| *key != name) {
            json::push_key(&mut object, &[key]);
            object.push_str(reference.text());
        }
        json::push_key(&mut object, &[name]);
        json::push_integer(&mut object, self.0.len());
        self.0[0] = object + "}";
        self.0.push(value.to_owned());
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::value::Surround;

    fn read(list: &str) -> Result<Value<'static>, Invalid> {
        decode(Some(Json::from_canonical(&json::quote(list))))
    }

    fn written(value: &Value<'_>, before: &str, after: &str) -> String {
        let mut out = String::new();
        push_surrounded(&mut out, value, &Surround { before: &[before], path: "", after });
        serde_json::from_str(&out).unwrap()
    }

    #[test]
    fn what_the_npm_package_writes_is_echoed() {
        for list in [
            "-1",
            "-6",
            r#"["\ud800"]"#,
            r#"[[1,-2,-3,1],["Date","2020-01-01T00:00:00.000Z"]]"#,
            r#"[["Map",1,2],["BigInt","-1"],["Set",3],["RegExp","a\\/b","gi"]]"#,
            r#"[["null","a",1],[-7,101,100,2],["Object",-3]]"#,
            r#"[["Uint8Array",1,1,2],["ArrayBuffer","AQID"]]"#,
            r#"[{"self":0}]"#,
        ] {
            assert_eq!(written(&read(list).unwrap(), "", ""), list);
        }
    }

    #[test]
    fn references_move_with_their_value_and_unused_entries_are_dropped() {
        let value = read(r#"[{"self":0,"list":2},["Unused"],[0,-1]]"#).unwrap();
        let expected = r#"[{"id":1,"data":2},"7",{"self":2,"list":3},[2,-1]]"#;
        assert_eq!(written(&value, r#"{"id":"7","data":"#, "}"), expected);
    }

    #[test]
    fn references_that_multiply_are_not_expanded() {
        let levels: String = (1..=100_000).map(|next| format!("[{next},{next}],")).collect();
        let list = format!("[{levels}0]");
        assert_eq!(written(&read(&list).unwrap(), "", ""), list);
    }

    #[test]
    fn what_a_client_could_not_read_is_refused() {
        for (list, cause) in [
            ("[", "invalid JSON"),
            ("[]", "must hold a list"),
            ("0", "must hold a list"),
            ("-2", "must hold a list"),
            ("[[1]]", "names no value"),
            (r#"[{"a":"0"}]"#, "names no value"),
            (r#"[{"a":-2}]"#, "names no value"),
            (r#"[["Widget",0]]"#, "unknown type"),
            (r#"[["BigInt","x"]]"#, "does not fit"),
            (r#"[["Map",0]]"#, "does not fit"),
            (r#"[["Object",0]]"#, "does not fit"),
            (r#"[["Uint8Array",1],1000000000]"#, "does not fit"),
            ("[[-7,1,1,-1]]", "does not fit"),
            (r#"[{"__proto__":0}]"#, "__proto__"),
            (r#"[["null","__proto__",0]]"#, "__proto__"),
        ] {
            let error = read(list).unwrap_err().to_string();
            assert!(error.contains(cause), "{list}: {error}");
        }
        assert!(matches!(decode(Some(Json::from_canonical("[1]"))), Err(Invalid::NoString)));
    }

    #[test]
    fn the_last_event_id_joins_only_an_object() {
        for (list, expected) in [
            (r#"[["null","n",1],["BigInt","1"]]"#, r#"[{"n":1,"lastEventId":2},["BigInt","1"],"7"]"#),
            (r#"[{"lastEventId":-1}]"#, r#"[{"lastEventId":1},"7"]"#),
            (r#"[["Set"]]"#, r#"[{"lastEventId":1},"7"]"#),
            ("[null]", r#"[{"lastEventId":1},"7"]"#),
            ("[[]]", "[[]]"),
        ] {
            assert_eq!(written(&read(list).unwrap().resuming_after(r#""7""#), "", ""), expected);
        }
    }
}
