//! An outside service on loopback. It answers `{}` unless told otherwise. Paths that begin with `/held` wait to be
//! released, and `/after6` takes six seconds.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::http::{HeaderMap, Method, StatusCode, Uri, header};
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;

use crate::support::eventually;

#[derive(Clone, Debug)]
pub struct Call {
    pub method: Method,
    /// With its query.
    pub path: String,
    pub headers: HeaderMap,
    pub body: String,
}

#[derive(Default)]
struct State {
    calls: Mutex<Vec<Call>>,
    answers: Mutex<HashMap<String, Vec<(u16, String)>>>,
    released: CancellationToken,
}

pub struct Service {
    pub host: String,
    state: Arc<State>,
    _serving: AbortOnDropHandle<()>,
}

impl State {
    async fn serve(&self, call: Call, path: &str) -> (StatusCode, String) {
        self.calls.lock().unwrap().push(call);
        if path.starts_with("/held") {
            self.released.cancelled().await;
        }
        if let Some(seconds) = path.strip_prefix("/after").and_then(|seconds| seconds.parse().ok()) {
            tokio::time::sleep(Duration::from_secs(seconds)).await;
        }
        let (status, body) = match self.answers.lock().unwrap().get_mut(path) {
            Some(answers) if answers.len() > 1 => answers.remove(0),
            Some(answers) => answers[0].clone(),
            None => (200, "{}".to_owned()),
        };
        (StatusCode::from_u16(status).unwrap(), body)
    }
}

impl Service {
    pub async fn start() -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (host, state) = (listener.local_addr().unwrap().to_string(), Arc::<State>::default());
        let shared = state.clone();
        let routes = axum::Router::new().fallback(move |method: Method, uri: Uri, headers: HeaderMap, body: String| {
            let state = shared.clone();
            async move {
                let (status, body) =
                    state.serve(Call { method, path: uri.to_string(), headers, body }, uri.path()).await;
                (status, [(header::LOCATION, "/moved")], body)
            }
        });
        let serving = tokio::spawn(async move { axum::serve(listener, routes).await.unwrap() });
        Self { host, state, _serving: AbortOnDropHandle::new(serving) }
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.host)
    }

    /// The answers to a path in turn. The last is repeated.
    pub fn answers(&self, path: &str, answers: &[(u16, &str)]) {
        let answers = answers.iter().map(|(status, body)| (*status, (*body).to_owned())).collect();
        self.state.answers.lock().unwrap().insert(path.to_owned(), answers);
    }

    pub fn release(&self) {
        self.state.released.cancel();
    }

    pub fn calls(&self) -> Vec<Call> {
        self.state.calls.lock().unwrap().clone()
    }

    pub fn paths(&self) -> Vec<String> {
        self.calls().into_iter().map(|call| call.path).collect()
    }

    pub async fn until_called(&self, times: usize) {
        eventually("calls to the service", async || (self.calls().len() >= times).then_some(())).await;
    }
}
