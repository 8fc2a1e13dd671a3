//! An OpenAPI document as a description. It may show tRPC's own routes (`GET /post.byId?input=`), or
//! REST routes whose `operationId` names the procedure (`post-byId`).

use serde_json::{Map, Value, json};

use super::description::{Description, Kind, Procedure, VERSION, edit_schemas};

const METHODS: [&str; 5] = ["get", "post", "put", "patch", "delete"];
const MAX_REFERENCE_HOPS: usize = 16;

pub fn describe(document: &Value) -> Description {
    let mut reader = Reader { document, references: Vec::new() };
    let mut description = Description { version: VERSION, ..Description::default() };
    for (route, item) in document["paths"].as_object().into_iter().flatten() {
        let item = reader.follow(item);
        for method in METHODS.into_iter().filter(|method| item[method].is_object()) {
            let procedure = reader.procedure(route, item, method);
            if description.procedures.iter().all(|other| other.path != procedure.path) {
                description.procedures.push(procedure);
            }
        }
    }
    while let Some(reference) = reader.references.get(description.definitions.len()).cloned() {
        // Nothing is fetched for a reference to another document: it stands for any value.
        let schema = reader.schema(reader.target(&reference).unwrap_or(&json!({})));
        description.definitions.insert(format!("s{}", description.definitions.len() + 1), schema);
    }
    description
}

struct Reader<'a> {
    document: &'a Value,
    /// Each reference of a schema so far. Its place gives its name in `$defs`.
    references: Vec<String>,
}

impl<'a> Reader<'a> {
    fn target(&self, reference: &str) -> Option<&'a Value> {
        let pointer = percent_encoding::percent_decode_str(reference.strip_prefix('#')?).decode_utf8_lossy();
        self.document.pointer(&pointer)
    }

    fn follow(&self, value: &'a Value) -> &'a Value {
        let hops = std::iter::successors(Some(value), |value| self.target(value["$ref"].as_str()?));
        hops.take(MAX_REFERENCE_HOPS).last().unwrap_or(value)
    }

    /// The schema of a parameter, a request body or a response.
    fn schema_of(&self, holder: &'a Value) -> Option<&'a Value> {
        let holder = self.follow(holder);
        holder.get("schema").or(holder["content"]["application/json"].get("schema"))
    }

    fn procedure(&mut self, route: &str, item: &'a Value, method: &str) -> Procedure {
        let operation = &item[method];
        let parameters: Vec<&Value> = [item, operation]
            .into_iter()
            .flat_map(|holder| holder["parameters"].as_array().into_iter().flatten())
            .map(|parameter| self.follow(parameter))
            .filter(|parameter| parameter["in"] == "query" || parameter["in"] == "path")
            .collect();
        let response = self.follow(&operation["responses"]["200"]);
        let reply = self.schema_of(response);
        let result = reply.and_then(|reply| self.follow(reply)["properties"].get("result"));
        let data = result.and_then(|result| self.follow(result)["properties"].get("data"));
        let input = parameters.iter().find(|parameter| parameter["name"] == "input");
        let last_segment = route.rsplit('/').next().unwrap_or(route);
        let is_trpc_route = last_segment.contains('.') || data.is_some() || input.is_some();
        let rest_id = operation["operationId"].as_str().filter(|_| !is_trpc_route);
        let body = &operation["requestBody"];
        let input = match input {
            Some(input) => self.input(input),
            None if rest_id.is_some() && !parameters.is_empty() => Some(self.gathered(&parameters, body)),
            None => self.input(body),
        };
        let kind = match method {
            "get" if response["content"].get("text/event-stream").is_some() => Kind::Subscription,
            "get" => Kind::Query,
            _ => Kind::Mutation,
        };
        let path = rest_id.map_or(last_segment.to_owned(), |id| {
            id.strip_prefix("query.").or(id.strip_prefix("mutation.")).unwrap_or(id).replace('-', ".")
        });
        let output = if rest_id.is_some() { reply } else { data };
        let output = output.map(|schema| self.schema(self.unwrapped(schema)));
        Procedure { path, kind, input, output, hints: Vec::new() }
    }

    fn input(&mut self, holder: &'a Value) -> Option<Value> {
        let schema = self.schema(self.unwrapped(self.schema_of(holder)?));
        let is_required = self.follow(holder)["required"] == true;
        Some(if is_required { schema } else { json!({"anyOf": [schema, {"x-type": "undefined"}]}) })
    }

    /// A document may show superjson's wrapper, which the harness adds by itself.
    fn unwrapped(&self, schema: &'a Value) -> &'a Value {
        let properties = self.follow(schema)["properties"].as_object();
        let wrapper = properties.filter(|it| it.keys().all(|key| key == "json" || key == "meta"));
        let json = wrapper.and_then(|it| it.get("json")).filter(|it| self.follow(it)["type"] != "string");
        json.unwrap_or(schema)
    }

    /// A REST route spreads one input over its parameters and its body.
    fn gathered(&mut self, parameters: &[&'a Value], body: &'a Value) -> Value {
        let (mut properties, mut required) = (Map::new(), Vec::new());
        for parameter in parameters {
            let name = parameter["name"].as_str().unwrap_or_default();
            let schema = self.schema_of(parameter).map_or(json!({}), |schema| self.schema(schema));
            properties.insert(name.into(), schema);
            required.extend((parameter["required"] == true).then_some(name));
        }
        let object = json!({"type": "object", "properties": properties, "required": required});
        match self.schema_of(body) {
            Some(body) => json!({"allOf": [object, self.schema(body)]}),
            None => object,
        }
    }

    fn schema(&mut self, schema: &Value) -> Value {
        let mut schema = schema.clone();
        edit_schemas(&mut schema, &mut |keywords| {
            if let Some(Value::String(reference)) = keywords.get_mut("$ref") {
                let place =
                    self.references.iter().position(|known| known == reference).unwrap_or_else(|| {
                        self.references.push(reference.clone());
                        self.references.len() - 1
                    });
                *reference = format!("#/$defs/s{}", place + 1);
            }
            modernise(keywords);
        });
        schema
    }
}

/// Rewrites OpenAPI 3.0's keywords, and offers the rich value that a format may stand for.
fn modernise(keywords: &mut Map<String, Value>) {
    for (flag, limit) in [("exclusiveMinimum", "minimum"), ("exclusiveMaximum", "maximum")] {
        if let Some(is_exclusive) = keywords.get(flag).and_then(Value::as_bool) {
            keywords.remove(flag);
            let limit = is_exclusive.then(|| keywords.remove(limit)).flatten();
            keywords.extend(limit.map(|limit| (flag.to_owned(), limit)));
        }
    }
    let mut others = Vec::new();
    others.extend((keywords.remove("nullable") == Some(true.into())).then(|| json!({"type": "null"})));
    match keywords.get("format").and_then(Value::as_str) {
        Some("date-time") => others.push(json!({"x-type": "date"})),
        Some("bigint") => others.push(json!({"x-type": "bigint"})),
        _ => {}
    }
    if !others.is_empty() {
        others.insert(0, std::mem::take(keywords).into());
        keywords.insert("anyOf".into(), others.into());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn content(schema: Value) -> Value {
        json!({"required": true, "content": {"application/json": {"schema": schema}}})
    }

    #[test]
    fn trpc_routes_lose_their_envelope() {
        let post = json!({"$ref": "#/components/schemas/Post"});
        let mut input = content(json!({"type": "integer", "minimum": 0, "exclusiveMinimum": true}));
        (input["name"], input["in"]) = ("input".into(), "query".into());
        let envelope = json!({"properties": {"result": {"properties": {"data": post}}}});
        let description = describe(&json!({
            "paths": {"/trpc/post.byId": {"get": {"parameters": [input], "responses": {"200": content(envelope)}}}},
            "components": {"schemas": {"Post": {"properties": {"parent": post}, "nullable": true}}},
        }));
        let own = json!({"$ref": "#/$defs/s1"});
        let input = json!({"type": "integer", "exclusiveMinimum": 0});
        assert_eq!(
            json!(description),
            json!({
                "version": 1,
                "procedures": [{"path": "post.byId", "type": "query", "input": input, "output": own}],
                "$defs": {"s1": {"anyOf": [{"properties": {"parent": own}}, {"type": "null"}]}},
            })
        );
    }

    #[test]
    fn a_rest_route_gathers_its_input() {
        let id = json!({"name": "id", "in": "path", "required": true, "schema": {"type": "string"}});
        let body = json!({"properties": {"title": {}}});
        let put =
            json!({"operationId": "post-rename", "parameters": [id], "requestBody": content(body.clone())});
        let description = describe(&json!({"paths": {"/posts/{id}": {"put": put}}}));
        let object = json!({"type": "object", "properties": {"id": {"type": "string"}}, "required": ["id"]});
        assert_eq!(
            json!(description.procedures),
            json!([{"path": "post.rename", "type": "mutation", "input": {"allOf": [object, body]}}])
        );
    }
}
