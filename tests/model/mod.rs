//! Seeded tests. Here, random filters, orders and page walks give what a plain in-memory model gives. `stateful` and
//! `non_interference` run random sequences of steps, by way of `cases`.

mod cases;
mod generate;
mod non_interference;
mod pick;
mod stateful;
mod trial;
mod world;

use serde_json::{Value, json};

use crate::support::TestApp;
use crate::support::fixtures::definition;
use generate::Generator;
use world::World;

const SEED: u64 = 20_240_229;
const CASES: usize = 120;

on_both_databases!(
    async fn random_queries_on_indexed_fields_agree_with_the_model(app: TestApp) {
        compare(&app, true).await;
    }

    async fn random_queries_on_plain_fields_agree_with_the_model(app: TestApp) {
        compare(&app, false).await;
    }
);

async fn compare(app: &TestApp, indexed: bool) {
    let mut generator = Generator::new(SEED);
    let world = generator.world();
    app.apply(&definitions(indexed)).await;
    let create = "mutation($owners: [OwnerInput!]!, $items: [ItemInput!]!) {
        createOwners(inputs: $owners) { code }
        createItems(inputs: $items) { code }
    }";
    app.data_with(create, json!({ "owners": world.owners, "items": world.items })).await;

    let mut selective = 0;
    for case in 0..CASES {
        let (filter, order, walk) = (generator.filter(), generator.order(), generator.walk());
        let variables = json!({ "filter": filter, "order": order });
        let context = format!("case {case}, {walk:?}, {variables}");
        let expected = world.select(&filter, &order);
        selective += usize::from((1..world.items.len()).contains(&expected.len()));

        let pages = "query($filter: ItemFilter, $order: [ItemOrderBy!]) {
            items(filter: $filter, orderBy: $order, PAGE) { nodes { code } INFO }
        }";
        assert_eq!(Value::from(app.walk(pages, &variables, walk).await), codes(&expected), "{context}");

        let owner = &world.owners[case % world.owners.len()];
        let of_owner = pages.replace("items(", &format!("owner(externalId: {}) {{ list: items(", owner["code"])) + "}";
        let own: Vec<&Value> = expected.iter().copied().filter(|item| world.owner(&item["owner"]) == owner).collect();
        assert_eq!(Value::from(app.walk(&of_owner, &variables, walk).await), codes(&own), "{context}");

        let nested = "query($filter: ItemFilter, $order: [ItemOrderBy!]) {
            items(filter: $filter) { totalCount }
            owners { nodes {
                head: items(filter: $filter, orderBy: $order, first: 2) { totalCount nodes { code } }
                tail: items(filter: $filter, orderBy: $order, last: 2) { nodes { code } }
            } }
        }";
        let answer =
            json!({ "items": { "totalCount": expected.len() }, "owners": { "nodes": ends(&world, &expected) } });
        assert_eq!(app.data_with(nested, variables).await, answer, "{context}");
    }
    assert!(selective > CASES / 3, "only {selective} filters told the items apart");
}

/// For each owner, the first and last two of its own among `items`.
fn ends(world: &World, items: &[&Value]) -> Value {
    let of_owner = |owner: &Value| {
        let own: Vec<&Value> = items.iter().copied().filter(|item| world.owner(&item["owner"]) == owner).collect();
        let (head, tail) = (&own[..own.len().min(2)], &own[own.len().saturating_sub(2)..]);
        json!({ "head": { "totalCount": own.len(), "nodes": codes(head) }, "tail": { "nodes": codes(tail) } })
    };
    world.owners.iter().map(of_owner).collect()
}

fn codes(items: &[&Value]) -> Value {
    items.iter().map(|item| json!({ "code": item["code"] })).collect()
}

fn definitions(indexed: bool) -> [Value; 2] {
    let scalars = json!({
        "text": { "type": "string", "x-indexed": indexed },
        "count": { "type": "integer", "x-indexed": indexed },
        "price": { "type": "number", "x-scale": 2, "x-indexed": indexed },
        "at": { "type": "string", "format": "date-time", "x-indexed": indexed },
        "flag": { "type": "boolean", "x-indexed": indexed },
        "level": { "enum": world::LEVELS.map(|(_, stored)| stored), "x-indexed": indexed },
    });
    let mut item = scalars.clone();
    item["labels"] = json!({ "type": "array", "items": { "type": "string" }, "x-indexed": indexed });
    item["detail"] = json!({ "type": "object", "properties": scalars });
    item["parts"] = json!({ "type": "array", "items": { "type": "object", "properties": scalars } });
    item["owner"] = json!({ "$ref": "schemas/Owner", "x-inverse": "items" });
    item["fans"] = json!({ "type": "array", "items": { "$ref": "schemas/Owner" } });
    [definition("Owner", scalars), definition("Item", item)]
}
