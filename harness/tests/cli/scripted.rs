//! An HTTP server that records each request and answers as a test says.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio_util::task::AbortOnDropHandle;

use crate::support::RUNTIME;

#[derive(Clone, Debug, PartialEq)]
pub struct Seen {
    pub line: String,
    pub headers: BTreeMap<String, String>,
    pub body: Bytes,
}

pub struct Scripted {
    pub url: String,
    seen: Arc<Mutex<Vec<Seen>>>,
    _task: AbortOnDropHandle<()>,
}

impl Scripted {
    /// The script gives a status and a body, or `None` never to answer. A redirect leads to its body.
    pub fn start(script: impl Fn(&Seen) -> Option<(u16, String)> + Send + Sync + 'static) -> Self {
        Self::with_headers(script, |_| Vec::new())
    }

    /// `extra` gives more headers for the reply to each request.
    pub fn with_headers(
        script: impl Fn(&Seen) -> Option<(u16, String)> + Send + Sync + 'static,
        extra: fn(&Seen) -> Vec<(&'static str, String)>,
    ) -> Self {
        let listener = RUNTIME.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let url = format!("http://{}/trpc", listener.local_addr().unwrap());
        let (script, seen) = (Arc::new(script), Arc::new(Mutex::new(Vec::new())));
        let log = seen.clone();
        let service = service_fn(move |request: hyper::Request<Incoming>| {
            let (script, log) = (script.clone(), log.clone());
            async move {
                let (parts, body) = request.into_parts();
                let headers = parts
                    .headers
                    .iter()
                    .map(|(name, value)| (name.to_string(), value.to_str().unwrap().into()));
                let (line, headers) = (format!("{} {}", parts.method, parts.uri), headers.collect());
                let seen = Seen { line, headers, body: body.collect().await?.to_bytes() };
                log.lock().unwrap().push(seen.clone());
                let Some((status, body)) = script(&seen) else { return std::future::pending().await };
                let reply =
                    hyper::Response::builder().status(status).header("content-type", "application/json");
                let reply =
                    extra(&seen).into_iter().fold(reply, |reply, (name, value)| reply.header(name, value));
                let reply =
                    if (300..400).contains(&status) { reply.header("location", &body) } else { reply };
                hyper::Result::Ok(reply.body(Full::new(Bytes::from(body))).unwrap())
            }
        });
        let task = RUNTIME.spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let server = hyper::server::conn::http1::Builder::new();
                tokio::spawn(server.serve_connection(TokioIo::new(stream), service.clone()));
            }
        });
        Self { url, seen, _task: AbortOnDropHandle::new(task) }
    }

    /// The requests since the last call.
    pub fn take_seen(&self) -> Vec<Seen> {
        std::mem::take(&mut self.seen.lock().unwrap())
    }
}

/// An envelope with one of a few error keys.
pub fn error(key: &str, path: &str) -> serde_json::Value {
    let (number, status) = if key == "NOT_FOUND" { (-32004, 404) } else { (-32603, 500) };
    let data = serde_json::json!({"code": key, "httpStatus": status, "path": path});
    serde_json::json!({"error": {"message": format!("at {path}"), "code": number, "data": data}})
}

/// What a correct server answers that has `echo` and nothing else, and knows no batch.
pub fn only_echo(seen: &Seen) -> (u16, String) {
    let target = seen.line.split(' ').nth(1).unwrap().trim_start_matches("/trpc/");
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    match form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "input") {
        Some((_, input)) if path == "echo" => (200, format!(r#"{{"result":{{"data":{input}}}}}"#)),
        _ if path == "add" => (400, r#"{"error":{"message":"","code":-32600}}"#.into()),
        _ => (404, error("NOT_FOUND", path).to_string()),
    }
}
