//! One entry of a devalue list: which of its parts are references, and what its type allows.

use super::Invalid;
use crate::wire::json::{self, Json};

// A negative reference is a value in itself.
pub const UNDEFINED: i64 = -1;
const HOLE: i64 = -2;
pub const NAN: i64 = -3;
pub const POSITIVE_INFINITY: i64 = -4;
pub const NEGATIVE_INFINITY: i64 = -5;
pub const NEGATIVE_ZERO: i64 = -6;
/// Starts `[-7, LENGTH, INDEX, REFERENCE…]`, an array that is mostly holes.
const SPARSE: &str = "-7";

/// The type name of an object with no prototype: `["null", KEY, REFERENCE…]`.
const NO_PROTOTYPE: &str = "null";

pub fn type_name(entry: Json<'_>) -> Option<&str> {
    entry.items().next()?.escaped()
}

fn is_view_of_bytes(name: &str) -> bool {
    matches!(name, "DataView" | "Float16Array") || crate::wire::TYPED_ARRAYS.contains(&name)
}

/// The escaped keys and the references of a plain object.
pub fn members(entry: Json<'_>) -> Option<Vec<(&str, Json<'_>)>> {
    if entry.is_object() {
        return Some(entry.members().collect());
    }
    let mut rest = entry.items().skip(1);
    let pairs = std::iter::from_fn(|| Some((rest.next()?.escaped()?, rest.next()?)));
    (type_name(entry) == Some(NO_PROTOTYPE)).then(|| pairs.collect())
}

/// Checks an entry, and gives it with each index replaced by `new_index` of it.
pub fn renumber(
    entry: Json<'_>,
    mut new_index: impl FnMut(usize) -> Option<usize>,
) -> Result<String, Invalid> {
    let mut push_reference = |out: &mut String, reference: Json<'_>| {
        match reference.text().parse() {
            Ok(UNDEFINED | NEGATIVE_ZERO..=NAN) => out.push_str(reference.text()),
            index => {
                let index = index.ok().and_then(|index| usize::try_from(index).ok());
                json::push_integer(out, index.and_then(&mut new_index).ok_or(Invalid::Reference)?);
            }
        }
        Ok::<_, Invalid>(())
    };
    if members(entry).is_some_and(|members| members.iter().any(|(key, _)| *key == "__proto__")) {
        return Err(Invalid::ReservedKey);
    }
    if entry.is_object() {
        let mut out = String::from("{");
        for (key, reference) in entry.members() {
            json::push_key(&mut out, &[key]);
            push_reference(&mut out, reference)?;
        }
        return Ok(out + "}");
    }
    if !entry.is_array() {
        return Ok(entry.text().to_owned());
    }
    let items: Vec<_> = entry.items().collect();
    let is_reference = reference_positions(&items)?;
    let is_hole = |item: Json<'_>| !items[0].is_string() && item.text().parse() == Ok(HOLE);
    let mut out = String::from("[");
    for (at, &item) in items.iter().enumerate() {
        json::push_separator(&mut out);
        match is_reference(at) && !is_hole(item) {
            true => push_reference(&mut out, item)?,
            false => out.push_str(item.text()),
        }
    }
    Ok(out + "]")
}

/// Checks the items that are no references, and gives the test for the positions of those that are.
fn reference_positions(items: &[Json<'_>]) -> Result<fn(usize) -> bool, Invalid> {
    let Some((first, rest)) = items.split_first() else { return Ok(|_| true) };
    let count = |item: &Json<'_>| item.text().parse::<u32>().ok();
    let text = rest.first().and_then(|item| item.escaped());
    let is_even = rest.len() % 2 == 0;
    let (fits, is_reference): (bool, fn(usize) -> bool) = match first.escaped() {
        None if first.text() == SPARSE => {
            let length = rest.first().and_then(count);
            let is_within = |index| count(index).is_some_and(|index| Some(index) < length);
            let fits = length.is_some() && !is_even && rest[1..].iter().step_by(2).all(is_within);
            (fits, |at| at > 1 && at % 2 == 1)
        }
        None => (true, |_| true),
        Some("Set") => (true, |at| at > 0),
        Some("Map") => (is_even, |at| at > 0),
        Some(NO_PROTOTYPE) => {
            (is_even && rest.iter().step_by(2).all(|key| key.is_string()), |at| at > 0 && at % 2 == 0)
        }
        Some("Object") => (rest.len() == 1, |at| at == 1),
        Some(name) if is_view_of_bytes(name) => (rest.iter().all(|item| count(item).is_some()), |at| at == 1),
        Some("BigInt") => (text.is_some_and(json::is_integer), |_| false),
        Some("URL") => (text.is_some_and(|text| text.contains(':')), |_| false),
        Some("RegExp") => (text.is_some() && rest.iter().all(|item| item.is_string()), |_| false),
        Some("Date" | "URLSearchParams" | "ArrayBuffer") => (text.is_some(), |_| false),
        Some(name) if name.starts_with("Temporal.") => (text.is_some(), |_| false),
        Some(_) => return Err(Invalid::UnknownType),
    };
    fits.then_some(is_reference).ok_or(Invalid::Content)
}

/// A boxed value must hold a primitive, and a view of bytes must hold a buffer.
pub fn check_wrapped(entry: Json<'_>, list: &[Json<'_>]) -> Result<(), Invalid> {
    let Some(name) = type_name(entry) else { return Ok(()) };
    let reference = entry.items().nth(1).and_then(|item| item.text().parse::<i64>().ok());
    // The start of the text is enough, and reading all of it for each wrapper would take quadratic time.
    let wrapped = reference.and_then(|index| list.get(usize::try_from(index).ok()?)).map(|it| it.text());
    let is_primitive = |text: &str| !text.starts_with(['[', '{', 'n']) || text.starts_with(r#"["BigInt","#);
    let fits = match name {
        "Object" => matches!(reference, Some(NEGATIVE_ZERO..=NAN)) || wrapped.is_some_and(is_primitive),
        _ if is_view_of_bytes(name) => wrapped.is_some_and(|text| text.starts_with(r#"["ArrayBuffer","#)),
        _ => true,
    };
    fits.then_some(()).ok_or(Invalid::Content)
}
