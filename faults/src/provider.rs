//! A UTCP provider that does what the published page says and nothing more. It shares nothing with
//! the reference provider, so a case that leans on that one's own choices fails here.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use futures_util::{SinkExt, StreamExt, stream::FuturesUnordered};
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use serde_json::{Value, json};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::{Message, handshake::derive_accept_key, protocol::Role};
use tokio_util::sync::CancellationToken;

use crate::traffic::{Reply, Request};

/// The token of every specimen that asks for one.
pub(crate) const TOKEN: &str = "specimen-token";
const MAX_COUNT: u64 = 100_000;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Discovery {
    Http,
    InBand,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Auth {
    Query,
    Header,
    Message,
}

#[derive(Clone, Copy)]
pub(crate) struct Provider {
    pub discovery: Discovery,
    pub auth: Option<Auth>,
}

#[derive(Clone, Default)]
pub(crate) struct Gates(Arc<Mutex<HashMap<String, CancellationToken>>>);

impl Gates {
    fn gate(&self, key: &str) -> CancellationToken {
        let mut gates = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        gates.entry(key.to_owned()).or_default().clone()
    }
}

impl Provider {
    /// The manual, a refusal, or the 101 after which `converse` takes over.
    pub fn answer(self, request: &Request) -> Reply {
        if request.path == "/utcp" && request.is_get() && self.discovery == Discovery::Http {
            return Reply::json(200, &manual(request));
        }
        if request.path != "/utcp/ws" || !request.is_handshake() {
            return Reply::new(404, "text/plain", "Not found");
        }
        let is_admitted = match self.auth {
            Some(Auth::Query) => request.param("token").as_deref() == Some(TOKEN),
            Some(Auth::Header) => request.headers.get("x-api-key") == TOKEN,
            Some(Auth::Message) | None => true,
        };
        if !is_admitted {
            return Reply::new(403, "text/plain", "Forbidden");
        }
        let key = request.headers.get("sec-websocket-key");
        Reply::new(101, "text/plain", "")
            .with_header("connection", "upgrade")
            .with_header("upgrade", "websocket")
            .with_header("sec-websocket-accept", &derive_accept_key(key.as_bytes()))
    }

    /// Serves one socket until it ends or fails.
    pub async fn converse(self, upgrade: OnUpgrade, request: Request, gates: Gates) -> Option<()> {
        let stream = TokioIo::new(upgrade.await.ok()?);
        let mut socket = WebSocketStream::from_raw_socket(stream, Role::Server, None).await;
        let mut is_admitted = self.auth != Some(Auth::Message);
        let mut running = FuturesUnordered::new();
        loop {
            let replies = tokio::select! {
                Some(replies) = running.next() => replies,
                frame = socket.next() => {
                    let Message::Text(text) = frame?.ok()? else { continue };
                    let message: Value = text.parse().unwrap_or_default();
                    if !is_admitted {
                        is_admitted = message["type"] == "auth" && message["token"] == TOKEN;
                        if !is_admitted {
                            return socket.close(None).await.ok();
                        }
                    }
                    if message["type"] == "call" {
                        running.push(call(message, gates.clone()));
                        continue;
                    }
                    let discovers = message["type"] == "utcp" && self.discovery == Discovery::InBand;
                    Vec::from_iter(discovers.then(|| manual(&request)))
                }
            };
            for reply in replies {
                socket.feed(Message::text(reply.to_string())).await.ok()?;
            }
            socket.flush().await.ok()?;
        }
    }
}

async fn call(message: Value, gates: Gates) -> Vec<Value> {
    let (id, params) = (&message["id"], &message["params"]);
    let result = |result: Value| json!({"type": "result", "id": id, "result": result});
    let replies = async {
        Some(match message["tool"].as_str()? {
            "echo" => vec![result(json!({"text": params["text"].as_str()?}))],
            "add" => vec![result(json!({"sum": params["a"].as_f64()? + params["b"].as_f64()?}))],
            "count" => {
                let to = params["to"].as_u64().filter(|to| (1..=MAX_COUNT).contains(to))?;
                let part = |n| json!({"type": "result", "id": id, "result": {"n": n}, "partial": n < to});
                (1..=to).map(part).collect()
            }
            tool @ ("wait" | "open") => {
                let gate = gates.gate(params["key"].as_str()?);
                if tool == "open" {
                    gate.cancel();
                }
                gate.cancelled().await;
                vec![result(json!({"key": params["key"]}))]
            }
            _ => return None,
        })
    };
    let failure = || vec![json!({"type": "failure", "id": id, "reason": "The call failed."})];
    replies.await.unwrap_or_else(failure)
}

fn manual(request: &Request) -> Value {
    let url = format!("ws://{}/utcp/ws", request.headers.get("host"));
    let schema = |fields: &[(&str, &str)]| {
        let properties: Value = fields.iter().map(|(name, kind)| (*name, json!({"type": kind}))).collect();
        let required: Value = fields.iter().map(|(name, _)| *name).collect();
        json!({"type": "object", "properties": properties, "required": required})
    };
    let tool = |name: &str, inputs: &[(&str, &str)], outputs: &[(&str, &str)]| {
        json!({
            "name": name,
            "description": format!("The conformance tool `{name}`."),
            "inputs": schema(inputs),
            "outputs": schema(outputs),
            "tags": [],
            "tool_provider": {"name": "specimen", "provider_type": "websocket", "url": url},
        })
    };
    let (text, key) = (&[("text", "string")], &[("key", "string")]);
    let tools = [
        tool("echo", text, text),
        tool("add", &[("a", "number"), ("b", "number")], &[("sum", "number")]),
        tool("count", &[("to", "integer")], &[("n", "integer")]),
        tool("fail", &[], &[]),
        tool("wait", key, key),
        tool("open", key, key),
    ];
    json!({"version": "0.1.0", "tools": tools})
}
