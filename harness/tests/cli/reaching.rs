//! TLS, HTTP/2 and credentials.

use std::net::SocketAddr;
use std::sync::Arc;

use rustls::pki_types::PrivatePkcs8KeyDer;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio_util::task::AbortOnDropHandle;
use trpc_conformance_server::Server;

use crate::support::{RUNTIME, assert_holds, file, harness, harness_with_report, ids_with, reference};

/// The URL and certificate of a TLS terminator in front of this server.
fn behind_tls(server: &Server) -> (String, String, AbortOnDropHandle<()>) {
    let issued = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    let key = PrivatePkcs8KeyDer::from(issued.signing_key.serialize_der());
    #[allow(deprecated, reason = "the harness uses ring")]
    let builder = rustls::ServerConfig::builder().with_no_client_auth();
    let mut config = builder.with_single_cert(vec![issued.cert.der().clone()], key.into()).unwrap();
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    let (acceptor, upstream) = (tokio_rustls::TlsAcceptor::from(Arc::new(config)), server.local_addr());
    let listener = RUNTIME.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
    let url = format!("https://localhost:{}/trpc", listener.local_addr().unwrap().port());
    let task = RUNTIME.spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            let accepted = acceptor.accept(stream);
            tokio::spawn(async move {
                tokio::io::copy_bidirectional(&mut accepted.await?, &mut TcpStream::connect(upstream).await?)
                    .await
            });
        }
    });
    (url, issued.cert.pem(), AbortOnDropHandle::new(task))
}

#[test]
fn a_certificate_is_trusted_only_when_asked() {
    let server = reference(Default::default());
    let (url, certificate, _terminator) = behind_tls(&server);
    let (_folder, path) = file("ca.pem", certificate);
    let run = |url: &str, flags: &[&str]| {
        harness(
            &[&["run", "--url", url, "--strict", "--require=all", "--filter=error/code/conflict"], flags]
                .concat(),
        )
    };
    for flags in [&["--ca-cert", &path][..], &["--insecure"], &["--ca-cert", &path, "--http2"]] {
        let ended = run(&url, flags);
        assert_eq!(ended.status, 0, "{flags:?}: {ended:?}");
    }
    for (url, flags) in
        [(url.clone(), &[][..]), (url.replace("localhost", "127.0.0.1"), &["--ca-cert", &path])]
    {
        let ended = run(&url, flags);
        assert_eq!(ended.status, 2);
        assert_holds(&ended.stderr, "--ca-cert");
    }
}

#[test]
fn the_suite_passes_over_http2_and_with_credentials() {
    let server = reference(Default::default());
    let credentials = ["--header", "authorization: Bearer mine", "--connection-param", "token=mine"];
    let arguments = ["run", "--url", &server.trpc_url(), "--strict", "--require=all", "--http2"];
    let (ended, report) = harness_with_report(&[&arguments[..], &credentials].concat());
    assert_eq!(ended.status, 0, "{}{}", ended.stdout, ended.stderr);
    assert!(report["summary"]["pass"].as_u64() > Some(1000));
    assert_holds(&ended.stdout, "the run sends its own connection params");
}

#[test]
fn a_socket_that_needs_an_origin_gets_a_browsers() {
    let server = reference(Default::default());
    let listener = RUNTIME.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
    let (origin, upstream) = (format!("http://{}", listener.local_addr().unwrap()), server.local_addr());
    let line = format!("\r\norigin: {origin}\r\n");
    let _guard = AbortOnDropHandle::new(RUNTIME.spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            tokio::spawn(demand_of_handshakes(line.clone(), stream, upstream));
        }
    }));
    let (ended, report) =
        harness_with_report(&["run", "--url", &format!("{origin}/trpc"), "--filter=error/code/conflict"]);
    assert!(ids_with(&report, "pass").contains(&"error/code/conflict/ws"), "{ended:?}");
}

async fn demand_of_handshakes(line: String, stream: TcpStream, upstream: SocketAddr) -> std::io::Result<()> {
    let (mut stream, mut head) = (BufReader::new(stream), String::new());
    while stream.read_line(&mut head).await? > 2 {}
    if head.to_lowercase().contains("upgrade: websocket") && !head.to_lowercase().contains(&line) {
        return stream.write_all(b"HTTP/1.1 403 Forbidden\r\ncontent-length: 0\r\n\r\n").await;
    }
    let mut upstream = TcpStream::connect(upstream).await?;
    upstream.write_all(head.as_bytes()).await?;
    tokio::io::copy_bidirectional(&mut stream, &mut upstream).await.map(drop)
}
