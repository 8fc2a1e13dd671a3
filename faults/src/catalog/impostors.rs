//! What may be listening where a tRPC server was expected.

use crate::catalog::prelude::*;

const PAGE: &str = "<!doctype html><html><title>Welcome</title><h1>It works!</h1></html>";
const LOGIN_PAGE: &str = r#"<!doctype html><title>Sign in</title><form><input type="password"></form>"#;

pub(super) fn non_servers() -> Vec<Specimen> {
    let non_server = |name, description| Specimen::new(Kind::NonServer, name, description);
    vec![
        non_server("empty-object", "Always answers `200 {}`.").always(Reply::json(200, &json!({}))),
        non_server("empty-reply", "Always answers 204.").always(Reply::new(204, "text/plain", "")),
        non_server("always-null", "Always answers with a result of null.")
            .always(Reply::json(200, &json!({"result": {"data": null}}))),
        non_server("always-not-found", "Always answers with the same `NOT_FOUND` error.")
            .always(Reply::error("NOT_FOUND")),
        non_server("always-bad-request", "Always answers with the same `BAD_REQUEST` error.")
            .always(Reply::error("BAD_REQUEST")),
        non_server("always-internal-error", "Always answers with the same internal error.")
            .always(Reply::error("INTERNAL_SERVER_ERROR")),
        non_server("web-page", "Always answers with a web page.").always(Reply::new(200, "text/html", PAGE)),
        non_server("silence", "Accepts connections and never answers.").always_instead(Shortcut::Silence),
        non_server("reset", "Resets every connection.")
            .wire(|wire| wire.resets = true)
            .always_instead(Shortcut::Disconnect),
        non_server("endless-body", "Answers with a body that never ends.")
            .always_instead(Shortcut::EndlessBody),
    ]
}

pub(super) fn gateways() -> Vec<Specimen> {
    let gateway = |name, description| Specimen::new(Kind::Gateway, name, description);
    vec![
        gateway("redirect", "Redirects every request to a login page.")
            .always(Reply::new(302, "text/html", "Found").with_header("location", "/login")),
        gateway("login-page", "Answers every request with a login page.").always(Reply::new(
            200,
            "text/html",
            LOGIN_PAGE,
        )),
        gateway("unauthorized", "Asks for credentials.")
            .always(Reply::new(401, "text/plain", "Unauthorized").with_header("www-authenticate", "Basic")),
        gateway("rate-limit", "Answers every request with 429.")
            .always(Reply::new(429, "text/plain", "Too Many Requests").with_header("retry-after", "60")),
        gateway("bad-gateway", "Cannot reach the server behind it.").always(Reply::new(
            502,
            "text/html",
            "<h1>502 Bad Gateway</h1>",
        )),
    ]
}

impl Specimen {
    fn always(self, reply: Reply) -> Self {
        self.always_instead(Shortcut::Answer(Box::new(reply)))
    }

    fn always_instead(self, shortcut: Shortcut) -> Self {
        let hook = move |request: &mut Request| request.instead(shortcut.clone());
        self.on_request(hook.clone()).on_handshake(hook)
    }
}
