//! Reads filters, searches and orders, and runs the conditions on a few records in memory.

use schema_gen::document::facts;
use schema_gen::formats::Source;
use schema_gen::graphql::operators::{FilterKind, OperandType, Operator};
use schema_gen::model::{Field, Inverse, Model, RecordType};
use schema_gen::{Bounds, Registry};
use serde_json::{Value, json};
use store::query::{Condition, Link, Selection, Subject, Test};
use store::{Record, RecordKey};

use super::{Among, Filters, JsonTest, Path, Search, Seen, Visibility, order};
use crate::base::{Error, Result};

const MAX_CONDITIONS: usize = 8;

/// The one field that the caller cannot see.
const HIDDEN: &str = "secret";

/// A model with the type `Item`, as a caller sees it.
struct Shop {
    model: Model,
}

impl Shop {
    fn new() -> Self {
        let properties = json!({
            "name": { "type": "string" },
            "secret": { "type": "string" },
            "price": { "type": "number", "x-scale": 2 },
            "sold": { "type": "string", "format": "date-time" },
            "state": { "enum": ["in stock", "gone"] },
            "tags": { "type": "array", "items": { "type": "string" } },
            "parts": { "type": "array", "items": { "type": "object", "properties": { "size": { "type": "integer" } } } },
            "extra": {},
            "parent": { "$ref": "schemas/Item", "x-inverse": "children" },
        });
        let schema = json!({ "type": "object", "properties": properties });
        let definition = json!({ "name": "Item", "external_id_field": "name", "schema": schema });
        let sources = Source::identify(&definition, None).unwrap();
        let compiled = schema_gen::compile(&sources, &mut Registry::default(), Bounds { fields: 100 }).unwrap();
        Self { model: compiled.model }
    }

    fn item(&self) -> &RecordType {
        &self.model.types[0]
    }

    fn field(&self, key: &str) -> &Field {
        self.model[self.item().shape].by_key(key).unwrap()
    }

    fn read(&self, filter: &Value) -> Result<Condition> {
        Filters::with_limit(self, MAX_CONDITIONS).read(&Among::One(self.item()), Some(filter))
    }

    /// The names of the records that satisfy a condition, with spaces between them.
    fn found(&self, condition: &Condition) -> String {
        let documents = [
            json!({
                "name": "Axe", "secret": "sharp", "price": 1, "sold": "2025-01-31T23:00:00Z", "state": "in stock",
                "tags": ["a", "b"], "parts": [{ "size": 1 }, { "size": 2 }], "extra": { "n": 5, "list": [1, "Two"] },
            }),
            json!({
                "name": "Box", "price": 20, "sold": "2025-02-01T00:00:00Z", "state": "gone",
                "tags": ["b"], "parts": [{ "size": 2 }], "extra": { "n": "5" },
            }),
            json!({ "name": "Cup" }),
        ];
        let mut names = Vec::new();
        for document in &documents {
            let record = Record::new(RecordKey(1), None, self.item().id, document.as_object().unwrap().clone());
            let facts = facts::derive(&self.model, self.item(), &record.document).facts;
            if condition.holds(&record, &facts).unwrap() {
                names.push(document["name"].as_str().unwrap());
            }
        }
        names.join(" ")
    }
}

impl Visibility for Shop {
    fn model(&self) -> &Model {
        &self.model
    }

    fn require_field(&self, _: &Path<'_>, field: &Field) -> Result<()> {
        if field.key == HIDDEN { Err(Error::bad_input("hidden")) } else { Ok(()) }
    }

    fn require_json(&self, _: &Path<'_>, _: &Field, _: &JsonTest<'_>) -> Result<()> {
        Ok(())
    }

    fn require_data(&self, _: &RecordType, _: &JsonTest<'_>) -> Result<()> {
        Ok(())
    }

    fn require_inverse(&self, _: &Inverse) -> Result<()> {
        Ok(())
    }

    fn require_external_id(&self, _: &RecordType) -> Result<()> {
        Ok(())
    }

    fn seen(&self, _: &RecordType, fields: &[&Field]) -> Seen {
        match fields.first() {
            None => Seen::Part,
            Some(field) if field.key == HIDDEN => Seen::Nothing,
            Some(_) => Seen::Whole,
        }
    }
}

/// Each case is a filter, and the names of the records that it finds.
#[track_caller]
fn check(cases: &[(Value, &str)]) {
    let shop = Shop::new();
    for (filter, expected) in cases {
        assert_eq!(shop.found(&shop.read(filter).unwrap()), *expected, "{filter}");
    }
}

/// Each case is a search, and the names of the records that it finds.
#[track_caller]
fn check_search(cases: &[(&str, &str)]) {
    let shop = Shop::new();
    for &(text, expected) in cases {
        let search = Search::read(&shop, &Among::One(shop.item()), Some(text));
        assert_eq!(shop.found(&search.condition), expected, "{text}");
    }
}

fn refusal(filter: &Value) -> String {
    Shop::new().read(filter).unwrap_err().message
}

#[test]
fn every_operator_has_a_meaning_wherever_the_schema_offers_it() {
    let shop = Shop::new();
    let fields = [
        (FilterKind::Text, "name", json!("a")),
        (FilterKind::Ordered, "price", json!(1)),
        (FilterKind::List, "tags", json!("a")),
        (FilterKind::Json, "extra", json!(1)),
        (FilterKind::TypeName, "_type", json!("Item")),
    ];
    for (kind, field, value) in fields {
        for operator in Operator::ALL.iter().filter(|operator| operator.applies_to(kind)) {
            let operand = match operator.operand() {
                OperandType::Value => value.clone(),
                OperandType::Values => json!([value, value]),
                OperandType::Text => json!("a"),
                OperandType::Flag => json!(true),
            };
            let filter = json!({ field: { (operator.name()): operand } });
            assert!(shop.read(&filter).is_ok_and(|condition| condition != Condition::ALWAYS), "{filter}");
        }
    }
}

#[test]
fn an_unknown_operator_or_quantifier_is_an_error() {
    let shop = Shop::new();
    assert!(shop.read(&json!({ "name": { "like": true } })).is_err());
    assert!(shop.read(&json!({ "parts": { "most": {} } })).is_err());
}

#[test]
fn only_negative_operators_find_unset_values() {
    check(&[
        (json!({ "price": { "eq": "20.0" } }), "Box"),
        (json!({ "price": { "ne": 20 } }), "Axe Cup"),
        (json!({ "price": { "lt": 20 } }), "Axe"),
        (json!({ "price": { "gte": 1, "lte": 20 } }), "Axe Box"),
        (json!({ "price": { "isNull": true } }), "Cup"),
        (json!({ "state": { "in": ["IN_STOCK"] } }), "Axe"),
        (json!({ "state": { "notIn": ["IN_STOCK", "GONE"] } }), "Cup"),
        (json!({ "state": { "in": [] } }), ""),
    ]);
}

#[test]
fn a_bound_is_not_rounded() {
    check(&[
        (json!({ "price": { "gt": "0.995" } }), "Axe Box"),
        (json!({ "price": { "eq": "0.995" } }), ""),
        // The records were created at the epoch, and timestamps are stored in microseconds.
        (json!({ "_createdAt": { "lt": "1970-01-01T00:00:00.0000005Z" } }), "Axe Box Cup"),
        (json!({ "_createdAt": { "gte": "1970-01-01T00:00:00.0000005Z" } }), ""),
        (json!({ "_createdAt": { "eq": "1970-01-01T00:00:00.0000005Z" } }), ""),
    ]);
}

#[test]
fn text_operators_mind_the_case_unless_they_begin_with_i() {
    check(&[
        (json!({ "name": { "contains": "x" } }), "Axe Box"),
        (json!({ "name": { "startsWith": "a" } }), ""),
        (json!({ "name": { "endsWith": "x" } }), "Box"),
        (json!({ "name": { "ieq": "aXE" } }), "Axe"),
        (json!({ "name": { "icontains": "cU" } }), "Cup"),
    ]);
}

#[test]
fn lists_are_tested_by_their_items() {
    check(&[
        (json!({ "tags": { "has": "a" } }), "Axe"),
        (json!({ "tags": { "hasAny": ["a", "b"] } }), "Axe Box"),
        (json!({ "tags": { "hasAll": ["a", "b"] } }), "Axe"),
        (json!({ "tags": { "isNull": false } }), "Axe Box"),
        (json!({ "parts": { "some": { "size": { "eq": 1 } } } }), "Axe"),
        (json!({ "parts": { "every": { "size": { "eq": 2 } } } }), "Box Cup"),
        (json!({ "parts": { "none": {} } }), "Cup"),
    ]);
}

#[test]
fn a_json_value_compares_only_with_its_own_type() {
    check(&[
        (json!({ "extra": { "path": ["n"], "eq": 5 } }), "Axe"),
        (json!({ "extra": { "path": ["n"], "in": [5, "5"] } }), "Axe Box"),
        (json!({ "extra": { "path": ["n"], "gt": "1" } }), "Box"),
        (json!({ "extra": { "path": ["n"], "isNull": true } }), "Cup"),
        (json!({ "extra": { "path": ["list"], "eq": [1, "Two"] } }), "Axe"),
        (json!({ "extra": { "path": ["list"], "hasAll": ["Two", 1] } }), "Axe"),
        (json!({ "extra": { "path": ["list", "*"], "ieq": "TWO" } }), "Axe"),
    ]);
}

#[test]
fn a_part_that_sets_no_condition_is_passed_over() {
    check(&[
        (json!({ "name": null, "price": { "gt": null } }), "Axe Box Cup"),
        (json!({ "_not": { "name": {} } }), "Axe Box Cup"),
        (json!({ "_and": [{}, { "name": { "eq": "Axe" } }] }), "Axe"),
        (json!({ "_or": [{}, { "name": { "eq": "Axe" } }] }), "Axe Box Cup"),
        (json!({ "_or": [] }), ""),
        (json!({ "extra": { "path": ["n"] } }), "Axe Box Cup"),
    ]);
}

#[test]
fn to_compare_with_null_is_refused_with_advice() {
    let expected = "name: { ne: null } is not allowed; write name: { isNull: false }";
    assert_eq!(refusal(&json!({ "name": { "ne": null } })), expected);
    let expected = "extra: { eq: null } is not allowed; write extra: { isNull: true }";
    assert_eq!(refusal(&json!({ "extra": { "eq": null } })), expected);
}

#[test]
fn has_all_counts_each_value_towards_the_limit_and_has_any_does_not() {
    let values = vec!["a"; MAX_CONDITIONS];
    assert!(Shop::new().read(&json!({ "tags": { "hasAny": values } })).is_ok());
    let expected = "A filter may have 8 conditions; use in for a long list (limit: max-conditions)";
    assert_eq!(refusal(&json!({ "tags": { "hasAll": values } })), expected);
}

#[test]
fn a_hidden_field_cannot_be_filtered_or_ordered_by() {
    assert_eq!(refusal(&json!({ "_not": { "secret": { "isNull": true } } })), "hidden");
    let shop = Shop::new();
    assert!(order::read(&shop, &Among::One(shop.item()), &[json!({ "parent": { "secret": "ASC" } })]).is_err());
}

#[test]
fn a_missing_target_is_like_one_with_nothing_set() {
    let shop = Shop::new();
    let parent = shop.field("parent").id;
    let has_price = Condition::Test(Subject::fact(vec![shop.field("price").id]), Test::IsSet);
    let priced = Box::new(Selection::of(vec![shop.item().id], has_price));
    let has_priced_parent = Condition::Target(vec![parent], priced.clone());
    let has_priced_child = Condition::Linked(Link { field: parent, backward: true }, priced);

    let cases = [
        (json!({ "parent": { "price": { "isNull": false } } }), has_priced_parent.clone()),
        (json!({ "parent": { "price": { "isNull": true } } }), has_priced_parent.negated()),
        (json!({ "children": { "every": { "price": { "isNull": true } } } }), has_priced_child.negated()),
    ];
    for (filter, expected) in cases {
        assert_eq!(shop.read(&filter).unwrap(), expected, "{filter}");
    }
}

#[test]
fn each_key_of_an_order_names_one_field() {
    let shop = Shop::new();
    let read = |keys: &[Value]| order::read(&shop, &Among::One(shop.item()), keys);

    let order = read(&[json!({}), json!({ "parent": { "_version": "DESC" } }), json!({ "_id": "ASC" })]).unwrap();
    let [by_parent, by_id] = order.as_slice() else { panic!("expected two keys") };
    assert_eq!(by_parent.subject, Subject::Version);
    assert_eq!(by_parent.through.len(), 1);
    assert!(by_parent.descending && !by_parent.always_set);
    assert!(!by_id.descending && by_id.always_set);

    assert!(read(&[json!({ "name": "ASC", "price": "ASC" })]).is_err());
}

#[test]
fn a_search_finds_words_that_the_caller_sees() {
    check_search(&[
        ("AXE OR cup", "Axe Cup"),
        ("bo*", "Box"),
        ("bo", ""),
        ("-name:box", "Axe Cup"),
        ("sharp", ""),
        ("secret:sharp", ""),
        ("_type:item", "Axe Box Cup"),
    ]);
}

#[test]
fn a_search_compares_other_values_whole() {
    check_search(&[
        ("price:20", "Box"),
        ("price:[1 TO 20}", "Axe"),
        ("price:cheap", ""),
        ("price:*", "Axe Box"),
        ("parts.size:<2", "Axe"),
        ("sold:2025-01-31", "Axe"),
        ("sold:>2025-01-31", "Box"),
        ("sold:<2025-02-01", "Axe"),
    ]);
}
