//! The GraphQL requests that the role's holder sends. Many are refused, and then the errors must be the same.

use serde_json::{Value, json};

use super::definitions::{Attribute, Definitions, Kind, Relation, Type};
use super::twins::{Record, Twins};
use super::writes::LAST;

const RECORD: &str = "_id _externalId _title _data";
pub const ENTRY: &str =
    "type title message payload recordId operationCount operations { kind type recordId before after }";

/// Each is a request of its own, because one hidden attribute has a whole request refused.
pub fn all(twins: &Twins) -> Vec<String> {
    let definitions = &twins.definitions;
    let mut requests = across_types();
    for ty in Type::WITH_RECORDS {
        requests.extend(of_type(definitions, ty));
        requests.extend(writes_to_last_record(definitions, ty));
    }
    for (position, attribute) in definitions.attributes.iter().enumerate() {
        let is_derived = matches!(attribute.kind, Kind::Consent(_) | Kind::Computed(_) | Kind::Relation(_));
        let has_turn = (position + twins.revisions.len()).is_multiple_of(8);
        if is_derived || has_turn || twins.role.is_about(definitions, attribute) {
            requests.extend(of_attribute(definitions, attribute));
        }
        if let Kind::Relation(relation) = &attribute.kind {
            requests.extend(through_relation(twins, attribute, relation));
        }
    }
    for record in twins.records.iter().rev().filter(|record| record.is_hidden).take(2) {
        requests.extend(of_hidden_record(definitions, record));
    }
    requests
}

/// Each takes the instant as `$asOf`.
pub fn of_the_past(twins: &Twins) -> Vec<String> {
    let definitions = &twins.definitions;
    let past = |list: String, arguments: String, selection: &str| {
        format!("query($asOf: DateTime) {{ {list}(asOf: $asOf {arguments}) {{ totalCount nodes {{ {selection} }} }} }}")
    };
    let mut requests = Vec::from(Type::WITH_RECORDS.map(|ty| past(list(definitions, ty), String::new(), RECORD)));
    for attribute in definitions.attributes.iter().filter(|attribute| twins.role.is_about(definitions, attribute)) {
        let list = list(definitions, definitions.in_records(attribute).0);
        requests.push(past(list, format!("filter: {}", filter(definitions, attribute)), "code"));
    }
    requests
}

fn across_types() -> Vec<String> {
    vec![
        format!("{{ activityFeed(first: 1000) {{ totalCount nodes {{ {ENTRY} }} }} }}"),
        format!(r#"{{ searchRecords(query: "stamp*") {{ totalCount nodes {{ _type {RECORD} }} }} }}"#),
    ]
}

fn of_type(definitions: &Definitions, ty: Type) -> Vec<String> {
    let list = list(definitions, ty);
    vec![
        format!("{{ {list} {{ totalCount aggregate {{ count max {{ stamp }} }} nodes {{ {RECORD} }} }} }}"),
        format!("{{ {list}(deleted: ONLY) {{ totalCount nodes {{ {RECORD} }} }} }}"),
        format!("{{ {list}(last: 2) {{ nodes {{ code }} pageInfo {{ hasPreviousPage }} }} }}"),
        format!(
            "{{ {list}(offset: 1, first: 1) {{ nodes {{ _id _activity {{ totalCount nodes {{ {ENTRY} }} }} }} }} }}"
        ),
    ]
}

/// Their answers and their errors are reads too.
fn writes_to_last_record(definitions: &Definitions, ty: Type) -> Vec<String> {
    let name = definitions.name(ty);
    vec![
        format!(r#"mutation {{ update{name}(externalId: "{LAST}", input: {{ stamp: "own" }}) {{ {RECORD} }} }}"#),
        format!(r#"mutation {{ update{name}(externalId: "{LAST}", input: {{ code: null }}) {{ _id }} }}"#),
        format!(
            r#"mutation {{ putRecord(type: "{name}", data: {{ code: "{LAST}" }}, dryRun: true) {{ _title _data }} }}"#
        ),
        format!(
            "mutation {{ delete{name}s(filter: {{ _id: {{ isNull: false }} }}, atMost: 1) {{ count }} {} }}",
            failure(name)
        ),
    ]
}

/// A field that fails, so that the mutation before it is taken back.
fn failure(type_name: &str) -> String {
    format!(r#"failure: delete{type_name}(externalId: "none") {{ _id }}"#)
}

fn of_hidden_record(definitions: &Definitions, record: &Record) -> Vec<String> {
    let Record { id, code, .. } = record;
    let name = definitions.name(record.ty);
    let one = name.to_lowercase();
    vec![
        format!(r#"{{ {one}(id: "{id}") {{ _data }} byCode: {one}(externalId: "{code}") {{ _data }} }}"#),
        format!(r#"{{ anyRecord(id: "{id}") {{ _data }} activityFeed(recordId: "{id}") {{ totalCount }} }}"#),
        format!(r#"mutation {{ update{name}(id: "{id}", input: {{ stamp: "own" }}, ifVersion: 99) {{ _id }} }}"#),
        format!(r#"mutation {{ delete{name}(externalId: "{code}") {{ _id }} }}"#),
        format!(r#"mutation {{ restore{name}(id: "{id}") {{ _id }} }}"#),
        format!(r#"mutation {{ revert{name}(id: "{id}", version: 1) {{ _id }} }}"#),
        format!(r#"mutation {{ duplicate{name}(id: "{id}", input: {{ code: "copy" }}) {{ _data }} }}"#),
    ]
}

fn of_attribute(definitions: &Definitions, attribute: &Attribute) -> Vec<String> {
    let (ty, path) = definitions.in_records(attribute);
    let list = list(definitions, ty);
    let parent = definitions.parent(attribute);
    let name = &attribute.name;
    let word = attribute.values[1].as_str().map_or_else(|| attribute.values[1].to_string(), str::to_owned);
    let found = |text: String| format!("{list}(search: {}) {{ totalCount nodes {{ code }} }}", json!(text));
    let selected = selection(definitions, attribute);
    let selected = parent.map_or(selected.clone(), |parent| format!("{} {{ {selected} }}", parent.name));
    let mut requests = vec![
        format!("{{ {list} {{ nodes {{ {selected} }} }} }}"),
        format!("{{ {list}(filter: {}) {{ totalCount nodes {{ code }} }} }}", filter(definitions, attribute)),
        format!("{{ word: {} not: {} }}", found(word.clone()), found(format!("-{word}"))),
        format!("{{ field: {} set: {} }}", found(format!("{path}:{word}")), found(format!("{path}:*"))),
        format!("{{ {} }}", found(format!("_title:{word}"))),
    ];
    if attribute.is_scalar() && parent.is_none_or(|parent| parent.kind != Kind::ObjectList) {
        let keys: Vec<&str> = path.split('.').collect();
        let by_key = format!("{{ _data: {{ path: {}, eq: {} }} }}", json!(keys), attribute.values[1]);
        requests.push(format!("{{ {list}(filter: {by_key}) {{ totalCount nodes {{ code }} }} }}"));
    }
    let is_ordered = attribute.is_scalar() || matches!(attribute.kind, Kind::Computed(_));
    if is_ordered && parent.is_none_or(|parent| parent.kind != Kind::ObjectList) {
        let order = within(parent, format!("{{ {name}: DESC }}"));
        let facet = parent.map_or(name.clone(), |parent| format!("{}_{name}", parent.name));
        let groups = format!("{}Groups", definitions.name(ty).to_lowercase());
        requests.push(format!("{{ {list}(orderBy: [{order}]) {{ edges {{ cursor node {{ code }} }} }} }}"));
        requests.push(format!("{{ {groups}(by: [{facet}]) {{ key {{ {facet} }} count }} }}"));
    }
    let aggregate = match attribute.kind {
        Kind::Text | Kind::Computed(_) => Some(format!("max {{ {name} }}")),
        Kind::Integer => Some(format!("sum {{ {name} }}")),
        Kind::Money => Some(format!("sum {{ {name} {{ amount }} }}")),
        _ => None,
    };
    requests
        .extend(aggregate.filter(|_| parent.is_none()).map(|it| format!("{{ {list} {{ aggregate {{ {it} }} }} }}")));
    requests
}

fn through_relation(twins: &Twins, attribute: &Attribute, relation: &Relation) -> Vec<String> {
    let definitions = &twins.definitions;
    let near_type = definitions.in_records(attribute).0;
    let near = list(definitions, near_type);
    let far = list(definitions, relation.target);
    let name = &attribute.name;
    let inverse = relation.inverse;
    let forwards = |filter: String| {
        let filter = if relation.is_many { format!("{{ some: {filter} }}") } else { filter };
        format!("{{ {near}(filter: {{ {name}: {filter} }}) {{ nodes {{ code }} }} }}")
    };
    let backwards =
        |filter: String| format!("{{ {far}(filter: {{ {inverse}: {{ some: {filter} }} }}) {{ nodes {{ code }} }} }}");
    let mut requests = vec![
        format!(
            "{{ {far} {{ nodes {{ {inverse} {{ totalCount aggregate {{ max {{ stamp }} }} nodes {{ code }} }} }} }} }}"
        ),
        backwards("{ stamp: { isNull: false } }".to_owned()),
    ];
    if !relation.is_many {
        let groups = format!("{}Groups", definitions.name(near_type).to_lowercase());
        requests.push(format!(
            "{{ {near}(orderBy: [{{ {name}: {{ code: ASC }} }}]) {{ edges {{ cursor node {{ code }} }} }} }}"
        ));
        requests.push(format!("{{ {groups}(by: [{name}]) {{ key {{ {name} {{ code }} }} count }} }}"));
    }
    for other in definitions.attributes.iter().filter(|other| twins.role.is_about(definitions, other)) {
        let ty = definitions.in_records(other).0;
        requests.extend((ty == relation.target).then(|| forwards(filter(definitions, other))));
        requests.extend((ty == near_type).then(|| backwards(filter(definitions, other))));
    }
    requests
}

fn selection(definitions: &Definitions, attribute: &Attribute) -> String {
    let inner = match &attribute.kind {
        Kind::Text | Kind::Integer | Kind::Choice(_) | Kind::Computed(_) => return attribute.name.clone(),
        Kind::Money => "amount currency".to_owned(),
        Kind::Consent(_) => "status identifiers { identifier status events { type identifier } }".to_owned(),
        Kind::Object | Kind::ObjectList | Kind::Embedded(_) => {
            selection(definitions, definitions.children(attribute)[0])
        }
        Kind::Relation(relation) if relation.is_many => format!("totalCount nodes {{ {RECORD} }}"),
        Kind::Relation(_) => RECORD.to_owned(),
    };
    format!("{} {{ {inner} }}", attribute.name)
}

/// A filter on records that tests the attribute.
pub fn filter(definitions: &Definitions, attribute: &Attribute) -> String {
    let value = &attribute.values[1];
    let condition = match &attribute.kind {
        _ if *value == Value::Null => "isNull: true".to_owned(),
        Kind::Text | Kind::Integer => format!("eq: {value}"),
        Kind::Choice(_) => format!("eq: {}", value.as_str().unwrap().to_uppercase()),
        Kind::Money => r#"amount: { lt: "2.5" }"#.to_owned(),
        Kind::Consent(_) => r#"identifiers: { some: { identifier: { endsWith: "1" } } }"#.to_owned(),
        Kind::Computed(_) => r#"endsWith: "1""#.to_owned(),
        Kind::Object | Kind::Embedded(_) => "_isNull: true".to_owned(),
        Kind::ObjectList => format!("some: {{ {}: {{ isNull: false }} }}", definitions.children(attribute)[0].name),
        Kind::Relation(relation) if relation.is_many => "some: { stamp: { isNull: false } }".to_owned(),
        Kind::Relation(_) => "_isNull: true".to_owned(),
    };
    within(definitions.parent(attribute), format!("{{ {}: {{ {condition} }} }}", attribute.name))
}

/// Makes a filter or an order on an object's attribute one on the record.
fn within(parent: Option<&Attribute>, inner: String) -> String {
    match parent {
        Some(parent) if parent.kind == Kind::ObjectList => format!("{{ {}: {{ some: {inner} }} }}", parent.name),
        Some(parent) => format!("{{ {}: {inner} }}", parent.name),
        None => inner,
    }
}

pub fn list(definitions: &Definitions, ty: Type) -> String {
    format!("{}s", definitions.name(ty).to_lowercase())
}
