//! UTCP providers, correct and broken.

use crate::catalog::prelude::*;
use crate::provider::{Auth, Discovery, TOKEN};

pub(super) fn variations() -> Vec<Specimen> {
    let legal = |name, description| Specimen::new(Kind::UtcpVariation, name, description);
    vec![
        legal("pass-through", "The reference provider, with a token and a subprotocol.")
            .declaring(token)
            .asking_for_subprotocol(),
        legal(
            "own-spelling",
            "The reference provider, with its JSON spelt differently and its replies reordered.",
        )
        .wire(|wire| {
            wire.json = Style { reverse_keys: true, padding: " ", decimal_point: true, escapes: true };
            (wire.fragments, wire.reorder) = (true, true);
        }),
        legal("minimal", "Does only what the page says, with discovery over HTTP.")
            .minimal_provider(Discovery::Http, None),
        legal("minimal-in-band", "Does only what the page says, with discovery by a first message.")
            .minimal_provider(Discovery::InBand, None),
        legal("minimal-query-token", "Does only what the page says, with a token in the URL.")
            .minimal_provider(Discovery::Http, Some(Auth::Query)),
        legal("minimal-header-token", "Does only what the page says, with a token in a header.")
            .minimal_provider(Discovery::Http, Some(Auth::Header)),
        legal("minimal-message-token", "Does only what the page says, with a token in a message.")
            .minimal_provider(Discovery::InBand, Some(Auth::Message)),
    ]
}

pub(super) fn faults() -> Vec<Specimen> {
    let fault = |name, description| Specimen::new(Kind::UtcpFault, name, description);
    vec![
        fault("manual-is-not-json", "Serves a web page at the discovery URL.")
            .on_reply(SINGLE, |_, reply| *reply = Reply::new(200, "text/html", "<h1>Tools</h1>")),
        fault("tools-are-keyed-by-name", "Lists its tools in an object.").on_reply(SINGLE, |_, manual| {
            manual.map("/tools", |tools| {
                tools
                    .as_array()
                    .into_iter()
                    .flatten()
                    .map(|tool| (tool.str_at("/name"), tool.clone()))
                    .collect::<Value>()
            })
        }),
        fault("tool-has-no-name", "Leaves out a tool's name.")
            .on_reply(SINGLE, |_, manual| manual.unset("/tools/3/name")),
        fault("tool-is-listed-twice", "Lists two tools under one name.")
            .on_reply(SINGLE, |_, manual| manual.put("/tools/1/name", "echo")),
        fault("output-schema-is-wrong", "Declares a string where a tool returns a number.")
            .on_reply(SINGLE, |_, manual| manual.put("/tools/1/outputs/properties/sum/type", "string")),
        fault("result-has-no-type", "Leaves out `type`.").on_result(|message| message.unset("/type")),
        fault("result-is-called-response", "Sends `type: response`.")
            .on_result(|message| message.put("/type", "response")),
        fault("result-is-under-data", "Puts the result under `data`.")
            .on_result(|message| message.shift("/result", "/data")),
        fault("result-is-a-string", "Sends the result as a string of JSON.")
            .on_result(|message| message.map("/result", |result| result.to_string())),
        fault("result-has-no-id", "Leaves out the id.").on_result(|message| message.unset("/id")),
        fault("result-has-its-own-id", "Numbers its results itself.").on_result(|message| {
            let id = message.index.to_string();
            message.put("/id", id);
        }),
        fault("result-is-sent-twice", "Sends each result twice.").on_result(|message| {
            if !message.has("/partial") {
                message.repeat();
            }
        }),
        fault("single-result-is-partial", "Marks a whole result as partial.").on_result(|message| {
            if !message.has("/partial") {
                message.put("/partial", true);
            }
        }),
        fault("text-is-latin-1", "Encodes UTF-8 twice.")
            .on_result(|message| message.map("/result/text", |text| mojibake(text.str_at("")))),
        fault("stream-never-ends", "Marks the last result of a stream as partial too.")
            .on_result(|message| message.map("/partial", |_| true)),
        fault("stream-end-is-unmarked", "Leaves out `partial: false`, as Go's `omitempty` does.").on_result(
            |message| {
                if message.at("/partial") == false {
                    message.unset("/partial");
                }
            },
        ),
        fault("stream-is-unmarked", "Leaves out `partial: true`.").on_result(|message| {
            if message.at("/partial") == true {
                message.unset("/partial");
            }
        }),
        fault("stream-loses-a-result", "Drops the second result of a stream.").on_result(|message| {
            if message.at("/result/n") == 2 && message.at("/partial") == true {
                message.discard();
            }
        }),
        fault("stream-end-closes", "Closes the socket at the end of a stream.").on_result(|message| {
            if message.at("/partial") == false {
                message.then(End::Close);
            }
        }),
        fault("one-call-at-a-time", "Answers nothing else while a slow call is running.")
            .one_call_at_a_time(|message| message.call.at("/tool") == "wait"),
        fault("waiting-call-is-lost", "Never answers a call that has had to wait.").on_result(|message| {
            if message.call.at("/tool") == "wait" {
                message.discard();
            }
        }),
        fault("second-call-is-refused", "Forgets a socket's key after its first call.")
            .declaring(token)
            .on_result(|message| {
                if message.index > 0 && message.call.at("/tool") == "echo" {
                    message.put("/type", "error");
                }
            }),
        fault("failure-is-silent", "Says nothing when a tool fails.").on_server(|message| {
            if message.call.at("/tool") == "fail" {
                message.discard();
            }
        }),
        fault("unknown-tool-is-silent", "Says nothing to a call of an unknown tool.").on_server(|message| {
            if message.at("/error/code") == "NOT_FOUND" {
                message.discard();
            }
        }),
        fault("failure-has-no-id", "Leaves the id out of errors.").on_server(|message| {
            if message.is_error() {
                message.unset("/id");
            }
        }),
        fault("failure-closes", "Closes the socket when a call fails.").on_server(|message| {
            if message.is_error() && !message.id().is_null() {
                message.then(End::Close);
            }
        }),
        fault("dies-on-malformed-text", "Dies on a message that is not JSON.").crashing().on_server(
            |message| {
                if message.at("/error/code") == "PARSE_ERROR" {
                    message.instead(End::Crash);
                }
            },
        ),
        fault("ping-is-ignored", "Does not answer a ping frame.").on_client(|message| {
            if message.frame == Frame::Ping {
                message.discard();
            }
        }),
        fault("subprotocol-is-not-confirmed", "Does not confirm the subprotocol in its configuration.")
            .asking_for_subprotocol()
            .on_reply(SOCKET, |_, reply| reply.headers.unset("sec-websocket-protocol")),
        fault("token-is-not-checked", "Serves callers with a wrong token or none.")
            .declaring(token)
            .actually(|settings| settings.utcp_token = None),
        fault("token-is-optional", "Refuses a wrong token, but serves a caller who shows none.")
            .declaring(token)
            .on_handshake(|request| {
                if request.param("token").is_none()
                    && ["token", "authorization", "x-api-key"]
                        .iter()
                        .all(|name| request.headers.get(name).is_empty())
                {
                    request.set_param("token", TOKEN);
                }
            }),
        fault("right-token-is-refused", "Refuses the token in its configuration.")
            .declaring(token)
            .actually(|settings| settings.utcp_token = Some("another".into())),
    ]
}

fn token(settings: &mut Settings) {
    settings.utcp_token = Some(TOKEN.into());
}

impl Specimen {
    fn on_result(self, hook: fn(&mut Step<Message>)) -> Self {
        self.on_server(move |message| {
            if message.at("/type") == "result" {
                hook(message);
            }
        })
    }
}
