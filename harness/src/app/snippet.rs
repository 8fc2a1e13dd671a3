//! Calls as JavaScript for the official client, to paste into a test or a console.

use serde_json::Value;

use super::call::{Call, Link};
use super::generate::LONE_SURROGATE;
use super::place::child;
use super::shape::is_tagged;
use super::{Description, Kind};
use crate::decode::superjson::is_undefined;

/// A text or a list that repeats one part more often than this is written as a repeat.
const SPELLED_OUT: usize = 24;

pub fn render(description: &Description, calls: &[Call]) -> String {
    let line = |(at, call): (usize, &Call)| {
        let procedure = &description.procedures[call.procedure];
        let path: String = procedure.path.split('.').map(member).collect();
        let input = literal(&call.input, "", &call.links);
        let is_used = calls.iter().flat_map(|it| &it.links).any(|link| link.origin.call == at);
        let start = if is_used { format!("const result{} = await", at + 1) } else { "await".into() };
        let argument = if is_undefined(&call.input) { "" } else { &input };
        match procedure.kind {
            Kind::Query => format!("{start} client{path}.query({argument});"),
            Kind::Mutation => format!("{start} client{path}.mutate({argument});"),
            Kind::Subscription => {
                format!("client{path}.subscribe({input}, {{ onData: console.log, onError: console.error }});")
            }
        }
    };
    calls.iter().enumerate().map(line).collect::<Vec<_>>().join("\n")
}

fn is_word(key: &str) -> bool {
    key.starts_with(|it: char| !it.is_ascii_digit())
        && key.chars().all(|it| it.is_ascii_alphanumeric() || it == '_')
}

fn member(key: &str) -> String {
    match key.parse::<u32>() {
        Ok(index) if index.to_string() == key => format!("[{index}]"),
        _ if is_word(key) => format!(".{key}"),
        _ => format!("[{}]", string(key)),
    }
}

fn literal(value: &Value, pointer: &str, links: &[Link]) -> String {
    if let Some(Link { origin, .. }) = links.iter().find(|link| link.pointer == pointer) {
        let follow = |code: String, key: &str| match key {
            "$set" | "$map" => format!("[...{code}]"),
            _ => code + &member(&key.replace("~1", "/").replace("~0", "~")),
        };
        return origin.pointer.split('/').skip(1).fold(format!("result{}", origin.call + 1), follow);
    }
    let inner = |key: &str, value| literal(value, &child(pointer, key), links);
    match value {
        Value::String(text) => string(text),
        Value::Array(items) => {
            let items: Vec<_> = items.iter().enumerate().map(|(at, it)| inner(&at.to_string(), it)).collect();
            match items.len() > SPELLED_OUT && items.iter().all(|item| *item == items[0]) {
                true => format!("Array({}).fill({})", items.len(), items[0]),
                false => format!("[{}]", items.join(", ")),
            }
        }
        Value::Object(members) => match members.iter().next() {
            None => "{}".into(),
            Some((tag, content)) if is_tagged(value) => tagged(tag, content, inner(tag, content)),
            Some(_) => {
                let entry = |(key, value): (&String, _)| match key.as_str() {
                    // Without brackets, this key would set the prototype.
                    "__proto__" => format!("[\"__proto__\"]: {}", inner(key, value)),
                    _ if is_word(key) => format!("{key}: {}", inner(key, value)),
                    _ => format!("{}: {}", string(key), inner(key, value)),
                };
                format!("{{ {} }}", members.iter().map(entry).collect::<Vec<_>>().join(", "))
            }
        },
        plain => plain.to_string(),
    }
}

/// A description or a reply may put any text in a tag, so it is never written as code.
fn tagged(tag: &str, content: &Value, code: String) -> String {
    match tag {
        "$undefined" => "undefined".into(),
        "$date" => format!("new Date({code})"),
        "$set" => format!("new Set({code})"),
        "$map" => format!("new Map({code})"),
        "$url" => format!("new URL({code})"),
        "$bigint" => format!("BigInt({code})"),
        "$number" => format!("Number({code})"),
        _ => {
            let text = content.as_str().unwrap_or_default();
            let (source, flags) =
                text.strip_prefix('/').and_then(|it| it.rsplit_once('/')).unwrap_or((text, ""));
            format!("new RegExp({}, {})", string(source), string(flags))
        }
    }
}

/// With escapes for whatever cannot be seen or copied.
fn string(text: &str) -> String {
    let count = text.chars().count();
    if let Some(first) =
        text.chars().next().filter(|first| count > SPELLED_OUT && text.chars().all(|it| it == *first))
    {
        return format!("{}.repeat({count})", string(&first.to_string()));
    }
    let escape = |char: char| match char {
        LONE_SURROGATE => "\\ud800".into(),
        ' '..='~' => char.to_string(),
        _ if char.is_alphanumeric() => char.to_string(),
        _ => format!("\\u{{{:x}}}", u32::from(char)),
    };
    Value::from(text).to_string().chars().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::app::call::Origin;
    use crate::decode::superjson::undefined;

    #[test]
    fn calls_are_javascript_that_passes_values_on() {
        let procedures =
            json!([{"path": "cart.new", "type": "mutation"}, {"path": "v-2.total", "type": "query"}]);
        let description = serde_json::from_value(json!({"version": 1, "procedures": procedures})).unwrap();
        let input = json!({
            "id": 7, "a b": [{"$date": "2024"}, {"$set": [{"$bigint": "1"}]}], "__proto__": "a".repeat(30),
            "text": "\"é\u{202e}\u{10fffd}", "many": vec![0; 25],
        });
        let link = Link { pointer: "/id".into(), origin: Origin { call: 0, pointer: "/carts/0/id".into() } };
        let calls = [
            Call { procedure: 0, input: undefined(), links: Vec::new() },
            Call { procedure: 1, input, links: vec![link] },
        ];
        let expected = r#"const result1 = await client.cart.new.mutate();
await client["v-2"].total.query({ id: result1.carts[0].id, "a b": [new Date("2024"), new Set([BigInt("1")])], ["__proto__"]: "a".repeat(30), text: "\"é\u{202e}\ud800", many: Array(25).fill(0) });"#;
        assert_eq!(render(&description, &calls), expected);
    }
}
