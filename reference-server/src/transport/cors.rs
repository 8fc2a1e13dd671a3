//! Lets pages on the allowed origins call the server.

use hyper::header::{
    ACCESS_CONTROL_ALLOW_CREDENTIALS, ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS,
    ACCESS_CONTROL_ALLOW_ORIGIN, ACCESS_CONTROL_REQUEST_HEADERS, ACCESS_CONTROL_REQUEST_METHOD, HeaderValue,
    ORIGIN, VARY,
};
use hyper::http::request::Parts;
use hyper::{HeaderMap, Method, Response};

use super::body::{Body, no_content};

/// The value for `access-control-allow-origin`, if the request's origin is allowed.
fn grant(origins: &[String], head: &Parts) -> Option<HeaderValue> {
    let origin = head.headers.get(ORIGIN)?;
    // An origin copied from the address bar ends in a slash.
    let names_it = |allowed: &String| {
        let allowed = allowed.trim_end_matches('/').as_bytes();
        allowed.eq_ignore_ascii_case(origin.as_bytes())
    };
    if origins.iter().any(names_it) {
        return Some(origin.clone());
    }
    let any = origins.iter().any(|allowed| allowed == "*");
    any.then(|| HeaderValue::from_static("*"))
}

pub fn is_allowed_preflight(origins: &[String], head: &Parts) -> bool {
    head.method == Method::OPTIONS
        && head.headers.contains_key(ACCESS_CONTROL_REQUEST_METHOD)
        && grant(origins, head).is_some()
}

pub fn preflight(head: &Parts) -> Response<Body> {
    let mut response = no_content();
    let headers = response.headers_mut();
    let methods = HeaderValue::from_static("GET, HEAD, POST");
    headers.insert(ACCESS_CONTROL_ALLOW_METHODS, methods);
    if let Some(asked) = head.headers.get(ACCESS_CONTROL_REQUEST_HEADERS) {
        headers.insert(ACCESS_CONTROL_ALLOW_HEADERS, asked.clone());
    }
    response
}

pub fn label(origins: &[String], head: &Parts, headers: &mut HeaderMap) {
    if origins.is_empty() {
        return;
    }
    headers.append(VARY, HeaderValue::from_static("origin"));
    let Some(origin) = grant(origins, head) else {
        return;
    };
    if origin != "*" {
        let yes = HeaderValue::from_static("true");
        headers.insert(ACCESS_CONTROL_ALLOW_CREDENTIALS, yes);
    }
    headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, origin);
}
