//! Fills `{{…}}` in the strings of a case.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::decode::Transformer;
use crate::limits::MAX_TEMPLATE_BYTES;

const MAX_NESTING: usize = 8;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum TemplateError {
    #[error("a row's variables refer to each other in a circle")]
    Circle,
    #[error("a `{{{{` has no matching `}}}}`")]
    Unclosed,
    #[error("expected `{{{{NAME}}}}`, `{{{{repeat COUNT \"TEXT\"}}}}` or `{{{{list COUNT \"TEXT\"}}}}`")]
    Malformed,
    #[error("a bad string in `{{{{…}}}}`: {0}")]
    BadString(String),
    #[error("`{0}` is not a count")]
    NotCount(String),
    #[error("there is no variable `{0}` here")]
    UnknownVariable(String),
    #[error("the text grows past the limit of {} MiB", MAX_TEMPLATE_BYTES >> 20)]
    TooLong,
    #[error("with devalue, `{{{{wrap}}}}` and `{{{{/wrap}}}}` must be in one string")]
    UnpairedWrap,
}

type Filled<T> = Result<T, TemplateError>;

/// Cheap to clone, since a repeat does so for each of its events.
#[derive(Clone, Debug, Default)]
pub struct Variables {
    /// Values from the harness, used as they are.
    fixed: Arc<BTreeMap<String, String>>,
    /// Values from a row, which may use other variables.
    row: Arc<BTreeMap<String, String>>,
    transformer: Transformer,
    /// The value of `{{n}}`.
    pub counter: Option<u64>,
}

impl Variables {
    pub fn new(
        fixed: BTreeMap<String, String>,
        row: BTreeMap<String, String>,
        transformer: Transformer,
    ) -> Self {
        Self { fixed: fixed.into(), row: row.into(), transformer, counter: None }
    }

    pub fn has(&self, name: &str) -> bool {
        self.look_up(name, 0).is_ok()
    }

    pub fn set(&mut self, name: &str, value: String) {
        Arc::make_mut(&mut self.fixed).insert(name.into(), value);
    }

    pub fn with_counter(&self, counter: Option<u64>) -> Self {
        Self { counter, ..self.clone() }
    }

    pub fn fill(&self, template: &str) -> Filled<String> {
        self.fill_nested(template, 0)
    }

    fn fill_nested(&self, template: &str, depth: usize) -> Filled<String> {
        if depth > MAX_NESTING {
            return Err(TemplateError::Circle);
        }
        let (mut filled, mut rest) = (String::new(), template);
        let mut wrapped_from = None;
        while let Some(start) = rest.find("{{") {
            // In `{{{name}}}` the first brace belongs to the JSON around the variable.
            let start = start + rest[start + 2..].bytes().take_while(|&byte| byte == b'{').count();
            filled.push_str(&rest[..start]);
            let inside = &rest[start + 2..];
            let (words, after) = inside.split_at(inside.find(['"', '}']).unwrap_or(inside.len()));
            let (text, after) = leading_string(after)?;
            rest = after.trim_start().strip_prefix("}}").ok_or(TemplateError::Unclosed)?;
            let words: Vec<&str> = words.split_whitespace().collect();
            match (&words[..], self.transformer) {
                (["wrap" | "/wrap"], Transformer::None) => {}
                (["wrap"], Transformer::Superjson) => filled.push_str(r#"{"json":"#),
                (["/wrap"], Transformer::Superjson) => filled.push('}'),
                (["wrap"], Transformer::Devalue) if wrapped_from.is_none() => {
                    wrapped_from = Some(filled.len())
                }
                (["wrap" | "/wrap"], Transformer::Devalue) => {
                    // devalue rewrites the text, so its two ends are no fixed texts.
                    let start = wrapped_from.take().filter(|_| words[0] == "/wrap");
                    let inner = filled.split_off(start.ok_or(TemplateError::UnpairedWrap)?);
                    filled.push_str(&self.transformer.wrap(&inner));
                }
                _ => filled.push_str(&self.evaluate(&words, text, depth)?),
            }
            check_size(filled.len())?;
        }
        filled.push_str(rest);
        wrapped_from.map_or(Ok(filled), |_| Err(TemplateError::UnpairedWrap))
    }

    fn evaluate(&self, words: &[&str], text: Option<String>, depth: usize) -> Filled<String> {
        match (words, text) {
            ([], Some(text)) => Ok(text),
            ([name], None) => self.look_up(name, depth),
            ([function @ ("repeat" | "list"), count], Some(text)) => {
                let count = self.look_up(count, depth)?;
                let count: usize = count.parse().map_err(|_| TemplateError::NotCount(count))?;
                let text = self.fill_nested(&text, depth + 1).unwrap_or(text);
                check_size(count.saturating_mul(text.len().max(1)))?;
                if *function == "repeat" {
                    return Ok(text.repeat(count));
                }
                let item = |i: usize| text.replace("$i", &i.to_string()).replace("$n", &(i + 1).to_string());
                Ok((0..count).map(item).collect::<Vec<_>>().join(","))
            }
            _ => Err(TemplateError::Malformed),
        }
    }

    fn look_up(&self, name: &str, depth: usize) -> Filled<String> {
        if let Some(template) = self.row.get(name) {
            return self.fill_nested(template, depth + 1);
        }
        if let Some(n) = self.counter.filter(|_| name == "n") {
            return Ok(n.to_string());
        }
        if let Some(value) = self.fixed.get(name) {
            return Ok(value.clone());
        }
        if name.parse::<u64>().is_ok() {
            return Ok(name.to_owned());
        }
        let with_offset = name.rfind(['+', '-']).and_then(|sign| {
            let offset: i64 = name[sign..].parse().ok()?;
            let base: i64 = self.look_up(&name[..sign], depth).ok()?.parse().ok()?;
            Some(base.saturating_add(offset).max(0).to_string())
        });
        with_offset.ok_or_else(|| TemplateError::UnknownVariable(name.into()))
    }
}

/// The template that stands for exactly this text.
pub fn as_template(text: &str) -> String {
    text.replace("{{", r#"{{"{{"}}"#)
}

fn leading_string(text: &str) -> Filled<(Option<String>, &str)> {
    if !text.starts_with('"') {
        return Ok((None, text));
    }
    let mut strings = serde_json::Deserializer::from_str(text).into_iter::<String>();
    let string = strings.next().transpose().map_err(|error| TemplateError::BadString(error.to_string()))?;
    Ok((string, &text[strings.byte_offset()..]))
}

fn check_size(bytes: usize) -> Filled<()> {
    if bytes > MAX_TEMPLATE_BYTES {
        return Err(TemplateError::TooLong);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fill(template: &str) -> Filled<String> {
        let row = [("two", "{{n+1}}"), ("circle", "{{circle}}")];
        let row = row.into_iter().map(|(name, value)| (name.into(), value.into())).collect();
        Variables::new(BTreeMap::new(), row, Transformer::Devalue).with_counter(Some(1)).fill(template)
    }

    #[test]
    fn variables_sit_among_json_braces() {
        assert_eq!(fill(r#"{"a":{"b":{{two}}}}"#).unwrap(), r#"{"a":{"b":2}}"#);
        assert_eq!(fill(r#"{{{list two "\"$i\":$n"}}}"#).unwrap(), r#"{"0":1,"1":2}"#);
        assert_eq!(fill(r#"{{repeat two+1 "}}"}}{{"{{"}}"#).unwrap(), "}}}}}}{{");
    }

    #[test]
    fn runaway_templates_are_refused() {
        assert_eq!(fill("{{circle}}"), Err(TemplateError::Circle));
        assert_eq!(fill(r#"{{repeat 99999999999 "x"}}"#), Err(TemplateError::TooLong));
        assert_eq!(fill("{{nope}}"), Err(TemplateError::UnknownVariable("nope".into())));
    }

    #[test]
    fn devalue_wraps_text_and_keeps_its_spelling() {
        for (text, wrapped) in [
            ("{{two}}", r#""[2]""#),
            (r#""a\ud800""#, r#""[\"a\\ud800\"]""#),
            ("%22a+%5Cn%22", r#""[%5C%22a+%5C%5Cn%5C%22]""#),
            (r#"{"a": 1} "#, r#""[{\"a\":1},1]""#),
            ("[1,]", "[1,]"),
        ] {
            assert_eq!(fill(&["{{wrap}}", text, "{{/wrap}}"].concat()).as_deref(), Ok(wrapped));
        }
        for template in ["{{wrap}}1", "1{{/wrap}}", "{{wrap}}{{wrap}}1{{/wrap}}"] {
            assert_eq!(fill(template), Err(TemplateError::UnpairedWrap), "{template}");
        }
    }
}
