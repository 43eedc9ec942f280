//! Subscriptions while the definitions change.

use serde_json::json;

use super::socket::Socket;
use crate::support::TestApp;
use crate::support::fixtures::definition;

on_both_databases!(
    async fn a_subscription_outlives_a_change_unless_its_own_fields_went(app: TestApp) {
        let text = json!({ "type": "string" });
        app.apply(&[definition("Cat", json!({ "name": text, "coat": text }))]).await;
        let mut names = Socket::subscribe(&app, "subscription { catChanged { record { name } } }").await;
        let mut coats = Socket::subscribe(&app, "subscription { catChanged { record { coat } } }").await;
        let mut entries = Socket::subscribe(&app, "subscription { activityFeed { type } }").await;

        let renamed = definition("Cat", json!({ "nick": text, "home": text }));
        app.migrate(&[renamed], json!([{ "type": "Cat", "field": "name", "renameTo": "nick" }])).await;
        let (code, message) = coats.error().await;
        assert_eq!(code, "GRAPHQL_VALIDATION_FAILED");
        assert!(message.contains("definitions have changed") && message.contains("coat"), "{message}");

        app.data(r#"mutation { createCat(input: { code: "c", nick: "Tom", home: "Oslo" }) { _id } }"#).await;
        assert_eq!(names.values().await, json!(["Tom"]));
        assert_eq!([entries.values().await, entries.values().await], [json!(["definitions"]), json!(["mutation"])]);

        app.change(&[definition("Dog", json!({}))], json!({ "prune": true, "allowDataLoss": true })).await;
        let (_, message) = names.error().await;
        assert!(message.contains("definitions have changed") && message.contains("catChanged"), "{message}");
    }
);
