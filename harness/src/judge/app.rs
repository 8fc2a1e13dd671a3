//! What no procedure of an app may answer, whatever its input.

use std::sync::Arc;

use serde_json::Value;

use crate::decode::schema::Schema;

const INTERNAL_ERROR: i64 = -32603;
/// tRPC gives this failure no code of its own.
const OUTPUT_REFUSED: &str = "Output validation failed";

#[derive(Clone, Debug, Default)]
pub struct Expectation {
    pub output: Option<Arc<Schema>>,
    /// A development server puts a stack in `data.stack` of every error.
    pub allows_stack_field: bool,
    /// How the messages start that the app gives to its own `INTERNAL_SERVER_ERROR`s.
    pub deliberate: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Defect {
    /// `frame` is where it was thrown, if the server sent a stack.
    InternalError {
        message: String,
        frame: Option<String>,
    },
    /// The server's own validator refused the procedure's output.
    OutputRefused,
    OutputMismatch {
        difference: String,
    },
    LeakedStack {
        pointer: String,
        frame: String,
    },
}

/// Judges an envelope, a socket message or an event of a stream, with the transformer undone.
pub fn check(message: &Value, expectation: &Expectation) -> Option<Defect> {
    let error = error_in(message);
    let text = error["message"].as_str().unwrap_or_default();
    if is_internal(error) && !expectation.deliberate.iter().any(|start| text.starts_with(start)) {
        return Some(match text {
            OUTPUT_REFUSED => Defect::OutputRefused,
            _ => Defect::InternalError {
                message: text.to_owned(),
                frame: error["data"]["stack"].as_str().and_then(own_frame),
            },
        });
    }
    let allowed = expectation.allows_stack_field.then_some(&error["data"]["stack"]);
    if let Some((pointer, frame)) = find_stack(message, allowed) {
        return Some(Defect::LeakedStack { pointer, frame });
    }
    let output = as_plain_json(message.get("result")?.get("data")?)?;
    let difference = expectation.output.as_ref()?.check(&output).err()?;
    Some(Defect::OutputMismatch { difference: difference.to_string() })
}

/// The error that a message carries, or `null`.
pub fn error_in(message: &Value) -> &Value {
    message.get("throw").unwrap_or(&message["error"])
}

/// `NOT_IMPLEMENTED` and the gateway errors share the number, and are always deliberate.
pub fn is_internal(error: &Value) -> bool {
    match (error["data"]["code"].as_str(), error["data"]["httpStatus"].as_i64()) {
        (Some(key), _) => key == "INTERNAL_SERVER_ERROR",
        (None, Some(status)) => status == 500,
        (None, None) => error["code"] == INTERNAL_ERROR,
    }
}

/// The frames of a JavaScript stack, without their `at`.
fn frames(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter_map(|line| {
        let frame = line.trim().strip_prefix("at ")?;
        let mut parts = frame.trim_end_matches(')').rsplitn(3, ':');
        let is_number = |part: &str| part.parse::<u32>().is_ok();
        let is_frame = is_number(parts.next()?) && is_number(parts.next()?);
        (is_frame && parts.next()?.contains(['/', '\\'])).then_some(frame)
    })
}

fn own_frame(stack: &str) -> Option<String> {
    frames(stack).find(|frame| !frame.contains("node_modules") && !frame.contains("node:")).map(Into::into)
}

fn find_stack(value: &Value, allowed: Option<&Value>) -> Option<(String, String)> {
    let below = |key: &dyn std::fmt::Display, child: &Value| {
        find_stack(child, allowed).map(|(pointer, frame)| (format!("/{key}{pointer}"), frame))
    };
    match value {
        _ if allowed.is_some_and(|allowed| std::ptr::eq(allowed, value)) => None,
        Value::String(text) => {
            let is_foreign = |line: &&str| {
                line.starts_with("Traceback (most recent call last)")
                    || line.starts_with("goroutine ") && line.ends_with("[running]:")
            };
            let frame = frames(text).next().or_else(|| text.lines().find(is_foreign))?;
            Some((String::new(), frame.to_owned()))
        }
        Value::Array(items) => items.iter().enumerate().find_map(|(at, item)| below(&at, item)),
        Value::Object(members) => members.iter().find_map(|(key, member)| below(key, member)),
        _ => None,
    }
}

/// The value as a JSON Schema describes it. `None` if it holds something that has no such form.
fn as_plain_json(value: &Value) -> Option<Value> {
    match value {
        Value::Array(items) => items.iter().map(as_plain_json).collect(),
        Value::Object(members) => match members.iter().next() {
            Some((tag, text)) if tag == "$date" || tag == "$bigint" || tag == "$url" => Some(text.clone()),
            Some((tag, _)) if tag.starts_with('$') && members.len() == 1 => None,
            _ => members
                .iter()
                .filter(|(_, member)| member.get("$undefined").is_none())
                .map(|(key, member)| Some((key.clone(), as_plain_json(member)?)))
                .collect(),
        },
        scalar => Some(scalar.clone()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    const STACK: &str =
        "TypeError: no\n    at parse (/app/node_modules/x/i.js:1:2)\n    at f (/app/post.ts:7:3)";

    fn error(key: &str, message: &str) -> Value {
        json!({"error": {"code": -32603, "message": message, "data": {"code": key, "stack": STACK}}})
    }

    #[test]
    fn only_an_error_that_the_app_did_not_choose_is_internal() {
        let expectation =
            Expectation { allows_stack_field: true, deliberate: vec!["Closed".into()], output: None };
        let judged = |key, message| check(&error(key, message), &expectation);
        let frame = Some("f (/app/post.ts:7:3)".into());
        assert_eq!(
            judged("INTERNAL_SERVER_ERROR", "no"),
            Some(Defect::InternalError { message: "no".into(), frame })
        );
        assert_eq!(judged("INTERNAL_SERVER_ERROR", OUTPUT_REFUSED), Some(Defect::OutputRefused));
        assert_eq!(judged("INTERNAL_SERVER_ERROR", "Closed today"), None);
        assert_eq!(judged("NOT_IMPLEMENTED", "no"), None);
    }

    #[test]
    fn a_stack_leaks_anywhere_but_in_a_development_servers_field() {
        let place = |message: Value, allows_stack_field| match check(
            &message,
            &Expectation { allows_stack_field, ..Default::default() },
        ) {
            Some(Defect::LeakedStack { pointer, .. }) => Some(pointer),
            _ => None,
        };
        assert_eq!(place(error("CONFLICT", "no"), false).unwrap(), "/error/data/stack");
        assert_eq!(place(error("CONFLICT", STACK), true).unwrap(), "/error/message");
        assert_eq!(place(json!({"result": {"data": [STACK]}}), true).unwrap(), "/result/data/0");
        assert_eq!(place(json!({"result": {"data": "We meet\n at 10:30:00"}}), false), None);
    }

    #[test]
    fn an_output_is_held_to_its_schema_as_plain_json() {
        let schema = json!({"properties": {"at": {"type": "string"}, "n": {"type": "number"}}});
        let expectation =
            Expectation { output: Some(Arc::new(Schema::new(&schema).unwrap())), ..Default::default() };
        let judged = |data| check(&json!({"result": {"data": data}}), &expectation);
        assert_eq!(judged(json!({"at": {"$date": "2020"}, "n": {"$undefined": true}})), None);
        assert!(matches!(judged(json!({"n": "1"})), Some(Defect::OutputMismatch { .. })));
    }
}
