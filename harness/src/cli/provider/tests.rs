use super::*;
use serde_json::json;

fn read(changes: Value) -> Result<Configured, Mistake> {
    let mut config = json!({"name": "a", "provider_type": "websocket", "url": "ws://localhost:1/ws"});
    config.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    parse(
        &config.to_string(),
        Sources { environment: &|name| (name == "KEY").then(|| "s3cret".into()), ..Sources::NONE },
    )
}

#[test]
fn variables_are_filled_and_kept_as_secrets() {
    let configured = read(json!({"headers": {"X-A": "$KEY/${KEY}x $$KEY $1 $"}})).unwrap();
    assert_eq!(configured.headers, [("x-a".into(), "s3cret/s3cretx $KEY $1 $".into())]);
    assert!(configured.secrets.contains(&"s3cret".into()));
}

#[test]
fn a_mistake_names_its_field_or_variable() {
    for (changes, message) in [
        (json!({"name": null}), "the field `name` is missing"),
        (json!({"url": null}), "the field `url` is missing"),
        (json!({"url": "http://localhost"}), "`url`: expected a URL that starts with ws:// or wss://"),
        (json!({"provider_type": "http"}), "`provider_type`: expected \"websocket\""),
        (json!({"keep_alive": "no"}), "`keep_alive`: expected `true` or `false`"),
        (json!({"auth": {"auth_type": "api_key"}}), "the field `auth.api_key` is missing"),
        (
            json!({"headers": {"a": "$UNSET"}}),
            "`headers.a`: the variable `UNSET` is not set, nor is `a_UNSET`",
        ),
        (json!({"headers": {"a": "$KEY\n"}}), "`headers.a`: not a valid header"),
    ] {
        assert_eq!(read(changes).err().map(|it| it.to_string()).as_deref(), Some(message));
    }
}

#[test]
fn the_configuration_of_a_1_x_client_is_read() {
    let auth = json!({"auth_type": "basic", "username": "ann", "password": "${WORD}"});
    let socket =
        json!({"name": "b", "call_template_type": "websocket", "url": "wss://localhost/b", "auth": auth});
    let templates = json!([{"name": "a", "call_template_type": "http"}, socket]);
    let config = json!({"variables": {"WORD": "open"}, "manual_call_templates": templates});
    let configured = parse(&config.to_string(), Sources::NONE).unwrap();
    assert_eq!(configured.socket.to_string(), "wss://localhost/b");
    assert_eq!(configured.provider.key.unwrap().value, "Basic YW5uOm9wZW4=");
}

#[test]
fn variables_that_never_end_are_refused() {
    let doubling = (0..15).map(|step| (format!("V{step}"), json!(format!("${{V{}}}", step + 1).repeat(50))));
    let doubling: Value = doubling.chain([("V15".into(), json!(""))]).collect();
    for variables in [json!({"V0": "${V1}", "V1": "${V0}"}), doubling] {
        let mistake = read(json!({"variables": variables, "headers": {"a": "$V0"}})).err().unwrap();
        assert!(mistake.to_string().contains("hold each other without end"), "{mistake}");
    }
}

#[test]
fn what_the_python_client_refuses_may_still_have_a_plain_meaning() {
    for (variables, value) in [
        (json!({"V": "pa$word"}), "pa$word"),
        (json!({"V": "${OTHER}!", "OTHER": "own"}), "own!"),
        (json!({"V": "${KEY}"}), "s3cret"),
    ] {
        assert_eq!(
            read(json!({"variables": variables, "headers": {"a": "$V"}})).unwrap().headers[0].1,
            value
        );
    }
}

/// `ci/interop utcp-variables` holds the Python client to the same examples.
#[test]
fn variables_are_resolved_as_the_python_client_resolves_them() {
    let examples: Vec<Value> = serde_json::from_str(include_str!("examples.json")).unwrap();
    for example in examples {
        let environment = |name: &str| example["environment"][name].as_str().map(String::from);
        let read_file = |path: &Path| example["files"][path.to_str()?].as_str().map(|text| Ok(text.into()));
        let mut config = example["config"].clone();
        config["manual_call_templates"] = json!([{
            "name": example["name"],
            "call_template_type": "websocket",
            "url": "ws://127.0.0.1:1",
            "auth": {"auth_type": "api_key", "api_key": example["key"], "location": "query"},
        }]);
        let parsed = parse(&config.to_string(), Sources { environment: &environment, read_file: &read_file });
        let key = parsed.ok().map(|configured| configured.provider.key.unwrap().value);
        assert_eq!(key.as_deref(), example["resolved"].as_str(), "{example}");
    }
}
