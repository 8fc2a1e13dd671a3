//! Mistakes in a provider file. Each names a field or a variable, and never repeats a value.

use std::path::PathBuf;

use super::variables::VariableError;
use crate::drive::AddressError;
use crate::text_file::FileError;

#[derive(Debug, thiserror::Error)]
pub enum ProviderError {
    #[error(transparent)]
    File(#[from] FileError),
    #[error("{}: {mistake}", path.display())]
    Invalid { path: PathBuf, mistake: Box<Mistake> },
}

#[derive(Debug, thiserror::Error)]
pub enum Mistake {
    #[error("not JSON: {0}")]
    NotJson(#[from] serde_json::Error),
    #[error("expected one WebSocket provider in the list, found {0}")]
    NotOneProvider(usize),
    #[error("expected an object with `name`, `provider_type` and `url`")]
    NotAnObject,
    #[error("the field `provider_type` (in 1.x, `call_template_type`) is missing")]
    NoType,
    #[error("the field `{0}` is missing")]
    Missing(String),
    #[error("`{field}`: {cause}")]
    Field { field: String, cause: FieldError },
}

#[derive(Debug, thiserror::Error)]
pub enum FieldError {
    #[error("expected {0}")]
    Expected(&'static str),
    #[error("expected a URL that starts with {}", .0.join(" or "))]
    Scheme([&'static str; 2]),
    #[error(
        "expected api_key or basic. For OAuth2, get a token and give it as an api_key of `Bearer $TOKEN` \
         with the var_name `Authorization`"
    )]
    AuthType,
    #[error("not a valid header")]
    NotAHeader,
    #[error(transparent)]
    Address(#[from] AddressError),
    #[error(transparent)]
    Variable(#[from] VariableError),
    #[error(transparent)]
    File(#[from] FileError),
}

impl FieldError {
    pub fn at(self, field: impl Into<String>) -> Mistake {
        Mistake::Field { field: field.into(), cause: self }
    }
}
