//! Requests that the model cannot predict. They are judged by invariants, and by `--against`.

use serde_json::json;

use super::Generator;
use crate::suite::conditions::Need;

/// None of these procedures may fail with a 500, or stream.
const PATHS: &[&str] =
    &["echo", "mutate.echo", "add", "missing", "nested", ",", "%2C", "%00", "%20", "é", ";"];
const PARAMETERS: &[&str] = &[
    "input=1",
    "input={}",
    "input=null",
    "input=[]",
    "input={\"0\":1}",
    "input={\"json\":1,\"meta\":1}",
    "input=\"",
    "input=%FF",
    "input",
    "input[]=1",
    "batch=1",
    "batch",
    "batch=1",
    "lastEventId=1",
    "=",
    "",
];
const MEDIA_TYPES: &[&str] = &[
    "application/json",
    "application/json;",
    "application/octet-stream",
    "multipart/form-data",
    "multipart/form-data; boundary=a",
    "text/plain",
    "",
    ";",
];
const BODIES: &[&[u8]] = &[
    b"1",
    b"{}",
    b"null",
    b" ",
    b"{\"0\":{}}",
    b"{\"0\":null}",
    b"{\"json\":1,\"meta\":{\"values\":[\"x\"]}}",
    b"\"\xff\"",
    b"\"\\ud800\"",
    b"1e999",
    b"--a\r\n",
    b"\0",
];
const TARGETS: &[&str] = &[
    "*",
    "//",
    "{{prefix}}",
    "{{prefix}}/",
    "{{prefix}}/%",
    "{{prefix}}/echo%zz",
    "{{prefix}}/%C3%28",
    "{{prefix}}/a%0D%0A",
    "{{prefix}}/echo?input=%",
    "http://{{host}}{{prefix}}/echo",
];
const HOSTS: &[&str] = &["{{host}}", "[", "a b", "a:99999", ""];

impl Generator<'_> {
    pub(super) fn junk_request(&mut self) {
        let method = self.dice.weighted(&[(4, "GET"), (4, "POST"), (1, "PUT")]);
        let path = self.list(1, 3, |this| this.dice.pick(PATHS)).join(self.dice.pick(&[",", ""]));
        let query = self.list(0, 3, |this| this.dice.pick(PARAMETERS)).join("&");
        if query.contains("batch") {
            self.need(Need::Batch);
        }
        let error = json!({"<all of>": ["<error>", {"data": {"httpStatus": {"<one of>": [400, 404, 405, 413, 415]}}}]});
        let envelope = json!({"<one of>": [{"result": "<object>"}, {"error": error}]});
        let body = json!({"<one of>": [envelope, {"<each>": envelope}]}).to_string();
        let request = format!("{method} {path}{}{query}", if query.is_empty() { "" } else { "?" });
        let mut step = json!({"request": request, "status": "<of body>", "body": body});
        if method != "GET" {
            step["headers"] = json!({"content-type": self.dice.pick(MEDIA_TYPES)});
            step["send_hex"] = hex::encode(self.dice.pick(BODIES)).into();
        }
        self.model.loose.push(self.steps.len());
        self.push("fuzz.malformed-is-4xx", step);
    }

    /// What scanners send. The HTTP stack may answer in any way, but the server must live.
    pub(super) fn foreign_request(&mut self) {
        let (method, target) =
            (self.dice.weighted(&[(4, "GET"), (1, "OPTIONS"), (1, "TRACE")]), self.dice.pick(TARGETS));
        let host = if self.dice.one_in(3) { self.dice.pick(HOSTS) } else { HOSTS[0] };
        let is_ordinary = method == "GET" && host == HOSTS[0];
        let status = match target {
            "*" | "{{prefix}}/a%0D%0A" if is_ordinary && self.may_ask("process.blames-the-request", 2) => {
                "4xx"
            }
            "{{prefix}}/%" | "{{prefix}}/echo%zz"
                if is_ordinary && self.may_ask("http.bad-path-escape", 2) =>
            {
                "400"
            }
            _ => "2xx|3xx|4xx|5xx",
        };
        let raw = format!("{method} {target} HTTP/1.1\r\nhost: {host}\r\n{{{{headers}}}}\r\n");
        self.push("process.stays-up", json!({"raw": raw, "status": status}));
    }
}
