//! The UTCP provider file that `--provider` names, in the spelling of release 0.1 or 1.x.

mod dotenv;
mod error;
#[cfg(test)]
mod tests;
mod variables;

use std::cell::RefCell;
use std::path::Path;

use hyper::header::{HeaderName, HeaderValue};
use serde_json::{Map, Value};

use crate::drive::Address;
use crate::suite::plan::Request;
use crate::suite::provider::{Key, Provider, Way};
use crate::text_file::{self, FileError};
use error::FieldError::{self, Expected, NotAHeader};
pub use error::{Mistake, ProviderError};
use variables::{Environment, Loaded, Variables};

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

/// What a provider file may take values from.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub environment: Environment<'a>,
    /// Reads a file of `load_variables_from`, if it is there.
    pub read_file: &'a dyn Fn(&Path) -> Option<Result<String, FileError>>,
}

impl Sources<'_> {
    pub const NONE: Self = Self { environment: &|_| None, read_file: &|_| None };
}

pub fn read(path: &Path) -> Result<Configured, ProviderError> {
    // The client looks only in the working folder.
    let read_file = |name: &Path| {
        let places = [name.into(), path.parent().unwrap_or(Path::new("")).join(name)];
        places.iter().find(|place| place.exists()).map(|place| text_file::read(place))
    };
    let sources = Sources { environment: &|name| std::env::var(name).ok(), read_file: &read_file };
    parse(&text_file::read(path)?, sources)
        .map_err(|mistake| ProviderError::Invalid { path: path.into(), mistake: mistake.into() })
}

pub fn parse(text: &str, sources: Sources) -> Result<Configured, Mistake> {
    let document: Value = serde_json::from_str(text)?;
    let members = choose(&document)?;
    let name = members.get("name").and_then(Value::as_str).unwrap_or_default();
    let loaded = load_variables(&document["load_variables_from"], sources)?;
    let variables = Variables::new(name, &document["variables"], loaded, sources.environment);
    let secrets = RefCell::default();
    let fields = Fields { members, within: "", variables: &variables, secrets: &secrets };
    fields.required("name")?;
    let socket = fields.address("url", ["ws://", "wss://"])?.ok_or_else(|| Mistake::Missing("url".into()))?;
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
        return Err(NotAHeader.at("protocol"));
    }
    let (mut origin, path) = discovery.as_ref().unwrap_or(&socket).split_path();
    match discovery {
        Some(_) => provider.manual_request = Ok(Request::get(path)),
        None => {
            origin = Address::parse(&socket.http_origin()).map_err(|it| FieldError::from(it).at("url"))?
        }
    }
    // A variable may hold just a host or a whole URL, which a report has to show.
    let is_place = |value: &String| {
        value.contains("://") || [&socket, &origin].iter().any(|it| it.authority().contains(value))
    };
    let mut secrets: Vec<String> =
        variables.used().into_iter().filter(|value| !is_place(value)).chain(secrets.take()).collect();
    secrets.extend(provider.key.iter().map(|key| key.value.clone()));
    Ok(Configured { socket, origin, headers, provider, secrets })
}

fn load_variables(loaders: &Value, sources: Sources) -> Result<Loaded, Mistake> {
    let mistake = |cause: FieldError| cause.at("load_variables_from");
    let expected =
        || mistake(Expected(r#"a list of {"variable_loader_type": "dotenv", "env_file_path": …}"#));
    let mut loaded = Loaded::default();
    if loaders.is_null() {
        return Ok(loaded);
    }
    for loader in loaders.as_array().ok_or_else(expected)? {
        // Release 0.1 calls it `type`.
        let is_dotenv = loader["variable_loader_type"] == "dotenv" || loader["type"] == "dotenv";
        let path = loader["env_file_path"].as_str().filter(|_| is_dotenv).ok_or_else(expected)?;
        let path = text_file::expand_home(path);
        match (sources.read_file)(&path).transpose().map_err(|error| mistake(error.into()))? {
            Some(text) => loaded.files.push(dotenv::parse(&text, sources.environment)),
            None => loaded.missing_file = Some(path),
        }
    }
    Ok(loaded)
}

/// The file is one provider, a list of them, or a client's configuration that holds such a list.
fn choose(document: &Value) -> Result<&Map<String, Value>, Mistake> {
    let is_socket = |entry: &&Value| TYPE_FIELDS.iter().any(|field| entry[field] == "websocket");
    let entry = match document.get("manual_call_templates").unwrap_or(document) {
        Value::Array(entries) => match entries.iter().filter(is_socket).collect::<Vec<_>>()[..] {
            [only] => only,
            ref found => return Err(Mistake::NotOneProvider(found.len())),
        },
        entry => entry,
    };
    let members = entry.as_object().ok_or(Mistake::NotAnObject)?;
    match TYPE_FIELDS.iter().find(|field| members.contains_key(**field)) {
        _ if is_socket(&entry) => Ok(members),
        Some(field) => Err(Expected("\"websocket\"").at(*field)),
        None => Err(Mistake::NoType),
    }
}

#[derive(Clone, Copy)]
struct Fields<'a> {
    members: &'a Map<String, Value>,
    /// What goes before a field's name in a message.
    within: &'static str,
    variables: &'a Variables<'a>,
    /// The credentials that stand in the file itself.
    secrets: &'a RefCell<Vec<String>>,
}

impl<'a> Fields<'a> {
    fn mistake(self, name: &str, cause: impl Into<FieldError>) -> Mistake {
        cause.into().at(format!("{}{name}", self.within))
    }

    /// `null` is how Python's library writes a field that is not set.
    fn typed<T>(
        self,
        name: &str,
        expected: &'static str,
        read: impl Fn(&'a Value) -> Option<T>,
    ) -> Result<Option<T>, Mistake> {
        let value = self.members.get(name).filter(|value| !value.is_null());
        value.map(|value| read(value).ok_or_else(|| self.mistake(name, Expected(expected)))).transpose()
    }

    fn text(self, name: &str) -> Result<Option<String>, Mistake> {
        let filled =
            self.typed(name, "a string", Value::as_str)?.map(|text| self.variables.fill(text)).transpose();
        filled.map_err(|cause| self.mistake(name, cause))
    }

    fn required(self, name: &str) -> Result<String, Mistake> {
        self.text(name)?.ok_or_else(|| Mistake::Missing(format!("{}{name}", self.within)))
    }

    fn address(self, name: &str, schemes: [&'static str; 2]) -> Result<Option<Address>, Mistake> {
        let Some(text) = self.text(name)? else { return Ok(None) };
        if !schemes.iter().any(|scheme| text.trim().to_lowercase().starts_with(scheme)) {
            return Err(self.mistake(name, FieldError::Scheme(schemes)));
        }
        Address::parse(&text).map(Some).map_err(|cause| self.mistake(name, cause))
    }

    fn inside(self, name: &str, within: &'static str) -> Result<Option<Self>, Mistake> {
        Ok(self.typed(name, "an object", Value::as_object)?.map(|members| Self { members, within, ..self }))
    }

    fn headers(self) -> Result<Vec<(String, String)>, Mistake> {
        let Some(headers) = self.inside("headers", "headers.")? else { return Ok(Vec::new()) };
        let header = |name: &String| match headers.required(name)? {
            value if is_header(name, &value) => Ok((name.to_lowercase(), value)),
            _ => Err(headers.mistake(name, NotAHeader)),
        };
        headers.members.keys().map(header).collect()
    }

    fn header_fields(self) -> Result<Vec<String>, Mistake> {
        let name = |item: &Value| item.as_str().filter(|name| is_header(name, "")).map(String::from);
        let names = |list: &Value| list.as_array()?.iter().map(name).collect();
        Ok(self.typed("header_fields", "a list of header names", names)?.unwrap_or_default())
    }

    fn key(self) -> Result<Option<Key>, Mistake> {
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
                    Some(_) => return Err(auth.mistake("location", Expected("header, query or cookie"))),
                }
            }
            "basic" => {
                let (user, password) = (auth.required("username")?, auth.required("password")?);
                let encoded = data_encoding::BASE64.encode(format!("{user}:{password}").as_bytes());
                self.secrets.borrow_mut().push(password);
                in_header("authorization", format!("Basic {encoded}"))
            }
            _ => return Err(auth.mistake("auth_type", FieldError::AuthType)),
        };
        let fits_header = is_header(&key.name, &key.value);
        key.ways.retain(|&way| way != Way::Header || fits_header);
        if key.ways.is_empty() { Err(NotAHeader.at("auth")) } else { Ok(Some(key)) }
    }
}

fn is_header(name: &str, value: &str) -> bool {
    name.parse::<HeaderName>().is_ok() && HeaderValue::from_bytes(value.as_bytes()).is_ok()
}
