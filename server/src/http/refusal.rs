//! An error as an HTTP response. Every route answers with the body that GraphQL would.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use engine::{Code, Error, Limit};

pub const JSON: &str = "application/json; charset=utf-8";

pub struct Refusal {
    status: StatusCode,
    pub error: Error,
}

impl Refusal {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, error: Error::bad_input(message) }
    }
}

pub fn status_of(error: &Error) -> StatusCode {
    let is_about_size = [Limit::BodyBytes, Limit::ImportBytes, Limit::UploadBytes, Limit::LargeResponse]
        .iter()
        .any(|limit| error.limit_name() == Some(limit.name()));
    match error.code {
        Code::Unauthenticated => StatusCode::UNAUTHORIZED,
        Code::Forbidden => StatusCode::FORBIDDEN,
        Code::NotFound => StatusCode::NOT_FOUND,
        Code::Conflict => StatusCode::CONFLICT,
        Code::LimitExceeded if is_about_size => StatusCode::PAYLOAD_TOO_LARGE,
        Code::RateLimited => StatusCode::TOO_MANY_REQUESTS,
        Code::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        Code::PersistedQueryNotFound => StatusCode::OK,
        Code::UpstreamFailed => StatusCode::BAD_GATEWAY,
        Code::Internal => StatusCode::INTERNAL_SERVER_ERROR,
        _ => StatusCode::BAD_REQUEST,
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self { status: status_of(&error), error }
    }
}

impl From<store::Error> for Refusal {
    fn from(error: store::Error) -> Self {
        Error::from(error).into()
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let retry_after = self.error.retry_after().map(|seconds| (header::RETRY_AFTER, HeaderValue::from(seconds)));
        let body = engine::Response::from(self.error).to_json();
        let mut response = (self.status, [(header::CONTENT_TYPE, JSON)], body).into_response();
        response.headers_mut().extend(retry_after);
        if self.status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}
