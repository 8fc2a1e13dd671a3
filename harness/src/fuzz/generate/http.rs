//! HTTP requests that are right but for one twist, and uploads.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::Generator;
use super::calls::{self, Call, error, literal};
use crate::decode::Transformer;
use crate::suite::conditions::Need;

const GOOD_MEDIA_TYPES: &[(&str, &str)] = &[
    ("application/json; charset=utf-8", "http.media-type-parameters"),
    ("application/json;charset=UTF-8", "http.media-type-parameters"),
    ("Application/JSON", "http.media-type-case"),
];
const BAD_MEDIA_TYPES: &[(&str, &str)] = &[
    ("text/plain", "http.unknown-media-type"),
    ("", "http.unknown-media-type"),
    ("application/x-www-form-urlencoded", "http.unknown-media-type"),
    ("text/plain; x=application/json", "http.unknown-media-type"),
    ("application/json-seq", "http.media-type-is-exact"),
];

/// The step that makes these calls, and expects their answers.
pub fn request(calls: &[Call], is_batch: bool) -> Value {
    let verb = if calls[0].is_mutation { "post" } else { "get" };
    let status =
        if calls.iter().all(|call| call.status() == calls[0].status()) { calls[0].status() } else { 207 };
    if !is_batch {
        return json!({verb: calls[0].path, "input": calls[0].input, "status": status, "body": calls[0].envelope().to_string()});
    }
    let paths = calls.iter().map(|call| call.path).collect::<Vec<_>>().join(",");
    let inputs =
        calls.iter().enumerate().filter_map(|(at, call)| Some(format!("\"{at}\":{}", call.input.as_ref()?)));
    let input = format!("{{{}}}", inputs.collect::<Vec<_>>().join(","));
    let body = calls.iter().map(Call::envelope).collect::<Value>().to_string();
    json!({verb: format!("{paths}?batch=1"), "input": input, "status": status, "body": body})
}

fn refusal(key: &str) -> String {
    json!({"error": error(key)}).to_string()
}

fn wrapped(text: &str) -> String {
    ["{{wrap}}", text, "{{/wrap}}"].concat()
}

fn escaped(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

impl Generator<'_> {
    pub(super) fn twisted_request(&mut self) {
        let twist = self.dice.pick::<fn(&mut Self)>(&[
            Self::reply_headers,
            Self::wrong_method,
            Self::media_type,
            Self::malformed_input,
            Self::respelt_url,
            Self::respelt_body,
            Self::odd_batch,
        ]);
        twist(self);
    }

    /// A call that would leave a trace if it ran, and that must not run.
    fn doomed_mutation(&mut self) -> Call {
        self.need(Need::State);
        self.model.counters[0].get_or_insert(0);
        Call { path: "counter.add", ..self.echo_of(true, calls::counter_key(0)) }
    }

    fn may_be_batch(&mut self) -> bool {
        let is_batch = self.dice.one_in(3);
        if is_batch {
            self.need(Need::Batch);
        }
        is_batch
    }

    fn reply_headers(&mut self) {
        let (is_mutation, is_batch) = (self.dice.one_in(2), self.may_be_batch());
        let call = self.part(|this| this.call(is_mutation, &Default::default(), true));
        let mut step = request(&[call], is_batch);
        step["reply_headers"] = json!({"content-type": "<media application/json>"});
        if is_batch && self.may_ask("jsonl.vary", 2) {
            self.need(Need::Jsonl);
            step["reply_headers"] = json!({"vary": "<has trpc-accept>"});
        } else if !is_mutation && self.may_ask("http.no-negotiation", 3) {
            step["headers"] = json!({self.dice.pick(&["accept", "content-type"]): "text/html"});
        }
        self.push("http.reply-media-type", step);
    }

    fn wrong_method(&mut self) {
        let method = self.dice.pick(&["GET", "POST", "PUT", "DELETE", "PATCH", "HEAD"]);
        let call = if method == "POST" { self.echo_of(false, 1.into()) } else { self.doomed_mutation() };
        let is_batch = self.may_be_batch();
        let mut sent = request(&[call], is_batch);
        let target = sent.get("get").unwrap_or(&sent["post"]).as_str().unwrap_or_default();
        let mut step =
            json!({"request": format!("{method} {target}"), "input": sent["input"], "status": "2xx|4xx|501"});
        if method == "POST" && self.grammar.conditions.declared.method_override {
            self.need(Need::MethodOverride);
            (step["status"], step["body"]) = (200.into(), sent["body"].take());
            return self.push("settings.override-on", step);
        } else if method == "POST" {
            self.need(Need::NoMethodOverride);
            self.cite("settings.override-off");
            step["status"] = "4xx".into();
        }
        if method == "HEAD" {
            step["status"] = if self.may_ask("http.head", 2) { "204" } else { "2xx|4xx|501" }.into();
        } else if self.may_ask("http.wrong-method", 2) {
            let body = refusal("METHOD_NOT_SUPPORTED");
            (step["status"], step["body"]) =
                (405.into(), if is_batch { format!("[{body}]") } else { body }.into());
            if self.may_ask("http.allow-header", 2) {
                step["reply_headers"] = json!({"allow": if method == "POST" { "<has GET>" } else { "POST" }});
            }
        } else if is_batch && self.may_ask("jsonl.stream", 2) && method == "GET" {
            step["headers"] = json!({"trpc-accept": "application/jsonl"});
        }
        self.push("http.only-post-mutates", step);
    }

    fn media_type(&mut self) {
        let (is_good, is_batch) = (self.dice.one_in(3), self.may_be_batch());
        let (media_type, rule) = self.dice.pick(if is_good { GOOD_MEDIA_TYPES } else { BAD_MEDIA_TYPES });
        let call = if is_good { self.echo_of(true, "é".into()) } else { self.doomed_mutation() };
        let mut step = request(&[call], is_batch);
        step["headers"] = json!({"content-type": media_type});
        if !is_good {
            (step["status"], step["body"]) = (415.into(), refusal("UNSUPPORTED_MEDIA_TYPE").into());
        }
        self.push(rule, step);
    }

    fn malformed_input(&mut self) {
        let value = self.plain_value().to_string();
        let (mut text, is_batch) = (wrapped(&self.spoilt(&value)), self.may_be_batch());
        self.cited = None;
        let mut body = json!({"error": {"<one of>": [error("BAD_REQUEST"), error("PARSE_ERROR")]}});
        if is_batch {
            text = self.dice.pick(&["{\"0\":", "{0:1}", "x"]).into();
            body = json!({"<one of>": [[body], body]});
            if self.may_ask("batch.input-is-object", 2) {
                text = self.dice.pick(&["1", "null", "[1]", "\"ab\""]).into();
            } else if self.may_ask("batch.bad-input-per-call", 2) {
                body = json!([{"error": error("BAD_REQUEST")}]);
            }
        } else if self.may_ask("http.malformed-json-code", 2) {
            body = json!({"error": error("BAD_REQUEST")});
        }
        let flag = if is_batch { "batch=1&" } else { "" };
        let mut step = match self.dice.one_in(2) {
            true => {
                json!({"post": format!("mutate.echo?{flag}").trim_end_matches(['?', '&']), "send_text": text})
            }
            false => {
                let bare = text.trim_start_matches("{{wrap}}").trim_end_matches("{{/wrap}}");
                json!({"get": format!("echo?{flag}input={}", text.replace(bare, &escaped(bare)))})
            }
        };
        (step["status"], step["body"]) = (400.into(), body.to_string().into());
        self.push("http.malformed-json", step);
    }

    fn respelt_url(&mut self) {
        let value = Value::from(self.text());
        let (input, mut data) = (escaped(&value.to_string()), literal(&value));
        let plain = wrapped(&input);
        let (rule, target) = match self.dice.below(8) {
            0 => ("http.query-decoding", format!("echo?input={plain}")),
            1 => ("http.other-parameters", format!("echo?myinput=2&input={plain}&nobatch=1&flag")),
            2 => {
                data = literal(&format!("a b={}", value.as_str().unwrap_or_default()).into());
                (
                    "http.form-decoding",
                    format!("echo?input={}", wrapped(&input.replacen("%22", "%22a+b=", 1))),
                )
            }
            3 => (
                "http.path-decoding",
                format!("{}?input={plain}", self.dice.pick(&["%65cho", "nested%2Edeep%2eecho"])),
            ),
            4 => (
                "batch.flag-is-1",
                format!("echo?batch={}&input={plain}", self.dice.pick(&["0", "true", "", "10"])),
            ),
            5 => {
                data = "<absent>".into();
                ("http.empty-parameter", "echo?input=".into())
            }
            6 => {
                data = "0123456789".repeat(100 + self.dice.below(200)).into();
                ("http.long-url", format!("echo?input={}", wrapped(&data.to_string())))
            }
            _ => {
                // No path ends in `/echo`, since the official Express adapter reads only the last segment.
                let path = self.dice.pick(&["%2565cho", "echo/a", "echo%20"]);
                return self.push("http.path-decoding", json!({"get": path, "status": 404}));
            }
        };
        self.cited = None;
        self.push(
            rule,
            json!({"get": target, "status": 200, "body": json!({"result": {"data": data}}).to_string()}),
        );
    }

    fn respelt_body(&mut self) {
        let n = self.dice.below(100);
        let (text, mut data) = (wrapped(&n.to_string()), Value::from(n));
        let (rule, mut step) = match self.dice.below(4) {
            0 => (
                "http.one-input-source",
                json!({"post": format!("mutate.echo?input={}", wrapped("true")), "send_text": text}),
            ),
            1 => (
                "http.byte-order-mark",
                json!({"post": "mutate.echo", "send_text": format!("\u{feff}{text}")}),
            ),
            2 => {
                data = "<absent>".into();
                ("http.empty-body", json!({"post": "mutate.echo", "send_text": ""}))
            }
            _ => {
                // A good input without `{{wrap}}`, so that its length is known.
                let body = match self.grammar.conditions.transformer {
                    Transformer::Devalue => {
                        self.need(Need::Devalue);
                        format!(r#""[{n}]""#)
                    }
                    _ => format!(r#"{{"json":{n}}}"#),
                };
                let (first, second) = body.split_at(1 + self.dice.below(body.len() - 1));
                let head = "POST {{prefix}}/mutate.echo HTTP/1.1\r\nhost: {{host}}\r\n{{headers}}\
                            content-type: application/json\r\ntransfer-encoding: chunked\r\n\r\n";
                data = json!({"<one of>": [n, {"json": n}]});
                let raw = format!(
                    "{head}{:x}\r\n{first}\r\n{:x}\r\n{second}\r\n0\r\n\r\n",
                    first.len(),
                    second.len()
                );
                ("http.body-framing", json!({"raw": raw}))
            }
        };
        (step["status"], step["body"]) = (200.into(), json!({"result": {"data": data}}).to_string().into());
        self.push(rule, step);
    }

    fn odd_batch(&mut self) {
        self.need(Need::Batch);
        let mut calls: Vec<Call> =
            (0..2 + self.dice.below(2)).map(|n| self.echo_of(false, n.into())).collect();
        let mut step = request(&calls, true);
        let target = step["get"].as_str().unwrap_or_default().to_owned();
        let rule = match self.dice.below(7) {
            0 => {
                step["get"] = target.replace("batch=1", "a=b&batch=1").into();
                "http.other-parameters"
            }
            1 => {
                step["get"] = target.replacen(',', self.dice.pick(&["%2C", "%2c"]), 1).into();
                "batch.escaped-comma"
            }
            2 => {
                step = json!({"get": target.replace("?batch=1", ""), "status": "4xx", "body": r#"{"error": "<error>"}"#});
                "batch.needs-flag"
            }
            3 => {
                (calls[1].path, calls[1].outcome) = ("", Err(("NOT_FOUND", error("NOT_FOUND"))));
                step = request(&calls, true);
                "batch.empty-path"
            }
            4 => {
                let input = step["input"].take();
                step = request(&calls[..1], true);
                step["input"] = input;
                "batch.spare-inputs"
            }
            5 => {
                calls.iter_mut().for_each(|call| call.outcome = Ok("<absent>".into()));
                step = request(&calls, true);
                step["input"].take();
                "batch.input-is-optional"
            }
            _ => {
                calls[0] = self.doomed_mutation();
                step = request(&calls, true);
                (step["status"], step["body"]) = (400.into(), refusal("BAD_REQUEST").into());
                "batch.one-type"
            }
        };
        self.push(rule, step);
    }

    fn bytes(&mut self) -> Vec<u8> {
        let pieces: [&[u8]; 7] = [b"a", b"\r\n", b"\0", b"\xff", b"--", b"\xef\xbb\xbf", b"{\"a\":1}"];
        let bytes = self.list(0, 6, |this| this.dice.pick(&pieces)).concat();
        bytes.repeat(if self.dice.one_in(12) { 10_000 } else { 1 })
    }

    pub(super) fn upload(&mut self) {
        self.need(Need::Uploads);
        let (rule, mut step, data) = if self.dice.one_in(2) {
            let bytes = self.bytes();
            let headers = json!({"content-type": "application/octet-stream"});
            let data = json!({"size": bytes.len(), "sha256": hex::encode(Sha256::digest(&bytes))});
            (
                "upload.bytes",
                json!({"post": "upload.bytes", "headers": headers, "send_hex": hex::encode(bytes)}),
                data,
            )
        } else {
            let (form, data): (Vec<_>, Vec<_>) = self.list(1, 5, Self::form_part).into_iter().unzip();
            ("upload.form", json!({"post": "upload.form", "form": form}), data.into())
        };
        (step["status"], step["body"]) =
            (200.into(), json!({"result": {"data": literal(&data)}}).to_string().into());
        self.push(rule, step);
    }

    /// The part, and what the server says of it.
    fn form_part(&mut self) -> (Value, Value) {
        let name = self.dice.pick(&["b", "a", "c[]"]);
        if self.dice.one_in(2) {
            let (filename, bytes) = (self.dice.pick(&["a.txt", "é 漢.bin"]), self.bytes());
            let part = json!({"name": name, "filename": filename, "hex": hex::encode(&bytes)});
            return (part, json!({"name": name, "filename": filename, "size": bytes.len()}));
        }
        let text = self.list(0, 3, |this| this.dice.pick(&["a", " ", "é😀", "\r\n", "--", "%20+"])).concat();
        (json!({"name": name, "text": text}), json!({"name": name, "value": text}))
    }
}
