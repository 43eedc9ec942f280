//! An organisation's definitions, roles and webhooks as one document, with no secret and no variable's value in it.

use std::sync::Arc;

use schema_gen::Registry;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::access::Access;
use crate::{Applied, Apply, Caller, Engine, Error, Principal, Result, Rights, Snapshot, Webhook, settings};

const VERSION: u8 = 1;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Blueprint {
    blueprint: u8,
    #[serde(default)]
    definitions: Vec<Value>,
    #[serde(default)]
    roles: Vec<Role>,
    #[serde(default)]
    webhooks: Vec<Webhook>,
    /// The GraphQL names that were given, which depend on the order in which definitions came.
    names: Option<Registry>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Role {
    name: String,
    grants: Vec<Value>,
    operations: Option<Vec<String>>,
}

impl Role {
    /// Another organisation lacks the history by which a deny follows its attribute.
    fn of(role: settings::Role, snapshot: &Arc<Snapshot>) -> Self {
        let rights = Rights::new(Principal::Admin, Value::Null, String::new(), &[&role], false);
        let followed = Access::new(snapshot, &rights).followed_denies();
        let grants = role.grants.iter().chain(&followed).map(|grant| json!(grant)).collect();
        Self { name: role.name, grants, operations: role.operations }
    }
}

pub struct Installed {
    pub applied: Applied,
    /// The id and the signing secret of each webhook that is new here.
    pub secrets: Vec<(String, String)>,
}

impl Engine {
    pub async fn export_blueprint(&self, caller: &Caller) -> Result<Value> {
        caller.rights.require(crate::Right::ViewSchema)?;
        let stored = self.store.read(caller.org).definitions().await?;
        let roles = self.roles(caller).await?.into_iter().filter(|role| !role.is_built_in());
        let (snapshot, mut webhooks) = (self.catalog.newest(caller.org).await?, self.webhooks(caller).await?);
        // A definition can be deleted while a webhook names it.
        for types in webhooks.iter_mut().filter_map(|webhook| webhook.types.as_mut()) {
            types.retain(|name| snapshot.model.find(name).is_some());
        }
        webhooks.retain(|webhook| webhook.types.as_ref().is_none_or(|types| !types.is_empty()));
        Ok(json!(Blueprint {
            blueprint: VERSION,
            definitions: stored
                .sources
                .into_iter()
                .flat_map(|source| [source.document].into_iter().chain(source.extensions))
                .collect(),
            roles: roles.map(|role| Role::of(role, &snapshot)).collect(),
            webhooks,
            names: stored.registry.portable(),
        }))
    }

    /// Creates or replaces what the blueprint has, and leaves the rest alone. Importing it again changes nothing.
    pub async fn import_blueprint(&self, caller: &Caller, blueprint: &Value, apply: Apply) -> Result<Installed> {
        let wrong = |reason: String| Error::bad_input(format!("This is not a blueprint: {reason}"));
        let blueprint = Blueprint::deserialize(blueprint).map_err(|error| wrong(error.to_string()))?;
        if blueprint.blueprint != VERSION {
            return Err(wrong(format!("only version {VERSION} is known")));
        }
        let names = blueprint
            .names
            .map(|names| names.portable().ok_or_else(|| wrong("its names have been altered".to_owned())))
            .transpose()?;
        let (snapshot, dry_run) = (self.catalog.newest(caller.org).await?, apply.dry_run);
        for role in &blueprint.roles {
            self.check_role(caller, &snapshot, &role.name, &role.grants, role.operations.clone())?;
        }
        blueprint.webhooks.iter().try_for_each(|webhook| self.check_webhook(caller, webhook))?;

        let mut applied =
            self.apply(caller, Apply { documents: blueprint.definitions, names: names.clone(), ..apply }).await?;
        let mut secrets = Vec::new();
        if !dry_run {
            let given = self.store.read(caller.org).definitions().await?.registry;
            applied.warnings.extend(names.iter().flat_map(|names| names.differences(&given)));
            // All before the first is saved, because an error would take the new ones' secrets with it.
            for webhook in &blueprint.webhooks {
                self.check_webhook_types(caller, webhook).await.map_err(|error| {
                    let done = "The definitions are applied, but no role or webhook is";
                    Error::new(error.code, format!("{done}, because of the webhook {}: {error}", webhook.id))
                })?;
            }
            let snapshot = self.catalog.newest(caller.org).await?;
            for role in blueprint.roles {
                let role = self.put_role(caller, &role.name, &role.grants, role.operations).await?;
                let of_role = |warning| format!("The role {}: {warning}", role.name);
                applied.warnings.extend(role.warnings(&snapshot.model).into_iter().map(of_role));
            }
            for webhook in blueprint.webhooks {
                let id = webhook.id.clone();
                secrets.extend(self.put_webhook(caller, webhook, None, false).await?.map(|secret| (id, secret)));
            }
        }
        Ok(Installed { applied, secrets })
    }
}
