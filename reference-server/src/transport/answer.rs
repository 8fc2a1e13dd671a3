//! A response whose headers are known, and whose status and body may still wait for a call.
//!
//! Everything else about a request is done at once, with no future to build and move. That also frees
//! the request, and hyper's read buffer with it, before hyper reads again.

use futures_util::future::BoxFuture;
use hyper::{Response, StatusCode};

use super::body::{Body, JSON, respond_with};

pub struct Answer {
    pub response: Response<Body>,
    /// The status and the body, where they are not ready.
    pub waiting: Option<BoxFuture<'static, (u16, String)>>,
}

impl From<Response<Body>> for Answer {
    fn from(response: Response<Body>) -> Self {
        Self { response, waiting: None }
    }
}

impl Answer {
    pub fn json(status: u16, body: Body) -> Self {
        respond_with(status_code(status), JSON, body).into()
    }

    pub fn json_later(waiting: impl Future<Output = (u16, String)> + Send + 'static) -> Self {
        Self { waiting: Some(Box::pin(waiting)), ..Self::json(200, Body::default()) }
    }

    pub async fn finish(mut self) -> Response<Body> {
        if let Some(waiting) = self.waiting {
            let (status, body) = waiting.await;
            *self.response.status_mut() = status_code(status);
            *self.response.body_mut() = body.into();
        }
        self.response
    }
}

fn status_code(status: u16) -> StatusCode {
    StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
}
