//! The cases of `probe`, expanded over what the user lets it call.

use std::collections::{BTreeMap, HashMap};

use serde_json::{Value, json};

use super::format::{Row, Scalar};
use super::{LoadError, Suite, as_template};

/// The name of each procedure or tool, with its input.
pub type Named = Vec<(String, Option<Value>)>;

pub fn suite(queries: Named, subscriptions: Named, tools: Named) -> Result<Suite, LoadError> {
    let tables = [("queries", queries), ("subscriptions", subscriptions), ("tools", tools)];
    Suite::for_probe(tables.map(|(table, named)| (table.into(), rows(named))).into())
}

/// With a stand-in for each kind of name, for `list` and `explain`.
pub fn example() -> Result<Suite, LoadError> {
    let named = || vec![("NAME".into(), None)];
    suite(named(), named(), named())
}

fn rows(named: Named) -> Vec<Row> {
    let mut uses = HashMap::<String, usize>::new();
    let row = |(path, input): (String, Option<Value>)| {
        let mut name = path.replace(|char: char| !char.is_alphanumeric() && !"-_.".contains(char), "-");
        let used = uses.entry(name.clone()).or_default();
        *used += 1;
        name.extend((*used > 1).then(|| format!("/{used}")));
        let mut params = json!({"path": path});
        input.iter().for_each(|input| params["input"] = input.clone());
        let input = input.map(|input| input.to_string()).unwrap_or_default();
        let variables = [("path", path), ("input", input), ("params", params.to_string())];
        let literal = |(key, text): (&str, String)| (key.into(), Scalar::Text(as_template(&text)));
        Row { name, variables: variables.map(literal).into(), ..Row::default() }
    };
    named.into_iter().map(row).collect()
}

/// `not_found` leaves room for an app's error formatter, which may take out what it does not want shown.
pub fn variables(unknown_path: &str) -> BTreeMap<String, String> {
    let optional = |pattern: Value| json!({"<one of>": ["<absent>", null, pattern]});
    let data = json!({"code": optional("NOT_FOUND".into()), "httpStatus": optional(404.into())});
    let not_found = json!({"code": -32004, "message": "<string>", "data": optional(data)});
    [("unknown".into(), unknown_path.into()), ("not_found".into(), not_found.to_string())].into()
}
