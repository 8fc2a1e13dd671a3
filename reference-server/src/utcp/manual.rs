//! The manual that describes the tools, in the UTCP 1.x format.

use serde_json::{Map, Value, json};

use super::tool::Tool;
use crate::router::arguments::HIGHEST_COUNT;

/// `authority` is the host and port that the tools' URLs name.
pub fn render(authority: &str, needs_token: bool) -> String {
    json!({
        "utcp_version": "1.0.1",
        "manual_version": "1.0.0",
        "tools": Tool::ALL.map(|tool| describe(tool, authority, needs_token)),
    })
    .to_string()
}

fn describe(tool: Tool, authority: &str, needs_token: bool) -> Value {
    let (string, number) = (json!({"type": "string"}), json!({"type": "number"}));
    let count = json!({"type": "integer", "minimum": 1, "maximum": HIGHEST_COUNT});
    let (text, key) = (json!({"text": string}), json!({"key": string}));
    let (description, inputs, outputs) = match tool {
        Tool::Echo => ("Returns its text.", text.clone(), text),
        Tool::Add => ("Adds two numbers.", json!({"a": number, "b": number}), json!({"sum": number})),
        Tool::Count => ("Streams the numbers from 1 to `to`.", json!({"to": count}), json!({"n": count})),
        Tool::Fail => ("Always fails.", json!({}), json!({})),
        Tool::Wait => ("Answers once its key has been opened.", key.clone(), key),
        Tool::Open => ("Opens a key, for `wait`.", key.clone(), key),
    };
    let mut template = call_template(tool, &inputs, authority);
    if needs_token {
        // A variable for the client to fill in. The Python client sends a key only as a header.
        template["auth"] = json!({
            "auth_type": "api_key",
            "api_key": "${UTCP_TOKEN}",
            "var_name": "X-Api-Key",
            "location": "header",
        });
    }
    json!({
        "name": tool.name(),
        "description": description,
        "inputs": object_schema(&inputs),
        "outputs": object_schema(&outputs),
        "tags": ["conformance"],
        "tool_call_template": template,
    })
}

fn properties(fields: &Value) -> impl Iterator<Item = (&String, &Value)> {
    fields.as_object().into_iter().flat_map(Map::iter)
}

fn object_schema(fields: &Value) -> Value {
    let required: Vec<_> = properties(fields).map(|(name, _)| name).collect();
    json!({"type": "object", "properties": fields, "required": required})
}

fn call_template(tool: Tool, inputs: &Value, authority: &str) -> Value {
    let name = tool.name();
    let mut template = json!({
        "call_template_type": "websocket",
        "url": format!("ws://{authority}/utcp/ws"),
        "response_format": "json",
    });
    if tool == Tool::Count {
        // Real clients read a stream until the socket closes.
        template["url"] = format!("ws://{authority}/utcp/ws/{name}").into();
        return template;
    }
    let params = properties(inputs).map(|(field, schema)| {
        let quote = if schema["type"] == "string" { "\"" } else { "" };
        format!(r#""{field}":{quote}UTCP_ARG_{field}_UTCP_ARG{quote}"#)
    });
    let params = params.collect::<Vec<_>>().join(",");
    let call = format!(r#"{{"type":"call","tool":"{name}","id":"{name}","params":{{{params}}}}}"#);
    template["message"] = call.into();
    template
}
