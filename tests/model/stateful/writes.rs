//! The steps that write records. Each sends a request, and does the same to the model.

use std::collections::BTreeMap;

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use reqwest::Method;
use serde_json::{Value, json};

use super::model::{Model, Record, Stored};
use super::schema::{INTEGERS, Key, Kind, TEXTS, Which};
use crate::model::pick::{Pick, favourite, pick};
use crate::model::trial::{Checked, Trial, data_of, same};
use crate::support::{Client, Error, leaves};

/// Few, so that imports find records to patch and restores find their code taken.
const CODES: [&str; 6] = ["c0", "c1", "c2", "c3", "c4", "c5"];

#[derive(Clone, Debug)]
pub enum Write {
    Create(Which, Row),
    Update {
        record: Pick,
        edits: Vec<Edit>,
    },
    ChangeCode {
        record: Pick,
        code: Pick,
    },
    Replace {
        record: Pick,
        edits: Vec<Edit>,
    },
    /// Adds one link to an item's to-many relation, or removes it if it is there.
    ToggleLink {
        item: Pick,
        owner: Pick,
    },
    UpdateAll(Which, Vec<Edit>),
    Delete(Pick),
    Restore(Pick),
    Purge(Pick),
    Import(Which, Vec<Row>),
    /// An update, and then a field that fails and takes it back.
    FailHalfway {
        record: Pick,
        edits: Vec<Edit>,
    },
}

#[derive(Clone, Debug)]
pub struct Row {
    code: Pick,
    edits: Vec<Edit>,
}

/// A field, and its new value or none.
#[derive(Clone, Debug)]
pub struct Edit(Pick, Option<Pick>);

/// Edits, once their fields and values are chosen.
type Patch = BTreeMap<Key, Option<Stored>>;

pub fn any_type() -> impl Strategy<Value = Which> {
    prop_oneof![2 => Just(Which::Item), 1 => Just(Which::Owner)]
}

fn edits() -> impl Strategy<Value = Vec<Edit>> {
    vec((pick(), option::weighted(0.85, pick())).prop_map(|(field, value)| Edit(field, value)), 0..7)
}

fn row() -> impl Strategy<Value = Row> {
    (pick(), edits()).prop_map(|(code, edits)| Row { code, edits })
}

impl Write {
    pub fn any() -> impl Strategy<Value = Self> {
        prop_oneof![
            4 => (any_type(), row()).prop_map(|(which, row)| Self::Create(which, row)),
            5 => (pick(), edits()).prop_map(|(record, edits)| Self::Update { record, edits }),
            1 => (pick(), pick()).prop_map(|(record, code)| Self::ChangeCode { record, code }),
            2 => (pick(), edits()).prop_map(|(record, edits)| Self::Replace { record, edits }),
            2 => (favourite(), pick()).prop_map(|(item, owner)| Self::ToggleLink { item, owner }),
            1 => (any_type(), edits()).prop_map(|(which, edits)| Self::UpdateAll(which, edits)),
            4 => favourite().prop_map(Self::Delete),
            4 => pick().prop_map(Self::Restore),
            2 => pick().prop_map(Self::Purge),
            3 => (any_type(), vec(row(), 1..4)).prop_map(|(which, rows)| Self::Import(which, rows)),
            1 => (pick(), edits()).prop_map(|(record, edits)| Self::FailHalfway { record, edits }),
        ]
    }

    /// Every case begins with these, so that its first steps have values and links to work on.
    pub fn first_records() -> [Self; 2] {
        let full_row = |number| {
            let edits = (0..6).map(|field| Edit(Pick(field), Some(Pick(number * 2 + field)))).collect();
            Row { code: Pick(number), edits }
        };
        [Which::Owner, Which::Item].map(|which| Self::Import(which, (0..3).map(full_row).collect()))
    }

    /// Gives false if there was no record to do it to.
    pub async fn take(&self, trial: &mut Trial, client: &Client, model: &mut Model) -> Checked<bool> {
        let subject = self.subject(model);
        let mut writer = Writer { trial, client, model };
        match (self, subject) {
            (Self::Create(which, row), _) => writer.create(*which, row).await?,
            (Self::UpdateAll(which, edits), _) => writer.update_all(*which, edits).await?,
            (Self::Import(which, rows), _) => writer.import(*which, rows).await?,
            (_, None) => return Ok(false),
            (Self::Update { edits, .. }, Some(record)) => writer.update(&record, edits).await?,
            (Self::ChangeCode { code, .. }, Some(record)) => writer.change_code(&record, code.of(&CODES)).await?,
            (Self::Replace { edits, .. }, Some(record)) => writer.replace(&record, edits).await?,
            (Self::ToggleLink { owner, .. }, Some(item)) => writer.toggle_link(&item, *owner).await?,
            (Self::Delete(_), Some(record)) => writer.delete(&record).await?,
            (Self::Restore(_), Some(record)) => writer.restore(&record).await?,
            (Self::Purge(_), Some(record)) => writer.purge(&record).await?,
            (Self::FailHalfway { edits, .. }, Some(record)) => writer.fail_halfway(&record, edits).await?,
        }
        Ok(true)
    }

    /// The one record that it is about.
    fn subject(&self, model: &Model) -> Option<Record> {
        let records = model.now.0.iter().cloned();
        match self {
            Self::Create(..) | Self::UpdateAll(..) | Self::Import(..) => None,
            Self::Update { record, .. }
            | Self::ChangeCode { record, .. }
            | Self::Replace { record, .. }
            | Self::FailHalfway { record, .. }
            | Self::Delete(record) => record.among(records.filter(|record| !record.is_deleted)),
            Self::ToggleLink { item, .. } => item.among(model.now.live(Which::Item).cloned()),
            Self::Restore(record) => record.among(records.filter(|record| record.is_deleted)),
            Self::Purge(record) => record.among(records),
        }
    }
}

struct Writer<'a> {
    trial: &'a mut Trial,
    client: &'a Client,
    model: &'a mut Model,
}

impl Writer<'_> {
    async fn create(&mut self, which: Which, row: &Row) -> Checked {
        let code = row.code.of(&CODES);
        let patch = self.values(which, &row.edits);
        let name = self.model.schema[which].name;
        let input = self.input(which, &patch, |links| links);
        let field = format!(r#"create{name}(input: {{ code: "{code}" {input} }}) {{ _id }}"#);
        if self.model.now.with_code(which, code).is_some() {
            return self.refused(&field, "CONFLICT").await;
        }
        let id = self.accepted(&field).await?.as_str().unwrap().to_owned();
        self.model.now.0.push(Record::new(id.clone(), which, code.to_owned()));
        self.patch_model(&id, &patch);
        Ok(())
    }

    async fn update(&mut self, record: &Record, edits: &[Edit]) -> Checked {
        let patch = self.patch(record.which, edits);
        self.accepted(&self.update_field(record, &patch)).await?;
        self.patch_model(&record.id, &patch);
        Ok(())
    }

    async fn change_code(&mut self, record: &Record, code: &str) -> Checked {
        let field = self.field_on(record, "update", &format!(r#"input: {{ code: "{code}" }}"#));
        if self.model.now.with_code(record.which, code).is_some_and(|holder| holder.id != record.id) {
            return self.refused(&field, "CONFLICT").await;
        }
        self.accepted(&field).await?;
        self.model.now.record_mut(&record.id).code = code.to_owned();
        Ok(())
    }

    async fn replace(&mut self, record: &Record, edits: &[Edit]) -> Checked {
        let patch = self.values(record.which, edits);
        self.model.now.record_mut(&record.id).values.clear();
        self.patch_model(&record.id, &patch);
        let data = self.document(&record.code, &patch);
        let entries: String = data.as_object().unwrap().iter().map(|(key, value)| format!("{key}: {value} ")).collect();
        let name = self.model.schema[record.which].name;
        self.accepted(&format!(r#"putRecord(type: "{name}", data: {{ {entries}}}) {{ _id }}"#)).await.map(drop)
    }

    /// Unlike `set`, this leaves the links to deleted owners as they are.
    async fn toggle_link(&mut self, item: &Record, owner: Pick) -> Checked {
        let Some(owner) = owner.among(self.model.now.live(Which::Owner)).cloned() else { return Ok(()) };
        let field = self.model.schema.relation(&Kind::Links);
        let mut ids = item.values.get(field.key).map(Stored::target_ids).unwrap_or_default().to_vec();
        let verb = if ids.contains(&owner.id) {
            ids.retain(|id| *id != owner.id);
            "remove"
        } else {
            ids.push(owner.id);
            "add"
        };
        let input = format!(r#"input: {{ {}: {{ {verb}: [{{ externalId: "{}" }}] }} }}"#, field.name, owner.code);
        self.model.now.record_mut(&item.id).values.insert(field.key, Stored::Links(ids));
        self.accepted(&self.field_on(item, "update", &input)).await.map(drop)
    }

    async fn update_all(&mut self, which: Which, edits: &[Edit]) -> Checked {
        let patch = self.patch(which, edits);
        let name = self.model.schema[which].name;
        let input = self.patch_input(which, &patch);
        self.accepted(&format!("update{name}s(filter: {{ _id: {{ isNull: false }} }}, {input}) {{ count }}")).await?;
        let ids: Vec<String> = self.model.now.live(which).map(|record| record.id.clone()).collect();
        ids.iter().for_each(|id| self.patch_model(id, &patch));
        Ok(())
    }

    async fn delete(&mut self, record: &Record) -> Checked {
        self.accepted(&self.field_on(record, "delete", "")).await?;
        self.model.now.record_mut(&record.id).is_deleted = true;
        Ok(())
    }

    async fn restore(&mut self, record: &Record) -> Checked {
        let field = self.field_on(record, "restore", "");
        if self.model.now.with_code(record.which, &record.code).is_some() {
            return self.refused(&field, "CONFLICT").await;
        }
        self.accepted(&field).await?;
        self.model.now.record_mut(&record.id).is_deleted = false;
        Ok(())
    }

    async fn purge(&mut self, record: &Record) -> Checked {
        self.accepted(&self.field_on(record, "delete", "purge: true")).await?;
        self.model.purge(&record.id);
        Ok(())
    }

    async fn fail_halfway(&mut self, record: &Record, edits: &[Edit]) -> Checked {
        let update = self.update_field(record, &self.patch(record.which, edits));
        let name = self.model.schema[record.which].name;
        self.refused(&format!(r#"{update} delete{name}(externalId: "none") {{ _id }}"#), "NOT_FOUND").await
    }

    /// A row patches the record that has its code, or else creates one.
    async fn import(&mut self, which: Which, rows: &[Row]) -> Checked {
        let by_code: BTreeMap<&str, &Row> = rows.iter().map(|row| (row.code.of(&CODES), row)).collect();
        let mut file = String::new();
        let mut created = 0;
        for (code, row) in by_code {
            let patch = self.values(which, &row.edits);
            let mut line = self.document(code, &patch);
            if self.model.now.with_code(which, code).is_none() {
                let id = self.model.new_id();
                line["_id"] = id.as_str().into();
                self.model.now.0.push(Record::new(id, which, code.to_owned()));
                created += 1;
            }
            let id = self.model.now.with_code(which, code).unwrap().id.clone();
            self.patch_model(&id, &patch);
            file += &format!("{line}\n");
        }
        let path = format!("/import/{}?format=jsonl", self.model.schema[which].name);
        self.trial.note(format!("POST {path}\n{}", file.trim_end()));
        let response = self.client.request(Method::POST, &path).body(file).send().await.unwrap();
        let report: Value = response.json().await.unwrap();
        same(&format!("`created` in {report}"), ("server", &report["created"]), ("model", &json!(created)))
    }

    /// Gives the answer's first value.
    async fn accepted(&mut self, fields: &str) -> Checked<Value> {
        let response = self.send(fields).await;
        Ok(leaves(&data_of(fields, response)?)[0].take())
    }

    async fn refused(&mut self, fields: &str, code: &str) -> Checked {
        let response = self.send(fields).await;
        match Error::first_of(&response) {
            Some(error) if error.code == code => Ok(()),
            _ => Err(format!("{fields}\nshould be refused with {code}, and gave {response}")),
        }
    }

    async fn send(&mut self, fields: &str) -> Value {
        let mutation = format!("mutation {{ {fields} }}");
        self.trial.note(&mutation);
        self.client.send(&mutation, json!({})).await
    }

    fn patch_model(&mut self, id: &str, patch: &Patch) {
        let values = &mut self.model.now.record_mut(id).values;
        for (key, value) in patch {
            match value {
                Some(value) => values.insert(key, value.clone()),
                None => values.remove(key),
            };
        }
    }

    fn patch(&self, which: Which, edits: &[Edit]) -> Patch {
        let chosen = |Edit(field, value): &Edit| {
            let field = field.of(&self.model.schema[which].fields);
            (field.key, value.and_then(|value| self.value(&field.kind, value)))
        };
        edits.iter().map(chosen).collect()
    }

    /// A patch that clears nothing.
    fn values(&self, which: Which, edits: &[Edit]) -> Patch {
        self.patch(which, edits).into_iter().filter(|(_, value)| value.is_some()).collect()
    }

    fn value(&self, kind: &Kind, pick: Pick) -> Option<Stored> {
        let owner = |pick: Pick| pick.among(self.model.now.live(Which::Owner)).map(|owner| owner.id.clone());
        let several = || [pick, pick.next()].into_iter().take(pick.of(&[1, 2, 1, 2, 0]));
        Some(match kind {
            Kind::Text => Stored::Plain(pick.of(&TEXTS).into()),
            Kind::Integer => Stored::Plain(pick.of(&INTEGERS).into()),
            Kind::Choice(options) => Stored::Plain(pick.of(options).into()),
            Kind::TextList => Stored::Plain(several().map(|pick| pick.of(&TEXTS)).collect()),
            Kind::Link => Stored::Link(owner(pick)?),
            Kind::Links => {
                let mut ids: Vec<String> = several().filter_map(owner).collect();
                ids.dedup();
                Stored::Links(ids)
            }
        })
    }

    fn document(&self, code: &str, patch: &Patch) -> Value {
        let shown = |(key, value): (&Key, &Option<Stored>)| Some((*key, self.model.now.shown(value.as_ref()?)?));
        patch.iter().filter_map(shown).chain([("code", code.into())]).collect()
    }

    fn field_on(&self, record: &Record, verb: &str, arguments: &str) -> String {
        format!(r#"{verb}{}(id: "{}" {arguments}) {{ _id }}"#, self.model.schema[record.which].name, record.id)
    }

    fn update_field(&self, record: &Record, patch: &Patch) -> String {
        self.field_on(record, "update", &self.patch_input(record.which, patch))
    }

    fn patch_input(&self, which: Which, patch: &Patch) -> String {
        format!("input: {{ {} }}", self.input(which, patch, |links| format!("{{ set: {links} }}")))
    }

    /// The fields of a GraphQL input. Creates and patches differ in how they `wrap` a list of links.
    fn input(&self, which: Which, patch: &Patch, wrap: fn(String) -> String) -> String {
        let reference = |id: &String| format!(r#"{{ id: "{id}" }}"#);
        let entry = |(key, value): (&Key, &Option<Stored>)| {
            let field = self.model.schema[which].field(key).unwrap();
            let literal = match (value, &field.kind) {
                (None, _) => "null".to_owned(),
                (Some(Stored::Plain(option)), Kind::Choice(_)) => option.as_str().unwrap().to_uppercase(),
                (Some(Stored::Plain(value)), _) => value.to_string(),
                (Some(Stored::Link(id)), _) => reference(id),
                (Some(Stored::Links(ids)), _) => wrap(format!("[{}]", ids.iter().map(reference).collect::<String>())),
            };
            format!("{}: {literal}", field.name)
        };
        patch.iter().map(entry).collect::<Vec<_>>().join(", ")
    }
}
