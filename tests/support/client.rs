//! A caller of one server.

use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

use super::PATIENCE;

const APPLY: &str = "mutation($definitions: [JSON!]!) {
    applyDefinitions(definitions: $definitions) { revision warnings changes { path message severity } }
}";

#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    url: String,
    route: &'static str,
    token: Option<String>,
    headers: Vec<(String, String)>,
}

impl Client {
    pub fn new(url: String, token: String) -> Self {
        #[allow(deprecated, reason = "reqwest wants a provider, but no test uses TLS")]
        let provider = rustls::crypto::ring::default_provider();
        // Fails when another test has installed it already.
        provider.install_default().ok();
        // No roots: the tests speak plain HTTP, and loading the system's takes longer than most of them run.
        let http = reqwest::Client::builder().tls_certs_only([]).no_proxy().timeout(PATIENCE).build().unwrap();
        Self { http, url, route: "/graphql", token: Some(token), headers: Vec::new() }
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    pub fn token(&self) -> &str {
        self.token.as_deref().unwrap()
    }

    pub fn with_token(&self, token: &str) -> Self {
        Self { token: Some(token.to_owned()), ..self.clone() }
    }

    pub fn anonymous(&self) -> Self {
        Self { token: None, ..self.clone() }
    }

    pub fn with_header(&self, name: &str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.push((name.to_owned(), value.to_owned()));
        client
    }

    /// The same caller, on the management API.
    pub fn admin(&self) -> Self {
        Self { route: "/admin/graphql", ..self.clone() }
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let mut request = self.http.request(method, format!("{}{path}", self.url));
        if let Some(token) = &self.token {
            request = request.bearer_auth(token);
        }
        self.headers.iter().fold(request, |request, (name, value)| request.header(name, value))
    }

    pub fn get(&self, path: &str) -> RequestBuilder {
        self.request(Method::GET, path)
    }

    pub fn post(&self, body: &Value) -> RequestBuilder {
        self.request(Method::POST, self.route).json(body)
    }

    /// The whole response, with or without errors.
    pub async fn send(&self, query: &str, variables: Value) -> Value {
        let response = self.post(&json!({ "query": query, "variables": variables })).send().await.unwrap();
        let (status, text) = (response.status(), response.text().await.unwrap());
        serde_json::from_str(&text).unwrap_or_else(|_| panic!("{query}\ngave {status}: {text}"))
    }

    pub async fn data(&self, query: &str) -> Value {
        self.data_with(query, json!({})).await
    }

    pub async fn data_with(&self, query: &str, variables: Value) -> Value {
        let mut response = self.send(query, variables.clone()).await;
        assert!(response.get("errors").is_none(), "{query}\nwith {variables}\ngave {response}");
        response["data"].take()
    }

    /// The [`leaves`] of the answer, for when its shape is not the point.
    pub async fn values(&self, query: &str) -> Value {
        leaves(&self.data(query).await)
    }

    /// The answer's first leaf, such as an id or a cursor.
    pub async fn text(&self, query: &str) -> String {
        let values = self.values(query).await;
        values[0].as_str().unwrap_or_else(|| panic!("{query}\ngave {values}")).to_owned()
    }

    pub async fn error(&self, query: &str) -> Error {
        self.error_with(query, json!({})).await
    }

    pub async fn error_with(&self, query: &str, variables: Value) -> Error {
        let response = self.send(query, variables.clone()).await;
        Error::first_of(&response)
            .unwrap_or_else(|| panic!("{query}\nwith {variables}\ngave no coded error: {response}"))
    }

    /// Checks that a request fails with this code.
    pub async fn refuses(&self, query: &str, code: &str) {
        let error = self.error(query).await;
        assert_eq!(error.code, code, "{query}\ngave {error:#?}");
    }

    /// Gives the `ApplyResult`.
    pub async fn apply(&self, definitions: &[Value]) -> Value {
        self.admin().data_with(APPLY, json!({ "definitions": definitions })).await["applyDefinitions"].take()
    }

    pub async fn apply_error(&self, definitions: &[Value]) -> Error {
        self.admin().error_with(APPLY, json!({ "definitions": definitions })).await
    }

    pub async fn sdl(&self) -> String {
        self.get("/schema.graphql").send().await.unwrap().error_for_status().unwrap().text().await.unwrap()
    }
}

#[derive(Debug)]
pub struct Error {
    pub code: String,
    pub message: String,
    /// Path and reason.
    pub invalids: Vec<(String, String)>,
}

impl Error {
    pub fn first_of(response: &Value) -> Option<Self> {
        let error = &response["errors"][0];
        let text = |value: &Value| value.as_str().map(str::to_owned);
        let invalids = error["extensions"]["invalids"].as_array().into_iter().flatten();
        Some(Self {
            code: text(&error["extensions"]["code"])?,
            message: text(&error["message"])?,
            invalids: invalids.map(|one| text(&one["path"]).zip(text(&one["reason"]))).collect::<Option<_>>()?,
        })
    }

    /// Checks the code, and that the problems are at exactly these paths, in any order.
    #[track_caller]
    pub fn assert_invalid(&self, code: &str, paths: &[&str]) {
        let found: std::collections::BTreeSet<&str> = self.invalids.iter().map(|(path, _)| path.as_str()).collect();
        assert_eq!((self.code.as_str(), found), (code, paths.iter().copied().collect()), "{self:#?}");
    }
}

/// Every scalar and null in `value`, in order, as one array.
pub fn leaves(value: &Value) -> Value {
    fn collect(value: &Value) -> Vec<Value> {
        match value {
            Value::Array(items) => items.iter().flat_map(collect).collect(),
            Value::Object(fields) => fields.values().flat_map(collect).collect(),
            leaf => vec![leaf.clone()],
        }
    }
    collect(value).into()
}
