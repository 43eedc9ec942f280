//! The types and filters of webhooks.

use serde_json::json;

use super::*;
use crate::support::TestApp;
use crate::webhooks::receiver::{self, Receiver};

on_both_databases!(
    async fn a_webhook_follows_its_type_and_the_values_in_its_filter(mut app: TestApp) {
        app.restart(&["--outbound-allow", "127.0.0.1"]).await;
        let receiver = Receiver::start().await;
        let levels = options(&["open", "secret"]);
        let as_text = json!({ "level": levels, "agent": { "type": "string" } });
        app.apply(&memo(as_text)).await;
        let filter = json!({ "_or": [{ "level": { "in": ["OPEN"] } }, { "agent": { "eq": "007" } }] });
        let input = json!({ "id": "press", "url": receiver.url, "types": ["Memo"], "filter": filter });
        let put_webhook = "mutation($input: WebhookInput!) { putWebhook(input: $input) { id } }";
        app.admin().data_with(put_webhook, json!({ "input": input })).await;

        assert_blocked(&app, &memo(json!({ "level": levels })), json!([]), "the webhook press").await;
        let no_option = memo(json!({ "level": options(&["secret"]), "agent": { "type": "string" } }));
        assert_blocked(&app, &no_option, json!([]), "the webhook press").await;

        let as_number = json!({ "level": levels, "agent": { "type": "integer" } });
        let migrations = json!([
            { "type": "Memo", "field": "level", "mapOptions": { "open": "secret", "secret": "open" } },
            { "type": "Memo", "field": "agent", "convert": true },
        ]);
        app.migrate(&memo(as_number.clone()), migrations).await;
        app.migrate(&[definition("Letter", as_number)], json!([{ "type": "Memo", "renameTo": "Letter" }])).await;
        let stored = app.admin().values("{ webhooks { types filter } }").await;
        assert_eq!(stored, json!(["Letter", "SECRET", 7]));

        put(&app, "Letter", json!({ "code": "passed", "level": "open" })).await;
        put(&app, "Letter", json!({ "code": "sent", "level": "secret" })).await;
        assert_eq!(receiver.until("sent").await.len(), 1);
    }

    async fn events_that_wait_through_a_migration_are_judged_by_the_filter_of_their_day(mut app: TestApp) {
        app.restart(&["--outbound-allow", "127.0.0.1"]).await;
        let receiver = Receiver::start().await;
        let definitions = memo(json!({ "level": options(&["open", "secret"]) }));
        app.apply(&definitions).await;
        let put_webhook = async |level: &str, paused: bool| {
            let filter = json!({ "level": { "eq": level } });
            let input =
                json!({ "id": "press", "url": receiver.url, "types": ["Memo"], "filter": filter, "paused": paused });
            let mutation = "mutation($input: WebhookInput!) { putWebhook(input: $input) { id } }";
            app.admin().data_with(mutation, json!({ "input": input })).await;
        };
        put_webhook("OPEN", true).await;
        put(&app, "Memo", json!({ "code": "wanted", "level": "open" })).await;
        put(&app, "Memo", json!({ "code": "unwanted", "level": "secret" })).await;
        let swap = json!([{ "type": "Memo", "field": "level", "mapOptions": { "open": "secret", "secret": "open" } }]);
        app.migrate(&definitions, swap).await;
        put_webhook("SECRET", false).await;
        put(&app, "Memo", json!({ "code": "last", "level": "secret" })).await;
        // The second is the migration's own update.
        assert_eq!(receiver::codes(&receiver.until("last").await), ["wanted", "wanted", "last"]);
    }
);
