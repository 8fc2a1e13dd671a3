//! Each limit on an HTTP request, at its edge and one past it.

use serde_json::{Value, json};
use trpc_conformance_server::Transformer;

use crate::client::*;

const OCTETS: (&str, &str) = ("content-type", "application/octet-stream");

fn batch_of(path: &str, calls: usize) -> String {
    format!("/trpc/{}?batch=1", vec![path; calls].join(","))
}

fn envelope_in(response: &str) -> Value {
    serde_json::from_str(response.split_once("\r\n\r\n").unwrap().1).unwrap()
}

#[tokio::test]
async fn body_size() {
    let server = start().await;
    let served = post(&server, "/trpc/upload.bytes", &[OCTETS], &"x".repeat(16 * MIB)).await;
    assert_eq!(served.json()["result"]["data"]["size"], 16 * MIB);

    let head = "POST /trpc/mutate.echo HTTP/1.1\r\nhost: x\r\ncontent-type: application/json\r\n";
    let unsent = format!("{head}content-length: {}\r\n\r\n", 16 * MIB + 1);
    let sent = format!("{unsent}{}", "x".repeat(16 * MIB + 1));
    let unfinished =
        format!("{head}transfer-encoding: chunked\r\n\r\n2000000\r\n{}", "x".repeat(16 * MIB + 1));
    for request in [unsent, sent, unfinished] {
        let refused = raw(&server, &request).await;
        assert!(refused.starts_with("HTTP/1.1 413"), "{refused}");
        assert_refusal(&envelope_in(&refused), "PAYLOAD_TOO_LARGE", 16 * MIB);
    }
}

#[tokio::test]
async fn settings_can_raise_the_body_and_batch_limits() {
    let server = start_with(|it| (it.max_body, it.max_batch) = (Some(17 * MIB), Some(10_001))).await;
    let upload = post(&server, "/trpc/upload.bytes", &[OCTETS], &"x".repeat(17 * MIB)).await;
    assert_eq!(upload.json()["result"]["data"]["size"], 17 * MIB);
    assert_eq!(get(&server, &batch_of("echo", 10_001), &[]).await.status, 200);
}

#[tokio::test]
async fn url_length_and_headers() {
    let server = start().await;
    let status = async |target: &str, headers: &str| {
        let request = format!("GET {target} HTTP/1.1\r\nhost: x\r\nconnection: close\r\n{headers}\r\n");
        raw(&server, &request).await[9..12].parse::<u16>().unwrap()
    };
    let url_of = |length: usize| format!("/trpc/echo?{}", "x".repeat(length - "/trpc/echo?".len()));
    assert_eq!(status(&url_of(65_534), "").await, 200);
    assert_eq!(status(&url_of(65_535), "").await, 414);

    let padding = |bytes: usize| format!("padding: {}\r\n", "x".repeat(bytes));
    assert_eq!(status("/trpc/echo", &padding(255 * KIB)).await, 200);
    assert_eq!(status("/trpc/echo", &padding(256 * KIB)).await, 431);

    assert_eq!(status("/trpc/echo", &padding(1).repeat(98)).await, 200);
    assert_eq!(status("/trpc/echo", &padding(1).repeat(99)).await, 431);
}

#[tokio::test]
async fn nesting() {
    let server = start().await;
    for (open, close) in [("[", "]"), (r#"{"a":"#, "}")] {
        let nested = |depth: usize| format!("{}0{}", open.repeat(depth), close.repeat(depth));
        let served = post(&server, "/trpc/mutate.echo", &[JSON], &nested(2048)).await;
        assert_eq!(served.text, format!(r#"{{"result":{{"data":{}}}}}"#, nested(2048)));
        for depth in [2049, 1_000_000] {
            let refused = post(&server, "/trpc/mutate.echo", &[JSON], &nested(depth)).await;
            assert_refusal(&refused.json(), "BAD_REQUEST", 2048);
        }
    }
}

#[tokio::test]
async fn superjson_annotation_depth() {
    let server = start_with(|it| it.transformer = Transformer::Superjson).await;
    let echo = async |depth: usize| {
        let json = format!(r#"{}"1"{}"#, "[".repeat(depth), "]".repeat(depth));
        let path = vec!["0"; depth].join(".");
        let body = format!(r#"{{"json":{json},"meta":{{"values":{{"{path}":["bigint"]}},"v":1}}}}"#);
        (post(&server, "/trpc/mutate.echo", &[JSON], &body).await, body)
    };
    let (served, body) = echo(128).await;
    assert_eq!(served.text, format!(r#"{{"result":{{"data":{body}}}}}"#));
    let (refused, _) = echo(129).await;
    assert_refusal(&json!({"error": refused.json()["error"]["json"]}), "BAD_REQUEST", 128);
}

#[tokio::test]
async fn many_superjson_paths_to_one_large_value_are_refused() {
    let server = start_with(|it| it.transformer = Transformer::Superjson).await;
    let zeros = |count| "0".repeat(count);
    let paths =
        (1..100).flat_map(|a| (1..100).map(move |b| format!(r#""{}.{}":["map"]"#, zeros(a), zeros(b))));
    let (paths, entries) = (paths.collect::<Vec<_>>().join(","), vec!["[]"; 500_000].join(","));
    let body = format!(r#"{{"json":[[[{entries}]]],"meta":{{"values":{{{paths}}}}}}}"#);
    let refused = post(&server, "/trpc/mutate.echo", &[JSON], &body).await;
    assert_eq!(refused.status, 400);
    assert!(refused.text.contains("overlap"), "{}", refused.text);
}

#[tokio::test]
async fn batch_size() {
    let server = start().await;
    let served = get(&server, &batch_of("echo", 10_000), &[]).await;
    assert_eq!(served.json(), Value::Array(vec![json!({"result": {}}); 10_000]));
    let refused = get(&server, &batch_of("echo", 10_001), &[]).await;
    assert_refusal(&refused.json(), "BAD_REQUEST", 10_000);
}

#[tokio::test]
async fn batch_reply_size() {
    let server = start().await;
    let long = "x".repeat(128 * KIB);
    let reply = get(&server, &batch_of("whoami", 1000), &[("authorization", &long)]).await;
    assert_eq!(reply.status, 207);
    assert_eq!(reply.text.matches(r#"{"result":"#).count(), 64 * MIB / long.len());
    let last = &reply.text[reply.text.rfind(r#"{"error":"#).unwrap()..reply.text.len() - 1];
    assert_refusal(&serde_json::from_str(last).unwrap(), "PAYLOAD_TOO_LARGE", 64 * MIB);
}

#[tokio::test]
async fn form_parts() {
    let server = start().await;
    let upload = async |parts: usize| {
        let body =
            "--b\r\ncontent-disposition: form-data; name=\"n\"\r\n\r\nv\r\n".repeat(parts) + "--b--\r\n";
        let form = ("content-type", "multipart/form-data; boundary=b");
        post(&server, "/trpc/upload.form", &[form], &body).await.json()
    };
    let field = json!({"name": "n", "value": "v"});
    assert_eq!(upload(10_000).await["result"]["data"], Value::Array(vec![field; 10_000]));
    assert_refusal(&upload(10_001).await, "PAYLOAD_TOO_LARGE", 10_000);
}

#[tokio::test]
async fn an_unused_key_is_forgotten_and_a_used_one_is_kept() {
    let server = start().await;
    let add_to = async |keys: &[String]| {
        let inputs = keys.iter().enumerate().map(|(n, key)| format!(r#""{n}":{{"key":"{key}"}}"#));
        let body = format!("{{{}}}", inputs.collect::<Vec<_>>().join(","));
        assert_eq!(post(&server, &batch_of("counter.add", keys.len()), &[JSON], &body).await.status, 200);
    };
    add_to(&["used".into(), "unused".into()]).await;
    for newer in (0..200_000).map(|n| n.to_string()).collect::<Vec<_>>().chunks(5000) {
        add_to(newer).await;
        assert_eq!(query(&server, "counter.get", json!({"key": "used"})).await, 1);
    }
    assert_eq!(query(&server, "counter.get", json!({"key": "unused"})).await, 0);
}
