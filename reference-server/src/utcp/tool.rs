//! The provider's tools.

use std::ops::RangeInclusive;

use crate::router::arguments::Arguments;
use crate::router::{Gates, Promise, failed_on_purpose};
use crate::transport::conversation::check_length;
use crate::wire::error::{Code, Error};
use crate::wire::json;
use crate::wire::value::Value;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tool {
    Echo,
    Add,
    Count,
    Fail,
    Wait,
    Open,
}

pub enum Outcome {
    Ready(Value<'static>),
    Later(Promise),
    Counting(RangeInclusive<u32>),
}

impl Tool {
    pub const ALL: [Self; 6] = [Self::Echo, Self::Add, Self::Count, Self::Fail, Self::Wait, Self::Open];

    pub fn name(self) -> &'static str {
        match self {
            Self::Echo => "echo",
            Self::Add => "add",
            Self::Count => "count",
            Self::Fail => "fail",
            Self::Wait => "wait",
            Self::Open => "open",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|tool| tool.name() == name)
    }

    pub fn call(self, params: &Arguments<'_>, gates: &Gates) -> Result<Outcome, Error> {
        Ok(match self {
            Self::Echo => Outcome::Ready(object("text", params.string("text")?)),
            Self::Add => {
                let sum = params.number("a")? + params.number("b")?;
                // The output schema promises a number, and JSON would write `null`.
                if !sum.is_finite() {
                    return Err(Code::BAD_REQUEST.because("the sum is too large for JSON"));
                }
                let mut text = String::new();
                json::push_number(&mut text, sum);
                Outcome::Ready(object("sum", &text))
            }
            Self::Count => Outcome::Counting(1..=params.to(1)?),
            Self::Fail => return Err(failed_on_purpose(Code::INTERNAL_SERVER_ERROR)),
            Self::Wait => {
                let key = params.string("key")?;
                check_length("key", key)?;
                let (opened, result) = (gates.wait(key), object("key", key));
                Outcome::Later(Box::pin(async {
                    opened.await;
                    Ok(result)
                }))
            }
            Self::Open => {
                let key = params.string("key")?;
                gates.open(key);
                Outcome::Ready(object("key", key))
            }
        })
    }
}

/// An object of one member, whose value is already JSON.
pub fn object(name: &str, value: &str) -> Value<'static> {
    Value::Plain([r#"{""#, name, r#"":"#, value, "}"].concat().into())
}
