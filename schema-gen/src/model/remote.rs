//! Calls to outside services, as definitions declare them. Every text in them may have `{{ … }}` in
//! it.

use indexmap::IndexMap;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;

use crate::values::number;

const METHODS: [&str; 5] = ["GET", "POST", "PUT", "PATCH", "DELETE"];

/// The headers that the HTTP client sets itself.
const CLIENT_HEADERS: [&str; 4] = ["host", "content-length", "transfer-encoding", "connection"];

/// One HTTP request.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Call {
    pub url: String,
    /// By default POST if there is a body, and otherwise GET.
    pub method: Option<String>,
    #[serde(default)]
    pub headers: IndexMap<String, String>,
    /// Added to the URL's query. One that comes out empty is left out.
    #[serde(default)]
    pub params: IndexMap<String, String>,
    pub body: Option<Value>,
    /// In a token step, how long its answer may be used again.
    pub cache: Option<Cache>,
    /// Accepted, and not used.
    #[serde(default, rename = "type")]
    pub _kind: IgnoredAny,
}

/// How the answer of a token step is kept for later calls.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cache {
    #[serde(default)]
    pub key: String,
    ttl: Value,
}

impl Cache {
    /// How long the answer is kept.
    pub fn seconds(&self) -> Option<u64> {
        self.ttl.as_u64().or_else(|| number::whole(self.ttl.as_number()?)?.try_into().ok())
    }
}

/// A field that has its value from `call`, or is the URL that `redirect` makes. Other keys, such as
/// the `id` and `name` of a portal hook, are passed over.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Remote {
    pub auth: Option<Call>,
    pub call: Option<Call>,
    pub redirect: Option<Call>,
    data_path: Option<String>,
    #[serde(default)]
    resolved: Value,
    /// What the argument `interval` may be. The first is the default.
    #[serde(default)]
    pub intervals: Vec<String>,
}

/// A service that may refuse a write.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct WriteHook {
    #[serde(rename = "type")]
    pub kind: HookKind,
    /// The writes that it is asked about. By default it is asked about both.
    pub on: Option<Vec<Occasion>>,
    pub auth: Option<Call>,
    pub call: Call,
    pub data_path: Option<String>,
    pub reason_path: Option<String>,
    /// The reason, where the service gives none.
    pub message: Option<String>,
    /// The key that a refusal is reported at.
    pub attribute: Option<String>,
}

/// What a hook asks its service: whether the record is valid, or whether something exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum HookKind {
    Validation,
    Existence,
}

/// A kind of write that a hook is asked about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Occasion {
    Create,
    Update,
}

impl Call {
    /// Its HTTP method, in upper case.
    pub fn method(&self) -> String {
        let default = if self.body.is_some() { "POST" } else { "GET" };
        self.method.as_deref().unwrap_or(default).to_ascii_uppercase()
    }

    /// What is wrong with it, whatever its templates come to.
    pub fn fault(&self) -> Option<String> {
        if !["http://", "https://", "{{"].iter().any(|start| self.url.starts_with(start)) {
            return Some("the url begins with https://, http:// or {{ env.… }}".to_owned());
        }
        if !METHODS.contains(&self.method().as_str()) {
            return Some(format!("the method is one of {}", METHODS.join(", ")));
        }
        if self.cache.as_ref().is_some_and(|cache| cache.seconds().is_none()) {
            return Some("the ttl of a cache is a whole number of seconds".to_owned());
        }
        let refused = self.headers.keys().find(|name| !may_set_header(name))?;
        Some(format!("the header \"{refused}\" cannot be set"))
    }
}

fn may_set_header(name: &str) -> bool {
    let is_token = !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
    is_token && !CLIENT_HEADERS.iter().any(|header| name.eq_ignore_ascii_case(header))
}

impl Remote {
    /// Where the field's value is in the service's answer. It is empty for the whole answer.
    pub fn data_path(&self) -> &str {
        self.data_path.as_deref().or(self.resolved["dataPath"].as_str()).unwrap_or_default()
    }

    pub(crate) fn fault(&self) -> Option<String> {
        if self.call.is_some() == self.redirect.is_some() {
            return Some("a remote field has either call or redirect".to_owned());
        }
        [&self.auth, &self.call, &self.redirect].into_iter().flatten().find_map(Call::fault)
    }
}

impl WriteHook {
    /// Reads a hook, or says what is wrong with it.
    pub(crate) fn read(given: &Value) -> Result<Self, String> {
        let hook = Self::deserialize(given).map_err(|error| error.to_string())?;
        if let Some(fault) = hook.auth.iter().chain([&hook.call]).find_map(Call::fault) {
            return Err(fault);
        }
        Ok(hook)
    }
}
