//! Holds what the driver reports against what the server has sent.

use std::collections::{BTreeMap, HashMap, VecDeque};

use serde_json::{Value, json};

use super::{Judged, same};
use crate::client::protocol::{Hello, Report};
use crate::client::script::Outcome;
use crate::client::values::{normalised, pattern, slots};
use crate::decode::superjson::is_undefined;
use crate::judge::client::{Fault, ReportKind};
use crate::judge::compare;
use crate::suite::pattern::Pattern;
use crate::suite::unfit::Ability;

#[derive(Clone, Debug)]
pub enum Expected {
    Value(Option<Value>),
    /// An SSE event without an id. A browser's `EventSource` gives it the id of an earlier one.
    Untracked {
        data: Option<Value>,
        earlier_id: String,
    },
    End,
    /// The server's error.
    Error(Value),
    /// What the client makes of a failure that the server did not put into words.
    Failure(Outcome),
}

impl Expected {
    fn kind(&self) -> ReportKind {
        match self {
            Self::Value(_) | Self::Untracked { .. } => ReportKind::Value,
            Self::End => ReportKind::End,
            Self::Error(_) => ReportKind::ServerError,
            Self::Failure(Outcome::OwnError) => ReportKind::OwnError,
            Self::Failure(_) => ReportKind::AnyError,
        }
    }
}

/// A call, a promise or an iterable, as its caller sees it.
#[derive(Default)]
struct Reader {
    has_one_value: bool,
    due: VecDeque<Expected>,
    /// The last thing that it is to get is due, or has come.
    is_fully_sent: bool,
    is_done: bool,
    has_failed: bool,
    /// An error may come at any time, in place of what is due.
    may_fail: bool,
    /// The caller has lost interest, so nothing has to be reported, and the end may come at any time.
    is_cancelled: bool,
}

pub struct Reports<'a> {
    hello: &'a Hello,
    readers: BTreeMap<String, Reader>,
    /// From the driver's ids to the case's names.
    names: HashMap<String, String>,
    /// The name that each value was sent to.
    sent: Vec<(String, Value)>,
}

impl<'a> Reports<'a> {
    pub fn new(hello: &'a Hello) -> Self {
        Self { hello, readers: BTreeMap::new(), names: HashMap::new(), sent: Vec::new() }
    }

    pub fn start(&mut self, id: &str, name: &str, has_one_value: bool) {
        self.names.insert(id.into(), name.into());
        self.reader(name).has_one_value = has_one_value;
    }

    fn reader(&mut self, name: &str) -> &mut Reader {
        self.readers.entry(name.into()).or_default()
    }

    pub fn expect(&mut self, name: &str, expected: Expected) {
        if let Expected::Value(Some(value)) = &expected {
            slots(value).iter().for_each(|slot| self.reader(slot.name).has_one_value = !slot.is_iterable);
            self.sent.push((name.into(), value.clone()));
        }
        let reader = self.reader(name);
        reader.is_fully_sent = reader.has_one_value || expected.kind() != ReportKind::Value;
        if !reader.is_done {
            reader.due.push_back(expected);
        }
    }

    /// The one with this name has to fail, whatever was due. With no name, all that the server left unfinished.
    pub fn expect_failure(&mut self, name: Option<&str>, outcome: Outcome) {
        let is_meant =
            |other: &str, reader: &Reader| name.map_or(!reader.is_fully_sent, |name| name == other);
        for (_, reader) in self.readers.iter_mut().filter(|(other, it)| is_meant(other, it) && !it.is_done) {
            if name.is_some() {
                reader.due.clear();
            }
            reader.due.push_back(Expected::Failure(outcome));
            (reader.is_fully_sent, reader.may_fail, reader.is_cancelled) = (true, false, false);
        }
    }

    /// The client has sent the call again, so a failure that was due no longer is.
    pub fn start_again(&mut self, name: &str) {
        let reader = self.reader(name);
        reader.due.retain(|due| due.kind() == ReportKind::Value);
        (reader.is_fully_sent, reader.may_fail) = (false, false);
    }

    pub fn allow_failure(&mut self, name: &str) {
        self.reader(name).may_fail = true;
    }

    pub fn cancel(&mut self, name: &str) {
        self.reader(name).is_cancelled = true;
    }

    pub fn cancel_all(&mut self) {
        self.readers.values_mut().for_each(|reader| reader.is_cancelled = true);
    }

    pub fn is_done(&self, name: &str) -> bool {
        self.readers.get(name).is_some_and(|reader| reader.is_done)
    }

    pub fn has_failed(&self, name: &str) -> bool {
        self.readers.get(name).is_some_and(|reader| reader.has_failed)
    }

    /// A report that is due and has not come.
    pub fn missing(&self) -> Option<ReportKind> {
        let wanted = self.readers.values().filter(|reader| !reader.is_cancelled);
        wanted.filter_map(|reader| reader.due.front()).map(Expected::kind).next()
    }

    pub fn due_count(&self) -> usize {
        self.readers.values().filter(|reader| !reader.is_cancelled).map(|reader| reader.due.len()).sum()
    }

    pub fn take(&mut self, id: &str, report: Report) -> Judged {
        let Some(name) = self.names.get(id).cloned() else { return Ok(()) };
        let reader = self.reader(&name);
        let is_allowed = match report {
            // Drivers differ in whether, and how often, they report an end after the outcome.
            Report::End => reader.is_done || reader.is_cancelled,
            Report::Error(_) => reader.is_cancelled || reader.may_fail && !reader.is_done,
            Report::Value(_) => false,
        };
        let has_one_value = reader.has_one_value;
        let due = reader.due.pop_front();
        if has_one_value || !matches!(report, Report::Value(_)) {
            reader.due.clear();
            reader.is_done = true;
            reader.has_failed |= matches!(report, Report::Error(_));
        }
        match (&due, report) {
            _ if is_allowed => Ok(()),
            (Some(Expected::Value(expected)), Report::Value(actual)) => {
                self.value(&name, expected.as_ref(), actual)
            }
            (Some(Expected::Untracked { data, earlier_id }), Report::Value(actual)) => {
                same("value", Some(&json!({"id": earlier_id, "data": data})), actual)
                    .or_else(|_| self.value(&name, data.as_ref(), actual))
            }
            (Some(Expected::Value(None)), Report::End) if has_one_value => Ok(()),
            (Some(Expected::End | Expected::Failure(Outcome::EndOrError)), Report::End) => Ok(()),
            (Some(Expected::Error(shape)), Report::Error(error)) if !self.is_replaced(shape, error) => {
                self.error(shape, error)
            }
            (Some(Expected::Failure(outcome)), Report::Error(error))
                if *outcome != Outcome::OwnError || is_own(error) =>
            {
                Ok(())
            }
            (_, Report::Value(Some(value))) if self.is_for_another(&name, value) => {
                Err(Fault::OtherCallsValue.into())
            }
            _ => Err(Fault::WrongReport { expected: due.as_ref().map(Expected::kind), actual: kind(report) }
                .into()),
        }
    }

    fn value(&mut self, name: &str, expected: Option<&Value>, actual: Option<&Value>) -> Judged {
        same("value", expected, actual).map_err(|mismatch| match actual {
            Some(value) if self.is_for_another(name, value) => Fault::OtherCallsValue.into(),
            _ => mismatch,
        })?;
        let Some((expected, actual)) = expected.zip(actual) else { return Ok(()) };
        for slot in slots(expected) {
            let child = &slot.key.map_or(actual, |key| &actual[key])["$async"];
            self.names.insert(child.as_str().unwrap_or_default().into(), slot.name.into());
        }
        Ok(())
    }

    /// Only a text is particular enough to tell.
    fn is_for_another(&self, name: &str, value: &Value) -> bool {
        let mut receivers = self.sent.iter().filter(|(_, sent)| sent == value).peekable();
        value.is_string() && receivers.peek().is_some() && receivers.all(|(other, _)| other != name)
    }

    /// Whether the client put an error of its own in place of the server's.
    fn is_replaced(&self, shape: &Value, error: &Value) -> bool {
        is_own(error) && error["message"] != shape["message"] && self.hello.has(Ability::ErrorCode)
    }

    fn error(&self, shape: &Value, error: &Value) -> Judged {
        let mut members = vec![("message".to_owned(), pattern(shape.get("message")))];
        // The key says as much as the number.
        let has_key = error["code"].is_string() && error["code"] == shape["data"]["code"];
        if self.hello.has(Ability::ErrorCode) && !has_key {
            members.push(("code".into(), pattern(shape.get("code"))));
        }
        if self.hello.has(Ability::ErrorData) {
            let data = match pattern(shape.get("data")) {
                Pattern::Object { members, .. } => Pattern::Object { members, is_open: true },
                absent => Pattern::OneOf(vec![absent, Pattern::Exactly(json!(null))]),
            };
            members.push(("data".into(), data));
        }
        Ok(compare("error", &Pattern::Object { members, is_open: true }, &normalised(error))?)
    }
}

fn is_own(error: &Value) -> bool {
    [&error["code"], &error["data"]].into_iter().all(|it| it.is_null() || is_undefined(it))
}

fn kind(report: Report) -> ReportKind {
    match report {
        Report::Value(_) => ReportKind::Value,
        Report::End => ReportKind::End,
        Report::Error(error) if is_own(error) => ReportKind::OwnError,
        Report::Error(_) => ReportKind::ServerError,
    }
}
