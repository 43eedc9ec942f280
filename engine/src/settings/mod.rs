//! An organisation's roles, tokens, variables, webhooks and forms, and what each instance keeps of them.

mod forms;
mod orgs;
mod roles;
mod tokens;
mod variables;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use moka::sync::Cache;
use serde::de::DeserializeOwned;
use store::{Configuring, OrgKey, Reader, SettingKind};

pub use forms::{Form, FormStep};
pub use roles::Role;
pub use tokens::{NewToken, Token};
pub use variables::Variable;

use crate::peers::Signal;
use crate::webhooks::Webhook;
use crate::{Code, Engine, Error, Limit, Principal, Result, Rights};

const IDLE: Duration = Duration::from_secs(30 * 60);
const CALLERS_KEPT: u64 = 20_000;
/// Of each kind but tokens, because an instance has them all in memory.
const MOST: usize = 1000;

/// Everything but the tokens, at one version.
pub(crate) struct Settings {
    pub version: i64,
    pub org_id: String,
    pub roles: BTreeMap<String, Role>,
    pub variables: BTreeMap<String, variables::Sealed>,
    pub webhooks: BTreeMap<String, Webhook>,
    pub forms: BTreeMap<String, Form>,
}

pub(crate) struct Kept {
    pub settings: Cache<OrgKey, Arc<Settings>>,
    /// By the version that they were worked out under, so that nothing needs invalidating.
    rights: Cache<(OrgKey, i64, Principal), Arc<Rights>>,
    admin: Arc<Rights>,
}

impl Default for Kept {
    fn default() -> Self {
        let rights = Cache::builder().max_capacity(CALLERS_KEPT).time_to_idle(IDLE).build();
        Self { settings: Cache::builder().time_to_idle(IDLE).build(), rights, admin: Arc::new(Rights::admin()) }
    }
}

pub(crate) async fn read_one<T: DeserializeOwned>(
    reader: &Reader<'_>,
    kind: SettingKind,
    key: &str,
) -> Result<Option<T>> {
    reader.setting(kind, key).await?.map(|stored| serde_json::from_value(stored).map_err(Error::internal)).transpose()
}

pub(crate) async fn read_all<T: DeserializeOwned>(reader: &Reader<'_>, kind: SettingKind) -> Result<Vec<T>> {
    let stored = reader.settings(kind, "", u64::from(u32::MAX)).await?;
    stored.into_iter().map(|stored| serde_json::from_value(stored).map_err(Error::internal)).collect()
}

async fn by_key<T: DeserializeOwned>(
    reader: &Reader<'_>,
    kind: SettingKind,
    key: fn(&T) -> &String,
) -> Result<BTreeMap<String, T>> {
    Ok(read_all(reader, kind).await?.into_iter().map(|one| (key(&one).clone(), one)).collect())
}

/// For the names that people give to organisations, roles, webhooks and forms.
pub(crate) fn check_name(what: &str, name: &str) -> Result<()> {
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
    if is_plain && name.len() <= 64 && name.starts_with(|first: char| first.is_ascii_alphanumeric()) {
        return Ok(());
    }
    Err(Error::bad_input(format!("{what} has 1 to 64 letters, digits, -, _ and ., and begins with a letter or digit")))
}

pub(crate) fn check_room<T>(what: &str, present: &BTreeMap<String, T>, key: &str) -> Result<()> {
    if present.len() >= MOST && !present.contains_key(key) {
        return Err(Error::limit(Limit::Settings, format!("An organisation may have {MOST} {what}")));
    }
    Ok(())
}

pub(crate) fn check_storable(what: &str, value: &serde_json::Value) -> Result<()> {
    let problems = schema_gen::values::unstorable(value);
    if problems.is_empty() {
        Ok(())
    } else {
        Err(Error::invalid(Code::BadUserInput, &format!("{what} is not valid"), problems))
    }
}

impl Engine {
    pub(crate) async fn settings(&self, org: OrgKey) -> Result<Arc<Settings>> {
        match self.kept.settings.get(&org) {
            Some(settings) => Ok(settings),
            None => self.newest_settings(org).await,
        }
    }

    pub(crate) async fn newest_settings(&self, org: OrgKey) -> Result<Arc<Settings>> {
        self.settings_from(&self.store.read(org), org).await
    }

    /// The version is read first, so what is kept under it is never older than it.
    async fn settings_from(&self, reader: &Reader<'_>, org: OrgKey) -> Result<Arc<Settings>> {
        let row = reader
            .org()
            .await?
            .ok_or_else(|| Error::new(Code::Unauthenticated, "The organisation no longer exists"))?;
        let is_current = |kept: &Arc<Settings>| kept.version >= row.settings_version;
        if let Some(kept) = self.kept.settings.get(&org).filter(is_current) {
            return Ok(kept);
        }
        let mut roles = by_key(reader, SettingKind::Role, |role: &Role| &role.name).await?;
        roles.extend(Role::built_in().map(|role| (role.name.clone(), role)));
        let settings = Arc::new(Settings {
            version: row.settings_version,
            org_id: row.id.clone(),
            roles,
            variables: by_key(reader, SettingKind::Variable, |variable: &variables::Sealed| &variable.about.key)
                .await?,
            webhooks: by_key(reader, SettingKind::Webhook, |webhook: &Webhook| &webhook.id).await?,
            forms: by_key(reader, SettingKind::Form, |form: &Form| &form.id).await?,
        });
        let mut was_outdated = false;
        let kept = self.kept.settings.entry(org).or_insert_with_if(
            || settings,
            |kept| {
                was_outdated = !is_current(kept);
                was_outdated
            },
        );
        // The poll will not find this change any more, so it has to be told here.
        if was_outdated {
            self.changed.send_replace(());
        }
        Ok(kept.into_value())
    }

    /// Starts a change, and gives the settings that it starts from.
    pub(crate) async fn configure(&self, org: OrgKey) -> Result<(Configuring<'_>, Arc<Settings>)> {
        let change = self.store.configure(org).await?;
        let settings = self.settings_from(&change.read(), org).await?;
        Ok((change, settings))
    }

    /// When this returns, the change holds on this instance.
    pub(crate) async fn configured(&self, org: OrgKey, change: Configuring<'_>) -> Result<()> {
        change.commit().await?;
        self.peers.tell(Signal::Changed);
        self.newest_settings(org).await.inspect_err(|_| self.kept.settings.invalidate(&org))?;
        self.changed.send_replace(());
        Ok(())
    }
}
