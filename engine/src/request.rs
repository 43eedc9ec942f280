//! A GraphQL request and its response, apart from any transport.

use serde_json::{Map, Value};

use crate::Error;

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub query: String,
    pub operation_name: Option<String>,
    pub variables: Map<String, Value>,
    /// Whether a mutation is refused, as it must be over GET.
    pub read_only: bool,
}

impl Request {
    /// The message that refuses a mutation in a `read_only` request.
    pub const NEEDS_POST: &str = "Send a mutation with POST";
}

#[derive(Debug, Default)]
pub struct Response {
    /// JSON text. `None` when the request was refused before it ran.
    pub data: Option<Vec<u8>>,
    pub errors: Vec<Error>,
}

impl Response {
    /// A request that began to run, and has nothing to show for it.
    pub(crate) fn failed(errors: Vec<Error>) -> Self {
        Self { data: Some(b"null".to_vec()), errors }
    }

    pub fn into_json(self) -> Vec<u8> {
        let mut json = Vec::with_capacity(self.data.as_ref().map_or(0, Vec::len) + 16);
        json.push(b'{');
        if !self.errors.is_empty() {
            let errors: Value = self.errors.iter().map(Error::to_json).collect();
            json.extend(format!("\"errors\":{errors}{}", if self.data.is_some() { "," } else { "" }).bytes());
        }
        if let Some(data) = self.data {
            json.extend_from_slice(b"\"data\":");
            json.extend_from_slice(&data);
        }
        json.push(b'}');
        json
    }
}

impl From<Error> for Response {
    fn from(error: Error) -> Self {
        Self { data: None, errors: error.into_all() }
    }
}
