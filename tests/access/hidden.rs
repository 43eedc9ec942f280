//! What is hidden cannot be told from what is not there. Two organisations have the same visible data, one has hidden
//! data too, and a role must get the same answers in both.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde_json::{Value, json};

use super::socket::Socket;
use super::{MARKER, allow, deny, holder, new_org, only_where, page};
use crate::support::documents::put;
use crate::support::fixtures::definition;
use crate::support::{Client, TestApp, Walk};

const READS: &[&str] = &[
    "agents { totalCount nodes { _data _title _externalId _version } pageInfo { hasNextPage } }",
    "agents(first: 3) { pageInfo { hasNextPage } }",
    "agents(last: 3) { pageInfo { hasPreviousPage } }",
    "agents(offset: 1, deleted: INCLUDE) { nodes { code } }",
    r#"agents(asOf: "$NOW") { totalCount nodes { _data boss { code } } }"#,
    "agents(stableFor: 60) { nodes { _data } }",
    r#"agent(externalId: "zebra1") { code }"#,
    "agents { nodes { boss { code } vault { code } friends { totalCount nodes { code } aggregate { max { age } } } } }",
    "agents { nodes { reports { totalCount nodes { code } } friendOf(first: 1) { totalCount pageInfo { hasNextPage } } } }",
    "agents { aggregate { count sum { age } avg { age } min { name } max { name } } }",
    "agentGroups(by: [level]) { key { level } count sum { age } }",
    "agentGroups(by: [boss]) { key { boss { code } } count }",
    r#"agents(filter: { name: { contains: "zebra" } }) { totalCount }"#,
    "agents(filter: { _not: { age: { lt: 50 } } }) { totalCount }",
    "agents(filter: { boss: { age: { gt: 50 } } }) { totalCount }",
    "agents(filter: { boss: { _id: { isNull: false } } }) { nodes { code } }",
    "agents(filter: { _not: { boss: { _id: { isNull: false } } } }) { nodes { code } }",
    r#"agents(filter: { vault: { code: { startsWith: "z" } } }) { totalCount }"#,
    "agents(filter: { friends: { some: { age: { gt: 50 } } } }) { totalCount }",
    "agents(filter: { friends: { every: { age: { lt: 50 } } } }) { totalCount }",
    "agents(filter: { reports: { none: { age: { gt: 50 } } } }) { totalCount }",
    "agents(filter: { friendOf: { some: { boss: { age: { gt: 0 } } } } }) { nodes { code } }",
    "agents(orderBy: [{ boss: { name: DESC } }]) { nodes { code } }",
    "agents(orderBy: [{ vault: { code: ASC } }]) { nodes { code } }",
    r#"agents(search: "zebra") { totalCount }"#,
    r#"agents(search: "zeb* OR ann") { nodes { code } }"#,
    r#"agents(search: "NOT zebra") { totalCount }"#,
    r#"agents(search: "diagnosis:zebra") { totalCount }"#,
    r#"agents(search: "salary:>1") { totalCount }"#,
    r#"agents(search: "diagnosis:*") { totalCount }"#,
    r#"agentGroups(by: [level], search: "zebra") { count }"#,
    r#"searchRecords(query: "zebra") { totalCount }"#,
    r#"searchRecords(query: "ann") { nodes { _title _data } }"#,
    "cards { nodes { _title summary _data } }",
    r#"cards(search: "summary:zebra") { totalCount }"#,
    r#"activityFeed(types: ["Agent", "Vault", "card"]) { totalCount nodes { operationCount operations { type before after } } }"#,
    "agents { nodes { _activity { totalCount nodes { operations(first: 1, offset: 1) { after } } } } }",
];

const REFUSED: &[&str] = &[
    "{ agents { nodes { salary } } }",
    "{ agents { nodes { boss { ... on Agent { diagnosis } } } } }",
    "{ agents { nodes { mentor { code } } } }",
    "{ agents { nodes { pupils { totalCount } } } }",
    r#"{ searchRecords(query: "ann") { nodes { ... on Agent { salary } } } }"#,
    "{ agents(filter: { salary: { gt: 1 } }) { totalCount } }",
    "{ agents(filter: { _or: [{ _not: { boss: { diagnosis: { isNull: true } } } }] }) { totalCount } }",
    "{ agents(filter: { friends: { some: { salary: { gt: 1 } } } }) { totalCount } }",
    "{ agents(filter: { pupils: { some: { age: { gt: 1 } } } }) { totalCount } }",
    "{ agents(orderBy: [{ salary: ASC }]) { nodes { code } } }",
    "{ agents(orderBy: [{ boss: { salary: ASC } }]) { nodes { code } } }",
    "{ agents { aggregate { sum { salary } } } }",
    "{ agentGroups(by: [diagnosis]) { count } }",
    "{ agentGroups(by: [level]) { max { diagnosis } } }",
    r#"{ cards(filter: { summary: { contains: "z" } }) { totalCount } }"#,
    "{ cards(orderBy: [{ summary: ASC }]) { nodes { name } } }",
    "{ vaults { totalCount } }",
    r#"mutation { upsertAgent(input: { code: "ann", salary: 1 }, key: ["salary"]) { code } }"#,
    r#"mutation { updateAgents(filter: { salary: { gt: 1 } }, input: { age: 1 }) { count } }"#,
    r#"mutation { updateAgent(externalId: "ann", input: { salary: 7777 }) { code } }"#,
];

fn definitions() -> [Value; 3] {
    let (text, number) = (json!({ "type": "string" }), json!({ "type": "integer", "x-indexed": true }));
    let to = |inverse: &str| json!({ "$ref": "schemas/Agent", "x-inverse": inverse });
    let agent = json!({
        "name": text, "level": text, "diagnosis": text, "age": number, "salary": number,
        "boss": to("reports"), "mentor": to("pupils"), "vault": { "$ref": "schemas/Vault" },
        "friends": { "type": "array", "maxItems": 2, "items": to("friendOf") },
    });
    let card = json!({ "slug": "card", "title_template": "{{name}} {{pin}}", "attributes": [
        { "name": "name" },
        { "name": "pin", "group": "private" },
        { "name": "summary", "type": "computed", "value_formatter": "{{name}} {{entity.pin}}" },
    ] });
    [definition("Agent", agent), definition("Vault", json!({})), card]
}

/// Gives the caller from whom the markers are hidden.
async fn furnish(org: &Client, with_secrets: bool) -> Client {
    org.apply(&definitions()).await;
    let mut agents = json!([
        { "code": "ann", "name": "Ann", "level": "open", "age": 30, "friends": [{ "externalId": "bob" }] },
        { "code": "bob", "name": "Bob", "level": "open", "age": 40, "boss": { "externalId": "ann" } },
        { "code": "cy", "name": "Cy", "level": "open", "age": 20 },
    ]);
    let mut card = json!({ "name": "Ann" });
    if with_secrets {
        put(org, "Vault", json!({ "code": "zebra0" })).await;
        let [ann, secret] = ["ann", "zebra1"].map(|code| json!({ "externalId": code }));
        (agents[0]["diagnosis"], agents[0]["salary"], agents[0]["_data"]) =
            (MARKER.into(), 7777.into(), json!({ "x-note": MARKER }));
        agents[0]["friends"].as_array_mut().unwrap().insert(0, secret.clone());
        (agents[1]["mentor"], agents[2]["boss"]) = (ann.clone(), secret);
        (agents[2]["vault"], card["pin"]) = (json!({ "externalId": "zebra0" }), MARKER.into());
        let hidden =
            json!({ "code": "zebra1", "name": "Ann zebra", "level": MARKER, "age": 90, "boss": ann, "friends": [ann] });
        agents.as_array_mut().unwrap().insert(1, hidden);
    }
    org.create_all("Agent", agents.as_array().unwrap().clone()).await;
    if with_secrets {
        put(org, "Agent", json!({ "code": "zebra2" })).await;
        org.data(r#"mutation { deleteAgent(externalId: "zebra2") { code } }"#).await;
    }
    put(org, "card", card).await;
    let hides = ["agent:*:salary", "agent:*:diagnosis", "agent:*:mentor", "agent:*:x-*", "card:private:*"];
    let mut grants = hides.map(|resource| deny("entity:attribute:view", resource)).to_vec();
    grants.extend([
        only_where(allow("entity:*", "agent:*"), "level", "open"),
        allow("entity:view", "card:*"),
        allow("schema:view", "*"),
    ]);
    holder(org, &grants).await
}

#[track_caller]
fn assert_clean(text: &str) {
    assert!(!text.contains(MARKER), "{text}");
}

on_both_databases!(
    async fn answers_are_the_same_as_if_what_is_hidden_were_not_there(app: TestApp) {
        let bare = new_org(&app, "bare").await;
        let (caller, twin) = (furnish(&app, true).await, furnish(&bare, false).await);
        let instants = [app.last_instant().await, bare.last_instant().await];
        for field in READS {
            let [query, same] = instants.each_ref().map(|now| format!("{{ {} }}", field.replace("$NOW", now)));
            assert_eq!(caller.data(&query).await, twin.data(&same).await, "{query}");
        }
        for query in REFUSED {
            caller.refuses(query, "FORBIDDEN").await;
            assert_eq!(caller.send(query, json!({})).await, twin.send(query, json!({})).await);
        }
        for format in ["jsonl", "json", "csv", "tsv"] {
            let path = format!("/export/Agent?format={format}");
            let file = page(&caller, &path).await;
            assert_eq!(file, page(&twin, &path).await);
            assert!(file.contains("Ann") && !file.contains("salary") && !file.contains("mentor"), "{file}");
        }
        assert_eq!(caller.get("/export/Agent").send().await.unwrap().headers()["x-total-count"], "3");
        let filtered = caller.get(r#"/export/Agent?filter={"salary":{"gt":1}}"#).send().await.unwrap();
        assert_eq!(filtered.status(), 403);

        let ordered = "{ agents(orderBy: [{ boss: { name: DESC } }], PAGE) { nodes { code } INFO } }";
        let walked = caller.walk(ordered, &json!({}), Walk::Backward(1)).await;
        assert_eq!(walked, twin.walk(ordered, &json!({}), Walk::Forward(1)).await);
        let cursors = caller.values("{ agents(orderBy: [{ boss: { name: ASC } }]) { edges { cursor } } }").await;
        for cursor in cursors.as_array().unwrap() {
            assert_clean(&String::from_utf8(URL_SAFE_NO_PAD.decode(&cursor.as_str().unwrap()[4..]).unwrap()).unwrap());
        }
        let id = app.text(r#"{ agent(externalId: "zebra1") { _id } }"#).await;
        let by_id = format!(r#"{{ anyRecord(id: "{id}") {{ _id }} activityFeed(recordId: "{id}") {{ totalCount }} }}"#);
        assert_eq!(caller.values(&by_id).await, json!([null, 0]));

        // The hidden friend makes this one too many, and the usual message would quote them all.
        let crowded = r#"mutation {
            updateAgent(externalId: "ann", input: { friends: { add: [{ externalId: "cy" }] } }) { code }
        }"#;
        caller.error(crowded).await.assert_invalid("VALIDATION_FAILED", &["/friends"]);
        assert_clean(&caller.send(crowded, json!({})).await.to_string());

        let mut socket = Socket::of(&caller).await;
        assert_eq!(socket.subscribe("1", "subscription { agentChanged { previous record { _data } } }").await, None);
        app.data(r#"mutation { updateAgents(filter: { code: { in: ["zebra1"] } }, input: { age: 91 }) { count } }"#)
            .await;
        let answer = caller.data(r#"mutation { updateAgent(externalId: "ann", input: { age: 31 }) { _data } }"#).await;
        let event = socket.next().await.unwrap();
        assert_eq!(event["payload"]["data"]["agentChanged"]["record"], answer["updateAgent"]);
        assert_clean(&event.to_string());
    }

    async fn a_deny_follows_its_attribute_and_changes_of_definitions_tell_nothing(app: TestApp) {
        let caller = furnish(&app, true).await;
        let (then, id) = (app.last_instant().await, app.text(r#"{ agent(externalId: "zebra1") { _id } }"#).await);
        let [mut agent, _, mut card] = definitions();
        let properties = agent["schema"]["properties"].as_object_mut().unwrap();
        properties.insert("illness".into(), json!({ "type": "string" }));
        properties.remove("diagnosis");
        properties["age"]["maximum"] = 50.into();
        card["attributes"][1]["group"] = "general".into();
        let migrations = json!([{ "type": "Agent", "field": "diagnosis", "renameTo": "illness" }]);
        let applied = app.change(&[agent, card], json!({ "migrations": migrations, "allowDataLoss": true })).await;
        assert!(applied.to_string().contains(&id), "{applied}");

        for query in
            ["{ agents { nodes { illness } } }", "{ agents { nodes { diagnosis } } }", "{ cards { nodes { pin } } }"]
        {
            caller.refuses(query, "FORBIDDEN").await;
        }
        let history = format!(
            r#"{{ agents(asOf: "{then}") {{ nodes {{ _data }} }} cards {{ nodes {{ _data }} }}
                activityFeed {{ nodes {{ title message payload operations {{ recordId before after }} }} }} }}"#
        );
        let revisions = "{ revisions { changes { message sampleRecordIds } } changeJobs { result } }";
        let told = format!("{} {}", caller.data(&history).await, caller.admin().data(revisions).await);
        assert!(!told.contains(MARKER) && !told.contains(&id), "{told}");
        assert!(app.admin().data(revisions).await.to_string().contains(&id));

        // A record is judged as it is now, so its past goes out of sight with it.
        app.data(r#"mutation { updateAgent(externalId: "bob", input: { level: "closed" }) { code } }"#).await;
        assert!(!caller.data(&history).await.to_string().contains("Bob"));
    }
);
