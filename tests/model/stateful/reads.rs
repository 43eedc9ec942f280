//! The ways of reading, each with the answer that the model expects.

use std::cmp::Ordering;

use serde_json::{Value, json};

use super::model::{Model, Past, Record, State};
use super::schema::{Field, INTEGERS, Kind, TEXTS, Type, Which};
use crate::model::pick::Pick;
use crate::model::trial::{Checked, data_of, items, same};
use crate::support::Client;

/// A root field, and its value.
type Read = (String, Value);

/// These are asked of the present and of one earlier moment.
const AT_ANY_MOMENT: [fn(&View) -> Vec<Read>; 5] = [records, one_record, filters, orders, aggregates];
const AT_PRESENT: [fn(&View) -> Vec<Read>; 3] = [deleted_records, search, filters_by_key];

/// One type at one moment.
struct View<'m> {
    model: &'m Model,
    which: Which,
    past: Option<&'m Past>,
    probe: Pick,
}

pub async fn check_all(client: &Client, model: &Model, probe: Pick) -> Checked {
    let mut reads = Vec::new();
    for which in Which::ALL {
        let present = View { model, which, past: None, probe };
        reads.extend(AT_ANY_MOMENT.iter().chain(&AT_PRESENT).flat_map(|read| read(&present)));
        if let Some(past) = probe.among(&model.pasts) {
            reads.extend(AT_ANY_MOMENT.iter().flat_map(|read| read(&View { past: Some(past), ..present })));
        }
    }
    let fields: String = reads.iter().enumerate().map(|(at, (field, _))| format!("r{at}: {field}\n")).collect();
    let query = format!("{{ {fields} }}");
    let answer = data_of(&query, client.send(&query, json!({})).await)?;
    for (at, (field, expected)) in reads.iter().enumerate() {
        same(field, ("server", &answer[format!("r{at}")]), ("model", expected))?;
    }
    for which in Which::ALL {
        check_export(client, model, which).await?;
    }
    Ok(())
}

async fn check_export(client: &Client, model: &Model, which: Which) -> Checked {
    let path = format!("/export/{}?format=json", model.schema[which].name);
    let exported: Value = client.get(&path).send().await.unwrap().json().await.unwrap();
    let documents = model.now.live(which).map(|record| model.now.document(record)).collect();
    same(&path, ("server", &exported), ("model", &documents))
}

/// Every record, as a document and through its typed fields and relations.
fn records(view: &View) -> Vec<Read> {
    let mut selection: Vec<String> = view.ty().fields.iter().map(selection_of).collect();
    if view.which == Which::Owner {
        selection
            .extend(INVERSES.map(|(name, _)| format!("{name}(orderBy: [{{ code: ASC }}]) {{ nodes {{ code }} }}")));
    }
    let node = |record: &Record| {
        let mut node = json!({ "_id": record.id, "_type": view.ty().name, "_data": view.state().document(record) });
        for field in &view.ty().fields {
            node[&field.name] = view.typed_value(record, field);
        }
        for (name, kind) in INVERSES.iter().filter(|_| view.which == Which::Owner) {
            node[name] = view.referrers(record, kind);
        }
        node
    };
    let nodes: Vec<Value> = view.records().into_iter().map(node).collect();
    let field = view.list("", &format!("totalCount nodes {{ _id _type _data {} }}", selection.join(" ")));
    vec![(field, json!({ "totalCount": nodes.len(), "nodes": nodes }))]
}

const INVERSES: [(&str, Kind); 2] = [("owned", Kind::Link), ("liked", Kind::Links)];

fn selection_of(field: &Field) -> String {
    match field.kind {
        Kind::Link => format!("{} {{ code }}", field.name),
        Kind::Links => format!("{} {{ nodes {{ code }} }}", field.name),
        _ => field.name.clone(),
    }
}

fn one_record(view: &View) -> Vec<Read> {
    let code = format!("c{}", view.probe.of(&[0, 1, 2, 3]));
    let field = format!(r#"{}(externalId: "{code}" {}) {{ _id }}"#, view.ty().one(), view.as_of());
    vec![(field, view.state().with_code(view.which, &code).map(|record| json!({ "_id": record.id })).into())]
}

fn filters(view: &View) -> Vec<Read> {
    let text = view.probe.of(&TEXTS);
    let least = view.probe.of(&INTEGERS);
    let code = format!("c{}", view.probe.of(&[0, 1, 2]));
    let read = |field: &Field| {
        let condition = match &field.kind {
            Kind::Text => format!(r#"eq: "{text}""#),
            Kind::Integer => format!("gte: {least}"),
            Kind::Choice(options) => format!("eq: {}", view.probe.of(options).to_uppercase()),
            Kind::TextList => format!(r#"has: "{text}""#),
            Kind::Link => format!(r#"code: {{ eq: "{code}" }}"#),
            Kind::Links => format!(r#"some: {{ code: {{ eq: "{code}" }} }}"#),
        };
        let matches = |record: &&Record| {
            let value = record.plain(field.key, &field.kind).unwrap_or(&Value::Null);
            match &field.kind {
                Kind::Text => value == text,
                Kind::Integer => value.as_i64() >= Some(least),
                Kind::Choice(options) => value == view.probe.of(options),
                Kind::TextList => items(value).any(|item| item == text),
                Kind::Link | Kind::Links => view.targets(record, field).iter().any(|target| target.code == code),
            }
        };
        let matching = view.records().into_iter().filter(matches);
        view.listing(&format!("filter: {{ {}: {{ {condition} }} }}", field.name), matching)
    };
    view.settled_fields().map(read).collect()
}

/// A scalar by its key in the whole document.
fn filters_by_key(view: &View) -> Vec<Read> {
    let read = |field: &Field| {
        let records = view.records();
        let value_of = |record: &Record| record.plain(field.key, &field.kind).cloned();
        let wanted = records.iter().find_map(|record| value_of(record)).unwrap_or(json!("none"));
        let matching = records.into_iter().filter(|record| value_of(record).as_ref() == Some(&wanted));
        view.listing(&format!(r#"filter: {{ _data: {{ path: ["{}"], eq: {wanted} }} }}"#, field.key), matching)
    };
    view.probe.among(view.settled_fields().filter(|field| field.kind.is_scalar())).map(read).into_iter().collect()
}

/// Descending. Unset values come last, and ties are by creation.
fn orders(view: &View) -> Vec<Read> {
    let read = |field: &Field| {
        let mut records = view.records();
        records.sort_by(|one, other| match [one, other].map(|record| record.plain(field.key, &field.kind)) {
            [Some(one), Some(other)] => compare(other, one),
            [one, other] => one.is_none().cmp(&other.is_none()),
        });
        view.listing(&format!("orderBy: [{{ {}: DESC }}]", field.name), records)
    };
    view.probe.among(view.settled_fields().filter(|field| field.kind.is_scalar())).map(read).into_iter().collect()
}

fn compare(one: &Value, other: &Value) -> Ordering {
    (one.as_i64(), one.as_str()).cmp(&(other.as_i64(), other.as_str()))
}

fn aggregates(view: &View) -> Vec<Read> {
    let read = |field: &Field| {
        let records = view.records();
        let numbers = records.iter().filter_map(|record| record.plain(field.key, &field.kind)?.as_i64());
        let sum = numbers.reduce(|sum, number| sum + number);
        let expected = json!({ "aggregate": { "count": records.len(), "sum": { &field.name: sum } } });
        (view.list("", &format!("aggregate {{ count sum {{ {} }} }}", field.name)), expected)
    };
    view.settled_fields().filter(|field| field.kind == Kind::Integer).map(read).collect()
}

fn deleted_records(view: &View) -> Vec<Read> {
    let state = view.state();
    let deleted = state.0.iter().filter(|record| record.which == view.which && record.is_deleted);
    let nodes: Value = deleted.map(|record| json!({ "_id": record.id, "_data": state.document(record) })).collect();
    vec![(view.list("deleted: ONLY", "nodes { _id _data }"), json!({ "nodes": nodes }))]
}

/// Text and options are searched by their words, in any letter case. Numbers and related records are not.
fn search(view: &View) -> Vec<Read> {
    let read = |word: &str| {
        let has_word =
            |text: &Value| text.as_str().is_some_and(|text| text.to_lowercase().split(' ').any(|it| it == word));
        let matches = |record: &&Record| {
            let mut values = view.ty().fields.iter().filter_map(|field| record.plain(field.key, &field.kind));
            values.any(|value| has_word(value) || items(value).any(has_word))
        };
        let arguments = format!(r#"search: "{word}", orderBy: [{{ code: ASC }}]"#);
        let mut found: Vec<&Record> = view.records().into_iter().filter(matches).collect();
        found.sort_by_key(|record| &record.code);
        view.listing(&arguments, found)
    };
    vec![read(view.probe.of(&["red", "green", "blue"])), read(view.probe.of(&["apple", "7", "007", "grey", "pink"]))]
}

impl<'m> View<'m> {
    fn ty(&self) -> &'m Type {
        &self.model.schema[self.which]
    }

    fn state(&self) -> &'m State {
        self.past.map_or(&self.model.now, |past| &past.state)
    }

    fn records(&self) -> Vec<&'m Record> {
        self.state().live(self.which).collect()
    }

    /// The fields whose values at this moment can be compared.
    fn settled_fields(&self) -> impl Iterator<Item = &'m Field> {
        let is_settled = |field: &&Field| self.past.is_none_or(|past| past.settled.contains(&(self.which, field.key)));
        self.ty().fields.iter().filter(is_settled)
    }

    fn targets(&self, record: &Record, field: &Field) -> Vec<&'m Record> {
        self.state().targets(record.values.get(field.key))
    }

    /// A value that no longer fits its field reads null.
    fn typed_value(&self, record: &Record, field: &Field) -> Value {
        let mut targets = self.targets(record, field).into_iter().map(|target| json!({ "code": target.code }));
        let value = record.plain(field.key, &field.kind);
        match field.kind {
            Kind::Link => targets.next().into(),
            Kind::Links => json!({ "nodes": targets.collect::<Value>() }),
            Kind::Choice(_) => value.and_then(Value::as_str).map(str::to_uppercase).into(),
            Kind::Text | Kind::Integer | Kind::TextList => value.cloned().into(),
        }
    }

    /// The connection of the items that link to an owner through their field of this kind.
    fn referrers(&self, owner: &Record, kind: &Kind) -> Value {
        let field = self.model.schema.relation(kind);
        let links_here = |item: &&Record| self.targets(item, field).iter().any(|target| target.id == owner.id);
        let mut codes: Vec<&String> =
            self.state().live(Which::Item).filter(links_here).map(|item| &item.code).collect();
        codes.sort();
        json!({ "nodes": codes.into_iter().map(|code| json!({ "code": code })).collect::<Value>() })
    }

    fn as_of(&self) -> String {
        self.past.map(|past| format!(r#"asOf: "{}""#, past.instant)).unwrap_or_default()
    }

    fn list(&self, arguments: &str, selection: &str) -> String {
        format!("{}(first: 100 {arguments} {}) {{ {selection} }}", self.ty().list(), self.as_of())
    }

    /// A list that should have just these records.
    fn listing(&self, arguments: &str, records: impl IntoIterator<Item = &'m Record>) -> Read {
        let nodes: Vec<Value> = records.into_iter().map(|record| json!({ "code": record.code })).collect();
        (self.list(arguments, "totalCount nodes { code }"), json!({ "totalCount": nodes.len(), "nodes": nodes }))
    }
}
