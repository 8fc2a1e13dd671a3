//! Keeps the run's secrets out of all that it prints or writes, even when a server echoes them.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use crate::drive::{Address, Options};

pub const REDACTED: &str = "[redacted]";
/// Shorter text is no secret, and blanking it would make a report unreadable.
const SHORTEST: usize = 4;

#[derive(Clone, Debug, Default)]
pub struct Redactor {
    /// Longest first, so that a secret that holds another goes as a whole.
    spellings: Vec<String>,
}

impl Redactor {
    pub fn add_options(&mut self, options: &Options) {
        self.add_headers(&options.headers);
        options.connection_params.values().for_each(|value| self.add(value));
    }

    pub fn add_headers(&mut self, headers: &[(String, String)]) {
        for (_, value) in headers {
            self.add(value);
            // `Bearer TOKEN`, and the values of a cookie.
            value.split_once(' ').into_iter().for_each(|(_, token)| self.add(token));
            value.split(';').filter_map(|pair| pair.split_once('=')).for_each(|(_, value)| self.add(value));
        }
    }

    pub fn add_address(&mut self, address: &Address) {
        address.query_values().for_each(|value| self.add(&value));
    }

    pub fn add(&mut self, secret: &str) {
        let secret = secret.trim();
        if secret.chars().count() < SHORTEST {
            return;
        }
        let quoted = Value::from(secret).to_string();
        let escaped = &quoted[1..quoted.len() - 1];
        let in_form: String = form_urlencoded::byte_serialize(secret.as_bytes()).collect();
        let in_url = utf8_percent_encode(secret, NON_ALPHANUMERIC).to_string();
        let others = [escaped.replace('/', "\\/"), in_form.replace('+', "%20"), in_form, in_url];
        self.spellings.extend([secret.into(), escaped.into()].into_iter().chain(others));
        self.spellings.sort_by(|left, right| right.len().cmp(&left.len()).then(left.cmp(right)));
        self.spellings.dedup();
    }

    pub fn apply(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for spelling in &self.spellings {
            text = text.replace(spelling, REDACTED);
        }
        if self.spellings.is_empty() {
            return text;
        }
        // A message may have cut a value short in the middle of a secret.
        text.split_inclusive('…').map(|piece| self.without_cut_secret(piece)).collect()
    }

    fn without_cut_secret(&self, piece: &str) -> String {
        let Some(before) = piece.strip_suffix('…') else { return piece.into() };
        let starts =
            self.spellings.iter().flat_map(|it| it.char_indices().skip(SHORTEST).map(|(at, _)| &it[..at]));
        match starts.filter(|start| before.ends_with(start)).map(str::len).max() {
            Some(length) => format!("{}{REDACTED}…", &before[..before.len() - length]),
            None => piece.into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_goes_however_it_is_spelt_or_cut() {
        let mut redactor = Redactor::default();
        let headers = vec![("authorization".into(), "Bearer ab/c\"d+ef".into())];
        redactor.add_options(&Options { headers, ..Options::default() });
        for text in ["Bearer ab/c\"d+ef", "ab/c\\\"d+ef", "ab\\/c\\\"d+ef", "ab%2Fc%22d%2Bef"] {
            assert_eq!(redactor.apply(&format!("<{text}>")), "<[redacted]>");
        }
        assert_eq!(redactor.apply("got \"ab/c\\\"d… and 1…"), "got \"[redacted]… and 1…");
    }
}
