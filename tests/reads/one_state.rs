//! A query reads one state of the data, under the definitions of that state.

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::remote::{OPEN, Service};
use crate::support::fixtures::{definition, library};
use crate::support::{Client, TestApp};

const WRITES: usize = 40;
/// More than the server has connections.
const READERS: usize = 3;
const SMALL_POOL: &[&str] = &["--database-connections", "2"];

const RELATED: &str = r#"{
    a: acct(externalId: "a") { n twins { nodes { n } } }
    b: acct(externalId: "b") { n twin { n } }
}"#;

async fn accounts(client: &Client) {
    let properties = json!({
        "n": { "type": "integer" },
        "rank": { "type": "integer", "x-indexed": true },
        "twin": { "$ref": "schemas/Acct", "x-inverse": "twins" },
    });
    client.apply(&[definition("Acct", properties)]).await;
    let create = r#"mutation {
        a: createAcct(input: { code: "a", n: 1 }) { code }
        b: createAcct(input: { code: "b", n: 1, twin: { externalId: "a" } }) { code }
    }"#;
    client.data(create).await;
}

/// Gives both accounts the next `n`, which is also their version, in each mutation. Every other one unsets a rank.
async fn write_both(client: &Client) {
    let update = r#"mutation($n: Long, $rank: Long) {
        a: updateAcct(externalId: "a", input: { n: $n, rank: $rank }) { code }
        b: updateAcct(externalId: "b", input: { n: $n }) { code }
    }"#;
    for n in 2..WRITES {
        client.data_with(update, json!({ "n": n, "rank": (n % 2 == 0).then_some(1) })).await;
    }
}

/// The leaves of each answer that the query gives beside a writer.
async fn answers_beside_a_writer(client: &Client, query: &str) -> Vec<Vec<Value>> {
    let is_writing = std::cell::Cell::new(true);
    let writer = async {
        write_both(client).await;
        is_writing.set(false);
    };
    let reader = async |_| {
        let mut answers = Vec::new();
        while is_writing.get() {
            answers.push(client.values(query).await.as_array().unwrap().clone());
        }
        answers
    };
    tokio::join!(writer, join_all((0..READERS).map(reader))).1.concat()
}

async fn assert_all_leaves_agree(app: TestApp, query: &str) {
    assert_all_leaves_agree_with(&[], app, query).await;
}

async fn assert_all_leaves_agree_with(flags: &[&str], mut app: TestApp, query: &str) {
    app.restart(&[SMALL_POOL, flags].concat()).await;
    accounts(&app).await;
    for leaves in answers_beside_a_writer(&app, query).await {
        assert!(leaves.len() > 1 && leaves.iter().all(|leaf| *leaf == leaves[0]), "{query}\ngave {leaves:?}");
    }
}

on_both_databases!(
    async fn a_page_agrees_with_its_aggregate(app: TestApp) {
        assert_all_leaves_agree(app, "{ accts(filter: { n: { gt: 0 } }) { nodes { n } aggregate { max { n } } } }")
            .await;
    }

    async fn root_fields_and_relations_see_all_of_a_mutation_or_none(app: TestApp) {
        assert_all_leaves_agree(app, RELATED).await;
    }

    async fn so_do_they_where_the_cache_has_only_some_of_them(app: TestApp) {
        assert_all_leaves_agree_with(&["--record-cache-bytes", "700"], app, RELATED).await;
    }

    async fn a_page_agrees_with_the_records_that_the_cache_has(app: TestApp) {
        let query = r#"{ a: acct(externalId: "a") { n } accts { nodes { n twins { nodes { n } } } } }"#;
        assert_all_leaves_agree(app, query).await;
    }

    async fn records_agree_with_the_feed_and_with_a_stable_page(app: TestApp) {
        let query = r#"{
            acct(externalId: "a") { _version _activity { totalCount } }
            present: accts { nodes { n } }
            stable: accts(stableFor: 60) { nodes { n } }
        }"#;
        assert_all_leaves_agree(app, query).await;
    }

    /// The records with no rank take a second statement, which the plan cannot foresee.
    async fn a_page_that_turns_out_to_need_two_statements_has_each_record_once(mut app: TestApp) {
        app.restart(SMALL_POOL).await;
        accounts(&app).await;
        for codes in answers_beside_a_writer(&app, "{ accts(orderBy: [{ rank: ASC }]) { nodes { code } } }").await {
            assert_eq!(codes, ["a", "b"]);
        }
    }

    async fn a_simple_read_is_one_statement_with_no_cache(mut app: TestApp) {
        library(&app).await;
        app.restart(&["--log", "info,sql=debug", "--record-cache-bytes", "0"]).await;
        for query in [
            r#"{ book(externalId: "b1") { title size { width } } }"#,
            r#"{ book(externalId: "absent") { title } }"#,
            r#"{ tag(externalId: "old") { _data } }"#,
            "{ books(filter: { pages: { gt: 100 } }) { nodes { title } pageInfo { hasNextPage } } }",
            "{ books { totalCount } }",
            "{ books { aggregate { sum { pages } } } }",
        ] {
            assert_eq!(app.count_statements(query).await, 1, "{query}");
        }
    }

    async fn a_query_holds_no_connection_while_it_waits_for_a_remote_field(mut app: TestApp) {
        app.restart(&[OPEN, SMALL_POOL, &["--remote-timeout", "100"]].concat()).await;
        let service = Service::start().await;
        let remote = json!({ "call": { "url": service.url("/held") } });
        app.apply(&[definition("Meter", json!({ "usage": { "x-remote": remote } }))]).await;
        app.data(r#"mutation { createMeter(input: { code: "a" }) { code } }"#).await;

        let waiting = join_all((0..READERS).map(|_| app.data("{ meters { totalCount nodes { usage } } }")));
        let meanwhile = async {
            service.until_called(READERS).await;
            assert_eq!(app.values("{ meters { totalCount } }").await, json!([1]));
            service.release();
        };
        tokio::join!(waiting, meanwhile);
    }

    /// A converted field has a new storage id, so the old schema would find no record that has a value.
    async fn another_instance_filters_on_a_converted_field_at_once(app: TestApp) {
        let cat = |kind: &str| [definition("Cat", json!({ "age": { "type": kind } }))];
        app.apply(&cat("string")).await;
        app.data(r#"mutation { createCat(input: { code: "a", age: "7" }) { code } }"#).await;
        let other = app.second_instance(&[]).await;
        let one_statement = "{ cats(filter: { age: { isNull: false } }) { nodes { code } } }";
        let several = "{ cats(filter: { age: { isNull: false } }) { nodes { code } totalCount } }";
        for (query, expected) in [(one_statement, json!(["a"])), (several, json!(["a", 1]))] {
            for kind in ["integer", "string"] {
                assert_eq!(other.values(query).await, expected);
                app.migrate(&cat(kind), json!([{ "type": "Cat", "field": "age", "convert": true }])).await;
                assert_eq!(other.values(query).await, expected, "as {kind}");
            }
        }
    }
);
