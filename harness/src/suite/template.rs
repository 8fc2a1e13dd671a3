//! Fills `{{…}}` in the strings of a case.

use std::collections::BTreeMap;

use crate::limits::MAX_TEMPLATE_BYTES;

const MAX_NESTING: usize = 8;

#[derive(Clone, Debug, Default)]
pub struct Variables {
    /// Values from the harness, used as they are.
    pub fixed: BTreeMap<String, String>,
    /// Values from a row, which may use other variables.
    pub row: BTreeMap<String, String>,
}

impl Variables {
    pub fn with_counter(&self, n: u64) -> Self {
        let mut variables = self.clone();
        variables.fixed.insert("n".into(), n.to_string());
        variables
    }

    pub fn fill(&self, template: &str) -> Result<String, String> {
        self.fill_nested(template, 0)
    }

    fn fill_nested(&self, template: &str, depth: usize) -> Result<String, String> {
        if depth > MAX_NESTING {
            return Err("a row's variables refer to each other in a circle".into());
        }
        let (mut filled, mut rest) = (String::new(), template);
        while let Some(start) = rest.find("{{") {
            // In `{{{name}}}` the first brace belongs to the JSON around the variable.
            let start = start + rest[start + 2..].bytes().take_while(|&byte| byte == b'{').count();
            filled.push_str(&rest[..start]);
            let inside = &rest[start + 2..];
            let (words, after) = inside.split_at(inside.find(['"', '}']).unwrap_or(inside.len()));
            let (text, after) = leading_string(after)?;
            rest = after.trim_start().strip_prefix("}}").ok_or("a `{{` has no matching `}}`")?;
            let words: Vec<&str> = words.split_whitespace().collect();
            filled.push_str(&self.evaluate(&words, text, depth)?);
            check_size(filled.len())?;
        }
        filled.push_str(rest);
        Ok(filled)
    }

    fn evaluate(&self, words: &[&str], text: Option<String>, depth: usize) -> Result<String, String> {
        match (words, text) {
            ([], Some(text)) => Ok(text),
            ([name], None) => self.look_up(name, depth),
            ([function @ ("repeat" | "list"), count], Some(text)) => {
                let count = self.look_up(count, depth)?;
                let count: usize = count.parse().map_err(|_| format!("`{count}` is not a count"))?;
                let text = self.fill_nested(&text, depth + 1).unwrap_or(text);
                check_size(count.saturating_mul(text.len().max(1)))?;
                if *function == "repeat" {
                    return Ok(text.repeat(count));
                }
                let item = |i: usize| text.replace("$i", &i.to_string()).replace("$n", &(i + 1).to_string());
                Ok((0..count).map(item).collect::<Vec<_>>().join(","))
            }
            _ => Err("expected `{{NAME}}`, `{{repeat COUNT \"TEXT\"}}` or `{{list COUNT \"TEXT\"}}`".into()),
        }
    }

    fn look_up(&self, name: &str, depth: usize) -> Result<String, String> {
        if let Some(template) = self.row.get(name) {
            return self.fill_nested(template, depth + 1);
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
        with_offset.ok_or_else(|| format!("there is no variable `{name}` here"))
    }
}

/// The template that stands for exactly this text.
pub fn as_template(text: &str) -> String {
    text.replace("{{", r#"{{"{{"}}"#)
}

fn leading_string(text: &str) -> Result<(Option<String>, &str), String> {
    if !text.starts_with('"') {
        return Ok((None, text));
    }
    let mut strings = serde_json::Deserializer::from_str(text).into_iter::<String>();
    let string =
        strings.next().transpose().map_err(|error| format!("a bad string in `{{{{…}}}}`: {error}"))?;
    Ok((string, &text[strings.byte_offset()..]))
}

fn check_size(bytes: usize) -> Result<(), String> {
    if bytes > MAX_TEMPLATE_BYTES {
        return Err(format!("the text grows past the limit of {} MiB", MAX_TEMPLATE_BYTES >> 20));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fill(template: &str) -> Result<String, String> {
        let row = [("two", "{{n+1}}"), ("circle", "{{circle}}")];
        let row = row.into_iter().map(|(name, value)| (name.into(), value.into())).collect();
        Variables { fixed: BTreeMap::new(), row }.with_counter(1).fill(template)
    }

    #[test]
    fn variables_sit_among_json_braces() {
        assert_eq!(fill(r#"{"a":{"b":{{two}}}}"#).unwrap(), r#"{"a":{"b":2}}"#);
        assert_eq!(fill(r#"{{{list two "\"$i\":$n"}}}"#).unwrap(), r#"{"0":1,"1":2}"#);
        assert_eq!(fill(r#"{{repeat two+1 "}}"}}{{"{{"}}"#).unwrap(), "}}}}}}{{");
    }

    #[test]
    fn runaway_templates_are_refused() {
        assert!(fill("{{circle}}").unwrap_err().contains("circle"));
        assert!(fill(r#"{{repeat 99999999999 "x"}}"#).unwrap_err().contains("64 MiB"));
        assert!(fill("{{nope}}").unwrap_err().contains("`nope`"));
    }
}
