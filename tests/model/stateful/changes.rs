//! The steps that change definitions. Each is planned on the model, and then sent.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::migrate::{Loss, Migration, Recast};
use super::model::{Model, Rename, Revision};
use super::schema::{Field, Key, Kind, OPTIONS, Schema, Which};
use super::writes::any_type;
use crate::model::pick::{Pick, favourite, pick};
use crate::model::trial::{Checked, Trial, data_of, items};
use crate::support::{Client, Error};

const APPLY: &str = "mutation($definitions: [JSON!]!, $migrations: [JSON!], $allowDataLoss: Boolean) {
    made: applyDefinitions(definitions: $definitions, migrations: $migrations, allowDataLoss: $allowDataLoss) {
        revision
    }
}";
const CHANGE_OPTION: &str = "mutation($type: String!, $field: String!, $from: String!, $to: JSON!) {
    made: changeOption(definition: $type, field: $field, value: $from, option: $to) { revision }
}";
const ROLL_BACK: &str = "mutation($revision: Int!, $allowDataLoss: Boolean) {
    made: rollbackDefinitions(revision: $revision, options: { allowDataLoss: $allowDataLoss }) { revision }
}";

#[derive(Clone, Debug)]
pub struct Change {
    kind: ChangeKind,
    which: Which,
    /// The field or revision that it is about.
    subject: Pick,
    /// The key, kind or option that it leads to.
    choice: Pick,
    /// As by a deploy that runs again with the same files. The second time changes nothing.
    is_sent_twice: bool,
}

#[derive(Clone, Copy, Debug)]
enum ChangeKind {
    AddField,
    RemoveField,
    ToggleIndex,
    RenameField,
    RenameAndAddUnderOldKey,
    RenameAndMoveAnotherToOldKey,
    Convert,
    ChangeOption,
    SwapOptions,
    MergeOptions,
    MapOptionToNull,
    RemoveOption,
    RenameType,
    RollBack,
}

/// A request, and what it should do.
struct Plan {
    mutation: &'static str,
    variables: Value,
    migration: Migration,
}

/// Applies the first definitions.
pub async fn define(client: &Client) -> Checked<Model> {
    let mut model = Model::new(Schema::first());
    let plan = Plan::apply(Migration::to(Schema::first()), json!([]));
    let response = client.admin().send(plan.mutation, plan.variables.clone()).await;
    plan.record(client, &mut model, response).await?;
    Ok(model)
}

impl Change {
    pub fn any() -> impl Strategy<Value = Self> {
        let kind = prop_oneof![
            2 => Just(ChangeKind::AddField),
            2 => Just(ChangeKind::RemoveField),
            3 => Just(ChangeKind::ToggleIndex),
            2 => Just(ChangeKind::RenameField),
            2 => Just(ChangeKind::RenameAndAddUnderOldKey),
            1 => Just(ChangeKind::RenameAndMoveAnotherToOldKey),
            3 => Just(ChangeKind::Convert),
            1 => Just(ChangeKind::ChangeOption),
            2 => Just(ChangeKind::SwapOptions),
            1 => Just(ChangeKind::MergeOptions),
            1 => Just(ChangeKind::MapOptionToNull),
            1 => Just(ChangeKind::RemoveOption),
            2 => Just(ChangeKind::RenameType),
            5 => Just(ChangeKind::RollBack),
        ];
        (kind, any_type(), favourite(), pick(), prop::bool::weighted(0.3)).prop_map(
            |(kind, which, subject, choice, is_sent_twice)| Self { kind, which, subject, choice, is_sent_twice },
        )
    }

    /// Gives false if there was nothing to do it to.
    pub async fn take(&self, trial: &mut Trial, client: &Client, model: &mut Model) -> Checked<bool> {
        let Some(mut plan) = self.plan(model) else { return Ok(false) };
        let loss = plan.migration.loss(&model.now);
        trial.note(format!("{:?} {}", self.kind, plan.summary(self.which)));
        if plan.swaps_keys() {
            return plan.is_refused(client, "INVALID_DEFINITION").await.map(|()| true);
        }
        if loss == Loss::OfLiveRecords {
            plan.is_refused(client, "DATA_LOSS").await?;
        }
        if loss != Loss::None {
            trial.note("  with allowDataLoss");
            plan.variables["allowDataLoss"] = true.into();
        }
        plan.record(client, model, plan.send(client).await).await?;
        if self.is_sent_twice && plan.mutation == APPLY {
            trial.note("  and again");
            data_of("the same change again", plan.send(client).await)?;
        }
        Ok(true)
    }

    fn plan(&self, model: &Model) -> Option<Plan> {
        let mut schema = model.schema.clone();
        let ty = &mut schema[self.which];
        let free_key = self.choice.among(ty.free_keys());
        let mut plain_fields = ty.fields.iter_mut().filter(|field| !field.kind.is_relation());
        match self.kind {
            ChangeKind::AddField => ty.fields.push(Field::new(free_key?, self.subject.of(&Kind::plain()))),
            ChangeKind::RemoveField => {
                // The first stays, so that there is always a field to write to.
                plain_fields.next();
                let key = self.subject.among(plain_fields)?.key;
                ty.fields.retain(|field| field.key != key);
            }
            ChangeKind::ToggleIndex => self.subject.among(plain_fields)?.is_indexed ^= true,
            ChangeKind::RenameField
            | ChangeKind::RenameAndAddUnderOldKey
            | ChangeKind::RenameAndMoveAnotherToOldKey => {
                return self.rename_field(schema, free_key?);
            }
            ChangeKind::Convert => return self.convert(schema),
            ChangeKind::ChangeOption
            | ChangeKind::SwapOptions
            | ChangeKind::MergeOptions
            | ChangeKind::MapOptionToNull
            | ChangeKind::RemoveOption => return self.change_options(schema, model.revisions.len()),
            ChangeKind::RenameType => return self.rename_type(schema),
            ChangeKind::RollBack => return self.roll_back(model),
        }
        Some(Plan::apply(Migration::to(schema), json!([])))
    }

    fn rename_field(&self, mut schema: Schema, free_key: Key) -> Option<Plan> {
        let which = self.which;
        let ty = &mut schema[which];
        let old_key = std::mem::replace(&mut self.subject.among(&mut ty.fields)?.key, free_key);
        let mut renames = vec![Rename { which, from: old_key, to: free_key }];
        if let ChangeKind::RenameAndAddUnderOldKey = self.kind {
            ty.fields.push(Field::new(old_key, self.choice.of(&Kind::plain())));
        }
        if let ChangeKind::RenameAndMoveAnotherToOldKey = self.kind {
            let other = self.choice.among(ty.fields.iter_mut().filter(|field| field.key != free_key))?;
            renames.push(Rename { which, from: std::mem::replace(&mut other.key, old_key), to: old_key });
        }
        let written = |rename: &Rename| json!({ "type": ty.name, "field": rename.from, "renameTo": rename.to });
        let migrations = renames.iter().map(written).collect();
        Some(Plan::apply(Migration { renames, ..Migration::to(schema) }, migrations))
    }

    fn convert(&self, mut schema: Schema) -> Option<Plan> {
        let ty = &mut schema[self.which];
        let field = self.subject.among(ty.fields.iter_mut().filter(|field| !field.kind.is_relation()))?;
        field.kind = self.choice.among(Kind::plain().into_iter().filter(|kind| *kind != field.kind))?;
        let migrations = json!([{ "type": ty.name, "field": field.key, "convert": true }]);
        let recast = Some((self.which, field.key, Recast::Convert));
        Some(Plan::apply(Migration { recast, ..Migration::to(schema) }, migrations))
    }

    fn change_options(&self, mut schema: Schema, revision: usize) -> Option<Plan> {
        let name = schema[self.which].name;
        let choices = schema[self.which].fields.iter_mut().filter_map(|field| match &mut field.kind {
            Kind::Choice(options) if options.len() > 1 => Some((field.key, options)),
            _ => None,
        });
        let (key, options) = self.subject.among(choices)?;
        let chosen = self.choice.of(options);
        let other = self.choice.next().of(options);
        let unused = self.choice.among(OPTIONS.into_iter().filter(|option| !options.contains(option)))?;
        let map = match self.kind {
            ChangeKind::ChangeOption => json!({ chosen: unused }),
            ChangeKind::SwapOptions => json!({ chosen: other, other: chosen }),
            ChangeKind::MergeOptions => json!({ chosen: other }),
            ChangeKind::MapOptionToNull => json!({ chosen: null }),
            _ => json!({}),
        };
        match self.kind {
            ChangeKind::ChangeOption => *options.iter_mut().find(|option| **option == chosen)? = unused,
            ChangeKind::SwapOptions => {}
            _ => options.retain(|option| *option != chosen),
        }
        let migration =
            Migration { recast: Some((self.which, key, Recast::Map(map.clone()))), ..Migration::to(schema) };
        Some(match self.kind {
            ChangeKind::ChangeOption => {
                let variables = json!({ "type": name, "field": key, "from": chosen, "to": unused });
                Plan { mutation: CHANGE_OPTION, variables, migration }
            }
            ChangeKind::RemoveOption => Plan::apply(migration, json!([])),
            // Without an id of its own, it would be taken for an earlier swap that is sent again.
            ChangeKind::SwapOptions => {
                let id = format!("swap{revision}");
                Plan::apply(migration, json!([{ "id": id, "type": name, "field": key, "mapOptions": map }]))
            }
            _ => Plan::apply(migration, json!([{ "type": name, "field": key, "mapOptions": map }])),
        })
    }

    fn rename_type(&self, mut schema: Schema) -> Option<Plan> {
        let old_name = schema[self.which].name;
        let new_name = self.choice.among(self.which.names().into_iter().filter(|name| *name != old_name))?;
        schema[self.which].name = new_name;
        Some(Plan::apply(Migration::to(schema), json!([{ "type": old_name, "renameTo": new_name }])))
    }

    /// Renamed fields get their old keys back. Values are not converted or mapped back, so some no longer fit.
    fn roll_back(&self, model: &Model) -> Option<Plan> {
        let target = self.subject.among(model.revisions.iter().rev().skip(1))?;
        let since = || model.revisions.iter().rev().take_while(|revision| revision.number > target.number);
        let mut renames = Vec::new();
        for which in Which::ALL {
            for field in &model.schema[which].fields {
                let old_key = since().try_fold(field.key, |key, revision| key_before(revision, which, key));
                let old_key = old_key.filter(|key| *key != field.key && target.schema[which].field(key).is_some());
                renames.extend(old_key.map(|to| Rename { which, from: field.key, to }));
            }
        }
        let migration = Migration { renames, ..Migration::to(target.schema.clone()) };
        Some(Plan { mutation: ROLL_BACK, variables: json!({ "revision": target.number }), migration })
    }
}

/// The key that a field had before a revision. `None` if that revision freed the key, so that the field is newer.
fn key_before(revision: &Revision, which: Which, key: Key) -> Option<Key> {
    let renames = || revision.renames.iter().filter(|rename| rename.which == which);
    match renames().find(|rename| rename.to == key) {
        Some(rename) => Some(rename.from),
        None => renames().all(|rename| rename.from != key).then_some(key),
    }
}

impl Plan {
    fn apply(migration: Migration, migrations: Value) -> Self {
        let variables = json!({ "migrations": migrations, "definitions": migration.schema.sources() });
        Self { mutation: APPLY, variables, migration }
    }

    /// For the log, where whole definitions would bury what differs.
    fn summary(&self, which: Which) -> String {
        let mut variables = self.variables.clone();
        variables.as_object_mut().unwrap().shift_remove("definitions");
        let ty = &self.migration.schema[which];
        let field = |it: &Field| format!("{}: {:?}{}", it.key, it.kind, if it.is_indexed { " indexed" } else { "" });
        format!("{variables}, to {} {{ {} }}", ty.name, ty.fields.iter().map(field).collect::<Vec<_>>().join(", "))
    }

    /// Whether its renames go round in a circle, which takes a revision in between.
    fn swaps_keys(&self) -> bool {
        let renames = &self.migration.renames;
        let follower = |first: &&Rename| renames.iter().find(|next| (next.which, next.from) == (first.which, first.to));
        renames.iter().any(|rename| std::iter::successors(Some(rename), follower).nth(renames.len()).is_some())
    }

    async fn send(&self, client: &Client) -> Value {
        client.admin().send(self.mutation, self.variables.clone()).await
    }

    async fn is_refused(&self, client: &Client, code: &str) -> Checked {
        let response = self.send(client).await;
        match Error::first_of(&response) {
            Some(error) if error.code == code => Ok(()),
            _ => Err(format!("the change should be refused with {code}, and gave {response}")),
        }
    }

    /// Does to the model what the server has accepted.
    async fn record(&self, client: &Client, model: &mut Model, response: Value) -> Checked {
        let number = data_of("the change", response)?["made"]["revision"].as_i64().unwrap();
        self.migration.apply(model);
        if model.revisions.last().is_none_or(|last| last.number < number) {
            model.revisions.push(Revision {
                number,
                schema: model.schema.clone(),
                renames: self.migration.renames.clone(),
            });
        }
        for which in Which::ALL {
            let ty = &mut model.schema[which];
            let query = format!(r#"{{ definition(name: "{}") {{ fields {{ key graphqlName }} }} }}"#, ty.name);
            let answer = client.admin().data(&query).await;
            for field in &mut ty.fields {
                let served = items(&answer["definition"]["fields"]).find(|served| served["key"] == field.key);
                let served = served.ok_or_else(|| format!("{} has no field {}: {answer}", ty.name, field.key))?;
                field.name = served["graphqlName"].as_str().unwrap().to_owned();
            }
        }
        Ok(())
    }
}
