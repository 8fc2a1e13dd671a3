//! A JSON Schema from a server's manual. It may refer to nothing outside itself.

use boon::{CompileError, Compiler, SchemaIndex, Schemas, SchemeUrlLoader, ValidationError};
use serde_json::Value;

use super::json::shorten;
use super::{DecodeError, Decoded};

const NAME: &str = "urn:declared";

pub struct Schema {
    pub source: Value,
    schemas: Schemas,
    index: SchemaIndex,
}

/// The first place where a value does not fit a schema.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("at `{pointer}`, {detail}")]
pub struct SchemaMismatch {
    pub pointer: String,
    /// In the validator's words.
    pub detail: String,
}

impl std::fmt::Debug for Schema {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.source.fmt(formatter)
    }
}

impl Schema {
    pub fn new(source: &Value) -> Decoded<Self> {
        let (mut compiler, mut schemas) = (Compiler::new(), Schemas::new());
        // The default loader would read any file that a `$ref` names.
        compiler.use_loader(Box::new(SchemeUrlLoader::new()));
        let unfit = |error: CompileError| DecodeError::BadSchema(shorten(&error.to_string()));
        compiler.add_resource(NAME, without_unset_keywords(source)).map_err(unfit)?;
        let index = compiler.compile(NAME, &mut schemas).map_err(unfit)?;
        Ok(Self { source: source.clone(), schemas, index })
    }

    pub fn check(&self, value: &Value) -> Result<(), SchemaMismatch> {
        self.schemas.validate(value, self.index).map_err(|error| {
            let causes = std::iter::successors(Some(&error), |error| error.causes.first());
            let ValidationError { instance_location, kind, .. } = causes.last().unwrap_or(&error);
            SchemaMismatch {
                pointer: shorten(&instance_location.to_string()),
                detail: shorten(&kind.to_string()),
            }
        })
    }
}

/// Python's UTCP library writes `null` for each keyword that is not set.
fn without_unset_keywords(schema: &Value) -> Value {
    match schema {
        Value::Array(items) => items.iter().map(without_unset_keywords).collect(),
        Value::Object(members) => members
            .iter()
            .filter(|(keyword, value)| !value.is_null() || *keyword == "const")
            .map(|(keyword, value)| match keyword.as_str() {
                "const" | "enum" => (keyword, value.clone()),
                _ => (keyword, without_unset_keywords(value)),
            })
            .collect(),
        scalar => scalar.clone(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn a_difference_is_placed_and_unset_keywords_do_not_count() {
        let schema = json!({"type": "object", "required": null, "properties": {"sum": {"type": "string"}}});
        let schema = Schema::new(&schema).unwrap();
        assert_eq!(schema.check(&json!({"sum": "3"})), Ok(()));
        assert_eq!(
            schema.check(&json!({"sum": 3})).unwrap_err().to_string(),
            "at `/sum`, want string, but got number"
        );
    }

    #[test]
    fn no_file_is_read_for_a_reference() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("schema.json");
        std::fs::write(&path, "{}").unwrap();
        let reference = json!({"$ref": url::Url::from_file_path(path).unwrap().as_str()});
        assert!(matches!(Schema::new(&reference), Err(DecodeError::BadSchema(_))));
    }
}
