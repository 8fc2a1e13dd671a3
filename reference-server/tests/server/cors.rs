//! Which pages may call the server.

use trpc_conformance_server::Server;

use crate::client::*;

const ALLOW_ORIGIN: &str = "access-control-allow-origin";
const ALLOW_CREDENTIALS: &str = "access-control-allow-credentials";
const APP: &str = "http://localhost:5173";

async fn preflight(server: &Server, origin: &str) -> Reply {
    let headers = [
        ("origin", origin),
        ("access-control-request-method", "POST"),
        ("access-control-request-headers", "content-type, trpc-accept"),
    ];
    Reply::read(begin(server, request("OPTIONS", "/trpc/mutate.echo", &headers, "")).await).await
}

#[tokio::test]
async fn no_origin_is_allowed_by_default() {
    let server = start().await;
    assert_eq!(preflight(&server, APP).await.header(ALLOW_ORIGIN), None);
    assert_eq!(get(&server, "/trpc/echo", &[("origin", APP)]).await.header(ALLOW_ORIGIN), None);
}

#[tokio::test]
async fn a_named_origin_may_read_results_errors_and_streams() {
    let server = start_with(|it| it.cors_origins = vec![format!("{APP}/")]).await;
    let granted = preflight(&server, APP).await;
    assert_eq!((granted.status, granted.header(ALLOW_ORIGIN)), (204, Some(APP)));
    assert_eq!(granted.header("access-control-allow-headers"), Some("content-type, trpc-accept"));
    for target in ["/trpc/echo", "/trpc/missing", "/trpc/%", "/trpc/sub.mixed", "/utcp"] {
        let reply = get(&server, target, &[("origin", APP)]).await;
        assert_eq!(reply.header(ALLOW_ORIGIN), Some(APP), "{target}");
        assert_eq!(reply.header(ALLOW_CREDENTIALS), Some("true"), "{target}");
        assert!(reply.headers.get_all("vary").iter().any(|value| value == "origin"), "{target}");
    }
    for stranger in ["http://localhost:51730", "http://localhost", "null"] {
        assert_eq!(preflight(&server, stranger).await.header(ALLOW_ORIGIN), None, "{stranger}");
    }
}

#[tokio::test]
async fn the_wildcard_allows_any_origin_but_no_credentials() {
    let server = start_with(|it| it.cors_origins = vec!["*".into()]).await;
    let granted = preflight(&server, APP).await;
    assert_eq!((granted.header(ALLOW_ORIGIN), granted.header(ALLOW_CREDENTIALS)), (Some("*"), None));
}
