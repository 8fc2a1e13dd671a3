//! What the head of an HTTP request asks of a tRPC server.

use std::borrow::Cow;

use hyper::header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, HeaderName, HeaderValue};
use hyper::{HeaderMap, Method};

use super::error::{Code, Error};
use super::query::parameters;

const JSONL: &str = "application/jsonl";
const TRPC_ACCEPT: &str = "trpc-accept";
const LAST_EVENT_ID: HeaderName = HeaderName::from_static("last-event-id");

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Media<'a> {
    Json,
    /// With the whole content type, which holds the boundary.
    Form(&'a str),
    Octets,
}

pub struct Request<'a> {
    pub method: &'a Method,
    pub media: Media<'a>,
    pub batch: bool,
    pub wants_jsonl: bool,
    pub authorization: Option<&'a HeaderValue>,
    pub input: Option<Cow<'a, str>>,
    pub connection_params: Option<Cow<'a, str>>,
    path: Cow<'a, str>,
    query: &'a str,
    headers: &'a HeaderMap,
}

impl<'a> Request<'a> {
    /// `path` is what follows the prefix, still percent-encoded.
    pub fn parse(
        method: &'a Method,
        path: &'a str,
        query: &'a str,
        headers: &'a HeaderMap,
    ) -> Result<Self, Error> {
        let path = decode_path(path)
            .ok_or_else(|| Code::BAD_REQUEST.because("the path has a bad percent escape"))?;
        let found = Headers::find(headers);
        let media = media(method, found.content_type)?;
        let [batch, input, connection_params] = match media {
            Media::Json => parameters(query, ["batch", "input", "connectionParams"]),
            _ if method == Method::POST => Default::default(),
            _ => return Err(Code::METHOD_NOT_SUPPORTED.because("an upload must be a POST")),
        };
        Ok(Self {
            method,
            media,
            batch: batch.is_some_and(|batch| batch == "1"),
            wants_jsonl: found.trpc_accept.map_or(found.accepts_jsonl, |value| value == JSONL),
            authorization: found.authorization,
            input,
            connection_params,
            path,
            query,
            headers,
        })
    }

    /// The path of each call. There is always at least one.
    pub fn paths(&self) -> impl Iterator<Item = &str> {
        let most = if self.batch { usize::MAX } else { 1 };
        self.path.splitn(most, ',')
    }

    /// Where a subscription resumes. An empty value still hides the sources after it.
    pub fn last_event_id(&self) -> Option<String> {
        let [camel, dashed] = parameters(self.query, ["lastEventId", "Last-Event-Id"]);
        let header = self.headers.get(LAST_EVENT_ID).map(latin1);
        header.or(camel.or(dashed).map(Cow::into_owned)).filter(|id| !id.is_empty())
    }
}

/// A header's text as JavaScript sees it, a character for each byte.
pub fn latin1(value: &HeaderValue) -> String {
    value.as_bytes().iter().copied().map(char::from).collect()
}

/// The comma-separated items of every header with this name.
pub fn header_items(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    headers.get_all(name).into_iter().flat_map(items)
}

fn items(value: &HeaderValue) -> impl Iterator<Item = &str> {
    value.to_str().into_iter().flat_map(|text| text.split(',')).map(str::trim)
}

fn decode_path(path: &str) -> Option<Cow<'_, str>> {
    let Some((_, escapes)) = path.split_once('%') else {
        return Some(Cow::Borrowed(path));
    };
    let is_hex = |digits: &str| digits.bytes().all(|byte| byte.is_ascii_hexdigit());
    let mut escapes = escapes.split('%');
    if !escapes.all(|escape| escape.get(..2).is_some_and(is_hex)) {
        return None;
    }
    percent_encoding::percent_decode_str(path).decode_utf8().ok()
}

fn media<'a>(method: &Method, content_type: Option<&'a HeaderValue>) -> Result<Media<'a>, Error> {
    let header = content_type.map(HeaderValue::as_bytes).unwrap_or_default();
    let essence = header.split(|byte| *byte == b';').next().unwrap_or(header);
    let is = |name: &str| essence.trim_ascii().eq_ignore_ascii_case(name.as_bytes());
    if is("multipart/form-data") {
        Ok(Media::Form(str::from_utf8(header).unwrap_or_default()))
    } else if is("application/octet-stream") {
        Ok(Media::Octets)
    } else if method == Method::GET || is("application/json") {
        Ok(Media::Json)
    } else {
        Err(Code::UNSUPPORTED_MEDIA_TYPE.because(
            "content-type must be application/json, multipart/form-data or application/octet-stream",
        ))
    }
}

/// The first of each header that every call depends on. One pass costs less than a look-up for each.
#[derive(Default)]
struct Headers<'a> {
    content_type: Option<&'a HeaderValue>,
    authorization: Option<&'a HeaderValue>,
    trpc_accept: Option<&'a HeaderValue>,
    accepts_jsonl: bool,
}

impl<'a> Headers<'a> {
    fn find(all: &'a HeaderMap) -> Self {
        let mut found = Self::default();
        for (name, value) in all {
            if name == CONTENT_TYPE {
                found.content_type.get_or_insert(value);
            } else if name == AUTHORIZATION {
                found.authorization.get_or_insert(value);
            } else if name == ACCEPT {
                found.accepts_jsonl |= items(value).any(|item| item == JSONL);
            } else if name.as_str() == TRPC_ACCEPT {
                found.trpc_accept.get_or_insert(value);
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_needs_whole_escapes_that_spell_utf8() {
        assert_eq!(decode_path("a%2Cb+%c3%a9").as_deref(), Some("a,b+é"));
        for path in ["%", "a%2", "%zz", "%41%", "%+1", "%c3", "%ff"] {
            assert_eq!(decode_path(path), None, "{path}");
        }
    }

    #[test]
    fn a_post_needs_exactly_a_known_media_type() {
        for (content_type, known) in [
            ("Application/JSON ; charset=utf-8", true),
            ("application/jsonl", false),
            ("text/plain; application/json", false),
            ("", false),
        ] {
            let header = HeaderValue::from_static(content_type);
            assert_eq!(media(&Method::POST, Some(&header)).is_ok(), known, "{content_type}");
        }
    }
}
