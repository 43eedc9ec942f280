//! The two GraphQL routes: `/graphql` for the generated API, and `/admin/graphql` for the
//! management API.

use std::sync::Arc;
use std::time::Instant;

use async_graphql_axum::GraphQLResponse;
use axum::body::Body;
use axum::extract::{FromRequestParts, Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use engine::{Caller, Code, Error, Limit, expect_heavy_work, fairly};
use serde_json::json;

use super::auth::{self, Authenticated, Trusted};
use super::media::{self, GraphqlMedia, LARGE_RESPONSE};
use super::operations::{self, Operations};
use super::refusal::status_of;
use super::{App, Refusal, socket};

/// Answers one operation of the generated API or an array of them, or opens a websocket.
pub async fn generated(State(app): State<Arc<App>>, request: Request) -> Result<Response, Refusal> {
    let (mut parts, body) = request.into_parts();
    if socket::is_requested(&parts.headers) {
        return Box::pin(socket::upgrade(app, parts)).await;
    }
    let Authenticated(caller) = Authenticated::from_request_parts(&mut parts, &app).await?;
    fairly(caller.org, answer_generated(app, caller, parts, body)).await
}

async fn answer_generated(app: Arc<App>, caller: Caller, parts: Parts, body: Body) -> Result<Response, Refusal> {
    let operations = operations::read(&parts, body, &app.engine.limits).await?;
    let media = GraphqlMedia::accepted_by(&parts.headers);
    let answered = match operations {
        Operations::One(request) => {
            let answer = app.engine.graphql.execute(&caller, request).await;
            Answered { status: status(&answer, media), json: answer.to_json(), answers: vec![answer] }
        }
        Operations::Array(requests) => {
            // Authentication has paid for the first operation.
            auth::spend(&app, &parts, &caller, requests.len() as u64 - 1).await?;
            let answers = execute_in_turn(&app, &caller, requests).await;
            Answered { status: StatusCode::OK, json: json_array(&answers), answers }
        }
    };
    for answer in &answered.answers {
        app.metrics.note_errors(answer);
    }
    if answered.json.len() > app.engine.limits.large_response_bytes
        && let Some(reference) = offer_by_reference(&app, &caller, &parts, &answered).await?
    {
        return Ok(reference);
    }
    Ok(respond(answered.status, media, answered.json))
}

/// Answers one operation of the management API.
pub async fn management(
    State(app): State<Arc<App>>,
    Trusted(caller): Trusted,
    request: Request,
) -> Result<Response, Refusal> {
    fairly(caller.org, answer_management(app, caller, request)).await
}

async fn answer_management(app: Arc<App>, caller: Caller, request: Request) -> Result<Response, Refusal> {
    // A small request can go through all of the definitions without ever waiting.
    expect_heavy_work().await;
    let (parts, body) = request.into_parts();
    let request = operations::read_management(&parts, body, &app.engine.limits).await?;
    let media = GraphqlMedia::accepted_by(&parts.headers);
    match app.admin.execute(caller, request).await {
        Ok(answer) => Ok(respond(StatusCode::OK, media, GraphQLResponse::from(answer))),
        // `GraphQLResponse` always begins with `data`, which a refused request must not have.
        Err(failure) => {
            app.metrics.note_errors(&failure);
            Ok(respond(status(&failure, media), media, failure.to_json()))
        }
    }
}

/// The answers to one HTTP request, with the status and the body that carry them.
struct Answered {
    answers: Vec<engine::Response>,
    status: StatusCode,
    json: Vec<u8>,
}

/// Runs the operations of an array one after another, each in a transaction of its own. They
/// share the limits on time and on the size of the answer.
async fn execute_in_turn(app: &App, caller: &Caller, requests: Vec<engine::Request>) -> Vec<engine::Response> {
    let limits = &app.engine.limits;
    let began = Instant::now();
    let mut answered_bytes = 0;
    let mut answers = Vec::new();
    for request in requests {
        let answer = if answered_bytes > limits.response_bytes {
            not_run(Limit::ResponseBytes)
        } else if began.elapsed() > limits.time {
            not_run(Limit::Time)
        } else {
            app.engine.graphql.execute(caller, request).await
        };
        answered_bytes += answer.data.as_ref().map_or(0, Vec::len);
        answers.push(answer);
    }
    answers
}

fn not_run(limit: Limit) -> engine::Response {
    let message = "This operation was not run, because those before it in the array used up the limit";
    Error::limit(limit, message).into()
}

fn json_array(answers: &[engine::Response]) -> Vec<u8> {
    let mut json = vec![b'['];
    for (index, answer) in answers.iter().enumerate() {
        if index > 0 {
            json.push(b',');
        }
        json.extend(answer.to_json());
    }
    json.push(b']');
    json
}

/// Stores a large answer and responds with its URL, if the client accepts that. `None` means that
/// the answer itself is to be sent.
async fn offer_by_reference(
    app: &App,
    caller: &Caller,
    parts: &Parts,
    answered: &Answered,
) -> Result<Option<Response>, Refusal> {
    if media::accepts_large_response(&parts.headers) {
        let storing = app.engine.graphql.offload(caller, &answered.answers, answered.json.clone());
        // If it cannot be stored, the answer itself is better than an error, above all after a
        // write.
        let Ok(url) = Box::pin(storing).await else { return Ok(None) };
        let headers = [(header::CONTENT_TYPE, LARGE_RESPONSE), (header::CACHE_CONTROL, "no-store")];
        let reference = json!({ "$payload_ref": url }).to_string();
        return Ok(Some((headers, reference).into_response()));
    }
    let wants_error =
        auth::header(parts, "handle-large-response").is_some_and(|flag| flag.eq_ignore_ascii_case("true"));
    if wants_error {
        let max_bytes = app.engine.limits.large_response_bytes;
        let advice = format!("ask for smaller pages or fewer fields, or accept {LARGE_RESPONSE}");
        let message = format!("The request was carried out, but its answer has over {max_bytes} bytes; {advice}");
        return Err(Error::limit(Limit::LargeResponse, message).into());
    }
    Ok(None)
}

/// Chooses the HTTP status for the answer to a single operation.
fn status(answer: &engine::Response, media: GraphqlMedia) -> StatusCode {
    let Some(error) = answer.errors.first() else { return StatusCode::OK };
    let was_refused = answer.data.is_none();
    if error.is_needs_post() {
        StatusCode::METHOD_NOT_ALLOWED
    } else if error.code == Code::Unavailable || (was_refused && media == GraphqlMedia::GraphqlResponse) {
        status_of(error)
    } else {
        StatusCode::OK
    }
}

fn respond(status: StatusCode, media: GraphqlMedia, body: impl IntoResponse) -> Response {
    let mut response = (status, body).into_response();
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(media.content_type()));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    if status == StatusCode::METHOD_NOT_ALLOWED {
        headers.insert(header::ALLOW, HeaderValue::from_static("POST"));
    }
    response
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(answer: engine::Response, as_json: u16, as_graphql_response: u16) {
        assert_eq!(status(&answer, GraphqlMedia::Json), as_json);
        assert_eq!(status(&answer, GraphqlMedia::GraphqlResponse), as_graphql_response);
    }

    fn refused(code: Code) -> engine::Response {
        Error::new(code, "no").into()
    }

    fn failed(code: Code) -> engine::Response {
        let mut answer = refused(code);
        answer.data = Some(b"null".to_vec());
        answer
    }

    #[test]
    fn only_the_newer_media_type_gives_a_refused_operation_its_status() {
        check(engine::Response::default(), 200, 200);
        check(refused(Code::GraphqlParseFailed), 200, 400);
        check(refused(Code::Forbidden), 200, 403);
        check(failed(Code::Forbidden), 200, 200);
        check(failed(Code::Unavailable), 503, 503);
    }

    #[test]
    fn a_mutation_over_get_is_known_by_its_type_and_not_by_its_message() {
        check(Error::needs_post().into(), 405, 405);
        check(Error::new(Code::Forbidden, Error::needs_post().message).into(), 200, 403);
    }

    #[tokio::test]
    async fn a_management_answer_keeps_every_digit_and_gets_our_headers() {
        let data = r#"{"z":123456789012345678901234567890,"a":[1.50,1e+400]}"#;
        let answer = async_graphql::Response::new(engine::to_graphql(serde_json::from_str(data).unwrap()));
        let response = respond(StatusCode::OK, GraphqlMedia::Json, GraphQLResponse::from(answer));
        assert_eq!(response.headers()[header::CONTENT_TYPE], media::JSON);
        assert_eq!(response.headers()[header::CACHE_CONTROL], "no-store");
        let body = axum::body::to_bytes(response.into_body(), usize::MAX).await.unwrap();
        assert_eq!(body, format!(r#"{{"data":{data}}}"#));
    }
}
