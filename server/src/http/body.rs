//! Reads a GraphQL request from HTTP, as the GraphQL over HTTP specification says.

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{HeaderMap, Method, StatusCode, header};
use engine::{Error, Limit, Limits};
use futures_util::StreamExt;
use serde_json::{Map, Value};

use super::Refusal;

pub fn malformed(message: impl Into<String>) -> Refusal {
    Refusal::new(StatusCode::BAD_REQUEST, message)
}

/// One request, or with `true` an array of them.
pub async fn graphql_requests(
    parts: &Parts,
    body: Body,
    limits: &Limits,
) -> Result<(Vec<engine::Request>, bool), Refusal> {
    let (mut requests, is_array) = if parts.method == Method::POST {
        match json_body(&parts.headers, body, limits).await? {
            Value::Array(all) if all.len() > limits.operations => {
                return Err(Error::limit(
                    Limit::Operations,
                    format!("An array may have {} operations", limits.operations),
                )
                .into());
            }
            Value::Array(all) if !all.is_empty() => {
                (all.into_iter().map(from_parameters).collect::<Result<_, _>>()?, true)
            }
            one => (vec![from_parameters(one)?], false),
        }
    } else {
        let mut parameters = Map::new();
        for (name, text) in url::form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes()) {
            let value = match &*name {
                "variables" | "extensions" if text.is_empty() => Value::Null,
                "variables" | "extensions" => json(text.as_bytes(), limits)?,
                _ => text.into(),
            };
            parameters.insert(name.into_owned(), value);
        }
        (vec![engine::Request { read_only: true, ..from_parameters(parameters.into())? }], false)
    };
    let (key, activity_id) = (label(&parts.headers, "Idempotency-Key")?, label(&parts.headers, "Activity-Id")?);
    for (at, request) in requests.iter_mut().enumerate() {
        request.idempotency_key = key.as_ref().map(|key| if at == 0 { key.clone() } else { format!("{key}\n{at}") });
        request.activity_id.clone_from(&activity_id);
    }
    Ok((requests, is_array))
}

/// A header by which the caller names something.
pub fn label(headers: &HeaderMap, name: &str) -> Result<Option<String>, Refusal> {
    let read = |value: &header::HeaderValue| {
        let text = value.to_str().ok().filter(|text| (1..=255).contains(&text.len())).map(str::to_owned);
        text.ok_or_else(|| malformed(format!("{name} has 1 to 255 ASCII characters")))
    };
    headers.get(name).map(read).transpose()
}

pub async fn json_body(headers: &HeaderMap, body: Body, limits: &Limits) -> Result<Value, Refusal> {
    require_json(headers)?;
    json(&limits.in_time(whole(body, limits.body_bytes)).await?, limits)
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
    limits.admit_json(bytes)?;
    serde_json::from_slice(bytes).map_err(|error| match error.to_string() {
        reason if reason.starts_with("recursion limit") => limits.too_nested().into(),
        reason => malformed(format!("The request is not JSON: {reason}")),
    })
}

pub fn from_parameters(parameters: Value) -> Result<engine::Request, Refusal> {
    let Value::Object(mut parameters) = parameters else { return Err(malformed("The request must be a JSON object")) };
    let mut take = |name| parameters.remove(name).unwrap_or_default();
    let mut object = |name| match take(name) {
        Value::Null => Ok(Map::new()),
        Value::Object(entries) => Ok(entries),
        _ => Err(malformed(format!("\"{name}\" must be an object"))),
    };
    let (extensions, variables) = (object("extensions")?, object("variables")?);
    let hash =
        extensions.get("persistedQuery").and_then(|persisted| persisted["sha256Hash"].as_str()).map(str::to_owned);
    let query = match take("query") {
        Value::String(query) => query,
        Value::Null if hash.is_some() => String::new(),
        _ => return Err(malformed("The request needs a \"query\", which is a string")),
    };
    let operation_name = match take("operationName") {
        Value::Null => None,
        Value::String(name) => Some(name),
        _ => return Err(malformed("\"operationName\" must be a string")),
    };
    Ok(engine::Request { query, hash, operation_name, variables, ..engine::Request::default() })
}

/// The parameters in a URL's query string.
pub fn query<T: serde::de::DeserializeOwned>(uri: &axum::http::Uri) -> Result<T, Refusal> {
    axum::extract::Query::try_from_uri(uri)
        .map(|parameters| parameters.0)
        .map_err(|refusal| malformed(refusal.body_text()))
}
