//! Schemas as the real Pydantic and Zod generate them.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::documents::{assert_warns, put, put_error, signature};
use crate::support::{TestApp, needs, run};

/// Prints a schema and a document.
const PYDANTIC: &str = r#"
import datetime, decimal, enum, json
from typing import Annotated, Literal, Optional, Union
from pydantic import BaseModel, Field

class State(str, enum.Enum):
    open = "open"
    paid = "paid"

class Card(BaseModel):
    kind: Literal["card"]
    number: str

class Bank(BaseModel):
    kind: Literal["bank"]
    number: str

class Order(BaseModel):
    total: decimal.Decimal
    tip: Optional[Annotated[decimal.Decimal, Field(max_digits=6, decimal_places=2, ge=0)]] = None
    rates: list[decimal.Decimal] = []
    note: Optional[str] = None
    state: State = State.open
    placed: Optional[datetime.datetime] = None
    payment: Annotated[Union[Card, Bank], Field(discriminator="kind")]
    parts: list["Order"] = []

order = Order(total="12.50", placed="2025-03-04T09:15:00+01:00", payment={"kind": "bank", "number": "1"})
print(json.dumps([Order.model_json_schema(), order.model_dump(mode="json")]))
"#;

async fn printed(command: &mut Command) -> Vec<Value> {
    serde_json::from_str(&run(command).await.succeeds()).unwrap()
}

on_both_databases!(
    async fn what_pydantic_generates_gets_typed_fields(app: TestApp) {
        let generated = printed(Command::new(needs::python_with_pydantic()).args(["-c", PYDANTIC])).await;
        let [schema, document] = generated.try_into().unwrap();
        let guesses = ["total: this is read as a decimal", "tip: this is read", "rates/items: this is read"];
        assert_warns(&app.apply(&[schema]).await, &guesses);
        let expected = "total: Decimal, tip: Decimal, rates: [Decimal], note: String, state: OrderStateEnum, \
            placed: DateTime, payment: OrderPaymentUnion, parts: [OrderOrderObject]";
        assert_eq!(signature(&app, "Order").await, expected);
        put(&app, "Order", document.clone()).await;
        let query = "{ orders(filter: { total: { gt: 9 } }) { nodes { total payment { __typename } } } }";
        assert_eq!(app.values(query).await, json!(["12.50", "OrderBankObject"]));

        let mut naive = document;
        naive["placed"] = json!("2025-03-04T09:15:00");
        let (path, reason) = put_error(&app, "Order", naive).await.unwrap().invalids.remove(0);
        assert!(path == "/placed" && reason.contains("has no offset"), "{path} {reason}");
    }

    async fn what_zod_generates_gets_typed_fields(app: TestApp) {
        let schemas = printed(Command::new("node").current_dir(needs::node_scripts()).arg("zod.mjs")).await;
        assert_warns(&app.apply(&schemas).await, &[]);
        for ty in ["Four", "Three"] {
            let expected = format!(
                "count: Long, note: String, state: {ty}StateEnum, placed: DateTime, labels: [String], \
                payment: {ty}PaymentUnion, either: JSON"
            );
            assert_eq!(signature(&app, ty).await, expected);
            let input = r#"{ count: 1, placed: null, payment: { card: { kind: CARD, last4: "1234" } } }"#;
            let create = format!("mutation {{ create{ty}(input: {input}) {{ _data }} }}");
            assert_eq!(app.values(&create).await, json!([1, null, "card", "1234"]));
        }
    }
);

#[test]
async fn a_field_that_is_stored_as_json_stays_so_when_it_looks_like_a_decimal() {
    let app = TestApp::sqlite(&[]).await;
    let define = |weight: Value| [json!({ "title": "Parcel", "properties": { "weight": weight } })];
    app.apply(&define(json!({ "type": ["number", "string"] }))).await;
    app.apply(&define(json!({ "title": "Weight", "anyOf": [{ "type": "number" }, { "type": "string" }] }))).await;
    assert_eq!(signature(&app, "Parcel").await, "weight: JSON");
}

#[test]
async fn the_pattern_that_some_versions_of_pydantic_write_makes_a_decimal_with_no_guess() {
    let app = TestApp::sqlite(&[]).await;
    let text = json!({ "type": "string", "pattern": r"^(?!^[-+.]*$)[+-]?0*\d*\.?\d*$" });
    let properties = json!({ "given": { "anyOf": [{ "type": "number" }, text] }, "shown": text });
    assert_warns(&app.apply(&[json!({ "title": "Parcel", "properties": properties })]).await, &[]);
    assert_eq!(signature(&app, "Parcel").await, "given: Decimal, shown: Decimal");
}
