//! JSON Schemas as a graph that values can be made from. What it cannot express is left to the
//! server's validator, since a refused input is no finding.

use std::collections::{HashMap, HashSet};

use serde_json::{Map, Value, json};

use super::description::referenced_name;
use super::generate::Pattern;
use crate::decode::superjson::{is_undefined, undefined};

const MAX_SHAPES: usize = 300_000;
const MAX_DEPTH: usize = 48;
const MAX_BRANCHES: usize = 256;

pub type ShapeId = usize;
pub const ANY: ShapeId = 0;

#[derive(Debug)]
pub enum Shape {
    Constants(Vec<Value>),
    Number(Range),
    /// In milliseconds.
    Date(Range),
    BigInt(Range),
    Text(Text),
    List(List),
    Object(Object),
    Union(Vec<ShapeId>),
}

/// Both ends are included.
#[derive(Clone, Copy, Debug)]
pub struct Range {
    pub min: f64,
    pub max: f64,
    /// 1 for whole numbers.
    pub step: Option<f64>,
}

#[derive(Debug, Default)]
pub struct Text {
    pub min: usize,
    pub max: Option<usize>,
    pub format: Option<String>,
    pub patterns: Vec<Pattern>,
}

#[derive(Debug)]
pub struct List {
    pub prefix: Vec<ShapeId>,
    pub item: ShapeId,
    pub min: usize,
    pub max: Option<usize>,
    /// `$set` or `$map`.
    pub tag: Option<&'static str>,
}

#[derive(Debug)]
pub struct Object {
    pub fields: Vec<Field>,
    /// The keys and values of a record.
    pub others: Option<(ShapeId, ShapeId)>,
}

#[derive(Debug)]
pub struct Field {
    pub name: String,
    pub shape: ShapeId,
    pub is_required: bool,
}

pub struct Shapes {
    all: Vec<Shape>,
    /// Whether the app has a transformer.
    pub is_rich: bool,
}

impl Shapes {
    /// Gives the id of each root too. A root that is `None` takes no input.
    pub fn new(
        roots: &[Option<&Value>],
        definitions: &Map<String, Value>,
        is_rich: bool,
    ) -> (Self, Vec<ShapeId>) {
        let shapes = Self { all: vec![Shape::Union(Vec::new())], is_rich };
        let mut builder = Builder { shapes, definitions, named: HashMap::new(), unbuilt: Vec::new() };
        let any = json!({"anyOf": [
            {"type": ["string", "number", "boolean", "null", "object", "array"]}, {"x-type": "undefined"},
        ]});
        builder.shapes.all[ANY] = Shape::Union(vec![builder.build(&any, 0)]);
        let none = json!({"x-type": "undefined"});
        let ids = roots.iter().map(|root| builder.build(root.unwrap_or(&none), 0)).collect();
        while let Some((id, schema)) = builder.unbuilt.pop() {
            builder.shapes.all[id] = Shape::Union(vec![builder.build(schema, 0)]);
        }
        (builder.shapes, ids)
    }

    /// The choices at this place, none of which is a union.
    pub fn branches(&self, id: ShapeId) -> Vec<&Shape> {
        let (mut branches, mut waiting, mut seen) = (Vec::new(), vec![id], HashSet::new());
        while let Some(id) = waiting.pop().filter(|_| branches.len() < MAX_BRANCHES) {
            match &self.all[id] {
                Shape::Union(ids) if seen.insert(id) => waiting.extend(ids.iter().rev()),
                Shape::Union(_) => {}
                Shape::Constants(values) if values.is_empty() => {}
                shape => branches.push(shape),
            }
        }
        branches
    }

    /// The choice that this value was made from.
    pub fn branch_of(&self, id: ShapeId, value: &Value) -> Option<&Shape> {
        let mut branches = self.branches(id);
        branches.retain(|shape| shape.has_type_of(value));
        let mismatches = |shape: &&Shape| {
            let Shape::Object(object) = shape else { return 0 };
            let is_wrong = |field: &&Field| match value.get(&field.name) {
                Some(member) => !self.branches(field.shape).iter().any(|it| it.has_type_of(member)),
                None => field.is_required,
            };
            object.fields.iter().filter(is_wrong).count()
        };
        if branches.len() > 1 { branches.into_iter().min_by_key(mismatches) } else { branches.pop() }
    }
}

impl Shape {
    pub fn has_type_of(&self, value: &Value) -> bool {
        match self {
            Self::Constants(values) => values.contains(value),
            Self::Number(_) => value.is_number(),
            Self::Date(_) => value.get("$date").is_some(),
            Self::BigInt(_) => value.get("$bigint").is_some(),
            Self::Text(_) => value.is_string(),
            Self::List(list) => list.tag.map_or(value, |tag| &value[tag]).is_array(),
            Self::Object(_) => value.is_object() && !is_tagged(value),
            Self::Union(_) => false,
        }
    }

    /// Whether it holds only `null` or `undefined`.
    pub fn is_nothing(&self) -> bool {
        matches!(self, Self::Constants(values) if values.iter().all(|it| it.is_null() || is_undefined(it)))
    }
}

/// Whether this is a rich value, such as `{"$date": …}`.
pub fn is_tagged(value: &Value) -> bool {
    const TAGS: [&str; 8] = ["$date", "$bigint", "$number", "$undefined", "$set", "$map", "$regexp", "$url"];
    value.as_object().is_some_and(|it| it.len() == 1 && it.keys().all(|key| TAGS.contains(&key.as_str())))
}

struct Builder<'a> {
    shapes: Shapes,
    definitions: &'a Map<String, Value>,
    named: HashMap<&'a str, ShapeId>,
    unbuilt: Vec<(ShapeId, &'a Value)>,
}

impl Builder<'_> {
    fn add(&mut self, shape: Shape) -> ShapeId {
        self.shapes.all.push(shape);
        self.shapes.all.len() - 1
    }

    fn build(&mut self, schema: &Value, depth: usize) -> ShapeId {
        if *schema == false {
            return self.add(Shape::Constants(Vec::new()));
        } else if !schema.is_object() || depth > MAX_DEPTH || self.shapes.all.len() > MAX_SHAPES {
            return ANY;
        } else if let Some(name) = referenced_name(schema) {
            let Some((name, target)) = self.definitions.get_key_value(name) else { return ANY };
            if !self.named.contains_key(name.as_str()) {
                let id = self.add(Shape::Union(Vec::new()));
                self.named.insert(name, id);
                self.unbuilt.push((id, target));
            }
            return self.named[name.as_str()];
        }
        let shape = match super::intersect::alternatives(schema, self.definitions) {
            Some(all) => Shape::Union(all.iter().map(|it| self.build(it, depth + 1)).collect()),
            None => self.single(schema, depth + 1),
        };
        self.add(shape)
    }

    fn single(&mut self, schema: &Value, depth: usize) -> Shape {
        let is_rich = self.shapes.is_rich;
        let has = |keyword: &str| schema.get(keyword).is_some();
        let rich = |tag: &str, plain: Value| if is_rich { json!({tag: plain}) } else { plain };
        let kind = schema["x-type"].as_str().or(schema["type"].as_str());
        match kind {
            _ if has("const") => Shape::Constants(vec![schema["const"].clone()]),
            _ if has("enum") => Shape::Constants(schema["enum"].as_array().cloned().unwrap_or_default()),
            Some("null") => Shape::Constants(vec![Value::Null]),
            Some("undefined") => Shape::Constants(vec![undefined()]),
            Some("boolean") => Shape::Constants(vec![true.into(), false.into()]),
            Some("nan") => Shape::Constants(vec![rich("$number", "NaN".into())]),
            Some("regexp") => Shape::Constants(vec![rich("$regexp", "/a/".into())]),
            Some("url") => Shape::Constants(vec![rich("$url", "https://example.invalid/".into())]),
            Some("date") if is_rich => Shape::Date(range(schema, true)),
            Some("date") => Shape::Text(Text { format: Some("date-time".into()), ..Text::default() }),
            Some("bigint") if is_rich => Shape::BigInt(range(schema, true)),
            Some("integer" | "bigint") => Shape::Number(range(schema, true)),
            Some("number") => Shape::Number(range(schema, false)),
            Some("string") => Shape::Text(text(schema)),
            Some("set") => self.list(schema, is_rich.then_some("$set"), depth),
            Some("map") => self.list(schema, is_rich.then_some("$map"), depth),
            Some("array") => self.list(schema, None, depth),
            Some("object") => self.object(schema, depth),
            _ if has("properties") => self.object(schema, depth),
            _ if has("items") => self.list(schema, None, depth),
            _ => Shape::Union(vec![ANY]),
        }
    }

    fn list(&mut self, schema: &Value, tag: Option<&'static str>, depth: usize) -> Shape {
        let prefix = schema["prefixItems"].as_array().or(schema["items"].as_array());
        let prefix: Vec<_> = prefix.into_iter().flatten().map(|item| self.build(item, depth)).collect();
        let is_closed = schema["items"] == false;
        Shape::List(List {
            item: self.build(&schema["items"], depth),
            min: size(&schema["minItems"]).unwrap_or(prefix.len()),
            max: size(&schema["maxItems"]).or(is_closed.then_some(prefix.len())),
            prefix,
            tag,
        })
    }

    fn object(&mut self, schema: &Value, depth: usize) -> Shape {
        let required: HashSet<_> =
            schema["required"].as_array().into_iter().flatten().filter_map(Value::as_str).collect();
        let field = |(name, schema): (&String, &Value)| Field {
            name: name.clone(),
            shape: self.build(schema, depth),
            is_required: required.contains(name.as_str()),
        };
        let fields = schema["properties"].as_object().into_iter().flatten().map(field).collect();
        let (pattern, values) = match schema["patternProperties"].as_object().and_then(|it| it.iter().next())
        {
            Some((pattern, values)) => (Some(pattern), values),
            None => (None, &schema["additionalProperties"]),
        };
        let is_record = values.is_object() || *values != false && schema.get("properties").is_none();
        let others = is_record.then(|| {
            let text = json!({"type": "string", "pattern": pattern});
            (self.build(schema.get("propertyNames").unwrap_or(&text), depth), self.build(values, depth))
        });
        Shape::Object(Object { fields, others })
    }
}

fn size(value: &Value) -> Option<usize> {
    value.as_f64().map(|size| size as usize)
}

fn range(schema: &Value, is_whole: bool) -> Range {
    let step = schema["multipleOf"].as_f64().filter(|step| *step > 0.0).or(is_whole.then_some(1.0));
    let number = |keyword: &str| schema[keyword].as_f64();
    let inward = |limit: f64| step.unwrap_or(1e-6).max(limit.abs() * f64::EPSILON);
    let mins = [number("minimum"), number("exclusiveMinimum").map(|limit| limit + inward(limit))];
    let maxes = [number("maximum"), number("exclusiveMaximum").map(|limit| limit - inward(limit))];
    let min = mins.into_iter().flatten().fold(f64::NEG_INFINITY, f64::max);
    Range { min, max: maxes.into_iter().flatten().fold(f64::INFINITY, f64::min).max(min), step }
}

fn text(schema: &Value) -> Text {
    // `intersect` gathers the patterns of an `allOf` in a list.
    let patterns = schema["pattern"].as_array().map_or(std::slice::from_ref(&schema["pattern"]), |all| all);
    Text {
        min: size(&schema["minLength"]).unwrap_or(0),
        max: size(&schema["maxLength"]),
        format: schema["format"].as_str().map(Into::into),
        patterns: patterns.iter().filter_map(Value::as_str).map(Pattern::new).collect(),
    }
}
