//! Roles: named lists of grants.

use std::sync::Arc;

use schema_gen::model::Model;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use store::SettingKind;

use super::{Token, check_name, check_room, check_storable, read_all};
use crate::access::{Access, Effect};
use crate::{Caller, Code, Engine, Error, Grant, Result, Right, Snapshot};

const MOST_GRANTS: usize = 200;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Role {
    pub name: String,
    pub grants: Vec<Grant>,
    /// The only GraphQL documents that its holders may send.
    pub operations: Option<Vec<String>>,
    /// For each grant, the revision of the definitions that it was made under.
    pub(crate) since: Vec<i32>,
    /// In a form's role, the only attributes that may be written, by their keys at a revision.
    #[serde(skip)]
    pub(crate) attributes: Option<(Vec<String>, i32)>,
}

impl Role {
    pub(crate) fn of(name: &str, grants: Vec<Grant>) -> Self {
        Self { name: name.to_owned(), since: vec![0; grants.len()], grants, operations: None, attributes: None }
    }

    fn allowing(name: &str, actions: &[&str]) -> Self {
        Self::of(name, actions.iter().map(|action| Grant::new(Effect::Allow, action, "*")).collect())
    }

    pub(crate) fn owner() -> Self {
        Self::allowing("owner", &["*"])
    }

    pub(super) fn built_in() -> [Self; 3] {
        let editor = Self::allowing("editor", &["entity:*", "activity:*", "schema:view"]);
        [Self::owner(), editor, Self::allowing("viewer", &["entity:view", "activity:view", "schema:view"])]
    }

    pub fn is_built_in(&self) -> bool {
        Self::built_in().iter().any(|role| role.name == self.name)
    }

    /// What its grants name that the definitions lack. A role may come before them, so this is no error.
    pub fn warnings(&self, model: &Model) -> Vec<String> {
        let mut warnings = indexmap::IndexSet::new();
        for grant in self.grants.iter().filter(|grant| !grant.parts().0.contains('*')) {
            let (name, _, attribute) = grant.parts();
            let Some(ty) = model.find(name).filter(|ty| is_spelled(ty.name(), name)) else {
                warnings.insert(model.unknown_type(name));
                continue;
            };
            let named = grant.conditions.iter().filter_map(|condition| condition.attribute().split('.').next());
            for key in named.chain(attribute).filter(|key| !key.contains('*') && !key.starts_with('_')) {
                if model.fields_along(ty.shape, key).is_none() {
                    warnings.insert(format!("{} has no attribute \"{key}\"", ty.name()));
                }
            }
        }
        warnings.into_iter().collect()
    }

    /// Whether a holder of this role and others could do more under `next`, whatever that allows.
    fn is_loosened_by(&self, next: Option<&Self>) -> bool {
        let is_lifted =
            |grant: &Grant| grant.effect == Effect::Deny && next.is_none_or(|next| !next.grants.contains(grant));
        self.grants.iter().any(is_lifted)
            || (self.operations.is_some() && next.is_none_or(|next| next.operations != self.operations))
    }
}

fn is_spelled(name: &str, given: &str) -> bool {
    schema_gen::values::fold(name) == schema_gen::values::fold(given)
}

pub(crate) fn read_grants(model: &Model, given: &[Value]) -> Result<Vec<Grant>> {
    if given.len() > MOST_GRANTS {
        return Err(Error::bad_input(format!("A role may have {MOST_GRANTS} grants")));
    }
    let (mut grants, mut problems) = (Vec::new(), Vec::new());
    for (at, grant) in given.iter().enumerate() {
        match Grant::read(grant) {
            Ok(grant) => grants.push(grant),
            Err(problem) => problems.push(problem.under(&format!("/{at}"))),
        }
    }
    // Grants know a type by its definition's name alone, so that two of them can be compared.
    for grant in &mut grants {
        let given = grant.parts().0;
        if let Some(ty) = model.find(given).filter(|ty| !is_spelled(ty.name(), given) && !ty.name().contains(':')) {
            grant.resource = format!("{}{}", ty.name(), &grant.resource[given.len()..]);
        }
    }
    if problems.is_empty() {
        Ok(grants)
    } else {
        Err(Error::invalid(Code::BadUserInput, "The grants are not valid", problems))
    }
}

fn require_changeable(caller: &Caller, stored: Option<&Role>, next: Option<&Role>) -> Result<()> {
    match stored {
        Some(role) if role.is_built_in() => {
            Err(Error::bad_input(format!("The role {} is built in, and cannot change", role.name)))
        }
        Some(role) if role.is_loosened_by(next) && !caller.rights.is_owner() => {
            Err(Error::new(Code::Forbidden, "Only an owner can lift a deny or change a list of operations"))
        }
        _ => Ok(()),
    }
}

impl Engine {
    pub async fn roles(&self, caller: &Caller) -> Result<Vec<Role>> {
        caller.rights.require(Right::ViewRoles)?;
        Ok(self.newest_settings(caller.org).await?.roles.values().cloned().collect())
    }

    pub async fn put_role(
        &self,
        caller: &Caller,
        name: &str,
        grants: &[Value],
        operations: Option<Vec<String>>,
    ) -> Result<Role> {
        let snapshot = self.catalog.newest(caller.org).await?;
        let mut role = self.check_role(caller, &snapshot, name, grants, operations)?;
        let (change, settings) = self.configure(caller.org).await?;
        let stored = settings.roles.get(name);
        require_changeable(caller, stored, Some(&role))?;
        check_room("roles", &settings.roles, name)?;
        let since = |grant: &Grant| {
            let kept =
                stored.and_then(|role| role.since.get(role.grants.iter().position(|known| known == grant)?).copied());
            let own = caller.rights.since(grant).filter(|_| grant.effect == Effect::Deny && !caller.rights.does_all);
            kept.into_iter().chain(own).min().unwrap_or(snapshot.revision)
        };
        role.since = role.grants.iter().map(since).collect();
        change.put(SettingKind::Role, name, &json!(role)).await?;
        self.configured(caller.org, change).await?;
        Ok(role)
    }

    pub(crate) fn check_role(
        &self,
        caller: &Caller,
        snapshot: &Arc<Snapshot>,
        name: &str,
        grants: &[Value],
        operations: Option<Vec<String>>,
    ) -> Result<Role> {
        caller.rights.require(Right::EditRoles)?;
        check_name("A role's name", name)?;
        check_storable("The role", &json!({ "grants": grants, "operations": operations }))?;
        let role = Role { operations, ..Role::of(name, read_grants(&snapshot.model, grants)?) };
        if let Some(at) = role.operations.iter().flatten().position(|text| crate::persisted::parse(text).is_none()) {
            return Err(Error::bad_input(format!("The operation at position {at} is not GraphQL")));
        }
        // A copy of the caller's own deny is given the date of that one.
        let grants = Vec::from_iter(role.grants.iter().map(|grant| (grant, 0)));
        Access::new(snapshot, &caller.rights).require_covering(&grants, false)?;
        Ok(role)
    }

    /// A role that a live token has stays, because that token would lose the role's denies.
    pub async fn delete_role(&self, caller: &Caller, name: &str) -> Result<bool> {
        caller.rights.require(Right::EditRoles)?;
        let (change, settings) = self.configure(caller.org).await?;
        require_changeable(caller, settings.roles.get(name), None)?;
        let tokens: Vec<Token> = read_all(&change.read(), SettingKind::Token).await?;
        if let Some(token) = tokens.iter().find(|token| token.is_live() && token.roles.iter().any(|role| role == name))
        {
            return Err(Error::new(Code::Conflict, format!("The token {} has this role; revoke it first", token.id)));
        }
        let existed = change.remove(SettingKind::Role, name).await?;
        self.configured(caller.org, change).await?;
        Ok(existed)
    }
}
