//! One HTTP exchange, over HTTP/1.1 or HTTP/2.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, PoisonError};

use bytes::Bytes;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::client::conn::{http1, http2};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio_util::task::AbortOnDropHandle;

use super::inflate::{self, Inflater};
use super::tcp::TcpControl;
use super::wire::{Outbox, Wire};
use super::{Client, describe};
use crate::suite::plan::Request;
use crate::trace::{Arrival, Head, TransportError};

pub const USER_AGENT: &str = concat!("trpc-conformance/", env!("CARGO_PKG_VERSION"));

type Answer = BoxFuture<'static, hyper::Result<hyper::Response<Incoming>>>;

/// A connection that carries one exchange at a time, so that cutting it touches no other case.
pub struct Link {
    sender: Sender,
    control: Arc<TcpControl>,
    outbox: Arc<Outbox>,
    _driver: AbortOnDropHandle<hyper::Result<()>>,
}

enum Sender {
    Http1(http1::SendRequest<Full<Bytes>>),
    Http2(http2::SendRequest<Full<Bytes>>),
}

impl Link {
    async fn open(client: &Client, request: &Request) -> Result<Self, TransportError> {
        let http2 = client.options.http2 && !request.is_raw;
        let (stream, control) = client.open(&client.address, http2).await?;
        let outbox = Arc::<Outbox>::default();
        if request.is_raw {
            outbox.add_raw(&request.body);
        }
        let io = TokioIo::new(Wire::new(stream, outbox.clone(), request.is_raw));
        let (sender, driver) = if http2 {
            let (sender, driver) = http2::handshake(TokioExecutor::new(), io).await.map_err(broken)?;
            (Sender::Http2(sender), tokio::spawn(driver))
        } else {
            let (sender, driver) = http1::handshake(io).await.map_err(broken)?;
            (Sender::Http1(sender), tokio::spawn(driver))
        };
        Ok(Self { sender, control, outbox, _driver: AbortOnDropHandle::new(driver) })
    }

    async fn send(&mut self, client: &Client, request: &Request) -> Result<Answer, TransportError> {
        let message = build(client, request, matches!(self.sender, Sender::Http2(_)))?;
        self.outbox.begin_request();
        Ok(match &mut self.sender {
            Sender::Http1(sender) => {
                sender.ready().await.map_err(broken)?;
                sender.send_request(message).boxed()
            }
            Sender::Http2(sender) => sender.send_request(message).boxed(),
        })
    }
}

fn build(
    client: &Client,
    request: &Request,
    http2: bool,
) -> Result<hyper::Request<Full<Bytes>>, TransportError> {
    let uri = client.request_target(request);
    let mut message = hyper::Request::builder().method(request.method.as_str());
    message = message.uri(if http2 { client.address.http_origin() + &uri } else { uri });
    // `host` says where the request goes, and not who sends it.
    let own =
        client.own_headers(&request.headers).filter(|(name, _)| !request.omits_credentials || name == "host");
    for (name, value) in request.headers.iter().chain(own) {
        message = message.header(name, value.as_bytes());
    }
    let is_bare_post = request.body.is_empty() && matches!(request.method.as_str(), "POST" | "PUT" | "PATCH");
    for (name, value, applies) in [
        ("host", client.address.authority(), !http2),
        ("user-agent", USER_AGENT, true),
        ("accept", "*/*", true),
        ("accept-encoding", inflate::ACCEPTED, true),
        ("content-length", "0", is_bare_post),
    ] {
        if applies && message.headers_ref().is_some_and(|headers| !headers.contains_key(name)) {
            message = message.header(name, value);
        }
    }
    let body = if request.is_raw { Bytes::new() } else { request.body.clone() };
    message.body(Full::new(body)).map_err(|error| TransportError::Unsendable(error.to_string()))
}

/// Whether the request may use a connection that others use too.
fn may_share(client: &Client, request: &Request) -> bool {
    !request.is_raw
        && !request.needs_new_connection
        && (request.method != "POST" || !client.loses_idle.load(Relaxed))
}

fn broken(error: hyper::Error) -> TransportError {
    match error.is_parse() {
        true => TransportError::NotHttp(describe(&error)),
        false => TransportError::Broken(describe(&error)),
    }
}

pub struct Exchange {
    client: Arc<Client>,
    request: Request,
    link: Option<Link>,
    is_reused: bool,
    state: State,
    inflater: Option<Inflater>,
    allowance: usize,
    received: usize,
}

enum State {
    Waiting(Answer),
    Reading { body: Incoming, is_reusable: bool },
    Over(Arrival),
}

impl Exchange {
    pub async fn start(
        client: Arc<Client>,
        request: Request,
        allowance: usize,
    ) -> Result<Self, TransportError> {
        let idle = || client.idle.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let mut sent = None;
        while let Some(mut link) = (may_share(&client, &request) && sent.is_none()).then(idle).flatten() {
            sent = link.send(&client, &request).await.ok().map(|answer| (link, answer));
        }
        let is_reused = sent.is_some();
        let (link, answer) = match sent {
            Some(sent) => sent,
            None => Self::send_afresh(&client, &request).await?,
        };
        let (link, state) = (Some(link), State::Waiting(answer));
        Ok(Self { client, request, link, is_reused, state, inflater: None, allowance, received: 0 })
    }

    async fn send_afresh(client: &Client, request: &Request) -> Result<(Link, Answer), TransportError> {
        let mut link = Link::open(client, request).await?;
        let answer = link.send(client, request).await?;
        Ok((link, answer))
    }

    pub fn control(&self) -> Option<&TcpControl> {
        self.link.as_ref().map(|link| &*link.control)
    }

    /// Adds bytes to a `raw` request.
    pub fn send(&self, bytes: &[u8]) {
        self.link.iter().filter(|_| self.request.is_raw).for_each(|link| link.outbox.add_raw(bytes));
    }

    /// Cuts the connection, once the request is written or answered.
    pub async fn close(mut self) {
        if let (Some(link), State::Waiting(answer)) = (&self.link, &mut self.state) {
            tokio::select! {
                () = link.outbox.written() => {}
                _ = answer => {}
            }
        }
    }

    pub async fn next(&mut self) -> Arrival {
        let arrival = self.advance().await.unwrap_or_else(Arrival::Broken);
        if matches!(arrival, Arrival::End(_) | Arrival::Broken(_)) {
            self.state = State::Over(arrival.clone());
        }
        arrival
    }

    async fn advance(&mut self) -> Result<Arrival, TransportError> {
        loop {
            match &mut self.state {
                State::Over(last) => return Ok(last.clone()),
                State::Waiting(answer) => match answer.await {
                    Ok(response) => return self.read_head(response),
                    // A server may close an idle connection at any moment, so browsers try again too.
                    Err(error) if std::mem::take(&mut self.is_reused) && !error.is_parse() => {
                        self.client.loses_idle.store(true, Relaxed);
                        self.state = State::Over(Arrival::Broken(broken(error)));
                        let (link, answer) = Self::send_afresh(&self.client, &self.request).await?;
                        (self.link, self.state) = (Some(link), State::Waiting(answer));
                    }
                    Err(error) => return Err(broken(error)),
                },
                State::Reading { body, is_reusable } => {
                    let Some(frame) = body.frame().await else {
                        self.link.iter().for_each(|link| link.control.set_stalled(false));
                        let mut idle = self.client.idle.lock().unwrap_or_else(PoisonError::into_inner);
                        idle.extend(self.link.take().filter(|_| *is_reusable));
                        return Ok(Arrival::End(None));
                    };
                    if let Ok(bytes) = frame.map_err(broken)?.into_data() {
                        return self.read_bytes(bytes);
                    }
                }
            }
        }
    }

    fn read_head(&mut self, response: hyper::Response<Incoming>) -> Result<Arrival, TransportError> {
        let (parts, body) = response.into_parts();
        let head = Head { status: parts.status.as_u16(), headers: parts.headers };
        // An unread body, or one that should not be there, would spoil the next case's exchange.
        let request = &self.request;
        let is_plain = matches!(request.method.as_str(), "GET" | "POST") && may_share(&self.client, request);
        let is_reusable = is_plain && head.status != 204 && (request.body.is_empty() || head.status == 200);
        self.state = State::Reading { body, is_reusable };
        self.inflater = Inflater::new(&head.header("content-encoding").unwrap_or_default(), self.allowance)?;
        Ok(Arrival::Head(head))
    }

    fn read_bytes(&mut self, bytes: Bytes) -> Result<Arrival, TransportError> {
        self.received += bytes.len();
        if self.received > self.allowance {
            return Err(TransportError::TooMuch { allowance: self.allowance });
        }
        Ok(Arrival::Bytes(match &mut self.inflater {
            Some(inflater) => inflater.feed(&bytes)?,
            None => bytes,
        }))
    }
}
