//! Each list here is what the npm package's `stringify` writes, unless the test is of a fault.

use serde_json::json;

use super::*;
use crate::decode::{Transformer, envelope};

fn read(list: &str) -> Decoded<Value> {
    decode(list.into())
}

/// A list in which each level names the next twice.
fn doubling(levels: usize) -> String {
    format!("[{}0]", (1..=levels).map(|next| format!("[{next},{next}],")).collect::<String>())
}

#[test]
fn tagged_values_have_the_wire_form_of_the_npm_package() {
    for (value, list) in [
        (json!({"$undefined": true}), "-1"),
        (json!({"$number": "-0"}), "-6"),
        (json!(-1), "[-1]"),
        (
            json!({"a": [1, {"b": "1"}], "c": 1, "d": null}),
            r#"[{"a":1,"c":2,"d":5},[2,3],1,{"b":4},"1",null]"#,
        ),
        (json!(["Date", {"$number": "NaN"}, {"$undefined": true}]), r#"[[1,-3,-1],"Date"]"#),
        (
            json!({"$map": [[{"$bigint": "1"}, {"$set": [{"$date": "2020-01-02T03:04:05.678Z"}]}]]}),
            r#"[["Map",1,2],["BigInt","1"],["Set",3],["Date","2020-01-02T03:04:05.678Z"]]"#,
        ),
        (
            json!([{"$regexp": "/a\\/b/gi"}, {"$regexp": "/x/"}, {"$url": "https://a.b/c"}]),
            r#"[[1,2,3],["RegExp","a\\/b","gi"],["RegExp","x"],["URL","https://a.b/c"]]"#,
        ),
    ] {
        assert_eq!(encode(&value), list);
        assert_eq!(read(list), Ok(value));
    }
}

#[test]
fn every_form_of_releases_4_to_6_is_read() {
    let hole = json!({"$undefined": true});
    for (list, value) in [
        (r#"[["null","a",1],1]"#, json!({"a": 1})),
        (r#"[[1,1],{"x":2},1]"#, json!([{"x": 1}, {"x": 1}])),
        ("[[1,-2,2],1,2]", json!([1, hole, 2])),
        ("[[-7,3,2,1],1]", json!([hole, hole, 1])),
        (r#"[["BigInt",1]]"#, json!({"$bigint": "1"})),
        (r#"[["Object",1],["BigInt","1"]]"#, json!({"$bigint": "1"})),
        (r#"[["Uint8Array","AQI="]]"#, json!("AQI=")),
        (r#"[["Uint8Array",1],["ArrayBuffer","AQI="]]"#, json!("AQI=")),
        ("[1e999]", json!({"$number": "Infinity"})),
        (r#"[["Decimal",1],"1.5"]"#, json!("1.5")),
        (r#"[{"self":0,"list":1},[0,1]]"#, json!({"self": null, "list": [null, null]})),
    ] {
        assert_eq!(read(list), Ok(value), "{list}");
    }
}

#[test]
fn what_the_client_cannot_read_is_refused() {
    for wire in [json!(3), json!([3]), json!({"json": 3}), json!("x"), json!("3"), json!("[]"), json!("{}")] {
        assert!(matches!(decode(wire.clone()), Err(DecodeError::NotDevalue(_))), "{wire}");
    }
    for list in ["[[1]]", r#"[{"a":"x"}]"#, r#"[{"a":{"b":0}}]"#] {
        assert!(matches!(read(list), Err(DecodeError::UnknownDevalueIndex(_))), "{list}");
    }
    for list in [r#"[["Map",0]]"#, r#"[["null",0,0]]"#, r#"[["Date"]]"#, "[[-7,1,1,0]]", "[[-7]]"] {
        assert!(matches!(read(list), Err(DecodeError::BadDevalueEntry(_))), "{list}");
    }
}

#[test]
fn references_that_multiply_are_refused() {
    let long = "x".repeat(1 << 20);
    let many_times = |entry: Value| json!([vec![1; 40], entry]).to_string();
    for list in [
        doubling(60),
        "[[-7,4294967295]]".into(),
        many_times(json!(long)),
        many_times(json!(["Date", long])),
        many_times(json!({long.clone(): -1})),
    ] {
        assert_eq!(read(&list), Err(DecodeError::TooManyRepeats));
    }
}

#[test]
fn the_calls_of_a_batch_share_one_bound() {
    let batch = |calls| Value::from(vec![json!({"result": {"data": doubling(15)}}); calls]).to_string();
    assert!(envelope::body(batch(1).as_bytes(), Transformer::Devalue).is_ok());
    let error = envelope::body(batch(100).as_bytes(), Transformer::Devalue).unwrap_err();
    assert_eq!(error.innermost(), &DecodeError::TooManyRepeats);
}

#[test]
fn nesting_is_bounded_although_the_list_is_flat() {
    let nested = |levels| format!("[{}0]", (1..=levels).map(|next| format!("[{next}],")).collect::<String>());
    assert!(read(&nested(127)).is_ok());
    assert_eq!(read(&nested(128)), Err(DecodeError::ValueTooDeep));
    assert_eq!(read(&nested(100_000)), Err(DecodeError::ValueTooDeep));
}

#[test]
fn wrapped_text_keeps_its_spelling_and_its_faults() {
    for (text, wrapped) in [
        ("1e999", r#""[1e999]""#),
        (r#""a+\ud800""#, r#""[\"a+\\ud800\"]""#),
        ("%22a%5Cn%2522%22", r#""[%5C%22a%5C%5Cn%2522%5C%22]""#),
        (r#"{"$set": 1}"#, r#""[{\"$set\":1},1]""#),
        ("[1,]", "[1,]"),
        ("NaN", "NaN"),
        ("%22a%22,%22b%22", "%22a%22,%22b%22"),
    ] {
        assert_eq!(wrap(text), wrapped);
    }
}
