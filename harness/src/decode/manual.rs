//! A UTCP manual, of release 0.1 or 1.x, read as leniently as it can be. Cases judge its shape.

use std::collections::BTreeMap;

use serde_json::Value;

use super::json::preview;
use super::{DecodeError, Decoded};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Manual {
    /// Each tool by its name, with its output schema or `null`.
    pub outputs: BTreeMap<String, Value>,
}

pub fn read(manual: &Value) -> Decoded<Manual> {
    let tools = manual["tools"].as_array();
    let tools = tools.ok_or_else(|| DecodeError::NoTools(preview(manual)))?;
    let named = |tool: &Value| Some((tool["name"].as_str()?.to_owned(), tool["outputs"].clone()));
    Ok(Manual { outputs: tools.iter().filter_map(named).collect() })
}

/// The manual in a socket message. The page gives that message no shape, so it may be wrapped once.
pub fn in_message(message: &Value) -> Option<&Value> {
    let members = message.as_object()?.values();
    [message].into_iter().chain(members).find(|candidate| candidate.get("tools").is_some())
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn a_manual_is_found_bare_or_wrapped() {
        let manual = json!({"tools": [{"name": "a", "outputs": {"type": "string"}}, {"title": "b"}]});
        for message in [manual.clone(), json!({"type": "manual", "manual": manual})] {
            let outputs = read(in_message(&message).unwrap()).unwrap().outputs;
            assert_eq!(outputs, [("a".into(), json!({"type": "string"}))].into());
        }
        assert_eq!(in_message(&json!({"type": "hello"})), None);
    }
}
