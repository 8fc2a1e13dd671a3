//! The UTCP provider file that `--provider` names, in the spelling of release 0.1 or 1.x.

use std::cell::RefCell;

use hyper::header::{HeaderName, HeaderValue};
use serde_json::{Map, Value};

use crate::drive::Address;
use crate::suite::plan::Request;
use crate::suite::provider::{Key, Provider, Way};

const TYPE_FIELDS: [&str; 2] = ["provider_type", "call_template_type"];
const CREDENTIAL_WORDS: [&str; 5] = ["auth", "cookie", "key", "secret", "token"];

pub struct Configured {
    pub socket: Address,
    /// Where the request for the manual starts from.
    pub origin: Address,
    pub headers: Vec<(String, String)>,
    pub provider: Provider,
    /// The values of its variables and credentials.
    pub secrets: Vec<String>,
}

/// An error names a field or a variable, and never repeats a value.
pub fn parse(text: &str, environment: impl Fn(&str) -> Option<String>) -> Result<Configured, String> {
    let document: Value = serde_json::from_str(text).map_err(|error| format!("not JSON: {error}"))?;
    let own_variables = &document["variables"];
    let look_up = |name: &str| own_variables[name].as_str().map(String::from).or_else(|| environment(name));
    let secrets = RefCell::default();
    let fields = Fields { members: choose(&document)?, within: "", look_up: &look_up, secrets: &secrets };
    fields.required("name")?;
    let socket = fields.address("url", ["ws://", "wss://"])?.ok_or("the field `url` is missing")?;
    let discovery = fields.address("discovery_url", ["http://", "https://"])?;
    let (headers, key) = (fields.headers()?, fields.key()?);
    let names_credential = |name: &str| CREDENTIAL_WORDS.iter().any(|word| name.contains(word));
    let mut provider = Provider {
        subprotocol: fields.text("protocol")?.filter(|name| !name.is_empty()),
        keeps_alive: fields.typed("keep_alive", "`true` or `false`", Value::as_bool)?.unwrap_or(true),
        header_fields: fields.header_fields()?,
        has_other_credentials: socket.query_values().next().is_some()
            || headers.iter().any(|(name, _)| names_credential(name)),
        key,
        ..Provider::default()
    };
    if provider.subprotocol.as_ref().is_some_and(|name| HeaderValue::from_bytes(name.as_bytes()).is_err()) {
        return Err("`protocol`: not a valid header".into());
    }
    let (mut origin, path) = discovery.as_ref().unwrap_or(&socket).split_path();
    match discovery {
        Some(_) => provider.manual_request = Ok(Request::get(path)),
        None => origin = Address::parse(&socket.http_origin()).map_err(|it| it.to_string())?,
    }
    // A variable may hold just a host or a whole URL, which a report has to show.
    let is_place = |value: &String| {
        value.contains("://") || [&socket, &origin].iter().any(|it| it.authority().contains(value))
    };
    let mut secrets: Vec<String> = secrets.take().into_iter().filter(|value| !is_place(value)).collect();
    secrets.extend(
        provider
            .key
            .iter()
            .flat_map(|key| key.value.split(' ').skip(1).chain([&*key.value]))
            .map(String::from),
    );
    Ok(Configured { socket, origin, headers, provider, secrets })
}

/// The file is one provider, a list of them, or a client's configuration that holds such a list.
fn choose(document: &Value) -> Result<&Map<String, Value>, String> {
    let is_socket = |entry: &&Value| TYPE_FIELDS.iter().any(|field| entry[field] == "websocket");
    let entry = match document.get("manual_call_templates").unwrap_or(document) {
        Value::Array(entries) => match entries.iter().filter(is_socket).collect::<Vec<_>>()[..] {
            [only] => only,
            ref found => {
                return Err(format!("expected one WebSocket provider in the list, found {}", found.len()));
            }
        },
        entry => entry,
    };
    let members = entry.as_object().ok_or("expected an object with `name`, `provider_type` and `url`")?;
    match TYPE_FIELDS.iter().find(|field| members.contains_key(**field)) {
        _ if is_socket(&entry) => Ok(members),
        Some(field) => Err(format!("`{field}`: expected \"websocket\"")),
        None => Err("the field `provider_type` (in 1.x, `call_template_type`) is missing".into()),
    }
}

#[derive(Clone, Copy)]
struct Fields<'a> {
    members: &'a Map<String, Value>,
    /// What goes before a field's name in a message.
    within: &'static str,
    look_up: &'a dyn Fn(&str) -> Option<String>,
    secrets: &'a RefCell<Vec<String>>,
}

impl<'a> Fields<'a> {
    /// `null` is how Python's library writes a field that is not set.
    fn typed<T>(
        self,
        name: &str,
        expected: &str,
        read: impl Fn(&'a Value) -> Option<T>,
    ) -> Result<Option<T>, String> {
        let value = self.members.get(name).filter(|value| !value.is_null());
        value
            .map(|value| read(value).ok_or_else(|| format!("`{}{name}`: expected {expected}", self.within)))
            .transpose()
    }

    fn text(self, name: &str) -> Result<Option<String>, String> {
        let filled = self.typed(name, "a string", Value::as_str)?.map(|text| self.fill(text)).transpose();
        filled.map_err(|variable| format!("`{}{name}`: the variable `{variable}` is not set", self.within))
    }

    fn required(self, name: &str) -> Result<String, String> {
        self.text(name)?.ok_or_else(|| format!("the field `{}{name}` is missing", self.within))
    }

    /// Fills `$NAME` and `${NAME}`, and reads `$$` as `$`. An error is the name that is not set.
    fn fill(self, mut text: &str) -> Result<String, String> {
        let mut filled = String::new();
        while let Some((before, after)) = text.split_once('$') {
            filled.push_str(before);
            let end =
                after.find(|char: char| !char.is_ascii_alphanumeric() && char != '_').unwrap_or(after.len());
            let (name, rest) =
                after.strip_prefix('{').and_then(|it| it.split_once('}')).unwrap_or(after.split_at(end));
            if name.starts_with(|char: char| char.is_ascii_alphabetic() || char == '_') {
                let value = (self.look_up)(name).ok_or(name)?;
                filled.push_str(&value);
                self.secrets.borrow_mut().push(value);
                text = rest;
            } else {
                filled.push('$');
                text = after.strip_prefix('$').unwrap_or(after);
            }
        }
        Ok(filled + text)
    }

    fn address(self, name: &str, schemes: [&str; 2]) -> Result<Option<Address>, String> {
        let Some(text) = self.text(name)? else { return Ok(None) };
        if !schemes.iter().any(|scheme| text.trim().to_lowercase().starts_with(scheme)) {
            return Err(format!("`{name}`: expected a URL that starts with {}", schemes.join(" or ")));
        }
        Address::parse(&text).map(Some).map_err(|cause| format!("`{name}`: {cause}"))
    }

    fn inside(self, name: &str, within: &'static str) -> Result<Option<Self>, String> {
        Ok(self.typed(name, "an object", Value::as_object)?.map(|members| Self { members, within, ..self }))
    }

    fn headers(self) -> Result<Vec<(String, String)>, String> {
        let Some(headers) = self.inside("headers", "headers.")? else { return Ok(Vec::new()) };
        let header = |name: &String| match headers.required(name)? {
            value if is_header(name, &value) => Ok((name.to_lowercase(), value)),
            _ => Err(format!("`headers.{name}`: not a valid header")),
        };
        headers.members.keys().map(header).collect()
    }

    fn header_fields(self) -> Result<Vec<String>, String> {
        let name = |item: &Value| item.as_str().filter(|name| is_header(name, "")).map(String::from);
        let names = |list: &Value| list.as_array()?.iter().map(name).collect();
        Ok(self.typed("header_fields", "a list of header names", names)?.unwrap_or_default())
    }

    fn key(self) -> Result<Option<Key>, String> {
        let Some(auth) = self.inside("auth", "auth.")? else { return Ok(None) };
        let in_header = |name: &str, value| Key { name: name.into(), value, ways: vec![Way::Header] };
        let mut key = match auth.required("auth_type")?.as_str() {
            "api_key" => {
                let value = auth.required("api_key")?;
                let name = auth.text("var_name")?.unwrap_or_else(|| "X-Api-Key".into());
                self.secrets.borrow_mut().push(value.clone());
                match auth.text("location")?.as_deref() {
                    None => Key { name, value, ways: Way::ALL.into() },
                    Some("query") => Key { name, value, ways: vec![Way::Query] },
                    Some("header") => in_header(&name, value),
                    Some("cookie") => in_header("cookie", format!("{name}={value}")),
                    Some(_) => return Err("`auth.location`: expected header, query or cookie".into()),
                }
            }
            "basic" => {
                let (user, password) = (auth.required("username")?, auth.required("password")?);
                let encoded = data_encoding::BASE64.encode(format!("{user}:{password}").as_bytes());
                self.secrets.borrow_mut().push(password);
                in_header("authorization", format!("Basic {encoded}"))
            }
            _ => {
                return Err("`auth.auth_type`: expected api_key or basic. For OAuth2, get a token and give \
                            it as an api_key of `Bearer $TOKEN` with the var_name `Authorization`"
                    .into());
            }
        };
        let fits_header = is_header(&key.name, &key.value);
        key.ways.retain(|&way| way != Way::Header || fits_header);
        if key.ways.is_empty() { Err("`auth`: not a valid header".into()) } else { Ok(Some(key)) }
    }
}

fn is_header(name: &str, value: &str) -> bool {
    name.parse::<HeaderName>().is_ok() && HeaderValue::from_bytes(value.as_bytes()).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    fn read(changes: Value) -> Result<Configured, String> {
        let mut config = json!({"name": "a", "provider_type": "websocket", "url": "ws://localhost:1/ws"});
        config.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        parse(&config.to_string(), |name| (name == "KEY").then(|| "s3cret".into()))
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
            (json!({"headers": {"a": "$UNSET"}}), "`headers.a`: the variable `UNSET` is not set"),
            (json!({"headers": {"a": "$KEY\n"}}), "`headers.a`: not a valid header"),
        ] {
            assert_eq!(read(changes).err().as_deref(), Some(message));
        }
    }

    #[test]
    fn the_configuration_of_a_1_x_client_is_read() {
        let auth = json!({"auth_type": "basic", "username": "ann", "password": "${WORD}"});
        let socket =
            json!({"name": "b", "call_template_type": "websocket", "url": "wss://localhost/b", "auth": auth});
        let templates = json!([{"name": "a", "call_template_type": "http"}, socket]);
        let config = json!({"variables": {"WORD": "open"}, "manual_call_templates": templates});
        let configured = parse(&config.to_string(), |_| None).unwrap();
        assert_eq!(configured.socket.to_string(), "wss://localhost/b");
        assert_eq!(configured.provider.key.unwrap().value, "Basic YW5uOm9wZW4=");
    }
}
