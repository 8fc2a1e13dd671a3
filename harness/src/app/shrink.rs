//! Smaller forms of an input that failed.

use serde_json::{Value, json};

use super::call::Call;
use super::place::{child, is_scalar, put};
use crate::decode::superjson::{is_undefined, undefined};

const MAX_CANDIDATES: usize = 300;

/// Each has one place made simpler, outer places first. A value from another call is not cut.
pub fn simpler(call: &Call) -> Vec<(String, Call)> {
    let (mut candidates, mut waiting) = (Vec::new(), std::collections::VecDeque::from([String::new()]));
    while let Some(pointer) = waiting.pop_front().filter(|_| candidates.len() < MAX_CANDIDATES) {
        let Some(value) = call.input.pointer(&pointer) else { continue };
        let mut changes: Vec<(String, Value)> = Vec::new();
        changes.extend((pointer.is_empty() && !is_undefined(value)).then(|| (String::new(), undefined())));
        match value {
            Value::Object(members) if !is_scalar(value) => {
                let pointers = members.keys().map(|key| child(&pointer, key));
                waiting.extend(pointers.clone());
                changes.extend(
                    pointers
                        .filter(|it| !it.ends_with("/$set") && !it.ends_with("/$map"))
                        .map(|it| (it, undefined())),
                );
            }
            Value::Array(items) => {
                waiting.extend((0..items.len().min(4)).map(|at| format!("{pointer}/{at}")));
                changes.extend(shorter(items).into_iter().map(|items| (pointer.clone(), items.into())));
            }
            // A number may be the id of something else that exists, and only on this server.
            _ if call.links.iter().any(|link| link.pointer == pointer) => {
                changes.extend(value.is_string().then(|| (pointer.clone(), "a".into())));
            }
            scalar => changes.extend(simpler_scalars(scalar).into_iter().map(|it| (pointer.clone(), it))),
        }
        for (pointer, value) in changes {
            let mut input = call.input.clone();
            let name = format!("{pointer} {value}");
            put(&mut input, &pointer, value);
            let is_kept =
                |at: &str| input.pointer(at).is_some() && input.pointer(at) == call.input.pointer(at);
            let links = call.links.iter().filter(|link| is_kept(&link.pointer)).cloned().collect();
            candidates.push((name, Call { procedure: call.procedure, input, links }));
        }
    }
    candidates
}

/// Without all of it, without either half, and when it is short without each single item.
fn shorter<T: Clone>(items: &[T]) -> Vec<Vec<T>> {
    let count = items.len();
    let mut cuts = vec![0..count, count.min(1)..count, count / 2..count, 0..count / 2, count * 7 / 8..count];
    cuts.extend((0..count).filter(|_| count <= 8).map(|at| at..at + 1));
    let mut seen = std::collections::HashSet::new();
    cuts.retain(|cut| !cut.is_empty() && seen.insert(cut.clone()));
    cuts.into_iter().map(|cut| [&items[..cut.start], &items[cut.end..]].concat()).collect()
}

fn simpler_scalars(value: &Value) -> Vec<Value> {
    match value {
        // A shorter address could be that of a real host.
        Value::String(text) if text.contains(".invalid") || text.contains("://") => Vec::new(),
        Value::String(text) if text == "a" => Vec::new(),
        Value::String(text) => {
            let chars: Vec<char> = text.chars().collect();
            let cut = shorter(&chars)
                .into_iter()
                .filter(|it| !it.is_empty())
                .map(|it| String::from_iter(it).into());
            std::iter::once(json!("a")).chain(cut).collect()
        }
        Value::Number(number) => {
            let number = number.as_f64().unwrap_or(0.0);
            let size = |it: f64| (it.fract() != 0.0, it != 1.0, it.abs());
            let smaller = [1.0, 0.0, -1.0, 0.5, 100.0, 1000.0, 1e6, (number / 2.0).trunc()];
            let smaller = smaller.into_iter().filter(|it| size(*it) < size(number) && it.abs() < 1e15);
            smaller.map(|it| if it.fract() == 0.0 { json!(it as i64) } else { json!(it) }).collect()
        }
        _ => Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_the_failure_needs_is_left() {
        let fails = |input: &Value| {
            let has_quote = |tag: &Value| tag.as_str().is_some_and(|text| text.contains('\''));
            input["n"].is_number() && input["tags"].as_array().is_some_and(|tags| tags.iter().any(has_quote))
        };
        let input =
            json!({"n": 4096.5, "extra": {"a": [1]}, "tags": ["one", "Pat O'Brien the second", "three"]});
        let mut call = Call { procedure: 0, input, links: Vec::new() };
        while let Some((_, next)) = simpler(&call).into_iter().find(|(_, it)| fails(&it.input)) {
            call = next;
        }
        assert_eq!(call.input, json!({"n": 1, "tags": ["'"]}));
    }
}
