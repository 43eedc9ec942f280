//! The commands that talk to a running server.

pub mod apply;
mod definition_files;
pub mod export;
pub mod import;
pub mod infer;
mod openapi;
mod output;
mod reading;
mod record_files;
mod refused;
mod skipped;
pub mod token;

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use reqwest::{Method, RequestBuilder, Response};
use serde_json::{Value, json};
use url::Url;

use crate::Failure;
use crate::data_dir::{self, DataDir};
use refused::Refused;

/// The formats of files of records, which are also their extensions.
const FORMATS: [&str; 5] = ["jsonl", "json", "csv", "tsv", "xlsx"];
const DEFAULT_URL: &str = "http://127.0.0.1:4000";
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// The flags that say which server a command talks to, and as whom.
#[derive(Args)]
#[command(next_help_heading = "Server")]
pub struct Connection {
    /// The server's URL [default: the one that uses the data folder]
    #[arg(long, env = "SCHEMAGATE_URL")]
    url: Option<String>,
    /// The token to send [default: the admin token in the data folder]
    #[arg(long, env = "SCHEMAGATE_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// The organisation that the admin token acts on
    #[arg(long, env = "SCHEMAGATE_ORG")]
    org: Option<String>,
    /// The server's data folder, which has its URL and admin token
    #[arg(long, env = "SCHEMAGATE_DATA_DIR", value_name = "DIR")]
    #[arg(default_value = data_dir::DEFAULT_PATH)]
    data_dir: PathBuf,
}

/// Sends requests to one server with one token.
pub struct Client {
    http: reqwest::Client,
    url: Url,
    token: String,
    org: Option<String>,
}

impl Connection {
    /// Works out the server and the token. It sends nothing yet.
    pub fn open(&self) -> Result<Client, Failure> {
        let data_dir = DataDir::new(&self.data_dir);
        let saved_url = data_dir.read(data_dir::URL)?;
        let url_text = self.url.as_deref().or(saved_url.as_deref()).unwrap_or(DEFAULT_URL);
        let url = match Url::parse(url_text) {
            Ok(url) if matches!(url.scheme(), "http" | "https") => url,
            _ => return Err(format!("\"{url_text}\" is not a URL such as {DEFAULT_URL}").into()),
        };
        let is_loopback = matches!(url.host_str(), Some("127.0.0.1" | "localhost" | "[::1]"));
        let is_local = is_loopback || saved_url.as_deref() == Some(url_text);

        let token = match &self.token {
            Some(token) => token.clone(),
            None => match data_dir.read(data_dir::ADMIN_TOKEN)? {
                // The folder's token is for the local server, and is not sent to any other.
                Some(token) if is_local => token,
                _ => {
                    let advice = "give --token or SCHEMAGATE_TOKEN, or run this beside the server's data folder";
                    return Err(format!("there is no token: {advice}").into());
                }
            },
        };

        let no_redirects = reqwest::redirect::Policy::none();
        let mut http = reqwest::Client::builder().connect_timeout(CONNECT_TIMEOUT).redirect(no_redirects);
        if is_local {
            http = http.no_proxy();
        }
        Ok(Client { http: http.build()?, url, token, org: self.org.clone() })
    }
}

impl Client {
    fn request(&self, method: Method, path: &[&str]) -> RequestBuilder {
        let mut url = self.url.clone();
        if let Ok(mut segments) = url.path_segments_mut() {
            segments.pop_if_empty().extend(path);
        }
        let request = self.http.request(method, url).bearer_auth(&self.token);
        match &self.org {
            Some(org) => request.header("X-Org", org),
            None => request,
        }
    }

    /// Sends a request, and fails unless its status is a success.
    async fn send(&self, request: RequestBuilder) -> Result<Response, Failure> {
        let url = &self.url;
        let sent = request.send().await;
        let response = sent.map_err(|error| format!("cannot reach the server at {url}: {}", root_cause(&error)))?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        let answer: Value = response.json().await.unwrap_or_default();
        match Refused::of(&answer) {
            Some(refused) => Err(refused.into()),
            None => Err(format!("the server at {url} answered {status}").into()),
        }
    }

    /// Runs an operation of the management API, and returns the value of its one root field.
    async fn manage(&self, query: &str, variables: Value) -> Result<Value, Failure> {
        let body = json!({ "query": query, "variables": variables });
        let request = self.request(Method::POST, &["admin", "graphql"]).json(&body);
        let mut answer: Value = self.send(request).await?.json().await?;
        if let Some(refused) = Refused::of(&answer) {
            return Err(refused.into());
        }
        let root_field = answer["data"].as_object_mut().and_then(|data| data.values_mut().next());
        Ok(root_field.map(Value::take).unwrap_or_default())
    }

    /// Fetches the generated schema.
    pub async fn sdl(&self) -> Result<String, Failure> {
        let response = self.send(self.request(Method::GET, &["schema.graphql"])).await?;
        Ok(response.text().await?)
    }
}

/// The innermost cause is the one that says what happened, such as "Connection refused".
fn root_cause(mut error: &dyn std::error::Error) -> String {
    while let Some(cause) = error.source() {
        error = cause;
    }
    error.to_string()
}

/// The format of records that a file's extension names.
fn format_of(file: &Path) -> Option<String> {
    engine::FileFormat::of_file(file).map(|format| format.extension().to_owned())
}

/// A string from the server, without the control characters that could steer the terminal.
fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().replace(char::is_control, " ")
}

/// The items of an array from the server. Anything else has none.
fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Prints the `warnings` of a result to standard error.
fn print_warnings(result: &Value) {
    for warning in list(&result["warnings"]) {
        eprintln!("warning: {}", text(warning));
    }
}

/// Writes to standard output. A reader that stops early, such as `head`, is no failure.
pub fn print(text: &str) -> Result<(), Failure> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
