//! Changes of definitions, which go to both organisations. One that the server would refuse in either is left out.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::definitions::{Attribute, Definitions, Home, Kind, Type};
use super::twins::{Side, Twins};
use crate::model::pick::{Pick, favourite, pick};
use crate::model::trial::{Checked, Trial, data_of, items, same};
use crate::support::Error;

// With `allowDataLoss`, which must not loosen the role.
const APPLY: &str = "mutation($definitions: [JSON!]!, $migrations: [JSON!], $dryRun: Boolean) {
    made: applyDefinitions(definitions: $definitions, migrations: $migrations, allowDataLoss: true, dryRun: $dryRun) {
        revision dependants { blocks }
    }
}";
const ROLL_BACK: &str = "mutation($revision: Int!, $migrations: [JSON!], $dryRun: Boolean) {
    made: rollbackDefinitions(
        revision: $revision, options: { migrations: $migrations, allowDataLoss: true, dryRun: $dryRun }
    ) { revision dependants { blocks } }
}";

#[derive(Clone, Debug)]
pub struct Change {
    kind: ChangeKind,
    /// The attribute, type or revision that it is about.
    subject: Pick,
    /// The key or option that it leads to.
    choice: Pick,
    /// Whether it is to an attribute that the role tests or hides, where there is one.
    is_aimed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum ChangeKind {
    Rename,
    RenameAndAddUnderOldKey,
    Remove,
    RemoveAndMoveAnotherToItsKey,
    Convert,
    ToggleIndex,
    Regroup,
    ChangeOption,
    SwapOptions,
    MergeOptions,
    RemoveOption,
    RenameType,
    RollBack,
    RollBackWithMigrations,
}

/// What a change leads to. It is sent as one revision, unless the server refuses it.
struct Plan {
    definitions: Definitions,
    migrations: Vec<Value>,
    rolls_back_to: Option<usize>,
}

impl Change {
    pub fn any() -> impl Strategy<Value = Self> {
        let kind = prop_oneof![
            3 => Just(ChangeKind::Rename),
            3 => Just(ChangeKind::RenameAndAddUnderOldKey),
            2 => Just(ChangeKind::Remove),
            1 => Just(ChangeKind::RemoveAndMoveAnotherToItsKey),
            2 => Just(ChangeKind::Convert),
            1 => Just(ChangeKind::ToggleIndex),
            1 => Just(ChangeKind::Regroup),
            2 => Just(ChangeKind::ChangeOption),
            2 => Just(ChangeKind::SwapOptions),
            1 => Just(ChangeKind::MergeOptions),
            1 => Just(ChangeKind::RemoveOption),
            1 => Just(ChangeKind::RenameType),
            2 => Just(ChangeKind::RollBack),
            2 => Just(ChangeKind::RollBackWithMigrations),
        ];
        (kind, favourite(), pick(), prop::bool::weighted(0.75)).prop_map(|(kind, subject, choice, is_aimed)| Self {
            kind,
            subject,
            choice,
            is_aimed,
        })
    }

    pub async fn take(&self, trial: &mut Trial, twins: &mut Twins) -> Checked {
        let Some(plan) = self.plan(twins) else { return Ok(()) };
        let is_made = plan.send(trial, twins, self.kind).await?;
        if is_made
            && self.kind == ChangeKind::RemoveAndMoveAnotherToItsKey
            && let Some(plan) = self.move_to_freed_key(twins)
        {
            plan.send(trial, twins, self.kind).await?;
        }
        Ok(())
    }

    fn plan(&self, twins: &Twins) -> Option<Plan> {
        let mut plan = Plan::from(&twins.definitions);
        let attribute = || self.attribute(twins);
        match self.kind {
            ChangeKind::Rename => plan.rename(&attribute()?, self.new_key(twins, &attribute()?)),
            ChangeKind::RenameAndAddUnderOldKey => {
                let renamed = attribute()?;
                plan.rename(&renamed, self.new_key(twins, &renamed));
                plan.add_in_place_of(&renamed, format!("added{}", twins.revisions.len()));
            }
            ChangeKind::Remove | ChangeKind::RemoveAndMoveAnotherToItsKey => {
                let id = attribute()?.id;
                plan.definitions.attributes.retain(|attribute| attribute.id != id);
            }
            ChangeKind::Convert => plan.convert(&attribute()?),
            ChangeKind::ToggleIndex => plan.edit(&attribute()?).is_indexed ^= true,
            ChangeKind::Regroup => plan.edit(&attribute()?).group = Some(self.choice.of(&["other", "contact", "pay"])),
            ChangeKind::ChangeOption
            | ChangeKind::SwapOptions
            | ChangeKind::MergeOptions
            | ChangeKind::RemoveOption => {
                let attribute = attribute()?;
                plan.map_options(&attribute, self.option_map(twins, &attribute)?);
                if self.kind == ChangeKind::SwapOptions {
                    // Without an id of its own, it would be taken for an earlier swap that is sent again.
                    plan.migrations[0]["id"] = format!("swap{}", twins.revisions.len()).into();
                }
            }
            ChangeKind::RenameType => {
                plan.rename_type(self.subject.of(&[Type::Team, Type::Payee, Type::Client, Type::Bank]))
            }
            ChangeKind::RollBack | ChangeKind::RollBackWithMigrations => {
                plan.roll_back(&twins.revisions, self.subject.among((0..twins.revisions.len() - 1).rev())?);
                if self.kind == ChangeKind::RollBack {
                    plan.migrations.clear();
                }
            }
        }
        Some(plan)
    }

    fn attribute(&self, twins: &Twins) -> Option<Attribute> {
        let definitions = &twins.definitions;
        let is_fit = |attribute: &&Attribute| match self.kind {
            ChangeKind::Rename | ChangeKind::RenameAndAddUnderOldKey => true,
            // An object keeps one attribute at least.
            ChangeKind::Remove | ChangeKind::RemoveAndMoveAnotherToItsKey => {
                definitions.children(attribute).is_empty() && definitions.at(attribute.home).count() > 1
            }
            ChangeKind::Convert | ChangeKind::ToggleIndex => attribute.is_scalar(),
            ChangeKind::Regroup => attribute.home == Home::Type(Type::Client),
            _ => matches!(&attribute.kind, Kind::Choice(options) if options.len() > 1),
        };
        let fit = || definitions.attributes.iter().filter(is_fit);
        let aimed_at = fit().filter(|attribute| self.is_aimed && twins.role.is_about(definitions, attribute));
        self.subject.among(aimed_at).or_else(|| self.subject.among(fit())).cloned()
    }

    /// One that is new, or that an attribute of the same object has had.
    fn new_key(&self, twins: &Twins, attribute: &Attribute) -> String {
        let mut keys = freed_keys(twins, attribute.home);
        keys.push(format!("key{}", twins.revisions.len()));
        self.choice.of(&keys)
    }

    /// Has another attribute take the key of the one that the last revision removed.
    fn move_to_freed_key(&self, twins: &Twins) -> Option<Plan> {
        let before = &twins.revisions[twins.revisions.len() - 2];
        let removed = before.attributes.iter().find(|attribute| twins.definitions.get(&attribute.id).is_none())?;
        let mut plan = Plan::from(&twins.definitions);
        plan.rename(self.choice.among(twins.definitions.at(removed.home))?, removed.key.clone());
        Some(plan)
    }

    fn option_map(&self, twins: &Twins, attribute: &Attribute) -> Option<Value> {
        let Kind::Choice(options) = &attribute.kind else { return None };
        let chosen = &self.choice.of(options);
        let other = &self.choice.next().of(options);
        match self.kind {
            ChangeKind::ChangeOption => Some(json!({ chosen: format!("option{}", twins.revisions.len()) })),
            ChangeKind::MergeOptions => Some(json!({ chosen: other })),
            ChangeKind::SwapOptions => Some(json!({ chosen: other, other: chosen })),
            _ => Some(json!({ chosen: null })),
        }
    }
}

fn freed_keys(twins: &Twins, home: Home) -> Vec<String> {
    let is_free = |key: &String| twins.definitions.at(home).all(|attribute| attribute.key != *key);
    let former = twins.revisions.iter().flat_map(|revision| revision.at(home));
    former.map(|attribute| attribute.key.clone()).filter(is_free).collect()
}

impl Plan {
    fn from(definitions: &Definitions) -> Self {
        Self { definitions: definitions.clone(), migrations: Vec::new(), rolls_back_to: None }
    }

    /// Gives whether it made a revision.
    async fn send(self, trial: &mut Trial, twins: &mut Twins, kind: ChangeKind) -> Checked<bool> {
        let (mutation, mut variables) = match self.rolls_back_to {
            Some(position) => (ROLL_BACK, json!({ "revision": position + 1, "migrations": self.migrations })),
            None => (APPLY, json!({ "migrations": self.migrations, "definitions": self.definitions.sources() })),
        };
        trial.note(format!("Both: {kind:?} {}", self.summary(&twins.definitions)));
        variables["dryRun"] = true.into();
        for side in Side::BOTH {
            let response = twins.org(side).admin.admin().send(mutation, variables.clone()).await;
            if self.is_refusal(&response) {
                trial.note(format!("  {side:?}: refused, so neither gets it"));
                return Ok(false);
            }
        }
        variables["dryRun"] = false.into();
        let mut outcomes = Vec::new();
        for side in Side::BOTH {
            let response = twins.org(side).admin.admin().send(mutation, variables.clone()).await;
            outcomes.push(data_of(&variables.to_string(), response)?["made"]["revision"].take());
        }
        same("the outcome of the change", ("left", &outcomes[0]), ("right", &outcomes[1]))?;
        let is_made = outcomes[0] == twins.revisions.len() + 1;
        if is_made {
            twins.is_role_outgrown |= self.blurs_a_condition(twins, kind);
            twins.definitions = self.definitions;
            twins.learn_names().await;
            twins.revisions.push(twins.definitions.clone());
        }
        Ok(is_made)
    }

    /// Whether a dry run says that the role stands in the way, or that a rollback would have to swap keys.
    fn is_refusal(&self, response: &Value) -> bool {
        match Error::first_of(response) {
            None => items(&response["data"]["made"]["dependants"]).any(|dependant| dependant["blocks"] == true),
            Some(error) => {
                error.code == "CONFLICT" || (self.rolls_back_to.is_some() && error.code == "INVALID_DEFINITION")
            }
        }
    }

    /// Whether it drops or merges values that the role tells apart. The server allows that if no stored record minds.
    fn blurs_a_condition(&self, twins: &Twins, kind: ChangeKind) -> bool {
        let is_blurred = |old: &Attribute| {
            let Some(new) = self.definitions.get(&old.id) else { return true };
            let [hiding, showing @ ..] = &new.values;
            let is_unclear = new.values.contains(&Value::Null) || showing.contains(hiding);
            new.values != old.values && (is_unclear || kind == ChangeKind::RollBack)
        };
        let tests_teams_region = twins.role.tested_in(Type::Payee).contains(&"team");
        let is_tested =
            |it: &&Attribute| twins.role.tests(&twins.definitions, it) || (tests_teams_region && it.id == "region");
        twins.definitions.attributes.iter().filter(is_tested).any(is_blurred)
    }

    /// For the log, where whole definitions would bury what differs.
    fn summary(&self, before: &Definitions) -> String {
        let is_changed = |old: &&Attribute| {
            let new = self.definitions.get(&old.id);
            new.is_none_or(|new| (&new.kind, new.group, new.is_indexed) != (&old.kind, old.group, old.is_indexed))
        };
        let changed: Vec<&String> = before.attributes.iter().filter(is_changed).map(|old| &old.key).collect();
        let target = self.rolls_back_to.map(|position| format!("to revision {} ", position + 1)).unwrap_or_default();
        format!("{target}changing {changed:?} with migrations {}", json!(self.migrations))
    }

    fn edit(&mut self, attribute: &Attribute) -> &mut Attribute {
        self.definitions.attributes.iter_mut().find(|known| known.id == attribute.id).unwrap()
    }

    fn migrate(&mut self, attribute: &Attribute, step: &str, argument: Value) {
        let (ty, path) = self.definitions.in_definition(attribute);
        self.migrations.push(json!({ "type": self.definitions.name(ty), "field": path, step: argument }));
    }

    fn rename(&mut self, attribute: &Attribute, key: String) {
        self.migrate(attribute, "renameTo", key.as_str().into());
        let renamed = self.edit(attribute);
        renamed.name.clone_from(&key);
        renamed.key = key;
    }

    /// The newcomer holds the same values, so that a condition which goes to it by mistake still finds some.
    fn add_in_place_of(&mut self, former: &Attribute, id: String) {
        let mut added = Attribute::new(&id, former.home, Kind::Text);
        added.key.clone_from(&former.key);
        if former.is_scalar() {
            added.values = former.values.clone().map(|value| cast(value, &Kind::Text));
        }
        self.definitions.attributes.push(added);
    }

    fn convert(&mut self, attribute: &Attribute) {
        self.migrate(attribute, "convert", true.into());
        let converted = self.edit(attribute);
        converted.kind = if attribute.kind == Kind::Text { Kind::Integer } else { Kind::Text };
        converted.values = attribute.values.clone().map(|value| cast(value, &converted.kind));
    }

    fn map_options(&mut self, attribute: &Attribute, map: Value) {
        let mapped = |value: Value| value.as_str().and_then(|option| map.get(option)).cloned().unwrap_or(value);
        let Kind::Choice(old_options) = &attribute.kind else { return };
        let mut options = Vec::new();
        for option in old_options.iter().map(|option| mapped(option.as_str().into())) {
            options.extend(option.as_str().map(str::to_owned).filter(|option| !options.contains(option)));
        }
        let changed = self.edit(attribute);
        changed.kind = Kind::Choice(options);
        changed.values = attribute.values.clone().map(mapped);
        self.migrate(attribute, "mapOptions", map);
    }

    fn rename_type(&mut self, ty: Type) {
        let old_name = self.definitions.name(ty);
        let new_name = ty.names().into_iter().find(|name| *name != old_name).unwrap();
        self.definitions.rename(ty, new_name);
        self.migrations.push(json!({ "type": old_name, "renameTo": new_name }));
    }

    /// Values stay as they are where they fit the earlier definitions. The migrations take the others back.
    fn roll_back(&mut self, revisions: &[Definitions], position: usize) {
        let present = std::mem::replace(&mut self.definitions, revisions[position].clone());
        self.rolls_back_to = Some(position);
        for earlier in &revisions[position].attributes {
            let Some(now) = present.get(&earlier.id).filter(|now| now.is_scalar()) else { continue };
            if std::mem::discriminant(&now.kind) != std::mem::discriminant(&earlier.kind) {
                self.migrate(earlier, "convert", true.into());
            }
            let mut values = now.values.clone().map(|value| cast(value, &earlier.kind));
            if let Kind::Choice(options) = &earlier.kind {
                let map = options_back(&values, options);
                values = values.map(|value| value.as_str().and_then(|it| map.get(it)).cloned().unwrap_or(value));
                if !map.is_empty() {
                    self.migrate(earlier, "mapOptions", map.into());
                }
            }
            self.edit(earlier).values = values;
        }
    }
}

/// For each value that is not among these options, one of them that no value has.
fn options_back(values: &[Value; 3], options: &[String]) -> serde_json::Map<String, Value> {
    let mut unused = options.iter().filter(|option| values.iter().all(|value| value != *option));
    let mut map = serde_json::Map::new();
    for value in values.iter().filter_map(Value::as_str).filter(|value| options.iter().all(|option| option != value)) {
        map.entry(value).or_insert_with(|| unused.next().cloned().into());
    }
    map
}

/// What `convert` makes of a value. Null if it is lost.
fn cast(value: Value, kind: &Kind) -> Value {
    match (kind, value) {
        (Kind::Integer, Value::String(text)) => text.parse::<i64>().ok().into(),
        (Kind::Text | Kind::Choice(_), Value::Number(number)) => number.to_string().into(),
        (_, value) => value,
    }
}
