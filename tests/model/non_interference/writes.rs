//! The admin's writes. One to a visible record goes to both organisations, and one to a hidden record to only one.

use proptest::prelude::*;
use proptest::sample::select;
use reqwest::Method;
use serde_json::{Value, json};

use super::definitions::Type;
use super::documents::{Draft, FIXED_TEAMS, Filling};
use super::twins::{Life, Side, Twins};
use crate::model::pick::{Pick, pick};
use crate::model::trial::{Checked, Trial, data_of};

/// The code of the record of each type that is written last before the reads.
pub const LAST: &str = "last";

#[derive(Clone, Debug)]
pub struct Write {
    kind: WriteKind,
    /// The type of a new record, or the record that is written.
    subject: Pick,
    values: Pick,
    /// Where it goes if its record is hidden.
    side: Side,
}

#[derive(Clone, Copy, Debug)]
enum WriteKind {
    Create,
    CreateHidden,
    /// A file with a visible row for both organisations, and a hidden one too for one of them.
    Import,
    /// The same in one mutation.
    CreateTogether,
    Replace,
    MoveOutOfSight,
    Delete,
    Restore,
    Purge,
}

impl Write {
    pub fn any() -> impl Strategy<Value = Self> {
        let kind = prop_oneof![
            2 => Just(WriteKind::Create),
            3 => Just(WriteKind::CreateHidden),
            1 => Just(WriteKind::Import),
            1 => Just(WriteKind::CreateTogether),
            5 => Just(WriteKind::Replace),
            1 => Just(WriteKind::MoveOutOfSight),
            3 => Just(WriteKind::Delete),
            2 => Just(WriteKind::Restore),
            1 => Just(WriteKind::Purge),
        ];
        (kind, pick(), pick(), select(Side::BOTH.to_vec())).prop_map(|(kind, subject, values, side)| Self {
            kind,
            subject,
            values,
            side,
        })
    }

    pub async fn take(&self, trial: &mut Trial, twins: &mut Twins) -> Checked {
        let mut writer = Writer { trial, twins };
        let ty = self.subject.of(&Type::WITH_RECORDS);
        let filling = Filling::Random(self.values);
        match (self.kind, self.record(writer.twins)) {
            (WriteKind::Create, _) => writer.create(ty, filling).await,
            (WriteKind::CreateHidden, _) => writer.create_hidden(ty, self.side, filling).await,
            (WriteKind::Import, _) => writer.import(ty, self.side, filling).await,
            (WriteKind::CreateTogether, _) => writer.create_together(ty, self.side, filling).await,
            (_, None) => Ok(()),
            (WriteKind::Replace, Some(at)) => writer.put(at, &writer.sides(at, self.side), filling).await.map(drop),
            (WriteKind::MoveOutOfSight, Some(at)) => writer.move_out_of_sight(at, filling).await,
            (WriteKind::Delete, Some(at)) => writer.set_life(at, self.side, Life::Deleted).await,
            (WriteKind::Restore, Some(at)) => writer.set_life(at, self.side, Life::Live).await,
            (WriteKind::Purge, Some(at)) => writer.set_life(at, self.side, Life::Purged).await,
        }
    }

    /// The position of the record that it is about.
    fn record(&self, twins: &Twins) -> Option<usize> {
        let is_fit = |at: &usize| {
            let record = &twins.records[*at];
            let life = record.life(self.side);
            let is_ready = match self.kind {
                WriteKind::Restore => life == Life::Deleted,
                WriteKind::Purge => matches!(life, Life::Live | Life::Deleted),
                WriteKind::MoveOutOfSight => {
                    life == Life::Live && !record.is_hidden && twins.role.can_hide_records(record.ty)
                }
                _ => life == Life::Live,
            };
            is_ready && !record.is_fixed
        };
        self.subject.among((0..twins.records.len()).filter(is_fit))
    }
}

/// Gives each type a visible record, and a hidden one where the role can hide any.
pub async fn first_records(trial: &mut Trial, twins: &mut Twins) -> Checked {
    let mut writer = Writer { trial, twins };
    for (position, code) in FIXED_TEAMS.into_iter().enumerate() {
        let at = writer.twins.position_of(Type::Team, code);
        let is_hidden = position == 0 && writer.twins.role.can_hide_records(Type::Team);
        writer.twins.records[at].is_hidden |= is_hidden;
        writer.twins.records[at].is_fixed = true;
        writer.put(at, &Side::BOTH, Filling::Uniform(position)).await?;
    }
    for ty in Type::WITH_RECORDS {
        writer.create_hidden(ty, Side::Left, Filling::Full).await?;
        writer.create(ty, Filling::Full).await?;
    }
    Ok(())
}

/// Writes a visible record of each type, and gives their stamps. A stream that has sent one has sent all before it.
pub async fn last_records(trial: &mut Trial, twins: &mut Twins) -> Checked<Vec<(Type, String)>> {
    let mut writer = Writer { trial, twins };
    let mut stamps = Vec::new();
    for ty in Type::WITH_RECORDS {
        let at = writer.twins.position_of(ty, LAST);
        writer.twins.records[at].is_fixed = true;
        stamps.push((ty, writer.put(at, &Side::BOTH, Filling::Full).await?));
    }
    Ok(stamps)
}

struct Writer<'a> {
    trial: &'a mut Trial,
    twins: &'a mut Twins,
}

impl Writer<'_> {
    async fn create(&mut self, ty: Type, filling: Filling) -> Checked {
        let at = self.new_record(ty);
        self.put(at, &Side::BOTH, filling).await.map(drop)
    }

    async fn create_hidden(&mut self, ty: Type, side: Side, filling: Filling) -> Checked {
        let Some(at) = self.new_hidden_record(ty) else { return Ok(()) };
        self.put(at, &[side], filling).await.map(drop)
    }

    async fn move_out_of_sight(&mut self, at: usize, filling: Filling) -> Checked {
        self.twins.records[at].is_hidden = true;
        self.put(at, &Side::BOTH, filling).await.map(drop)
    }

    /// Gives the stamp.
    async fn put(&mut self, at: usize, sides: &[Side], filling: Filling) -> Checked<String> {
        const PUT: &str = "mutation($type: String!, $id: ID, $data: JSON!) {
            putRecord(type: $type, id: $id, data: $data) { _id }
        }";
        let stamp = self.twins.new_stamp();
        for &side in sides {
            let record = &self.twins.records[at];
            let data = self.document(at, side, filling, &stamp);
            let variables = json!({ "type": self.twins.definitions.name(record.ty), "id": record.id, "data": data });
            self.trial.note(format!("{side:?}: putRecord {variables}"));
            data_of("putRecord", self.twins.org(side).admin.send(PUT, variables).await)?;
            self.twins.records[at].lives[side as usize] = Life::Live;
        }
        Ok(stamp)
    }

    async fn import(&mut self, ty: Type, side_with_more: Side, filling: Filling) -> Checked {
        let path = format!("/import/{}?format=jsonl", self.twins.definitions.name(ty));
        for (side, rows) in self.mixed_rows(ty, side_with_more, filling) {
            let mut file = String::new();
            for (id, mut document) in rows {
                document["_id"] = id.into();
                file += &format!("{document}\n");
            }
            self.trial.note(format!("{side:?}: POST {path}\n{}", file.trim_end()));
            let response = self.twins.org(side).admin.request(Method::POST, &path).body(file).send().await.unwrap();
            data_of(&path, response.json().await.unwrap())?;
        }
        Ok(())
    }

    async fn create_together(&mut self, ty: Type, side_with_more: Side, filling: Filling) -> Checked {
        let name = self.twins.definitions.name(ty);
        for (side, rows) in self.mixed_rows(ty, side_with_more, filling) {
            let mut declared = String::new();
            let mut fields = String::new();
            let mut variables = json!({});
            for (at, (id, document)) in rows.into_iter().enumerate() {
                declared += &format!("$d{at}: JSON! ");
                fields += &format!(r#"r{at}: putRecord(type: "{name}", id: "{id}", data: $d{at}) {{ _id }} "#);
                variables[format!("d{at}")] = document;
            }
            let mutation = format!("mutation({declared}) {{ {fields}}}");
            self.trial.note(format!("{side:?}: {mutation} {variables}"));
            data_of(&mutation, self.twins.org(side).admin.send(&mutation, variables).await)?;
        }
        Ok(())
    }

    /// The id and document of a new visible record for each organisation, after those of a hidden one for one of them.
    fn mixed_rows(&mut self, ty: Type, side_with_more: Side, filling: Filling) -> [(Side, Vec<(String, Value)>); 2] {
        let shared = self.new_record(ty);
        let hidden = self.new_hidden_record(ty);
        let stamp = self.twins.new_stamp();
        Side::BOTH.map(|side| {
            let mut rows = Vec::new();
            for at in hidden.filter(|_| side == side_with_more).into_iter().chain([shared]) {
                rows.push((self.twins.records[at].id.clone(), self.document(at, side, filling, &stamp)));
                self.twins.records[at].lives[side as usize] = Life::Live;
            }
            (side, rows)
        })
    }

    async fn set_life(&mut self, at: usize, side_if_hidden: Side, life: Life) -> Checked {
        let record = &self.twins.records[at];
        let verb = if life == Life::Live { "restore" } else { "delete" };
        let purge = if life == Life::Purged { "purge: true" } else { "" };
        let name = self.twins.definitions.name(record.ty);
        let mutation = format!(r#"mutation {{ {verb}{name}(id: "{}" {purge}) {{ _id }} }}"#, record.id);
        for side in self.sides(at, side_if_hidden) {
            self.trial.note(format!("{side:?}: {mutation}"));
            data_of(&mutation, self.twins.org(side).admin.send(&mutation, json!({})).await)?;
            self.twins.records[at].lives[side as usize] = life;
        }
        Ok(())
    }

    fn sides(&self, at: usize, side_if_hidden: Side) -> Vec<Side> {
        if self.twins.records[at].is_hidden { vec![side_if_hidden] } else { Side::BOTH.into() }
    }

    fn new_record(&mut self, ty: Type) -> usize {
        let code = format!("r{}", self.twins.records.len());
        self.twins.position_of(ty, &code)
    }

    fn new_hidden_record(&mut self, ty: Type) -> Option<usize> {
        let at = self.twins.role.can_hide_records(ty).then(|| self.new_record(ty))?;
        self.twins.records[at].is_hidden = true;
        Some(at)
    }

    fn document(&self, at: usize, side: Side, filling: Filling, stamp: &str) -> Value {
        let record = &self.twins.records[at];
        Draft { twins: self.twins, record, side, filling }.document(stamp)
    }
}
