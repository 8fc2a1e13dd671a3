//! Parses the tables inside a step: calls, events, form parts and frames.

use super::{Call, Content, Counter, Event, ExpectedError, FormPart, Message, Outcome, Yield};
use crate::suite::format::{self, EventEntry, EventTable};
use crate::suite::mistake::{Built, Problem};

const TEXT_OPCODE: u8 = 1;
const LAST_OPCODE: u8 = 15;

pub fn call(written: &format::Call) -> Built<Call<'_>> {
    let format::Call { query, mutation, input, data, error, message } = written;
    let ((Some(path), None) | (None, Some(path))) = (query, mutation) else {
        return Err(Problem::Expected("either `query` or `mutation` in each call").at("calls"));
    };
    let outcome = outcome(data.as_deref(), error.as_deref(), message.as_deref())?;
    Ok(Call { is_mutation: mutation.is_some(), path, input: input.as_deref(), outcome })
}

pub fn outcome<'a>(
    data: Option<&'a str>,
    error: Option<&'a str>,
    message: Option<&'a str>,
) -> Built<Outcome<'a>> {
    match (data, error, message) {
        (Some(_), Some(_), _) => Err(Problem::Conflicts("data").at("error")),
        (None, Some(error), _) => Ok(Outcome::Error(ExpectedError { error, message })),
        (_, None, Some(_)) => Err(Problem::Needs("`error`").at("message")),
        (Some(data), None, None) => Ok(Outcome::Data(data)),
        (None, None, None) => Ok(Outcome::AnyResult),
    }
}

pub fn events<'a>(key: &'static str, entries: &'a [EventEntry]) -> Built<Vec<Event<'a>>> {
    let event = |entry: &'a EventEntry| match entry {
        EventEntry::Pattern(pattern) => Ok(Event::One(pattern)),
        EventEntry::Table(table @ EventTable { repeat: Some(pattern), tracked: None, data: None, .. }) => {
            Ok(Event::Repeat(pattern, counter(key, table)?))
        }
        EventEntry::Table(_) => Err(Problem::Expected("`repeat`, `from`, `to` and `min` in a table").at(key)),
    };
    entries.iter().map(event).collect()
}

pub fn yielded(entry: &EventEntry) -> Built<Yield<'_>> {
    let table = match entry {
        EventEntry::Pattern(data) => return Ok(Yield { data, tracked: None, counter: None }),
        EventEntry::Table(table) => table,
    };
    let tracked = table.tracked.as_deref();
    match (&table.data, &table.repeat) {
        (Some(data), None) => {
            let bounds = [("from", &table.from), ("to", &table.to), ("min", &table.min)];
            match bounds.into_iter().find(|(_, bound)| bound.is_some()) {
                Some((key, _)) => Err(Problem::Needs("`repeat` in place of `data`").at(key)),
                None => Ok(Yield { data, tracked, counter: None }),
            }
        }
        (None, Some(data)) => Ok(Yield { data, tracked, counter: Some(counter("yields", table)?) }),
        _ => Err(Problem::Expected("either `data` or `repeat` in a table").at("yields")),
    }
}

fn counter<'a>(key: &'static str, table: &'a EventTable) -> Built<Counter<'a>> {
    let to = table.to.as_ref().ok_or_else(|| Problem::Expected("`to` beside `repeat`").at(key))?;
    Ok(Counter { from: table.from.as_ref(), to, min: table.min.as_ref() })
}

pub fn form_part(written: &format::FormPart) -> Built<FormPart<'_>> {
    let format::FormPart { name, text, hex, filename, media_type } = written;
    let (filename, media_type) = (filename.as_deref(), media_type.as_deref());
    Ok(FormPart { name, content: content(text, hex)?, filename, media_type })
}

pub fn frame(written: &format::Frame) -> Built<Message<'_>> {
    let format::Frame { opcode, text, hex, fin, rsv1 } = written;
    let opcode = opcode.unwrap_or(TEXT_OPCODE);
    if opcode > LAST_OPCODE {
        return Err(Problem::Expected("an opcode from 0 to 15").at("send_frame"));
    }
    let (is_final, rsv1) = (*fin != Some(false), *rsv1 == Some(true));
    Ok(Message::Frame { opcode, is_final, rsv1, content: content(text, hex)? })
}

fn content<'a>(text: &'a Option<String>, hex: &'a Option<String>) -> Built<Content<'a>> {
    match (text, hex) {
        (Some(_), Some(_)) => Err(Problem::Conflicts("text").at("hex")),
        (None, Some(digits)) => Ok(Content::Hex(digits)),
        (text, None) => Ok(Content::Text(text.as_deref().unwrap_or_default())),
    }
}
