//! Every read path, as the role's holder uses it in one organisation.

use serde_json::{Value, json};

use super::definitions::Type;
use super::queries::{self, ENTRY};
use super::twins::{Org, Twins};
use super::writes::LAST;
use crate::feed::socket::Socket;
use crate::model::trial::{Checked, data_of, items};
use crate::webhooks::receiver::{Received, Receiver};

/// What was asked, and the answer.
pub type Answer = (String, Value);

pub struct Reader<'t> {
    pub twins: &'t Twins,
    pub org: &'t Org,
    /// Of the last write to each type.
    pub last_stamps: &'t [(Type, String)],
}

impl Reader<'_> {
    pub async fn read_everything(&self) -> Checked<Vec<Answer>> {
        let mut answers = Vec::new();
        answers.extend(self.exports().await);
        answers.extend(self.subscriptions().await);
        answers.push(self.webhook().await?);
        answers.push(self.revisions().await);
        answers.extend(self.the_past().await);
        // Last, because some of these write.
        answers.extend(self.ask(queries::all(self.twins), json!({})).await);
        Ok(answers)
    }

    async fn ask(&self, queries: Vec<String>, variables: Value) -> Vec<Answer> {
        const MOST_IN_AN_ARRAY: usize = 40;
        let mut responses = Vec::new();
        for queries in queries.chunks(MOST_IN_AN_ARRAY) {
            let array = queries.iter().map(|query| json!({ "query": query, "variables": variables })).collect();
            responses.extend(self.org.holder.post(&array).send().await.unwrap().json::<Vec<Value>>().await.unwrap());
        }
        queries.into_iter().zip(responses).collect()
    }

    /// At the first moment, and halfway to the present.
    async fn the_past(&self) -> Vec<Answer> {
        let mut moments = vec![0, self.org.instants.len() / 2];
        moments.dedup();
        let mut answers = Vec::new();
        for moment in moments {
            let past = self.ask(queries::of_the_past(self.twins), json!({ "asOf": self.org.instants[moment] })).await;
            answers.extend(past.into_iter().map(|(query, answer)| (format!("{query} at moment {moment}"), answer)));
        }
        answers
    }

    async fn revisions(&self) -> Answer {
        let query = "{ revisions { revision changes { path message severity affectedRecords sampleRecordIds } } }";
        (query.to_owned(), self.org.holder.admin().send(query, json!({})).await)
    }

    async fn exports(&self) -> Vec<Answer> {
        let mut answers = Vec::new();
        for ty in Type::WITH_RECORDS {
            for format in ["json", "csv"] {
                let path = format!("/export/{}?format={format}", self.twins.definitions.name(ty));
                let response = self.org.holder.get(&path).send().await.unwrap();
                let count = response.headers().get("x-total-count").map(|count| count.to_str().unwrap().to_owned());
                let text = response.text().await.unwrap();
                let body = serde_json::from_str(&text).unwrap_or_else(|_| cells(&text));
                answers.push((path, json!({ "count": count, "body": body })));
            }
        }
        answers
    }

    /// Each is sent all of the organisation's history.
    async fn subscriptions(&self) -> Vec<Answer> {
        const CHANGE: &str = "kind recordId record { _title _data } previous";
        let definitions = &self.twins.definitions;
        let changed = |ty| format!("{}Changed", definitions.name(ty).to_lowercase());
        let mut fields = vec![(Type::Client, format!("activityFeed(after: $after) {{ {ENTRY} }}"))];
        fields.extend(Type::WITH_RECORDS.map(|ty| (ty, format!("{}(after: $after) {{ {CHANGE} }}", changed(ty)))));
        let attributes = definitions.attributes.iter();
        if let Some(attribute) = attributes.rev().find(|attribute| self.twins.role.is_about(definitions, attribute)) {
            let ty = definitions.in_records(attribute).0;
            let filter =
                format!(r#"{{ _or: [{{ code: {{ eq: "{LAST}" }} }}, {}] }}"#, queries::filter(definitions, attribute));
            fields.push((ty, format!("{}(after: $after, filter: {filter}) {{ {CHANGE} }}", changed(ty))));
        }
        let mut answers = Vec::new();
        for (last_type, field) in fields {
            let query = format!("subscription($after: String) {{ {field} }}");
            let events = self.events(&query, last_type).await;
            answers.push((query, events));
        }
        answers
    }

    /// Up to the last write to a type, or to the error that ends the subscription.
    async fn events(&self, query: &str, last_type: Type) -> Value {
        let mut socket =
            Socket::subscribe_with(&self.org.holder, query, json!({ "after": self.org.first_cursor })).await;
        let mut events = Vec::new();
        loop {
            let message = socket.receive().await.unwrap();
            let payload = &message["payload"];
            let event = payload["data"].as_object().and_then(|data| data.values().next());
            events.push(event.filter(|_| payload.get("errors").is_none()).unwrap_or(payload).clone());
            if message["type"] != "next" || self.has_last_stamp(payload, last_type) {
                return events.into();
            }
        }
    }

    /// The holder saves one, and has it sent all of the organisation's history.
    async fn webhook(&self) -> Checked<Answer> {
        const START: &str = r#"mutation($url: String!) {
            putWebhook(input: { id: "all", url: $url, events: [RECORDS, DEFINITIONS, IMPORTS] }) { secret }
            replayWebhook(id: "all")
        }"#;
        let receiver = Receiver::start().await;
        let manager = self.org.holder.admin();
        data_of(START, manager.send(START, json!({ "url": receiver.url })).await)?;
        let is_last = |message: &Received| self.has_last_stamp(&message.body, Type::Client);
        let received = receiver.when(|all| all.iter().any(is_last)).await;
        manager.data(r#"mutation { deleteWebhook(id: "all") }"#).await;

        // Delivery is at least once.
        let mut ids = std::collections::HashSet::new();
        let messages =
            received.into_iter().map(|message| message.body).filter(|body| ids.insert(body["id"].to_string()));
        let with_kind = |mut body: Value| {
            body["data"]["kind"] = body["type"].take();
            body["data"].take()
        };
        Ok(("a webhook".to_owned(), messages.map(with_kind).collect()))
    }

    fn has_last_stamp(&self, message: &Value, ty: Type) -> bool {
        let stamp = &self.last_stamps.iter().find(|(of, _)| *of == ty).unwrap().1;
        message.to_string().contains(&format!("\"{stamp}\""))
    }

    /// The codes of the live records that the holder sees.
    pub async fn visible_codes(&self, ty: Type) -> Checked<Value> {
        let query =
            format!("{{ all: {}(first: 1000) {{ nodes {{ code }} }} }}", queries::list(&self.twins.definitions, ty));
        let answer = data_of(&query, self.org.holder.send(&query, json!({})).await)?;
        Ok(items(&answer["all"]["nodes"]).map(|node| node["code"].clone()).collect())
    }
}

/// The rows of a CSV file. Objects and lists stand in its cells as JSON.
fn cells(text: &str) -> Value {
    let mut file = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
    let cell = |text: &str| serde_json::from_str::<Value>(text).unwrap_or_else(|_| text.into());
    file.records().map(|row| row.unwrap().iter().map(cell).collect::<Value>()).collect()
}
