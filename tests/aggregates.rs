//! Aggregates and groups. Chinook's are among its own cases.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use crate::answers::granted;
use crate::support::TestApp;
use crate::support::documents::put;
use crate::support::fixtures::{definition, library};

async fn sales(app: &TestApp, inputs: Value) {
    let sale = json!({
        "price": { "type": "number", "x-scale": 2 },
        "units": { "type": "integer" },
        "weight": { "type": "number" },
        "at": { "type": "string", "format": "date-time" },
        "on": { "type": "string", "format": "date" },
    });
    app.apply(&[definition("Sale", sale)]).await;
    let mut inputs = inputs;
    inputs.as_array_mut().unwrap().iter_mut().enumerate().for_each(|(at, input)| input["code"] = at.to_string().into());
    app.data_with("mutation($all: [SaleInput!]!) { createSales(inputs: $all) { _id } }", json!({ "all": inputs }))
        .await;
}

fn cents(amount: i128) -> String {
    format!("{}{}.{:02}", if amount < 0 { "-" } else { "" }, amount.abs() / 100, amount.abs() % 100)
}

on_both_databases!(
    async fn an_aggregate_covers_the_whole_filter_and_skips_unset_values(app: TestApp) {
        library(&app).await;
        let all = "aggregate { count sum { pages price } avg { price } min { title price } max { title pages } }";
        assert_eq!(
            app.values(&format!("{{ books(first: 1) {{ {all} }} }}")).await,
            json!([4, 890, "109.50", "54.75", "Atlas", "9.50", "Dune", 400])
        );
        assert_eq!(
            app.values(&format!(r#"{{ books(search: "nothing") {{ {all} }} }}"#)).await,
            json!([0, null, null, null, null, null, null, null])
        );
        let filtered = "{ books(filter: { price: { isNull: false } }) { aggregate { avg { pages } } } }";
        assert_eq!(app.values(filtered).await[0].as_f64(), Some(245.0));

        let then = app.last_instant().await;
        app.data(r#"mutation { deleteBook(externalId: "b1") { _id } }"#).await;
        for (arguments, sum) in
            [("first: 0".to_owned(), 490), ("deleted: ONLY".into(), 400), (format!(r#"asOf: "{then}""#), 890)]
        {
            let query = format!("{{ books({arguments}) {{ aggregate {{ sum {{ pages }} }} }} }}");
            assert_eq!(app.values(&query).await, json!([sum]), "{arguments}");
        }
    }

    async fn nested_aggregates_take_one_statement_for_all_parents(mut app: TestApp) {
        app.restart(&["--log", "info,sql=debug"]).await;
        library(&app).await;
        let query = |first| {
            format!("{{ authors(first: {first}) {{ nodes {{ books {{ aggregate {{ count sum {{ pages }} }} }} }} }} }}")
        };
        assert_eq!(app.values(&query(3)).await, json!([2, 490, 1, 400, 0, null]));
        assert_eq!(app.count_statements(&query(1)).await, app.count_statements(&query(3)).await);
        let both_ways = r#"{ tag(externalId: "old") { books(filter: { pages: { lt: 100 } }) { aggregate { max { price } } } }
            book(externalId: "b1") { tags { aggregate { min { code } } } } }"#;
        assert_eq!(app.values(both_ways).await, json!(["100.00", "old"]));
    }

    async fn sums_are_exact_whatever_the_sign_and_size(app: TestApp) {
        let random = &mut StdRng::seed_from_u64(7);
        let mut amount = |_| {
            let bound = 10_i128.pow(random.random_range(0..30));
            random.random_range(-bound..=bound)
        };
        let amounts: Vec<i128> = (0..300).map(&mut amount).collect();
        let units = |amount: i128| (amount % 10_i128.pow(16)) as i64;
        let sale = |amount: &i128| json!({ "price": cents(*amount), "units": units(*amount), "weight": 0.1 });
        sales(&app, amounts.iter().map(sale).collect()).await;
        let found =
            app.values("{ sales { aggregate { sum { price units weight } min { price } max { price } } } }").await;
        let [least, greatest] = [amounts.iter().min(), amounts.iter().max()].map(|amount| cents(*amount.unwrap()));
        let all_units: i64 = amounts.iter().map(|amount| units(*amount)).sum();
        assert_eq!(found, json!([cents(amounts.iter().sum()), all_units, 30, least, greatest]));
    }

    async fn money_is_added_up_by_currency(app: TestApp) {
        let price = json!({ "name": "price", "type": "currency", "currency": [{ "code": "EUR" }, { "code": "JPY" }] });
        app.apply(&[json!({ "slug": "sale", "attributes": [price] })]).await;
        let create = r#"mutation { createSales(inputs: [
            { price: { amount: "0.10" } }, { price: { amount: 500, currency: "JPY" } }, { price: { amount: "0.25" } }, {}
        ]) { _id } }"#;
        app.data(create).await;
        let query = "{ sales { aggregate { count sum { price { currency amount } } avg { price { amount } } max { price { amount } } } } }";
        assert_eq!(app.values(query).await, json!([4, "EUR", "0.35", "JPY", "500", "0.175", "500", "0.25", "500"]));
        app.refuses("{ saleGroups(by: [price]) { count } }", "GRAPHQL_VALIDATION_FAILED").await;
    }

    async fn records_are_grouped_by_fields_and_by_a_relation(app: TestApp) {
        library(&app).await;
        for (arguments, selection, expected) in [
            ("by: [pages]", "key { pages title } count", json!([90, null, 1, 400, null, 2, null, null, 1])),
            ("by: [status, pages], first: 2", "key { status pages }", json!(["DRAFT", 90, "DRAFT", 400])),
            ("by: [author]", "key { author { name } } sum { pages }", json!(["Ann", 490, "Bob", 400, null, null])),
            ("by: [size_width], filter: { pages: { eq: 400 } }", "key { size_width } count", json!([10, 1, null, 1])),
            (r#"by: [status], search: "sand""#, "count", json!([1, 1])),
            ("by: [_createdAt_YEAR]", "count", json!([4])),
        ] {
            assert_eq!(
                app.values(&format!("{{ bookGroups({arguments}) {{ {selection} }} }}")).await,
                expected,
                "{arguments}"
            );
        }
        app.refuses("{ bookGroups(by: []) { count } }", "BAD_USER_INPUT").await;
    }

    async fn periods_begin_at_midnight_in_the_time_zone(app: TestApp) {
        let instants =
            ["1969-12-31T22:59:59Z", "2024-12-31T23:30:00Z", "2025-03-30T21:59:59Z", "2025-03-31T00:00:00+02:00"];
        sales(&app, instants.iter().map(|at| json!({ "at": at, "on": at[..10] })).collect()).await;
        for (by, zone, expected) in [
            ("at_DAY", "UTC", json!(["1969-12-31", 1, "2024-12-31", 1, "2025-03-30", 2])),
            ("at_DAY", "Europe/Berlin", json!(["1969-12-31", 1, "2025-01-01", 1, "2025-03-30", 1, "2025-03-31", 1])),
            ("at_WEEK", "Europe/Berlin", json!(["1969-12-29", 1, "2024-12-30", 1, "2025-03-24", 1, "2025-03-31", 1])),
            ("at_MONTH", "+05:30", json!(["1970-01-01", 1, "2025-01-01", 1, "2025-03-01", 2])),
            ("at_YEAR", "America/New_York", json!(["1969-01-01", 1, "2024-01-01", 1, "2025-01-01", 2])),
            ("on_YEAR", "Asia/Tokyo", json!(["1969-01-01", 1, "2024-01-01", 1, "2025-01-01", 2])),
        ] {
            let query = format!(r#"{{ saleGroups(by: [{by}], timeZone: "{zone}") {{ key {{ {by} }} count }} }}"#);
            assert_eq!(app.values(&query).await, expected, "{by} in {zone}");
        }
        app.refuses(r#"{ saleGroups(by: [at_DAY], timeZone: "Mars/Olympus") { count } }"#, "BAD_USER_INPUT").await;
    }

    async fn what_is_hidden_is_not_counted_or_grouped_by(app: TestApp) {
        library(&app).await;
        let id = put(&app, "Book", json!({ "code": "b5", "title": "Hidden", "pages": 1000 })).await;
        let grants = json!([
            { "action": "entity:view", "resource": "book:*" },
            { "action": "entity:view", "resource": format!("book:{id}"), "effect": "deny" },
            { "action": "entity:attribute:view", "resource": "book:*:price", "effect": "deny" },
        ]);
        let reader = granted(&app, grants).await;
        let query = "{ books { aggregate { sum { pages } } } bookGroups(by: [author]) { count } }";
        assert_eq!(reader.values(query).await, json!([890, 4]));
        reader.refuses("{ books { aggregate { max { price } } } }", "FORBIDDEN").await;
        reader.refuses("{ bookGroups(by: [price]) { count } }", "FORBIDDEN").await;
    }
);
