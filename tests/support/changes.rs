//! Changes definitions that have records, and follows the jobs that this starts.

use serde_json::{Value, json};

use super::{Client, Error, eventually};

const CHANGE: &str = "mutation(
    $definitions: [JSON!]!, $migrations: [JSON!], $dryRun: Boolean, $allowDataLoss: Boolean
    $expectedRevision: Int, $prune: Boolean
) {
    applyDefinitions(
        definitions: $definitions, migrations: $migrations, dryRun: $dryRun, allowDataLoss: $allowDataLoss
        expectedRevision: $expectedRevision, prune: $prune
    ) { revision changes { path message severity affectedRecords sampleRecordIds } }
}";

impl Client {
    /// `options` are the other arguments of `applyDefinitions`.
    pub async fn try_change(&self, definitions: &[Value], mut options: Value) -> Result<Value, Error> {
        options["definitions"] = definitions.into();
        let mut response = self.admin().send(CHANGE, options).await;
        Error::first_of(&response).map_or_else(|| Ok(response["data"]["applyDefinitions"].take()), Err)
    }

    pub async fn change(&self, definitions: &[Value], options: Value) -> Value {
        self.try_change(definitions, options).await.unwrap()
    }

    pub async fn migrate(&self, definitions: &[Value], migrations: Value) -> Value {
        self.change(definitions, json!({ "migrations": migrations })).await
    }

    pub async fn revision(&self) -> Value {
        self.admin().data("{ revision }").await["revision"].take()
    }

    /// Null if there has been none.
    pub async fn newest_job(&self) -> Value {
        let mut answer = self.admin().data("{ changeJobs(first: 1) { phase done total finishedAt } }").await;
        answer["changeJobs"].get_mut(0).map(Value::take).unwrap_or_default()
    }

    /// Waits for as long as the newest job gets on, however large it is.
    pub async fn job_when(&self, is_reached: impl Fn(&Value) -> bool) -> Value {
        let mut job = self.newest_job().await;
        while !is_reached(&job) {
            let moved = async || Some(self.newest_job().await).filter(|now| *now != job);
            job = eventually(&format!("the job to get beyond {job}"), moved).await;
        }
        job
    }

    pub async fn finished_job(&self) -> Value {
        self.job_when(|job| job["finishedAt"].is_string()).await
    }

    /// Creates any number of records of a type whose plural ends in `s`.
    pub async fn create_all(&self, ty: &str, inputs: impl IntoIterator<Item = Value>) {
        let mutation = format!("mutation($inputs: [{ty}Input!]!) {{ create{ty}s(inputs: $inputs) {{ _id }} }}");
        for inputs in Vec::from_iter(inputs).chunks(1000) {
            self.data_with(&mutation, json!({ "inputs": inputs })).await;
        }
    }

    /// The instant of the newest entry in the feed.
    pub async fn last_instant(&self) -> String {
        self.text("{ activityFeed(last: 1) { nodes { timestamp } } }").await
    }
}

/// Each change of an `ApplyResult` as its severity, path and count of records.
pub fn verdicts(applied: &Value) -> Vec<String> {
    let line = |change: &Value| {
        let [severity, path] = ["severity", "path"].map(|key| change[key].as_str().unwrap());
        format!("{severity} {path} {}", change["affectedRecords"])
    };
    applied["changes"].as_array().unwrap().iter().map(line).collect()
}
