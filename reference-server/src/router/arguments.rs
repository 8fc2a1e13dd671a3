//! Checks the shape of an input object.

use crate::wire::error::{Code, Error};
use crate::wire::json::Json;
use crate::wire::value::{Field, Value};

/// The furthest that the contract lets a stream count.
pub const HIGHEST_COUNT: u32 = 100_000;

pub struct Arguments<'a>(pub Value<'a>);

impl Arguments<'_> {
    pub fn optional<'a, T>(
        &'a self,
        name: &str,
        expected: &str,
        read: impl FnOnce(Json<'a>) -> Option<T>,
    ) -> Result<Option<T>, Error> {
        match self.0.field(name) {
            None => Err(Code::BAD_REQUEST.because("the input must be an object")),
            Some(Field::Absent) => Ok(None),
            Some(Field::Rich) => Err(wrong(name, expected)),
            Some(Field::Plain(json)) => read(json).map(Some).ok_or_else(|| wrong(name, expected)),
        }
    }

    fn required<'a, T>(
        &'a self,
        name: &str,
        expected: &str,
        read: impl FnOnce(Json<'a>) -> Option<T>,
    ) -> Result<T, Error> {
        let found = self.optional(name, expected, read)?;
        found.ok_or_else(|| wrong(name, expected))
    }

    pub fn number(&self, name: &str) -> Result<f64, Error> {
        self.required(name, "a number", Json::number)
    }

    /// A string as JSON, quotes included.
    pub fn string(&self, name: &str) -> Result<&str, Error> {
        self.required(name, "a string", |json| json.is_string().then_some(json.text()))
    }

    pub fn filled_string(&self, name: &str) -> Result<Json<'_>, Error> {
        let is_filled = |json: Json<'_>| json.escaped().is_some_and(|text| !text.is_empty());
        self.required(name, "a string that is not empty", |json| is_filled(json).then_some(json))
    }

    pub fn code(&self, name: &str) -> Result<Option<Code>, Error> {
        self.optional(name, "a tRPC error key", |json| Code::from_key(json.escaped()?))
    }

    pub fn to(&self, lowest: u32) -> Result<u32, Error> {
        let to = self.number("to")?;
        if to.fract() == 0.0 && (lowest.into()..=HIGHEST_COUNT.into()).contains(&to) {
            return Ok(to as u32);
        }
        let expected = format!("a whole number from {lowest} to {HIGHEST_COUNT}");
        Err(wrong("to", &expected))
    }

    /// The number of the last event seen, or 0.
    pub fn last_event_id(&self) -> Result<u32, Error> {
        let id = self.optional("lastEventId", "a string of digits or null", |json| {
            if json.is_null() {
                return Some(0);
            }
            let digits = json.escaped()?;
            let valid = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
            valid.then(|| digits.parse().unwrap_or(u32::MAX))
        })?;
        Ok(id.unwrap_or(0))
    }
}

fn wrong(name: &str, expected: &str) -> Error {
    Code::BAD_REQUEST.because(format_args!("`{name}` must be {expected}"))
}
