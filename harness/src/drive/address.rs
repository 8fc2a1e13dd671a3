//! Where a target is, from a URL as people type it.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use url::{Host, Position, Url};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    url: Url,
}

/// These leave the URL out, since it may hold a secret.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum AddressError {
    #[error("not a URL ({0})")]
    Malformed(#[from] url::ParseError),
    #[error("the scheme `{0}` is not http, https, ws or wss")]
    Scheme(String),
    #[error("a URL may not hold credentials; pass them with --header 'authorization: …'")]
    Credentials,
}

impl Address {
    pub fn parse(text: &str) -> Result<Self, AddressError> {
        let text = text.trim();
        let has_scheme = text.split('?').next().is_some_and(|start| start.contains("://"));
        let full = if has_scheme { text.to_owned() } else { format!("http://{text}") };
        let url = Url::parse(&full)?;
        if !matches!(url.scheme(), "http" | "https" | "ws" | "wss") {
            return Err(AddressError::Scheme(url.scheme().into()));
        }
        if !url.username().is_empty() || url.password().is_some() {
            return Err(AddressError::Credentials);
        }
        let mut address = Self { url };
        // Servers print these, to say that they listen everywhere.
        let loopback: Option<IpAddr> = match address.url.host() {
            Some(Host::Ipv4(ip)) if ip.is_unspecified() => Some(Ipv4Addr::LOCALHOST.into()),
            Some(Host::Ipv6(ip)) if ip.is_unspecified() => Some(Ipv6Addr::LOCALHOST.into()),
            _ => None,
        };
        loopback.map(|ip| address.url.set_ip_host(ip));
        // A header may be a secret, so a public name never gets it in the clear by a guess.
        let is_public_name = matches!(address.url.host(), Some(Host::Domain(name)) if name.contains('.'));
        if !has_scheme && (address.port() == 443 || is_public_name && !address.is_loopback()) {
            return Self::parse(&format!("https://{text}"));
        }
        Ok(address)
    }

    pub fn is_secure(&self) -> bool {
        matches!(self.url.scheme(), "https" | "wss")
    }

    /// By its spelling alone: no name is looked up.
    pub fn is_loopback(&self) -> bool {
        match self.url.host() {
            Some(Host::Domain(name)) => name == "localhost",
            Some(Host::Ipv4(ip)) => ip.is_loopback(),
            Some(Host::Ipv6(ip)) => ip.to_canonical().is_loopback(),
            None => false,
        }
    }

    pub fn host(&self) -> &str {
        self.url.host_str().unwrap_or_default().trim_matches(['[', ']'])
    }

    pub fn port(&self) -> u16 {
        self.url.port_or_known_default().unwrap_or(80)
    }

    pub fn authority(&self) -> &str {
        &self.url[Position::BeforeHost..Position::AfterPort]
    }

    pub fn http_origin(&self) -> String {
        format!("http{}://{}", if self.is_secure() { "s" } else { "" }, self.authority())
    }

    /// The path, with no slash at its end.
    pub fn prefix(&self) -> &str {
        self.url.path().trim_end_matches('/')
    }

    /// The origin with the URL's own query, and the request target that reaches the URL from there.
    pub fn split_path(&self) -> (Self, String) {
        (self.with_prefix(""), self.url.path().strip_prefix('/').unwrap_or_default().into())
    }

    pub fn with_prefix(&self, prefix: &str) -> Self {
        let mut url = self.url.clone();
        url.set_path(prefix);
        Self { url }
    }

    /// The values in the URL's own query, which may be secrets.
    pub fn query_values(&self) -> impl Iterator<Item = String> {
        self.url.query_pairs().map(|(_, value)| value.into_owned())
    }

    /// The path and query of a request for `PROCEDURE?QUERY`.
    pub fn path_to(&self, target: &str) -> String {
        self.with_own_query(format!("{}/{target}", self.prefix()))
    }

    pub fn socket_url(&self, query: &str) -> String {
        let scheme = if self.is_secure() { "wss" } else { "ws" };
        let url = format!("{scheme}://{}{}", self.authority(), self.url.path());
        self.with_own_query(if query.is_empty() { url } else { format!("{url}?{query}") })
    }

    fn with_own_query(&self, start: String) -> String {
        match self.url.query() {
            Some(query) => format!("{start}{}{query}", if start.contains('?') { '&' } else { '?' }),
            None => start,
        }
    }
}

impl std::fmt::Display for Address {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.url[..Position::AfterQuery].fmt(formatter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_may_lack_its_scheme_or_end_in_a_slash() {
        for (typed, meant) in [
            ("localhost:3000/trpc/", "http://localhost:3000/trpc/echo"),
            ("api:8080", "http://api:8080/echo"),
            ("example.com/api/trpc", "https://example.com/api/trpc/echo"),
            ("http://0.0.0.0:1/trpc?key=a", "http://127.0.0.1:1/trpc/echo?key=a"),
        ] {
            let address = Address::parse(typed).unwrap();
            assert_eq!(address.http_origin() + &address.path_to("echo"), meant);
        }
    }

    #[test]
    fn credentials_are_refused_and_not_repeated() {
        let error = Address::parse("http://ann:hunter2@localhost").unwrap_err().to_string();
        assert!(error.contains("--header") && !error.contains("hunter2"), "{error}");
    }
}
