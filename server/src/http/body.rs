//! Reads a GraphQL request from HTTP, as the GraphQL over HTTP specification says.

use axum::body::Body;
use axum::extract::Request;
use axum::http::{HeaderMap, Method, StatusCode, header};
use engine::{Error, Limit, Limits};
use futures_util::StreamExt;
use serde_json::{Map, Value};

use super::Refusal;

fn malformed(message: impl Into<String>) -> Refusal {
    Refusal::new(StatusCode::BAD_REQUEST, message)
}

pub async fn graphql_request(request: Request, limits: &Limits) -> Result<engine::Request, Refusal> {
    let (parts, body) = request.into_parts();
    if parts.method != Method::POST {
        let mut parameters = Map::new();
        for (name, text) in url::form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes()) {
            let value = match &*name {
                "variables" | "extensions" if text.is_empty() => Value::Null,
                "variables" | "extensions" => json(text.as_bytes(), limits)?,
                _ => text.into(),
            };
            parameters.insert(name.into_owned(), value);
        }
        return from_parameters(parameters.into(), true);
    }
    require_json(&parts.headers)?;
    from_parameters(json(&limits.in_time(whole(body, limits.body_bytes)).await?, limits)?, false)
}

fn require_json(headers: &HeaderMap) -> Result<(), Refusal> {
    let media = headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok()?.parse::<mime::Mime>().ok());
    let is_utf8 = |media: &mime::Mime| {
        media.get_param(mime::CHARSET).is_none_or(|charset| charset == mime::UTF_8 || charset == "utf8")
    };
    match media {
        Some(media) if media.essence_str() == "application/json" && is_utf8(&media) => Ok(()),
        _ => Err(Refusal::new(
            StatusCode::UNSUPPORTED_MEDIA_TYPE,
            "Send the request with \"Content-Type: application/json\"",
        )),
    }
}

pub async fn whole(body: Body, most: usize) -> engine::Result<Vec<u8>> {
    let (mut chunks, mut bytes) = (body.into_data_stream(), Vec::new());
    while let Some(chunk) = chunks.next().await {
        let chunk = chunk.map_err(|_| Error::bad_input("The request's body broke off"))?;
        if bytes.len() + chunk.len() > most {
            return Err(Error::limit(Limit::BodyBytes, format!("A request's body may have {most} bytes")));
        }
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes)
}

fn json(bytes: &[u8], limits: &Limits) -> Result<Value, Refusal> {
    serde_json::from_slice(bytes).map_err(|error| match error.to_string() {
        reason if reason.starts_with("recursion limit") => limits.too_nested().into(),
        reason => malformed(format!("The request is not JSON: {reason}")),
    })
}

fn from_parameters(parameters: Value, read_only: bool) -> Result<engine::Request, Refusal> {
    let Value::Object(mut parameters) = parameters else { return Err(malformed("The request must be a JSON object")) };
    let mut take = |name| parameters.remove(name).unwrap_or_default();
    let Value::String(query) = take("query") else {
        return Err(malformed("The request needs a \"query\", which is a string"));
    };
    let operation_name = match take("operationName") {
        Value::Null => None,
        Value::String(name) => Some(name),
        _ => return Err(malformed("\"operationName\" must be a string")),
    };
    let mut object = |name| match take(name) {
        Value::Null => Ok(Map::new()),
        Value::Object(entries) => Ok(entries),
        _ => Err(malformed(format!("\"{name}\" must be an object"))),
    };
    object("extensions")?;
    Ok(engine::Request { query, operation_name, variables: object("variables")?, read_only })
}

/// The parameters in a URL's query string.
pub fn query<T: serde::de::DeserializeOwned>(uri: &axum::http::Uri) -> Result<T, Refusal> {
    axum::extract::Query::try_from_uri(uri)
        .map(|parameters| parameters.0)
        .map_err(|refusal| malformed(refusal.body_text()))
}
