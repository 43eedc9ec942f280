//! From a file to an API in three commands.

use serde_json::{Value, json};

use super::{assert_says, case};
use crate::support::documents::signature;
use crate::support::{Home, TestApp, run};

async fn inferred(home: &Home, file: &str) -> String {
    run(&mut home.command(&["infer", file])).await.succeeds()
}

/// Returns the definition.
async fn infer_apply_and_import(app: &TestApp, file: &str, flags: &[&str]) -> Value {
    let definition = run(&mut app.home.command(&[&["infer", file], flags].concat())).await.succeeds();
    app.home.write("inferred.json", &definition);
    app.cli(&["apply", "inferred.json"]).await.succeeds();
    let definition: Value = serde_json::from_str(&definition).unwrap();
    app.cli(&["import", definition["name"].as_str().unwrap(), file]).await.succeeds();
    definition
}

on_both_databases!(
    async fn a_table_gives_types_options_and_an_external_id(app: TestApp) {
        let row = |n: usize| {
            let state = ["Open", "Paid"][n % 2];
            format!("A-{n};Buyer {n};0106{};{n},50;{n};{}.03.2025;{state};{}\n", n % 10, n + 1, ["yes", "no"][n % 2])
        };
        let rows: String = (0..25).map(row).collect();
        app.home.write("orders.csv", format!("Orders of March\nOrder no;Buyer;Zip;Total;Items;Day;State;Sent\n{rows}"));
        let definition = infer_apply_and_import(&app, "orders.csv", &[]).await;
        assert_eq!(definition["external_id_field"], "orderNo");
        assert_eq!(
            signature(&app, "Order").await,
            "orderNo: String, buyer: String, zip: String, total: Decimal, items: Long, day: Date, \
            state: OrderStateEnum, sent: Boolean"
        );
        let one = r#"{ orders { totalCount } order(externalId: "A-3") { zip total items day state sent } }"#;
        assert_eq!(app.values(one).await, json!([25, "01063", "3.50", 3, "2025-03-04", "PAID", false]));
    }

    async fn json_objects_give_nested_fields_and_odd_values_widen_them(app: TestApp) {
        let people = json!({ "page": 1, "results": [
            { "id": 1, "home": { "city": "Graz" }, "tags": ["a"], "seen": "2025-03-04T09:15:00Z", "odd": 1, "size": 1 },
            { "id": 2, "home": null, "tags": [], "odd": "x", "size": 1.5 },
        ] });
        app.home.write("people.json", people.to_string());
        infer_apply_and_import(&app, "people.json", &[]).await;
        let expected = "id: Long, home: PersonHomeObject, tags: [String], seen: DateTime, odd: JSON, size: Float";
        assert_eq!(signature(&app, "Person").await, expected);
        assert_eq!(app.values("{ people { nodes { odd } } }").await, json!([1, "x"]));
    }
);

#[test]
async fn every_sample_file_imports_into_the_definition_that_it_gives() {
    let app = TestApp::sqlite(&[]).await;
    let names = std::fs::read_dir(case("")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let of_records = names.filter(|name| !name.starts_with("definition") && name != "model.json");
    for (number, name) in of_records.enumerate() {
        infer_apply_and_import(&app, &case(&name), &["--name", &format!("Sample{number}")]).await;
    }
    assert_eq!(app.admin().values("{ revision }").await, json!([20]));
}

#[test]
async fn a_report_imports_without_its_row_of_totals() {
    let app = TestApp::sqlite(&[]).await;
    app.home.write("sales.csv", "Day,Amount\n2025-03-04,1\n2025-03-05,2\nTotal,3\n");
    infer_apply_and_import(&app, "sales.csv", &[]).await;
    assert_eq!(app.values("{ sales { nodes { day amount } } }").await, json!(["2025-03-04", 1, "2025-03-05", 2]));
}

#[test]
async fn it_needs_no_server_and_a_file_with_no_rows_is_refused() {
    let home = Home::sqlite();
    assert_says(&inferred(&home, &case("items.xls")).await, &["\"name\": \"Item\"", "\"format\": \"date\""]);
    home.write("empty.csv", "");
    assert_says(&run(&mut home.command(&["infer", "empty.csv"])).await.fails(), &["no rows"]);
}

#[test]
async fn titles_are_not_taken_for_the_header_nor_codes_for_numbers() {
    let app = TestApp::sqlite(&[]).await;
    let cases = [
        ("Printed by,Ann\n\nname,qty\na,1\nb,2\n", "name: String, qty: Long"),
        (
            "Account:,12345,\nFrom:,2024-01-01,\n,,\nDay,Text,Sum\n2024-01-02,a,1\n",
            "day: Date, text: String, sum: Long",
        ),
        (",name,age\n0,Ann,3\n1,Bo,4\n", "name: String, age: Long"),
        ("ip,Phone Number\n192.168.100.200,5550199\n172.116.254.101,5550198\n", "ip: String, phoneNumber: String"),
    ];
    for (number, (file, expected)) in cases.into_iter().enumerate() {
        app.home.write("table.csv", file);
        let name = format!("Table{number}");
        infer_apply_and_import(&app, "table.csv", &["--name", &name]).await;
        assert_eq!(signature(&app, &name).await, expected);
    }
}
