//! Checks, stores and deletes roles, which are named lists of grants.

use schema_gen::model::Model;
use schema_gen::values::fold;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use store::SettingKind;

use super::{OrgSettings, Settings, Token, check_room, read_all};
use crate::access::{Access, Caller, Effect, Grant, MAX_GRANTS, Right, Rights, Role, bind, operations};
use crate::base::{Code, Error, Result, check_name_with, check_storable};

/// A role as `putRole` or a blueprint gives it.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NewRole {
    pub name: String,
    pub grants: Vec<Value>,
    pub operations: Option<Vec<String>>,
}

impl NewRole {
    /// The role to store, if the caller may store it.
    pub(crate) fn check(&self, access: &Access<'_>, settings: &OrgSettings) -> Result<Role> {
        access.rights.require(Right::EditRoles)?;
        check_name_with("A role's name", &self.name, "-_.:")?;
        check_storable("The role", &json!({ "grants": self.grants, "operations": self.operations }))?;
        let mut role = Role::of(&self.name, read_grants(access.model, &self.grants)?);
        role.operations.clone_from(&self.operations);
        check_operations(self.operations.as_deref().unwrap_or_default())?;

        let stored = settings.roles.get(&self.name);
        role.date_grants(|grant| revision_made_under(access, stored, grant));
        if let Some(stored) = stored {
            role.inherit_denies(stored, access.model);
        }
        let role = bind(&role, access.snapshot);
        access.require_can_give(&role.grants, false)?;
        require_changeable(access.rights, stored, Some(&role))?;
        check_room("roles", &settings.roles, &self.name)?;
        Ok(role)
    }
}

fn check_operations(texts: &[String]) -> Result<()> {
    for (index, text) in texts.iter().enumerate() {
        if operations::parse(text).is_none() {
            return Err(Error::bad_input(format!("The operation at position {index} is not GraphQL")));
        }
    }
    Ok(())
}

/// The revision that a grant counts as made under. One that is saved again, or that copies the
/// caller's own deny, goes on covering the attributes that have left its group since.
fn revision_made_under(access: &Access<'_>, stored: Option<&Role>, grant: &Grant) -> i32 {
    let saved_before = stored.and_then(|role| role.dated_grants().find(|(known, _)| *known == grant));
    let in_stored_role = saved_before.map(|(_, since)| since);
    let may_copy_own_deny = grant.effect == Effect::Deny && !access.rights.does_all;
    let in_own_rights = if may_copy_own_deny { access.rights.since(grant) } else { None };
    let earliest = in_stored_role.into_iter().chain(in_own_rights).min();
    earliest.unwrap_or(access.snapshot.revision)
}

fn read_grants(model: &Model, given: &[Value]) -> Result<Vec<Grant>> {
    if given.len() > MAX_GRANTS {
        return Err(Error::bad_input(format!("A role may have {MAX_GRANTS} grants")));
    }
    let mut grants = Vec::new();
    let mut problems = Vec::new();
    for (index, grant) in given.iter().enumerate() {
        match Grant::read(grant) {
            Ok(grant) => grants.push(with_definition_name(model, grant)),
            Err(problem) => problems.push(problem.under(&format!("/{index}"))),
        }
    }
    if !problems.is_empty() {
        return Err(Error::invalid(Code::BadUserInput, "The grants are not valid", problems));
    }
    Ok(grants)
}

/// A type has several names. Stored grants use only that of its definition, so that two of them can
/// be compared.
fn with_definition_name(model: &Model, grant: Grant) -> Grant {
    let written = grant.type_pattern();
    let Some(ty) = model.find(written) else { return grant };
    let is_another_name = fold(ty.name()) != fold(written);
    let can_stand_in_a_grant = !ty.name().contains(':');
    if is_another_name && can_stand_in_a_grant { grant.on_type(ty.name()) } else { grant }
}

/// Refuses to replace `stored` by `next`, or to delete it if there is no `next`, unless these
/// rights are enough.
fn require_changeable(rights: &Rights, stored: Option<&Role>, next: Option<&Role>) -> Result<()> {
    let Some(role) = stored else { return Ok(()) };
    if role.is_built_in() {
        return Err(Error::bad_input(format!("The role {} is built in, and cannot change", role.name)));
    }
    if role.is_loosened_by(next) && !rights.is_owner() {
        return Err(Error::new(Code::Forbidden, "Only an owner can lift a deny or change a list of operations"));
    }
    Ok(())
}

impl Settings {
    /// All of the organisation's roles, the built-in ones too, in the order of their names.
    pub async fn roles(&self, caller: &Caller) -> Result<Vec<Role>> {
        caller.rights.require(Right::ViewRoles)?;
        Ok(self.newest(caller.org).await?.roles.values().cloned().collect())
    }

    /// Creates or replaces a role.
    pub async fn put_role(&self, caller: &Caller, given: NewRole) -> Result<Role> {
        caller.rights.require(Right::EditRoles)?;
        let (change, context) = self.begin_change_as(caller).await?;
        let role = given.check(&context.access(), &context.settings)?;
        change.put(SettingKind::Role, &role.name, &json!(role)).await?;
        self.commit_change(caller.org, change).await?;
        Ok(role)
    }

    /// Deletes a role, and returns whether there was one. It refuses while a live token has the
    /// role, because that token would lose the role's denies.
    pub async fn delete_role(&self, caller: &Caller, name: &str) -> Result<bool> {
        caller.rights.require(Right::EditRoles)?;
        let (change, settings) = self.begin_change(caller.org).await?;
        require_changeable(&caller.rights, settings.roles.get(name), None)?;
        let tokens: Vec<Token> = read_all(&change.read(), SettingKind::Token).await?;
        let has_role = |token: &Token| token.roles.iter().any(|role| role == name);
        if let Some(token) = tokens.iter().find(|token| token.is_live() && has_role(token)) {
            return Err(Error::new(Code::Conflict, format!("The token {} has this role; revoke it first", token.id)));
        }
        let existed = change.remove(SettingKind::Role, name).await?;
        self.commit_change(caller.org, change).await?;
        Ok(existed)
    }
}
