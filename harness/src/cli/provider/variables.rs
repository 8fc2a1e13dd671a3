//! The variables of a provider file, found where the Python client of UTCP 1.x finds them.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::PathBuf;

use serde_json::Value;

/// Variables that hold variables can double in size at each step.
pub const MAX_VALUE_BYTES: usize = 1 << 20;
const MAX_LOOK_UPS: usize = 10_000;
const MAX_DEPTH: usize = 16;

pub type Environment<'a> = &'a dyn Fn(&str) -> Option<String>;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum VariableError {
    #[error(
        "the variable `{name}` is not set{}{}",
        namespaced.as_ref().map(|name| format!(", nor is `{name}`")).unwrap_or_default(),
        missing_file.as_ref().map(|path| format!(", and there is no file {}", path.display())).unwrap_or_default()
    )]
    Unset { name: String, namespaced: Option<String>, missing_file: Option<PathBuf> },
    #[error("its variables hold each other without end, or grow past {} MiB", MAX_VALUE_BYTES >> 20)]
    TooLarge,
}

/// The files of `load_variables_from`.
#[derive(Default)]
pub struct Loaded {
    pub files: Vec<HashMap<String, String>>,
    pub missing_file: Option<PathBuf>,
}

pub struct Variables<'a> {
    /// What the provider's name puts before each variable's.
    prefix: String,
    own: &'a Value,
    loaded: Loaded,
    environment: Environment<'a>,
    look_ups: Cell<usize>,
    used: RefCell<Vec<String>>,
}

impl<'a> Variables<'a> {
    pub fn new(provider: &str, own: &'a Value, loaded: Loaded, environment: Environment<'a>) -> Self {
        let prefix = provider.replace(|char: char| !char.is_alphanumeric(), "__") + "_";
        Self { prefix, own, loaded, environment, look_ups: Cell::new(0), used: RefCell::default() }
    }

    /// The value of each variable that has been filled in.
    pub fn used(&self) -> Vec<String> {
        self.used.borrow().clone()
    }

    /// Fills `$NAME` and `${NAME}` in a field, and reads `$$` as `$`.
    pub fn fill(&self, text: &str) -> Result<String, VariableError> {
        self.fill_at(text, 0)
    }

    /// At a depth above 0, the text is the value of one of the file's own variables.
    fn fill_at(&self, mut text: &str, depth: usize) -> Result<String, VariableError> {
        // The client leaves what may be a JSON Schema as it is.
        if text.split("$ref").skip(1).any(|after| !after.starts_with(is_in_name)) {
            return Ok(text.into());
        }
        let mut filled = String::new();
        while let Some((before, after)) = text.split_once('$') {
            filled.push_str(before);
            let braced = after.strip_prefix('{').map(split_name);
            let braced = braced.and_then(|(name, rest)| Some((name, rest.strip_prefix('}')?)));
            let (name, rest) = braced.unwrap_or_else(|| split_name(after));
            // In a price or a password, a sign before a word that names nothing is text.
            let is_required =
                name.starts_with(|char: char| !char.is_ascii_digit()) && (depth == 0 || braced.is_some());
            text = match if name.is_empty() { None } else { self.look_up(name, depth)? } {
                Some(value) => {
                    filled.push_str(&value);
                    self.used.borrow_mut().push(value);
                    rest
                }
                None if is_required => return Err(self.unset(name, depth)),
                None => {
                    filled.push('$');
                    after.strip_prefix('$').filter(|_| depth == 0).unwrap_or(after)
                }
            };
            if filled.len() > MAX_VALUE_BYTES {
                return Err(VariableError::TooLarge);
            }
        }
        Ok(filled + text)
    }

    /// The client's own way comes first. What it would refuse is then looked for under the plain name.
    fn look_up(&self, name: &str, depth: usize) -> Result<Option<String>, VariableError> {
        if self.look_ups.replace(self.look_ups.get() + 1) > MAX_LOOK_UPS || depth > MAX_DEPTH {
            return Err(VariableError::TooLarge);
        }
        let own = |name: &str| self.own[name].as_str().map(|value| self.fill_at(value, depth + 1));
        let outside = |name: &str| {
            let loaded = self.loaded.files.iter().filter_map(|file| file.get(name).cloned());
            loaded.chain((self.environment)(name)).find(|value| !value.is_empty()).map(Ok)
        };
        let found = if depth == 0 {
            let namespaced = format!("{}{name}", self.prefix);
            own(&namespaced).or_else(|| outside(&namespaced)).or_else(|| own(name)).or_else(|| outside(name))
        } else {
            outside(name).or_else(|| own(name))
        };
        found.or_else(|| (self.environment)(name).map(Ok)).transpose()
    }

    fn unset(&self, name: &str, depth: usize) -> VariableError {
        VariableError::Unset {
            name: name.into(),
            namespaced: (depth == 0).then(|| format!("{}{name}", self.prefix)),
            missing_file: self.loaded.missing_file.clone(),
        }
    }
}

fn is_in_name(char: char) -> bool {
    char.is_ascii_alphanumeric() || char == '_'
}

fn split_name(text: &str) -> (&str, &str) {
    text.split_at(text.find(|char| !is_in_name(char)).unwrap_or(text.len()))
}
