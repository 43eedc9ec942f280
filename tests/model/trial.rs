//! The servers that cases run on, and what one case did there.

use serde_json::Value;

use crate::support::{Client, TestApp};

/// A long run would fill the disk with a line for each request. Webhooks go to a receiver of the test's own.
const FLAGS: &[&str] = &["--log", "warn", "--outbound-allow", "127.0.0.1"];

/// The error says how an answer differs from what it should be.
pub type Checked<T = ()> = Result<T, String>;

/// It has room for a few records.
const SMALL_CACHE: &[&str] = &["--record-cache-bytes", "2000"];

pub struct Trial {
    instances: Vec<TestApp>,
    has_small_cache: bool,
    /// The organisations of the case that is running.
    orgs: Vec<String>,
    orgs_made: usize,
    /// What the case has done so far, to be printed if it fails.
    log: Vec<String>,
    /// How many of its steps the case has begun.
    pub reached: usize,
    /// The steps that were taken and checked, in all cases so far.
    pub steps: usize,
}

impl Trial {
    pub async fn on(mut app: TestApp) -> Self {
        app.restart(FLAGS).await;
        Self {
            instances: vec![app],
            has_small_cache: false,
            orgs: Vec::new(),
            orgs_made: 0,
            log: Vec::new(),
            reached: 0,
            steps: 0,
        }
    }

    /// Only PostgreSQL can be shared. The two have no Redis, so neither is told of what the other does.
    pub async fn add_instance_if_possible(&mut self) {
        if self.instances[0].home.postgres_url().is_some() {
            self.instances.push(self.instances[0].second_instance(FLAGS).await);
        }
    }

    /// Instances are numbered round, so any number names one.
    pub fn admin(&self, instance: usize, org: &str) -> Client {
        self.instances[instance % self.instances.len()].with_header("X-Org", org)
    }

    pub async fn restart(&mut self, instance: usize) {
        let position = instance % self.instances.len();
        let cache = if self.has_small_cache { SMALL_CACHE } else { &[] };
        self.instances[position].restart(&[FLAGS, cache].concat()).await;
    }

    /// Has the instances run with a cache that always evicts, or with the usual one.
    pub async fn use_small_cache(&mut self, is_small: bool) {
        if std::mem::replace(&mut self.has_small_cache, is_small) != is_small {
            for instance in 0..self.instances.len() {
                self.restart(instance).await;
            }
        }
    }

    /// Gives the id of an organisation that lasts as long as the case.
    pub async fn new_org(&mut self) -> String {
        self.orgs_made += 1;
        let id = format!("org-{}", self.orgs_made);
        self.instances[0].admin().data(&format!(r#"mutation {{ createOrg(id: "{id}") {{ id }} }}"#)).await;
        self.orgs.push(id.clone());
        id
    }

    pub fn note(&mut self, line: impl Into<String>) {
        self.log.push(line.into());
    }

    /// Deletes the case's organisations, so that a long run does not slow down, and gives its log.
    pub async fn end_case(&mut self) -> Vec<String> {
        for id in self.orgs.drain(..) {
            self.instances[0].admin().data(&format!(r#"mutation {{ deleteOrg(id: "{id}") }}"#)).await;
        }
        std::mem::take(&mut self.log)
    }
}

/// The data of a response that should have no errors.
pub fn data_of(request: &str, mut response: Value) -> Checked<Value> {
    match response.get("errors") {
        Some(errors) => Err(format!("{request}\nfailed with {errors}")),
        None => Ok(response["data"].take()),
    }
}

/// The items of a JSON array, and none of anything else.
pub fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// Checks that two values are equal. Each comes with a name for it.
pub fn same(subject: &str, one: (&str, &Value), other: (&str, &Value)) -> Checked {
    if one.1 == other.1 {
        return Ok(());
    }
    let (path, in_one, in_other) = first_difference(String::new(), one.1, other.1);
    Err(format!("{subject}\ndiffers at \"{path}\"\n  {}: {in_one}\n  {}: {in_other}", one.0, other.0))
}

/// Goes into two unequal values for as long as they have the same shape.
fn first_difference<'v>(path: String, one: &'v Value, other: &'v Value) -> (String, &'v Value, &'v Value) {
    let parts: Vec<(String, &Value, &Value)> = match (one, other) {
        (Value::Array(one), Value::Array(other)) if one.len() == other.len() => {
            one.iter().zip(other).enumerate().map(|(at, (one, other))| (at.to_string(), one, other)).collect()
        }
        (Value::Object(one), Value::Object(other)) if one.len() == other.len() => {
            one.iter().filter_map(|(key, one)| Some((key.clone(), one, other.get(key)?))).collect()
        }
        _ => Vec::new(),
    };
    match parts.into_iter().find(|(_, one, other)| one != other) {
        Some((key, one, other)) => first_difference(format!("{path}/{key}"), one, other),
        None => (path, one, other),
    }
}
