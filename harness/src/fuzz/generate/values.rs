//! Values, and ways to spell and to spoil them.

use serde::de::IgnoredAny;
use serde_json::{Value, json};

use super::Generator;
use crate::decode::Transformer;
use crate::suite::conditions::Need;

const DEEPEST: usize = 3;
/// Pieces that mean something in a URL, in JSON, in HTML or in a stream's framing.
const FRAGMENTS: &[&str] = &[
    "a",
    " ",
    "+",
    "&input=1",
    "=",
    "%",
    "%20",
    "#",
    "?",
    ",",
    "/",
    "\\",
    "\"",
    "'",
    "<b>&amp;",
    "\n",
    "\r\n",
    "\r",
    "\t",
    "\0",
    "\n\ndata: 1",
    "\u{85}",
    "\u{2028}",
    "\u{feff}",
    "é",
    "e\u{301}",
    "ß",
    "漢",
    "😀",
    "PING",
    "null",
    "007",
    "1e3",
    "{\"a\":1}",
    "2020-01-01T00:00:00+02:00",
];
const KEYS: &[&str] =
    &["a", "b", "", "a.b", "0", "A", "é", "id", "data", "json", "meta", "error", "result", "type", "input"];
const SPOILERS: &[&str] = &["", "x", ",", ":", "]", "}", "[", "\"", "'", "\\", "NaN", "undefined", "/**/"];

impl Generator<'_> {
    /// Any value. With a transformer, it may be one that JSON cannot hold.
    pub(super) fn value(&mut self) -> Value {
        self.part(|this| this.nested_value(0, this.grammar.conditions.transformer != Transformer::None))
    }

    pub(super) fn plain_value(&mut self) -> Value {
        self.part(|this| this.nested_value(0, false))
    }

    fn nested_value(&mut self, depth: usize, may_be_typed: bool) -> Value {
        let nests = usize::from(depth < DEEPEST) * 3;
        let kinds = [
            (1, '1'),
            (4, '0'),
            (6, 's'),
            (3, 'n'),
            (nests, '['),
            (nests, '{'),
            (1, 'd'),
            (4 * usize::from(may_be_typed), '$'),
        ];
        let inner = |this: &mut Self| this.nested_value(depth + 1, may_be_typed);
        match self.dice.weighted(&kinds) {
            '0' => {
                self.cite("value.falsy");
                self.dice.pick(&["null", "false", "0", "\"\"", "[]", "{}"]).parse().unwrap_or_default()
            }
            's' => self.text().into(),
            'n' => self.number().into(),
            '[' => {
                self.cite("value.structure");
                self.list(1, 4, inner).into()
            }
            '{' => {
                let members = self.list(1, 4, |this| (this.key(), inner(this)));
                // After the members' own rules: an object that outlives shrinking matters.
                self.cite("value.structure");
                members.into_iter().collect()
            }
            'd' if depth == 0 => {
                self.cite("value.large");
                (0..self.dice.below(26)).fold(json!(1), |inner, _| json!([{"a": inner}]))
            }
            '$' if may_be_typed => self.typed_value(),
            _ => 1.into(),
        }
    }

    fn key(&mut self) -> &'static str {
        // superjson itself refuses these keys.
        if self.dice.one_in(10) && self.grammar.conditions.transformer == Transformer::None {
            self.need(Need::NoTransformer);
            return self.dice.pick(&["__proto__", "constructor"]);
        }
        self.dice.pick(KEYS)
    }

    fn typed_value(&mut self) -> Value {
        let is_devalue = self.grammar.conditions.transformer == Transformer::Devalue;
        self.need(if is_devalue { Need::Devalue } else { Need::Superjson });
        self.cite(if is_devalue { "devalue.types" } else { "superjson.types" });
        let n = self.dice.below(10);
        match self.dice.below(6) {
            0 => json!({"$date": format!("202{n}-02-03T04:05:06.78{n}Z")}),
            1 => json!({"$bigint": format!("1234567890123456789{n}")}),
            2 => json!({"$set": [n, "a"]}),
            3 => json!({"$map": [[n, {"$bigint": "1"}]]}),
            4 => json!({"$number": self.dice.pick(&["NaN", "Infinity", "-Infinity"])}),
            _ => json!([{"$undefined": true}, n]),
        }
    }

    /// No fragment ends in a brace, so a text never holds the start of a template.
    pub(super) fn text(&mut self) -> String {
        self.cite("value.text");
        self.list(1, 5, |this| this.dice.pick(FRAGMENTS)).concat()
    }

    /// Up to 128 KiB.
    pub(super) fn long_text(&mut self) -> String {
        self.cite("value.large");
        self.dice.pick(&["a", "é"]).repeat(1 << (8 + self.dice.below(9)))
    }

    pub(super) fn number(&mut self) -> serde_json::Number {
        const EDGES: [f64; 8] =
            [0.1, 16_777_217.0, 2_147_483_648.0, 9_007_199_254_740_991.0, 1e19, 1e21, 1e-7, 5e-324];
        self.cite("value.numbers");
        let size = match self.dice.below(3) {
            0 => 1.0 + self.dice.below(1000) as f64,
            1 => self.dice.pick(&EDGES),
            _ => (1 + self.dice.below(1 << 30)) as f64 / 7.0,
        };
        let number = Value::from(if self.dice.one_in(4) { -size } else { size });
        crate::decode::json::canonical(&number).as_number().cloned().unwrap_or(0.into())
    }

    pub(super) fn spelt(&mut self, value: &Value) -> String {
        let spelling = self.dice.weighted(&[(8, "compact"), (1, "indented"), (1, "escaped")]);
        if spelling != "compact" {
            self.cite("input.any-spelling");
        }
        let escaped = |char: char| match char.is_ascii() {
            true => char.to_string(),
            false => char.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")).collect(),
        };
        match spelling {
            "indented" => format!("\n{value:#} "),
            "escaped" => value.to_string().chars().map(escaped).collect(),
            _ => value.to_string(),
        }
    }

    /// This JSON with one small change that makes it malformed, even inside superjson's wrapper.
    pub(super) fn spoilt(&mut self, text: &str) -> String {
        let mut chars: Vec<char> = text.chars().collect();
        let at = chars.len() - self.dice.below(chars.len() + 1) * usize::from(self.dice.one_in(2));
        let end = [at, (at + 1).min(chars.len()), chars.len()][self.dice.below(3)];
        chars.splice(
            if self.dice.one_in(6) { 0..chars.len() } else { at..end },
            self.dice.pick(SPOILERS).chars(),
        );
        let spoilt: String = chars.into_iter().collect();
        let is_json = |text: &str| serde_json::from_str::<IgnoredAny>(text).is_ok();
        let is_unfit = spoilt.trim().is_empty() || spoilt.contains("{{") || spoilt == "PING";
        if is_unfit || is_json(&spoilt) || is_json(&format!("{{\"json\":{spoilt}}}")) {
            format!("{text}x")
        } else {
            spoilt
        }
    }
}
