//! The cases of `probe`, expanded over what the user lets it call.

use std::collections::{BTreeMap, HashMap};

use serde_json::{Value, json};

use super::format::{Row, Scalar};
use super::{LoadError, Suite, as_template};

/// The name of each procedure or tool, with its input.
pub type Named = Vec<(String, Option<Value>)>;

/// A site that cannot exist, and so is on nobody's list.
pub const FOREIGN_ORIGIN: &str = "https://trpc-conformance.invalid";

/// What the cases are repeated for.
#[derive(Clone, Default)]
pub struct Tables {
    pub queries: Named,
    /// Those of the queries whose reply depends on the run's credentials.
    pub private: Named,
    pub subscriptions: Named,
    pub tools: Named,
    /// Those whose pages the server is meant to serve.
    pub origins: Vec<String>,
}

pub fn suite(Tables { queries, private, subscriptions, tools, origins }: Tables) -> Result<Suite, LoadError> {
    let named =
        [("queries", queries), ("private", private), ("subscriptions", subscriptions), ("tools", tools)];
    let mut tables: BTreeMap<_, _> = named.map(|(table, named)| (table.into(), rows(named))).into();
    let hosts = origins.iter().map(|origin| (origin.rsplit('/').next().unwrap_or_default().into(), None));
    let with_origin = |(row, origin): (Row, &String)| Row {
        variables: [("origin".into(), Scalar::Text(as_template(origin)))].into(),
        ..row
    };
    tables
        .insert("origins".into(), rows(hosts.collect()).into_iter().zip(&origins).map(with_origin).collect());
    Suite::for_probe(tables)
}

/// With a stand-in for each kind of name, for `list` and `explain`.
pub fn example() -> Result<Suite, LoadError> {
    let named = || vec![("NAME".into(), None)];
    let origins = vec!["NAME".into()];
    suite(Tables { queries: named(), private: named(), subscriptions: named(), tools: named(), origins })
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
pub fn variables(unknown_path: &str, host: &str, credentials: &[String]) -> BTreeMap<String, String> {
    let optional = |pattern: Value| json!({"<one of>": ["<absent>", null, pattern]});
    let data = json!({"code": optional("NOT_FOUND".into()), "httpStatus": optional(404.into())});
    let not_found = json!({"code": -32004, "message": "<string>", "data": optional(data)});
    let variables = [
        ("unknown", unknown_path.into()),
        ("not_found", not_found.to_string()),
        ("foreign_origin", FOREIGN_ORIGIN.into()),
        // It gets past a check that looks only for the site's own name.
        (
            "look_alike_origin",
            FOREIGN_ORIGIN.replace("//", &format!("//{}.", host.replace(['[', ']', ':'], ""))),
        ),
        ("credentials", credentials.join("|")),
    ];
    variables.map(|(name, value)| (name.into(), value)).into()
}
