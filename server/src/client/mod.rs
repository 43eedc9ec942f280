//! The commands that talk to a running server.

pub mod apply;
pub mod export;
pub mod import;
mod output;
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

const FORMATS: [&str; 4] = ["jsonl", "json", "csv", "tsv"];
const USUAL_URL: &str = "http://127.0.0.1:4000";

#[derive(Args)]
#[command(next_help_heading = "Server")]
pub struct Connection {
    /// The server [default: the one that uses the data folder]
    #[arg(long, env = "SCHEMAGATE_URL")]
    url: Option<String>,
    /// [default: the admin token in the data folder]
    #[arg(long, env = "SCHEMAGATE_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// The organisation that the admin token acts on
    #[arg(long, env = "SCHEMAGATE_ORG")]
    org: Option<String>,
    #[arg(long, env = "SCHEMAGATE_DATA_DIR", default_value = data_dir::USUAL, value_name = "DIR")]
    data_dir: PathBuf,
}

pub struct Client {
    http: reqwest::Client,
    url: Url,
    token: String,
    org: Option<String>,
}

/// The first error of an answer.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Refused {
    message: String,
    /// Each path and reason.
    invalids: Vec<(String, String)>,
}

impl Connection {
    pub fn open(&self) -> Result<Client, Failure> {
        let folder = DataDir(self.data_dir.clone());
        let local = folder.read(data_dir::URL)?;
        let text = self.url.clone().or_else(|| local.clone()).unwrap_or_else(|| USUAL_URL.to_owned());
        let url = Url::parse(&text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url.ok_or_else(|| format!("\"{text}\" is not a URL such as {USUAL_URL}"))?;
        // The folder's token is for the server on this machine, and is not sent to any other.
        let is_local =
            local.as_ref() == Some(&text) || matches!(url.host_str(), Some("127.0.0.1" | "localhost" | "[::1]"));
        let token = match &self.token {
            Some(token) => Some(token.clone()),
            None => folder.read(data_dir::ADMIN_TOKEN)?.filter(|_| is_local),
        };
        let token = token.ok_or(
            "there is no token: give --token or SCHEMAGATE_TOKEN, or run this beside the server's data folder",
        )?;
        let http = reqwest::Client::builder()
            .connect_timeout(Duration::from_secs(10))
            .redirect(reqwest::redirect::Policy::none());
        let http = if is_local { http.no_proxy() } else { http };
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
        self.org.iter().fold(request, |request, org| request.header("X-Org", org))
    }

    async fn send(&self, request: RequestBuilder) -> Result<Response, Failure> {
        let response = request.send().await.map_err(|error| {
            let cause = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source()).last();
            format!("cannot reach the server at {}: {}", self.url, cause.map(ToString::to_string).unwrap_or_default())
        })?;
        if response.status().is_success() {
            return Ok(response);
        }
        let status = response.status();
        let refused = response.json::<Value>().await.ok().as_ref().and_then(Refused::of);
        Err(refused.map_or_else(|| format!("the server at {} answered {status}", self.url).into(), Failure::from))
    }

    /// The value of a management query's one root field.
    async fn manage(&self, query: &str, variables: Value) -> Result<Value, Failure> {
        let request =
            self.request(Method::POST, &["admin", "graphql"]).json(&json!({ "query": query, "variables": variables }));
        let mut answer: Value = self.send(request).await?.json().await?;
        match Refused::of(&answer) {
            Some(refused) => Err(refused.into()),
            None => Ok(answer["data"]
                .as_object_mut()
                .and_then(|data| data.values_mut().next().map(Value::take))
                .unwrap_or_default()),
        }
    }

    pub async fn sdl(&self) -> Result<String, Failure> {
        Ok(self.send(self.request(Method::GET, &["schema.graphql"])).await?.text().await?)
    }
}

impl Refused {
    fn of(answer: &Value) -> Option<Self> {
        let error = answer.get("errors")?.get(0)?;
        let invalids = list(&error["extensions"]["invalids"])
            .iter()
            .map(|invalid| (text(&invalid["path"]), text(&invalid["reason"])));
        Some(Self { message: text(&error["message"]), invalids: invalids.collect() })
    }
}

/// Lists a refusal's problems, one to a line. `place` says what the number that begins a path stands for.
fn explain(failure: Failure, place: impl Fn(usize) -> Option<String>) -> Failure {
    let Some(Refused { message, invalids }) =
        failure.downcast_ref().filter(|refused: &&Refused| !refused.invalids.is_empty())
    else {
        return failure;
    };
    let mut lines = vec![format!("{}:", message.split(": ").next().unwrap_or_default())];
    for (path, reason) in invalids {
        let rest = path.strip_prefix('/').unwrap_or_default();
        let (first, rest) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        let parts = match first.parse().ok().and_then(&place) {
            Some(place) => [place, rest.to_owned(), reason.clone()],
            None => [String::new(), path.clone(), reason.clone()],
        };
        lines.push(format!("  {}", parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(": ")));
    }
    lines.join("\n").into()
}

/// The format of records that a file's extension names.
fn format_of(file: &Path) -> Option<String> {
    Some(file.extension()?.to_str()?.to_ascii_lowercase()).filter(|extension| FORMATS.contains(&extension.as_str()))
}

/// A server's text, which must not steer the terminal.
fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().replace(char::is_control, " ")
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// A reader that stops early, such as `head`, is no failure.
pub fn print(text: &str) -> Result<(), Failure> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
