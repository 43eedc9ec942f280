//! Files as other programs write them. Each in `cases` stands for a kind, and goes into the type that
//! its name begins with.

use serde_json::{Value, json};

use super::{assert_says, case, documents, import_csv, items, sqlite_shop};
use crate::support::documents::{put, signature};
use crate::support::{Client, TestApp};

/// A file, the flags, the documents that it gives, and what its warnings say.
type Case<'c> = (&'c str, &'c [&'c str], Value, &'c [&'c str]);

async fn assert_gives(app: &TestApp, ty: &str, list: &str, cases: Vec<Case<'_>>) {
    app.cli(&["apply", &case("model.json")]).await.succeeds();
    for (file, flags, expected, warnings) in cases {
        let run = app.cli(&[&["import", ty, &case(file)], flags].concat()).await;
        assert_says(&run.stderr, warnings);
        assert!(!warnings.is_empty() || run.stderr.is_empty(), "{file}: {}", run.stderr);
        run.succeeds();
        assert_eq!(by_value(documents(app, list).await.into()), by_value(expected), "{file}");
        purge_all(app, list).await;
    }
}

/// Makes `120.00` equal to `120`.
fn by_value(value: Value) -> Value {
    match value {
        Value::Number(number) => number.as_f64().into(),
        Value::Array(items) => items.into_iter().map(by_value).collect(),
        Value::Object(entries) => entries.into_iter().map(|(key, inner)| (key, by_value(inner))).collect(),
        other => other,
    }
}

async fn purge_all(client: &Client, list: &str) {
    for id in client.values(&format!("{{ {list} {{ nodes {{ _id }} }} }}")).await.as_array().unwrap() {
        let ty = client.text(&format!("{{ anyRecord(id: {id}) {{ __typename }} }}")).await;
        client.data(&format!("mutation {{ delete{ty}(id: {id}, purge: true) {{ _id }} }}")).await;
    }
}

on_both_databases!(
    async fn tables_give_their_values_and_name_what_is_guessed(app: TestApp) {
        let cases: Vec<Case<'_>> = vec![
            (
                "ledger-one-order-on-two-rows.csv",
                &[],
                json!([{ "ref": "A-1", "buyer": "Noor", "amount": 120, "labels": ["paint"] },
                        { "ref": "A-2", "buyer": "Timo", "amount": 8, "labels": ["tar"] }]),
                &["\"A-1\"", "labels"],
            ),
            ("ledger-quoted-items.csv", &[], json!([{ "ref": "A-1", "labels": ["rope", "paint, white", "tar"] }]), &[]),
            (
                "ledger-bars.csv",
                &[],
                json!([{ "ref": "A-1", "labels": ["rope", "paint, white"] }, { "ref": "A-2", "labels": ["paint, white"] }]),
                &["only '|'"],
            ),
            (
                "ledger-signs.csv",
                &["--percent", "fraction"],
                json!([{ "ref": "A-1", "amount": 1250, "share": 0.125 },
                        { "ref": "A-2", "amount": -12.5, "share": 0.07 },
                        { "ref": "A-3", "amount": 4, "share": 0 }]),
                &["$"],
            ),
            (
                "ledger-euros.csv",
                &[],
                json!([{ "ref": "A-1", "amount": 1250 }, { "ref": "A-2", "amount": -3.1 }]),
                &["€"],
            ),
            (
                "ledger-ticks.csv",
                &[],
                json!([{ "ref": "A-1", "paid": true }, { "ref": "A-2", "paid": true }, { "ref": "A-3" }]),
                &[],
            ),
            (
                "ledger-short-years.csv",
                &[],
                json!([{ "ref": "A-1", "due": "2025-02-27" }, { "ref": "A-2", "due": "2025-03-04" }, { "ref": "A-3" }]),
                &["1950", "2049", "0/0/00"],
            ),
            (
                "ledger-times.csv",
                &[],
                json!([{ "ref": "A-1", "due": "2025-03-04", "seen": "2025-03-04T09:15:00+01:00" }]),
                &["time"],
            ),
            (
                "ledger-date-order.jsonl",
                &[],
                json!([{ "ref": "A-1", "due": "2025-02-27" }, { "ref": "A-2", "due": "2025-03-04" }]),
                &["day"],
            ),
        ];
        assert_gives(&app, "Ledger", "ledgers", cases).await;
        assert_says(&app.cli(&["import", "Ledger", &case("ledger-signs.csv")]).await.fails(), &["--percent"]);
    }

    async fn records_are_taken_out_of_what_is_around_them(app: TestApp) {
        let noor = json!({ "who": "Noor" });
        let cases: Vec<Case<'_>> = vec![
            ("remark-footer.csv", &[], json!([{ "who": "Noor", "what": "fine", "stars": 4 }]), &["Lines 5 and 6"]),
            ("remark-wrapped.json", &[], json!([noor, { "who": "Timo" }]), &["\"items\""]),
            ("remark-wrapped.json", &["--records-at", "items"], json!([noor, { "who": "Timo" }]), &[]),
            ("remark-key-case.json", &[], json!([{ "who": "Noor", "stars": 4 }]), &["\"Who\"", "\"STARS\""]),
            (
                "remark-key-case.json",
                &["--unknown-columns", "keep"],
                json!([{ "Who": "Noor", "STARS": 4 }]),
                &["Remark"],
            ),
            ("remark-wrong-type.json", &[], json!([{ "name": "Noor", "city": "Graz" }]), &["No key", "Remark"]),
            ("remark-clarify.json", &[], json!([{ "id": "r1", "who": "Noor" }]), &["\"data\""]),
            ("remark-endgrate.json", &[], json!([noor]), &["\"transfer_data\""]),
        ];
        assert_gives(&app, "Remark", "remarks", cases).await;

        app.cli(&["import", "boat-hires", &case("boat-hires-activecampaign.json")]).await.succeeds();
        assert_eq!(app.values("{ boatHires { nodes { hull hours } } }").await, json!(["K2", "1.5"]));
    }

    async fn attributes_take_their_values_as_people_write_them(app: TestApp) {
        app.cli(&["apply", &case("model.json")]).await.succeeds();
        app.cli(&["import", "member", &case("member-address.csv")]).await.succeeds();
        app.cli(&["import", "member", &case("member-one-user.json")]).await.succeeds();
        let members = app.data("{ members { nodes { land home { street city } coach { user_id } } } }").await;
        let expected = json!([
            { "land": "AT", "home": [{ "street": "Kai 1", "city": "Graz" }], "coach": null },
            { "land": null, "home": null, "coach": [{ "user_id": "7" }] },
        ]);
        assert_eq!(members["members"]["nodes"], expected);

        let consent = r#"mutation { createMember(input: { email: [{ email: "n@example.com" }], news: { status: ACTIVE } }) {
            news { identifiers { identifier } } } }"#;
        assert_eq!(app.values(consent).await, json!(["n@example.com"]));
    }

    async fn a_sign_gives_the_currency_of_money_unless_it_contradicts_it(app: TestApp) {
        let attributes = json!([{ "name": "price", "type": "currency", "currency": ["USD", "EUR"] }]);
        app.apply(&[json!({ "slug": "item", "attributes": attributes })]).await;
        import_csv(&app, "price;price_currency\n1.250,00 €;\n3,10;usd\n", &[]).await.succeeds();
        let prices = app.values("{ items { nodes { price { amount currency } } } }").await;
        assert_eq!(prices, json!(["1250.00", "EUR", "3.10", "USD"]));
        assert_says(&import_csv(&app, "price;price_currency\n5,50 €;USD\n", &[]).await.fails(), &["contradicts"]);
    }

    async fn definitions_apply_as_people_and_generators_write_them(app: TestApp) {
        let typo = app.cli(&["apply", &case("definition-typo.json")]).await;
        assert_says(&typo.stderr, &["\"atributes\" is unknown", "did you mean \"attributes\""]);
        app.cli(&["apply", &case("definition-comments.json"), &case("definition-root-ref.json")]).await.succeeds();
        assert_eq!(app.values(r#"mutation { createShelf(input: { price: 1.5 }) { price } }"#).await, json!(["1.50"]));
        assert_eq!(signature(&app, "Branch").await, "weight: Decimal, twigs: [BranchBranchObject]");
    }

    async fn the_row_of_a_deleted_record_says_how_to_restore_or_purge_it(app: TestApp) {
        app.cli(&["apply", &case("model.json")]).await.succeeds();
        let id = put(&app, "Remark", json!({ "who": "Noor" })).await;
        app.cli(&["export", "Remark", "--output", "remarks.csv"]).await.succeeds();
        app.data(&format!(r#"mutation {{ deleteRemark(id: "{id}") {{ _id }} }}"#)).await;
        let refusal = app.cli(&["import", "Remark", "remarks.csv"]).await.fails();
        assert_says(&refusal, &[&format!(r#"restoreRemark(id: "{id}")"#), "purge: true"]);
    }

    async fn a_document_that_is_put_keeps_its_id_as_an_imported_one_does(app: TestApp) {
        app.cli(&["apply", &case("model.json")]).await.succeeds();
        let id = "0192f0c1-0000-7000-8000-000000000001";
        assert_eq!(put(&app, "Remark", json!({ "_id": id, "who": "Noor" })).await, id);
        assert_eq!(put(&app, "Remark", json!({ "_id": id, "stars": 2 })).await, id);
        assert_eq!(documents(&app, "remarks").await, [json!({ "stars": 2 })]);
    }
);

#[test]
async fn a_column_goes_to_the_field_that_it_is_mapped_to() {
    let app = sqlite_shop(&[]).await;
    let flags = ["--map", "Artikel=code", "--map", "Menge (Stk)=stock", "--map", "Name="];
    import_csv(&app, "Artikel,Menge (Stk),Name\na,2,left out\n", &flags).await.succeeds();
    assert_eq!(items(&app).await, json!([{ "code": "a", "stock": 2 }]));
    assert_says(&import_csv(&app, "code,n\na,2\n", &["--map", "n=stok"]).await.fails(), &["\"stock\""]);
    assert_says(&import_csv(&app, "code,n\na,2\n", &["--map", "m=stock"]).await.fails(), &["\"m\""]);
}

#[test]
async fn a_file_with_no_rows_says_so_and_several_lists_need_a_choice() {
    let app = sqlite_shop(&[]).await;
    for (name, contents) in [("a.csv", ""), ("a.csv", "code,stock\n"), ("a.json", "[]"), ("a.json", r#"{"items":[]}"#)]
    {
        app.home.write(name, contents);
        assert_says(&app.cli(&["import", "Item", name]).await.stderr, &["no rows"]);
    }
    app.home.write("a.json", r#"{ "open": [{ "code": "a" }], "closed": [{ "code": "b" }] }"#);
    assert_says(&app.cli(&["import", "Item", "a.json"]).await.fails(), &["open, closed", "--records-at"]);
    app.cli(&["import", "Item", "a.json", "--records-at", "closed"]).await.succeeds();
    assert_eq!(items(&app).await, json!([{ "code": "b" }]));
}

#[test]
async fn what_is_no_record_is_named_and_what_is_one_is_kept() {
    let app = sqlite_shop(&[]).await;
    let report = "code,stock\na,1\nb,2\nTotal,3\nPrinted by Ann,\n";
    assert_says(&import_csv(&app, report, &["--dry-run"]).await.stderr, &["Line 4", "totals", "Line 5", "footer"]);
    assert_says(&import_csv(&app, "code,name\na,x\ncode,name\nb,y\n", &[]).await.fails(), &["repeats the header"]);
    assert_says(&import_csv(&app, "code,stock\na,1\nb,2\n\nc,\n", &[]).await.succeeds(), &["3 created"]);
    assert_says(&import_csv(&app, ",code\n0,d\n1,e\n", &[]).await.stderr, &["row numbers"]);

    app.home.write("a.json", r#"[{ "code": "f", "stock": 3 }, { "code": "f", "stock": null }]"#);
    assert_says(&app.cli(&["import", "Item", "a.json"]).await.stderr, &["differ in \"stock\""]);
    app.home.write("a.json", r#"{ "entity": { "code": "g" }, "relations": [] }"#);
    assert_says(&app.cli(&["import", "Item", "a.json"]).await.succeeds(), &["1 created"]);
    assert_eq!(app.values("{ items { nodes { code } } }").await, json!(["a", "b", "c", "d", "e", "f", "g"]));
}
