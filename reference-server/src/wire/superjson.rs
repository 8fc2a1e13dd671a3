//! superjson's `{json, meta}`. Annotations are checked, then carried along rather than applied.

mod check;

use super::json::{self, Json};
use super::value::Value;

/// The parts of `meta`, as canonical JSON.
#[derive(Clone, Debug, Default)]
pub struct Meta {
    /// `[type, children?]` for the root, or an object from paths to such arrays.
    values: Option<String>,
    /// An object from a path to its aliases, or `[aliases of the root, that object?]`.
    equalities: Option<String>,
    /// Before version 1 a backslash in a key was not escaped, so such paths keep their version.
    unversioned: bool,
}

pub fn decode(raw: Option<Json<'_>>) -> Result<Value<'_>, String> {
    let raw = raw.filter(|raw| !raw.is_null());
    let raw = raw.ok_or("expected a superjson value, such as {\"json\":1}")?;
    let [json, meta] = raw.fields(["json", "meta"]);
    let [values, equalities, version] =
        meta.unwrap_or(Json::NULL).fields(["values", "referentialEqualities", "v"]);
    let [values, equalities] =
        [values, equalities].map(|part| part.filter(|part| part.is_object() || part.is_array()));
    if values.is_none() && equalities.is_none() {
        return Ok(json.map_or(Value::Undefined, |json| Value::literal(json.text())));
    }
    let legacy = version.and_then(Json::number).is_none_or(|v| v < 1.0);
    check::annotations(json, values, equalities, legacy)?;
    let meta = Meta {
        values: values.map(|part| part.text().to_owned()),
        equalities: equalities.map(|part| part.text().to_owned()),
        unversioned: legacy && meta.is_some_and(|meta| meta.text().contains(r"\\")),
    };
    Ok(match json {
        Some(json) if meta.root_type() != Some(r#""undefined""#) => {
            Value::Annotated(json.text().into(), Box::new(meta))
        }
        _ => Value::Undefined,
    })
}

/// The annotated form of a value that JSON cannot spell.
pub fn encode(value: &Value<'_>) -> Option<Value<'static>> {
    const NUMBER: &str = r#"["number"]"#;
    let (text, annotation) = match *value {
        Value::Undefined => ("null", r#"["undefined"]"#),
        Value::Number(f64::INFINITY) => (r#""Infinity""#, NUMBER),
        Value::Number(f64::NEG_INFINITY) => (r#""-Infinity""#, NUMBER),
        Value::Number(number) if number.is_nan() => (r#""NaN""#, NUMBER),
        Value::Number(zero @ 0.0) if zero.is_sign_negative() => (r#""-0""#, NUMBER),
        _ => return None,
    };
    let meta = Meta { values: Some(annotation.to_owned()), ..Meta::default() };
    Some(Value::Annotated(text.into(), Box::new(meta)))
}

impl Meta {
    fn values(&self) -> Option<Json<'_>> {
        self.values.as_deref().map(Json::from_canonical)
    }

    /// The JSON that names the type of the whole value, if it has one.
    pub fn root_type(&self) -> Option<&str> {
        Some(self.values()?.items().next()?.text())
    }

    /// The same for one member of an object.
    pub fn member_type(&self, name: &str) -> Option<&str> {
        let [annotation] = self.values()?.fields([name]);
        Some(annotation?.items().next()?.text())
    }

    /// Forgets the types of one member of an object, and of what it holds.
    pub fn without(mut self: Box<Self>, name: &str) -> Box<Self> {
        let is_within = |path: &str| path.split('.').next() == Some(name);
        let rest = self.values().map(|all| all.reopened_without(is_within) + "}");
        self.values = rest.filter(|rest| rest != "{}");
        self
    }

    /// Writes `,"meta":{…}` for a value that sits at `path` in what is being wrapped.
    pub fn push(&self, out: &mut String, path: &str) {
        if self.values.is_none() && self.equalities.is_none() {
            return;
        }
        out.push_str(r#","meta":{"#);
        type PushMoved = fn(&mut String, Json<'_>, &str);
        let parts: [(_, _, PushMoved); 2] = [
            ("values", &self.values, push_moved_values),
            ("referentialEqualities", &self.equalities, push_moved_aliases),
        ];
        for (name, part, push_moved) in parts {
            let Some(part) = part else { continue };
            json::push_key(out, &[name]);
            if path.is_empty() {
                out.push_str(part);
            } else {
                out.push('{');
                push_moved(out, Json::from_canonical(part), path);
                out.push('}');
            }
        }
        out.push_str(if self.unversioned { "}" } else { r#","v":1}"# });
    }
}

fn push_moved_values(out: &mut String, values: Json<'_>, path: &str) {
    if values.is_array() {
        json::push_key(out, &[path]);
        out.push_str(values.text());
    }
    for (key, annotation) in values.members() {
        json::push_key(out, &[path, ".", key]);
        out.push_str(annotation.text());
    }
}

fn push_moved_aliases(out: &mut String, equalities: Json<'_>, path: &str) {
    for (original, aliases) in alias_groups(equalities) {
        match original {
            Some(original) => json::push_key(out, &[path, ".", original]),
            None => json::push_key(out, &[path]),
        }
        out.push('[');
        for alias in aliases.items().filter_map(Json::escaped) {
            json::push_separator(out);
            out.extend(["\"", path, ".", alias, "\""]);
        }
        out.push(']');
    }
}

/// Each path that has aliases, with the list of them. The root has no path.
fn alias_groups(equalities: Json<'_>) -> impl Iterator<Item = (Option<&str>, Json<'_>)> {
    let mut items = equalities.items();
    let of_root = items.next().map(|aliases| (None, aliases));
    let others = items.next().unwrap_or(equalities).members();
    of_root.into_iter().chain(others.map(|(path, aliases)| (Some(path), aliases)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn meta_at(path: &str, text: &str) -> String {
        let Ok(Value::Annotated(_, meta)) = decode(Some(Json::from_canonical(text))) else {
            panic!("no annotations in {text}");
        };
        let mut out = String::new();
        meta.push(&mut out, path);
        out
    }

    #[test]
    fn annotations_move_with_their_value() {
        let root = r#"{"json":["1"],"meta":{"values":["set",{"0":["bigint"]}]}}"#;
        assert_eq!(meta_at("data", root), r#","meta":{"values":{"data":["set",{"0":["bigint"]}]},"v":1}"#);
        let aliased = r#"{"json":{"a":[],"b":[]},"meta":{"referentialEqualities":{"a":["b"]}}}"#;
        assert_eq!(meta_at("2.0", aliased), r#","meta":{"referentialEqualities":{"2.0.a":["2.0.b"]},"v":1}"#);
    }

    #[test]
    fn annotations_that_a_client_could_not_apply_are_refused() {
        for (json, values, cause) in [
            (r#""x""#, r#"["bigint"]"#, "does not fit"),
            ("1", r#"["set"]"#, "does not fit"),
            ("1", r#"["Widget"]"#, "unknown type"),
            ("{}", r#"{"a.b":["Date"]}"#, "outside the value"),
            ("[1]", r#"{"1":["Date"]}"#, "outside the value"),
            ("[1]", r#"{"a":["undefined"]}"#, "outside the value"),
            ("[1]", r#"{"0":["Date"],"00":["number"]}"#, "overlap"),
            ("[[1]]", r#"{"0":["set"],"0.0":["Date"]}"#, "overlap"),
            ("[{}]", r#"{"0.a":["Date"],"0":{"a":["Date"]}}"#, "overlap"),
            ("{}", r#"{"__proto__":["undefined"]}"#, "reserved"),
        ] {
            let text = format!(r#"{{"json":{json},"meta":{{"values":{values}}}}}"#);
            let error = decode(Some(Json::from_canonical(&text))).unwrap_err();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}
