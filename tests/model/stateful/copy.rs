//! A copy of the records that is built from nothing but the feed.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::model::{Model, Record, Stored};
use crate::model::trial::{Checked, data_of, items, same};
use crate::support::Client;

const ENTRIES: &str = "query($after: String) {
    activityFeed(after: $after, first: 1000) { nodes { cursor operations { kind recordId version before after } } }
}";

#[derive(Default)]
pub struct FeedCopy {
    cursor: Option<String>,
    /// Of the live records, by id.
    documents: BTreeMap<String, Value>,
    versions: BTreeMap<String, i64>,
}

impl FeedCopy {
    /// Checks this copy, which has followed the feed step by step, and one that reads all of it now.
    pub async fn check(&mut self, client: &Client, model: &Model) -> Checked {
        let live = || model.now.0.iter().filter(|record| !record.is_deleted);

        let mut fresh = Self::default();
        fresh.catch_up(client, model).await?;
        let expected = live().map(|record| (&record.id, model.now.document(record))).collect();
        same("a copy from the whole feed", ("server", &json!(fresh.documents)), ("model", &expected))?;

        // What happens to a link's target is no event of the record that has the link.
        self.catch_up(client, model).await?;
        let mut followed = json!(self.documents);
        let mut expected: Value = expected;
        for record in live() {
            for documents in [&mut followed, &mut expected] {
                documents.get_mut(&record.id).into_iter().for_each(|document| remove_links(document, record));
            }
        }
        same("a copy that has followed the feed", ("server", &followed), ("model", &expected))
    }

    async fn catch_up(&mut self, client: &Client, model: &Model) -> Checked {
        let answer = data_of(ENTRIES, client.send(ENTRIES, json!({ "after": self.cursor })).await)?;
        for entry in items(&answer["activityFeed"]["nodes"]) {
            self.cursor = entry["cursor"].as_str().map(str::to_owned);
            items(&entry["operations"]).try_for_each(|operation| self.apply(operation, model))?;
        }
        Ok(())
    }

    fn apply(&mut self, operation: &Value, model: &Model) -> Checked {
        let id = operation["recordId"].as_str().unwrap().to_owned();
        let version = self.versions.entry(id.clone()).or_default();
        *version += 1;
        if operation["version"] != *version {
            return Err(format!("the feed should have version {version} next, and has {operation}"));
        }
        if model.purged_ids.contains(&id) && !(operation["before"].is_null() && operation["after"].is_null()) {
            return Err(format!("the feed has values of a purged record: {operation}"));
        }
        // A change of definitions updates deleted records too, and that does not bring them back.
        let is_live = match operation["kind"].as_str().unwrap() {
            "CREATE" | "RESTORE" => true,
            "UPDATE" => self.documents.contains_key(&id),
            _ => false,
        };
        if is_live {
            self.documents.insert(id, operation["after"].clone());
        } else {
            self.documents.remove(&id);
        }
        Ok(())
    }
}

fn remove_links(document: &mut Value, record: &Record) {
    let is_link = |key: &str| matches!(record.values.get(key), Some(Stored::Link(_) | Stored::Links(_)));
    document.as_object_mut().into_iter().for_each(|values| values.retain(|key, _| !is_link(key)));
}
