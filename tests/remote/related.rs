//! Templates that read the record which a to-one relation leads to.

use serde_json::{Value, json};

use super::{OPEN, Service, start};
use crate::answers::granted;
use crate::support::documents::{assert_warns, put};
use crate::support::fixtures::definition;
use crate::support::{Client, TestApp};

fn contact(number_key: &str) -> Value {
    definition("Contact", json!({ number_key: { "type": "string" } }))
}

/// A contract with a hook and a remote field, both of which have `path` in their URL.
fn contract(service: &Service, relation_key: &str, path: &str) -> Value {
    let call = |kind: &str| json!({ "url": service.url(&format!("/{kind}/{{{{{path}}}}}")) });
    let usage = json!({ "x-remote": { "call": call("usage") } });
    let mut contract = definition("Contract", json!({ relation_key: { "$ref": "schemas/Contact" }, "usage": usage }));
    contract["hooks"] = json!([{ "type": "validation", "call": call("check") }]);
    contract
}

async fn define(client: &Client, service: &Service) {
    let definitions = [contact("customer_number"), contract(service, "holder", "Contact.customer_number")];
    assert_warns(&client.apply(&definitions).await, &[]);
    put(client, "Contact", json!({ "code": "ann", "customer_number": "N1" })).await;
}

fn create(code: &str, holder: &str) -> String {
    format!(r#"mutation {{ createContract(input: {{ code: "{code}", holder: {holder} }}) {{ code }} }}"#)
}

const ANN: &str = r#"{ externalId: "ann" }"#;
const USAGE: &str = "{ contracts(first: 1) { nodes { usage } } }";

on_both_databases!(
    async fn a_template_reaches_a_related_record_with_the_callers_rights(mut app: TestApp) {
        app.restart(OPEN).await;
        let service = Service::start().await;
        define(&app, &service).await;
        app.data(&create("a", ANN)).await;
        app.data(&create("b", r#"{ create: { code: "bob", customer_number: "N2" } }"#)).await;
        app.data(&create("c", "null")).await;
        app.data(USAGE).await;
        assert_eq!(service.paths(), ["/check/N1", "/check/N2", "/usage/N1"]);

        let all = json!({ "action": "entity:*", "resource": "*" });
        let deny =
            json!({ "action": "entity:attribute:view", "resource": "contact:*:customer_number", "effect": "deny" });
        let clerk = granted(&app, json!([all, deny])).await;
        assert_eq!(clerk.values(USAGE).await, json!([null]));
        // To skip the hook, as for a value that is unset, would let the lack of a right get past it.
        clerk.refuses(&create("d", ANN), "FORBIDDEN").await;
        let of_contracts = granted(&app, json!([{ "action": "entity:*", "resource": "contract:*" }])).await;
        assert_eq!(of_contracts.values(USAGE).await, json!([null]));
        assert_eq!(service.paths().len(), 3);
    }

    async fn such_a_path_follows_renames_and_blocks_a_removal(mut app: TestApp) {
        app.restart(OPEN).await;
        let service = Service::start().await;
        define(&app, &service).await;
        app.migrate(
            &[contact("number")],
            json!([{ "type": "Contact", "field": "customer_number", "renameTo": "number" }]),
        )
        .await;
        app.migrate(&[], json!([{ "type": "Contact", "renameTo": "Customer" }])).await;
        app.data(&create("a", ANN)).await;
        assert_eq!(service.paths(), ["/check/N1"]);

        let without = definition("Customer", json!({}));
        let error = app.try_change(&[without], json!({ "allowDataLoss": true })).await.unwrap_err();
        assert!(error.message.contains("\"number\", which is removed"), "{error:?}");
    }
);

#[test]
async fn a_path_that_leads_nowhere_gets_a_warning() {
    let (app, service) = start(&[]).await;
    for (path, warning) in [
        ("Contact.numbr", r#"{{Contact.numbr}} leads nowhere: no field declares "numbr"; did you mean "number"?"#),
        ("Account.number", r#""Account" is neither the record nor a relation"#),
        ("record.holder.number", r#"to read the related record, begin with "holder""#),
        ("record.usage", r#""usage" is not stored"#),
        ("record.code.first", r#""code" has no parts"#),
    ] {
        let applied = app.apply(&[contact("number"), contract(&service, "holder", path)]).await;
        assert_warns(&applied, &[warning, warning]);
    }
}

#[test]
async fn whoever_has_a_call_read_a_related_record_must_see_all_of_that_type() {
    let (app, service) = start(&[]).await;
    app.apply(&[contact("number")]).await;
    let grants =
        json!([{ "action": "schema:*", "resource": "*" }, { "action": "entity:view", "resource": "contract:*" }]);
    let editor = granted(&app, grants).await;
    editor.apply(&[contract(&service, "holder", "record.code")]).await;
    assert_eq!(editor.apply_error(&[contract(&service, "holder", "holder.number")]).await.code, "FORBIDDEN");
}
