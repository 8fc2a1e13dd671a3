//! Values through both devalue codecs, on every transport.

use serde_json::{Map, Value, json};
use trpc_conformance_server::fuzzing;

use super::input::{Choices, GENERATED, Input, VARIANT};
use super::superjson::echo;
use super::values::{self, assert_same};
use crate::decode::{DecodeError, Transformer, devalue};

/// The payload is the list inside a devalue string. Generated, it is a tree, or with the variant a graph.
pub fn devalue(bytes: &[u8]) {
    let input = Input::new(bytes);
    let echo = |wire: &Value| echo(&wire.to_string(), Transformer::Devalue);
    if !input.has(GENERATED) {
        let Ok(list) = fuzzing::canonical_json(&String::from_utf8_lossy(input.payload)) else { return };
        let wire = Value::from(list);
        match (echo(&wire), devalue::decode(wire)) {
            (Some(Some(echoed)), Ok(decoded)) => assert_same(&echoed, &decoded),
            // The harness also reads entries that the root does not lead to, as JSON of a bounded depth.
            (Some(Some(_)), Err(cause)) => assert!(matches!(cause, DecodeError::NotDevalue(_)), "{cause}"),
            _ => {}
        }
    } else if input.has(VARIANT) {
        let wire = Value::from(graph(&mut input.choices()).to_string());
        match devalue::decode(wire.clone()) {
            Ok(decoded) => assert_same(&echo(&wire).flatten().expect("an echo of a valid list"), &decoded),
            Err(cause) => assert_eq!(cause, DecodeError::TooManyRepeats),
        }
    } else {
        let value = values::value(&mut input.choices(), Transformer::Devalue);
        let wire = devalue::encode(&value);
        assert_same(&devalue::decode(wire.clone()).expect("its own list"), &value);
        // devalue has no errors, so the server refuses that type.
        let has_error = wire.as_str().is_some_and(|list| list.contains(r#"["Error","#));
        match echo(&wire).flatten() {
            Some(echoed) => assert_same(&echoed, &value),
            None => assert!(has_error, "a valid value was refused: {wire}"),
        }
    }
}

/// A valid list whose entries name each other freely: many times over, and in cycles.
fn graph(choices: &mut Choices) -> Value {
    let length = 1 + choices.below(7);
    let index = |choices: &mut Choices| match choices.below(6) {
        5 => json!(choices.pick(&[-1, -3, -4, -5, -6])),
        _ => json!(choices.below(length)),
    };
    let typed = |name: &str, rest: Vec<Value>| [json!(name)].into_iter().chain(rest).collect();
    let entry = |_| match choices.below(8) {
        0 => choices.several(3, index).into(),
        1 => Map::from_iter(choices.several(3, |it| (it.pick(&["a", "b", ""]).into(), index(it)))).into(),
        2 => typed("Set", choices.several(3, index)),
        3 => typed("Map", choices.several(2, |it| [index(it), index(it)]).concat()),
        4 => typed("null", choices.several(2, |it| [json!(it.pick(&["a", "b"])), index(it)]).concat()),
        5 => json!([-7, 3, choices.below(3), index(choices)]),
        6 => json!(["BigInt", "-1"]),
        _ => choices.text().into(),
    };
    (0..length).map(entry).collect::<Vec<Value>>().into()
}
