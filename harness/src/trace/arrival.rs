//! What a connection delivers.

use bytes::Bytes;
use hyper::HeaderMap;

use super::TransportError;
use crate::decode::json::shorten;

/// One thing that a connection delivers. `End` and `Broken` are the last.
#[derive(Clone, Debug)]
pub enum Arrival {
    Head(Head),
    /// Part of an HTTP body, decompressed.
    Bytes(Bytes),
    Text(String),
    Binary(Bytes),
    /// With the code of a socket's close frame, if one came.
    End(Option<u16>),
    Broken(TransportError),
}

#[derive(Clone, Debug, Default)]
pub struct Head {
    pub status: u16,
    pub headers: HeaderMap,
}

impl Head {
    /// All values of this header, joined as `fetch` joins them.
    pub fn header(&self, name: &str) -> Option<String> {
        let values = self.headers.get_all(name).iter();
        let values: Vec<_> = values.map(|value| String::from_utf8_lossy(value.as_bytes())).collect();
        (!values.is_empty()).then(|| values.join(", "))
    }

    pub fn media_type(&self) -> String {
        media_type(&self.header("content-type").unwrap_or_default())
    }

    /// Where a redirect leads, without the query, which holds tokens if that is a login page.
    pub fn redirect_place(&self) -> String {
        shorten(self.header("location").unwrap_or_default().split(['?', '#']).next().unwrap_or_default())
    }

    pub fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }
}

pub fn media_type(content_type: &str) -> String {
    content_type.split(';').next().unwrap_or_default().trim().to_lowercase()
}
