//! One HTTP request and its reply.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::Bytes;
use http_body_util::{BodyExt, Limited};
use hyper::body::Incoming;
use hyper::upgrade::OnUpgrade;
use hyper::{Response, StatusCode};

use super::body::{self, Body, BodyWriter};
use super::{MAX_BYTES, Proxy};
use crate::json::{Style, Text};
use crate::specimen::Backend;
use crate::traffic::{End, Headers, Reply, Request, Shortcut, Transport};

impl Proxy {
    /// An error drops the connection. `doomed` asks for a crash once the connection has ended.
    pub(super) async fn exchange(
        self: Arc<Self>,
        mut incoming: hyper::Request<Incoming>,
        doomed: Arc<AtomicBool>,
    ) -> io::Result<Response<Body>> {
        let upgrade = hyper::upgrade::on(&mut incoming);
        let (parts, body) = incoming.into_parts();
        let body =
            if self.hooks.wire.reads_one_chunk { first_chunk(body).await } else { collect(body).await? };
        let sent = Arc::new(Request::new(parts, body, self.notes.clone()));
        let mut request = Request::clone(&sent);
        let hooks = if sent.is_handshake() { &self.hooks.handshake } else { &self.hooks.request };
        hooks.iter().for_each(|hook| hook(&mut request));

        match request.shortcut.take() {
            Some(Shortcut::Answer(reply)) => return self.respond(&sent, *reply),
            Some(Shortcut::Silence) => return std::future::pending().await,
            Some(Shortcut::Disconnect) => return Err(io::ErrorKind::ConnectionReset.into()),
            Some(Shortcut::Crash) => {
                self.alive.cancel();
                return Err(io::ErrorKind::ConnectionAborted.into());
            }
            Some(Shortcut::EndlessBody) => {
                return head(Reply::new(200, "application/json", ""), body::endless());
            }
            Some(Shortcut::SendTwice) => {
                let (first, _connection) = self.upstream.send(&request).await?;
                collect(first.into_body()).await?;
            }
            Some(Shortcut::CrashIfLeft) => {
                // The server drops this future when the client leaves.
                let crash = self.alive.clone().drop_guard();
                let response = self.forward(sent, &request, upgrade, &doomed).await;
                crash.disarm();
                return response;
            }
            None => {}
        }
        match self.backend {
            Backend::Reference => self.forward(sent, &request, upgrade, &doomed).await,
            Backend::Provider(provider) => {
                let reply = provider.answer(&request);
                if reply.status == 101 {
                    self.spawn(provider.converse(upgrade, request, self.gates.clone()));
                }
                self.respond(&sent, reply)
            }
        }
    }

    async fn forward(
        self: Arc<Self>,
        sent: Arc<Request>,
        request: &Request,
        upgrade: OnUpgrade,
        doomed: &AtomicBool,
    ) -> io::Result<Response<Body>> {
        let (mut response, connection) = self.upstream.send(request).await?;
        let upstream_upgrade = hyper::upgrade::on(&mut response);
        let (parts, incoming) = response.into_parts();
        let (status, headers) = (parts.status.as_u16(), Headers(parts.headers));
        let transport = transport_of(request, status, &headers);
        let mut reply = Reply { transport, status, headers, body: Text::default(), end: None };
        let hooks = self.hooks.reply.iter().filter(|(scope, _)| scope.contains(&transport));

        let mut stream = None;
        if matches!(transport, Transport::Single | Transport::Batch) {
            let text = String::from_utf8_lossy(&collect(incoming).await?).into_owned();
            let is_wanted = hooks.clone().next().is_some() || self.hooks.wire.json != Style::default();
            reply.body = if is_wanted { Text::parse(text) } else { Text::raw(text) };
            // The server may not have read all of a body that it refused.
            if status != 413 {
                self.upstream.recycle(connection);
            }
        } else {
            stream = Some((incoming, connection));
        }
        hooks.for_each(|(_, hook)| hook(&sent, &mut reply));

        match reply.end {
            Some(End::Crash) => {
                doomed.store(true, Ordering::Relaxed);
                reply.headers.set("connection", "close");
            }
            Some(_) => return Err(io::ErrorKind::ConnectionReset.into()),
            None => {}
        }
        match (reply.transport, stream) {
            (Transport::Socket, _) => {
                self.spawn(self.clone().relay_socket(sent, upgrade, upstream_upgrade));
                head(reply, body::whole(Bytes::new()))
            }
            (Transport::Sse | Transport::Jsonl, Some((incoming, connection))) => {
                let (writer, body) = BodyWriter::new(&self.hooks.wire, &sent, &mut reply);
                self.spawn(self.clone().relay_stream(sent, transport, incoming, connection, writer));
                head(reply, body)
            }
            _ => self.respond(&sent, reply),
        }
    }

    /// Sends a reply whose body is complete.
    fn respond(&self, sent: &Request, mut reply: Reply) -> io::Result<Response<Body>> {
        let wire = &self.hooks.wire;
        let bytes = Bytes::from(reply.body.render(wire.json));
        if bytes.is_empty() || !(wire.coding.is_some() || wire.bytewise) {
            return head(reply, body::whole(bytes));
        }
        let (mut writer, body) = BodyWriter::new(wire, sent, &mut reply);
        self.spawn(async move {
            writer.write(bytes).await?;
            writer.finish().await
        });
        head(reply, body)
    }
}

fn transport_of(request: &Request, status: u16, headers: &Headers) -> Transport {
    if status == 101 {
        Transport::Socket
    } else if headers.get("content-type").starts_with("text/event-stream") {
        Transport::Sse
    } else if !request.is_batch() {
        Transport::Single
    } else if status == 200 && request.wants_jsonl() {
        Transport::Jsonl
    } else {
        Transport::Batch
    }
}

fn head(mut reply: Reply, body: Body) -> io::Result<Response<Body>> {
    reply.headers.unset("content-length");
    reply.headers.unset("transfer-encoding");
    let mut response = Response::new(body);
    *response.status_mut() = StatusCode::from_u16(reply.status).map_err(io::Error::other)?;
    *response.headers_mut() = reply.headers.0;
    Ok(response)
}

async fn collect(body: Incoming) -> io::Result<Bytes> {
    let collected = Limited::new(body, MAX_BYTES).collect().await;
    Ok(collected.map_err(io::Error::other)?.to_bytes())
}

async fn first_chunk(mut body: Incoming) -> Bytes {
    let frame = body.frame().await.and_then(Result::ok);
    frame.and_then(|frame| frame.into_data().ok()).unwrap_or_default()
}
